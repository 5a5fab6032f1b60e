"""Categorical values in a formula: their levels, comparisons and coding."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.core.protocols import Array
from imputeval.formulas.expressions import bracketed
from imputeval.formulas.steps import Apply, Step, look_up

MAX_LEVELS = 5_000


def sorted_levels(column: pd.Series) -> list[Any]:
    """Sorted, as other statistical software takes its reference level."""
    levels = column.cat.categories
    plain_text = not column.cat.ordered and not pd.api.types.is_numeric_dtype(levels)
    return sorted(levels, key=str) if plain_text else list(levels)


def level_name(level: Any) -> str:
    return bracketed(str(level))[1:-1]


@dataclass(frozen=True)
class Treatment:
    """An indicator for each level but the reference, which is the first unless one is given."""

    reference: Any = None


@dataclass(frozen=True)
class Categories:
    """`codes` gives each row's position in `levels`, or -1 for a level that is not among them.

    The row of such a level is `unknown` in each column. `contrasts` is a `Treatment`, or a matrix
    with a row for each level.
    """

    codes: Step
    levels: list[Any]
    ordered: bool = False
    contrasts: Treatment | Array = Treatment()
    spans_intercept: bool = True
    unknown: float = np.nan

    def by_level(self, values: Any) -> Step:
        """Each row's entry of `values`, which has one for each level."""
        values = np.asarray(values)
        last = np.full((1, *values.shape[1:]), False if values.dtype == bool else self.unknown)
        return Apply(look_up, (np.concatenate([values, last]), self.codes))

    def with_levels(self, levels: list[Any]) -> "Categories":
        positions = {level: position for position, level in enumerate(levels)}
        if not 0 < len(positions) == len(levels):
            raise ValueError("`levels` must name each level once")
        recoded = np.array([*(positions.get(level, -1) for level in self.levels), -1])
        codes = Apply(look_up, (recoded, self.codes))
        return replace(self, codes=codes, levels=levels, ordered=False, unknown=0.0)

    def compared(self, comparison: Callable[..., Any], other: Any) -> Step:
        """The comparison of each row with one level, or with the row's level in `other`."""
        is_equality = comparison in (np.equal, np.not_equal)
        if not (is_equality or self.ordered):
            raise ValueError("categories without an order take only == and !=")
        positions = {level: position for position, level in enumerate(self.levels)}
        others = other.levels if isinstance(other, Categories) else [other]
        if not is_equality and (unknown := [level for level in others if level not in positions]):
            raise ValueError(f"{quoted(unknown)} is not among the levels {quoted(self.levels)}")
        found = [positions.get(level, -2) for level in others]  # -2 equals no code
        against = other.by_level(found) if isinstance(other, Categories) else found[0]
        return Apply(comparison, (self.codes, against))

    def coded(self, *, reduced: bool) -> tuple[Step, list[str]]:
        """The columns and the ends of their names. `reduced` leaves out the reference level."""
        if len(self.levels) > MAX_LEVELS:
            raise ValueError(f"it has over {MAX_LEVELS:,} levels")
        if not isinstance(self.contrasts, Treatment):
            if self.contrasts.ndim != 2 or len(self.contrasts) != len(self.levels):
                raise ValueError("a matrix of contrasts needs a row for each level")
            count = self.contrasts.shape[1]
            return self.by_level(self.contrasts), [f"[{n + 1}]" for n in range(count)]
        reference = self.contrasts.reference
        if reference is not None and reference not in self.levels:
            raise ValueError(f"{reference!r} is not among the levels {quoted(self.levels)}")
        kept = list(range(len(self.levels)))
        if reduced:
            del kept[0 if reference is None else self.levels.index(reference)]
        prefix = "T." if reduced else ""
        indicators = np.equal.outer(range(len(self.levels)), kept).astype(float)
        return self.by_level(indicators), [bracketed(f"{prefix}{self.levels[k]}") for k in kept]
