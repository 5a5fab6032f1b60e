"""Trees that split on several moments of a response, where those of cart.py use only its mean.

In each node, a feature's range is cut into equal bins. The moments are summed by bin, and running
totals of those sums give the gain of every split.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees.compile import helper, kernel, random_below
from imputeval.trees.fitted import FittedTrees

# Few bins are enough, as every node bins its own range afresh.
_BINS = 32
# The range spans a fractional number of bins. Otherwise evenly spaced values would lie on edges,
# where rounding, and so the column's unit, would decide their bin.
_SPAN = _BINS - 0.61803
# The moments that a tree of lines takes, for a trend t and a response y.
ONE, T, TT, Y, TY, YY = range(6)


class Sample(NamedTuple):
    """What one tree is grown from."""

    moments: Array  # rows × moments; the first is 1
    splitting_rows: Array  # the rows that choose the splits
    donors: Array  # the rows that the leaves list; every leaf gets one or more


class SplitRules(NamedTuple):
    """When a node is split.

    With `lines`, each child gets its own regression line and variance, and twice the log-likelihood
    must rise by `penalty`. Otherwise the moments' between-children sum of squares must exceed it.
    """

    lines: bool
    min_split: int
    min_leaf: int
    penalty: float
    candidates: int = 0  # how many features, picked at random, a split tries; 0 means all


class _Scratch(NamedTuple):
    state: Array
    spans: Array  # each node's range of the learners and of the donors
    sums: Array  # the moments of each bin, then of the node, then of the left side of a split
    values: Array  # one feature in the node's rows
    features: Array


def chance_gain(features: int) -> float:
    """A gain, in units of the noise's variance, that a split of pure noise seldom reaches."""
    return float(7 + 2 * np.log(features))


def line_moments(trend: Array, response: Array) -> Array:
    moments = np.empty((6, len(trend)))
    moments[ONE], moments[T], moments[Y] = 1.0, trend, response
    moments[TT], moments[TY], moments[YY] = trend * trend, trend * response, response * response
    return moments.T


