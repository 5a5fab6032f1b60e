"""Making a table's rulebook from what its user declares and what its rows show."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from imputeval.core.errors import plural, quoted
from imputeval.rules.enforcing import skips
from imputeval.rules.enforcing.groups import constant_columns
from imputeval.rules.finding import ranges
from imputeval.rules.finding.categories import find_dummies, find_lookups
from imputeval.rules.finding.formulas import find_formulas
from imputeval.rules.finding.unasked import find_unasked
from imputeval.rules.language.binding import Binder
from imputeval.rules.language.consistency import is_circular, require_consistent
from imputeval.rules.language.kinds import Formula, Rule, Skip, known_rows
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells, Scale, cells_of, scales_of
from imputeval.rules.language.syntax import spell
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm

# Candidates come from a sample of this many rows, and are then checked on all.
_SAMPLE = 2000
# The search for relations is quadratic in the columns, or worse.
MAX_COLUMNS = 500
_FAR = 1e300


def compile_rules(
    form: NormalForm, table: pd.DataFrame, declared: Sequence[str], *, find: bool, rounded: bool
) -> tuple[Rulebook, list[str]]:
    """The rules of `table`, which is the form's own or has more gaps, and notes on them."""
    matrix, groups, index = Matrix.of(table), form.context.groups, form.original.index
    whole = [name for name, typed in form.columns.items() if typed.whole and rounded]
    aside = {name: typed.reason for name, typed in form.columns.items() if typed.reason}
    binder = Binder(cells_of(matrix), scales_of(matrix, whole), aside)
    rules = [binder.rule(text, declared=True) for text in dict.fromkeys(declared)]
    require_consistent(rules, binder.cells, binder.scales)
    notes = [note for rule in rules if (note := _breaches(rule, binder.cells, index))]
    constant = () if groups is None else constant_columns(binder.cells, groups)
    if find and len(matrix.names) > MAX_COLUMNS:
        notes.append(
            f"With over {MAX_COLUMNS} columns, relations between them are not looked for. "
            "Declare any with --rule."
        )
    elif find:
        for rule in _relations(binder, rules, constant):
            if not is_circular([*rules, rule]):
                rules.append(rule)
    dates = {name for name, typed in form.columns.items() if typed.dates}
    rules += [rule for rule in _ranges(binder, rules, find) if rule.columns[0] not in dates]
    book = Rulebook(
        tuple(rule for rule in rules if not isinstance(rule, Skip)),
        tuple(rule for rule in rules if isinstance(rule, Skip)),
        binder.scales,
        constant,
    )
    book = skips.inherited(book, binder.cells)
    if find and len(matrix.names) <= MAX_COLUMNS:
        notes += _offers(find_unasked(binder, {skip.subject for skip in book.skips}))
    return book, notes


def _relations(binder: Binder, declared: list[Rule], constant: tuple[str, ...]) -> Iterator[Rule]:
    total = len(next(iter(binder.cells.values()), ()))
    rows = np.sort(np.random.default_rng(0).permutation(total)[:_SAMPLE])
    formulas = [rule for rule in declared if isinstance(rule, Formula)]
    taken = {formula.target or formula.columns[-1] for formula in formulas}
    said = [set(rule.columns) for rule in declared if rule.linear or rule in formulas]
    if not total:
        return
    for rule in find_dummies(binder, taken):
        if not any(set(rule.columns) <= columns for columns in said):
            taken |= {rule.columns[-1]} if isinstance(rule, Formula) else set()
            said.append(set(rule.columns))
            yield rule
    for rule in find_formulas(binder, rows, taken):
        if set(rule.columns) not in said:
            taken.add(rule.target or rule.columns[-1])
            said.append(set(rule.columns))
            yield rule
    # Within groups, whatever is constant seems to decide whatever else is.
    for rule in find_lookups(binder, rows, taken):
        by_group = rule.columns[1] in constant and not binder.scales[rule.columns[1]].levels
        if not by_group and not any(set(rule.columns) <= columns for columns in said):
            yield rule


def _ranges(binder: Binder, rules: list[Rule], find: bool) -> Iterator[Rule]:
    """Each column's own bounds, on the sides for which the user has declared none."""
    twins = {
        r.target for r in rules if isinstance(r, Formula) and len(r.inputs) == 1 and not r.partial
    }
    for name, scale in binder.scales.items():
        if name in twins or scale.levels:  # a twin keeps within what its input allows
            continue
        left, right = ranges.find_range(binder.cells[name], scale) if find else (None, None)
        least = ranges.count_range(scale)
        own = [r for r in rules if r.columns == [name] and not isinstance(r, Skip)]
        extremes = {name: np.array([-_FAR, _FAR])}
        low_said, high_said = (any(r.broken(extremes)[side] for r in own) for side in (0, 1))
        text = ranges.written(
            name, None if low_said else left or least[0], None if high_said else right or least[1]
        )
        if text and not _all_excluded(own, name, scale):
            yield binder.rule(text)


def _all_excluded(declared: list[Rule], name: str, scale: Scale) -> bool:
    """Whether the declared range lies wholly outside the observed one, which then says nothing."""
    return bool(
        declared and np.any([r.broken({name: scale.examples}) for r in declared], axis=0).all()
    )


def _breaches(rule: Rule, cells: Cells, index: pd.Index) -> str | None:
    rows = rule.broken(cells) & known_rows(cells, rule.columns)
    if isinstance(rule, Skip):
        rows &= ~np.isnan(cells[rule.subject])
    if not len(found := np.flatnonzero(rows)):
        return None
    place = "line" if index.name == "line" else "row"
    listed = ", ".join(f"{place} {index[row]}" for row in found[:8]) + (
        ", …" if len(found) > 8 else ""
    )
    return (
        f"Observed cells break the rule {rule.text!r} in {plural(len(found), 'row')} ({listed}). "
        "They are left as they are."
    ) + (
        f" If a value there means 'not asked', make it a gap with --na {rule.subject}=VALUE."
        if isinstance(rule, Skip)
        else ""
    )


def _offers(offers: Mapping[str, list[str]]) -> Iterator[str]:
    for condition, names in offers.items():
        rule = f"{spell(names[0])} only if {condition}"
        # Between double quotes, a shell would run what stands in backticks.
        flag = "--rule " + (
            shlex.quote(rule) if re.search(r'[`$"\\]|!(?!=)', rule) else f'"{rule}"'
        )
        others = f", and likewise for {quoted(names[1:])}" if names[1:] else ""
        yield (
            f"Column {names[0]!r} has values only where {condition}{others}. Its other gaps are "
            f"filled too. If the question does not apply there, keep them empty with {flag}"
        )
