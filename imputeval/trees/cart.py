"""Growing one tree and routing rows through it in the same pass.

Training rows (the "bag") and the rows that only need a leaf (the "passengers": out-of-bag donors,
then queries) are partitioned in place, so that every node is a range of each array. Unless the
tree is to be kept, a node that no query reaches is never split, which saves most of a deep tree.

All tree kernels stand in this one file because numba's cache notices changes file by file.
"""

from typing import NamedTuple

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees.compile import helper, kernel, lowest_bit, random_below

# Columns of `Scratch.nodes`. CHILD is the left child (the right one follows it), or 0 in a leaf.
# CONSTANT has a bit for each of the first 63 columns known to have one value in the node.
BAG_START, BAG_END, RIDE_START, RIDE_END, CHILD, CONSTANT, COLUMN, THRESHOLD = range(8)
# Columns of `Scratch.summaries`.
RISK, PREDICTION = range(2)


class Problem(NamedTuple):
    codes: Array  # columns × rows: the training rows, then the queries
    bins: Array  # the number of bins of each column
    target: Array  # of the training rows: numbers, or class codes
    classes: int  # 0 for a numeric target
    candidates: int
    min_split: int
    min_leaf: int
    complexity: float
    bootstrap: bool
    whole: bool  # whether to grow the branches that no query reaches


class Scratch(NamedTuple):
    state: Array
    weights: Array  # how often each training row is in the bag
    bag: Array
    passengers: Array
    overflow: Array
    nodes: Array
    summaries: Array
    stack: Array
    columns: Array
    moments: Array  # weight and weighted target of the current node's rows
    histogram: Array  # the same, summed by bin
    labels: Array  # of the current node's rows, with three or more classes
    crosstab: Array  # their weights by bin and class
    occupied: Array  # one bit a bin
    first_in_bin: Array
    next_in_bin: Array
    class_counts: Array  # of the node, and of the left side of a split


@helper
def _summarise(problem: Problem, work: Scratch, rows: Array) -> tuple[float, float, float, float]:
    """Return the node's weight, target total, risk (0 if pure) and prediction."""
    weight = total = squares = 0.0
    low, high = np.inf, -np.inf
    for i in range(len(rows)):
        row_weight, value = work.weights[rows[i]], problem.target[rows[i]]
        work.moments[i, 0] = row_weight
        work.moments[i, 1] = row_weight * value
        weight += row_weight
        total += row_weight * value
        squares += row_weight * value * value
        low, high = min(low, value), max(high, value)
    if low == high:
        return weight, total, 0.0, low
    if problem.classes == 0:
        return weight, total, max(squares - total * total / weight, 1e-300), total / weight
    counts = work.class_counts[0]
    if problem.classes == 2:
        counts[0], counts[1] = weight - total, total
    else:
        for label in range(problem.classes):
            counts[label] = 0.0
        for i in range(len(rows)):
            work.labels[i] = int(problem.target[rows[i]])
            counts[work.labels[i]] += work.moments[i, 0]
    # The search starts at a random class, so that ties favour none.
    majority = label = random_below(work.state, problem.classes)
    for _ in range(problem.classes):
        label = label + 1 if label + 1 < problem.classes else 0
        if counts[label] > counts[majority]:
            majority = label
    return weight, total, weight - counts[majority], float(majority)


@helper
def _split_two_bins(
    work: Scratch, codes: Array, rows: Array, weight: float, total: float, min_leaf: int
) -> tuple[float, int]:
    """`_split_by_variance` for a binary column, which needs no histogram."""
    right = right_total = 0.0
    for i in range(len(rows)):
        side = float(codes[rows[i]])
        right += side * work.moments[i, 0]
        right_total += side * work.moments[i, 1]
    if min(right, weight - right) < min_leaf:
        return -1.0, 0
    return (right_total * weight - total * right) ** 2 / (right * (weight - right)), 0


