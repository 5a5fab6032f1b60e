"""Making a table's rule set from what its user declares and what its rows show."""

import re
import shlex
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from imputeval.core.errors import plural, quoted
from imputeval.rules.enforcing import skips
from imputeval.rules.enforcing.groups import constant_columns
from imputeval.rules.finding.categories import find_dummies, find_lookups
from imputeval.rules.finding.equations import find_equations
from imputeval.rules.finding.ranges import bounds_text
from imputeval.rules.finding.skip_patterns import find_skip_patterns
from imputeval.rules.language.consistency import is_circular, require_consistent
from imputeval.rules.language.kinds import Equation, Rule, Skip, known_rows
from imputeval.rules.language.profiles import Cells, cells_of, profiles_of
from imputeval.rules.language.reading import RuleReader
from imputeval.rules.language.rule_set import RuleSet
from imputeval.rules.language.syntax import spell
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm
from imputeval.tables.positions import sampled_rows

# Candidates come from a sample of this many rows, and are then checked on all.
_SAMPLE = 2000
# The search for relations is quadratic in the columns, or worse.
MAX_COLUMNS = 500


def compile_rules(
    form: NormalForm, table: pd.DataFrame, declared: Sequence[str], *, find: bool, rounded: bool
) -> tuple[RuleSet, list[str]]:
    """The rules of `table`, which is the form's own or has more gaps, and notes on them.

    1. Read the declared rules, refuse contradictions, and note the rows that break them.
    2. With `find`, add relations between columns, unless one would make the rules circular.
    3. Add each column's bounds, on the sides for which none is declared.
    4. Extend skip patterns to derived columns. With `find`, suggest further ones in notes.
    """
    matrix, groups, index = Matrix.of(table), form.context.groups, form.original.index
    whole = [name for name, typed in form.columns.items() if typed.whole and rounded]
    aside = {name: typed.reason for name, typed in form.columns.items() if typed.reason}
    reader = RuleReader(cells_of(matrix), profiles_of(matrix, whole), aside)
    rules = [reader.rule(text, declared=True) for text in dict.fromkeys(declared)]
    require_consistent(rules, reader.cells, reader.profiles)
    notes = [note for rule in rules if (note := _violation_note(rule, reader.cells, index))]
    constant = () if groups is None else constant_columns(reader.cells, groups)
    if find and len(matrix.names) > MAX_COLUMNS:
        notes.append(
            f"With over {MAX_COLUMNS} columns, relations between them are not looked for. "
            "Declare any with --rule."
        )
    elif find:
        for rule in _relations(reader, rules, constant):
            if not is_circular([*rules, rule]):
                rules.append(rule)
    dates = {name for name, typed in form.columns.items() if typed.dates}
    rules += [rule for rule in _ranges(reader, rules, find) if rule.columns[0] not in dates]
    rule_set = RuleSet(
        tuple(rule for rule in rules if not isinstance(rule, Skip)),
        tuple(rule for rule in rules if isinstance(rule, Skip)),
        reader.profiles,
        constant,
    )
    rule_set = skips.with_derived_skips(rule_set, reader.cells)
    if find and len(matrix.names) <= MAX_COLUMNS:
        notes += _suggestion_notes(find_skip_patterns(reader, set(rule_set.questions)))
    return rule_set, notes


def _relations(
    reader: RuleReader, declared: list[Rule], constant: tuple[str, ...]
) -> Iterator[Rule]:
    """Dummies, equations and lookups. No column is derived twice, and no relation repeated."""
    row_count = len(next(iter(reader.cells.values()), ()))
    rows = sampled_rows(row_count, _SAMPLE)
    equations = [rule for rule in declared if isinstance(rule, Equation)]
    taken = {equation.target or equation.columns[-1] for equation in equations}
    related = [set(rule.columns) for rule in declared if rule.linear or rule in equations]
    if not row_count:
        return
    for rule in find_dummies(reader, taken):
        if not any(set(rule.columns) <= columns for columns in related):
            if isinstance(rule, Equation):
                taken.add(rule.columns[-1])
            related.append(set(rule.columns))
            yield rule
    for rule in find_equations(reader, rows, taken):
        if set(rule.columns) not in related:
            taken.add(rule.target or rule.columns[-1])
            related.append(set(rule.columns))
            yield rule
    # A number that is constant within groups nearly identifies the group, so it would seem to
    # decide every other constant column.
    for rule in find_lookups(reader, rows, taken):
        by_group = rule.columns[1] in constant and not reader.profiles[rule.columns[1]].levels
        if not by_group and not any(set(rule.columns) <= columns for columns in related):
            yield rule


def _ranges(reader: RuleReader, rules: list[Rule], find: bool) -> Iterator[Rule]:
    """Each column's own bounds, on the sides for which the user has declared none."""
    # A function of one column is bounded by that column's bounds.
    transforms = {
        r.target for r in rules if isinstance(r, Equation) and len(r.inputs) == 1 and not r.partial
    }
    for name, profile in reader.profiles.items():
        if name in transforms or profile.levels:
            continue
        own = [r for r in rules if r.columns == [name] and not isinstance(r, Skip)]
        if text := bounds_text(name, reader.cells[name], profile, own, find=find):
            yield reader.rule(text)


def _violation_note(rule: Rule, cells: Cells, index: pd.Index) -> str | None:
    rows = rule.broken(cells) & known_rows(cells, rule.columns)
    if isinstance(rule, Skip):
        rows &= ~np.isnan(cells[rule.question])
    if not len(found := np.flatnonzero(rows)):
        return None
    place = "line" if index.name == "line" else "row"
    listed = [f"{place} {index[row]}" for row in found[:8]]
    if len(found) > 8:
        listed.append("…")
    note = (
        f"Observed cells break the rule {rule.text!r} in {plural(len(found), 'row')} "
        f"({', '.join(listed)}). They are left as they are."
    )
    if isinstance(rule, Skip):
        code = shlex.quote(f"{rule.question}=VALUE")
        note += f" If a value there means 'not asked', make it a gap with --na {code}."
    return note


def _suggestion_notes(suggestions: Mapping[str, list[str]]) -> Iterator[str]:
    for condition, names in suggestions.items():
        rule = f"{spell(names[0])} only if {condition}"
        # Between double quotes, a shell would run what stands in backticks.
        argument = shlex.quote(rule) if re.search(r'[`$"\\]|!(?!=)', rule) else f'"{rule}"'
        others = f", and likewise for {quoted(names[1:])}" if names[1:] else ""
        yield (
            f"Column {names[0]!r} has values only where {condition}{others}. Its other gaps are "
            "filled too. If the question does not apply there, keep them empty with "
            f"--rule {argument}"
        )
