"""Growing a classification or regression tree (Breiman et al., 1984) on binned predictors.

1. Draw the "bag": the training rows, or a bootstrap sample of them.
2. Split each node at the threshold that most reduces the squared error or the Gini impurity.
3. Send the "others" down the same splits. These rows only need a leaf: out-of-bag donors first,
   then the "queries", which are the rows to be filled.
4. Prune, if `complexity` is positive.

Both lists of rows are partitioned in place, so every node is a range of each. Unless the tree is
to be kept, a node that no query reaches is not split, which saves most of a deep tree.

These kernels call one another, and stand in one file because numba's cache notices changes only
file by file.
"""

from typing import Any, NamedTuple

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees.compile import helper, kernel, lowest_bit, random_below

# Columns of `Scratch.nodes`. CHILD is the left child (the right one follows it), or 0 in a leaf.
# CONSTANT has a bit for each of the first 63 columns known to have one value in the node.
BAG_START, BAG_END, OTHERS_START, OTHERS_END, CHILD, CONSTANT, COLUMN, THRESHOLD = range(8)
# Columns of `Scratch.summaries`. RISK is the squared error, or the weight of misclassified rows.
RISK, PREDICTION = range(2)
# With numpy's types, a shift into the sign bit and a division by zero also work uncompiled.
_ZERO: Any = np.float64(0)
_ONE: Any = np.int64(1)


class TreeInputs(NamedTuple):
    codes: Array  # columns × rows: the training rows, then the queries
    bins: Array  # the number of bins of each column
    target: Array  # of the training rows: numbers, or class codes
    classes: int  # 0 for a numeric target
    candidates: int  # this and the next four are as in `Forest`
    min_split: int
    min_leaf: int
    complexity: float
    bootstrap: bool
    whole: bool  # whether to grow the branches that no query reaches


class Scratch(NamedTuple):
    """Working memory, which the caller allocates because kernels cannot."""

    state: Array  # of the random number generator
    weights: Array  # how often each training row is in the bag
    bag: Array
    others: Array
    overflow: Array  # the right side of a partition, until it is copied back
    nodes: Array
    summaries: Array
    stack: Array  # the nodes still to be split
    columns: Array  # shuffled, to pick each split's candidates
    moments: Array  # weight and weighted target of the current node's rows
    histogram: Array  # the same, summed by bin
    labels: Array  # of the current node's rows, with three or more classes
    crosstab: Array  # their weights by bin and class
    occupied: Array  # one bit a bin
    first_in_bin: Array  # with `next_in_bin`, a linked list of each bin's rows
    next_in_bin: Array
    class_counts: Array  # of the node, and of the left side of a split


@helper
def _summarise(inputs: TreeInputs, work: Scratch, rows: Array) -> tuple[float, float, float, float]:
    """Return the node's weight, target total, risk (0 if pure) and prediction."""
    weight = total = squares = 0.0
    low, high = np.inf, -np.inf
    for i in range(len(rows)):
        row_weight, value = work.weights[rows[i]], inputs.target[rows[i]]
        work.moments[i, 0] = row_weight
        work.moments[i, 1] = row_weight * value
        weight += row_weight
        total += row_weight * value
        squares += row_weight * value * value
        low, high = min(low, value), max(high, value)
    if low == high:
        return weight, total, 0.0, low
    if inputs.classes == 0:
        return weight, total, max(squares - total * total / weight, 1e-300), total / weight
    counts = work.class_counts[0]
    if inputs.classes == 2:
        counts[0], counts[1] = weight - total, total
    else:
        for label in range(inputs.classes):
            counts[label] = 0.0
        for i in range(len(rows)):
            work.labels[i] = int(inputs.target[rows[i]])
            counts[work.labels[i]] += work.moments[i, 0]
    # The search starts at a random class, so that ties favour none.
    majority = label = random_below(work.state, inputs.classes)
    for _ in range(inputs.classes):
        label = label + 1 if label + 1 < inputs.classes else 0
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
        occupied[code >> np.uint64(6)] |= _ONE << (int(code) & 63)
        words |= 1 << (int(code) >> 6)
    best, threshold, previous = -1.0, 0, 0
    left = left_total = _ZERO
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
    inputs: TreeInputs, work: Scratch, codes: Array, rows: Array, weight: float, bins: int
) -> tuple[float, int]:
    """The best Gini gain and threshold for three or more classes, in a column with few bins."""
    in_node, on_left, classes = work.class_counts[0], work.class_counts[1], inputs.classes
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
        if moved and min(left, weight - left) >= inputs.min_leaf:
            gain = left_squares / left + right_squares / (weight - left)
            if gain > best:
                best, threshold = gain, (previous + current) >> 1
        left, previous = left + moved, current if moved else previous
    return best, threshold


