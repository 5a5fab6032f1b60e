"""Reads an expression: what stands in a function's brackets or in braces.

The operators and their precedence are Python's. A new function needs no new syntax: list it in
`expressions.FUNCTIONS`, and give it a meaning in `factors.py`.
"""

import re

from imputeval.formulas.expressions import (
    COMPARISONS,
    ELEMENTWISE,
    FUNCTIONS,
    PRECEDENCE,
    SPECIALS,
    Call,
    Column,
    Constant,
    Expression,
    Items,
    Operation,
    Unary,
    formula_error,
)
from imputeval.formulas.scanner import Scanner

_CALLABLE = (*FUNCTIONS, *(f"np.{name}" for name in ELEMENTWISE))
_WORDS = {"True": True, "False": False, "None": None}

_NAME = re.compile(r"[\w.]+")
_KEYWORD = re.compile(r"(\w+)\s*=(?!=)")
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_NUMBER = re.compile(
    rf"(?:{_DIGITS}(?:\.(?:{_DIGITS})?)?|\.{_DIGITS})(?:[eE][-+]?[0-9]+)?(?![\w.])"
)
_TEXT = re.compile(r"""'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)["]""", re.DOTALL)
_ESCAPE = re.compile(r"""\\(?:[\\'"nrt]|x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})""")
# As an argument, `Treatment` alone is the coding. Anywhere else it is a column.
_BARE_TREATMENT = re.compile(r"Treatment(?=\s*\))")
_LONGEST_INTEGER = 300  # digits; a float holds little more


def read_expression(scanner: Scanner, precedence: int = 0) -> Expression:
    """Read operands that are joined by the operators of this precedence, or by tighter ones."""
    symbols = PRECEDENCE[precedence]
    if "**" in symbols:
        return _signed_power(scanner)
    operators: list[str] = []
    operands = [read_expression(scanner, precedence + 1)]
    while operator := scanner.take(*symbols):
        operators.append(operator)
        operands.append(read_expression(scanner, precedence + 1))
    if not operators:
        return operands[0]
    first = operands[0]
    if symbols == COMPARISONS:
        if len(operators) > 1:
            raise formula_error("Put each comparison in brackets, as in (0 < x) & (x < 1).")
    elif isinstance(first, Operation) and first.precedence == precedence:  # (a + b) + c
        operators[:0], operands[:1] = first.operators, first.operands
    return Operation(tuple(operators), tuple(operands))


def read_call(scanner: Scanner, function: str) -> Call:
    if function in SPECIALS:
        raise formula_error(f"{function}() must stand alone, not inside another function.")
    if function not in _CALLABLE:
        raise formula_error(
            f"{function[:60]}() is not allowed. Use arithmetic, comparisons and "
            f"{', '.join(FUNCTIONS)}; put a name with brackets in backticks."
        )
    return read_arguments(scanner, function)


def read_arguments(scanner: Scanner, function: str) -> Call:
    """The opening bracket has been read."""
    operands: list[Expression] = []
    keywords: list[str] = []
    with scanner.nested():
        while not scanner.take(")"):
            if keyword := scanner.match(_KEYWORD):
                if keyword[1] in keywords:
                    raise formula_error(f"{function}() is given {keyword[1]} twice. Give it once.")
                keywords.append(keyword[1])
            elif keywords:
                raise scanner.unexpected("a named argument")
            if function == "C" and operands and scanner.match(_BARE_TREATMENT):
                operands.append(Constant(None, "Treatment"))
            else:
                operands.append(read_expression(scanner))
            if not scanner.take(","):
                scanner.expect(")")
                break
    return Call(function, tuple(operands), tuple(keywords))


def _signed_power(scanner: Scanner) -> Expression:
    if sign := scanner.take("-", "~"):
        with scanner.nested():
            return Unary(sign, (_signed_power(scanner),))
    base = _operand(scanner)
    if scanner.take("^"):
        raise formula_error("^ is not allowed in arithmetic, where a power is **.")
    if scanner.take("**"):
        with scanner.nested():
            return Operation(("**",), (base, _signed_power(scanner)))
    return base


def _operand(scanner: Scanner) -> Expression:
    if name := scanner.backticked_name():
        return Column(name)
    if found := scanner.match(_NUMBER):
        is_integer = found[0].replace("_", "").isdigit() and len(found[0]) <= _LONGEST_INTEGER
        number = int(found[0]) if is_integer else float(found[0])
        return Constant(float(number), repr(number))
    if found := scanner.match(_TEXT):
        text = _ESCAPE.sub(lambda e: e[0].encode().decode("unicode_escape"), found[0][1:-1])
        return Constant(text, repr(text))
    if found := scanner.match(_NAME):
        if scanner.take("("):
            return read_call(scanner, found[0])
        return Constant(_WORDS[found[0]], found[0]) if found[0] in _WORDS else Column(found[0])
    with scanner.nested():
        if scanner.take("("):
            inner = read_expression(scanner)
            scanner.expect(")")
            return inner
        if scanner.take("["):
            return _items(scanner)
    raise scanner.unexpected("a column or a number")


def _items(scanner: Scanner) -> Items:
    items = []
    while not scanner.take("]"):
        items.append(read_expression(scanner))
        if not scanner.take(","):
            scanner.expect("]")
            break
    return Items(tuple(items))
