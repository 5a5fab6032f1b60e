import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.testing import CHECKS, check_imputer

SMALL = {"use": "miceforest", "trees": 5, "sweeps": 1}


@pytest.mark.parametrize("check", CHECKS)
def test_contract(check):
    check_imputer(SMALL, check)


def test_it_learns_from_columns_with_names_and_levels_that_lightgbm_refuses():
    x = np.random.default_rng(0).normal(size=300)
    truth = pd.DataFrame({'x "[1]"': x, "sign: {}": np.where(x > 0, 0.5, -0.5)})
    table = truth.mask(np.arange(300)[:, None] < [0, 60])
    assert (imputeval.impute(table, SMALL) == truth)["sign: {}"][:60].mean() > 0.85
