"""Gives an expression its meaning on a table, as steps that apply to any rows."""

import inspect
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.formulas import bases
from imputeval.formulas.categories import Categories, Treatment, sorted_levels
from imputeval.formulas.expressions import (
    COMPARISONS,
    ELEMENTWISE,
    Call,
    Column,
    Constant,
    Expression,
    Items,
    Operation,
    Unary,
    formula_error,
)
from imputeval.formulas.steps import (
    Apply,
    Columns,
    InTurn,
    Read,
    Step,
    as_float,
    codes_among,
    look_up,
)
from imputeval.tables.matrix import is_categorical

# In arithmetic a comparison counts as 0 or 1. Left to itself, numpy adds truth values as "or".
_UNARY: dict[str, Callable[..., Any]] = {
    "-": partial(np.negative, dtype=float),
    "~": np.logical_not,
}
_BINARY: dict[str, Callable[..., Any]] = {
    "+": partial(np.add, dtype=float),
    "-": partial(np.subtract, dtype=float),
    "*": np.multiply,
    "/": np.divide,
    "**": partial(np.power, dtype=float),
    "&": np.logical_and,
    "|": np.logical_or,
    "==": np.equal,
    "!=": np.not_equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
}
_MIRRORED = {"==": "==", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_UFUNCS = {name: getattr(np, name) for name in ELEMENTWISE}
_BASES: dict[str, Callable[..., Any]] = {
    "center": bases.center,
    "scale": bases.scale,
    "poly": bases.poly,
    "bs": bases.bs,
}


@dataclass(frozen=True)
class Block:
    """The columns that one factor gives: `step` computes them, as a vector if there is one."""

    step: Step
    names: list[str]


@dataclass(frozen=True)
class Factor:
    """If the `full` columns add up to the intercept, `reduced` has one column less."""

    full: Block
    reduced: Block | None = None


class FactorLearner:
    """`columns` holds the `table` as steps read it. `coded` are the columns that stand in C().

    With `occurring`, a factor keeps only the levels that it takes in those sets of rows.
    """

    def __init__(
        self,
        table: pd.DataFrame,
        columns: Columns,
        coded: Collection[str],
        occurring: Sequence[Columns],
    ) -> None:
        self.notes: list[str] = []
        self._occurring = occurring
        self._table = table
        self._coded = coded
        self._columns = columns

    def learn(self, node: Expression) -> Factor:
        try:
            value = self._value(node)
            if isinstance(value, Categories):
                return _categorical_factor(str(node), self._narrowed(str(node), value))
            return self._numeric_factor(str(node), value)
        except (TypeError, ValueError) as error:  # ours, or numpy's about a kind of argument
            raise formula_error(f"In {str(node)[:80]}, {str(error).rstrip('.')}.") from None

    def _narrowed(self, name: str, categories: Categories) -> Categories:
        """The levels of the first set of rows come first, so that it decides the reference."""
        if not self._occurring or not isinstance(categories.contrasts, Treatment):
            return categories
        codes = (np.unique(categories.codes(rows)) for rows in self._occurring)
        found = dict.fromkeys(int(code) for own in codes for code in own if code >= 0)
        kept = [categories.levels[code] for code in found]
        if len(kept) < 2:
            raise ValueError("the fitted rows have only one level, so leave this term out")
        if absent := [level for level in categories.levels if level not in kept]:
            reference = categories.contrasts.reference
            self.notes.append(
                f"{name} has no fitted row at {quoted(absent)}, so that level is dropped. The "
                f"reference is {quoted([kept[0] if reference is None else reference])}."
            )
        return replace(categories.with_levels(kept), unknown=categories.unknown)

    def _numeric_factor(self, name: str, step: Any) -> Factor:
        if not isinstance(step, Step):
            raise ValueError("no column is used")
        if (values := step(self._columns)).ndim == 1:
            return Factor(Block(step, [name]))
        # Columns are numbered from 0, but for bases whose constant column 0 is left out.
        basis = step.function if isinstance(step, Apply) else None
        spans_intercept = isinstance(basis, bases.Splines) and basis.include_intercept
        from_one = isinstance(basis, bases.OrthogonalPolynomials | bases.Splines)
        first = 1 if from_one and not spans_intercept else 0
        full = Block(step, [f"{name}[{first + n}]" for n in range(values.shape[1])])
        if isinstance(step, Apply) and isinstance(basis, bases.Splines) and spans_intercept:
            without = replace(step, function=replace(basis, include_intercept=False))
            return Factor(full, Block(without, full.names[1:]))
        return Factor(full)

    def _value(self, node: Expression) -> Any:
        """A step, `Categories`, a `Treatment`, a constant or a list of constants."""
        match node:
            case Column(name):
                return self._column(name)
            case Constant(value):
                return value
            case Items(items):
                return [_constant(self._value(item)) for item in items]
            case Unary(operator, [operand]):
                return _applied(_UNARY[operator], self._value(operand))
            case Operation([operator], [left, right]) if operator in COMPARISONS:
                return _compared(operator, self._value(left), self._value(right))
            case Operation(operators, operands):
                functions = InTurn(tuple(_BINARY[operator] for operator in operators))
                return _applied(functions, *map(self._value, operands))
        assert isinstance(node, Call)
        return self._call(node)

    def _column(self, name: str, *, in_c: bool = False) -> Step | Categories:
        """As other statistical software takes it: 0/1 codes are numbers, and levels are sorted."""
        if not is_categorical(column := self._table[name]):
            return Read(name)
        stored = column.cat.categories
        is_coded = name in self._coded and not column.cat.ordered
        as_number = len(stored) <= 2 or (is_coded and not in_c)
        if as_number and pd.api.types.is_numeric_dtype(stored):
            return Apply(look_up, (np.append(as_float(stored), np.nan), Read(name)))
        levels = sorted_levels(column)
        positions = np.append(pd.Index(levels).get_indexer(stored), -1)
        return Categories(Apply(look_up, (positions, Read(name))), levels, column.cat.ordered)

    def _call(self, call: Call) -> Any:
        name = call.function.removeprefix("np.")
        positional = [self._value(operand) for operand in call.positional]
        if name == "C" and positional and isinstance(first := call.positional[0], Column):
            positional[0] = self._column(first.name, in_c=True)
        named = {keyword: self._value(operand) for keyword, operand in call.named.items()}
        if name in _UFUNCS:
            if named or len(positional) != _UFUNCS[name].nin:
                raise ValueError(f"{name}() has the wrong number of arguments")
            if name in ("abs", "minimum", "maximum"):
                return _applied(_UFUNCS[name], *positional)
            # numpy would give exp(x > 0) in half precision.
            return _applied(partial(_UFUNCS[name], dtype=float), *positional)
        if name in ("Treatment", "contr.treatment"):
            named = {"reference" if key == "base" else key: value for key, value in named.items()}
            return Treatment(*map(_constant, _arguments(name, Treatment, positional, named)))
        if "data" in named and not positional:
            positional = [named.pop("data")]
        if name == "I":
            return _arguments(name, lambda data: data, positional, named)[0]
        if name == "C":
            return self._categories(str(call), *_arguments(name, _c_arguments, positional, named))
        x, *options = _arguments(name, _BASES[name], positional, named)
        if isinstance(x, Categories) and not any(isinstance(level, str) for level in x.levels):
            x = x.by_level(as_float(x.levels))
        if not isinstance(x := _applied(as_float, x), Step):
            raise ValueError(f"{name}() needs a column")
        values = x(self._columns)
        if name in ("poly", "bs") and values.ndim > 1:
            raise ValueError(f"{name}() takes one column")
        return Apply(_BASES[name](values, *map(_constant, options)), (x,))

    def _categories(
        self, name: str, data: Any, contrasts: Any, levels: Any, spans_intercept: Any
    ) -> Categories:
        if isinstance(data, Step) and (values := data(self._columns)).ndim == 1:
            if not len(distinct := np.unique(values[~np.isnan(values)])):
                raise ValueError("no row has a value")
            data = Categories(Apply(codes_among, (distinct, data)), distinct.tolist())
        if not isinstance(data, Categories):
            raise ValueError("C() takes one column")
        if levels is not None:
            if not isinstance(levels, list):
                raise ValueError("`levels` must be a list, as ['a', 'b']")
            if others := [level for level in data.levels if level not in levels]:
                self.notes.append(
                    f"The levels of {name} leave out {quoted(others)}. Such rows are 0 in every "
                    "indicator, as the reference level is."
                )
            data = data.with_levels(levels)
        if isinstance(contrasts, list):
            contrasts = as_float(contrasts)
        elif not isinstance(
            contrasts := Treatment() if contrasts is None else contrasts, Treatment
        ):
            raise ValueError("a reference level must be written as Treatment('a')")
        spans_intercept = bool(_constant(spans_intercept))
        coded: Categories = replace(data, contrasts=contrasts, spans_intercept=spans_intercept)
        return coded


def _c_arguments(
    data: Any, contrasts: Any = None, levels: Any = None, spans_intercept: bool = True
) -> None:
    """The signature of C()."""


def _arguments(
    name: str, function: Callable[..., Any], positional: list[Any], named: dict[str, Any]
) -> list[Any]:
    """The value of each of the function's parameters, in their order."""
    signature = inspect.signature(function)
    try:
        bound = signature.bind(*positional, **named)
    except TypeError:
        raise ValueError(f"{name}() takes {', '.join(signature.parameters)}") from None
    bound.apply_defaults()
    return list(bound.arguments.values())


def _categorical_factor(name: str, categories: Categories) -> Factor:
    def block(*, reduced: bool) -> Block:
        step, endings = categories.coded(reduced=reduced)
        return Block(step, [name + ending for ending in endings])

    return Factor(block(reduced=False), block(reduced=True) if categories.spans_intercept else None)


def _constant(value: Any) -> Any:
    if isinstance(value, Step | Categories | Treatment):
        raise ValueError("an option must be a constant. Put text in quotes")
    return value


def _applied(function: Callable[..., Any], *operands: Any) -> Any:
    """A step or, if no operand depends on a column, the resulting constant."""
    if not all(isinstance(operand, Step | float | bool) for operand in operands):
        raise ValueError("arithmetic needs numbers, not categories, text or lists")
    if any(isinstance(operand, Step) for operand in operands):
        return Apply(function, operands)
    return function(*operands).item()


def _compared(operator: str, left: Any, right: Any) -> Any:
    if isinstance(right, Categories) and not isinstance(left, Categories):
        operator, left, right = _MIRRORED[operator], right, left
    if not isinstance(left, Categories):
        if operator in ("==", "!="):  # text equals no number
            left, right = (np.nan if isinstance(side, str) else side for side in (left, right))
        return _applied(_BINARY[operator], left, right)
    if isinstance(right, Step):
        if operator not in ("==", "!="):
            raise ValueError("categories and numbers take only == and !=")
        numbers = [np.nan if isinstance(level, str) else level for level in left.levels]
        return Apply(_BINARY[operator], (left.by_level(as_float(numbers)), right))
    return left.compared(_BINARY[operator], right)
