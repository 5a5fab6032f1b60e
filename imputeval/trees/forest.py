"""Forests that are grown for given rows, the queries, and then discarded. See also fitted.py."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees.bins import MAX_BINS
from imputeval.trees.cart import Scratch, TreeInputs, grow_trees
from imputeval.trees.compile import kernel, random_below, random_state


@dataclass(frozen=True, kw_only=True)
class Forest:
    """How trees are grown.

    Every method takes `codes` (columns × rows; the training rows, then the queries), the number
    of `bins` of each column, and the `target` of the training rows.
    """

    trees: int
    classes: int = 0  # 0 for a numeric target
    candidates: int | None = None  # how many random columns a split tries; None means all
    min_split: int = 2  # the fewest rows in a node that is split
    min_leaf: int = 1
    complexity: float = 0.0  # the share of the root's error that a split must remove (rpart's cp)
    bootstrap: bool = True

    def predictions(
        self, codes: Array, bins: Array, target: Array, rng: np.random.Generator
    ) -> Array:
        """Each tree's leaf mean, or majority class, for each query: trees × queries."""
        predictions = np.empty((self.trees, codes.shape[1] - len(target)))
        unused = np.empty((0, 0), np.int32), np.empty((0, 0, 2), np.int32)
        grow_trees(*self.prepare(codes, bins, target, rng), predictions, *unused)
        return predictions

    def donors(
        self, codes: Array, bins: Array, target: Array, subsets: Array, rng: np.random.Generator
    ) -> Array:
        """Training rows picked at random, as queries × subsets.

        Each row of `subsets` lists trees; a pick comes from the query's pooled leaves in them.
        """
        queries = codes.shape[1] - len(target)
        donors = np.empty((self.trees, len(target)), np.int32)
        leaves = np.empty((queries, self.trees, 2), np.int32)
        grow_trees(*self.prepare(codes, bins, target, rng), np.empty((0, 0)), donors, leaves)
        picks = np.empty((queries, len(subsets)), np.int64)
        _pick_donors(donors, leaves, np.ascontiguousarray(subsets), random_state(rng), picks)
        return picks

    def prepare(
        self,
        codes: Array,
        bins: Array,
        target: Array,
        rng: np.random.Generator,
        whole: bool = False,
    ) -> tuple[TreeInputs, Scratch]:
        (width, rows), known = codes.shape, len(target)
        inputs = TreeInputs(
            codes=codes,
            bins=bins,
            target=np.array(target, dtype=np.float64),
            classes=int(self.classes),
            candidates=min(self.candidates or width, width),
            min_split=self.min_split,
            min_leaf=self.min_leaf,
            complexity=float(self.complexity),
            bootstrap=self.bootstrap,
            whole=whole,
        )
        scratch = Scratch(
            state=random_state(rng),
            weights=np.empty(known),
            bag=np.empty(known + 1, np.uint32),
            others=np.empty(rows + 1, np.uint32),
            overflow=np.empty(rows + 1, np.uint32),
            nodes=np.empty((2 * known + 1, 8), np.int64),
            summaries=np.empty((2 * known + 1, 2)),
            stack=np.empty(known + 2, np.int64),
            columns=np.arange(width, dtype=np.int64),
            moments=np.empty((known, 2)),
            histogram=np.zeros((MAX_BINS, 2)),
            labels=np.empty(known, np.uint32),
            crosstab=np.zeros(MAX_BINS),
            occupied=np.zeros(MAX_BINS // 64, np.int64),
            first_in_bin=np.zeros(MAX_BINS, np.int64),
            next_in_bin=np.empty(known, np.int64),
            class_counts=np.zeros((2, self.classes)),
        )
        return inputs, scratch


def vote(labels: Array, weights: Array, classes: int) -> Array:
    """The winning class, as queries × draws, of trees × queries labels.

    `weights` (draws × trees) gives the weight of each tree's vote in each draw.
    """
    winners = np.empty((labels.shape[1], len(weights)))
    by_query = np.ascontiguousarray(labels.T, dtype=np.uint16)
    _count_votes(by_query, np.ascontiguousarray(weights, float), np.zeros(classes), winners)
    return winners


@kernel
def _pick_donors(donors: Array, leaves: Array, subsets: Array, state: Array, picks: Array) -> None:
    for query in range(len(leaves)):
        for draw in range(len(subsets)):
            pooled = 0
            for tree in subsets[draw]:
                pooled += leaves[query, tree, 1]
            place = random_below(state, pooled)
            for tree in subsets[draw]:
                if place < leaves[query, tree, 1]:
                    picks[query, draw] = donors[tree, leaves[query, tree, 0] + place]
                    break
                place -= leaves[query, tree, 1]


@kernel
def _count_votes(labels: Array, weights: Array, tally: Array, winners: Array) -> None:
    for query in range(len(labels)):
        for draw in range(len(weights)):
            for tree in range(labels.shape[1]):
                tally[labels[query, tree]] += weights[draw, tree]
            most = 0.0
            for label in labels[query]:  # ties go to the earliest tree, a random one
                if tally[label] > most:
                    most, winners[query, draw] = tally[label], label
                tally[label] = 0.0
