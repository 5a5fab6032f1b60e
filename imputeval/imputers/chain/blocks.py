"""The order of a sweep, and which predictors each model in it may use.

If a row lacks two closely related columns, such as a wage and its logarithm, redrawing each given
the other only reproduces the starting values. Such columns are *linked*. A row's gaps in linked
columns form a *block*, which is drawn in sequence: each gap given the earlier ones only.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import combinations, compress
from typing import NamedTuple, TypeAlias

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.dependence import Dependence
from imputeval.imputers.models.multinormal import distinct_patterns

Block: TypeAlias = tuple[int, ...]

# Columns are linked if their missingness indicators correlate this much, whatever their values.
_GAP_CORRELATION = 0.5
# A large linked set is split along closer links, unless its blocks cover this share of the rows
# that lack each closely linked pair.
_MIN_COVERAGE = 0.8
_VERY_CLOSE = 1.25  # the closest kind of link, on the scale of `Dependence.closeness`
# Blocks need further models. A set gets one for each member and these spare ones, which is enough
# for every pattern of a small set.
_SPARE_MODELS, _SMALL_SET = 8, 4
# In a larger set, a pattern becomes a block only if it holds this share of some member's gaps.
_COMMON_PATTERN = 0.1
# New rows may bring patterns that the training table lacks, and their models are fitted only once.
_MODELS_PER_MEMBER_FOR_NEW_ROWS = 3


class Step(NamedTuple):
    """Draw column `block[0]` in `rows`, from a model with no column of `block` as a predictor."""

    block: Block
    rows: Array


@dataclass(frozen=True)
class LinkedColumns:
    """Columns that a sweep visits consecutively, and the patterns of gaps that it draws as blocks.

    Rows with any other pattern are redrawn column by column. An unlinked column is a set of one.
    """

    members: Block
    blocks: tuple[Block, ...] = ()

    def models(self) -> list[Block]:
        """The models that this set's steps may need, each named by its `Step.block`."""
        return sorted({(member,) for member in self.members}.union(*map(_tails, self.blocks)))

    def steps(self, gaps: Array) -> Iterator[Step]:
        """This set's part of a sweep, which draws each of its gaps once."""
        unassigned = gaps[:, self.members]
        counts, places = (
            unassigned.sum(axis=1),
            {member: i for i, member in enumerate(self.members)},
        )
        several = np.flatnonzero(counts > 1)
        rows_of_model: dict[int, dict[Block, list[Array]]] = defaultdict(lambda: defaultdict(list))
        for block in self.blocks if len(several) else ():
            own = [places[member] for member in block]
            rows = several[counts[several] == len(block)]
            rows = rows[unassigned[np.ix_(rows, own)].all(axis=1)]
            # The block's last column is drawn by its ordinary model, with the single gaps below.
            unassigned[np.ix_(rows, own[:-1])] = False
            for tail in _tails(block) if len(rows) else ():
                rows_of_model[tail[0]][tail].append(rows)
        for member, single in zip(self.members, unassigned.T, strict=True):
            for tail, parts in rows_of_model[member].items():
                yield Step(tail, np.sort(np.concatenate(parts)))
            if single.any():
                yield Step((member,), np.flatnonzero(single))


def find_linked_columns(
    gaps: Array, dependence: Dependence, *, for_new_rows: bool = False
) -> list[LinkedColumns]:
    """Divide all columns into linked sets.

    1. Link two columns if they go missing together, or if they are close and some row lacks both.
       New rows may lack any pair.
    2. In each connected set, make blocks of the commonest patterns, within a budget of models.
    3. If a large set's blocks cover too few rows, divide it again, by closer links only.
    """
    indicators = gaps[gaps.any(axis=1)].astype(np.float32)
    joint_gaps, totals = (indicators.T @ indicators).astype(float), gaps.sum(axis=0)
    covariances = joint_gaps - np.outer(totals, totals) / len(gaps)
    spreads = np.sqrt(totals * (1 - totals / len(gaps)))
    closeness = dependence.closeness()
    close = closeness * ((joint_gaps > 0) | for_new_rows)
    missing_together = covariances > _GAP_CORRELATION * np.outer(spreads, spreads) + 1e-6
    np.fill_diagonal(missing_together, False)

    def split(columns: list[int], links: list[Array]) -> Iterator[LinkedColumns]:
        linked, *closer = links
        for part in _connected_components(columns, linked):
            # Fewest gaps first, which is the order of dropout. Then the least skewed first, so that
            # a logarithm is drawn before the column that it is the logarithm of.
            members = tuple(sorted(part, key=lambda c: (totals[c], dependence.skewness[c])))
            counts = _patterns(members, gaps)
            wanted, budget = list(counts), len(members)
            if for_new_rows:
                wanted += _likely_patterns(members, closeness)
                budget *= _MODELS_PER_MEMBER_FOR_NEW_ROWS
            blocks = _within_budget(wanted, linked, budget + _SPARE_MODELS)
            if closer and len(part) > _SMALL_SET:
                covered = np.zeros(joint_gaps.shape)
                for block in blocks:
                    covered[np.ix_(block, block)] += counts.get(block, 0)
                if (closer[0] & (covered < _MIN_COVERAGE * joint_gaps))[part].any():
                    yield from split(part, closer)
                    continue
            yield LinkedColumns(members, blocks)

    loosest_first = [missing_together | (close > 1), close > 1, close > _VERY_CLOSE]
    linked_sets = split(list(range(len(closeness))), loosest_first)
    return sorted(linked_sets, key=lambda linked: min(linked.members))


def _tails(block: Block) -> list[Block]:
    """The extra models of a block: (a, b, c) needs a without b and c, and b without c."""
    return [block[start:] for start in range(len(block) - 1)]


def _connected_components(columns: list[int], linked: Array) -> Iterator[list[int]]:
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
    first, pattern_of = distinct_patterns(own)
    counts = np.bincount(pattern_of)
    order = np.argsort(-counts, kind="stable")
    if len(members) > _SMALL_SET:
        common = (own[first] & (counts[:, None] >= _COMMON_PATTERN * totals)).any(axis=1)
        order = order[common[order]]
    return {tuple(compress(members, own[first[i]])): int(counts[i]) for i in order}


def _likely_patterns(members: Block, closeness: Array) -> list[Block]:
    """Patterns to prepare for in new rows: all members, the closest pairs, then triples."""
    pairs = sorted(combinations(members, 2), key=lambda pair: -closeness[pair])
    triples = combinations(members, 3) if len(members) <= _SMALL_SET else ()
    return [members, *pairs, *triples]


def _within_budget(wanted: Iterable[Block], linked: Array, budget: int) -> tuple[Block, ...]:
    """The wanted patterns, in their order, that hold a link and fit in `budget` extra models."""
    models: set[Block] = set()
    blocks: dict[Block, None] = {}
    for block in wanted:
        new = set(_tails(block)) - models
        if len(models) + len(new) <= budget and linked[np.ix_(block, block)].any():
            models |= new
            blocks[block] = None
    return tuple(blocks)
