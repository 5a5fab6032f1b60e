"""Limits on the size of the input, which are checked before any costly work."""

from imputeval.core.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 5_000
MAX_CELLS = 100_000_000
MAX_LEVELS = 1_000
EXACT_INTEGERS = 2**53  # a float64 holds every integer up to this size


def check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"'{name}' holds over {MAX_BYTES // 10**6:,} MB, which is the limit. "
            "Save a sample of its rows, or fewer columns."
        )


def check_shape(rows: int, columns: int) -> None:
    for count, limit, noun in (
        (columns, MAX_COLUMNS, "columns"),
        (rows, MAX_ROWS, "rows"),
        (rows * columns, MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(
                f"The table has {count:,} {noun}; the limit is {limit:,}. "
                "Use a sample of its rows, or fewer columns."
            )