@helper
def _split_by_gini(
    inputs: TreeInputs, work: Scratch, codes: Array, rows: Array, weight: float
) -> tuple[float, int]:
    """The same for many bins. It visits rows bin by bin, so more classes cost no more time."""
    in_node, on_left = work.class_counts[0], work.class_counts[1]
    words = 0
    for i in range(len(rows)):
        code = int(codes[rows[i]])
        work.next_in_bin[i], work.first_in_bin[code] = work.first_in_bin[code], i + 1
        work.occupied[code >> 6] |= _ONE << (code & 63)
        words |= 1 << (code >> 6)
    left = left_squares = right_squares = _ZERO
    for label in range(inputs.classes):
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
            if gain > best and min(left, weight - left) >= inputs.min_leaf:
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
    inputs: TreeInputs, work: Scratch, node: Array, rows: Array, weight: float, total: float
) -> tuple[int, int]:
    """The column and threshold to split on, or column -1.

    As in ranger, a node is a leaf when none of its candidates can split it. scikit-learn would
    try further columns, which grows much deeper trees on binary columns.
    """
    width = len(inputs.bins)
    best, best_column, best_threshold = -1.0, -1, 0
    for i in range(inputs.candidates):
        if inputs.candidates < width:
            other = i + random_below(work.state, width - i)
            work.columns[i], work.columns[other] = work.columns[other], work.columns[i]
        column = work.columns[i]
        flag = 1 << column if column < 63 else 0
        if node[CONSTANT] & flag:
            continue
        codes, bins = inputs.codes[column], inputs.bins[column]
        if 2 < inputs.classes <= min(len(rows) + 8, len(work.crosstab)) // bins:
            gain, threshold = _split_by_crosstab(inputs, work, codes, rows, weight, bins)
        elif inputs.classes > 2:
            gain, threshold = _split_by_gini(inputs, work, codes, rows, weight)
        elif bins <= 2:
            gain, threshold = _split_two_bins(work, codes, rows, weight, total, inputs.min_leaf)
        else:
            gain, threshold = _split_by_variance(work, codes, rows, weight, total, inputs.min_leaf)
        if gain < 0:  # what cannot split this node cannot split any part of it
            node[CONSTANT] |= flag
        elif gain > best:
            best, best_column, best_threshold = gain, column, threshold
    if 0 <= best_column < 63 and inputs.bins[best_column] == 2:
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
def _make_root(inputs: TreeInputs, work: Scratch, with_donors: bool) -> None:
    """Draw the bag and make the root."""
    known = len(inputs.target)
    for row in range(known):
        work.weights[row] = 0.0 if inputs.bootstrap else 1.0
    for _ in range(known if inputs.bootstrap else 0):
        work.weights[random_below(work.state, known)] += 1.0
    n_in_bag = n_others = 0
    for row in range(known):
        work.bag[n_in_bag] = work.others[n_others] = row
        n_in_bag += int(work.weights[row] > 0)
        n_others += int((work.weights[row] == 0) & with_donors)
    for row in range(known, inputs.codes.shape[1]):
        work.others[n_others] = row
        n_others += 1
    root = work.nodes[0]
    root[BAG_START] = root[OTHERS_START] = root[CHILD] = root[CONSTANT] = work.stack[0] = 0
    root[BAG_END], root[OTHERS_END] = n_in_bag, n_others


