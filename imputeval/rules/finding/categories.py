"""Finding dummies of one category, and columns that another column decides."""

from collections.abc import Iterator
from itertools import product
from math import lgamma

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.finding.evidence import agreement_evidence, required
from imputeval.rules.language.binding import Binder
from imputeval.rules.language.kinds import Rule, known_rows
from imputeval.rules.language.scales import Cells
from imputeval.rules.language.syntax import MAX_LENGTH, spell

# A key must repeat, or it would merely list the rows.
_ROWS_A_KEY = 3
_APART = 3
_MAX_BANDS, _BAND_ROWS = 12, 5


def find_dummies(binder: Binder, taken: set[str]) -> Iterator[Rule]:
    names = [name for name, scale in binder.scales.items() if scale.is_dummy and name not in taken]
    if len(names) < 2:
        return
    values = np.column_stack([binder.scales[n].decode(binder.cells[n]) for n in names])
    ones, present = (values == 1).astype(np.float32), (~np.isnan(values)).astype(np.float32)
    exclusive, beside = ones.T @ ones == 0, ones.T @ present
    # Independent columns would both be 1 in this many rows, and in none with odds of e^-that.
    expected = beside * beside.T / np.maximum(present.T @ present, 1)
    free, enough = set(range(len(names))), required(len(names) ** 2)
    # Dummies of one category mostly stand side by side. Others need far more evidence, as a few
    # people seen many times can make unrelated columns look exclusive.
    for apart, first in product((False, True), range(len(names))):
        members = [first] if first in free else []
        for other in range(first + 1, len(names) if members else 0):
            if other in free and exclusive[other, members].all() and expected[other, members].all():
                members.append(other)
            if _is_exhaustive(values[:, members]) or not (apart or members[-1] == other):
                break
        needed = enough * (_APART if apart else 1)
        # A rare column can miss the others by chance, unless it is what completes them.
        while len(members) > 1 and not (whole := _is_exhaustive(values[:, members])):
            overlaps = (expected[np.ix_(members, members)] * (1 - np.eye(len(members)))).sum(axis=1)
            if overlaps.min() >= (needed if apart else np.log(1000 * len(names))):
                break
            del members[overlaps.argmin()]
        if len(members) < 2:
            continue
        together = np.triu(expected[np.ix_(members, members)], 1).sum()
        text = " + ".join(spell(names[c]) for c in members) + (" = 1" if whole else " <= 1")
        if together >= (enough / 2 if whole else needed) and len(text) <= MAX_LENGTH:
            free -= set(members)
            yield binder.rule(text)


def _is_exhaustive(values: Array) -> bool:
    totals = values.sum(axis=1)
    return bool(np.count_nonzero(totals == 1) >= 20 and not (totals == 0).any())


def find_lookups(binder: Binder, rows: Array, taken: set[str]) -> Iterator[Rule]:
    """At most one key for each column: that with the fewest gaps, then the fewest values."""
    names = list(binder.scales)
    sample = np.column_stack([binder.cells[name][rows] for name in names])
    # Repeated rows agree in everything, and show nothing.
    first = np.unique(np.nan_to_num(sample, nan=np.inf), axis=0, return_index=True)[1]
    if len(first) > len(sample) / _ROWS_A_KEY:  # few kinds of row are the work of categories
        sample = sample[np.sort(first)]
    distinct = np.array([len(np.unique(c[~np.isnan(c)])) for c in sample.T])
    gaps, enough = np.isnan(sample).sum(axis=0), required(len(names) ** 2)
    ranks = np.column_stack([_ranks(column) for column in sample.T])
    decided, keys = set(taken), set[str]()
    for key in sorted(range(len(names)), key=lambda c: (gaps[c], distinct[c])):
        name, scale = names[key], binder.scales[names[key]]
        order = np.argsort(sample[:, key], kind="stable")[: len(sample) - gaps[key]]
        ordered = ranks[order]
        changes = (ordered[1:] != ordered[:-1]) & (ordered[1:] > 0) & (ordered[:-1] > 0)
        consistent = ~changes[~changes[:, key]].any(axis=0)
        repeats = scale.is_discrete and len(order) >= _ROWS_A_KEY * distinct[key]
        banded = (changes.sum(axis=0) < np.minimum(distinct, _MAX_BANDS)) & (not scale.levels)
        for target in np.flatnonzero(consistent & (banded | repeats) & (distinct > 1)):
            other = names[target]
            if other == name or other in decided or (name in decided and other in keys):
                continue
            evidence = _band_evidence(sample[order, target]) if banded[target] else 0.0
            if repeats:
                evidence = max(
                    evidence, agreement_evidence(sample[order, key], sample[order, target])
                )
            if evidence >= enough:
                rule = binder.rule(f"{spell(other)} = lookup({spell(name)})")
                if _holds(rule, binder.cells, other):
                    decided.add(other)
                    keys.add(name)
                    yield rule


def _holds(rule: Rule, cells: Cells, target: str) -> bool:
    """A value that occurs only where the key is missing, such as "unknown", has no key to get."""
    both, values = known_rows(cells, rule.columns), cells[target]
    keyless = ~np.isin(values[~np.isnan(values)], values[both])
    return not rule.broken(cells)[both].any() and not keyless.any()


def _ranks(values: Array) -> Array:
    """Small integers that are equal where the values are, and 0 for a gap."""
    return np.where(np.isnan(values), 0, np.unique(values, return_inverse=True)[1] + 1).astype(
        np.int16
    )


def _band_evidence(in_key_order: Array) -> float:
    """For values that each fill one stretch of the key's range; 0 if they do not."""
    values = in_key_order[~np.isnan(in_key_order)]
    counts = np.unique(values, return_counts=True)[1]
    if np.count_nonzero(np.diff(values)) >= len(counts) or counts.min() < _BAND_ROWS:
        return 0.0
    return lgamma(len(values) + 1) - sum(map(lgamma, counts + 1)) - lgamma(len(counts) + 1)
