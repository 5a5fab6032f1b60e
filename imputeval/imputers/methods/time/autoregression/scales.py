"""The scale on which a column is modelled: a power of its values, in units of a typical change."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import centre_and_spread
from imputeval.tables.rows.timeline import Timeline

# A root or a logarithm must raise the log-likelihood by this much: 99.9% of chi-square, halved.
_LEAST_GAIN = 5.4


@dataclass(frozen=True)
class Scale:
    """`power` is 1, 0.5, or 0 for the logarithm. `centre` and `unit` apply after it."""

    power: float
    centre: float
    unit: float

    @classmethod
    def of(cls, values: Array, timeline: Timeline) -> "Scale":
        """Choose the power under which a first-order autoregression is likeliest (Box and Cox)."""
        observed = ~np.isnan(values)
        values, follows = values[observed], np.diff(timeline.groups[observed]) == 0
        if follows.sum() < 3:
            return cls(1.0, *centre_and_spread(values))
        powers = [1.0, 0.5, 0.0] if values.min() > 0 else [1.0, 0.5] if values.min() == 0 else [1.0]
        # Zeros count as half the least positive value, as the root is infinitely steep at zero.
        logs = np.log(np.maximum(values, values[values > 0].min(initial=np.inf) / 2))[1:][follows]
        candidates = []
        for power in powers:
            powered = _raised(values, power)
            centre, spread = centre_and_spread(powered)
            unit = spread * _residual_spread((powered - centre) / spread, follows)
            likelihood = -len(logs) * np.log(unit)
            if power < 1:
                likelihood += (np.log(power or 1) + (power - 1) * logs).sum() - _LEAST_GAIN
            candidates.append((likelihood, cls(power, centre, unit)))
        return max(candidates, key=lambda candidate: candidate[0])[1]

    def forward(self, values: Array) -> Array:
        if self.power < 1:  # new rows may have values for which the power is not defined
            least = 0.0 if self.power else np.fmin.reduce(values[values > 0], initial=np.inf)
            values = np.maximum(values, least if np.isfinite(least) else np.exp(self.centre))
        return (_raised(values, self.power) - self.centre) / self.unit

    def back(self, scaled: Array) -> Array:
        powered = self.centre + self.unit * scaled
        if self.power == 1:
            return powered
        return np.asarray(np.square(powered.clip(0)) if self.power else np.exp(powered))


def _raised(values: Array, power: float) -> Array:
    return np.asarray(values**power if power else np.log(values))


def _residual_spread(values: Array, follows: Array) -> float:
    """The standard deviation of standardised values, given the value before."""
    previous, current = (side[follows] - side[follows].mean() for side in (values[:-1], values[1:]))
    slope = previous @ current / max(previous @ previous, 1e-12)
    return max(float(np.std(current - slope * previous)), 1e-5)
