"""Reading a rule against a table: names become its columns, and quoted text its level codes."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from imputeval.core.errors import InputError, KeyedInputError, unknown
from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import (
    COMPARISONS,
    LOGIC,
    Call,
    Column,
    Lookup,
    Node,
    difference,
    evaluate,
    mentions,
)
from imputeval.rules.language.kinds import TINY, Equation, Rule, Skip, known_rows
from imputeval.rules.language.profiles import Cells, ColumnProfile
from imputeval.rules.language.syntax import LOOKUP, parse, spell


@dataclass(frozen=True)
class RuleReader:
    """Makes rules for one table. `aside` says why each column that is set aside was left out."""

    cells: Cells
    profiles: Mapping[str, ColumnProfile]
    aside: Mapping[str, str] = field(default_factory=dict)

    def rule(self, text: str, *, declared: bool = False) -> Rule:
        try:
            return self._rule(text.strip(), declared)
        except InputError as error:
            shown = text if len(text) < 90 else text[:80] + "…"
            raise KeyedInputError(f"Cannot use the rule {shown!r}. {error}", "rules") from None

    def _rule(self, text: str, declared: bool) -> Rule:
        parsed = parse(text)
        if not mentions(parsed.tree):
            raise InputError("It names no column. Put names in backticks, and only text in quotes.")
        if parsed.question is not None:
            self._profile(parsed.question)  # refuses an unknown column
            return Skip(text, self.condition(parsed.tree), declared, parsed.question)
        match parsed.tree:
            case Call("==", (Column(target), Call(operation, (Column(key),)))) if (
                operation == LOOKUP
            ):
                lookup = self._lookup(target, key)
                tree = difference(Column(target), lookup)
                return Equation(text, tree, declared, target, partial=not lookup.total)
            case Call("==", (left, right)) if not isinstance(left, str) and not isinstance(
                right, str
            ):
                return self._equation(text, declared, left, right)
        return Rule(text, self.condition(parsed.tree), declared)

    def _equation(self, text: str, declared: bool, *sides: Node) -> Equation:
        target = next((side.name for side in sides if isinstance(side, Column)), None)
        equation = Equation(text, difference(*self._sides("==", *sides)), declared, target)
        units = {name: self.profiles[name].unit for name in equation.columns}
        rounding = {
            name: max(unit / 2, TINY)
            for name, unit in units.items()
            if not self.profiles[name].levels
        }
        # The target is set to 0, so that only the inputs can make the equation undefined.
        known = known_rows(self.cells, equation.inputs or equation.columns)
        zero_target = {target: np.zeros(len(known))} if target else {}
        undefined = np.isnan(evaluate(equation.tree, self.cells | zero_target))
        equation = replace(equation, rounding=rounding, partial=bool((known & undefined).any()))
        # Whole numbers are counts, unless over a tenth of the rows fit only as rounded values.
        exact, rows = (
            equation.with_exact_counts(self.profiles),
            known_rows(self.cells, equation.columns),
        )
        only_rounding_explains = (exact.broken(self.cells) & ~equation.broken(self.cells))[rows]
        return equation if only_rounding_explains.sum() > 0.1 * rows.sum() else exact

    def _lookup(self, target: str, key: str) -> Lookup:
        profile = self._profile(key)
        self._profile(target)  # refuses an unknown column
        rows = known_rows(self.cells, [key, target])
        keys, values = _mode_by_key(self.cells[key][rows], self.cells[target][rows])
        runs = np.count_nonzero(np.diff(values)) + 1
        # Bands of a number: each value covers one unbroken range of the key.
        bands = not profile.levels and runs == len(np.unique(values)) < len(keys)
        return Lookup(key, keys, values, bands, total=len(keys) == len(profile.levels) > 0)

    def _profile(self, name: str) -> ColumnProfile:
        if name in self.aside:
            raise InputError(f"Column {name!r} was set aside: {self.aside[name]}.")
        if name not in self.profiles:
            raise InputError(unknown("column", name, self.profiles) + " Text goes in quotes.")
        return self.profiles[name]

    def condition(self, node: Node) -> Node:
        """A parsed tree that must be true or false in each row, ready to be evaluated."""
        if isinstance(node, Column) and self._profile(node.name).is_dummy:
            node = Call("==", (node, 1.0))
        if not isinstance(node, Call) or node.operation not in (*COMPARISONS, *LOGIC):
            self._number(node)  # report an unknown name first: it is the likelier mistake
            raise InputError("It is no equation or comparison. Add one, such as `= ...` or `> 0`.")
        if node.operation in LOGIC:
            return Call(node.operation, tuple(map(self.condition, node.arguments)))
        return Call(node.operation, self._sides(node.operation, *node.arguments))

    def _number(self, node: Node) -> Node:
        if isinstance(node, str):
            raise InputError(
                f"The text {node!r} is not compared with a category. Remove its quotes."
            )
        if isinstance(node, Column):
            if (profile := self._profile(node.name)).is_text:
                raise InputError(
                    f"Column {node.name!r} holds text, not numbers. Compare it with a level, as in "
                    f"{spell(node.name)} == {str(profile.levels[0])!r}."
                )
            return Column(node.name, profile.numbers)
        if not isinstance(node, Call):
            return node
        if node.operation == LOOKUP:
            raise InputError("lookup stands alone, as in `division = lookup(state)`.")
        if node.operation in (*COMPARISONS, *LOGIC):
            return self.condition(node)
        return Call(node.operation, tuple(map(self._number, node.arguments)))

    def _sides(self, operation: str, *sides: Node) -> tuple[Node, ...]:
        """The sides of a comparison as numbers, or as level codes if one is a category of text."""
        for place, (side, other) in enumerate((sides, sides[::-1])):
            if not isinstance(side, Column):
                continue
            profile = self._profile(side.name)
            if not (profile.is_text or (profile.levels and isinstance(other, str))):
                continue
            if operation not in ("==", "!=") and not profile.ordered:
                raise InputError(f"The levels of {side.name!r} have no order. Use == or `in`.")
            pair = (Column(side.name), self._code(other, side.name))
            return pair[::-1] if place else pair
        return tuple(map(self._number, sides))

    def _code(self, node: Node, name: str) -> Node:
        """A level, or another category, in the codes of the category `name`."""
        codes: dict[Any, float] = {
            str(level): float(code) for code, level in enumerate(self.profiles[name].levels)
        }
        if isinstance(node, Column) and (levels := self._profile(node.name).levels):
            return Column(node.name, tuple(codes.get(str(level), -1.0) for level in levels))
        if not isinstance(node, str | float):
            return self._number(Column(name))  # raises the error that text is not a number
        level = node if isinstance(node, str) else f"{node:.15g}"
        if level not in codes:
            raise InputError(f"In column {name!r}: {unknown('level', level, codes)}")
        return codes[level]


def _mode_by_key(keys: Array, values: Array) -> tuple[Array, Array]:
    """The distinct keys in order, and the value that each has most often."""
    # A complex number holds a pair, and sorts much faster than the rows of an array.
    pairs, counts = np.unique(keys + 1j * values, return_counts=True)
    pairs = pairs[np.lexsort((-counts, pairs.real))]
    distinct, first = np.unique(pairs.real, return_index=True)
    return distinct, pairs.imag[first]