@helper
def _split_by_variance(
    work: Scratch, codes: Array, rows: Array, weight: float, total: float, min_leaf: int
) -> tuple[float, int]:
    """The best gain and threshold in one column, or a gain of -1 if it has no allowed split.

    On a 0/1 target this is also the Gini criterion. Only occupied bins are visited and cleared.
    """
    histogram, occupied = work.histogram, work.occupied
    words = 0
    for i in range(len(rows)):
        code = np.uint64(codes[rows[i]])
        histogram[code, 0] += work.moments[i, 0]
        histogram[code, 1] += work.moments[i, 1]
        occupied[code >> np.uint64(6)] |= 1 << (int(code) & 63)
        words |= 1 << (int(code) >> 6)
    best, threshold, previous = -1.0, 0, 0
    left = left_total = 0.0
    while words:
        word = lowest_bit(words)
        words &= words - 1
        bits, occupied[word] = occupied[word], 0
        while bits:
            current = word * 64 + lowest_bit(bits)
            bits &= bits - 1
            gain = (left_total * weight - total * left) ** 2 / (left * (weight - left))
            better = (gain > best) & (min(left, weight - left) >= min_leaf)
            threshold = (previous + current) >> 1 if better else threshold
            best = gain if better else best
            left += histogram[current, 0]
            left_total += histogram[current, 1]
            histogram[current, 0] = histogram[current, 1] = 0.0
            previous = current
    return best, threshold


@helper
def _split_by_crosstab(
    problem: Problem, work: Scratch, codes: Array, rows: Array, weight: float, bins: int
) -> tuple[float, int]:
    """The best Gini gain and threshold for three or more classes, in a column with few bins."""
    in_node, on_left, classes = work.class_counts[0], work.class_counts[1], problem.classes
    for i in range(len(rows)):
        cell = np.uint64(codes[rows[i]] * classes + work.labels[i])
        work.crosstab[cell] += work.moments[i, 0]
    for label in range(classes):
        on_left[label] = 0.0
    best, threshold, previous, left = -1.0, 0, 0, 0.0
    for current in range(bins):
        moved = left_squares = right_squares = 0.0
        for label in range(classes):
            left_squares += on_left[label] ** 2
            right_squares += (in_node[label] - on_left[label]) ** 2
            cell = np.uint64(current * classes + label)
            on_left[label] += work.crosstab[cell]
            moved += work.crosstab[cell]
            work.crosstab[cell] = 0
        if moved and min(left, weight - left) >= problem.min_leaf:
            gain = left_squares / left + right_squares / (weight - left)
            if gain > best:
                best, threshold = gain, (previous + current) >> 1
        left, previous = left + moved, current if moved else previous
    return best, threshold


@helper
def _split_by_gini(
    problem: Problem, work: Scratch, codes: Array, rows: Array, weight: float
) -> tuple[float, int]:
    """The same for many bins. Chaining rows by bin keeps classes out of the cost."""
    in_node, on_left = work.class_counts[0], work.class_counts[1]
    words = 0
    for i in range(len(rows)):
        code = int(codes[rows[i]])
        work.next_in_bin[i], work.first_in_bin[code] = work.first_in_bin[code], i + 1
        work.occupied[code >> 6] |= 1 << (code & 63)
        words |= 1 << (code >> 6)
    left = left_squares = right_squares = 0.0
    for label in range(problem.classes):
        right_squares += in_node[label] ** 2
        on_left[label] = 0.0
    best, threshold, previous = -1.0, 0, 0
    while words:
        word = lowest_bit(words)
        words &= words - 1
        bits, work.occupied[word] = work.occupied[word], 0
        while bits:
            current = word * 64 + lowest_bit(bits)
            bits &= bits - 1
            gain = left_squares / left + right_squares / (weight - left)
            if gain > best and min(left, weight - left) >= problem.min_leaf:
                best, threshold = gain, (previous + current) >> 1
            link, work.first_in_bin[current] = work.first_in_bin[current], 0
            while link:
                label, moved = int(work.labels[link - 1]), work.moments[link - 1, 0]
                left_squares += moved * (2 * on_left[label] + moved)
                right_squares -= moved * (2 * (in_node[label] - on_left[label]) - moved)
                on_left[label] += moved
                left += moved
                link = work.next_in_bin[link - 1]
            previous = current
    return best, threshold


