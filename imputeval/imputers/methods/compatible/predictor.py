"""An incomplete predictor: its model given the other predictors, and new values for its gaps."""

from collections.abc import Callable

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.compatible.normal_scores import NormalScores
from imputeval.imputers.methods.compatible.regression import draw_linear
from imputeval.imputers.methods.compatible.residuals import ResidualDensity
from imputeval.imputers.methods.mice.mice_hybrid.donors import is_short_scale
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms
from imputeval.imputers.models.logistic import Logistic, fit_logistic
from imputeval.tables.matrix import centre_and_spread
from imputeval.tables.onehot import Encoder

# The outcome's log likelihood for rows × candidates, given the rows and the candidates.
Likelihood = Callable[[Array, Array], Array]

# A value that this share of the rows have, and this many, is a heap, such as an income of 0.
_HEAP_SHARE, _HEAP_ROWS = 0.1, 10
_LEAST_DISTINCT = 8  # values, for a regression
_PROPOSALS, _NEARBY_PROPOSALS = 24, 8
# Proposed residuals are logistic with this scale: a standard deviation of 1.8, and long tails.
_PROPOSAL_SCALE = 1.0
# If more of the gaps than this keep their value, the likelihood is too narrow for the proposals.
_KEPT_SHARE = 0.3
# Gaps are taken this many at a time, which bounds the memory for their candidates.
_BATCH = 2000
_LEAST_ROWS_FOR_SCORES = 30


def fixed_values(observed: Array, *, categorical: bool) -> Array:
    """The values that have a probability of their own: levels, a short scale, or heaps."""
    values, counts = np.unique(observed, return_counts=True)
    is_heap = counts >= max(_HEAP_SHARE * len(observed), _HEAP_ROWS)
    if categorical or is_short_scale(observed) or (~is_heap).sum() < _LEAST_DISTINCT:
        return values
    return np.asarray(values[is_heap])


