"""Questions that not all were asked: which rows have them, and what stands in the others."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from imputeval.contracts import traces
from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.protocols import Array
from imputeval.rules.enforcing.unanswered import Silence, silences
from imputeval.rules.language.consistency import dependency_order
from imputeval.rules.language.expressions import Call, Column, evaluate
from imputeval.rules.language.kinds import Rule, Skip
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells, Scale, cells_of
from imputeval.tables.matrix import Matrix

# Fills a table under rules without `only if`, given its context and helper columns.
Fill = Callable[[Rulebook, Matrix, Context, Cells], Matrix]


def _in_order(book: Rulebook) -> list[str]:
    """The columns under `only if`, each after those that its condition names."""
    subjects = {skip.subject for skip in book.skips}
    return [name for name in dependency_order(book.skips) if name in subjects]


def asked(book: Rulebook, cells: Cells) -> Cells:
    """For each column under `only if`, by row: 1 if it applies, 0 if not, NaN if not yet known."""
    truths: Cells = {}
    for name in _in_order(book):
        own = [skip for skip in book.skips if skip.subject == name]
        parts = {str(number): evaluate(skip.tree, cells) for number, skip in enumerate(own)}
        for parent in {column for skip in own for column in skip.columns} & set(truths):
            # A condition on a question that was not asked cannot come true later.
            parts = {
                k: np.where(np.isnan(v) & (truths[parent] == 0), 0, v) for k, v in parts.items()
            }
        truths[name] = evaluate(Call("and", tuple(map(Column, parts))), parts)
    return truths


def _answered(name: str) -> str:
    """The name of a helper column that is 1 where `name` has an observed value."""
    return f"\0{name}"


def _as_condition(skip: Skip) -> Rule:
    """Whoever answered was asked: this binds the fills of the condition's own columns."""
    unanswered = Call("==", (Column(_answered(skip.subject)), 0.0))
    return Rule(skip.text, Call("or", (unanswered, skip.tree)), skip.declared)


def placeholder(scale: Scale) -> float:
    """The constant that a cell which does not apply holds as a predictor."""
    return float(scale.examples[scale.shares.argmax() if scale.levels else 0])


def with_placeholders(book: Rulebook, values: Array, names: list[str], absent: Cells) -> Array:
    result = values.copy(order="F")
    for name, rows in absent.items():
        if name in names:
            result[rows, names.index(name)] = placeholder(book.scales[name])
    return result


def inherited(book: Rulebook, cells: Cells) -> Rulebook:
    """The book with its `only if` carried over to columns computed from such a question."""
    skips = list(book.skips)
    by_target = {formula.target: formula for formula in book.formulas}
    for name in book.order:
        formula = by_target.get(name)
        for skip in [s for s in skips if formula and s.subject in formula.inputs]:
            never_has = np.isnan(cells[name][evaluate(skip.tree, cells) == 0]).all()
            if never_has and name not in (*skip.columns, *(s.subject for s in book.skips)):
                skips.append(replace(skip, subject=name))
    return replace(book, skips=tuple(skips))


