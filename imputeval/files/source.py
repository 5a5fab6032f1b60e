"""The options that every reader takes, and the `Source` that it returns."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.files.labelled.codebook import Codebook


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides of a reader's guesses; docs/how-to/input.md explains each."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    na: Sequence[str] = ()
    not_na: Sequence[str] = ()

    def of_column(self, name: str, names: Sequence[str]) -> "ReadOptions":
        """These options, with `na` and `not_na` reduced to the codes that apply to one column."""

        def applicable(codes: Sequence[str]) -> list[str]:
            parts = (split_code(code, names) for code in codes)
            return [text for columns, text in parts if not columns or name in columns]

        return replace(self, na=applicable(self.na), not_na=applicable(self.not_na))


def split_code(code: str, names: Sequence[str]) -> tuple[list[str], str]:
    """Split `a,b=0` into the columns a and b and the code 0. A plain `0` has no columns."""
    for position in (position for position, character in enumerate(code) if character == "="):
        for columns in ([code[:position]], code[:position].split(",")):
            if all(column.strip() in names for column in columns):
                return [column.strip() for column in columns], code[position + 1 :].strip()
    return [], code


class MissingCode(str):
    """A cell of a numeric column with a code, such as Stata's .a, that --not-na preserves."""


@dataclass(frozen=True)
class Source:
    """A file as it was read.

    `details` are what the reader found or guessed, for `inspect`. `rewrite(frame, path)` saves a
    copy of the file in which only the cells of `changed_cells` differ, and returns notes on
    anything else that had to change; it also takes the `added` of `with_added_rows`. `extras`
    names what the file holds besides the table, which another format would lose. Stata, SPSS and
    SAS files have a `codebook` and no `rewrite`.
    """

    frame: pd.DataFrame
    details: dict[str, str]
    notes: list[str] = field(default_factory=list)
    rewrite: Callable[..., list[str]] | None = None
    extras: str = ""
    codebook: Codebook | None = None

    def with_added_rows(self, added: Array) -> "Source":
        """The source of a longer table, whose `added` rows the file lacks."""
        book = self.codebook
        if book:
            variables = {
                name: replace(variable, codes=with_empty_rows(variable.codes, added))
                for name, variable in book.variables.items()
            }
            book = replace(book, variables=variables)
        rewrite = partial(self.rewrite, added=added) if self.rewrite else None
        frame = with_empty_rows(self.frame, added)
        return replace(self, frame=frame, rewrite=rewrite, codebook=book)


def with_empty_rows(table: Any, added: Array | None) -> Any:
    """A table or column with a row of gaps wherever `added` is true, and its own rows between."""
    if added is None:
        return table
    return table.set_axis(np.flatnonzero(~added)).reindex(range(len(added)))


def changed_cells(
    before: pd.DataFrame, after: pd.DataFrame
) -> Iterator[tuple[int, Array, list[Any]]]:
    """The cells that were filled or emptied: each column's position, rows and values or None."""
    changed = before.isna().to_numpy() != after.iloc[:, : before.shape[1]].isna().to_numpy()
    for position in np.flatnonzero(changed.any(axis=0)).tolist():
        rows = np.flatnonzero(changed[:, position])
        values = after.iloc[:, position].take(rows).tolist()
        yield position, rows, [None if pd.isna(value) else value for value in values]


def is_among(column: pd.Series, codes: Sequence[str]) -> Array:
    """Where a typed column holds one of the user's codes, matched as text and as numbers."""
    if not codes:
        return np.zeros(len(column), bool)
    numbers = pd.to_numeric(pd.Series(list(codes)), errors="coerce").dropna().tolist()
    return np.asarray(column.astype(object).isin([*codes, *numbers]))


def is_missing_code(column: pd.Series) -> Array:
    if column.dtype != object:
        return np.zeros(len(column), bool)
    return np.array([isinstance(value, MissingCode) for value in column.tolist()], bool)


def without_missing_codes(column: pd.Series) -> pd.Series:
    """The column as numbers, with a gap for each `MissingCode`."""
    coded = is_missing_code(column)
    return pd.to_numeric(column.mask(coded)) if coded.any() else column