class Predictor:
    """`values` is the column, with its gaps filled. It is changed in place.

    A row's class is the position of its value among the fixed ones. All other values make one
    further class, within which a regression holds.
    """

    def __init__(
        self, values: Array, gaps: Array, rng: np.random.Generator, *, levels: bool, ordered: bool
    ) -> None:
        self._values, self._gaps = values, gaps
        self._fixed = fixed = fixed_values(values[~gaps], categorical=levels)
        is_fixed = np.isin(values, fixed)
        self._classes = np.where(is_fixed, fixed.searchsorted(values), len(fixed))
        self._numbers = None if is_fixed.all() else _Numbers(values, ~gaps & ~is_fixed, rng)
        self._ordered = self._numbers is None and (ordered or not levels)
        self._terms: Terms | None = None
        self._logistic: Logistic | None = None

    def redraw(self, features: Array, likelihood: Likelihood, rng: np.random.Generator) -> None:
        """`features` are the other predictors', as features × rows.

        The first model is learnt on the observed rows, as the gaps still hold random values.
        """
        rows = np.arange(len(self._gaps)) if self._terms else np.flatnonzero(~self._gaps)
        self._terms = self._terms or self._chosen_terms(features[:, rows], rows)
        x = self._terms.evaluate(features)[:-1].T
        chances = self._class_chances(x, rows, rng)
        if self._numbers:
            self._numbers.draw_parameters(x, rows[self._classes[rows] == len(self._fixed)], rng)
        gaps = np.flatnonzero(self._gaps)
        for start in range(0, len(gaps), _BATCH):
            batch = slice(start, start + _BATCH)
            self._pick(gaps[batch], np.log(chances[batch]), likelihood, rng)

    def _chosen_terms(self, features: Array, rows: Array) -> Terms:
        if self._numbers or self._ordered or len(self._fixed) <= 2:
            ranks = np.sort(self._values[rows]).searchsorted(self._values[rows])
            y = self._values[rows] if self._numbers else ranks.astype(float)
            centre, spread = centre_and_spread(y)
            return Terms(features, (y[None] - centre) / spread, curved=True)
        indicators = self._classes[rows] == np.arange(len(self._fixed))[:, None]
        return Terms(features, indicators - indicators.mean(axis=1)[:, None], curved=False)

    def _class_chances(self, x: Array, rows: Array, rng: np.random.Generator) -> Array:
        """Gaps × classes."""
        count = len(self._fixed) + (1 if self._numbers else 0)
        if count == 1:
            return np.ones((self._gaps.sum(), 1))
        x = x[:, 1:] - x[rows, 1:].mean(axis=0)
        self._logistic = fit = fit_logistic(
            x[rows],
            self._classes[rows],
            Encoder.of([None] * x.shape[1]),
            ordered=self._ordered,
            weights=rng.standard_exponential(len(rows)),
            start=self._logistic,
        )
        # The rarest of very many levels are one class of the model, and share it by frequency.
        labels, sizes = fit.classes.labels(np.arange(count)), np.bincount(self._classes[rows])
        shares = sizes / np.bincount(labels, sizes)[labels]
        return np.asarray(fit.probabilities(x[self._gaps]).T[:, labels] * shares)

    def _pick(
        self, rows: Array, log_chances: Array, likelihood: Likelihood, rng: np.random.Generator
    ) -> None:
        fixed, numbers = len(self._fixed), self._numbers
        candidates = np.broadcast_to(self._fixed, (len(rows), fixed))
        log_priors = log_chances[:, :fixed]
        if numbers:
            before = numbers.latent[rows]
            latent, log_weights = numbers.proposals(rows, self._classes[rows] == fixed, rng)
            candidates = np.hstack([candidates, numbers.as_values(latent)])
            log_priors = np.hstack([log_priors, log_chances[:, fixed:] + log_weights])
        picks = _picks(log_priors, likelihood(rows, candidates), rng)
        self._classes[rows] = np.minimum(picks, fixed)
        self._values[rows] = candidates[np.arange(len(rows)), picks]
        if numbers and (free := picks >= fixed).any():
            rows = rows[free]
            numbers.latent[rows] = latent[free, picks[free] - fixed]
            if np.isclose(numbers.latent[rows], before[free], 0, 1e-9).mean() > _KEPT_SHARE:
                for _ in range(2):
                    self._move_nearby(rows, numbers, likelihood, rng)

    def _move_nearby(
        self, rows: Array, numbers: "_Numbers", likelihood: Likelihood, rng: np.random.Generator
    ) -> None:
        latent, log_priors = numbers.nearby_proposals(rows, rng)
        candidates = numbers.as_values(latent)
        chosen = np.arange(len(rows)), _picks(log_priors, likelihood(rows, candidates), rng)
        numbers.latent[rows], self._values[rows] = latent[chosen], candidates[chosen]


def _picks(log_priors: Array, log_likelihoods: Array, rng: np.random.Generator) -> Array:
    """A candidate for each row. One that leaves a term undefined is taken only if all do."""
    defined = np.isfinite(log_likelihoods)
    log_weights = log_priors + np.where(defined, log_likelihoods, -np.inf)
    all_undefined = ~np.isfinite(log_weights).any(axis=1)
    log_weights[all_undefined] = log_priors[all_undefined]
    totals = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
    return np.asarray((totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1))


