"""Reads a formula, and expands its operators into terms (Wilkinson and Rogers, 1973).

    formula      sum ~ sum
    sum          product, joined by + and -
    product      interaction, joined by *, / and %in%
    interaction  power, joined by :
    power        (sum) or single, perhaps with ** or ^ and a whole number; or (sum | column)
    single       a dot, a number, a column, a function's call or {expression}

Each line is a method of `_Parser`.
"""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from operator import mul

from imputeval.formulas.expression_syntax import read_arguments, read_call, read_expression
from imputeval.formulas.expressions import (
    SPECIALS,
    Column,
    Expression,
    columns_in,
    formula_error,
    walk,
)
from imputeval.formulas.scanner import Scanner
from imputeval.formulas.specials import RANDOM, assembled
from imputeval.formulas.terms import Formula, RandomEffects, Term

MAX_TERMS = 5_000
_MAX_WORK = 300_000  # terms and parts of expressions handled while expanding, repeats included

_INTERCEPT = Term()
_WORD = re.compile(r"[\w.]+")
_NUMBER = re.compile(r"[0-9]+\.?[0-9]*|\.[0-9]+")
_ZERO = re.compile(r"0(?![\w.])")
_EXPONENT = re.compile(r"[1-9][0-9]?(?![\w.])")
_CLOSING = {"(": ")", "[": "]"}
_FORM = "Write it as 'outcome ~ x + z', with one ~, and | only as in (1 | group)."


@lru_cache(maxsize=64)
def parse(text: str, available: tuple[str, ...]) -> Formula:
    """`available` are the columns that a dot stands for, less those of the outcome, the strata,
    the offsets and the groups.
    """
    formula = _Parser(text, available).formula()
    taken = columns_in(*formula.strata, *formula.offsets)
    taken += [formula.random.group] if formula.random else []
    others = [name for name in available if name not in taken]
    return formula if len(others) == len(available) else _Parser(text, others).formula()


def spell(name: str) -> str:
    """A column's name as a formula must write it."""
    is_plain = name.isidentifier() and name not in ("True", "False", "None")
    return name if is_plain else f"`{name}`"


