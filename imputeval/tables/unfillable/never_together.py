"""Columns that are never observed in the same row, as when studies are stacked.

Nothing in the table says how they are related, given the other columns. Two questions that are put
to different people leave the same pattern of gaps, but have nothing to fill, and get no note.
"""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.core.notes import Note
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix
from imputeval.tables.positions import sampled_rows

_FALSE_ALARMS = 0.001  # the share of tables with independent gaps that may get the note
# These bound the work on a large table.
_SCREENED_ROWS, _MAX_PATTERNS, _MAX_PAIRS, _MAX_FILTERS = 1000, 300, 30, 200
_MAX_LEVELS = 30  # of a filter question
_STUDY_NAME = re.compile(
    r"(?<![a-z])(study|trial|source|cohort|site|cent(er|re)|batch|data_?set|survey|sample|file|form"
    r"|version)(id|name|no)?(?![a-z])",
    re.IGNORECASE,
)
_ANSWER = re.compile(r"[01](\.0)?|yes|no|[ynmf]|true|false|(fe)?male", re.IGNORECASE)


def never_together_notes(matrix: Matrix) -> list[Note]:
    observed = ~matrix.gaps()
    positions = np.flatnonzero(~observed.all(axis=0) & observed.any(axis=0)).tolist()
    for one, other in _pairs_apart(observed, positions):
        if _is_skip_pattern(matrix, observed, one, other):
            continue
        without_other = [p for p in positions if not (observed[:, p] & observed[:, other]).any()]
        any_of_those = observed[:, without_other].any(axis=1)
        rest = [p for p in positions if not (observed[:, p] & any_of_those).any()]
        first, second = ([matrix.names[p] for p in side] for side in sorted((without_other, rest)))
        text = (
            f"Columns {quoted(first, 4)} and {quoted(second, 4)}"
            if len(first) == len(second) == 1
            else f"The columns ({quoted(first, 4)}) and ({quoted(second, 4)})"
        ) + (
            " are never observed together, as when studies are stacked. No imputer can learn how "
            "they are related beyond what the other columns explain, so do not trust a model that "
            "uses both. If a question did not apply to some rows, say so with --rule "
            "'COLUMN only if ...'."
        )
        return [Note("never_together", text, first=first, second=second)]
    return []


def _pairs_apart(observed: Array, positions: list[int]) -> Iterator[tuple[int, int]]:
    """Pairs of columns without a shared row where chance would give many, the clearest first."""
    rows, counts = len(observed), observed.sum(axis=0)
    if not (counts[positions] <= rows / 2).any():  # one of such a pair is at most half observed
        return
    patterns = np.packbits(observed[:, positions], axis=0).T
    distinct = np.array(list(dict(zip(map(bytes, patterns), positions, strict=True)).values()))
    sparse = distinct[counts[distinct] <= rows / 2]
    sparse = sparse[np.argsort(-counts[sparse], kind="stable")[:_MAX_PATTERNS]]
    sample = observed[sampled_rows(rows, _SCREENED_ROWS)]
    shared = sample[:, sparse].T.astype(np.float32) @ sample[:, distinct].astype(np.float32)
    # The chance of no shared row is at most (1 - larger share) ** (smaller count).
    smaller = np.minimum.outer(counts[sparse], counts[distinct])
    larger = np.maximum.outer(counts[sparse], counts[distinct])
    log_chance = np.where(shared == 0, smaller * np.log1p(-larger / rows), 0)
    unlikely = np.argwhere(log_chance < np.log(_FALSE_ALARMS / len(positions) ** 2))
    for row, column in unlikely[np.argsort(log_chance[*unlikely.T], kind="stable")[:_MAX_PAIRS]]:
        if not (observed[:, sparse[row]] & observed[:, distinct[column]]).any():
            yield int(sparse[row]), int(distinct[column])


def _is_skip_pattern(matrix: Matrix, observed: Array, one: int, other: int) -> bool:
    """Whether the answer to some question decides which of the two columns a row has."""
    rows = np.flatnonzero(observed[:, one] | observed[:, other])
    rows = rows[sampled_rows(len(rows), _SCREENED_ROWS)]
    answered = observed[rows].mean(axis=0)
    for position in np.argsort(-answered, kind="stable")[:_MAX_FILTERS]:
        known = rows[observed[rows, position]]
        has_one, values = observed[known, one], matrix.values[known, position]
        if answered[position] < 0.8 or has_one.all() or not has_one.any():
            continue
        if _separates(values, has_one) and not _tells_studies_apart(matrix, position, values):
            return True
    return False


def _separates(values: Array, has_one: Array) -> bool:
    ones, others = values[has_one], values[~has_one]
    if ones.max() < others.min() or others.max() < ones.min():
        return True
    levels, codes = np.unique(values, return_inverse=True)
    if len(levels) > min(_MAX_LEVELS, len(values) / 5):
        return False
    by_level = [np.bincount(codes[side], minlength=len(levels)) for side in (has_one, ~has_one)]
    # A few people answer a question that was not meant for them.
    return bool(np.minimum(*by_level).sum() <= 0.03 * min(len(ones), len(others)))


def _tells_studies_apart(matrix: Matrix, position: int, values: Array) -> bool:
    """By its name, or as the rows stand in blocks of its values, which are no usual answers."""
    if _STUDY_NAME.search(matrix.names[position]):
        return True
    dtype, distinct = matrix.dtypes[position], np.unique(values)
    levels = dtype.categories if isinstance(dtype, pd.CategoricalDtype) else distinct
    steps = np.diff(values)
    is_sorted = (steps >= 0).all() or (steps <= 0).all()
    in_blocks = is_sorted or np.count_nonzero(steps) < len(distinct) <= _MAX_LEVELS
    return bool(in_blocks and not all(_ANSWER.fullmatch(str(level)) for level in levels))
