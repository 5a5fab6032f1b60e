"""Trees that are kept, and applied to rows that they have never seen."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.trees import cart
from imputeval.trees.bins import Bins, find_edges
from imputeval.trees.compile import kernel
from imputeval.trees.forest import Forest, vote

# Bounds the memory of a prediction, which finds a leaf for every row in every tree.
_LEAVES_AT_A_TIME = 2**21
# This many rows descend a tree together, so that their memory reads overlap.
_ROWS_AT_A_TIME = 256


@dataclass(frozen=True)
class FittedTrees:
    """Grown trees. Methods take filled rows × all the table's columns, and any extra predictors.

    All trees' nodes are numbered together, and `roots` gives each tree's first. For each node:

              links[node, 0]            links[node, 1]                   numbers[node]
    branch    the column to split on    the left child (right: + 1)      the threshold
    leaf      minus its donor count     their start in `donor_rows`      the prediction
    """

    roots: Array
    links: Array
    numbers: Array
    donor_rows: Array
    ranks: dict[int, Array]  # for each unordered column, the rank that each level was given
    classes: int

    def leaves(self, values: Array, extra: Array | None = None) -> Array:
        """The node that each row ends in: trees × rows."""
        if extra is not None:
            values = np.column_stack([values, extra])
        elif self.ranks:
            values = values.copy()
        for column, ranks in self.ranks.items():
            values[:, column] = ranks[values[:, column].astype(np.intp)]
        leaves = np.empty((len(self.roots), len(values)), np.uint32)
        trees, moving = (self.roots, self.links, self.numbers), np.empty(_ROWS_AT_A_TIME, np.uint32)
        _descend(*trees, np.ascontiguousarray(values), moving, leaves)
        return leaves

    def predictions(self, values: Array, extra: Array | None = None) -> Array:
        """Each tree's leaf mean, or majority class: trees × rows."""
        return np.asarray(self.numbers[self.leaves(values, extra)])

    def mean_or_vote(self, values: Array) -> Array:
        """The trees' vote, or their mean to the nearest whole number, for each row."""
        parts, trees = [], len(self.roots)
        for some in np.array_split(values, len(values) * trees // _LEAVES_AT_A_TIME + 1):
            predictions = self.predictions(some)
            if self.classes:
                parts.append(vote(predictions, np.ones((1, trees)), self.classes)[:, 0])
            else:  # sums of whole numbers are exact, so the number of rows cannot change a result
                parts.append(np.round(predictions.round().sum(axis=0) / trees))
        return np.concatenate(parts)

    def donors(self, values: Array, uniform: Array, extra: Array | None = None) -> Array:
        """For each of rows × n `uniform` numbers, a training row from that row's pooled leaves."""
        picks = np.empty(uniform.shape, np.int64)
        _pick(self.leaves(values, extra), self.links, self.donor_rows, uniform, picks)
        return picks


def grow(
    forest: Forest,
    bins: Bins,
    columns: Array,
    rows: Array,
    target: Array,
    rng: np.random.Generator,
    *,
    extra: Array | None = None,
    response: Array | None = None,
    donors: bool = True,
) -> FittedTrees:
    """Grow whole trees for `target`, which has a value for each of `rows`; these may repeat.

    `extra` holds one or more further numeric predictors for those rows. Levels without an order
    are ranked by `response`, or else by the target. Without `donors` the trees only predict.
    """
    response = target if response is None else response
    codes, counts, ranks = bins.select_ranked(columns, rows, response)
    edges, sources = [bins.edges[column] for column in columns], list(columns)
    for place, values in enumerate(() if extra is None else extra.reshape(len(rows), -1).T):
        edges.append(find_edges(values))
        sources.append(len(bins.edges) + place)
        codes = np.vstack([codes, np.searchsorted(edges[-1], values).astype(np.uint16)])
        counts = np.append(counts, len(edges[-1]) + 1)
    offsets, thresholds = np.cumsum(counts - 1) - (counts - 1), np.concatenate([*edges, []])

    inputs, work = forest.prepare(codes, counts, target, rng, whole=True)
    donor_rows = np.empty((forest.trees if donors else 0, len(rows)), np.int32)
    outputs = np.empty((0 if donors else 1, 0)), np.empty((0, 0, 2), np.int32)
    links, numbers, roots = [], [], [0]
    for tree in range(forest.trees):
        count = cart.grow_trees(inputs, work, outputs[0], donor_rows[tree : tree + 1], outputs[1])
        # Copy the tree from cart.py's working memory into the layout of `FittedTrees`.
        nodes = work.nodes[:count].T
        sizes = nodes[cart.BAG_END] - nodes[cart.BAG_START]
        sizes += nodes[cart.OTHERS_END] - nodes[cart.OTHERS_START]
        branches = np.flatnonzero(nodes[cart.CHILD])
        sizes[branches] = 0
        link = np.column_stack([-sizes, tree * len(rows) * donors + sizes.cumsum() - sizes])
        number, split = work.summaries[:count, cart.PREDICTION].copy(), nodes[:, branches]
        link[branches, 0] = np.take(sources, split[cart.COLUMN])
        link[branches, 1] = split[cart.CHILD] + roots[-1]
        number[branches] = thresholds[offsets[split[cart.COLUMN]] + split[cart.THRESHOLD]]
        links.append(link.astype(np.int32))
        numbers.append(number)
        roots.append(roots[-1] + count)
    parts = np.array(roots[:-1]), np.vstack(links), np.concatenate(numbers), donor_rows.ravel()
    return FittedTrees(*parts, ranks, forest.classes)


@kernel
def _descend(
    roots: Array, links: Array, numbers: Array, values: Array, moving: Array, leaves: Array
) -> None:
    for tree in range(len(roots)):
        at = leaves[tree]
        for start in range(0, len(values), len(moving)):
            count = min(len(moving), len(values) - start)
            for i in range(count):
                moving[i], at[start + i] = start + i, roots[tree]
            while count and links[roots[tree], 0] >= 0:
                still = 0
                for i in range(count):
                    row, node = moving[i], at[moving[i]]
                    right = values[row, np.uint32(links[node, 0])] > numbers[node]
                    at[row], moving[np.uint32(still)] = links[node, 1] + right, row
                    still += links[at[row], 0] >= 0
                count = still


@kernel
def _pick(leaves: Array, links: Array, donor_rows: Array, uniform: Array, picks: Array) -> None:
    for row in range(len(picks)):
        pooled = 0
        for tree in range(len(leaves)):
            pooled -= links[leaves[tree, row], 0]
        for draw in range(picks.shape[1]):
            place, tree = int(uniform[row, draw] * pooled), 0
            while place >= -links[leaves[tree, row], 0]:
                place += links[leaves[tree, row], 0]
                tree += 1
            picks[row, draw] = donor_rows[links[leaves[tree, row], 1] + place]
