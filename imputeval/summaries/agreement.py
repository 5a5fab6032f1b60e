"""Whether a score orders the imputers as the truth does."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.experiment.config import COMPLETE
from imputeval.summaries.collect import CASE, succeeded
from imputeval.summaries.validity import relative

FIGURES = ["spearman", "kendall", "regret", "loss_ratio"]
_KEYS = ["dataset", "missingness", "score", "target"]


def agreement(
    scores: pd.DataFrame,
    tasks: pd.DataFrame,
    oracles: Sequence[str],
    validity: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """Compare each score with each target within a repeat, then average over the repeats.

    A target is a loss that needs the truth: a score in `oracles`, a task's error, or its interval
    score. `regret` is the target's loss at the score's first choice minus its least loss, and
    `loss_ratio` is their ratio. The interval score is averaged over the repeats first, as within
    one repeat the narrowest interval usually wins.
    """
    values = _by_imputer(succeeded(scores), "score", "value")
    losses = [-values[values.index.isin(oracles, level="name")], *_task_errors(tasks)]
    targets: dict[tuple[object, ...], list[tuple[str, Array]]] = {}
    for loss in losses:
        aligned = loss.reindex(columns=values.columns).to_numpy()
        for (*case, name), row in zip(loss.index, aligned, strict=True):
            targets.setdefault(tuple(case), []).append((name, row))
    for setting, name, row in _interval_scores(validity, values.columns):
        for case_key in values.index.droplevel("name").unique():
            if case_key[:2] == setting:
                targets.setdefault(case_key, []).append((name, row))
    rows = [
        (*case[:2], score, target, *_compare(row[both], loss[both]))
        for (*case, score), row in zip(values.index, values.to_numpy(), strict=True)
        for target, loss in targets.get(tuple(case), [])
        if target != score and (both := ~np.isnan(row + loss)).sum() > 1
    ]
    return average(pd.DataFrame(rows, columns=_KEYS + FIGURES), _KEYS)


def average(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Means of the figures by `keys`; ratios take the geometric mean."""
    figures = table.astype(dict.fromkeys(FIGURES, float))
    figures["loss_ratio"] = np.log(figures["loss_ratio"])
    means = figures.groupby(keys, sort=False)[FIGURES].mean()
    return means.assign(loss_ratio=np.exp(means["loss_ratio"])).reset_index()


def _by_imputer(table: pd.DataFrame, name: str, value: str) -> pd.DataFrame:
    """A row for each case and name, a column for each imputer."""
    named = table.rename(columns={name: "name"})
    means = named.groupby([*CASE, "name", "imputer"], sort=False)[value].mean()
    return means.unstack("imputer").reindex(means.index.droplevel("imputer").unique())


def _task_errors(tasks: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """Distances from the complete table's figures, in its standard errors.

    Imputations are averaged before the distance is taken, and a task's quantities after.
    """
    keys, usable = [*CASE, "task", "quantity"], succeeded(tasks)
    means = usable.groupby([*keys, "imputer"], sort=False)[["estimate", "se"]].mean().reset_index()
    is_complete = means["imputer"] == COMPLETE
    paired = means[~is_complete].merge(means[is_complete], on=keys, suffixes=("", "_true"))
    unit = paired["se_true"].where(paired["se_true"] > 0, 1.0)
    for figure in ("estimate", "se") if len(paired) else ():
        error = (paired[figure] - paired[f"{figure}_true"]).abs() / unit
        yield _by_imputer(
            paired.assign(error=error, task=paired["task"] + f" {figure}"), "task", "error"
        )


def _interval_scores(
    validity: pd.DataFrame | None, imputers: pd.Index
) -> Iterator[tuple[tuple[str, str], str, Array]]:
    """Each task's interval scores, as multiples of the complete sample's, over its quantities."""
    if validity is None or validity.empty:
        return
    tasks = relative(validity).groupby(["dataset", "missingness", "task"], sort=False)
    for (dataset, missingness, task), rows in tasks:
        means = rows.groupby("imputer")["interval_score"].mean().reindex(imputers)
        yield (dataset, missingness), f"{task} interval_score", means.to_numpy()


def _compare(values: Array, losses: Array) -> tuple[float, float, float, float]:
    """The FIGURES of one score against one target, given both for each imputer."""
    chosen, least = losses[values == values.max()].mean(), losses.min()
    # Signs of pairwise differences give Kendall's tau-b, and their row sums are centred ranks.
    # scipy's functions take a millisecond a call, which is minutes in a large study.
    score_signs, target_signs = np.sign(values[:, None] - values), np.sign(losses - losses[:, None])
    spearman = _cosine(score_signs.sum(axis=1), target_signs.sum(axis=1))
    kendall = _cosine(score_signs.ravel(), target_signs.ravel())
    return spearman, kendall, chosen - least, chosen / least if least > 0 else np.nan


def _cosine(a: Array, b: Array) -> float:
    return float(a @ b / np.sqrt((a @ a) * (b @ b))) if a.any() and b.any() else np.nan
