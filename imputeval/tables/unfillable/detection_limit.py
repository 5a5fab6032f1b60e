"""Gaps that are values below a detection limit. Every imputer fills those too high.

Any one of three signs counts. Each needs continuous columns, as a scale has a floor by design.

1. The lower a column's values, the more gaps it has.
2. Many incomplete columns stop abruptly at one floor, which is not zero.
3. One column stops abruptly, and a related column says that its gaps belong at that end.
"""

import math
import shlex
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.core.notes import Note
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

_MAX_CELLS, _MIN_SAMPLE_ROWS = 2_000_000, 400  # a larger table is judged on evenly spaced rows
_MIN_COLUMNS = 5  # with different gaps, for signs 1 and 2
_MIN_Z = 4.0  # chance gives this in one test of 30,000
_MAX_PREDICTORS, _MAX_CANDIDATES = 200, 50  # which bound the work for sign 3


@dataclass(frozen=True)
class _Column:
    name: str
    position: int
    observed: Array  # sorted
    gaps: Array

    @property
    def median(self) -> float:
        return float(self.observed[len(self.observed) // 2])


def detection_limit_notes(matrix: Matrix) -> list[Note]:
    most_rows = max(_MAX_CELLS // matrix.values.shape[1], _MIN_SAMPLE_ROWS)
    values = matrix.values[:: math.ceil(len(matrix.values) / most_rows)]
    columns = _continuous_columns(matrix, values)
    incomplete = [column for column in columns if column.gaps.any()]
    # Columns that are missing together, as a block, are one piece of evidence.
    distinct = list({column.gaps.tobytes(): column for column in incomplete}.values())
    complete = [column for column in columns if not column.gaps.any()]
    if _fewer_gaps_at_higher_levels(distinct, complete):
        found, sign = incomplete, "the lower a column's values, the more gaps it has"
    elif found := _on_shared_floor(distinct):
        sign = f"their values all stop near {min(c.observed[0] for c in found):.3g}"
    elif found := _cut_off_where_gaps_belong(incomplete, values):
        sign = "the values stop abruptly, and other columns predict the gaps to be the lowest"
    else:
        return []
    found = sorted(found, key=lambda column: -column.gaps.sum())
    example = next((c for c in found if c.gaps.mean() <= 0.5), found[-1])
    size = float(f"{example.median - example.observed[0]:.2g}")
    shift = shlex.quote(f"{example.name}={-size:.15g},{-2 * size:.15g}")
    names = [column.name for column in found]
    text = (
        f"The gaps in {quoted(names, 4)} look like values below a detection limit: {sign}. Every "
        "imputer fills such gaps too high, and no score can see that. Use a method for censored "
        f"values, or see how much it matters with `analyse`, by adding for example --shift {shift}"
    )
    return [Note("detection_limit", text, columns=names)]


def _continuous_columns(matrix: Matrix, values: Array) -> list[_Column]:
    columns = []
    for position, (name, dtype) in enumerate(zip(matrix.names, matrix.dtypes, strict=True)):
        if isinstance(dtype, pd.CategoricalDtype):
            continue
        gaps = np.isnan(values[:, position])
        observed = np.sort(values[~gaps, position])
        distinct = np.count_nonzero(np.diff(observed)) + 1
        if distinct < 4 or distinct < min(0.7 * len(observed), 50):
            continue
        # Values that pile up at the minimum were recorded there, not lost below it.
        if np.count_nonzero(observed == observed[0]) <= max(2, 0.05 * len(observed)):
            columns.append(_Column(name, position, observed, gaps))
    return columns


def _fewer_gaps_at_higher_levels(incomplete: list[_Column], complete: list[_Column]) -> bool:
    if len(incomplete) < _MIN_COLUMNS:
        return False
    columns = [*incomplete, *complete]
    levels = pd.DataFrame([(column.median, column.gaps.mean()) for column in columns]).rank()
    correlation = float(np.clip(levels.corr().iloc[0, 1], -0.999, 0.999))
    z = np.arctanh(-correlation) * np.sqrt((len(columns) - 3) / 1.06)  # Fisher's, for Spearman's
    return bool(correlation < -0.5 and z > _MIN_Z)


def _on_shared_floor(incomplete: list[_Column]) -> list[_Column]:
    if len(incomplete) < _MIN_COLUMNS:
        return []
    floor = min(column.observed[0] for column in incomplete)
    on_floor = [
        column
        for column in incomplete
        if column.observed[0] - floor
        <= min(0.15, 6 / len(column.observed)) * (column.median - floor)
    ]
    if len(on_floor) < max(_MIN_COLUMNS, 0.6 * len(incomplete)):
        return []
    # Amounts have a natural floor at zero, and a bounded scale has a ceiling too.
    is_zero = abs(floor) < 0.25 * np.median([column.median - floor for column in on_floor])
    tops = np.array([column.observed[-1] for column in on_floor]) - floor
    return [] if is_zero or np.median(tops) > 0.9 * tops.max() else on_floor


def _cut_off_where_gaps_belong(incomplete: list[_Column], values: Array) -> list[_Column]:
    patterns = Counter(column.gaps.tobytes() for column in incomplete)
    candidates = [
        column
        for column in incomplete
        if column.gaps.sum() >= 10
        # Gaps that another column shares, or at regular rows, come from the design: a first year.
        and patterns[column.gaps.tobytes()] == 1
        and np.ptp(np.diff(np.flatnonzero(column.gaps))) > 0
        and _stops_abruptly(column.observed)
    ]
    if not candidates:
        return []
    predictors = np.argsort(np.isnan(values).sum(axis=0), kind="stable")[:_MAX_PREDICTORS]
    ranks = pd.DataFrame(values[:, predictors]).rank(pct=True).to_numpy()
    return [
        column
        for column in candidates[:_MAX_CANDIDATES]
        if _gaps_predicted_lowest(values[:, column.position], ranks)
    ]


def _stops_abruptly(observed: Array) -> bool:
    """Whether the lowest values are as dense as the next, where a tail would thin out.

    Positive values are taken as logarithms, on which their natural floor at zero is a tail too.
    """
    count = max(10, len(observed) // 10)
    if len(observed) < 5 * count or observed[0] == 0:
        return False
    points = observed[[0, count, 3 * count]]
    lowest, following = np.diff(np.log(points) if points[0] > 0 else points)
    return bool(lowest <= 0.8 * following)


def _gaps_predicted_lowest(column: Array, ranks: Array) -> bool:
    """By its best predictor, whether the gaps lie below the lowest quarter of the observed rows."""
    gaps = np.isnan(column)
    ranks = ranks[:, np.isfinite(ranks[gaps]).mean(axis=0) >= 0.3]
    own = pd.Series(column[~gaps]).rank(pct=True).to_numpy()
    known = pd.DataFrame(ranks[~gaps])
    centred = (known - known.mean()).fillna(0).to_numpy()
    spreads = np.sqrt((centred**2).mean(axis=0)) * own.std()
    correlations = (own - own.mean()) @ centred / len(own) / np.maximum(spreads, 1e-12)
    if np.abs(correlations).max(initial=0) < max(0.3, _MIN_Z / np.sqrt(len(own))):
        return False
    best = np.abs(correlations).argmax()
    predictor = pd.Series(np.sign(correlations[best]) * ranks[:, best])
    at_gaps, observed = predictor[gaps], predictor[~gaps]
    error = predictor.std() * np.sqrt(1 / at_gaps.count() + 1 / observed.count())
    is_lower = observed.mean() - at_gaps.mean() > _MIN_Z * error
    return bool(is_lower and at_gaps.mean() < observed[own <= 0.25].mean())