def grow(x: Array, samples: Iterable[Sample], rules: SplitRules, seed: int = 0) -> FittedTrees:
    """A tree for each sample, on features × rows. The result takes rows × these features."""
    x, roots, start = np.ascontiguousarray(x), [0], 0
    links, numbers, donor_rows, state = [], [], [], np.array([seed], np.uint64)
    for moments, splitting_rows, donors in samples:
        most = 2 * (len(splitting_rows) // rules.min_leaf) + 1
        link, number = np.empty((most, 2), np.int32), np.zeros(most)
        own = Sample(
            np.ascontiguousarray(moments), *(r.astype(np.uint32) for r in (splitting_rows, donors))
        )
        spans, sums = np.empty((most, 4), np.int64), np.empty((_BINS + 2, moments.shape[1]))
        work = _Scratch(state, spans, sums, np.empty(len(splitting_rows)), np.arange(len(x)))
        count = _grow(x, own, rules, work, link, number)
        link[:count, 1] += np.where(link[:count, 0] < 0, start, roots[-1])
        links.append(link[:count])
        numbers.append(number[:count])
        donor_rows.append(own.donors)
        roots.append(roots[-1] + count)
        start += len(donors)
    parts = np.vstack(links), np.concatenate(numbers), np.concatenate(donor_rows).astype(np.int32)
    return FittedTrees(np.array(roots[:-1]), *parts, {}, 0)


@helper
def _line(n: float, t: float, tt: float, y: float, ty: float, yy: float) -> tuple[float, float]:
    """The slope of the least-squares line, and the variance around it."""
    covariance = ty - t * y / n
    slope = covariance / (tt - t * t / n + 1e-6 * n)
    return slope, max(yy - y * y / n - slope * covariance, 0.0) / n


@helper
def _variance_and_kurtosis(moments: Array, rows: Array, total: Array) -> tuple[float, float]:
    """The variance around a node's line, and half the excess kurtosis there."""
    slope, variance = _line(total[ONE], total[T], total[TT], total[Y], total[TY], total[YY])
    intercept, fourth = (total[Y] - slope * total[T]) / total[ONE], 0.0
    for row in rows:
        fourth += (moments[row, Y] - intercept - slope * moments[row, T]) ** 4
    return variance, max((fourth / (len(rows) * variance**2) - 3) / 2, 0.25)


@helper
def _gain_of_lines(left: Array, total: Array, variance: float, excess: float) -> float:
    """Twice the rise in log-likelihood from giving each child its own line and variance.

    Under heavy tails, variances differ by chance. Adding a term to each, in proportion to the
    excess kurtosis, damps such gains.
    """
    n, floor = total[ONE] - left[ONE], excess * variance
    on_left = _line(left[ONE], left[T], left[TT], left[Y], left[TY], left[YY])[1]
    t, tt, y = total[T] - left[T], total[TT] - left[TT], total[Y] - left[Y]
    on_right = _line(n, t, tt, y, total[TY] - left[TY], total[YY] - left[YY])[1]
    gain = left[ONE] * np.log((variance + floor) / (on_left + floor))
    return float((gain + n * np.log((variance + floor) / (on_right + floor))) * (1 + excess))


@helper
def _gain_of_means(left: Array, total: Array) -> float:
    squares, share = 0.0, left[0] / total[0]
    for moment in range(1, len(total)):
        squares += (left[moment] - share * total[moment]) ** 2
    return float(squares / (left[0] * (1 - share)))


@helper
def _best_split(
    x: Array, moments: Array, rows: Array, rules: SplitRules, work: _Scratch
) -> tuple[int, float]:
    """The feature and threshold to split on, or feature -1."""
    sums, values, features = work.sums, work.values, work.features
    total, left, width = sums[_BINS], sums[_BINS + 1], moments.shape[1]
    for moment in range(width):
        total[moment] = 0.0
    for row in rows:
        for moment in range(width):
            total[moment] += moments[row, moment]
    variance, excess = _variance_and_kurtosis(moments, rows, total) if rules.lines else (1.0, 0.0)
    best, best_feature, best_threshold = rules.penalty, -1, 0.0
    tries = rules.candidates if 0 < rules.candidates < len(x) else len(x)
    for attempt in range(tries if variance > 1e-9 else 0):
        if tries < len(x):
            other = attempt + random_below(work.state, len(x) - attempt)
            features[attempt], features[other] = features[other], features[attempt]
        feature, low, high = features[attempt], np.inf, -np.inf
        for i in range(len(rows)):
            values[i] = x[feature, rows[i]]
            low, high = min(low, values[i]), max(high, values[i])
        if high - low < 1e-9:
            continue
        scale = _SPAN / (high - low)
        for place in range(_BINS):
            for moment in range(width):
                sums[place, moment] = left[moment] = 0.0
        for i in range(len(rows)):
            into, row = np.uint64((values[i] - low) * scale), rows[i]
            if rules.lines:  # a loop of known length is unrolled, and twice as fast
                for moment in range(YY + 1):
                    sums[into, moment] += moments[row, moment]
            else:
                for moment in range(width):
                    sums[into, moment] += moments[row, moment]
        previous = 0
        for place in range(_BINS):
            if sums[place, 0] == 0:
                continue
            if min(left[0], total[0] - left[0]) >= rules.min_leaf:
                if rules.lines:
                    gain = _gain_of_lines(left, total, variance, excess)
                else:
                    gain = _gain_of_means(left, total)
                if gain > best * (1 + 1e-7):  # rounding must not decide between equal splits
                    best, best_feature = gain, feature
                    best_threshold = low + (previous + 1 + place) / 2 / scale
            for moment in range(width):
                left[moment] += sums[place, moment]
            previous = place
    return best_feature, best_threshold


@helper
def _partition(rows: Array, values: Array, threshold: float) -> int:
    left = 0
    for i in range(len(rows)):
        row = rows[i]
        rows[i], rows[left] = rows[left], row
        left += int(values[row] <= threshold)
    return left


@kernel
def _grow(
    x: Array, sample: Sample, rules: SplitRules, work: _Scratch, links: Array, numbers: Array
) -> int:
    """Fill in `links` and `numbers` as `FittedTrees` has them, and return the number of nodes."""
    spans = work.spans
    spans[0, 0], spans[0, 1] = 0, len(sample.splitting_rows)
    spans[0, 2], spans[0, 3] = 0, len(sample.donors)
    node, count = -1, 1
    while (node := node + 1) < count:
        start, end, first, last = spans[node, 0], spans[node, 1], spans[node, 2], spans[node, 3]
        links[node, 0], links[node, 1] = first - last, first
        if end - start < rules.min_split:
            continue
        rows = sample.splitting_rows[start:end]
        feature, threshold = _best_split(x, sample.moments, rows, rules, work)
        if feature < 0:
            continue
        middle = first + _partition(sample.donors[first:last], x[feature], threshold)
        if first < middle < last:
            cut = start + _partition(rows, x[feature], threshold)
            links[node, 0], links[node, 1], numbers[node] = feature, count, threshold
            left, right = spans[count], spans[count + 1]
            left[0], left[1], left[2], left[3] = start, cut, first, middle
            right[0], right[1], right[2], right[3] = cut, end, middle, last
            count += 2
    return count
