import numpy as np
import pytest
from sklearn.impute import KNNImputer

from tests.reference import FIGURES, SIPP, reference_table
from tests.support import build, gaussian, imputer, scored, with_gaps


def test_knn_equals_scikit_learn_on_standardised_columns(monkeypatch):
    monkeypatch.setattr("imputeval.trees.neighbours._TILE", 64)
    table = with_gaps(gaussian(200, 6), 0.1) * [1, 10, 100, 1, 1, 1]
    centre, spread = table.mean(), table.std(ddof=0)
    theirs = KNNImputer(n_neighbors=10, weights="distance").fit_transform((table - centre) / spread)
    np.testing.assert_allclose((imputer("knn").impute(table) - centre) / spread, theirs, atol=1e-4)


def test_knn_without_scale_equals_scikit_learn_on_the_raw_columns():
    table = with_gaps(gaussian(200, 6), 0.1) * [1, 3, 9, 1, 1, 1]
    theirs = KNNImputer(n_neighbors=10, weights="distance").fit_transform(table)
    np.testing.assert_allclose(imputer("knn", scale=False).impute(table), theirs, atol=1e-3)


@pytest.mark.slow
def test_knn_without_scale_meets_the_published_score_on_the_401k_table():
    table = reference_table(SIPP)
    found = scored("energy_i", table, build("imputers", "knn", scale=False), draws=20).value
    assert found == pytest.approx(FIGURES["published_401k"]["energy_i"]["knn"], rel=0.01)
