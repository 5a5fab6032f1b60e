import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

from imputeval.imputers.chain.design import Design
from imputeval.imputers.models.logistic import fit_logistic
from imputeval.tables.matrix import Matrix
from tests.support import mixed, rng

SAMPLING = ["mice_norm", "mice_pmm", "mice_norm_nob"]


@pytest.mark.slow
def test_drawn_logistic_parameters_vary_as_their_standard_errors_say():
    matrix = Matrix.of(mixed(1000))
    x, encoder = Design(matrix).training(np.array([0, 1]), np.arange(1000))
    y, weights = matrix.values[:, 3], rng().standard_exponential((300, 1000))
    slopes = [np.diff(fit_logistic(x, y, encoder, weights=w).slopes[:, 0]) for w in weights]
    chance = LogisticRegression(C=1e6).fit(x, y).predict_proba(x)[:, 1]
    design = np.column_stack([x, np.ones(1000)])
    variance = np.linalg.inv(design.T * (chance * (1 - chance)) @ design)[0, 0]
    assert np.std(slopes) == pytest.approx(np.sqrt(variance), rel=0.15)


def test_a_warm_start_ends_where_a_cold_one_does():
    matrix = Matrix.of(mixed(1000))
    x, encoder = Design(matrix).training(np.array([0, 1, 3]), np.arange(1000))
    y = matrix.values[:, 2]
    elsewhere = fit_logistic(x, y, encoder, weights=rng().standard_exponential(1000))
    cold, warm = (fit_logistic(x, y, encoder, start=s).probabilities(x) for s in (None, elsewhere))
    np.testing.assert_allclose(warm, cold, atol=0.01)
