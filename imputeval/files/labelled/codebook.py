"""Stata, SPSS and SAS files hold codes, and say what they mean. From those to a table, and back."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.protocols import Array
from imputeval.files.labelled.clocks import Clock, clock_of
from imputeval.files.limits import EXACT_INTEGERS
from imputeval.files.names import unique_names
from imputeval.files.source import Kept, ReadOptions, Source, changed_cells, is_among

# Stata's missing values .a to .z, as the numbers that it stores for them in a double.
LETTERS = 2.0**1023 * (1 + np.arange(1, 27) / 4096)
_LETTER_NAMES = {code: f".{chr(97 + place)}" for place, code in enumerate(LETTERS.tolist())}
_TIME_DISPLAYS = {
    "Stata": {"date": "%td", "moment": "%tc", "duration": "%tcHH:MM:SS"},
    "SAS": {"date": "DATE9", "moment": "DATETIME20", "duration": "TIME10"},
    "SPSS": {"date": "DATE11", "moment": "DATETIME20", "duration": "TIME10"},
}


@dataclass(frozen=True)
class Variable:
    """`codes` are floats or texts. `missing` holds the ranges of codes that stand for a gap."""

    codes: pd.Series
    title: str = ""
    labels: Mapping[Any, str] = field(default_factory=dict)
    missing: tuple[tuple[Any, Any], ...] = ()
    display: str = ""
    measure: str = "unknown"
    width: int | None = None
    storage: str = ""

    def is_missing(self, codes: pd.Series) -> Array:
        inside = np.zeros(len(codes), bool)
        for low, high in self.missing:
            inside |= np.asarray(codes == low if low == high else codes.between(low, high), bool)
        return inside

    def missing_codes(self) -> list[Any]:
        """Those that occur or have a label."""
        codes = pd.Series(sorted({*self.codes[self.is_missing(self.codes)], *self.labels}))
        return list(codes[self.is_missing(codes)]) if self.missing else []

    def recoded(self, new: Mapping[Any, Any], missing: tuple[tuple[Any, Any], ...]) -> "Variable":
        codes = self.codes.mask(self.codes.isin(list(new)), self.codes.map(new))
        labels = {new.get(code, code): label for code, label in self.labels.items()}
        labels = {code: label for code, label in labels.items() if not pd.isna(code)}
        return replace(self, codes=codes, labels=labels, missing=missing)


@dataclass(frozen=True)
class Codebook:
    """`unsaved` names what the file holds that no writer here can keep."""

    program: str
    variables: dict[str, Variable]
    title: str = ""
    documents: tuple[str, ...] = ()
    unsaved: tuple[str, ...] = ()

    def source(self, options: ReadOptions) -> Source:
        notes: list[str] = []
        names = list(self.variables)
        frame = pd.DataFrame(
            {name: self._decoded(name, options.of_column(name, names), notes) for name in names}
        )
        described = any(v.title or v.labels for v in self.variables.values())
        extras = "codes and variable labels" if described else ""
        return Source(frame, {"format": self.program}, notes, extras=extras, codebook=self)

    def clock(self, variable: Variable) -> Clock | None:
        numeric = types.is_float_dtype(variable.codes)
        return clock_of(self.program, variable.display) if numeric else None

    def _decoded(self, name: str, options: ReadOptions, notes: list[str]) -> pd.Series:
        variable = self.variables[name]
        column, labels = variable.codes, variable.labels

        def among(asked: Any) -> Array:
            named = [c for c, text in [*labels.items(), *_LETTER_NAMES.items()] if text in asked]
            return np.asarray(is_among(column, asked) | column.isin(named))

        declared, asked = variable.is_missing(column), among(options.na)
        kept = declared & among(options.not_na) & ~asked
        if (unasked := declared & ~kept & ~asked).any():
            notes.append(_missing_note(name, column[unasked], labels))
        column = column.mask((declared & ~kept) | asked)
        if not types.is_float_dtype(column):
            column = column.mask(column.str.strip() == "")
        seen = sorted(column.dropna().unique()) if labels else []
        plain = column[~kept].dropna().unique() if labels else []
        labelled = sorted(code for code in plain if code in labels)
        if labelled and len(labelled) == len(plain):
            levels = unique_names(labels.get(code, _shown(code)) for code in seen)
            ordered = variable.measure == "ordinal" and not kept.any()
            places = pd.Index(seen).get_indexer(column)
            return pd.Series(pd.Categorical.from_codes(places, levels, ordered))
        if labelled:
            notes.append(
                f"Column {name!r} has labels on only some values, such as {_shown(labelled[-1])} = "
                f"{labels[labelled[-1]]!r}, so it keeps its codes. If one means a gap, use --na."
            )
        if not types.is_float_dtype(column):
            return column
        values = self._numbers(variable, column.mask(kept))
        if kept.any() and types.is_numeric_dtype(values):
            cells = values.to_numpy(object, na_value=np.nan)
            cells[kept] = [Kept(_shown(code)) for code in column[kept]]
            return pd.Series(cells, dtype=object)
        return values

    def _numbers(self, variable: Variable, column: pd.Series) -> pd.Series:
        if (clock := self.clock(variable)) and (
            times := clock.times(column.to_numpy())
        ) is not None:
            return pd.Series(times)
        known = column.dropna().to_numpy()  # these formats keep integers that have gaps as floats
        if ((known == np.round(known)) & (np.abs(known) < EXACT_INTEGERS)).all():
            return column.astype("Int64")
        return column.astype("float32") if variable.storage == "float32" else column


def encoded(frame: pd.DataFrame, program: str, source: Source | None) -> Codebook:
    """A table for `program`. If it is a labelled source with other gaps, its codes stay."""
    if source is None or (book := source.codebook) is None:
        columns = zip(unique_names(frame.columns), frame.items(), strict=True)
        return Codebook(program, {name: new_variable(c, program) for name, (_, c) in columns})
    variables = list(book.variables.values())
    for position, rows, _ in changed_cells(source.frame, frame):
        before, after = source.frame.iloc[:, position], frame.iloc[:, position]
        variables[position] = _changed(book, variables[position], before, after, rows)
    unsaved = book.unsaved
    if program != book.program:
        unsaved += (f"{book.program}'s display formats",)
        variables = [
            replace(new_variable(column, program), title=variable.title)
            if column.dtype.kind in "Mm"
            else replace(variable, display="")
            for variable, (_, column) in zip(variables, frame.items(), strict=True)
        ]
    named = dict(zip(book.variables, variables, strict=True))
    return replace(book, program=program, variables=named, unsaved=unsaved)


def _changed(
    book: Codebook, variable: Variable, before: pd.Series, after: pd.Series, rows: Array
) -> Variable:
    """A variable with the values that `after` has in `rows`, as its own codes."""
    new, labels = after.iloc[rows], dict(variable.labels)
    is_text = not types.is_float_dtype(variable.codes)
    held = types.infer_dtype(new.dropna().astype(object))
    is_time = held.startswith(("date", "time"))
    if isinstance(before.dtype, pd.CategoricalDtype) or (labels and held == "string"):
        code_of = {label: code for code, label in labels.items()}
        code_of |= dict(zip(before, variable.codes, strict=True))
        for level in (level for level in new.dropna().unique() if level not in code_of):
            code = str(level) if is_text else _unused_code(variable, labels)
            code_of[level], labels[code] = code, str(level)
        new = new.astype(object).map(code_of, na_action="ignore")
    elif is_time and (clock := book.clock(variable)):
        new = pd.Series(clock.counts(pd.to_datetime(new) if clock.epoch else pd.to_timedelta(new)))
    elif is_time or (held != "empty" and (held == "string") != is_text):
        # An empty column has no type to speak of until another table fills it.
        return replace(new_variable(after, book.program), title=variable.title)
    codes = variable.codes.to_numpy(copy=True)
    codes[rows] = new.astype(object).to_numpy(na_value=np.nan)
    return replace(variable, codes=pd.Series(codes, dtype=codes.dtype), labels=labels)


def _unused_code(variable: Variable, labels: Mapping[Any, str]) -> float:
    """The first above the ordinary ones, skipping missing codes."""
    used = pd.Series([0.0, *labels, *variable.codes.dropna().unique()])
    code = float(used[~variable.is_missing(used)].max() // 1 + 1)
    for low, high in sorted(variable.missing):
        code = float(high // 1 + 1) if low <= code <= high else code
    return code


def new_variable(column: pd.Series, program: str) -> Variable:
    column = column.reset_index(drop=True)
    if isinstance(column.dtype, pd.CategoricalDtype):
        labels = {float(code): str(level) for code, level in enumerate(column.cat.categories, 1)}
        measure = "ordinal" if column.cat.ordered else "nominal"
        codes = (column.cat.codes + 1.0).where(column.notna())
        return Variable(codes, labels=labels, measure=measure)
    if (times := _as_times(column)) is not None:
        days = times.dtype.kind == "M" and times.dt.normalize().equals(times)
        kind = "duration" if times.dtype.kind == "m" else "date" if days else "moment"
        display = _TIME_DISPLAYS[program][kind]
        clock = clock_of(program, display)
        assert clock is not None
        if kind == "duration" and clock.epoch:  # Stata has no durations, only times on its day 0
            clock = replace(clock, epoch=None)
            display = display if times.max() < pd.Timedelta(days=1) else "%15.0gc"
        return Variable(pd.Series(clock.counts(times)), display=display)
    too_long = types.is_integer_dtype(column) and (column.dropna().abs() > EXACT_INTEGERS).any()
    if (types.is_numeric_dtype(column) or types.infer_dtype(column) == "decimal") and not too_long:
        return Variable(pd.Series(column.to_numpy(dtype=float, na_value=np.nan)))
    return Variable(column.astype(object).map(str, na_action="ignore").astype(object))


def _as_times(column: pd.Series) -> pd.Series | None:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "Mm":
        return column
    held = types.infer_dtype(column.dropna()) if column.dtype == object else ""
    if held == "date":
        return pd.Series(np.array(column.where(column.notna(), None), "datetime64[us]"))
    if held == "time":
        return pd.to_timedelta(column.map(dt.time.isoformat, na_action="ignore"))
    return None


def _shown(code: Any) -> str:
    return code if isinstance(code, str) else _LETTER_NAMES.get(code, f"{code:.15g}")


def _missing_note(name: str, codes: pd.Series, labels: Mapping[Any, str]) -> str:
    counts = codes.value_counts().sort_index()
    listed = [
        f"{_shown(code)}{f' {labels[code]!r}' if code in labels else ''} ({count:,})"
        for code, count in counts.head(8).items()
    ]
    return (
        f"Column {name!r} has missing codes, which count as gaps: {', '.join(listed)}"
        f"{' and more' if len(counts) > 8 else ''}. To leave one as it is, add for example "
        f"--not-na {name}={_shown(counts.index[0])}"
    )
