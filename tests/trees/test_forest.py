import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputeval.tables.matrix import Matrix
from imputeval.trees.bins import MAX_BINS, Bins
from imputeval.trees.forest import Forest, vote
from tests.support import rng


def impurity(y, classes):
    if classes:
        return len(y) - np.square(np.bincount(y.astype(int))).sum() / len(y)
    return np.square(y - y.mean()).sum()


def slow_leaves(x, y, rows, classes, min_split, min_leaf, leaf_cost=0.0):
    """Exhaustive CART, pruned from the bottom: the leaves, their cost, and whether splits tied."""
    risk = len(rows) - np.bincount(y[rows].astype(int)).max() if classes else impurity(y[rows], 0)
    splits = {}
    for column in x:
        for threshold in np.unique(column[rows])[:-1]:
            sides = rows[column[rows] <= threshold], rows[column[rows] > threshold]
            if min(map(len, sides)) >= min_leaf:
                key = frozenset(map(frozenset, sides))
                splits[key] = (sum(impurity(y[side], classes) for side in sides), sides)
    if len(rows) < min_split or np.ptp(y[rows]) == 0 or not splits:
        return [rows], risk + leaf_cost, False
    best, *others = sorted(splits.values(), key=lambda split: split[0])
    tied = bool(others) and others[0][0] - best[0] < 1e-9
    parts = [slow_leaves(x, y, side, classes, min_split, min_leaf, leaf_cost) for side in best[1]]
    cost, tied = sum(part[1] for part in parts), tied or any(part[2] for part in parts)
    if leaf_cost and cost >= risk + leaf_cost:
        return [rows], risk + leaf_cost, tied
    return parts[0][0] + parts[1][0], cost, tied


@pytest.mark.slow
@pytest.mark.parametrize("classes", [0, 2, 4])
@pytest.mark.parametrize("complexity", [0.0, 0.031])
def test_leaves_are_those_of_an_exhaustive_search(classes, complexity):
    compared = 0
    for seed in range(25):
        r, bins = rng(seed), np.array([2, 7, 200])
        x = r.integers(bins[:, None], size=(3, 70)).astype(np.uint16)
        y = x[0] + x[1] / 4 + x[2] / 100 + r.normal(0, 0.6, 70)
        y = np.digitize(y, np.quantile(y, np.arange(1, classes) / classes)) * 1.0 if classes else y
        root = len(y) - np.bincount(y.astype(int)).max() if classes else impurity(y, 0)
        leaves, _, tied = slow_leaves(x, y, np.arange(70), classes, 20, 4, complexity * root)
        if tied:  # either of two equal splits is right
            continue
        forest = Forest(
            trees=1,
            classes=classes,
            min_split=20,
            min_leaf=4,
            complexity=complexity,
            bootstrap=False,
        )
        donors = forest.donors(np.hstack([x, x]), bins, y, np.zeros((1500, 1), np.int64), r)
        assert {frozenset(row) for row in donors} == {frozenset(leaf) for leaf in leaves}
        compared += 1
    assert compared >= 8


def test_a_node_is_a_leaf_when_its_candidates_cannot_split_it():
    x = np.array([[0] * 40, [0, 1] * 20], np.uint16)
    forest = Forest(trees=2000, candidates=1, bootstrap=False)
    predictions = forest.predictions(np.hstack([x, x[:, 1:2]]), np.array([2, 2]), x[1] * 1.0, rng())
    # ranger's rule: half of the trees draw the constant column and stop at the root.
    assert set(predictions.ravel()) == {0.5, 1.0}
    assert predictions.mean() == pytest.approx(0.75, abs=0.03)


def test_rows_out_of_the_bag_are_donors_too():
    x, subsets = np.zeros((1, 31), np.uint16), np.zeros((2000, 1), np.int64)
    donors = Forest(trees=1).donors(x, np.array([2]), np.arange(30.0), subsets, rng())
    assert set(donors.ravel()) == set(range(30))


@given(st.integers(0, 1000))
def test_the_vote_goes_to_a_heaviest_class(seed):
    labels, weights = rng(seed).integers(4, size=(9, 12)), rng(seed).random((3, 9))
    tallies = [[np.bincount(query, w, 4).argmax() for w in weights] for query in labels.T]
    assert vote(labels, weights, 4).tolist() == tallies


@given(st.integers(0, 1000), st.sampled_from([3, 500, 5000]))
def test_bins_keep_the_order_of_values(seed, distinct):
    values = rng(seed).integers(distinct, size=3000) ** 3 * 1e-9
    codes = Bins(Matrix.of(pd.DataFrame({"x": values}))).codes[0].astype(int)
    assert (np.diff(codes[np.argsort(values)]) >= 0).all()
    exact = len(np.unique(values))
    assert len(np.unique(codes)) == exact if exact <= MAX_BINS else 800 < codes.max() < MAX_BINS


@given(st.integers(0, 1000), st.integers(1, 1500))
def test_a_bin_is_the_number_of_edges_below_the_value(seed, distinct):
    values = rng(seed).integers(distinct, size=2100) * 1.0
    bins = Bins(Matrix.of(pd.DataFrame({"x": values})))
    np.testing.assert_array_equal(bins.codes[0], np.searchsorted(bins.edges[0], values))
