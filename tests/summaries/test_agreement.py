import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from imputeval.summaries.agreement import agreement

CASE = {"dataset": "d", "missingness": "m", "repeat": 0, "status": "ok"}


def tasks(imputer, estimate, se, df=np.nan):
    rows = {"imputer": imputer, "estimate": estimate, "se": se, "df": df}
    return pd.DataFrame(rows).assign(**CASE, task="t", quantity="q")


def scores(**values):
    return pd.DataFrame(
        {"score": score, "imputer": f"i{number}", "value": value, **CASE}
        for score, row in values.items()
        for number, value in enumerate(row)
    )


@pytest.mark.slow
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