def fill_as_asked(
    fill: Fill, book: Rulebook, matrix: Matrix, context: Context, rng: np.random.Generator
) -> Matrix:
    """Fill the conditions' columns first; then each question, from those who were asked."""
    subjects, original = _in_order(book), cells_of(matrix)
    known, answered = asked(book, original), _who_answered(book, original, _codes(book, original))
    found = []
    if any(answered[name][np.isnan(known[name])].any() for name in subjects):
        others = matrix.select([c for c, name in enumerate(matrix.names) if name not in subjects])
        with traces.unrecorded():
            guess = fill(book.within(others.names).without(()), others, context, {})
        found = silences(book, original, known, answered, original | cells_of(guess))
    helpers, conditions = _bindings(book, found, known, answered, rng)
    barred = {name: helpers[each.helper] == 1 for each in found for name in each.questions}

    def stage(pending: list[str], table: Matrix, rows: Array) -> Matrix:
        """Fill some rows; columns whose turn is still to come only help to predict."""
        truths = asked(book, cells_of(table))
        absent = {
            n: np.where(np.isnan(truths[n]), barred.get(n, False), truths[n] == 0)
            & np.isnan(original[n])
            for n in subjects
        }
        idle = [*pending, *(name for name in subjects if absent[name][rows].any())]
        rules = book.without(idle)
        extra = [rule for rule in conditions if set(idle).isdisjoint(rule.columns)]
        values = with_placeholders(book, table.values, table.names, absent)[rows]
        return fill(
            replace(rules, rules=(*rules.rules, *extra)),
            table.with_values(np.asfortranarray(values)),
            context.of_rows(rows),
            {name: column[rows] for name, column in helpers.items()},
        )

    first = stage(subjects, matrix, np.arange(len(matrix.values)))
    result = matrix.with_values(
        np.where(np.isin(matrix.names, subjects), matrix.values, first.values)
    )
    cells, pending = cells_of(result), list(subjects)
    deciding = {name for skip in book.skips for name in skip.columns}
    while pending:
        truths = asked(book, cells)
        rows = np.flatnonzero(truths[pending[0]] == 1)
        alike = [n for n in pending if np.array_equal(truths[n], truths[pending[0]], True)]
        alike = alike or pending[:1]
        pending = [name for name in pending if name not in alike]
        lacking = rows[np.isnan([cells[name][rows] for name in alike]).any(axis=0)]
        if not len(lacking):
            continue
        # These rows' other fills leaned on a guess at the question that placeholders had taught.
        again = [*alike, *(n for n in cells if n not in (*deciding, *subjects, *book.constant))]
        for name in again:
            cells[name][lacking] = original[name][lacking]
        with traces.unrecorded():
            part = cells_of(stage(pending, result, rows))
        for name in again:
            cells[name][rows] = part[name]
    return result


def learnt_silences(book: Rulebook, training: Matrix) -> list[Silence]:
    cells = cells_of(training)
    return silences(book, cells, asked(book, cells), _who_answered(book, cells, {}))


def fill_then_empty(
    fill: Fill, book: Rulebook, matrix: Matrix, learnt: list[Silence], rng: np.random.Generator
) -> Matrix:
    """For a fitted imputer: it learnt each question from those who answered, and fills all rows."""
    original = cells_of(matrix)
    answered = _who_answered(book, original, {})
    helpers, conditions = _bindings(book, learnt, asked(book, original), answered, rng)
    result = fill(
        replace(book, rules=(*book.rules, *conditions), skips=()), matrix, NO_CONTEXT, helpers
    )
    cells = cells_of(result)
    for name in _in_order(book):
        cells[name][(asked(book, cells)[name] != 1) & np.isnan(original[name])] = np.nan
    return result


def _bindings(
    book: Rulebook, found: list[Silence], truths: Cells, answered: Cells, rng: np.random.Generator
) -> tuple[Cells, list[Rule]]:
    """The helper columns and the rules by which answers, and their lack, bind the conditions."""
    helpers = {_answered(name): rows * 1.0 for name, rows in answered.items()}
    helpers |= {each.helper: each.barred(truths, answered, rng) for each in found}
    return helpers, [*map(_as_condition, book.skips), *(each.rule for each in found)]


def _codes(book: Rulebook, cells: Cells) -> dict[str, float]:
    """For each question that has one, the value that most rows which were not asked hold."""
    codes = {}
    for name, truth in asked(book, cells).items():
        values, counts = np.unique(cells[name][truth == 0], return_counts=True)
        if len(values) and 2 * counts.max() > counts.sum():
            codes[name] = float(values[counts.argmax()])
    return codes


def _who_answered(book: Rulebook, original: Cells, codes: dict[str, float]) -> Cells:
    subjects = _in_order(book)
    answered = {n: ~np.isnan(original[n]) & (original[n] != codes.get(n, np.nan)) for n in subjects}
    for name in reversed(subjects):  # whoever answered a follow-up was asked what it follows on
        for skip in book.skips:
            if skip.subject == name and len(skip.columns) == 1 and skip.columns[0] in subjects:
                answered[skip.columns[0]] |= answered[name]
    return answered
