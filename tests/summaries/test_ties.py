import numpy as np
import pytest

import imputeval
from imputeval.summaries import ranking
from tests.support import gaussian, rng, with_gaps


def ties(values, influence=None, version=3):
    """From imputers × imputations, and imputers × imputations × batches."""
    influence = np.zeros((len(values), 1)) if influence is None else influence
    means = [
        ranking.mean_score(np.array(own), rows, version, is_random=True)
        for own, rows in zip(values, influence, strict=True)
    ]
    ordered = sorted(means, key=lambda mean: -mean.value)
    return ranking.ties(dict(enumerate(ordered)), version).tolist()


def simulated(seed, imputations, lead=0.0):
    """Two imputers. The rows give a variance of 1, of which 0.1 is each imputation's own; its
    parameters add 0.2, which no influence shows."""
    random = rng(seed)
    own = random.normal(0, (0.1 / 100) ** 0.5, (2, imputations, 100))
    values = own.sum(axis=2) + random.normal(0, 0.2**0.5, (2, imputations))
    influence = own + random.normal(0, (0.9 / 100) ** 0.5, 100)
    return values + np.array([[lead], [0]]), influence - influence.mean(axis=2, keepdims=True)


@pytest.mark.slow
@pytest.mark.parametrize("imputations", [1, 3])
def test_equals_seldom_get_a_clear_winner_and_a_real_lead_is_found(imputations):
    assert np.mean([not all(ties(*simulated(seed, imputations))) for seed in range(200)]) <= 0.05
    assert not any(all(ties(*simulated(seed, imputations, lead=5))) for seed in range(20))


def test_no_imputer_is_tied_while_a_better_one_is_not():
    values = [[1.0, 1.01, 0.99], [0.8, 0.81, 0.79], [0.2, 0.7, 1.2], [0.0, 0.01, -0.01]]
    assert ties(values) == [True, True, True, False]
    assert ties(values, version=2) == [True, False, True, False]


def test_a_noisy_poor_imputer_does_not_tie_those_above_it():
    values = [[1.0, 1.01, 0.99], [0.8, 0.81, 0.79], [-3.0, -2.0, -1.0]]
    assert ties(values) == [True, False, False]
    assert ties(values[::2]) == [True, True]


def test_one_imputation_without_a_standard_error_tells_nothing_apart():
    assert ties([[1.0], [0.5]], version=2) == [True, False]
    twins = [{"use": "mice_norm", "label": label} for label in "xy"]
    score = {"use": "dr_i", "projections": 2, "max_patterns": 2}
    found = imputeval.rank(with_gaps(gaussian(100)), twins, score=score, imputations=1, jobs=1)
    assert found.table["tied_with_best"].all()
    assert "its lead may be chance" in repr(found)
    assert "--imputations 3" in found.notes[-1]
