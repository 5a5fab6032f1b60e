"""Finding dummies of one category, and columns that another column decides."""

from collections.abc import Iterator
from itertools import product
from math import lgamma

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.finding.evidence import agreement_evidence, required
from imputeval.rules.language.kinds import Rule, known_rows
from imputeval.rules.language.profiles import Cells
from imputeval.rules.language.reading import RuleReader
from imputeval.rules.language.syntax import MAX_LENGTH, spell

# A key's values must repeat: a column of unique values would decide every other column.
_ROWS_PER_KEY = 3
# Dummies that are not neighbours need this many times the evidence, because a few people who
# each have many rows can make unrelated columns look exclusive.
_SCATTERED_FACTOR = 3
_MAX_BANDS, _MIN_BAND_ROWS = 12, 5


def find_dummies(reader: RuleReader, taken: set[str]) -> Iterator[Rule]:
    """Sets of 0/1 columns of which exactly one, or at most one, is 1 in a row.

    1. From each column, collect later ones that are never 1 together with any collected so far:
       in a first pass only its neighbours, in a second any.
    2. Unless every row has a 1 among them, drop columns so rare that chance explains this.
    3. Accept the set if independent columns would have overlapped in enough rows.
    """
    names = [
        name for name, profile in reader.profiles.items() if profile.is_dummy and name not in taken
    ]
    if len(names) < 2:
        return
    values = np.column_stack([reader.profiles[n].decode(reader.cells[n]) for n in names])
    ones, present = (values == 1).astype(np.float32), (~np.isnan(values)).astype(np.float32)
    # Two independent columns are both 1 in `expected` rows, and in none with chance exp(-expected).
    ones_beside = ones.T @ present
    expected = ones_beside * ones_beside.T / np.maximum(present.T @ present, 1)
    exclusive = (ones.T @ ones == 0) & (expected > 0)
    np.fill_diagonal(expected, 0)
    free, enough = set(range(len(names))), required(len(names) ** 2)
    for scattered, first in product((False, True), range(len(names))):
        if first not in free:
            continue
        members = [first]
        for other in range(first + 1, len(names)):
            if other in free and exclusive[other, members].all():
                members.append(other)
            if _is_exhaustive(values[:, members]) or not (scattered or members[-1] == other):
                break
        needed = enough * _SCATTERED_FACTOR if scattered else enough
        while len(members) > 1 and not (exhaustive := _is_exhaustive(values[:, members])):
            overlaps = expected[np.ix_(members, members)].sum(axis=1, dtype=float)
            if overlaps.min() >= (needed if scattered else np.log(1000 * len(names))):
                break
            del members[overlaps.argmin()]
        if len(members) < 2:
            continue
        evidence = np.triu(expected[np.ix_(members, members)]).sum()
        text = " + ".join(spell(names[c]) for c in members) + (" = 1" if exhaustive else " <= 1")
        if evidence >= (enough / 2 if exhaustive else needed) and len(text) <= MAX_LENGTH:
            free -= set(members)
            yield reader.rule(text)


def _is_exhaustive(values: Array) -> bool:
    """Whether no complete row is all zeros, and enough rows are complete to show it."""
    totals = values.sum(axis=1)
    return bool(np.count_nonzero(totals == 1) >= 20 and not (totals == 0).any())


def find_lookups(reader: RuleReader, rows: Array, taken: set[str]) -> Iterator[Rule]:
    """Columns that a key column decides: a coarser category, or bands of a number.

    1. Try as keys first the columns with the fewest gaps, then those with the fewest values.
    2. Sort the sample of `rows` by the key. A candidate changes only where the key does.
    3. Accept it if that is beyond chance and holds in the whole table. Each column gets one key.
    """
    names = list(reader.profiles)
    sample = np.column_stack([reader.cells[name][rows] for name in names])
    # Duplicate rows are no evidence, so drop them. But where most rows are duplicates, the table
    # simply consists of categories.
    first = np.unique(np.nan_to_num(sample, nan=np.inf), axis=0, return_index=True)[1]
    if len(first) > len(sample) / _ROWS_PER_KEY:
        sample = sample[np.sort(first)]
    distinct = np.array([len(np.unique(c[~np.isnan(c)])) for c in sample.T])
    gaps, enough = np.isnan(sample).sum(axis=0), required(len(names) ** 2)
    ranks = np.column_stack([_ranks(column) for column in sample.T])
    decided, keys = set(taken), set[str]()
    for key in sorted(range(len(names)), key=lambda c: (gaps[c], distinct[c])):
        name, profile = names[key], reader.profiles[names[key]]
        order = np.argsort(sample[:, key], kind="stable")[: len(sample) - gaps[key]]
        ordered = ranks[order]
        # Rows × columns: whether the value differs from the next row's, both being observed.
        changes = (ordered[1:] != ordered[:-1]) & (ordered[1:] > 0) & (ordered[:-1] > 0)
        consistent = ~changes[~changes[:, key]].any(axis=0)
        repeats = profile.is_discrete and len(order) >= _ROWS_PER_KEY * distinct[key]
        banded = (changes.sum(axis=0) < np.minimum(distinct, _MAX_BANDS)) & (not profile.levels)
        for target in np.flatnonzero(consistent & (banded | repeats) & (distinct > 1)):
            other = names[target]
            if other == name or other in decided or (name in decided and other in keys):
                continue
            by_key = sample[order, target]
            evidence = _band_evidence(by_key) if banded[target] else 0.0
            if repeats:
                evidence = max(evidence, agreement_evidence(sample[order, key], by_key))
            if evidence >= enough:
                rule = reader.rule(f"{spell(other)} = lookup({spell(name)})")
                if _holds(rule, reader.cells, other):
                    decided.add(other)
                    keys.add(name)
                    yield rule


def _holds(rule: Rule, cells: Cells, target: str) -> bool:
    """Whether no row breaks the lookup, and no value occurs only where the key is missing."""
    both, values = known_rows(cells, rule.columns), cells[target]
    keyless = ~np.isin(values[~np.isnan(values)], values[both])
    return not rule.broken(cells)[both].any() and not keyless.any()


def _ranks(values: Array) -> Array:
    """Small integers that are equal where the values are, and 0 for a gap."""
    ranks = np.unique(values, return_inverse=True)[1] + 1
    return np.where(np.isnan(values), 0, ranks).astype(np.int16)


def _band_evidence(in_key_order: Array) -> float:
    """The evidence that each value covers one unbroken range of the key; 0 if one does not."""
    values = in_key_order[~np.isnan(in_key_order)]
    counts = np.unique(values, return_counts=True)[1]
    if np.count_nonzero(np.diff(values)) >= len(counts) or counts.min() < _MIN_BAND_ROWS:
        return 0.0
    return lgamma(len(values) + 1) - sum(map(lgamma, counts + 1)) - lgamma(len(counts) + 1)
