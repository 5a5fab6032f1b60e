"""The order of a sweep, in which columns that go missing together are drawn as one block.

Redrawn one at a time, two close columns only reproduce each other. So a row's gaps in a group of
such columns are filled in sequence: each without the group's later gaps among its predictors.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, compress
from typing import NamedTuple, TypeAlias

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.dependence import Dependence

Block: TypeAlias = tuple[int, ...]

# Columns whose gaps correlate this much form a group, whatever their values do.
_TOGETHER = 0.5
# A group is split into its closer parts if its blocks hold less than this share of the rows that
# lack some close pair. The closest parts have ties above `_CLOSEST`.
_COVERED, _CLOSEST = 0.8, 1.25
# Every block costs further models. These, and one a member, cover all blocks of four columns.
_SPARE_MODELS = 8
_SMALL_GROUP = 4
# In a larger group, a pattern must hold this share of some member's gaps to earn models.
_COMMON = 0.1
# Fitting happens once, and must foresee patterns that it has not met.
_MODELS_A_MEMBER_FOR_NEW_ROWS = 3


class Step(NamedTuple):
    """One model's work in a sweep. `block` is the column, then the gaps it is drawn without."""

    block: Block
    rows: Array


@dataclass(frozen=True)
class LinkedColumns:
    """Columns that are visited in a run, and the patterns of their gaps that are drawn as blocks.

    Rows with another pattern are redrawn one column at a time.
    """

    members: Block
    blocks: tuple[Block, ...] = ()

    def models(self) -> list[Block]:
        return sorted({(member,) for member in self.members}.union(*map(_tails, self.blocks)))

    def steps(self, gaps: Array) -> Iterator[Step]:
        left = gaps[:, self.members]
        counts, places = left.sum(axis=1), {member: i for i, member in enumerate(self.members)}
        shared = np.flatnonzero(counts > 1)
        served: dict[int, dict[Block, list[Array]]] = defaultdict(lambda: defaultdict(list))
        for block in self.blocks if len(shared) else ():
            own = [places[member] for member in block]
            rows = shared[counts[shared] == len(block)]
            rows = rows[left[np.ix_(rows, own)].all(axis=1)]
            left[np.ix_(rows, own[:-1])] = False
            for tail in _tails(block) if len(rows) else ():
                served[tail[0]][tail].append(rows)
        for member, alone in zip(self.members, left.T, strict=True):
            for tail, parts in served[member].items():
                yield Step(tail, np.sort(np.concatenate(parts)))
            if alone.any():
                yield Step((member,), np.flatnonzero(alone))


def find_linked_columns(
    gaps: Array, dependence: Dependence, *, for_new_rows: bool = False
) -> list[LinkedColumns]:
    """Groups that hold every column once. New rows may lack columns that `gaps` never does."""
    marks = gaps[gaps.any(axis=1)].astype(np.float32)
    both, totals = (marks.T @ marks).astype(float), gaps.sum(axis=0)
    excess = both - np.outer(totals, totals) / len(gaps)
    spreads = np.sqrt(totals * (1 - totals / len(gaps)))
    ties = dependence.ties()
    tied = ties * ((both > 0) | for_new_rows)
    together = excess > _TOGETHER * np.outer(spreads, spreads) + 1e-6
    np.fill_diagonal(together, False)

    def split(columns: list[int], links: list[Array]) -> Iterator[LinkedColumns]:
        linked, *closer = links
        for part in _components(columns, linked):
            # Dropout is then one sequence, and a logarithm is drawn before its skewed original.
            members = tuple(sorted(part, key=lambda c: (totals[c], dependence.skewness[c])))
            counts = _patterns(members, gaps)
            wanted, budget = list(counts), len(members)
            if for_new_rows:
                wanted += _foreseen(members, ties)
                budget *= _MODELS_A_MEMBER_FOR_NEW_ROWS
            blocks = _afforded(wanted, linked, budget + _SPARE_MODELS)
            if closer and len(part) > _SMALL_GROUP:
                covered = np.zeros(both.shape)
                for block in blocks:
                    covered[np.ix_(block, block)] += counts.get(block, 0)
                if (closer[0] & (covered < _COVERED * both))[part].any():
                    yield from split(part, closer)
                    continue
            yield LinkedColumns(members, blocks)

    linked_sets = split(list(range(len(ties))), [together | (tied > 1), tied > 1, tied > _CLOSEST])
    return sorted(linked_sets, key=lambda linked: min(linked.members))


def _tails(block: Block) -> list[Block]:
    """The models that a block needs beyond its last column's ordinary one."""
    return [block[start:] for start in range(len(block) - 1)]


def _components(columns: list[int], linked: Array) -> Iterator[list[int]]:
    unseen = np.isin(np.arange(len(linked)), columns)
    for first in columns:
        if unseen[first]:
            unseen[first], found = False, [first]
            for column in found:
                reached = np.flatnonzero(linked[column] & unseen)
                unseen[reached] = False
                found += reached.tolist()
            yield sorted(found)


def _patterns(members: Block, gaps: Array) -> dict[Block, int]:
    """The sets of two or more members that rows lack, and how often; the commonest first."""
    if len(members) < 2:
        return {}
    own = gaps[:, members]
    totals, own = own.sum(axis=0), own[own.sum(axis=1) > 1]
    if not len(own):
        return {}
    packed = np.ascontiguousarray(np.packbits(own, axis=1))
    _, first, counts = np.unique(
        packed.view(f"V{packed.shape[1]}").ravel(), return_index=True, return_counts=True
    )
    order = np.argsort(-counts, kind="stable")
    if len(members) > _SMALL_GROUP:
        common = (own[first] & (counts[:, None] >= _COMMON * totals)).any(axis=1)
        order = order[common[order]]
    return {tuple(compress(members, own[first[i]])): int(counts[i]) for i in order}


def _foreseen(members: Block, ties: Array) -> list[Block]:
    pairs = sorted(combinations(members, 2), key=lambda pair: -ties[pair])
    triples = combinations(members, 3) if len(members) <= _SMALL_GROUP else ()
    return [members, *pairs, *triples]


def _afforded(wanted: Iterable[Block], linked: Array, budget: int) -> tuple[Block, ...]:
    models: set[Block] = set()
    blocks: dict[Block, None] = {}
    for block in wanted:
        new = set(_tails(block)) - models
        if len(models) + len(new) <= budget and linked[np.ix_(block, block)].any():
            models |= new
            blocks[block] = None
    return tuple(blocks)
