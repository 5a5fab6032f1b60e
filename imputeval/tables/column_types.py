"""Deciding what one column is: numeric, categorical, or set aside, and why."""

import re
import unicodedata
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.files.limits import EXACT_INTEGERS, MAX_LEVELS
from imputeval.files.source import is_missing_code, without_missing_codes
from imputeval.tables import suspect_values
from imputeval.tables.date_text import DATE, digit_format
from imputeval.tables.dates import DateScale, as_floats, date_scale

# Fewer values than this say too little about a column to call it whole numbers or an identifier.
_MIN_VALUES = 10
_IDENTIFIER_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|key|uuid)|id[\W_].*|index|row(names?)?|unnamed: \d+|__index.*|\.\.\.1)"
    r"|.*[a-z]I[dD]|"
)
_NUMBER_LIKE = re.compile(r"[-+−(]?[$€£¥]?\s?[-−]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?\s?[%$€£¥]?\)?")
_DIGIT_CODE = re.compile(r"0\d+|\d{16,}")  # such as a postcode or an account number
_HOLDS_DATES = "it holds dates or times (--numeric lets them predict, and fills their gaps)"


@dataclass(frozen=True)
class ColumnType:
    """`values` is the column in the normal form, unless it is set aside for `reason`.

    `whole` says that its fills must be whole numbers, and `constant` that its one value fills its
    gaps. `dates` converts its numbers back, if they count time.
    """

    kind: Literal["numeric", "categorical", "set aside"]
    values: Any = None
    reason: str = ""
    whole: bool = False
    constant: bool = False
    notes: list[str] = field(default_factory=list)
    dates: DateScale | None = None


def set_aside(reason: str) -> ColumnType:
    return ColumnType("set aside", reason=reason)


def classify(column: pd.Series, name: str, forced: str | None) -> ColumnType:
    """Type a column. `forced` is "numeric" or "categorical" where the user has said."""
    typed = _classify(without_missing_codes(column), name, forced)
    if typed.kind == "set aside":
        return typed
    notes = typed.notes + suspect_values.few_values_notes(column, name)
    if len(codes := column[is_missing_code(column)]):
        notes.append(
            f"Column {name!r} holds {quoted(codes.unique())} in {plural(len(codes), 'row')}. "
            "Those count as unknown in the models, and are left as they are in the output."
        )
    return replace(typed, notes=notes)


def _classify(column: pd.Series, name: str, forced: str | None) -> ColumnType:
    observed = column.dropna()
    if observed.empty:
        return set_aside("it has no values")
    content = (
        "categorical" if isinstance(column.dtype, pd.CategoricalDtype) else _content_of(observed)
    )
    if content == "other":
        return set_aside("its values are neither numbers nor text")
    if content == "time" and (forced != "numeric" or observed.nunique() == 1):
        return set_aside(_HOLDS_DATES)
    if observed.nunique() == 1:
        return _single_valued(column)
    if forced == "numeric":
        if dates := date_scale(column, name):
            note = f"Column {name!r} counts as {dates.unit}{dates.origin} in the models."
            return ColumnType("numeric", dates.values, notes=[note], dates=dates)
        return _numeric(
            column, name, _require_numbers(column, name), types.is_integer_dtype(column)
        )
    if forced == "categorical" or content in ("boolean", "categorical"):
        return _categorical(column, name, forced=forced is not None)
    return _classify_text(column, name) if content == "text" else _classify_numbers(column, name)


def _single_valued(column: pd.Series) -> ColumnType:
    if suspect_values.gaps_may_mean_no(column):
        return set_aside(
            f"it has a single value, in {column.count():,} of {len(column):,} rows, like a tick "
            "box or a remark. Its gaps are left empty; if they mean no, write that in them"
        )
    filled = ", which is also what fills its gaps" if column.hasnans else ""
    return ColumnType("set aside", reason=f"it has a single value{filled}", constant=True)


def _content_of(observed: pd.Series) -> str:
    inferred = types.infer_dtype(observed)
    if inferred in ("floating", "integer", "mixed-integer-float", "decimal"):
        return "numbers"
    if inferred.startswith(("date", "time", "period")):
        return "time"
    if inferred == "interval":
        return "categorical"
    if inferred in ("boolean", "string"):
        return "boolean" if inferred == "boolean" else "text"
    scalars = all(isinstance(value, str | int | float | np.number) for value in observed)
    return "text" if scalars else "other"


