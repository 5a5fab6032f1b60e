"""A rule's arithmetic as a tree: evaluating it on columns, and solving it for one of them.

Truth is 1, falsehood 0, and whatever is unknown or undefined is NaN.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple, TypeAlias

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.profiles import Cells, decoded, encoded


@dataclass(frozen=True)
class Column:
    """With `numbers`, the column is a category and its codes stand for these."""

    name: str
    numbers: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Call:
    operation: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True, eq=False)
class Lookup:
    """The value that goes with each seen value of the column `key`.

    With `bands`, an unseen key takes the value of its two neighbours, if they agree. `total` means
    that the key is a category and every one of its levels was seen.
    """

    key: str
    keys: Array
    values: Array
    bands: bool
    total: bool


# Text occurs only in a freshly parsed tree: reading it against a table gives level codes.
Node: TypeAlias = float | str | Column | Call | Lookup


class LinearForm(NamedTuple):
    """The sum of weight × column, plus a constant."""

    weights: dict[str, float]
    constant: float


FUNCTIONS: dict[str, Callable[..., Array]] = {
    "abs": np.abs,
    "exp": np.exp,
    "floor": np.floor,
    "log": np.log,
    "log10": np.log10,
    "max": lambda *values: reduce(np.maximum, values),
    "min": lambda *values: reduce(np.minimum, values),
    "round": lambda value: np.floor(value + 0.5),
    "sqrt": np.sqrt,
}
_INVERSES: dict[str, Callable[[Array], Array]] = {
    "negative": np.negative,
    "exp": np.log,
    "log": np.exp,
    "log10": lambda value: 10.0**value,
    "sqrt": lambda value: np.where(value >= 0, value**2, np.nan),
}


def _comparison(test: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    def compare(left: Array, right: Array) -> Array:
        # Allow for floating-point error: 0.1 + 0.2 must not exceed 0.3.
        difference, noise = left - right, 1e-13 * np.abs(right)
        return np.where(np.isnan(difference), np.nan, test(difference, noise))

    return compare


def all_true(*truths: Array) -> Array:
    """False if any is false, even beside unknowns; otherwise unknown if any is unknown."""
    return np.where(reduce(np.fmin, truths) == 0, 0.0, reduce(np.minimum, truths))


def _some(*truths: Array) -> Array:
    return np.asarray(1 - all_true(*(1 - truth for truth in truths)))


COMPARISONS = {
    "<": _comparison(lambda difference, noise: difference < -noise),
    "<=": _comparison(lambda difference, noise: difference <= noise),
    ">": _comparison(lambda difference, noise: difference > noise),
    ">=": _comparison(lambda difference, noise: difference >= -noise),
    "==": _comparison(lambda difference, noise: np.abs(difference) <= noise),
    "!=": _comparison(lambda difference, noise: np.abs(difference) > noise),
}
LOGIC: dict[str, Callable[..., Array]] = {
    "and": all_true,
    "or": _some,
    "not": lambda truth: 1 - truth,
}
_OPERATIONS: dict[str, Callable[..., Array]] = {
    "+": lambda *terms: reduce(np.add, terms),
    "negative": np.negative,
    "*": np.multiply,
    "/": np.divide,
    "**": lambda base, power: np.where(np.isnan(base + power), np.nan, np.power(base, power)),
    **COMPARISONS,
    **LOGIC,
    **FUNCTIONS,
}


def difference(left: Node, right: Node) -> Call:
    return Call("+", (left, Call("negative", (right,))))


def walk(node: Node) -> Iterator[Node]:
    yield node
    for argument in node.arguments if isinstance(node, Call) else ():
        yield from walk(argument)


def mentions(node: Node) -> list[str]:
    """The columns in a tree, each as often as it occurs."""
    return [
        part.name if isinstance(part, Column) else part.key
        for part in walk(node)
        if isinstance(part, Column | Lookup)
    ]


def evaluate(node: Node, cells: Cells) -> Array:
    with np.errstate(all="ignore"):
        return _finite(_value(node, cells))


def solve(node: Node, name: str, cells: Cells) -> Array:
    """The cells of the column that make the tree zero, or NaN where no single value does.

    Of the two roots of an even power, the one nearer to the column's present cells is taken.
    """
    unsolved = np.full(len(cells[name]), np.nan)
    if mentions(node).count(name) != 1:
        return unsolved
    wanted = np.zeros(len(unsolved))
    with np.errstate(all="ignore"):
        while isinstance(node, Call):
            place = next(p for p, part in enumerate(node.arguments) if name in mentions(part))
            wanted = _finite(_undo(node, place, wanted, cells))
            node = node.arguments[place]
        if isinstance(node, Lookup):
            return _only_key(node, wanted) if node.total else unsolved
        assert isinstance(node, Column)
        return encoded(_tidy(wanted), node.numbers)


def linear_form(node: Node) -> LinearForm | None:
    """None if the tree is not linear in its columns."""
    if not mentions(node):
        return LinearForm({}, float(evaluate(node, {})))
    if isinstance(node, Column):
        return LinearForm({node.name: 1.0}, 0.0)
    if not isinstance(node, Call) or node.operation not in ("+", "negative", "*", "/"):
        return None
    forms = [form for part in node.arguments if (form := linear_form(part)) is not None]
    if len(forms) < len(node.arguments):
        return None
    if node.operation == "+":
        weights = {n: sum(form.weights.get(n, 0.0) for form in forms) for n in mentions(node)}
        return LinearForm(weights, sum(form.constant for form in forms))
    if node.operation == "negative":
        forms.append(LinearForm({}, -1.0))
    form, number = forms[::-1] if node.operation == "*" and forms[1].weights else forms
    if number.weights or not number.constant:
        return None
    factor = 1 / number.constant if node.operation == "/" else number.constant
    return LinearForm({n: w * factor for n, w in form.weights.items()}, form.constant * factor)


def _value(node: Node, cells: Cells) -> Array:
    if isinstance(node, Column):
        return decoded(cells[node.name], node.numbers)
    if isinstance(node, Call):
        return _OPERATIONS[node.operation](*(_value(part, cells) for part in node.arguments))
    if isinstance(node, Lookup):
        return _look_up(node, cells[node.key])
    return np.asarray(node, float)


def _finite(values: Array) -> Array:
    return np.where(np.isfinite(values), values, np.nan)


def _tidy(values: Array) -> Array:
    """Remove floating-point error, which would write 15.264 as 15.264000000000001."""
    short = np.round(values, 9)
    return np.where(np.abs(short - values) <= 1e-13 * np.abs(values), short, values)


def _undo(call: Call, place: int, result: Array, cells: Cells) -> Array:
    """What the argument at `place` must be for the call to give `result`."""
    others = [_value(part, cells) for p, part in enumerate(call.arguments) if p != place]
    match call.operation, place:
        case "+", _:
            return np.asarray(result - sum(others))
        case "*", _:
            return np.asarray(result / others[0])
        case "/", _:
            return np.asarray(result * others[0] if place == 0 else others[0] / result)
        case "**", 1:
            return np.asarray(np.log(result) / np.log(others[0]))
        case "**", 0:
            root, parity = np.abs(result) ** (1 / others[0]), others[0] % 2
            side = np.where(_value(call.arguments[0], cells) < 0, -1.0, 1.0)
            positive = np.where(result < 0, np.nan, root * np.where(parity == 0, side, 1.0))
            return np.where(parity == 1, np.sign(result) * root, positive)
    inverse = _INVERSES.get(call.operation)
    return inverse(result) if inverse else np.full(len(result), np.nan)


def _look_up(table: Lookup, keys: Array) -> Array:
    if not len(table.keys):
        return np.full(keys.shape, np.nan)
    above = np.searchsorted(table.keys, keys).clip(max=len(table.keys) - 1)
    found = table.keys[above] == keys
    if table.bands:
        found |= (table.values[(above - 1).clip(min=0)] == table.values[above]) & ~np.isnan(keys)
    return np.where(found, table.values[above], np.nan)


def _only_key(table: Lookup, values: Array) -> Array:
    """The key of each value, or NaN where several keys share the value."""
    distinct, first, counts = np.unique(table.values, return_index=True, return_counts=True)
    alone = counts == 1
    inverse = replace(table, keys=distinct[alone], values=table.keys[first[alone]], bands=False)
    return _look_up(inverse, values)
