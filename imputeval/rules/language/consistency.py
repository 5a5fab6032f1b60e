"""Refusing declared rules that are circular, or that no row could meet together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from graphlib import CycleError, TopologicalSorter
from itertools import combinations

import numpy as np

from imputeval.core.errors import KeyedInputError, quoted
from imputeval.rules.language.expressions import (
    Call,
    LinearForm,
    Node,
    difference,
    linear_form,
    mentions,
    solve,
    walk,
)
from imputeval.rules.language.kinds import Equation, Rule, Skip, known_rows
from imputeval.rules.language.profiles import Cells, ColumnProfile

# Each strict inequality must hold by this much, which is more than the solver's tolerance.
_STRICT = 1e-6
_INFEASIBLE = 2  # a status of scipy's linprog


def dependency_order(rules: Sequence[Rule]) -> list[str]:
    """The columns, each after those that it is computed from. Raises CycleError."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for rule in rules:
        if isinstance(rule, Skip):
            sorter.add(rule.question, *rule.columns)
        elif isinstance(rule, Equation) and rule.target:
            repeated = mentions(rule.tree).count(rule.target) > 1
            sorter.add(rule.target, *(rule.columns if repeated else rule.inputs))
        for name in rule.columns:
            sorter.add(name)
    return list(sorter.static_order())


def is_circular(rules: Sequence[Rule]) -> bool:
    try:
        dependency_order(rules)
    except CycleError:
        return True
    return False


def require_consistent(
    rules: Sequence[Rule], cells: Cells, profiles: Mapping[str, ColumnProfile]
) -> None:
    if is_circular(rules):
        at_fault = _minimal_subset(rules, is_circular)
        raise KeyedInputError(
            f"The rules are circular: by {quoted(rule.text for rule in at_fault)}, a column "
            "depends on itself. Give each relation once: an equation is solved for any column.",
            "rules",
        )
    clash = partial(_contradict, cells=cells, profiles=profiles)
    if clash(rules):
        at_fault = _minimal_subset(rules, clash)
        problem = "they contradict one another" if at_fault[1:] else "it contradicts itself"
        raise KeyedInputError(
            f"No row can meet {quoted(rule.text for rule in at_fault)}: {problem}. "
            "Correct or remove a rule.",
            "rules",
        )


def _contradict(rules: Sequence[Rule], cells: Cells, profiles: Mapping[str, ColumnProfile]) -> bool:
    """Whether one of three checks finds a contradiction. Subtler ones go unnoticed."""
    in_all_rows = [rule for rule in rules if not isinstance(rule, Skip)]
    skips = [rule for rule in rules if isinstance(rule, Skip)]
    by_question: list[list[Rule]] = [
        [s for s in skips if s.question == name] for name in {s.question for s in skips}
    ]
    return _equations_disagree(in_all_rows, cells) or any(
        _no_value_fits(together, profiles) or _linear_parts_infeasible(together)
        for together in (in_all_rows, *by_question)
    )


def _minimal_subset(rules: Sequence[Rule], fail: Callable[[Sequence[Rule]], bool]) -> list[Rule]:
    """A subset of the rules that still fails, and would not if any one were removed."""
    kept = list(rules)
    for rule in rules:
        if fail(rest := [other for other in kept if other is not rule]):
            kept = rest
    return kept


def _equations_disagree(rules: Sequence[Rule], cells: Cells) -> bool:
    """Two equations for one column may both hold, but not if they differ on most rows."""
    equations = [rule for rule in rules if isinstance(rule, Equation)]
    for first, second in combinations(equations, 2):
        if first.target and first.target == second.target:
            computed = cells | {first.target: solve(first.tree, first.target, cells)}
            rows = known_rows(computed, second.columns)
            if rows.any() and second.broken(computed)[rows].mean() > 0.5:
                return True
    return False


def _no_value_fits(rules: Sequence[Rule], profiles: Mapping[str, ColumnProfile]) -> bool:
    """Whether some column's own rules reject its observed values and all near their limits."""
    single = [rule for rule in rules if len(rule.columns) == 1]
    for name in {rule.columns[0] for rule in single}:
        own, profile = [rule for rule in single if rule.columns == [name]], profiles[name]
        tried = profile.examples
        if not profile.levels:
            edges = [edge for rule in own for edge in rule.edges(name, {name: tried[:1]})]
            numbers = [part for rule in own for part in walk(rule.tree) if isinstance(part, float)]
            limits = np.r_[np.ravel(edges), numbers]
            limits = np.unique(np.r_[limits, -limits, 0.0])
            tried = np.r_[tried, limits, limits - 1, limits + 1, (limits[1:] + limits[:-1]) / 2]
        tried = profile.snap(tried[np.isfinite(tried)])
        if np.any([rule.broken({name: tried}) for rule in own], axis=0).all():
            return True
    return False


def _linear_parts_infeasible(rules: Sequence[Rule]) -> bool:
    parts = [part for rule in rules for part in _inequalities(rule)]
    if all(len(part.weights) <= 1 for part in parts):  # single columns have been tried already
        return False
    from scipy.optimize import linprog

    names = sorted({name for part in parts for name in part.weights})
    weights = np.array([[part.weights.get(name, 0.0) for name in names] for part in parts])
    limits = [-part.constant for part in parts]
    return bool(
        linprog(np.zeros(len(names)), weights, limits, bounds=(None, None)).status == _INFEASIBLE
    )


def _inequalities(rule: Rule) -> Iterator[LinearForm]:
    """Linear forms that are at most zero wherever the rule holds."""
    pending: list[Node] = [
        Call("==", (rule.tree, 0.0)) if isinstance(rule, Equation) else rule.tree
    ]
    while pending:
        match pending.pop():
            case Call("and", parts):
                pending += parts
            case Call("==", sides):
                pending += [Call("<=", sides), Call(">=", sides)]
            case Call("<" | "<=" | ">" | ">=" as operation, sides):
                form = linear_form(difference(*(sides if "<" in operation else sides[::-1])))
                if form and np.isfinite([*form.weights.values(), form.constant]).all():
                    margin = _STRICT if operation in ("<", ">") else 0.0
                    yield LinearForm(form.weights, form.constant + margin)