def _classify_numbers(column: pd.Series, name: str) -> ColumnType:
    values = column.to_numpy(dtype=float, na_value=np.nan)
    finite = values[np.isfinite(values)]
    distinct = len(np.unique(finite))
    if distinct < 2 and np.isinf(values).any():
        return set_aside("it has under two finite values")
    if distinct == 2 and not np.isinf(values).any():
        return _categorical(column, name, notes=suspect_values.missing_code_notes(finite, name))
    integers = types.is_integer_dtype(column)
    if types.infer_dtype(column) == "integer" and np.abs(finite).max() > EXACT_INTEGERS:
        return set_aside("its integers are too long to be measurements")
    if digit_format(finite):
        return set_aside(_HOLDS_DATES)
    whole = integers or (len(finite) >= _MIN_VALUES and bool((finite == np.round(finite)).all()))
    if whole and distinct == len(values):
        counts_rows = distinct >= 2 * _MIN_VALUES and bool((np.diff(values) == 1).all())
        if counts_rows or _IDENTIFIER_NAME.fullmatch(str(column.name)):
            return set_aside("every value is distinct, like an identifier (--numeric keeps it)")
    return _numeric(column, name, values, whole)


def _classify_text(column: pd.Series, name: str) -> ColumnType:
    observed = column.dropna().astype(str).str.strip()
    counts = observed.value_counts(sort=False)

    def matching(pattern: re.Pattern[str]) -> pd.Series:
        return counts[[bool(pattern.fullmatch(text)) for text in counts.index]]

    if matching(DATE).sum() >= 0.8 * len(observed):
        return set_aside(_HOLDS_DATES)
    numbers, notes = matching(_NUMBER_LIKE), []
    censored = matching(suspect_values.CENSORED).sum() if len(numbers) else 0
    if numbers.sum() + censored >= 0.7 * len(observed) and matching(_DIGIT_CODE).empty:
        non_numbers = observed[~observed.isin(numbers.index)]
        problem = (
            f"it holds numbers, but also {suspect_values.advice_on_non_numbers(non_numbers)}"
            if len(non_numbers)
            else "it holds numbers as text, or in mixed styles or units. Make them plain numbers"
        )
        # A few integers beside words can be levels, as in 1, 2, "3 or more".
        if len(numbers) > _MIN_VALUES or not all(
            text.lstrip("-").isdigit() for text in numbers.index
        ):
            return set_aside(f"{problem}; if all are levels, use --categorical")
        if len(non_numbers):
            notes = [f"Column {name!r} was read as categories: {problem}."]
    if len(counts) == len(observed) >= _MIN_VALUES:
        return set_aside("every value is distinct")
    if len(counts) > max(2 * _MIN_VALUES, 0.7 * len(observed)):
        return set_aside("most values are distinct, as in free text (--categorical keeps it)")
    return _categorical(column, name, notes=notes)


def _require_numbers(column: pd.Series, name: str) -> Array:
    numbers = as_floats(column)
    if (non_numbers := np.isnan(numbers) & column.notna().to_numpy()).any():
        raise InputError(
            f"Column {name!r} cannot be numeric: it holds "
            f"{suspect_values.advice_on_non_numbers(column[non_numbers])}; "
            "otherwise name the column in --categorical."
        )
    return numbers


def _numeric(column: pd.Series, name: str, values: Array, whole: bool) -> ColumnType:
    infinite = np.isinf(values)
    if not np.isfinite(values).any():
        return set_aside("it has no finite values")
    notes = suspect_values.missing_code_notes(values[np.isfinite(values)], name)
    notes = notes or suspect_values.outlier_notes(column, values, name)
    if infinite.any():
        notes.append(
            f"Column {name!r} holds {suspect_values.with_locations(column[infinite])}. Infinite "
            "values count as unknown in the models, and are left as they are in the output."
        )
    return ColumnType("numeric", np.where(infinite, np.nan, values), whole=whole, notes=notes)


def _categorical(
    column: pd.Series, name: str, *, forced: bool = False, notes: list[str] | None = None
) -> ColumnType:
    """Text levels are in order of appearance, so that renaming them changes no result."""
    ordered = bool(getattr(column.dtype, "ordered", False))
    codes, levels = pd.factorize(column, sort=ordered)
    if len(levels) > MAX_LEVELS:
        problem = f"it has {len(levels):,} levels, and the limit is {MAX_LEVELS:,}"
        if forced:
            raise InputError(f"Column {name!r} cannot be categorical: {problem}. Use --exclude.")
        return set_aside(problem)
    index = pd.Index(list(levels), tupleize_cols=False)
    values = pd.Categorical.from_codes(codes, index, ordered=ordered)
    if not ordered and (types.is_numeric_dtype(index) or types.is_bool_dtype(index)):
        values = values.reorder_categories(index.sort_values())
    notes = list(notes or [])
    spellings = pd.Series(index, [_plain_spelling(level) for level in index])
    if len(alike := spellings[spellings.index.duplicated(keep=False)]):
        notes.append(
            f"Column {name!r} has levels that differ only in case or spacing, a final stop or "
            f"the width of their letters: {quoted(alike, 4)}. "
            "They are kept apart; spell them alike if they are one."
        )
    return ColumnType("categorical", values, notes=notes)


def _plain_spelling(level: Any) -> str:
    """NFKC turns full-width letters into ordinary ones."""
    words = unicodedata.normalize("NFKC", str(level)).casefold().split()
    return " ".join(words).rstrip(".。 ")
