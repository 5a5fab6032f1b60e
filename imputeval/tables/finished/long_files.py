"""Recognising several imputations in one long table. files/layouts.py writes such tables."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core import defaults
from imputeval.core.errors import InputError, plural
from imputeval.core.protocols import Array
from imputeval.core.reading import TableOptions, as_tuple
from imputeval.files.names import unique_names

# Only mice, Stata, SPSS and SAS call a column so.
_RESERVED_KEY = re.compile(r"v?\.imp|_mi_m|_mj|[xv]?_?imputation_", re.IGNORECASE)
# Any table may have a column called so, and its cells must show that it numbers imputations.
_POSSIBLE_KEY = re.compile(r"(imp|imputation)(_\d)?", re.IGNORECASE)
_ROW_KEY = re.compile(r"v?\.id|imp_id(_\d)?|_mi_id|_mi")
# Stata's marker of incomplete rows, and the row numbers that R and pandas write.
_BOOKKEEPING = re.compile(r"_mi_miss|column 1|Unnamed: 0|\.\.\.1")
# Rows of different people rarely share a value of a column that has so many.
_MANY_VALUES = 10


@dataclass(frozen=True)
class LongFile:
    """`key` is the column that numbers the `imputations`.

    Unless the file `has_incomplete` copy, `incomplete` has a gap wherever the imputations differ.
    The `recomputed` columns differ in their observed cells too, as a standardised one would.
    """

    key: str
    imputations: list[pd.DataFrame]
    incomplete: pd.DataFrame
    has_incomplete: bool
    recomputed: list[str]


def refuse_long_file(table: pd.DataFrame, reading: TableOptions, label: str) -> None:
    if long := split_long(table, reading):
        raise InputError(
            f"{label} is already imputed: column {long.key!r} numbers "
            f"{plural(len(long.imputations), 'imputation')} of {len(long.incomplete):,} rows. "
            "`analyse` pools them. To score them, rank the incomplete table with "
            f"-i '{{use: filled, path: FILE}}' --score {defaults.FINISHED_SCORE}."
        )


def split_long(table: pd.DataFrame, reading: TableOptions | None = None) -> LongFile | None:
    """The imputations in a table, or None. A column that `reading` gives a role numbers none."""
    reading = reading or TableOptions()
    ordinary = {reading.group, reading.time}
    for text in (*as_tuple(reading.exclude), *as_tuple(reading.categorical)):
        ordinary |= {text, *map(str.strip, text.split(","))}
    names = unique_names(table.columns)
    for pattern in (_RESERVED_KEY, _POSSIBLE_KEY):
        for key in (name for name in names if pattern.fullmatch(name) and name not in ordinary):
            if found := _split(table.set_axis(names, axis=1), key, pattern is _RESERVED_KEY):
                return found
    return None


def _split(table: pd.DataFrame, key: str, reserved: bool) -> LongFile | None:
    numbers = _imputation_numbers(table[key], reserved)
    if numbers is None:
        return None
    distinct, sizes = np.unique(numbers, return_counts=True)
    if len(distinct) < 2:
        return None
    if np.ptp(sizes):
        if not reserved:
            return None
        raise InputError(
            f"Column {key!r} numbers imputations, but they have from {sizes.min():,} to "
            f"{sizes.max():,} rows. Save every row in each (in Stata, the style flong), or use "
            f"--exclude {key} if this is an ordinary table."
        )
    row_key = next(filter(_ROW_KEY.fullmatch, table.columns), None)
    blocks = [table[numbers == number] for number in distinct]
    if row_key is not None:
        if (ordered := _in_one_order(blocks, row_key)) is None and reserved:
            raise InputError(
                f"The imputations that {key!r} numbers do not have the same rows by {row_key!r}. "
                "Save every row once in each."
            )
        blocks, row_key = (blocks, None) if ordered is None else (ordered, row_key)
    added = [key, row_key, *filter(_BOOKKEEPING.fullmatch, table.columns)]
    blocks = [block.loc[:, ~table.columns.isin(added)].reset_index(drop=True) for block in blocks]
    has_incomplete = distinct[0] == 0 and _gap_count(blocks[0]) > _gap_count(blocks[1])
    first, imputations = blocks[0], blocks[1:] if has_incomplete else blocks
    same = np.all([_equal_cells(first, block) for block in blocks[1:]], axis=0)
    if not reserved and not _looks_imputed(first, same, has_incomplete, row_key is not None):
        return None
    if has_incomplete:
        changed = (first.notna().to_numpy() & ~same).any(axis=0)
        changed |= first.isna().all().to_numpy() & imputations[0].notna().any().to_numpy()
        return LongFile(key, imputations, first, True, list(first.columns[changed]))
    return LongFile(
        key, imputations, first.mask(~same), False, list(first.columns[~same.any(axis=0)])
    )


def _imputation_numbers(column: pd.Series, reserved: bool) -> Array | None:
    if types.is_bool_dtype(column):
        return None
    # SPSS labels the number 0, and its files are read with labels in place of codes.
    cells = column.astype(object).where(column.astype(str).str.lower() != "original data", 0)
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    valid = np.isfinite(numbers) & (numbers >= 0) & (numbers == np.round(numbers))
    if reserved and 0.5 < valid.mean() < 1:
        raise InputError(
            f"Column {column.name!r} numbers imputations, but row {valid.argmin() + 1:,} has "
            f"{column.iloc[valid.argmin()]} there. Correct it, or use --exclude {column.name} if "
            "this is an ordinary table."
        )
    return numbers if valid.all() else None


def _in_one_order(blocks: list[pd.DataFrame], row_key: str) -> list[pd.DataFrame] | None:
    """Each block with its rows in the order of the first; None if they have other rows."""
    wanted, ordered = blocks[0][row_key], []
    for block in blocks:
        labels = pd.Index(block[row_key])
        if not labels.is_unique or ((rows := labels.get_indexer(wanted)) < 0).any():
            return None
        ordered.append(block.iloc[rows])
    return ordered


def _gap_count(table: pd.DataFrame) -> int:
    return int(table.isna().to_numpy().sum())


def _equal_cells(first: pd.DataFrame, second: pd.DataFrame) -> Array:
    equal = (first == second).fillna(False) | (first.isna() & second.isna())
    return np.asarray(equal.to_numpy(bool))


def _looks_imputed(
    first: pd.DataFrame, same: Array, has_incomplete: bool, has_row_key: bool
) -> bool:
    """Imputations repeat the observed cells, and so differ in part of a column at most."""
    if has_incomplete:
        return bool(same[first.notna().to_numpy()].all())
    shares = same.mean(axis=0)
    if not len(shares) or shares.min() == 0 or shares.min() == 1:
        return False
    many_values = first.where(same).nunique().to_numpy() >= _MANY_VALUES
    return has_row_key or bool((many_values & (shares >= 0.25) & (shares < 1)).any())