class _Parser:
    def __init__(self, text: str, available: Sequence[str]) -> None:
        self._scanner = Scanner(text)
        self._available = available
        self._work = 0
        self._random: RandomEffects | None = None

    def formula(self) -> Formula:
        scanner = self._scanner
        if scanner.take("~") or scanner.at_end():
            raise formula_error(_FORM)
        outcome = self._sum([])
        if not scanner.take("~"):
            if scanner.at_end() or scanner.take("|"):
                raise formula_error(_FORM)
            raise scanner.unexpected("~")
        taken = {name for term in outcome for name in term.columns}
        self._available = [name for name in self._available if name not in taken]
        terms = [_INTERCEPT] if scanner.at_end() else self._sum([_INTERCEPT])
        if scanner.take("~", "|"):
            raise formula_error(_FORM)
        if not scanner.at_end():
            raise scanner.unexpected("an operator such as +")
        for side in (outcome, terms):
            _refuse_stray_numbers(side)
        return assembled(outcome, _by_order(terms), self._random)

    def _sum(self, start: list[Term]) -> list[Term]:
        return self._applied(self._signed_terms(), start)

    def _signed_terms(self) -> list[tuple[Term, bool]]:
        """Each term of a sum, with whether it is subtracted."""
        found: list[tuple[Term, bool]] = []
        signs = self._signs()
        while True:
            subtract = signs.count("-") % 2 == 1
            if self._scanner.match(_ZERO):  # + 0 means - 1
                operand, subtract = [_INTERCEPT], not subtract
            else:
                operand = self._product()
            found += [(term, subtract) for term in operand]
            if not (signs := self._signs()):
                return found

    def _applied(self, signed: list[tuple[Term, bool]], start: list[Term]) -> list[Term]:
        terms = dict.fromkeys(start)
        for term, subtract in signed:
            if subtract:
                terms.pop(term, None)
            else:
                terms.setdefault(term)
        return self._distinct(terms)

    def _signs(self) -> list[str | None]:
        return list(iter(lambda: self._scanner.take("+", "-"), None))

    def _product(self) -> list[Term]:
        left = self._interaction()
        while operator := self._scanner.take("*", "/", "%in%"):
            right = self._interaction()
            if operator == "*":
                left = self._distinct([*left, *right, *self._crossed(left, right)])
            else:
                outer, inner = (left, right) if operator == "/" else (right, left)
                whole = reduce(mul, outer, _INTERCEPT)
                left = self._distinct([*outer, *self._crossed([whole], inner)])
        return left

    def _interaction(self) -> list[Term]:
        terms = self._power()
        while self._scanner.take(":"):
            terms = self._crossed(terms, self._power())
        return terms

    def _power(self) -> list[Term]:
        bracket = self._scanner.take(*_CLOSING)
        base = self._bracketed(_CLOSING[bracket]) if bracket else self._single()
        if not self._scanner.take("**", "^"):
            return base
        if not (exponent := self._scanner.match(_EXPONENT)):
            raise formula_error(
                "Outside I(), a power is an interaction's order, from 1 to 99. Write I(x ** 0.5)."
            )
        if not bracket and len(base) == 1:
            raise formula_error(
                f"Outside I(), a power of one term is that term. "
                f"Write I({base[0]} ** {exponent[0]})."
            )
        terms = base
        for _ in range(int(exponent[0]) - 1):
            terms = self._crossed(terms, base)
        return terms

    def _bracketed(self, closing: str) -> list[Term]:
        with self._scanner.nested():
            signed = self._signed_terms()
        if self._scanner.take("|"):
            self._random_effects(self._applied(signed, [_INTERCEPT]), closing)
            return [RANDOM]
        self._scanner.expect(closing)
        return self._applied(signed, [])

    def _random_effects(self, terms: list[Term], closing: str) -> None:
        scanner = self._scanner
        group = scanner.backticked_name() or ((word := scanner.match(_WORD)) and word[0])
        if self._random or not group or not terms or not scanner.take(closing):
            raise formula_error(
                "Random effects take one bracket and one grouping column, as in (1 + x | group). "
                "For nested, crossed or uncorrelated ones, give a function of your own in Python."
            )
        _refuse_stray_numbers(terms)
        self._random = RandomEffects(_by_order(terms), group)

    def _single(self) -> list[Term]:
        scanner = self._scanner
        factor: Expression
        if name := scanner.backticked_name():
            factor = Column(name)
        elif scanner.take("{"):
            factor = read_expression(scanner)
            scanner.expect("}")
        elif not (word := scanner.match(_WORD)):
            raise scanner.unexpected("a term")
        elif word[0] == ".":
            return self._distinct(Term((Column(name),)) for name in self._available)
        elif _NUMBER.fullmatch(word[0]):
            return [Term(multiplier=float(word[0]))]
        elif scanner.take("("):
            factor = (read_arguments if word[0] in SPECIALS else read_call)(scanner, word[0])
        else:
            factor = Column(word[0])
        return [Term((factor,))]

    def _crossed(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._work += len(left) * _size(right) + len(right) * _size(left)
        return self._distinct(first * second for first in left for second in right)

    def _distinct(self, terms: Iterable[Term]) -> list[Term]:
        """Each term once, where it first came."""
        found: dict[Term, None] = {}
        for term in terms:
            found.setdefault(term)
            self._work += 1
            if len(found) > MAX_TERMS or self._work > _MAX_WORK:
                raise formula_error(
                    f"It expands to too many terms (the limit is {MAX_TERMS:,}). Name fewer "
                    "columns or interactions."
                )
        return list(found)


def _by_order(terms: list[Term]) -> tuple[Term, ...]:
    return tuple(sorted(terms, key=lambda term: len(term.factors)))


def _size(terms: list[Term]) -> int:
    return sum(1 for term in terms for factor in term.factors for _ in walk(factor))


def _refuse_stray_numbers(terms: list[Term]) -> None:
    """Refuse `x + 2` and `2 * x`, whose writer meant arithmetic."""
    is_repeated = len({frozenset(term.factors) for term in terms}) < len(terms)
    if is_repeated or any(not term.factors and term != _INTERCEPT for term in terms):
        raise formula_error("Only 0 and 1 are terms. Put arithmetic in I(), as in I(2 * x).")
