"""Run the selection study, and print the tables of docs/explanation/evidence/selection.md.

The argument is a directory for the results; a second call does only what is missing. A second
argument, `time`, runs only the part on series and panels.
"""

import os
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

import imputeval

HERE = Path(__file__).parent
SCORE, TRUTH, RERUN = "energy_i_wide", "full_information", "full_information_rerun"
TRUTHS_IN_TIME = "cell_by_cell", "with_changes"
REFERENCE = "mice_cart"
FIRST_FIVE = [REFERENCE, "mice_rf", "mice_pmm", "mice_norm_nob", "mice_xgboost"]
CONTENDERS = [*FIRST_FIVE, "mice_hybrid", "areg", "em_bootstrap", "mice_drf"]
# Public tables, as gathered for arXiv:2511.04833. They are not ours to distribute.
REAL = "airfoil_self_noise concrete enb fat solder uswages windspeed worldcup yeast german"
ROWS = 1000
CASE = ["dataset", "missingness", "repeat"]


def real_tables(out: Path) -> list[dict[str, Any]]:
    """Datasets for those of the real tables that are at hand, cut to a sample of their rows."""
    datasets = []
    for name in REAL.split():
        source = Path(os.environ.get("IMPUTEVAL_DATA", ""), "real", "complete", f"{name}.csv.gz")
        if not source.exists():
            print(f"Skipped {name}: IMPUTEVAL_DATA has no real/complete/{source.name}.")
            continue
        table, path = pd.read_csv(source), out / f"{name}.csv"
        table.sample(min(ROWS, len(table)), random_state=1).to_csv(path, index=False)
        datasets.append({"use": "file", "label": name, "path": str(path), "find_rules": True})
    return datasets


def by_case(results: Any, field: str = "value") -> dict[str, pd.DataFrame]:
    """For each score, cases × imputers: means over the imputations."""
    if len(failed := results.scores.query("status != 'ok'")):
        print(failed.groupby(["dataset", "imputer", "score", "error"]).size().to_string())
    return {
        score: rows.pivot_table(field, CASE, "imputer")
        for score, rows in results.scores.groupby("score")
    }


def spearman(values: pd.DataFrame, truth: pd.DataFrame) -> pd.Series:
    return values.corrwith(truth, axis=1, method="spearman")


def log_distance(picks: pd.Series, truth: pd.DataFrame, unit: pd.Series) -> pd.Series:
    chosen = [truth.loc[case, pick] for case, pick in picks.items()]
    return np.log(pd.Series(chosen, picks.index) / unit)


def mean(figures: pd.Series, *, of_logs: bool = False) -> str:
    """The mean, or the geometric one, with its standard error over tables."""
    tables = figures.groupby("dataset").mean()
    centre = np.exp(tables.mean()) if of_logs else tables.mean()
    return f"{centre:.3f} ± {tables.sem() * (centre if of_logs else 1):.3f}"


def show(*rows: Any) -> None:
    header, *body = ("| " + " | ".join(row) + " |" for row in rows)
    print("", header, "|---" * len(rows[0]) + "|", *body, sep="\n")


