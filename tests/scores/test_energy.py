import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputeval.scores.energy import energy_loss
from tests.support import rng


def slow_loss(draws, truth, fair):
    """The definition, on vectors."""
    n = len(draws)
    spread = sum(np.linalg.norm(a - b) for a in draws for b in draws)
    return np.mean([np.linalg.norm(a - truth) for a in draws]) - spread / (2 * n * (n - fair))


@given(st.integers(0, 1000), st.integers(2, 12), st.booleans(), st.booleans())
def test_the_sorted_form_equals_the_definition(seed, n, categorical, fair):
    values = (
        rng(seed).integers(4, size=(5, n + 1)) if categorical else rng(seed).normal(size=(5, n + 1))
    )
    vectors = np.eye(4)[values] if categorical else values[..., None]
    np.testing.assert_allclose(
        energy_loss(values[:, 1:] * 1.0, values[:, 0], categorical=categorical, fair=fair),
        [slow_loss(row[1:], row[0], fair) for row in vectors],
        atol=1e-12,
    )


@pytest.mark.parametrize(("fair", "factor"), [(True, 1), (False, 4 / 3)])
def test_the_fair_estimator_has_no_bias_at_three_draws(fair, factor):
    values = rng().normal(size=(200_000, 4))
    loss = energy_loss(values[:, 1:], values[:, 0], categorical=False, fair=fair).mean()
    assert loss == pytest.approx(factor / np.sqrt(np.pi), rel=0.01)
