"""What every reader takes and gives."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array

if TYPE_CHECKING:
    from imputeval.files.labelled.codebook import Codebook


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """Overrides of a reader's guesses; docs/input.md explains each."""

    sheet: str | None = None
    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header_row: int | None = None
    na: Sequence[str] = ()
    not_na: Sequence[str] = ()

    def of_column(self, name: str, names: Sequence[str]) -> "ReadOptions":
        """The options with only those spellings of a gap that concern one of the columns."""

        def own(codes: Sequence[str]) -> list[str]:
            parts = (addressed(code, names) for code in codes)
            return [text for columns, text in parts if not columns or name in columns]

        return replace(self, na=own(self.na), not_na=own(self.not_na))


def addressed(code: str, names: Sequence[str]) -> tuple[list[str], str]:
    """Split `a,b=0` into columns and a text. A code that names no columns is all text."""
    for place in (place for place, character in enumerate(code) if character == "="):
        for columns in ([code[:place]], code[:place].split(",")):
            if all(column.strip() in names for column in columns):
                return [column.strip() for column in columns], code[place + 1 :].strip()
    return [], code


class Kept(str):
    """A missing code among numbers, such as Stata's .a, that the user wants left as it is."""


@dataclass(frozen=True)
class Source:
    """A file as it was read.

    `rewrite(frame, path)` saves it in its own format with only the gaps changed to those of
    `frame`, and returns notes on anything that the format made it change besides. `extras` names
    what the file holds beside the table, which another format would lose.
    """

    frame: pd.DataFrame
    details: dict[str, str]
    notes: list[str] = field(default_factory=list)
    rewrite: Callable[[pd.DataFrame, Path], list[str]] | None = None
    extras: str = ""
    codebook: "Codebook | None" = None


def changed_cells(
    before: pd.DataFrame, after: pd.DataFrame
) -> Iterator[tuple[int, Array, list[Any]]]:
    """For each column whose gaps changed: its position, the rows, and their values or None."""
    for position in range(before.shape[1]):
        new = after.iloc[:, position]
        rows = np.flatnonzero(before.iloc[:, position].isna().to_numpy() != new.isna().to_numpy())
        if len(rows):
            yield position, rows, [None if pd.isna(v) else v for v in new.iloc[rows].tolist()]


def is_among(column: pd.Series, codes: Sequence[str]) -> Array:
    """Where a typed column holds one of the user's codes, matched as text and as numbers."""
    if not codes:
        return np.zeros(len(column), bool)
    numbers = pd.to_numeric(pd.Series(list(codes)), errors="coerce").dropna().tolist()
    return np.asarray(column.astype(object).isin([*codes, *numbers]))


def kept_cells(column: pd.Series) -> Array:
    if column.dtype != object:
        return np.zeros(len(column), bool)
    return np.array([isinstance(value, Kept) for value in column.tolist()], bool)


def without_kept(column: pd.Series) -> pd.Series:
    """A column with its kept codes as gaps, and so as numbers."""
    kept = kept_cells(column)
    return pd.to_numeric(column.mask(kept)) if kept.any() else column
