import numpy as np
import pytest

from imputeval.imputers.methods.gain import set_gradients
from imputeval.imputers.models.networks import Networks
from tests.support import gaussian, imputer, rng, with_gaps


def test_both_gradients_match_finite_differences():
    r, alpha = rng(), 3.0
    generator, critic = (Networks(2, 3, r, np.float64) for _ in range(2))
    for network in (generator, critic):  # off the kinks that zero biases sit on
        network.parameters += r.normal(0, 0.1, len(network.parameters))
    noisy, hint, *given = r.random((4, 2, 3, 7))
    mask = (r.random(noisy.shape) < 0.7) * 1.0

    def loss(network):
        guess = generator.forward(*given)
        belief = critic.forward(mask * noisy + (1 - mask) * guess, hint)
        if network is critic:
            return -np.where(mask, np.log(belief), np.log(1 - belief)).mean(axis=(1, 2)).sum()
        error = (mask * (guess - noisy) ** 2).sum(axis=(1, 2)) / mask.sum(axis=(1, 2))
        return (alpha * error - ((1 - mask) * np.log(belief)).mean(axis=(1, 2))).sum()

    set_gradients(generator, critic, noisy, mask, given, hint, alpha)
    for network in (generator, critic):
        slopes = []
        for i, value in enumerate(network.parameters.copy()):
            network.parameters[i] = value + 1e-6
            above = loss(network)
            network.parameters[i] = value - 1e-6
            slopes.append((above - loss(network)) / 2e-6)
            network.parameters[i] = value
        np.testing.assert_allclose(network.gradient, slopes, atol=1e-7)
        assert np.count_nonzero(slopes) > len(slopes) / 2


@pytest.mark.slow
def test_gain_has_a_lower_rmse_than_the_mean_on_correlated_data():
    complete = gaussian(1000, 6)
    gain, mean = (
        np.square(imputer(name).impute(with_gaps(complete)) - complete).to_numpy().sum() ** 0.5
        for name in ("gain", "mean")
    )
    assert gain < 0.85 * mean
