import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import imputeval
from imputeval.core import defaults
from imputeval.core.context import Context
from tests.support import imputer, rng


@pytest.mark.slow
@given(seed=st.integers(0, 10_000))
@settings(max_examples=20, deadline=None)
def test_they_agree_with_pandas_group_by_group_in_any_order_of_rows(seed):
    random = rng(seed)
    groups, times = random.permutation(np.arange(30) % 6), random.random(30)
    y = pd.Series(random.normal(size=30), times).mask(np.r_[False, random.random(29) < 0.6])
    by_group = y.groupby(groups, group_keys=False)
    expected = {
        "interpolate": by_group.apply(
            lambda own: own.sort_index().interpolate("index", limit_direction="both")
        ),
        "locf": by_group.apply(lambda own: own.sort_index().ffill().bfill()),
    }
    table, context = pd.DataFrame({"y": y.to_numpy()}), Context(groups=groups, times=times)
    for name, values in expected.items():
        filled = imputer(name).impute(table, context)
        np.testing.assert_allclose(filled["y"], values[times].fillna(y.mean()))


def test_a_level_comes_from_the_nearer_side_in_time():
    table = pd.DataFrame({"state": pd.Categorical(["a", None, None, "c"], [*"abc"])})
    filled = imputer("interpolate").impute(table, Context(times=np.array([0.0, 1, 2, 3])))
    assert "".join(filled["state"]) == "aacc"
    filled = imputer("interpolate").impute(table, Context(times=np.array([0.0, 8, 9, 10])))
    assert "".join(filled["state"]) == "accc"


@pytest.mark.parametrize("name", defaults.TIME_IMPUTERS)
def test_without_a_time_the_rows_order_is_used_with_a_warning(name):
    table = pd.DataFrame({"y": np.arange(40.0)}).mask(lambda y: y == 20)
    with pytest.warns(UserWarning, match="--time"):
        assert imputer(name).impute(table)["y"][20] == pytest.approx(20, abs=1)


@pytest.mark.slow
def test_they_join_the_default_field_with_a_time_only(monkeypatch):
    monkeypatch.setattr(defaults, "IMPUTERS", ("mean",))
    monkeypatch.setattr(defaults, "TIME_IMPUTERS", ("interpolate",))
    table = pd.DataFrame(rng().normal(size=(80, 2)).cumsum(axis=0), columns=["x", "y"])
    table = table.assign(day=range(80), y=table["y"].mask(np.arange(80) % 7 == 3))
    assert imputeval.rank(table, time="day", jobs=1).best == "interpolate"
    assert imputeval.rank(table, jobs=1).table["imputer"].tolist() == ["mean"]