@helper
def _prune(work: Scratch, count: int, leaf_cost: float) -> None:
    """Keep the subtree with the least risk plus `leaf_cost` a leaf, as rpart's cp does."""
    for index in range(count - 1, -1, -1):  # children come after their parents
        child, as_leaf = work.nodes[index, CHILD], work.summaries[index, RISK] + leaf_cost
        as_branch = work.summaries[child, RISK] + work.summaries[child + 1, RISK]
        work.summaries[index, RISK] = as_branch if child and as_branch < as_leaf else as_leaf
        if child and as_branch >= as_leaf:
            work.nodes[index, CHILD] = -1 - child  # marks the branch as cut
    for index in range(count):
        child = work.nodes[index, CHILD]
        if child < 0:  # cut, or below a cut: empty its children and mark them too
            for below in range(-1 - child, 1 - child):
                if work.nodes[below, CHILD] > 0:
                    work.nodes[below, CHILD] = -1 - work.nodes[below, CHILD]
                work.nodes[below, OTHERS_END] = work.nodes[below, OTHERS_START]
                work.nodes[below, BAG_END] = work.nodes[below, BAG_START]
            work.nodes[index, CHILD] = 0


@helper
def _has_query(inputs: TreeInputs, work: Scratch, node: Array) -> bool:
    """Partitions keep their order, so any query stands last among a node's other rows."""
    last = node[OTHERS_END] - 1
    return bool(last >= node[OTHERS_START] and work.others[last] >= len(inputs.target))


@helper
def _grow(inputs: TreeInputs, work: Scratch, with_donors: bool) -> int:
    """Grow one tree into `work.nodes` and return the number of nodes."""
    _make_root(inputs, work, with_donors)
    pruning = inputs.complexity > 0
    count, pending, leaf_cost = 1, 1, 0.0
    while pending:
        pending -= 1
        index = work.stack[pending]
        node = work.nodes[index]
        if not (pruning or inputs.whole) and not _has_query(inputs, work, node):
            continue
        rows = work.bag[node[BAG_START] : node[BAG_END]]
        weight, total, risk, prediction = _summarise(inputs, work, rows)
        work.summaries[index, RISK], work.summaries[index, PREDICTION] = risk, prediction
        if index == 0:
            leaf_cost = inputs.complexity * risk
        if weight < inputs.min_split or risk <= leaf_cost:
            continue
        column, threshold = _best_split(inputs, work, node, rows, weight, total)
        if column < 0:
            continue
        codes, routed = inputs.codes[column], work.others[node[OTHERS_START] : node[OTHERS_END]]
        bag_cut = node[BAG_START] + _partition(rows, codes, threshold, work.overflow)
        others_cut = node[OTHERS_START] + _partition(routed, codes, threshold, work.overflow)
        left, right = work.nodes[count], work.nodes[count + 1]
        for entry in range(len(node)):
            left[entry] = right[entry] = node[entry]
        left[BAG_END] = right[BAG_START] = bag_cut
        left[OTHERS_END] = right[OTHERS_START] = others_cut
        node[CHILD], node[COLUMN], node[THRESHOLD] = count, column, threshold
        work.stack[pending], work.stack[pending + 1] = count + 1, count
        pending += 2
        count += 2
    if pruning:
        _prune(work, count, leaf_cost)
    return count


@kernel
def grow_trees(
    inputs: TreeInputs, work: Scratch, predictions: Array, donors: Array, leaves: Array
) -> int:
    """Fill in `predictions` (trees × queries), or else `donors` and `leaves`.

    `donors[tree]` lists training rows leaf by leaf, and `leaves[query, tree]` holds the start and
    length of the query's leaf in it. Whichever is not wanted is passed with no trees.
    The last tree stays in `work`, and its number of nodes is returned.
    """
    known, with_donors, count = len(inputs.target), len(donors) > 0, 0
    for tree in range(max(len(predictions), len(donors))):
        n_donors, count = 0, _grow(inputs, work, with_donors)
        for index in range(count):
            node, start = work.nodes[index], n_donors
            used = node[BAG_END] - node[BAG_START] if inputs.whole else 0
            if node[CHILD] or used + node[OTHERS_END] - node[OTHERS_START] == 0:
                continue
            routed = work.others[node[OTHERS_START] : node[OTHERS_END]]
            if not with_donors:
                for row in routed:
                    predictions[tree, row - known] = work.summaries[index, PREDICTION]
                continue
            for i in range(node[BAG_START], node[BAG_END]):
                donors[tree, n_donors] = work.bag[i]
                n_donors += 1
            for row in routed:
                if row < known:
                    donors[tree, n_donors] = row
                    n_donors += 1
            for row in routed:  # below a pruned branch, queries no longer stand last
                if row >= known:
                    leaves[row - known, tree, 0] = start
                    leaves[row - known, tree, 1] = n_donors - start
    return count
