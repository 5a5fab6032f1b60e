"""The design matrix of a list of terms: learnt on one table, and computed for any rows."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, KeyedInputError, quoted, require_columns
from imputeval.core.protocols import Array
from imputeval.formulas.expressions import Expression, formula_error
from imputeval.formulas.factors import Block, Factor, FactorLearner
from imputeval.formulas.steps import Columns
from imputeval.formulas.terms import Term, columns_in_c
from imputeval.tables.matrix import is_categorical

MAX_COEFFICIENTS = 10_000
_MAX_CROSSED = 8  # categorical factors in a term; the coding looks at each subset of them

# Factors, each with whether it is reduced: coded without its reference level.
_Coding: TypeAlias = tuple[tuple[Expression, bool], ...]


@dataclass(frozen=True)
class _Product:
    """Every product of one column from each of some blocks, the first block varying fastest."""

    blocks: tuple[int, ...]
    multiplier: float
    coefficients: slice


@dataclass(frozen=True)
class Design:
    """Fixed levels, centres and bases, so that a coefficient means the same for any rows.

    `names` are the coefficients, `terms` gives each term's positions among them, and `levels` has
    each column that is used, with its categories if it has any. It can be pickled.
    """

    names: list[str]
    terms: dict[Term, slice]
    levels: dict[str, pd.Index | None]
    notes: list[str]
    _blocks: list[Block]
    _products: list[_Product]

    @classmethod
    def learn(
        cls,
        terms: Sequence[Term],
        table: pd.DataFrame,
        coded: Collection[str] = (),
        occurring: Sequence[pd.DataFrame] = (),
    ) -> "Design":
        """`table` is in the normal form. A basis is learnt from the values that are not gaps.

        A column of numeric codes that stands in C() is still a number outside it. `coded` names
        those that stand in C() elsewhere in the formula. With `occurring`, a level that is in none
        of those tables is dropped.
        """
        used = list(dict.fromkeys(name for term in terms for name in term.columns))
        require_columns(used, table.columns, "formula")
        levels = {n: table[n].cat.categories if is_categorical(table[n]) else None for n in used}
        expressions = dict.fromkeys(factor for term in terms for factor in term.factors)
        coded = {*coded, *columns_in_c(*expressions)}
        rows = [_as_arrays(other, levels) for other in occurring]
        learner = FactorLearner(table, _as_arrays(table, levels), coded, rows)
        with np.errstate(all="ignore"):
            factors = {expression: learner.learn(expression) for expression in expressions}

        names: list[str] = []
        positions: dict[Term, slice] = {}
        numbers: dict[tuple[Expression, bool], int] = {}
        products = []
        spanned: set[frozenset[tuple[Expression, bool]]] = set()
        for term in terms:
            term_start = len(names)
            for coding in _codings(term, factors, spanned):
                start = len(names)
                names += _names([_block(factors[e], reduced) for e, reduced in coding], start)
                blocks = tuple(numbers.setdefault(part, len(numbers)) for part in coding)
                products.append(_Product(blocks, term.multiplier, slice(start, len(names))))
            positions[term] = slice(term_start, len(names))
        require_distinct_names(names, "formula")
        learnt = [_block(factors[expression], reduced) for expression, reduced in numbers]
        return cls(names, positions, levels, learner.notes, learnt, products)

    def arrays(self, table: pd.DataFrame) -> dict[str, Any]:
        """The table's columns, as `matrix` takes them."""
        return _as_arrays(table, self.levels)

    def matrix(self, columns: Columns, rows: int) -> Array:
        """`columns` has numbers or, for a categorical column, positions in its `levels`.

        A row with an undefined value, such as log(0) or an unseen value in C(), is not finite.
        """
        matrix = np.empty((rows, len(self.names)))
        with np.errstate(all="ignore"):
            values = [b.step(columns).reshape(rows, len(b.names)) for b in self._blocks]
            for part in self._products:
                result = np.full((rows, 1), part.multiplier)
                for block in part.blocks:
                    crossed = values[block][:, :, None] * result[:, None, :]
                    result = crossed.reshape(rows, crossed.shape[1] * crossed.shape[2])
                matrix[:, part.coefficients] = result
        return matrix


def require_distinct_names(coefficients: Iterable[str], key: str) -> None:
    """Results are kept by name, so one of two such coefficients would be lost."""
    if repeated := [name for name, count in Counter(coefficients).items() if count > 1]:
        raise KeyedInputError(
            f"Two coefficients would be named {repeated[0]!r}, because of a column's or a level's "
            "name. Rename it.",
            key,
        )


def _as_arrays(table: pd.DataFrame, levels: dict[str, pd.Index | None]) -> dict[str, Any]:
    arrays = {}
    for name, known in levels.items():
        if known is None:
            arrays[name] = np.asarray(table[name], dtype=float)
            continue
        arrays[name] = known.get_indexer(table[name])
        if len(new := table[name][arrays[name] < 0].dropna()):
            raise InputError(
                f"{name!r} has the level {quoted(new.unique())}, which the model was not built "
                "with. Merge it with a known level."
            )
    return arrays


def _block(factor: Factor, reduced: bool) -> Block:
    return factor.reduced if reduced and factor.reduced else factor.full


def _names(blocks: list[Block], before: int) -> list[str]:
    if before + math.prod(len(block.names) for block in blocks) > MAX_COEFFICIENTS:
        raise formula_error(
            f"It has over {MAX_COEFFICIENTS:,} coefficients. Name fewer interactions or levels."
        )
    combinations = product(*(block.names for block in reversed(blocks)))
    return [":".join(reversed(parts)) if parts else "Intercept" for parts in combinations]


def _codings(
    term: Term, factors: dict[Expression, Factor], spanned: set[frozenset[tuple[Expression, bool]]]
) -> list[_Coding]:
    """How to code a term so that the design has full rank, by the method of patsy's manual.

    1. A categorical factor's indicators span the intercept and its reduced columns. So a term
       spans one piece for each subset of its categorical factors, with those factors reduced.
    2. Drop the pieces that earlier terms have `spanned`, and add the others to that set.
    3. Join the remaining pieces where possible.
    """
    choices: list[list[_Coding]] = [
        [((e, True),), ()] if factors[e].reduced else [((e, False),)] for e in term.factors
    ]
    if sum(len(choice) > 1 for choice in choices) > _MAX_CROSSED:
        raise formula_error(f"A term crosses over {_MAX_CROSSED} categories. Name fewer.")
    pieces = [sum(chosen, ()) for chosen in product(*choices)]
    new = [piece for piece in pieces if frozenset(piece) not in spanned]
    spanned.update(map(frozenset, new))
    return _joined(new)


def _joined(pieces: Iterable[_Coding]) -> list[_Coding]:
    """Two pieces that differ by one reduced factor become one, with that factor in full."""
    kept: list[_Coding] = []
    for piece in sorted(pieces, key=len):
        for smaller in (other for other in kept if len(other) == len(piece) - 1):
            extra = [part for part in piece if part not in smaller]
            if len(extra) == 1 and extra[0][1]:
                whole = tuple((e, reduced and e != extra[0][0]) for e, reduced in piece)
                kept = _joined([*(other for other in kept if other != smaller), whole])
                break
        else:
            kept.append(piece)
    return kept
