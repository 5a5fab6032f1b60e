"""A parsed formula: the terms on each side of ~, and what each term does with its columns."""

from dataclasses import dataclass
from functools import cached_property

from imputeval.formulas.expressions import (
    CURVES,
    Call,
    Column,
    Expression,
    Operation,
    Unary,
    columns_in,
    walk,
)


@dataclass(frozen=True, eq=False)
class Term:
    """A product of factors; the intercept has none. `2:x` is the term x with a `multiplier` of 2.

    `a:b` equals `b:a`, but the order of the factors gives the coefficients' names.
    """

    factors: tuple[Expression, ...] = ()
    multiplier: float = 1.0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Term) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __mul__(self, other: "Term") -> "Term":
        factors = tuple(dict.fromkeys(self.factors + other.factors))
        return Term(factors, self.multiplier * other.multiplier)

    def __str__(self) -> str:
        return ":".join(map(str, self.factors)) or "Intercept"

    @cached_property
    def _identity(self) -> tuple[frozenset[Expression], float]:
        return frozenset(self.factors), self.multiplier

    @property
    def columns(self) -> list[str]:
        return columns_in(*self.factors)

    @property
    def is_product(self) -> bool:
        """Whether it is an interaction, or holds a power, a curve or a product of columns."""
        parts = (part for factor in self.factors for part in walk(factor))
        return len(self.factors) > 1 or any(map(_is_product, parts))

    @property
    def is_nonlinear(self) -> bool:
        """Whether it is a product, or any other nonlinear function such as a log or a threshold.

        `C(x)` is linear: in the indicators of x.
        """
        return self.is_product or not all(map(_is_linear, self.factors))


@dataclass(frozen=True)
class Survival:
    """The outcome `Surv(time, event)`, or `Surv(entry, time, event)` for rows that enter late."""

    time: Expression
    event: Expression
    entry: Expression | None = None


@dataclass(frozen=True)
class RandomEffects:
    """`(1 + x | g)`: the coefficients of the `terms` vary between the levels of `group`."""

    terms: tuple[Term, ...]
    group: str


@dataclass(frozen=True)
class Formula:
    """`outcome` holds the terms before ~, and `terms` those after it, lowest order first.

    `terms` are those with coefficients: `offsets`, `strata` and `random` hold the rest. With
    `survival`, `outcome` is empty, and `terms` starts with an intercept, which gives categories
    a reference level. A Cox model leaves that first column out.
    """

    outcome: tuple[Term, ...]
    terms: tuple[Term, ...]
    survival: Survival | None = None
    strata: tuple[Expression, ...] = ()
    offsets: tuple[Expression, ...] = ()
    random: RandomEffects | None = None

    @property
    def columns(self) -> list[str]:
        group = [Column(self.random.group)] if self.random else []
        return columns_in(*self._factors, *group)

    @property
    def outcome_columns(self) -> list[str]:
        return columns_in(*self._outcome_factors)

    @property
    def plain_outcome(self) -> str | None:
        """The outcome's column, if it stands before ~ as it is."""
        match self.outcome:
            case [Term(factors=[Column(name)], multiplier=1)]:
                return name
        return None

    @property
    def categorical_columns(self) -> list[str]:
        """The columns that are wrapped in C() or strata() as they are."""
        strata = [Call("C", (stratum,)) for stratum in self.strata]
        return columns_in_c(*self._factors, *strata)

    @property
    def _outcome_factors(self) -> list[Expression]:
        if survival := self.survival:
            return [part for part in (survival.entry, survival.time, survival.event) if part]
        return [factor for term in self.outcome for factor in term.factors]

    @property
    def _factors(self) -> list[Expression]:
        terms = self.terms + (self.random.terms if self.random else ())
        factors = (factor for term in terms for factor in term.factors)
        return [*self._outcome_factors, *factors, *self.strata, *self.offsets]


def columns_in_c(*nodes: Expression) -> list[str]:
    parts = (part for node in nodes for part in walk(node))
    return list(dict.fromkeys(name for part in parts if (name := _column_in_c(part))))


def _column_in_c(node: Expression) -> str | None:
    match node:
        case Call("C", [Column(name), *_]):
            return name
    return None


def _is_product(node: Expression) -> bool:
    match node:
        case Call(function):
            return function in CURVES
        case Operation(["**"], [base, _]):
            return bool(columns_in(base))
        case Operation(["*" | "/", *_], operands):
            return sum(bool(columns_in(operand)) for operand in operands) > 1
    return False


def _is_linear(node: Expression) -> bool:
    """Products of columns are not looked for here: `_is_product` finds them."""
    if isinstance(node, Column) or _column_in_c(node) or not columns_in(node):
        return True
    match node:
        case Call("I" | "center" | "scale") | Unary("-") | Operation(["+" | "-", *_]):
            return all(map(_is_linear, node.operands))
        case Operation(["*" | "/", *_] as operators, operands):
            divisors = [o for sign, o in zip(operators, operands[1:], strict=True) if sign == "/"]
            return not columns_in(*divisors) and all(map(_is_linear, operands))
    return False