@helper
def _best_split(
    problem: Problem, work: Scratch, node: Array, rows: Array, weight: float, total: float
) -> tuple[int, int]:
    """The column and threshold to split on, or column -1.

    As in ranger, a node is a leaf when none of its candidates can split it. scikit-learn would
    try further columns, which grows much deeper trees on binary columns.
    """
    width = len(problem.bins)
    best, best_column, best_threshold = -1.0, -1, 0
    for i in range(problem.candidates):
        if problem.candidates < width:
            other = i + random_below(work.state, width - i)
            work.columns[i], work.columns[other] = work.columns[other], work.columns[i]
        column = work.columns[i]
        flag = 1 << column if column < 63 else 0
        if node[CONSTANT] & flag:
            continue
        codes, bins = problem.codes[column], problem.bins[column]
        if 2 < problem.classes <= min(len(rows) + 8, len(work.crosstab)) // bins:
            gain, threshold = _split_by_crosstab(problem, work, codes, rows, weight, bins)
        elif problem.classes > 2:
            gain, threshold = _split_by_gini(problem, work, codes, rows, weight)
        elif bins <= 2:
            gain, threshold = _split_two_bins(work, codes, rows, weight, total, problem.min_leaf)
        else:
            gain, threshold = _split_by_variance(work, codes, rows, weight, total, problem.min_leaf)
        if gain < 0:  # what cannot split this node cannot split any part of it
            node[CONSTANT] |= flag
        elif gain > best:
            best, best_column, best_threshold = gain, column, threshold
    if 0 <= best_column < 63 and problem.bins[best_column] == 2:
        node[CONSTANT] |= 1 << best_column
    return best_column, best_threshold


@helper
def _partition(rows: Array, codes: Array, threshold: int, overflow: Array) -> int:
    """Move the rows at or below the threshold to the front, in order and without branching."""
    left = right = 0
    for i in range(len(rows)):
        row = rows[i]
        rows[np.uint64(left)] = overflow[np.uint64(right)] = row
        goes_left = int(codes[row] <= threshold)
        left += goes_left
        right += 1 - goes_left
    for i in range(right):
        rows[np.uint64(left + i)] = overflow[i]
    return left


@helper
def _plant(problem: Problem, work: Scratch, with_donors: bool) -> None:
    """Draw the bag and make the root."""
    known = len(problem.target)
    for row in range(known):
        work.weights[row] = 0.0 if problem.bootstrap else 1.0
    for _ in range(known if problem.bootstrap else 0):
        work.weights[random_below(work.state, known)] += 1.0
    in_bag = riding = 0
    for row in range(known):
        work.bag[in_bag] = work.passengers[riding] = row
        in_bag += int(work.weights[row] > 0)
        riding += int((work.weights[row] == 0) & with_donors)
    for row in range(known, problem.codes.shape[1]):
        work.passengers[riding] = row
        riding += 1
    root = work.nodes[0]
    root[BAG_START] = root[RIDE_START] = root[CHILD] = root[CONSTANT] = work.stack[0] = 0
    root[BAG_END], root[RIDE_END] = in_bag, riding


@helper
def _prune(work: Scratch, count: int, leaf_cost: float) -> None:
    """Keep the subtree with the least risk plus `leaf_cost` a leaf, as rpart's cp does."""
    for index in range(count - 1, -1, -1):  # children come after their parents
        child, as_leaf = work.nodes[index, CHILD], work.summaries[index, RISK] + leaf_cost
        as_branch = work.summaries[child, RISK] + work.summaries[child + 1, RISK]
        work.summaries[index, RISK] = as_branch if child and as_branch < as_leaf else as_leaf
        if child and as_branch >= as_leaf:
            work.nodes[index, CHILD] = -1 - child
    for index in range(count):
        child = work.nodes[index, CHILD]
        if child < 0:  # a cut branch, or one below a cut: all beneath it goes
            for below in range(-1 - child, 1 - child):
                if work.nodes[below, CHILD] > 0:
                    work.nodes[below, CHILD] = -1 - work.nodes[below, CHILD]
                work.nodes[below, RIDE_END] = work.nodes[below, RIDE_START]
                work.nodes[below, BAG_END] = work.nodes[below, BAG_START]
            work.nodes[index, CHILD] = 0


