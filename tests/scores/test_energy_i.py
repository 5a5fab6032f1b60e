"""`energy_i` and `energy_i_star`."""

import numpy as np
import pandas as pd
import pytest

from imputeval import NotApplicableError
from tests.support import gaussian, mixed, scored, with_gaps


class Spy:
    """Fills with −1 and keeps every table that it is given."""

    def __init__(self):
        self.tables = []

    def impute(self, table, rng):
        self.tables.append(table.copy())
        return table.fillna(-1.0)


def numbered(rows=120):
    """Every cell is distinct, and says where it came from."""
    return pd.DataFrame(np.arange(rows * 3.0).reshape(rows, 3), columns=list("abc"))


def test_the_mean_imputer_has_a_closed_form():
    table = with_gaps(with_gaps(gaussian(), 0.1, ["a"]), 0.4, ["b"], seed=2) * [1, 50, 1, 1]
    losses = (table - table.mean()).abs().mean()[["a", "b"]]
    weights = (table.count() * table.isna().sum())[["a", "b"]]
    result = scored("energy_i", table, "mean")
    assert result.columns == pytest.approx(dict(-losses))
    assert result.value == pytest.approx(-np.average(losses, weights=weights))
    scaled = scored("energy_i", table, "mean", scale=True)
    assert scaled.columns == pytest.approx(dict(-losses / table.std(ddof=0)[["a", "b"]]))
    assert list(scored("energy_i", table, "mean", max_columns=1).columns) == ["b"]


def test_scaling_applies_to_draws_as_well_as_to_true_values():
    table = with_gaps(gaussian(), columns=["a"])
    plain, large = (
        scored("energy_i", t, "mice_norm", scale=True) for t in (table, table * 1e3 + 7)
    )
    assert large.value == pytest.approx(plain.value)


def test_a_categorical_column_is_scored_as_one_hot_vectors():
    table = with_gaps(mixed(), columns=["colour"])
    wrong = 1 - table["colour"].value_counts(normalize=True).max()
    assert scored("energy_i", table, "mean").value == pytest.approx(-np.sqrt(2) * wrong)


def test_blanked_values_never_reach_the_imputer():
    table, spy = with_gaps(numbered(), columns=["a", "b"]), Spy()
    scored("energy_i", table, spy, draws=3)
    assert len(spy.tables) == 1 + 2 * 3  # without `draw`, one call a draw
    for seen, column in zip(spy.tables[1:], "aaabbb", strict=True):
        assert list(seen) == [column, "c"]
        assert not np.isin(seen, table[column].dropna()).any()
        assert seen[column].isna().equals(table[column].notna())


def test_with_no_column_always_observed_the_commonest_companion_predicts():
    table, spy = with_gaps(with_gaps(numbered(), 0.3), 0.3, ["b"], seed=5), Spy()
    scored("energy_i", table, spy, draws=1)
    seen = spy.tables[1]
    assert list(seen) == ["a", "c"]
    assert seen["a"].isna().equals(table["a"].notna() & table["c"].notna())


def test_held_out_values_never_reach_the_imputer():
    table, spy = with_gaps(numbered()), Spy()
    scored("energy_i_star", table, spy, draws=1)
    _, training, *later = spy.tables
    held_out = table[~table.isin(set(training.stack().dropna())).any(axis=1)]
    assert (len(training), len(held_out)) == (90, 30)
    assert len(later) >= 3
    for seen in later:
        (column,) = seen.columns[seen.isna().any()]
        assert not np.isin(seen, held_out[column].dropna()).any()
        # Other held-out rows do not train, and so cannot pass their values on.
        assert seen[column].count() == 90


def test_a_column_that_fails_fails_the_score():
    class FailsOnProjections:
        def impute(self, table, rng):
            return table.fillna(0.0) if table.shape[1] == 4 else 1 / 0

    with pytest.raises(ZeroDivisionError):
        scored("energy_i", with_gaps(gaussian()), FailsOnProjections())


def test_sparse_columns_are_named_and_none_at_all_is_refused():
    table = gaussian()
    table.loc[:3, "b"] = np.nan
    assert "'b'" in scored("energy_i", with_gaps(table, columns=["a"]), "mean").notes[0]
    with pytest.raises(NotApplicableError, match="No column has 10 gaps"):
        scored("energy_i", table, "mean")
