import numpy as np
import pandas as pd
import pytest
from scipy import stats

from imputeval.summaries.pooling import pool
from tests.support import run_r

CASE = {"dataset": "d", "missingness": "m", "repeat": 0, "status": "ok"}
ESTIMATES, ERRORS = [1.0, 2.0, 4.5, 2.5], [1.0, 1.5, 0.5, 2.0]


def tasks(imputer, estimate, se, df=np.nan):
    rows = {"imputer": imputer, "estimate": estimate, "se": se, "df": df}
    return pd.DataFrame(rows).assign(**CASE, task="t", quantity="q")


def test_rubins_rules_by_hand():
    pooled = pool(tasks("a", [1.0, 3.0], [1.0, 1.0])).iloc[0]
    # Within 1, between 2: the total is 1 + 1.5 × 2, of which 3/4 is due to the gaps.
    assert pooled[["estimate", "se", "df"]].tolist() == pytest.approx([2, 2, 16 / 9])
    assert pooled["upper"] == pytest.approx(2 + 2 * stats.t.ppf(0.975, 16 / 9))


@pytest.mark.slow
def test_rubins_rules_match_pool_scalar():
    code = (
        "x <- as.numeric(commandArgs(TRUE)); for (n in c(20, Inf)) { "
        "p <- mice::pool.scalar(x[1:4], x[5:8]^2, n, 3); "
        "cat(sprintf('%.12g', c(p$qbar, sqrt(p$t), p$df, p$fmi)), fill = 200) }"
    )
    for df, line in zip([17, np.nan], run_r(code, *ESTIMATES, *ERRORS).splitlines(), strict=True):
        expected, pooled = list(map(float, line.split())), pool(tasks("a", ESTIMATES, ERRORS, df))
        found = pooled.iloc[0][["estimate", "se", "df", "fmi"]].tolist()
        assert found == pytest.approx(expected, rel=1e-9)


def test_one_imputation_gets_no_standard_error():
    assert np.isnan(pool(tasks("a", [1.0], [1.0]))["se"][0])
