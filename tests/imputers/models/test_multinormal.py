import numpy as np

from imputeval.imputers.models import multinormal
from tests.support import gaussian, rng, with_gaps


def test_an_em_step_is_that_of_the_textbook():
    x, weights = with_gaps(gaussian(80, 4), 0.3).to_numpy(), rng().integers(1, 4, 80)
    mean, covariance = np.arange(4) / 10, np.eye(4) + 0.3
    filled, unexplained = x.copy(), np.zeros((4, 4))
    for row, weight in zip(filled, weights, strict=True):
        m, o = np.flatnonzero(np.isnan(row)), np.flatnonzero(~np.isnan(row))
        slopes = covariance[np.ix_(m, o)] @ np.linalg.inv(covariance[np.ix_(o, o)])
        row[m] = mean[m] + slopes @ (row[o] - mean[o])
        left = covariance[np.ix_(m, m)] - slopes @ covariance[np.ix_(o, m)]
        unexplained[np.ix_(m, m)] += weight * left
    gaps = np.isnan(x)
    step = multinormal.Normal(mean, covariance).em_step(
        x, gaps, multinormal._batches(gaps), weights
    )
    expected = np.cov(filled.T, fweights=weights, ddof=0) + unexplained / weights.sum()
    np.testing.assert_allclose(step.mean, np.average(filled, 0, weights))
    np.testing.assert_allclose(step.covariance, expected, atol=1e-3)  # the prior's share