class _Numbers:
    """The regression of a column's values that are not fixed.

    `latent` has them standardised, before they are rounded or held within their limits.
    """

    def __init__(self, values: Array, observed: Array, rng: np.random.Generator) -> None:
        self._centre, self._spread = centre_and_spread(values[observed])
        self._whole = bool((values[observed] % 1 == 0).all())
        self._limits = value_limits(values[observed])
        unrounded = values + rng.uniform(-0.5, 0.5, len(values)) if self._whole else values
        self.latent = (unrounded - self._centre) / self._spread
        self._density = ResidualDensity()
        self._scores: NormalScores | None = None

    def as_values(self, latent: Array) -> Array:
        values = np.clip(self._centre + self._spread * latent, *self._limits)
        return np.asarray(values.round() if self._whole else values)

    def draw_parameters(self, x: Array, rows: Array, rng: np.random.Generator) -> None:
        """Regress the values as they are or as normal scores, whichever has the better AIC."""
        y, training = self.latent[rows], x[rows]
        fit, self._scores = draw_linear(training, y, rng), None
        if len(rows) >= _LEAST_ROWS_FOR_SCORES:
            scores = NormalScores.of(y)
            other = draw_linear(training, scores.forward(y), rng)
            gain = len(y) / 2 * np.log((fit[2] @ fit[2] + 1e-12) / (other[2] @ other[2] + 1e-12))
            if gain + scores.log_jacobian(y) > scores.knots:
                fit, self._scores = other, scores
        coefficients, self._sigma, residuals = fit
        self._means = x @ coefficients
        self._density.update(residuals, rng)

    def proposals(
        self, rows: Array, has_current: Array, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Rows × proposals, and the logarithms of their importance weights.

        One comes from each of equally likely intervals. The current value stands for its own
        interval, which makes picking among them an exact Gibbs step (Andrieu, Doucet and
        Holenstein, 2010, Journal of the Royal Statistical Society B 72(3)).
        """
        shares = (np.arange(_PROPOSALS) + rng.random((len(rows), _PROPOSALS))) / _PROPOSALS
        logits = np.log(shares) - np.log1p(-shares)
        current = self._residuals(rows[has_current]) / _PROPOSAL_SCALE
        intervals = np.minimum(_PROPOSALS / (1 + np.exp(-current)), _PROPOSALS - 1)
        logits[has_current, intervals.astype(np.intp)] = current
        log_proposal = -np.abs(logits) - 2 * np.log1p(np.exp(-np.abs(logits)))
        residuals = logits * _PROPOSAL_SCALE
        log_weights = self._density.log_density(residuals) - log_proposal
        return self._latent(rows, residuals), log_weights + np.log(_PROPOSAL_SCALE / _PROPOSALS)

    def nearby_proposals(self, rows: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """The current value and others around a point near it, with their log densities.

        The others are exchangeable with the current one, so no weights are needed (Tjelmeland,
        2004, Using all Metropolis-Hastings proposals to estimate mean values).
        """
        widths = 10 ** rng.uniform(-2.5, -0.5, (len(rows), 1))
        steps = widths * rng.standard_normal((len(rows), _NEARBY_PROPOSALS))
        residuals = self._residuals(rows)[:, None] + steps - steps[:, :1]
        return self._latent(rows, residuals), self._density.log_density(residuals)

    def _residuals(self, rows: Array) -> Array:
        y = self._scores.forward(self.latent[rows]) if self._scores else self.latent[rows]
        return np.asarray((y - self._means[rows]) / self._sigma)

    def _latent(self, rows: Array, residuals: Array) -> Array:
        y = self._means[rows, None] + self._sigma * residuals
        return self._scores.inverse(y) if self._scores else y


def value_limits(observed: Array) -> tuple[float, float]:
    """The range of the fills. An end at which the outermost ten values crowd is taken for a bound.

    Another end lies three times the column's range farther out, but a column keeps its sign.
    """
    ordered, spread = np.sort(observed), centre_and_spread(observed)[1]
    limits = []
    for values in (ordered, ordered[::-1]):
        end, crowded = values[0], len(values) > 30 and abs(values[10] - values[0]) < 0.2 * spread
        limit = end if crowded else end + 3 * (end - values[-1])
        changes_sign = end * values[-1] >= 0 and limit * values[-1] < 0
        limits.append(end / 2 if changes_sign else limit)
    return float(limits[0]), float(limits[1])
