import numpy as np
import pandas as pd
import pytest
from scipy import stats

import imputeval
from imputeval.core.registry import installed
from imputeval.experiment.cases import LoadedDataset
from imputeval.summaries.agreement import agreement
from imputeval.summaries.validity import validity
from imputeval.workflows.inputs import dataset
from tests.support import gaussian, with_gaps

REPEATS, IMPUTATIONS = 120, 4


def study(path, **changes):
    return {
        "sample": 150,
        "repeats": 2,
        "imputations": 2,
        "datasets": [{"use": "file", "path": path}],
        "missingness": [{"use": "columnwise", "proportion": 0.35, "keep_complete": ["a"]}],
        "imputers": ["mice_norm", "mice_sample"],
        "scores": [],
        "tasks": [{"use": "regression", "outcome": "a"}],
    } | changes


@pytest.fixture(scope="module")
def population(tmp_path_factory):
    path = tmp_path_factory.mktemp("population") / "normal.csv"
    gaussian(5000, 2).to_csv(path, index=False)
    return path


@pytest.fixture(scope="module")
def out(population):
    folder = population.parent / "out"
    imputeval.run(study(population, repeats=REPEATS, imputations=IMPUTATIONS), out=folder, jobs=1)
    return folder


@pytest.mark.slow
def test_a_proper_imputer_covers_and_random_draws_do_not(out):
    found = pd.read_csv(out / "validity.csv").set_index("imputer")
    three_errors = 3 * (0.95 * 0.05 / REPEATS) ** 0.5
    assert found.loc[["complete", "mice_norm"], "coverage"].tolist() == pytest.approx(
        [0.95, 0.95], abs=three_errors
    )
    assert found.loc["mice_sample", "coverage"] < 0.4
    # The gaps follow the outcome, so leaving their rows out flattens the slope.
    assert found.loc["complete_cases", "bias"] < -3 * found.loc["complete_cases", "rmse"] / 11
    page = (out / "report.html").read_text()
    assert "<h2>Validity</h2>" in page
    assert "mice_norm has the best interval score" in page
    assert (out / "figures/validity-1.svg").exists()


@pytest.mark.slow
@pytest.mark.parametrize("imputer", ["complete", "complete_cases", "mice_norm", "mice_sample"])
def test_each_column_equals_a_hand_calculation(out, population, imputer):
    table, tasks = pd.read_csv(population), pd.read_csv(out / "tasks.csv")
    truth, intervals = np.polyfit(table["b"], table["a"], 1)[0], []
    for _, fits in tasks[tasks["imputer"] == imputer].groupby("repeat"):
        m, variance, df = len(fits), (fits["se"] ** 2).mean(), fits["df"].iloc[0]
        if m > 1:
            added = (1 + 1 / m) * fits["estimate"].var()
            variance += added
            share = added / variance
            df = 1 / (share**2 / (m - 1) + (df + 3) / ((df + 1) * df * (1 - share)))
        intervals.append(stats.t.interval(0.95, df, fits["estimate"].mean(), variance**0.5))
    lower, upper = np.array(intervals).T
    error, covered = (lower + upper) / 2 - truth, np.mean((lower <= truth) & (truth <= upper))
    missed = (lower - truth) * (truth < lower) + (truth - upper) * (truth > upper)
    expected = {
        "truth": truth,
        "repeats": REPEATS,
        "bias": error.mean(),
        "rmse": np.mean(error**2) ** 0.5,
        "coverage": covered,
        "coverage_se": (covered * (1 - covered) / REPEATS) ** 0.5,
        "width": np.mean(upper - lower),
        "interval_score": np.mean(upper - lower + 40 * missed),
    }
    found = pd.read_csv(out / "validity.csv").set_index("imputer").loc[imputer]
    assert found[list(expected)].to_dict() == pytest.approx(expected)


def test_the_interval_score_is_averaged_over_repeats_before_it_ranks():
    """The narrow interval wins 9 repeats of 10, and loses on average."""
    case = {"dataset": "d", "missingness": "m", "task": "t", "quantity": "q", "status": "ok"}
    centres, halves = np.r_[np.zeros(9), 1.0], {"complete": 1.0, "narrow": 0.1, "wide": 1.1}
    pooled = pd.concat(
        pd.DataFrame(
            {"imputer": name, "estimate": centres, "lower": centres - half, **case}
        ).assign(upper=centres + half)
        for name, half in halves.items()
    )
    figures = validity(pooled, pd.DataFrame([{"estimate": 0.0, **case}]))
    scores = pd.DataFrame(
        {"score": "s", "repeat": repeat, "imputer": name, "value": value, **case}
        for repeat in range(10)
        for name, value in (("narrow", 1.0), ("wide", 0.0))
    )
    found = agreement(scores, scores.assign(estimate=0.0, se=0.0)[:0], [], figures).iloc[0]
    assert (found["target"], found["spearman"]) == ("t interval_score", pytest.approx(-1))
    assert found["regret"] == pytest.approx((0.2 + 40 * 0.9 / 10 - 2.2) / 2)


@pytest.mark.slow
def test_small_populations_and_unfit_imputers_get_notes(population):
    imputers = ["mean", "mice_sample", "mice_norm"]
    results = imputeval.run(
        study(population, sample=501, imputers=imputers, scores=["full_information"]), jobs=1
    )
    small, fixed, unfit = results.notes
    assert "under ten times the sample" in small
    assert fixed.startswith("'mean': a deterministic")
    assert unfit.startswith("'mice_sample': not poolable")
    pooled = results.pooled.query("imputer == 'mean'")
    assert pooled["estimate"].notna().all()
    assert pooled[["se", "lower", "fmi"]].isna().all(axis=None)
    assert "regression interval_score" in results.agreement["target"].tolist()


@pytest.mark.slow
def test_a_table_without_its_truth_has_no_validity(tmp_path):
    with_gaps(gaussian(200, 2)).to_csv(tmp_path / "gaps.csv", index=False)
    results = imputeval.run(study(tmp_path / "gaps.csv", missingness=[]), jobs=1)
    assert results.validity.empty
    assert "no truth" in results.notes[0]


def test_groups_are_drawn_whole_and_each_draw_is_a_new_group():
    table = gaussian(12, 2).assign(person=np.arange(12) // 4)
    sample = LoadedDataset(dataset(table, installed(), group="person"), 1, sample=40).first
    assert sample.context.groups.tolist() == (np.arange(40) // 4).tolist()
    for _, rows in sample.original.groupby(sample.context.groups):
        own = table[table["person"] == rows["person"].iloc[0]]
        assert rows["a"].tolist() == own["a"].tolist()
