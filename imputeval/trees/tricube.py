"""Picking donors with tricube weights, at a cost that does not grow with their number."""

from imputeval.core.protocols import Array
from imputeval.trees.compile import helper, kernel, random_below

# `random_below` gives whole numbers, so probabilities are compared on a grid this fine.
_FINE = 2**30


@helper
def _count_below(keys: Array, value: float) -> int:
    low, size = 0, len(keys)
    while size > 1:
        half = size >> 1
        low += half if keys[low + half - 1] < value else 0
        size -= half
    return low + int(keys[low] < value)


@helper
def _weight(distance: float, radius: float) -> float:
    return max(1 - (distance / radius) ** 3, 0.0) ** 3


@kernel
def pick(
    keys: Array, sums: Array, bandwidth: float, targets: Array, states: Array, places: Array
) -> None:
    """For each target, a place among the sorted `keys`, whose running totals are `sums`.

    Rejection sampling: a donor within the radius is proposed, and accepted by its weight relative
    to the nearest one's. If there is none, the nearest is taken, or any that ties with it.
    """
    for gap in range(len(targets)):
        target, state = targets[gap], states[gap]
        below = _count_below(keys, target)
        total = (2 * below - len(keys)) * target + sums[-1] - 2 * sums[below]
        radius = bandwidth * total / len(keys)
        nearest = min(
            abs(target - keys[max(below - 1, 0)]), abs(keys[min(below, len(keys) - 1)] - target)
        )
        weighted = radius > nearest + 1e-8
        radius = radius if weighted else nearest + 1e-8
        first = _count_below(keys, target - radius)
        count, most = _count_below(keys, target + radius) - first, _weight(nearest, radius)
        while True:
            places[gap] = first + random_below(state, count)
            weight = _weight(abs(keys[places[gap]] - target), radius)
            if not weighted or random_below(state, _FINE) <= _FINE * weight / most:
                break
