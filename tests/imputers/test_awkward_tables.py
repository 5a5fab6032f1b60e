"""What the newer imputers must do on any table, and on the kinds that trouble models."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import build, gaussian, imputer, mixed, rng, with_gaps

NAMES = ["mice_hybrid", "areg", "mice_drf", "em_bootstrap", "balanced"]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def method(name):
    return build("imputers", name, **({"candidates": 3} if name == "balanced" else {}))


def column(kind, rows, random):
    x = random.standard_normal(rows)
    if kind in ("levels", "ordered"):
        return pd.Categorical.from_codes(
            random.integers(4, size=rows), [*"abcde"], kind == "ordered"
        )
    return {
        "huge": x * 1e200,
        "tiny": x * 1e-200,
        "constant": np.ones(rows),
        "binary": (x > 1) * 1.0,
        "zeros": np.maximum(x, 0),
        "outliers": np.exp(5 * x),
        "twin": np.arange(rows, dtype=float),
    }[kind]


KINDS = ["levels", "ordered", "huge", "tiny", "constant", "binary", "zeros", "outliers", "twin"]


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    kinds=st.lists(st.sampled_from(KINDS), min_size=1, max_size=5),
    rows=st.sampled_from([2, 3, 7, 30, 120]),
    share=st.sampled_from([0.1, 0.5, 0.9]),
)
@pytest.mark.slow
def test_any_table_is_filled_and_can_be_learnt_from(name, kinds, rows, share):
    random = rng(rows)
    complete = pd.DataFrame({f"c{i}": column(kind, rows, random) for i, kind in enumerate(kinds)})
    gaps = random.random(complete.shape) < share
    gaps[0] = False
    table = complete.mask(gaps)
    fitted = method(name).fit(table, random)
    for filler in (method(name), fitted):
        pd.testing.assert_frame_equal(imputer(filler).impute(table).mask(gaps), table)
    one = complete.assign(c0=table["c0"])
    assert imputer(method(name)).draw(one, "c0", 2).shape == (gaps[:, 0].sum(), 2)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_units_and_origins_change_nothing(name, seed):
    table = mixed(200, seed)
    table = with_gaps(table.assign(count=(table["b"] * 3).round(), zeros=table["a"].clip(0) ** 2))

    def changed(frame):
        return frame.assign(a=frame["a"] * 1e6, count=frame["count"] * 1.8 + 32)

    ours, theirs = (imputer(method(name)).impute(t) for t in (changed(table), table))
    pd.testing.assert_frame_equal(ours, changed(theirs), rtol=1e-5)


@pytest.mark.parametrize("name", ["mice_hybrid", "areg", "em_bootstrap"])
def test_rare_levels_stay_rare(name):
    table = gaussian(600, 4)
    table["kind"] = pd.Categorical(rng().choice([*"abcde"], 600, p=[0.5, 0.485, *[0.005] * 3]))
    draws = imputer(name).draw(with_gaps(table, 0.3, ["kind"]), "kind", 20)
    assert (draws >= 2).mean() < 0.05


@pytest.mark.parametrize("name", ["mice_hybrid", "areg", "em_bootstrap"])
def test_a_level_that_another_decides_is_recovered(name):
    state = rng().integers(24, size=900)
    table = gaussian(900, 2).assign(state=pd.Categorical(state), region=pd.Categorical(state % 6))
    gappy = with_gaps(table, 0.2, ["region"])
    draws = imputer(name).draw(gappy, "region", 10)
    assert (draws == (state % 6)[gappy["region"].isna(), None]).mean() > 0.97


@pytest.mark.parametrize("name", NAMES)
def test_ordered_levels_follow_their_predictor(name):
    table = gaussian(500, 2, 0.9)
    table["b"] = pd.cut(table["b"], [-9, -1, -0.3, 0.3, 1, 9], labels=[*"vwxyz"])
    gappy = with_gaps(table, 0.3, ["b"])
    gaps, filled = gappy["b"].isna(), imputer(method(name)).impute(gappy)
    ours, true = (t["b"].cat.codes[gaps].corr(t["a"][gaps]) for t in (filled, table))
    assert ours == pytest.approx(true, abs=0.08)
