import numpy as np
import pytest
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer, KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline

import imputeval
from imputeval.core.specs.adapters import as_imputer
from tests.support import gaussian, imputer, mixed, rng, with_gaps


@pytest.mark.slow
def test_scikit_learn_imputers_rank_on_a_mixed_table_without_a_wrapper():
    iterative = IterativeImputer(sample_posterior=True, random_state=0, max_iter=2)
    ranking = imputeval.rank(
        with_gaps(mixed(200), columns=["a", "colour"]),
        [SimpleImputer(), KNNImputer(), iterative],
        score={"use": "energy_i_wide", "draws": 5},
        imputations=1,
    )
    assert list(ranking.table["status"]) == ["ok"] * 3
    assert ranking.table["imputer"].iloc[-1] == "SimpleImputer"


@pytest.mark.parametrize("wrap", [lambda step: step, make_pipeline])
def test_a_fixed_random_state_still_gives_draws_that_differ(wrap):
    transformer = IterativeImputer(sample_posterior=True, random_state=0, max_iter=1)
    table = with_gaps(mixed(60), columns=["a"])
    draws = imputer(as_imputer(wrap(transformer))).draw(table, "a", 3)
    assert (np.diff(draws, axis=1) != 0).all()
    assert transformer.random_state == 0


def test_a_function_on_global_randomness_is_repeatable_and_leaves_the_state_alone():
    def noisy(table):
        return table.fillna(np.random.normal())

    table, before = with_gaps(gaussian(30)), np.random.get_state()[1].copy()
    first, again, other = (imputeval.impute(table, noisy, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert (np.random.get_state()[1] == before).all()


def test_a_transformer_that_adds_columns_is_told_why_it_failed():
    ranking = imputeval.rank(with_gaps(gaussian(80)), [SimpleImputer(add_indicator=True)])
    assert "add_indicator" in ranking.table["error"][0]


@pytest.mark.parametrize("wrap", [lambda step: step, make_pipeline])
def test_a_transformer_that_was_already_fitted_gets_a_note(wrap):
    assert as_imputer(wrap(SimpleImputer())).notes == ()
    (note,) = as_imputer(wrap(SimpleImputer()).fit(gaussian(10))).notes
    assert "already fitted" in note


def test_a_fitted_transformer_fills_new_rows_from_the_training_rows():
    table = gaussian(30)
    fitted = as_imputer(SimpleImputer()).fit(table, rng())
    filled = fitted.impute((table[:3] + 100).mask(np.eye(3, 4, dtype=bool)), rng())
    np.testing.assert_allclose(np.diag(filled), table.mean()[:3])