@helper
def _has_query(problem: Problem, work: Scratch, node: Array) -> bool:
    """Partitions keep their order, so any query stands last among a node's passengers."""
    last = node[RIDE_END] - 1
    return bool(last >= node[RIDE_START] and work.passengers[last] >= len(problem.target))


@helper
def _grow(problem: Problem, work: Scratch, with_donors: bool) -> int:
    """Grow one tree into `work.nodes` and return the number of nodes."""
    _plant(problem, work, with_donors)
    pruning = problem.complexity > 0
    count, pending, leaf_cost = 1, 1, 0.0
    while pending:
        pending -= 1
        index = work.stack[pending]
        node = work.nodes[index]
        if not (pruning or problem.whole) and not _has_query(problem, work, node):
            continue
        rows = work.bag[node[BAG_START] : node[BAG_END]]
        weight, total, risk, prediction = _summarise(problem, work, rows)
        work.summaries[index, RISK], work.summaries[index, PREDICTION] = risk, prediction
        if index == 0:
            leaf_cost = problem.complexity * risk
        if weight < problem.min_split or risk <= leaf_cost:
            continue
        column, threshold = _best_split(problem, work, node, rows, weight, total)
        if column < 0:
            continue
        codes, riders = problem.codes[column], work.passengers[node[RIDE_START] : node[RIDE_END]]
        bag_cut = node[BAG_START] + _partition(rows, codes, threshold, work.overflow)
        ride_cut = node[RIDE_START] + _partition(riders, codes, threshold, work.overflow)
        left, right = work.nodes[count], work.nodes[count + 1]
        for entry in range(len(node)):
            left[entry] = right[entry] = node[entry]
        left[BAG_END] = right[BAG_START] = bag_cut
        left[RIDE_END] = right[RIDE_START] = ride_cut
        node[CHILD], node[COLUMN], node[THRESHOLD] = count, column, threshold
        work.stack[pending], work.stack[pending + 1] = count + 1, count
        pending += 2
        count += 2
    if pruning:
        _prune(work, count, leaf_cost)
    return count


@kernel
def grow_trees(
    problem: Problem, work: Scratch, predictions: Array, donors: Array, leaves: Array
) -> int:
    """Fill in `predictions` (trees × queries), or else `donors` and `leaves`.

    `donors[tree]` lists training rows leaf by leaf, and `leaves[query, tree]` holds the start and
    length of the query's leaf in it. Whichever is not wanted is passed with no trees.
    The last tree stays in `work`, and its number of nodes is returned.
    """
    known, with_donors, count = len(problem.target), len(donors) > 0, 0
    for tree in range(max(len(predictions), len(donors))):
        listed, count = 0, _grow(problem, work, with_donors)
        for index in range(count):
            node, start = work.nodes[index], listed
            used = node[BAG_END] - node[BAG_START] if problem.whole else 0
            if node[CHILD] or used + node[RIDE_END] - node[RIDE_START] == 0:
                continue
            riders = work.passengers[node[RIDE_START] : node[RIDE_END]]
            if not with_donors:
                for row in riders:
                    predictions[tree, row - known] = work.summaries[index, PREDICTION]
                continue
            for i in range(node[BAG_START], node[BAG_END]):
                donors[tree, listed] = work.bag[i]
                listed += 1
            for row in riders:
                if row < known:
                    donors[tree, listed] = row
                    listed += 1
            for row in riders:  # below a pruned branch, queries no longer stand last
                if row >= known:
                    leaves[row - known, tree, 0] = start
                    leaves[row - known, tree, 1] = listed - start
    return count
