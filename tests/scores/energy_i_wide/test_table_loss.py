import numpy as np
import pytest
from scipy.spatial.distance import cdist

from imputeval.scores.energy_i_wide import table_loss
from imputeval.scores.energy_i_wide.coordinates import Coordinates
from imputeval.tables.matrix import Matrix
from tests.support import gaussian, mixed, rng


@pytest.mark.parametrize("width", [1, 5, 40])
def test_squared_distances_of_features_are_twice_the_plain_ones(width):
    x, y = rng().standard_normal((2, 200, width), np.float32)
    features = table_loss.EnergyFeatures(width, rng(1))
    squares = np.square(features.of(x) - features.of(y)).sum()
    assert squares == pytest.approx(2 * np.linalg.norm(x - y, axis=1).sum(), rel=0.2)


class ExactFeatures:
    """In place of the random features: exact ones for these points, from the kernel matrix."""

    def __init__(self, points):
        self.points, norms = points, np.linalg.norm(points, axis=1)
        sizes, axes = np.linalg.eigh(norms[:, None] + norms - cdist(points, points))
        self.features = axes * np.sqrt(sizes.clip(0))

    def of(self, points):
        return self.features[cdist(points, self.points).argmin(axis=1)]


@pytest.mark.parametrize(("bias", "above_noise"), [(1.0, True), (0.05, False)])
def test_the_loss_is_the_slow_one_over_pairs_of_groups(bias, above_noise, monkeypatch):
    table, rows, groups = Matrix.of(gaussian(200)), np.arange(200), np.arange(200) // 2
    coordinates, hidden = Coordinates(table), np.tile([True, False, False, False], (200, 1))
    filled = table.values + hidden * rng(1).normal(bias, 0.5, (200, 1))
    x, y = coordinates.observed.astype(float), coordinates.of(filled).astype(float)
    monkeypatch.setattr(table_loss, "EnergyFeatures", lambda *_: ExactFeatures(np.r_[x, y]))
    loss = table_loss.TableLoss(coordinates, rows, hidden, hidden, groups, rows % 2, 80, rng(2))

    products = cdist(x, y) + cdist(y, x) - cdist(x, x) - cdist(y, y)
    weights = (groups[:, None] != groups) & (rows[:, None] % 2 == rows % 2)
    shared = 80 * np.average(products, weights=weights) / 2
    own = np.abs(x - y)[:, 0].mean()
    others = np.c_[np.ones(200), x[:, 1:]]
    predicted = others @ np.linalg.lstsq(others, (x + y)[:, 0] / 2)[0]
    delta = (np.abs(y[:, 0] - predicted) - np.abs(x[:, 0] - predicted)).mean() / own
    alone, noise = own * (1 + 2 * delta**2), 0.75 * 80 / 100 * own

    found = loss.of(filled)
    assert (shared > noise) == above_noise
    assert found.columns == pytest.approx([alone, 0, 0, 0], rel=1e-4)
    assert found.value == pytest.approx(alone + shared - 0.7 * min(shared, noise), rel=1e-4)
    assert found.influence.sum() == pytest.approx(0, abs=1e-9)


def test_an_outlier_that_is_not_clipped_does_not_make_draws_look_like_predictions():
    table, rows = Matrix.of(gaussian(200)), np.arange(200)
    table.values[:, 0], table.values[0, 0] = rows % 3, 5000
    hidden = np.tile([True, False, False, False], (200, 1))
    loss = table_loss.TableLoss(Coordinates(table), rows, hidden, hidden, rows, rows * 0, 80, rng())
    first, second = (
        np.where(hidden, rng(s).integers(3, size=(200, 1)), table.values) for s in (1, 2)
    )
    assert loss.determinism(first, second) == 0
    assert loss.determinism(first, first) == 1


def test_the_linear_prediction_is_least_squares_for_each_pattern():
    coordinates = Coordinates(Matrix.of(gaussian(300, 6)))
    x, unknown = coordinates.observed, rng().random((300, 6)) < 0.4
    predicted = coordinates.linear_prediction(x, unknown)
    for row in range(20):
        slopes = np.linalg.lstsq(x[:, ~unknown[row]], x)[0]
        np.testing.assert_allclose(predicted[row], x[row, ~unknown[row]] @ slopes, atol=1e-3)


def test_coordinates_are_standardised_with_one_for_each_level():
    coordinates = Coordinates(Matrix.of(mixed()))
    assert coordinates.column_of.tolist() == [0, 1, 2, 2, 2, 3, 3]
    np.testing.assert_allclose(coordinates.observed.mean(axis=0), 0, atol=1e-5)
    np.testing.assert_allclose(coordinates.observed.std(axis=0), 1, atol=1e-5)
