import numpy as np
import pytest

from imputeval.tables.matrix import Matrix
from imputeval.trees.bins import Bins
from imputeval.trees.fitted import grow
from imputeval.trees.forest import Forest
from tests.support import mixed, rng

KNOWN, PREDICTORS = np.arange(300), np.array([1, 2, 3])


@pytest.mark.parametrize("complexity", [0.0, 0.02])
@pytest.mark.parametrize("bootstrap", [False, True])
def test_a_kept_tree_has_the_leaves_of_one_grown_for_its_queries(complexity, bootstrap):
    matrix = Matrix.of(mixed(600))
    bins, target, new = Bins(matrix), matrix.values[KNOWN, 0], matrix.values[300:]
    forest = Forest(trees=1, min_leaf=5, complexity=complexity, bootstrap=bootstrap)
    data = (*bins.select(PREDICTORS, np.arange(600), target), target)
    kept = grow(forest, bins, PREDICTORS, KNOWN, target, rng())
    np.testing.assert_array_equal(kept.predictions(new), forest.predictions(*data, rng()))
    passing = forest.donors(*data, np.zeros((3000, 1), np.int64), rng())
    evenly = np.tile(np.arange(300) / 300 + 1e-6, (300, 1))
    assert list(map(set, kept.donors(new, evenly))) == list(map(set, passing))


def test_donors_come_evenly_from_the_pooled_leaves():
    matrix = Matrix.of(mixed(300))
    forest = Forest(trees=4, min_split=30, candidates=1)
    kept = grow(forest, Bins(matrix), PREDICTORS, KNOWN, matrix.values[:, 0], rng())
    leaves = kept.leaves(matrix.values)
    shared = (leaves == leaves[:, :1]).sum(axis=0)
    picks = kept.donors(matrix.values[:1], (np.arange(shared.sum())[None] + 0.5) / shared.sum())
    np.testing.assert_array_equal(np.bincount(picks[0], minlength=300), shared)


@pytest.mark.parametrize("columns", [PREDICTORS, np.array([], int)])
def test_a_tree_can_split_on_an_extra_predictor_of_resampled_rows(columns):
    matrix, rows, extra = Matrix.of(mixed(300)), rng().integers(300, size=300), rng().random(300)
    forest, target = Forest(trees=1, bootstrap=False), (extra > 0.5) * 1.0
    kept = grow(forest, Bins(matrix), columns, rows, target, rng(), extra=extra)
    assert kept.predictions(matrix.values[:2], np.array([0.4, 0.6])).tolist() == [[0, 1]]