def report_contenders(results: Any) -> None:
    """Both sets of real imputations judge the score, which saw neither; each judges the other."""
    scores, seconds = by_case(results), by_case(results, "seconds")[RERUN]
    truths = scores[TRUTH], scores[RERUN]

    def judged(pickers: Any, field: list[str]) -> tuple[pd.Series, pd.Series]:
        pairs = [(p[field], t[field]) for p, t in zip(pickers, truths, strict=True)]
        return (
            sum(spearman(p, t) for p, t in pairs) / 2,
            sum(log_distance(p.idxmax(axis=1), t, t[REFERENCE]) for p, t in pairs) / 2,
        )

    fixed = sum(np.log(truth.div(truth[REFERENCE], axis=0)) for truth in truths) / 2
    rows = []
    for field in (CONTENDERS, FIRST_FIVE):
        best = fixed[field].mean().idxmin()
        for name, pickers in {f"`{SCORE}`": [scores[SCORE]] * 2, "Ceiling": truths[::-1]}.items():
            agreement, pick = judged(pickers, field)
            ratios = mean(pick, of_logs=True), mean(pick - fixed[best], of_logs=True)
            rows.append((str(len(field)), name, mean(agreement), *ratios, f"`{best}`"))
    show(("Contenders", "Chosen by", "Spearman", "Pick", "Over the best fixed", "Which is"), *rows)

    agreement, pick = judged([scores[SCORE]] * 2, CONTENDERS)
    ceiling = judged(truths[::-1], CONTENDERS)[0]
    picked, times = scores[SCORE].idxmax(axis=1), np.log(seconds.div(seconds[REFERENCE], axis=0))
    rows = []
    for name in fixed.mean().sort_values().index:
        without = judged(
            [scores[SCORE]] * 2, [c for c in CONTENDERS if c != name or c == REFERENCE]
        )
        rows.append(
            (
                f"`{name}`",
                mean(fixed[name], of_logs=True),
                f"{np.exp(times[name].mean()):.1f}",
                f"{(picked == name).sum()} of {len(picked)}",
                "" if name == REFERENCE else f"{np.exp(without[1].mean()):.3f}",
            )
        )
    show(("Imputer", "Distance", "Time", "Picked", "The pick without it"), *rows)
    parts = pd.DataFrame({"spearman": agreement, "ceiling": ceiling, "log pick": pick})
    for part in ("missingness", "dataset"):
        print("", parts.groupby(part).mean().round(2).to_string(), sep="\n")


def report_classics(results: Any) -> None:
    scores, rows = by_case(results), []
    truth = scores.pop(TRUTH)
    for name, values in scores.items():
        first = log_distance(values.idxmax(axis=1), truth, truth.max(axis=1))
        rows.append((f"`{name}`", mean(spearman(values, truth)), mean(first, of_logs=True)))
    show(("Score", "Spearman", "First choice"), *rows)


def report_time(*runs: Any) -> None:
    """Each choice's loss over that of the best imputer for the same gaps, by each yardstick."""
    parts = [by_case(results) for results in runs]
    scores = {name: pd.concat([part[name] for part in parts]) for name in parts[0]}
    truths, cases = [scores.pop(name) for name in TRUTHS_IN_TIME], scores[SCORE].index
    picks = {f"The pick of `{name}`": values.idxmax(axis=1) for name, values in scores.items()}
    picks |= {f"Always `{name}`": pd.Series(name, cases) for name in scores[SCORE]}
    rows = []
    for name, chosen in picks.items():
        losses = (log_distance(chosen, truth, truth.max(axis=1)) for truth in truths)
        rows.append((name, *(mean(loss, of_logs=True) for loss in losses)))
    show(("Choice", *TRUTHS_IN_TIME), *rows)
    rows = [(f"`{n}`", *(mean(spearman(v, t)) for t in truths)) for n, v in scores.items()]
    show(("Spearman", *TRUTHS_IN_TIME), *rows)
    print("", picks[f"The pick of `{SCORE}`"].unstack("repeat").to_string(), sep="\n")


def study(name: str) -> dict[str, Any]:
    config = yaml.safe_load((HERE / name).read_text(encoding="utf-8"))
    return {**config, "plugins": [str(HERE / plugin) for plugin in config["plugins"]]}


if __name__ == "__main__":
    out = Path(sys.argv[1]).resolve()
    out.mkdir(parents=True, exist_ok=True)
    runs = study("selection_time.yaml")
    dropout = runs | {
        "datasets": [dataset for dataset in runs["datasets"] if "group" in dataset],
        "missingness": [{"use": "dropout", "proportion": 0.4}],
    }
    report_time(
        imputeval.run(runs, out=out / "runs", jobs=1),
        imputeval.run(dropout, out=out / "dropout", jobs=1),
    )
    if sys.argv[2:] == ["time"]:
        sys.exit()
    classics = study("selection.yaml")
    contenders = classics | {
        "name": "contenders",
        "datasets": classics["datasets"] + real_tables(out),
        "imputers": CONTENDERS,
        "scores": [SCORE, TRUTH, RERUN],
    }
    # One job, so that the imputers' times are comparable.
    report_contenders(imputeval.run(contenders, out=out / "contenders", jobs=1))
    report_classics(imputeval.run(classics, out=out / "classics", jobs=1))
