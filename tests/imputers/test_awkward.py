import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import build, imputer, mixed, rng, with_gaps

METHODS = {
    "mice_norm": {"sweeps": 3},
    "mice_pmm": {"sweeps": 1},
    "mice_norm_predict": {"sweeps": 1},
    "mice_cart": {"sweeps": 1},
    "missforest": {"sweeps": 2, "trees": 3},
    "mice_xgboost": {"sweeps": 1, "rounds": 1},
    "knn": {"scale": False},
}


def awkward(seed):
    """A few rows of constants, twins, extreme units and levels that never occur, with gaps."""
    r = rng(seed)
    rows = int(r.choice([1, 2, 3, 8, 40]))
    x = r.standard_normal(rows)
    table = pd.DataFrame(
        {
            "x": x,
            "huge": x * 1e200,
            "tiny": r.standard_normal(rows) * 1e-200,
            "constant": 0.1,
            "spike": np.arange(rows) // max(rows - 1, 1) * 1.0,
            "lone": pd.Categorical(["a"] * rows, [*"ab"]),
            "sign": pd.Categorical(x > 0, [False, True]),
            "name": pd.Categorical(np.arange(rows)),
            "grade": pd.Categorical(r.integers(1, 4, rows), range(6), ordered=True),
        }
    )
    table = table[r.permutation(table.columns)[: r.integers(1, 7)]]
    gaps = r.random(table.shape) < r.choice([0.2, 0.8])
    gaps[r.integers(rows, size=table.shape[1]), np.arange(table.shape[1])] = False
    return table.mask(gaps)


@pytest.mark.slow
@pytest.mark.parametrize("name", METHODS)
@given(seed=st.integers(0, 10_000))
@settings(max_examples=15)
def test_awkward_tables_and_their_new_rows_are_filled(name, seed):
    table, method = awkward(seed), build("imputers", name, **METHODS[name])
    rows = table.mask(rng(seed).random(table.shape) < 0.5)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", "The chain has not settled")
        fitted = method.fit(table.copy(), rng())
        for given_, filler in ((table, method), (rows, fitted)):
            filled = filler.impute(given_.copy(), rng())
            assert np.isfinite(filled.select_dtypes(float)).all(axis=None)
            assert filled.notna().all(axis=None)
            pd.testing.assert_frame_equal(filled.mask(given_.isna()), given_)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*METHODS, "mice_rf", "mean", "gain"])
def test_the_most_extreme_units_change_nothing(name):
    table = with_gaps(mixed(60).assign(c=rng().random(60)))
    units = {"a": 2.0**830, "b": 2.0**-830}

    def changed(frame):
        return frame.assign(**{column: frame[column] * unit for column, unit in units.items()})

    options = {"knn": {}, "gain": {"iterations": 5}}.get(name, METHODS.get(name, {}))
    plain, extreme = (imputer(name, **options).impute(t) for t in (table, changed(table)))
    pd.testing.assert_frame_equal(extreme, changed(plain), rtol=1e-6, atol=0)
