"""The energy distance that filling hidden cells puts between a table and the truth.

That distance is ‖Σ R_i‖² / n², where R_i is filled row i minus true row i in the feature space of
the energy kernel. It has two parts:

- A row's own error: ‖R_i‖² is twice the distance from the filled row to the true one.
- Shared errors: the terms ⟨R_i, R_k⟩ average zero for draws from the true distribution. Otherwise
  their sum grows with the square of the number of gaps.
"""

from dataclasses import astuple, dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.scores.energy_i_wide.coordinates import Coordinates

# More random frequencies approximate the kernel better, at a cost in proportion.
_FREQUENCIES = 256
# Shared errors are estimated with much noise. Up to this multiple of the own error they are
# mostly noise,
_NOISE_MULTIPLE = 0.75
# so this share of them is left out of the loss.
_DISCOUNT = 0.7
# A prediction without spread has about 0.7 of a draw's own error. With this weight its error
# counts three times, so it loses even where the table's energy distance would hardly show it.
_SPREAD_WEIGHT = 2.0
# The distance between two fills, over their distance from the truth, is 1 for correct draws.
# It is under 0.2 for two forests' predictions, and seldom under 0.4 for draws from a poor model.
_SPREAD_OF_PREDICTIONS, _SPREAD_OF_DRAWS = 0.2, 0.4
# The linear prediction is refitted only with so many test rows a coefficient, lest it overfit.
_ROWS_PER_COEFFICIENT = 4


@dataclass(frozen=True)
class Loss:
    """A loss, each test row's share of its sampling error, and the loss in each column alone."""

    value: float
    influence: Array
    columns: Array

    @classmethod
    def mean(cls, losses: list["Loss"]) -> "Loss":
        return cls(*(np.mean(parts, axis=0) for parts in zip(*map(astuple, losses), strict=True)))


class EnergyFeatures:
    """Random Fourier features in which a squared distance is about twice the plain distance.

    They use |t| = (2/π) ∫ (1 − cos ωt) / ω² dω along random directions, with ω at Cauchy
    quantiles. With them, a sum over all pairs of rows takes time linear in the rows.
    """

    def __init__(self, width: int, rng: np.random.Generator) -> None:
        omega = np.tan(np.pi / 2 * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES)
        directions = rng.standard_normal((width, _FREQUENCIES)) / np.sqrt(width)
        self._frequencies = (directions * omega).astype(np.float32)
        weights = np.sqrt(np.pi * width / 2) * (1 + omega**-2) / _FREQUENCIES
        self._amplitudes = np.tile(np.sqrt(weights), 2).astype(np.float32)

    def of(self, points: Array) -> Array:
        phases = points @ self._frequencies
        features = np.empty((len(points), 2 * _FREQUENCIES), np.float32)
        np.cos(phases, out=features[:, :_FREQUENCIES])
        np.sin(phases, out=features[:, _FREQUENCIES:])
        features *= self._amplitudes
        return features


