"""Estimating how long the units that remain will take."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from typing import Any


class TimeLeft:
    """Units of one kind, such as an imputer on a dataset, take about equally long.

    A kind that has been timed is expected to take its mean time. Any other takes its relative cost,
    at the rate of the kinds that have been timed.
    """

    def __init__(self) -> None:
        self._costs: dict[Hashable, float] = {}
        self._pending: Counter[Hashable] = Counter()
        self._planned: Counter[Hashable] = Counter()
        self._timed: dict[Hashable, tuple[int, float]] = {}
        self._further = 0.0

    def plan(
        self, kinds: Iterable[Hashable], costs: Mapping[Any, float], further: float = 0.0
    ) -> None:
        """Begin a plan, with one of `kinds` for each unit. Earlier timings are kept.

        `further` is the work that is expected after it, as a multiple of its own.
        """
        self._planned, self._further = Counter(kinds), further
        self._pending = self._planned.copy()
        self._costs |= costs

    def finish(self, kind: Hashable, seconds: float | None) -> None:
        """`seconds` is None for a unit that failed, which says nothing of the others' speed."""
        self._pending[kind] -= 1
        if seconds is not None:
            count, total = self._timed.get(kind, (0, 0.0))
            self._timed[kind] = count + 1, total + seconds

    def seconds(self, workers: int) -> float | None:
        """None until a unit has been timed."""
        if not self._timed:
            return None
        means = {kind: total / count for kind, (count, total) in self._timed.items()}
        rate = sum(means.values()) / sum(self._costs[kind] for kind in means)
        work = sum(
            (self._pending[kind] + self._further * count)
            * means.get(kind, rate * self._costs[kind])
            for kind, count in self._planned.items()
        )
        return work / max(workers if self._further else min(workers, self._pending.total()), 1)
