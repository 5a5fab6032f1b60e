"""Cox's model as an outcome model, with Breslow's estimate of the baseline hazard."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.compatible.outcomes import MAX_LOG_RATE
from imputeval.imputers.methods.compatible.regression import draw_normal, posterior_mode


class RiskSets:
    """The distinct event times, by stratum. A row is at risk at those from `first` up to `last`."""

    def __init__(self, entry: Array, time: Array, event: Array, strata: Array) -> None:
        ranks = np.unique(np.r_[entry, time], return_inverse=True)[1].reshape(2, -1)
        enters, leaves = ranks + strata * ranks.size
        times, self.events = np.unique(leaves[event == 1], return_counts=True)
        self.first, self.last = (times.searchsorted(keys, "right") for keys in (enters, leaves))

    def totals(self, values: Array, rows: Array) -> Array:
        """For each event time, the sum of the rows' values over those at risk."""
        size = len(self.events) + 1
        changes = np.bincount(self.last[rows], values, size)
        changes -= np.bincount(self.first[rows], values, size)
        return np.asarray(changes[:0:-1].cumsum()[::-1])

    def accumulated(self, hazards: Array) -> Array:
        """For every row, the sum of the hazards at the times when it is at risk."""
        sums = np.r_[0.0, hazards.cumsum()]
        return np.asarray(sums[self.last] - sums[self.first])


class Cox:
    """`prior` has the coefficients' precisions. The partial likelihood ignores the intercept."""

    def __init__(self, event: Array, risk_sets: RiskSets, prior: Array) -> None:
        self._event, self._risk_sets = event, risk_sets
        self._prior, self._mode = prior[1:], np.zeros(len(prior) - 1)

    def draw_parameters(
        self, x: Array, offset: Array, rows: Array, rng: np.random.Generator
    ) -> Array:
        x, event, sets = x[:, 1:], self._event[rows], self._risk_sets
        counts = np.bincount(sets.last[rows], event, len(sets.events) + 1)[1:]

        def at_risk(coefficients: Array) -> tuple[Array, Array, Array]:
            logs = np.clip(x @ coefficients + offset, -MAX_LOG_RATE, MAX_LOG_RATE)
            rates = np.exp(logs)
            return logs, rates, np.maximum(sets.totals(rates, rows), rates.min())

        def derivatives(coefficients: Array) -> tuple[float, Array, Array]:
            logs, rates, totals = at_risk(coefficients)
            expected = rates * sets.accumulated(counts / totals)[rows]
            sums = [sets.totals(rates * feature, rows) for feature in x.T]
            means = np.reshape(sums, (len(sums), len(totals))) / totals
            information = (x.T * expected) @ x - (means * counts) @ means.T
            return event @ logs - counts @ np.log(totals), (event - expected) @ x, information

        self._mode, precision = posterior_mode(derivatives, self._mode, self._prior)
        coefficients = draw_normal(self._mode, precision, rng)
        self._baseline = sets.accumulated(counts / at_risk(coefficients)[2])
        return np.append(0.0, coefficients)[:, None]

    def log_likelihood(self, predicted: Array, rows: Array) -> Array:
        logs = np.minimum(predicted[..., 0], MAX_LOG_RATE)
        return np.asarray(
            self._event[rows, None] * logs - self._baseline[rows, None] * np.exp(logs)
        )
