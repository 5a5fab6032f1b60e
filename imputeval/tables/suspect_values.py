"""Notes on values that need a look before imputing: missing codes, outliers, censoring."""

import re

import numpy as np
import pandas as pd

from imputeval.core.errors import plural
from imputeval.core.protocols import Array

CENSORED = re.compile(
    r"(?:[<>]=?|[≤≥])\s*(?:[-−]?[.,]?\d[\d.,]*(?:e[-+]?\d+)?|L?LO[DQ]|ULOQ|M?DL)"
    r"|BDL|BLQ|BQL|LO[DQ]|N\.?D\.?|not detected|non-?detect|below (?:detection|LO[DQ]).*",
    re.IGNORECASE,
)
_MISSING_CODE = re.compile(r"-[1789]|-(77+|88+|9+[789])|77+|88+|9+[789]")
_TICK_MARK = re.compile(r"1(\.0)?|true|x|y|yes|on|checked|selected|[*✓✔☑]", re.IGNORECASE)
_MAX_OUTLIERS = 3  # at each end; more would be a long tail, not typing errors
_OUTLIER_DISTANCE = 5  # in ranges of the other values


def outlier_limits(values: Array) -> tuple[float, float]:
    """The limits beyond which one of these finite values is so extreme as to suggest an error.

    A column with under 20 values, or with few distinct ones, has no limits.
    """
    ordered, trimmed = np.sort(values), min(len(values) // 20, _MAX_OUTLIERS)
    rest = ordered[trimmed : len(ordered) - trimmed]
    if not trimmed or np.count_nonzero(np.diff(rest)) < 5:
        return -np.inf, np.inf
    low, high = float(rest[0]), float(rest[-1])
    return low - _OUTLIER_DISTANCE * (high - low), high + _OUTLIER_DISTANCE * (high - low)


def with_locations(cells: pd.Series) -> str:
    """Values with their locations: file lines if the reader gave them, otherwise index labels."""
    place = "line" if cells.index.name == "line" else "row"
    shown = [f"{str(value)[:30]!r} ({place} {label})" for label, value in cells.head(5).items()]
    return ", ".join(shown) + (f" and {len(cells) - 5:,} more" if len(cells) > 5 else "")


def advice_on_non_numbers(cells: pd.Series) -> str:
    """List texts found among numbers, with a remedy. A censored value must not become a gap."""
    censored = cells[[bool(CENSORED.fullmatch(str(cell).strip())) for cell in cells]]
    if censored.empty:
        return f"{with_locations(cells)}. If those mean a gap, add them with --na"
    return (
        f"{with_locations(censored)}. Those are censored, not missing: they lie beyond a "
        "limit, where no imputer would put them. Replace them by a method for censored values"
    )


def gaps_may_mean_no(column: pd.Series) -> bool:
    """Whether a column with one value is a tick box or a remark, rather than a constant."""
    looks_ticked = _TICK_MARK.fullmatch(str(column.dropna().iloc[0]).strip())
    return bool(column.isna().mean() > (0.1 if looks_ticked else 1 / 3))


def few_values_notes(column: pd.Series, name: str) -> list[str]:
    gaps = int(np.count_nonzero(pd.isna(column.array)))
    observed = len(column) - gaps
    if not ((observed < 10 and gaps > observed) or (observed < 30 and gaps >= 10 * observed)):
        return []
    return [
        f"Column {name!r} has only {plural(observed, 'observed value')} to fill "
        f"{plural(gaps, 'gap')} from, so its fills are little more than guesses. "
        "--exclude leaves it as it is."
    ]


def missing_code_notes(values: Array, name: str) -> list[str]:
    """Notes on extremes such as -999 that stand far from everything else."""
    notes = []
    for extreme_of in (np.min, np.max):
        rest, codes, suspect = values, list[str](), list[str]()
        # Codes come in sets, such as 77, 88 and 99, of which only the last stands apart.
        while _MISSING_CODE.fullmatch(text := f"{(extreme := extreme_of(rest)):.15g}"):
            rest, codes = rest[rest != extreme], [*codes, text]
            if len(rest) < 2:
                break
            distance = np.abs(rest - extreme).min()
            if distance > max(np.ptp(rest), 5) or (float(codes[0]) <= -7 and rest.min() >= 0):
                suspect = codes
        if suspect:
            meaning = "that means a gap" if len(suspect) == 1 else "those mean gaps"
            notes.append(
                f"Column {name!r} holds {', '.join(suspect)}, far from its other values. "
                f"If {meaning}, add {' '.join(f'--na={code}' for code in suspect)}."
            )
    return notes


def outlier_notes(column: pd.Series, values: Array, name: str) -> list[str]:
    low, high = outlier_limits(values[np.isfinite(values)])
    if not (outliers := np.isfinite(values) & ((values < low) | (values > high))).any():
        return []
    return [
        f"Column {name!r} holds {with_locations(column[outliers])}, far from its other values, "
        "which misleads linear models. If that is a slip, correct it or make it a gap with --na."
    ]
