"""The tree of an expression in a formula, such as `log(x + 1)`.

`str` of a node is its name in the coefficients. Spaces, quotes and brackets are normalised, so
that `I(x**2)` and `I((x ** 2))` name one coefficient.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TypeAlias

from imputeval.core.errors import InputError, KeyedInputError

ELEMENTWISE = ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "minimum", "maximum")
CURVES = ("poly", "bs")
FUNCTIONS = (*ELEMENTWISE, "I", "C", "center", "scale", *CURVES, "Treatment", "contr.treatment")
# These stand alone as terms, and have no coefficients.
SPECIALS = ("Surv", "strata", "offset")

COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
# Binary operators, from the loosest to the tightest. A sign binds between the last two.
PRECEDENCE = (COMPARISONS, ("|",), ("&",), ("+", "-"), ("*", "/"), ("**",))
_POWER = len(PRECEDENCE) - 1
_SIGN = _POWER - 0.5


@dataclass(frozen=True)
class Column:
    name: str

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Constant:
    value: float | str | None = field(compare=False)
    text: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Items:
    """A list in square brackets."""

    operands: tuple["Expression", ...]

    def __str__(self) -> str:
        return bracketed(", ".join(map(str, self.operands)))


@dataclass(frozen=True)
class Unary:
    operator: str
    operands: tuple["Expression"]

    def __str__(self) -> str:
        return self.operator + _operand_text(self.operands[0], _SIGN)


@dataclass(frozen=True)
class Operation:
    """Operands joined by operators of one precedence, as in `a + b - c`."""

    operators: tuple[str, ...]
    operands: tuple["Expression", ...]

    @property
    def precedence(self) -> int:
        return next(n for n, group in enumerate(PRECEDENCE) if self.operators[0] in group)

    def __str__(self) -> str:
        # Only a power groups from the right, so only its second operand may be of its own kind.
        text = _operand_text(self.operands[0], self.precedence + 0.25)
        least = _POWER if self.precedence == _POWER else self.precedence + 0.25
        for operator, operand in zip(self.operators, self.operands[1:], strict=True):
            text += f" {operator} {_operand_text(operand, least)}"
        return text


@dataclass(frozen=True)
class Call:
    """`keywords` names the last of the `operands`."""

    function: str
    operands: tuple["Expression", ...]
    keywords: tuple[str, ...] = ()

    @property
    def positional(self) -> tuple["Expression", ...]:
        return self.operands[: len(self.operands) - len(self.keywords)]

    @property
    def named(self) -> dict[str, "Expression"]:
        return dict(zip(self.keywords, self.operands[len(self.positional) :], strict=True))

    def __str__(self) -> str:
        named = [f"{keyword}={value}" for keyword, value in self.named.items()]
        return f"{self.function}({', '.join([*map(str, self.positional), *named])})"


Expression: TypeAlias = Column | Constant | Items | Unary | Operation | Call


def walk(node: Expression) -> Iterator[Expression]:
    """The node and all that it holds, from left to right."""
    yield node
    if not isinstance(node, Column | Constant):
        for operand in node.operands:
            yield from walk(operand)


def columns_in(*nodes: Expression) -> list[str]:
    parts = (part for node in nodes for part in walk(node))
    return list(dict.fromkeys(part.name for part in parts if isinstance(part, Column)))


def bracketed(text: str) -> str:
    """Whole numbers are floats in the normal form, but a level is [1988] and not [1988.0]."""
    return "[" + re.sub(r"(?<=\d)\.0$", "", text) + "]"


def formula_error(reason: str) -> InputError:
    return KeyedInputError(f"The formula cannot be used: {reason}", "formula")


def _operand_text(node: Expression, least: float) -> str:
    """In brackets, if it binds less tightly than `least`."""
    is_loose = isinstance(node, Operation) and node.precedence < least
    return f"({node})" if is_loose or (isinstance(node, Unary) and least > _SIGN) else str(node)
