"""The predictors that are known at every step: trend, visits, seasons, and other columns."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.time.autoregression.grid import Step
from imputeval.tables.rows.timeline import Timeline

_PER_DAY = {"days": 1, "hours": 24, "minutes": 24 * 60, "seconds": 24 * 3600}
_CALENDAR_DAYS = (1, 7, 365.25)
# If the time is a plain number, the seasons of quarters, days, months, hours and weeks are tried.
_USUAL_STEPS = (4, 7, 12, 24, 48, 52, 96, 168, 365.25)
_HARMONICS = 6
# A time gets an effect of its own if there are at most this many, with this many rows at each.
_MOST_VISITS, _ROWS_A_VISIT = 100, 5


class Prior(IntEnum):
    """The kinds of coefficient. All but the first two are shrunk as far as the data suggest."""

    FLAT = 0
    OWN_LAG = 1
    FAR_LAG = 2
    OTHER_LAG = 3
    SAME_STEP = 4
    VISIT = 5
    COLUMN = 6


def seasons(timeline: Timeline, step: Step, unit: str | None) -> list[float]:
    """The periods, in the time's units, that last over two steps and that a group sees twice."""
    if unit in _PER_DAY:
        periods = [days * _PER_DAY[unit] for days in _CALENDAR_DAYS]
    else:
        periods = [steps * step.length for steps in _USUAL_STEPS] if step.even else []
    span = (timeline.times[timeline.is_last] - timeline.times[timeline.is_first]).max()
    return [period for period in periods if 2.5 * step.length < period <= span / 2]


def harmonics(periods: list[float], step: Step) -> Array:
    """The frequencies of the seasons' first harmonics, as far as the steps can show them."""
    cycles_a_step = np.outer(step.length / np.array(periods), np.arange(1, _HARMONICS + 1)).ravel()
    distinct = cycles_a_step[np.unique(cycles_a_step.round(12), return_index=True)[1]]
    return np.asarray(distinct[distinct < 0.52] / step.length)


def waves(times: Array, frequencies: Array) -> Array:
    """A cosine and a sine for each frequency, side by side."""
    angles = 2 * np.pi * np.outer(times, frequencies)
    return np.dstack([np.cos(angles), np.sin(angles)]).reshape(len(times), -1)


@dataclass(frozen=True)
class Terms:
    """An intercept, a trend, an effect for each of the `visits`, and the known columns.

    A column that changes also enters by its previous value, and a column of the group by its
    product with the trend.
    """

    middle: float
    spread: float
    visits: Array
    of_group: Array

    @classmethod
    def of(cls, timeline: Timeline, known: Array, row_times: Array) -> "Terms":
        visits = np.unique(row_times)
        shared = len(visits) <= min(_MOST_VISITS, len(row_times) / _ROWS_A_VISIT)
        of_group = (np.diff(known, axis=0)[~timeline.is_first[1:]] == 0).all(axis=0)
        spread = float(row_times.std()) or 1.0
        return cls(float(row_times.mean()), spread, visits if shared else visits[:0], of_group)

    @property
    def priors(self) -> Array:
        counts = [2, len(self.visits), 2 * len(self.of_group)]
        return np.repeat([Prior.FLAT, Prior.VISIT, Prior.COLUMN], counts)

    def values(self, timeline: Timeline, known: Array) -> Array:
        trend = (timeline.times[:, None] - self.middle) / self.spread
        previous = known[np.arange(len(known)) - ~timeline.is_first]
        second = np.where(self.of_group, known * trend, previous)
        at_visit = timeline.times[:, None] == self.visits
        return np.hstack([np.ones_like(trend), trend, at_visit, known, second])
