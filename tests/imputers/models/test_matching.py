import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputeval.imputers.models.matching import NearestMatcher, TricubeMatcher
from imputeval.imputers.models.randomness import RandomDraws
from tests.support import rng


@given(st.integers(0, 1000), st.integers(1, 6))
def test_matching_picks_from_exactly_the_nearest(seed, donors):
    fitted, predicted = rng(seed).normal(size=25), rng(seed + 1).normal(0, 2, (8, 1))
    picks = NearestMatcher(fitted, np.arange(25), donors).draw(
        predicted, 200, RandomDraws(rng(), 8)
    )
    nearest = np.argsort(np.abs(fitted - predicted), axis=1)[:, :donors]
    assert [set(row) for row in picks] == [set(row) for row in nearest]


def test_matching_spreads_over_all_rows_that_tie():
    matcher = NearestMatcher(np.repeat([0.0, 1.0], 20), np.arange(40), 5)
    picks = matcher.draw(np.array([[0.1]]), 2000, RandomDraws(rng(), 1))
    assert set(picks.ravel()) == set(range(20))


@pytest.mark.parametrize("target", [-1.9, 0.0, 0.7])
def test_tricube_donors_have_the_chances_of_the_formula(target):
    fitted = rng().standard_normal(60).round(1)
    distances = np.abs(fitted - target)
    weights = (1 - np.minimum(distances / (0.5 * distances.mean()), 1) ** 3) ** 3
    drawn = TricubeMatcher(fitted, np.arange(60), 0.5).draw(
        np.full((1, 40_000), target), RandomDraws(rng(), 1)
    )
    shares = np.bincount(drawn[0], minlength=60) / 40_000
    np.testing.assert_allclose(shares, weights / weights.sum(), atol=0.01)
    assert not shares[weights == 0].any()


def test_a_gap_out_of_every_donors_reach_takes_the_nearest():
    donors = TricubeMatcher(np.array([0.0, 1.0, 2.0, 2.0]), np.arange(4), 0.2)
    assert set(donors.draw(np.full((1, 50), 9.0), RandomDraws(rng(), 1))[0]) == {2, 3}
