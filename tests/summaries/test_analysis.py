import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from imputeval.summaries.agreement import agreement
from imputeval.summaries.pooling import pool
from tests.support import run_r

CASE = {"dataset": "d", "missingness": "m", "repeat": 0, "status": "ok"}
ESTIMATES, ERRORS = [1.0, 2.0, 4.5, 2.5], [1.0, 1.5, 0.5, 2.0]


def tasks(imputer, estimate, se, df=np.nan):
    rows = {"imputer": imputer, "estimate": estimate, "se": se, "df": df}
    return pd.DataFrame(rows).assign(**CASE, task="t", quantity="q")


def scores(**values):
    return pd.DataFrame(
        {"score": score, "imputer": f"i{number}", "value": value, **CASE}
        for score, row in values.items()
        for number, value in enumerate(row)
    )


def test_rubins_rules_by_hand():
    pooled = pool(tasks("a", [1.0, 3.0], [1.0, 1.0])).iloc[0]
    # Within 1, between 2: the total is 1 + 1.5 × 2, of which 3/4 is due to the gaps.
    assert pooled[["estimate", "se", "df"]].tolist() == pytest.approx([2, 2, 16 / 9])
    assert pooled["upper"] == pytest.approx(2 + 2 * stats.t.ppf(0.975, 16 / 9))


@pytest.mark.parametrize("rows", ["20", "Inf"])
def test_rubins_rules_match_pool_scalar(rows):
    code = (
        "x <- as.numeric(commandArgs(TRUE)); p <- mice::pool.scalar(x[1:4], x[5:8]^2, x[9], 3); "
        "cat(sprintf('%.12g', c(p$qbar, sqrt(p$t), p$df, p$fmi)))"
    )
    expected = list(map(float, run_r(code, *ESTIMATES, *ERRORS, rows).split()))
    pooled = pool(tasks("a", ESTIMATES, ERRORS, 17 if rows == "20" else np.nan)).iloc[0]
    assert pooled[["estimate", "se", "df", "fmi"]].tolist() == pytest.approx(expected, rel=1e-9)


def test_one_imputation_gets_no_standard_error():
    assert np.isnan(pool(tasks("a", [1.0], [1.0]))["se"][0])


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(-5, -1)), min_size=2, max_size=8))
def test_correlations_match_scipy_ties_included(pairs):
    ours, truth = np.array([*pairs, (9, -3), (7, -9)], float).T
    found = agreement(scores(s=ours, truth=truth), tasks([], [], []), ["truth"]).iloc[0]
    assert found["spearman"] == pytest.approx(stats.spearmanr(ours, truth).statistic)
    assert found["kendall"] == pytest.approx(stats.kendalltau(ours, truth).statistic)
    assert found["regret"] == truth.max() + 3


def test_task_errors_are_distances_from_the_complete_table():
    done = tasks(["complete", "i0", "i1", "i2"], [10.0, 13, 9, 16], [2.0, 2, 3, 4])
    found = agreement(scores(s=[3.0, 2, 1]), done, []).set_index("target")
    assert found.loc["t estimate", ["spearman", "regret"]].tolist() == pytest.approx([0.5, 1])
    assert found.loc["t se", ["spearman", "regret"]].tolist() == pytest.approx([1, 0])
