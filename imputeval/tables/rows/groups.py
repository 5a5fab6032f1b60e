"""Rows that belong together: reading the groups, and sampling rows without splitting them."""

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import InputError, KeyedInputError, plural
from imputeval.core.protocols import Array


def group_codes(column: pd.Series, *, sort: bool = False) -> Array:
    """A code a row, from 0. A row without a group is a group of its own.

    With `sort`, the codes follow the groups' names, so that the file's order makes no difference.
    """
    codes = pd.factorize(column, sort=sort)[0]
    codes[codes < 0] = codes.max() + 1 + np.arange(np.count_nonzero(codes < 0))
    return np.asarray(codes)


def read_groups(column: pd.Series, name: str, *, sort: bool) -> tuple[Array, list[str]]:
    """The codes of the column that the user named as the group, and notes on them."""
    groups = group_codes(column, sort=sort)
    if not 1 < groups.max() + 1 < len(groups):
        problem = "a single value" if groups.max() == 0 else "no value twice"
        raise KeyedInputError(
            f"Column {name!r} cannot be the group: it has {problem}. Name a column, such as a "
            "person's number, that several rows share.",
            "group",
        )
    if gaps := int(column.isna().sum()):
        return groups, [
            f"Each of the {plural(gaps, 'row')} without a {name!r} is a group of its own."
        ]
    return groups, []


def subsample(total: int, size: int, context: Context, rng: np.random.Generator) -> Array:
    """`size` of the rows, in their order. Groups are taken whole, except perhaps the last.

    A single series gives one unbroken stretch.
    """
    if context.groups is None and context.times is not None:
        return rng.integers(total - size + 1) + np.arange(size)
    if context.groups is None:
        return np.sort(rng.choice(total, size, replace=False))
    places = rng.permutation(context.groups.max() + 1)[context.groups]
    return np.sort(np.argsort(places, kind="stable")[:size])


def resample(
    total: int, size: int, context: Context, rng: np.random.Generator
) -> tuple[Array, Array | None]:
    """Rows drawn with replacement, and their groups. A group that is drawn twice counts as two.

    A single series gives one unbroken stretch.
    """
    if context.groups is None and context.times is not None:
        if size > total:
            raise InputError(f"The series has {total:,} rows, fewer than `sample`. Lower that.")
        return subsample(total, size, context, rng), None
    if context.groups is None:
        return rng.integers(total, size=size), None
    counts = np.bincount(context.groups)
    chosen = rng.integers(len(counts), size=size)
    chosen = chosen[: np.searchsorted(counts[chosen].cumsum(), size) + 1]
    members = np.split(np.argsort(context.groups, kind="stable"), counts.cumsum()[:-1])
    rows = np.concatenate([members[group] for group in chosen])[:size]
    return rows, np.repeat(np.arange(len(chosen)), counts[chosen])[:size]
