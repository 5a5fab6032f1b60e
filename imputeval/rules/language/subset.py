"""The option `subset`: a condition on the rows, in the language of rules."""

from collections.abc import Iterator
from contextlib import contextmanager

import pandas as pd

from imputeval.core.errors import InputError, KeyedInputError, unknown
from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import evaluate, mentions
from imputeval.rules.language.profiles import cells_of, profiles_of
from imputeval.rules.language.reading import RuleReader
from imputeval.rules.language.syntax import parse
from imputeval.tables.matrix import Matrix


def subset_columns(text: str) -> list[str]:
    with _naming(text):
        parsed = parse(text)
        if parsed.question is not None or not (names := mentions(parsed.tree)):
            raise InputError("Write a condition on columns, such as `week == 12`.")
    return list(dict.fromkeys(names))


def in_subset(text: str, table: pd.DataFrame) -> Array:
    """For each row 1, 0, or NaN where a gap leaves it open."""
    names = subset_columns(text)
    with _naming(text):
        if absent := [name for name in names if name not in table]:
            raise InputError(f"{unknown('column', absent[0], table.columns)} Text goes in quotes.")
        matrix = Matrix.of(table[names])
        reader = RuleReader(cells_of(matrix), profiles_of(matrix, ()))
        return evaluate(reader.condition(parse(text).tree), reader.cells)


@contextmanager
def _naming(text: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise KeyedInputError(f"Cannot use the subset {text[:80]!r}. {error}", "subset") from None
