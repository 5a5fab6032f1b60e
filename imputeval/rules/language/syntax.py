"""From a rule's text to its tree. Python parses only signs and placeholders, and runs nothing."""

import ast
import re
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

from imputeval.core.errors import InputError, unknown
from imputeval.rules.language.expressions import FUNCTIONS, Call, Column, Node

MAX_LENGTH = 2000
MAX_DEPTH = 20
LOOKUP = "lookup"

_WORDS = ("and", "or", "not", "in")
_TRUTHS = {"true": 1.0, "false": 0.0}
_NAME = r"[^\W\d][\w.]*"
_TOKEN = re.compile(
    r"""\s*(?:`(?P<quoted>(?:[^`]|``)+)`|(?P<text>'(?:[^']|'')*'|"(?:[^"]|"")*")"""
    r"|(?P<only_if>(?i:only\s+if)\b)|(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
    rf"|(?P<word>{_NAME})|(?P<sign>\*\*|[<>=!]=|[-+*/<>=(),\[\]]))"
)
# As people type them in R, Stata or a word processor.
_SPELLINGS = {"^": "**", "&": " and ", "|": " or ", "≤": "<=", "≥": ">=", "≠": "!=", "×": "*"}
_SPELLINGS |= {"−": "-", "‘": "'", "’": "'", "“": '"', "”": '"'}
_SIGNS: dict[type[Any], str] = {
    **{ast.Mult: "*", ast.Div: "/", ast.Pow: "**", ast.And: "and", ast.Or: "or"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}
_EXAMPLES = "Write it like `total = a + b`, `0 <= percent <= 100` or `b only if a == 'yes'`."


@dataclass(frozen=True)
class Parsed:
    """`question` is the column before `only if`, if the rule is of that kind."""

    tree: Node
    question: str | None = None


def spell(name: str) -> str:
    """A column's name as a rule must write it."""
    plain = re.fullmatch(_NAME, name) and name.lower() not in (*_WORDS, *_TRUTHS, "only")
    return name if plain else "`" + name.replace("`", "``") + "`"


def spell_value(value: Any) -> str:
    """A level that is no number, such as an interval or a date, is matched by its text."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, Real):
        return f"{float(value):.15g}"
    return "'" + str(value).replace("'", "''") + "'"


def parse(text: str) -> Parsed:
    if len(text) > MAX_LENGTH:
        raise InputError(f"It is over {MAX_LENGTH:,} characters long. Split it into several.")
    tokens, leaves = _tokens(text)
    if tokens[1:2] == ["only if"] and isinstance(question := leaves.get(tokens[0]), Column):
        return Parsed(_tree(tokens[2:], leaves), question.name)
    if "only if" in tokens:
        raise InputError(f"One column's name must stand before `only if`. {_EXAMPLES}")
    if tokens[1:2] == ["="] and "=" not in tokens[2:] and not {"and", "or"} & set(tokens):
        tokens = [*tokens[:2], "(", *tokens[2:], ")"]  # as in: old = age >= 65
    return Parsed(_tree(tokens, leaves))


def _tokens(text: str) -> tuple[list[str], dict[str, Node]]:
    """Signs and keywords as they are; names, text and numbers as placeholders for `leaves`."""
    tokens: list[str] = []
    leaves: dict[str, Node] = {}
    while text := text.strip():
        if text[0] in _SPELLINGS:
            text = _respelled(text)
        if not (found := _TOKEN.match(text)):
            raise InputError(
                f"It cannot be read from {text[:20]!r} on. Close each quote, and put a name that "
                "has spaces or signs in backticks."
            )
        text, kind = text[found.end() :], found.lastgroup or ""
        token = found[kind]
        if kind == "only_if":
            tokens.append("only if")
        elif kind == "sign" or (kind == "word" and token.lower() in _WORDS):
            tokens.append(token.lower())
        else:
            tokens.append(f"_{len(leaves)}")
            leaves[tokens[-1]] = _leaf(kind, token)
    return tokens, leaves


def _respelled(text: str) -> str:
    """Replace the first character, along with its closing quote or the second of && and ||."""
    first, rest = text[0], text[1:]
    if first in "‘’“”":
        rest = re.sub("[‘’]" if first in "‘’" else "[“”]", _SPELLINGS[first], rest, count=1)
    return _SPELLINGS[first] + (rest.removeprefix(first) if first in "&|" else rest)


def _leaf(kind: str, token: str) -> Node:
    if kind == "text":
        return token[1:-1].replace(token[0] * 2, token[0])
    if kind == "number":
        return float(token)
    if kind == "word" and token.lower() in _TRUTHS:
        return _TRUTHS[token.lower()]
    return Column(token.replace("``", "`"))


def _tree(tokens: list[str], leaves: dict[str, Node]) -> Node:
    if any(left in leaves and right in leaves for left, right in pairwise(tokens)):
        if Column("if") in leaves.values():
            raise InputError(
                "`if` comes only after `only`. Write 'x = 0 if a < 18' as 'x == 0 or a >= 18'."
            )
        raise InputError(
            f"Two values stand side by side. Put a name that has spaces in backticks. {_EXAMPLES}"
        )
    try:
        source = " ".join("==" if token == "=" else token for token in tokens)
        return _convert(ast.parse(source, mode="eval").body, leaves, 0)
    except (RecursionError, MemoryError):
        raise _too_deep() from None
    except SyntaxError as error:
        if "too many nested" in error.msg:
            raise _too_deep() from None
        raise InputError(f"It cannot be parsed. {_EXAMPLES}") from None


def _too_deep() -> InputError:
    return InputError(f"It is nested over {MAX_DEPTH} levels deep. Split it into several.")


def _convert(node: ast.expr, leaves: dict[str, Node], depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise _too_deep()

    def each(*parts: ast.expr) -> tuple[Node, ...]:
        return tuple(_convert(part, leaves, depth + 1) for part in parts)

    match node:
        case ast.Name(name):
            return leaves[name]
        case ast.BinOp(op=ast.Add() | ast.Sub()):
            terms: list[Node] = []  # all terms of a sum count as one level of nesting
            while isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
                term = each(node.right)
                terms.append(Call("negative", term) if isinstance(node.op, ast.Sub) else term[0])
                node = node.left
            return Call("+", (*each(node), *reversed(terms)))
        case ast.BinOp(left, operation, right) if type(operation) in _SIGNS:
            return Call(_SIGNS[type(operation)], each(left, right))
        case ast.UnaryOp(ast.UAdd(), operand):
            return each(operand)[0]
        case ast.UnaryOp(operation, operand):
            return Call("not" if isinstance(operation, ast.Not) else "negative", each(operand))
        case ast.BoolOp(operation, values):
            return Call(_SIGNS[type(operation)], each(*values))
        case ast.Compare(left, [ast.In() | ast.NotIn() as operation], [options]):
            listed = options.elts if isinstance(options, ast.Tuple | ast.List) else [options]
            if listed:
                among = Call("or", tuple(Call("==", each(left, option)) for option in listed))
                return among if isinstance(operation, ast.In) else Call("not", (among,))
        case ast.Compare(left, operations, rest) if all(type(o) in _SIGNS for o in operations):
            pairs = zip(operations, pairwise(each(left, *rest)), strict=True)
            tests = tuple(Call(_SIGNS[type(operation)], pair) for operation, pair in pairs)
            return tests[0] if len(tests) == 1 else Call("and", tests)
        case ast.Call(ast.Name(name), arguments, []) if isinstance(called := leaves[name], Column):
            return _call(called.name, each(*arguments))
    raise InputError(f"It cannot be parsed. {_EXAMPLES}")


def _call(name: str, arguments: tuple[Node, ...]) -> Call:
    name = "log" if name == "ln" else name
    if name not in (*FUNCTIONS, LOOKUP):
        raise InputError(unknown("function", name, sorted([*FUNCTIONS, LOOKUP])))
    several = name in ("min", "max")
    if len(arguments) < 2 if several else len(arguments) != 1:
        raise InputError(f"{name} takes {'two or more values' if several else 'one value'}.")
    return Call(name, arguments)
