"""The kinds of edit rule: conditions, equations and skip patterns."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import (
    COMPARISONS,
    Call,
    LinearForm,
    Lookup,
    Node,
    difference,
    evaluate,
    linear_form,
    mentions,
    solve,
    walk,
)
from imputeval.rules.language.profiles import RELATIVE_ERROR, Cells, ColumnProfile

# The rounding error of an unrounded column. Only RELATIVE_ERROR is then allowed for.
TINY = 1e-300


@dataclass(frozen=True, eq=False)
class Rule:
    """A condition that every row must meet, such as a bound. `tree` is 1 where it is met."""

    text: str
    tree: Node
    declared: bool

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(mentions(self.tree)))

    @cached_property
    def linear(self) -> LinearForm | None:
        """The coefficients of a rule that says: this sum is zero, or at most zero."""
        if isinstance(self.tree, Call) and self.tree.operation == "<=":
            return linear_form(difference(*self.tree.arguments))
        return None

    @property
    def is_univariate(self) -> bool:
        """Whether one cell alone decides if the rule is met, as with a bound."""
        return len(self.columns) == 1

    def enforced_rows(self, known: Cells) -> Array:
        """The rows with a gap in its columns: a rule that observed cells break stays broken."""
        return ~known_rows(known, self.columns)

    def broken(self, cells: Cells) -> Array:
        """The rows that fail the rule, and those in which a gap leaves it undecided."""
        return np.asarray(evaluate(self.tree, cells) != 1)

    def edges(self, name: str, cells: Cells) -> list[Array]:
        """The values of the column at which one of the rule's comparisons is an equality."""
        return [
            solve(difference(*part.arguments), name, cells)
            for part in walk(self.tree)
            if isinstance(part, Call) and part.operation in COMPARISONS
        ]


@dataclass(frozen=True, eq=False)
class Equation(Rule):
    """`tree` is the left side minus the right. `target` is the derived column, if one stands alone.

    `rounding` says how far each column may be from its exact value. A `partial` equation is
    undefined for some observed inputs, such as the logarithm of 0, and is not broken there.
    """

    target: str | None = None
    rounding: Mapping[str, float] = field(default_factory=dict)
    partial: bool = False

    @cached_property
    def linear(self) -> LinearForm | None:
        return linear_form(self.tree)

    @property
    def inputs(self) -> list[str]:
        return [name for name in self.columns if name != self.target]

    @property
    def is_lookup(self) -> bool:
        return any(isinstance(part, Lookup) for part in walk(self.tree))

    def edges(self, name: str, cells: Cells) -> list[Array]:
        return [solve(self.tree, name, cells)]

    def with_exact_counts(self, profiles: Mapping[str, ColumnProfile]) -> "Equation":
        """The same equation, with whole numbers taken as exact counts and not as rounded."""
        form = self.linear
        whole_weights = form and all(
            w.is_integer() for w in (*form.weights.values(), form.constant)
        )
        if whole_weights and all(profiles[name].is_discrete for name in self.columns):
            return replace(self, rounding={})
        counts = {
            name: TINY for name in self.inputs if profiles[name].whole and name in self.rounding
        }
        return replace(self, rounding={**self.rounding, **counts})

    def tolerance(self, cells: Cells) -> Array:
        """How far the sides may differ because the file's numbers are rounded."""
        exact, allowed = evaluate(self.tree, cells), np.array(1e-12)
        for name, half in self.rounding.items():
            # Just under half a unit: two roundings of one number cannot be a whole unit apart.
            step = half * (1 - 1e-3) + RELATIVE_ERROR * np.abs(cells[name])
            moved = evaluate(self.tree, cells | {name: cells[name] + step})
            allowed = allowed + np.nan_to_num(np.abs(moved - exact))
        return np.asarray(allowed)

    def broken(self, cells: Cells) -> Array:
        error = np.abs(evaluate(self.tree, cells))
        if self.partial:
            return np.asarray((error > self.tolerance(cells)) | ~known_rows(cells, self.columns))
        return np.asarray(~(error <= self.tolerance(cells)))


@dataclass(frozen=True, eq=False)
class Skip(Rule):
    """A skip pattern: `question` has a value only in the eligible rows, where `tree` is true."""

    question: str


@dataclass(frozen=True, eq=False)
class RowCondition(Rule):
    """A condition on eligibility for `question` that only some `rows` must meet."""

    question: str
    rows: Array

    @property
    def is_univariate(self) -> bool:
        return False

    def enforced_rows(self, known: Cells) -> Array:
        return np.asarray(self.rows & super().enforced_rows(known))


def known_rows(cells: Cells, names: list[str]) -> Array:
    """Whether each row has a value in all of these columns."""
    return np.asarray(np.logical_and.reduce([~np.isnan(cells[name]) for name in names]))
