import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp, kstest

from imputeval.core import defaults
from imputeval.imputers.models.randomness import RowwiseDraws
from tests.imputers.test_contract import BUILT_IN, QUICK
from tests.support import build, gaussian, mixed, rng, with_gaps

ITERATIVE = {"estimator": "sklearn.impute.IterativeImputer"}
FURTHER = {
    "iterative": ITERATIVE | {"params": {"max_iter": 2, "tol": 10}},
    "posterior": ITERATIVE | {"params": {"max_iter": 1, "sample_posterior": True}},
}

# `compatible` has no `fit`: the host stacks new rows for it, with a note.
WITH_FIT = [name for name in BUILT_IN if name != "compatible"]
# In a series, a row's neighbours are meant to inform it.
ROW_BY_ROW = [name for name in WITH_FIT if name not in defaults.TIME_IMPUTERS]


def method(name):
    if name in FURTHER:
        return build("imputers", "sklearn", **FURTHER[name])
    return build("imputers", name, **QUICK.get(name, {}))


@cache
def learnt(name):
    """The imputer, fitted where only one column has gaps and then pickled, and complete rows."""
    table = mixed(130).assign(twin=lambda t: 2 * t["a"])
    if getattr(method(name), "numeric_only", False):
        table = 1 / (1 + np.exp(-gaussian(130, 5)))
    fitted = method(name).fit(with_gaps(table[:100], columns=["b"]), rng())
    return pickle.loads(pickle.dumps(fitted)), table[100:].reset_index(drop=True)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*WITH_FIT, *FURTHER])
def test_new_rows_may_have_gaps_anywhere(name):
    fitted, complete = learnt(name)
    rows = with_gaps(complete, 0.3).assign(a=np.nan)
    rows.iloc[0] = np.nan
    for some in (rows, rows[:1], rows[1:2].reset_index(drop=True), complete, complete[:0]):
        filled = fitted.impute(some.copy(), rng())
        assert not filled.isna().any(axis=None)
        pd.testing.assert_frame_equal(filled.mask(some.isna()), some)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*ROW_BY_ROW, *FURTHER])
def test_one_new_row_never_reaches_the_fill_of_another(name):
    fitted, complete = learnt(name)
    rows = with_gaps(complete, 0.4)
    rows.iloc[1] = np.nan
    expected = fitted.impute(rows.copy(), rng())[1::2]
    backwards = complete[::-1].reset_index(drop=True)
    # None may equal a row that is compared, as the copies of a row take turns with its draws.
    nearly_empty = backwards[["a"]].reindex(columns=rows.columns).astype(rows.dtypes)
    for others in (backwards, with_gaps(backwards, 0.5, seed=5), nearly_empty):
        others = others.assign(a=backwards["a"] / 2)
        changed = pd.concat([others[::2], rows[1::2]]).sort_index().reset_index(drop=True)
        filled = fitted.impute(changed, rng())[1::2]
        pd.testing.assert_frame_equal(filled, expected, check_exact=True)


@pytest.mark.parametrize("name", ["mice_cart", "mice_norm_nob", "mice_sample", "knn"])
@pytest.mark.parametrize("column", ["a", "colour"])
def test_a_new_row_is_filled_as_it_would_be_in_the_table(name, column):
    table = mixed(150)
    table.loc[0, column] = np.nan
    fitted = method(name).fit(table[1:].reset_index(drop=True), rng())
    new = fitted.impute(table.iloc[[0] * 2000].reset_index(drop=True), rng())[column]
    inside = pd.Series(method(name).draw(table, column, 2000, rng(1))[0], dtype=new.dtype)
    if column == "colour":
        np.testing.assert_allclose(*(s.value_counts(sort=False) for s in (new, inside)), atol=120)
    elif name == "knn":  # the row's own cells shift the scaling a little
        assert new[0] == pytest.approx(inside[0], abs=0.02)
    else:
        assert ks_2samp(new, inside).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["mice_cart", "mice_sample", "posterior"])
def test_rows_that_arrive_alone_with_one_seed_do_not_share_their_draws(name):
    table = gaussian(260, 2, correlation=0)
    fitted = method(name).fit(table[:200], rng())
    rows = [table.iloc[[row]].reset_index(drop=True) for row in range(200, 260)]
    fills = [fitted.impute(row.assign(a=np.nan), rng())["a"][0] for row in rows]
    assert np.std(fills) == pytest.approx(1, abs=0.3)


def test_the_draws_of_rows_are_independent_across_rows_keys_and_sweeps():
    rows = np.arange(20_000)
    random = RowwiseDraws(1, rows)
    streams = [random.uniform(2), random.uniform(1), RowwiseDraws(2, rows).uniform(1)]
    streams += [RowwiseDraws(1, rows, sweep=1).uniform(1), RowwiseDraws(1, rows + 1).uniform(1)]
    np.testing.assert_allclose(np.corrcoef(np.hstack(streams).T), np.eye(6), atol=0.03)
    assert kstest(random.normal(1)[:, 0], "norm").pvalue > 1e-3
