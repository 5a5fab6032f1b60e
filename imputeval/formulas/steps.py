"""What a learnt expression is made of: numpy functions of columns, with nothing left to decide."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from imputeval.core.protocols import Array

# Each column's numbers or, for a categorical one, its codes.
Columns: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Read:
    name: str

    def __call__(self, columns: Columns) -> Any:
        return columns[self.name]


@dataclass(frozen=True)
class Apply:
    """Each argument is a step or a constant."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __call__(self, columns: Columns) -> Any:
        return self.function(*[a(columns) if isinstance(a, Step) else a for a in self.arguments])


Step: TypeAlias = Read | Apply


@dataclass(frozen=True)
class InTurn:
    """Combines its operands from left to right, as in `a + b - c`."""

    functions: tuple[Callable[..., Any], ...]

    def __call__(self, result: Any, *operands: Any) -> Any:
        for function, operand in zip(self.functions, operands, strict=True):
            result = function(result, operand)
        return result


def look_up(table: Array, codes: Any) -> Array:
    """The row of `table` for each code. The code -1 gives the last row."""
    return table[np.asarray(codes, dtype=np.intp)]


def as_float(values: Any) -> Array:
    return np.asarray(values, dtype=float)


def codes_among(sorted_values: Array, values: Any) -> Any:
    """The position of each value, or -1 for one that is not there."""
    positions = np.searchsorted(sorted_values, values).clip(max=len(sorted_values) - 1)
    return np.where(sorted_values[positions] == values, positions, -1)