def _totals(values: Array, codes: Array) -> Array:
    """For each row of `values`, the sum of all rows that have its code."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(codes), np.float32), (codes, np.arange(len(codes)))))
    return np.asarray((members @ values)[codes])


class TableLoss:
    """The loss of fills for the test `rows`. A row appears once for each round that tests it.

    For each test row, `scored` marks the cells that count and `unknown` all that the imputer
    lacked; `groups` and `rounds` give its group and its round. Shared errors are weighted as in a
    table with `groups_with_gaps` incomplete groups.
    """

    def __init__(
        self,
        coordinates: Coordinates,
        rows: Array,
        scored: Array,
        unknown: Array,
        groups: Array,
        rounds: Array,
        groups_with_gaps: int,
        rng: np.random.Generator,
    ) -> None:
        self._coordinates, self._scored = coordinates, scored[:, coordinates.column_of]
        self._truth = coordinates.observed[rows]
        predicted = coordinates.linear_prediction(self._truth, unknown[:, coordinates.column_of])
        self._predicted = np.where(self._scored, predicted, self._truth)
        # For each column with enough test rows: its cells, and an orthonormal basis to refit on.
        self._bases = []
        for column, tested in enumerate(map(np.flatnonzero, scored.T)):
            if len(tested) > _ROWS_PER_COEFFICIENT * (predicted.shape[1] + 1):
                design = np.c_[np.ones(len(tested)), predicted[tested]]
                axes, sizes, _ = np.linalg.svd(design, full_matrices=False)
                cells = np.ix_(tested, coordinates.column_of == column)
                self._bases.append((cells, axes[:, sizes > 1e-4 * sizes[0]]))
        self._features = EnergyFeatures(len(coordinates.column_of), rng)
        self._true_features = self._features.of(self._truth)

        codes = groups * (rounds.max() + 1) + rounds
        self._rounds, self._group_in_round = rounds, np.unique(codes, return_inverse=True)[1]
        self._partners = self._partner_sums(np.ones(len(rows)))
        tested_groups = len(np.unique(groups))
        self._shared_weight = min(groups_with_gaps, tested_groups)
        self._noise_multiple = _NOISE_MULTIPLE * self._shared_weight / tested_groups

    def determinism(self, filled: Array, again: Array) -> float:
        """From 0, if two fills of the first round differ as draws do, to 1, if they hardly do."""
        truth, scored = self._truth[: len(filled)], self._scored[: len(filled)]
        first, second = (np.where(scored, self._coordinates.of(v), truth) for v in (filled, again))
        apart = self._distances(first, second)[:, -1]
        errors = (self._distances(first, truth) + self._distances(second, truth))[:, -1] / 2
        if not (wrong := errors > 0).any():
            return 0.0
        # One outlying true value can dominate the sum of the errors, but not the median.
        spread = max(apart.sum() / errors.sum(), np.median(apart[wrong] / errors[wrong]))
        return float(np.interp(spread, (_SPREAD_OF_PREDICTIONS, _SPREAD_OF_DRAWS), (1, 0)))

    def of(self, filled: Array, determinism: float = 0.0) -> Loss:
        """The loss per incomplete row. `terms` below is its linearisation in the test rows."""
        # Step 1: the own error E, in each column and, last, in the whole row.
        points = np.where(self._scored, self._coordinates.of(filled), self._truth)
        errors = self._distances(points, self._truth)
        own = errors.mean(axis=0)

        # Step 2: the penalty for wrong spread. A correct draw lies as far from any prediction as
        # the true value does, so δ = 0. A fill without spread lies nearer, so δ < 0.
        predicted = self._refitted_prediction(points)
        farther = self._distances(points, predicted) - self._distances(self._truth, predicted)
        delta = farther.mean(axis=0) / np.where(own > 0, own, 1)
        values = own * (1 + _SPREAD_WEIGHT * delta**2)
        terms = (errors + _SPREAD_WEIGHT * delta * (2 * farther - delta * errors))[:, -1]

        # Step 3: on few rows δ understates a lack of spread. Raise the penalty to what the second
        # fill shows.
        factor = (1 + _SPREAD_WEIGHT * determinism) / (1 + _SPREAD_WEIGHT * delta.clip(max=0) ** 2)
        values, terms = values * factor.clip(1), terms * max(factor[-1], 1)

        # Step 4: the shared error S, discounted as far as it may be noise.
        shared, shared_terms = self._shared_error(points)
        noise = self._noise_multiple * own[-1]
        values[-1] += shared - _DISCOUNT * min(shared, noise)
        if shared < noise:
            # With no shared error, the usual variance of a U-statistic counts each pair twice.
            terms += (1 - _DISCOUNT) * shared_terms / np.sqrt(2)
        else:
            terms += shared_terms - _DISCOUNT * self._noise_multiple * errors[:, -1]
        return Loss(float(values[-1]), (terms - terms.mean()) / len(points), values[:-1])

    def _refitted_prediction(self, points: Array) -> Array:
        """The linear prediction, refitted to the midpoints of fill and truth to favour neither.

        Under MAR the first prediction is biased, which would hide a lack of spread.
        """
        predicted, midpoints = self._predicted.copy(), (points + self._truth) / 2
        for cells, basis in self._bases:
            predicted[cells] += basis @ (basis.T @ (midpoints[cells] - predicted[cells]))
        return predicted

    def _distances(self, points: Array, others: Array) -> Array:
        """Test rows × (each column alone, then the whole row)."""
        squares = np.add.reduceat(np.square(points - others), self._coordinates.starts, axis=1)
        return np.asarray(np.sqrt(np.column_stack([squares, squares.sum(axis=1)])), float)

    def _partner_sums(self, values: Array) -> Array:
        """For each test row, the sum over its partners: its round's rows from other groups."""
        return np.asarray(_totals(values, self._rounds) - _totals(values, self._group_in_round))

    def _shared_error(self, points: Array) -> tuple[float, Array]:
        """S, from the mean of ⟨R_i, R_k⟩ over pairs, and its linearisation."""
        residuals = self._features.of(points)
        residuals -= self._true_features
        products = np.einsum("ij,ij->i", residuals, self._partner_sums(residuals)).astype(float)
        pairs = max(self._partners.sum(), 1)
        mean = products.sum() / pairs
        # A row can be either member of a pair, hence the 2.
        terms = 2 * (products - mean * self._partners) * len(points) / pairs
        return self._shared_weight * mean / 2, self._shared_weight * terms / 2
