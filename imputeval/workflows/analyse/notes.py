"""What the user of `analyse` should know about the model and the table, before any result."""

from collections.abc import Iterator

import numpy as np

from imputeval.core import defaults
from imputeval.core.errors import plural, quoted
from imputeval.core.notes import Note
from imputeval.core.protocols import Array
from imputeval.core.specs import Component
from imputeval.core.traits import ImputerTraits, TaskTraits
from imputeval.experiment.cases import Case, LoadedDataset
from imputeval.experiment.shifts import open_cells
from imputeval.experiment.task_input import TaskInput
from imputeval.formulas.syntax import parse
from imputeval.formulas.terms import Formula
from imputeval.rules.enforcing import skips
from imputeval.rules.language.expressions import Call, Node, mentions, walk
from imputeval.rules.language.profiles import cells_of
from imputeval.tables.matrix import Matrix, is_categorical
from imputeval.workflows.analyse.imputer import is_short_panel
from imputeval.workflows.analyse.task import has_one_row_a_group

# Of the observed values. Gaps that hide a long tail leave the rest less skewed than the column is.
_SKEWED = 0.8


def unasked(case: Case, variables: list[str]) -> dict[str, Array]:
    """For the variables under `only if`, the rows where the observed cells say: does not apply."""
    cells = cells_of(Matrix.of(case.incomplete))
    asked = skips.eligibility(case.rules, cells)
    return {n: (asked[n] == 0) & np.isnan(cells[n]) for n in variables if n in asked}


def left_to_imputers(case: Case, variables: list[str]) -> set[str]:
    """The columns with gaps that the rules do not decide, in rows where the column applies."""
    free, absent = open_cells(case), unasked(case, variables)
    return {name for name in free if (free[name] & ~absent.get(name, np.False_)).any()}


def model_notes(task: Component, given: TaskInput, loaded: LoadedDataset) -> Iterator[str]:
    case, group = loaded.whole_case, loaded.whole.context.group
    yield from TaskTraits.of(task.build()).notes(case.incomplete)
    if absent := unasked(case, given.variables):
        rows = int(np.any(list(absent.values()), axis=0).sum())
        undecided = case.incomplete[[n for s in case.rules.skips for n in s.columns]].isna()
        more = ""
        if undecided.any(axis=None):
            more = ", and in each imputation any whose filled cells say so"
        yield f"Left out {plural(rows, 'row')} where {quoted(absent)} does not apply{more}."
    yield from _row_notes(given, case)
    gaps = case.incomplete[given.variables].isna() & given.possible_rows(case.incomplete)[:, None]
    if loaded.has_gaps and not any((gaps[n] & ~absent.get(n, np.False_)).any() for n in gaps):
        yield "The model's variables have no gaps, so imputing changes nothing."
    design = {group, task.options.get("cluster"), task.options.get("weights"), case.context.target}
    yield from _unfilled_notes(task, given, loaded)
    if unseen := [name for name in given.aside if name not in design]:
        yield (
            f"The model uses {quoted(unseen)}, which the imputer does not see, so its coefficient "
            "may be biased toward 0. --numeric or --categorical brings it in."
        )
    if group is not None and task.options.get("cluster") == group:
        yield f"Standard errors are clustered by {group!r}."
    elif has_one_row_a_group(given, loaded) and not task.options.get("cluster"):
        yield f"The subset has one row for each {group!r}, so standard errors are not clustered."
    elif group not in (None, *given.identifiers) and not task.options.get("cluster"):
        yield (
            f"{task.label} is not told of the groups. Unless it allows for {group!r} itself, its "
            "standard errors treat the rows as independent."
        )


def _row_notes(given: TaskInput, case: Case) -> Iterator[str]:
    if count := int(given.without_cluster_in_subset(case.incomplete).sum()):
        yield (
            f"Left out {plural(count, 'row')} without a value of {quoted(given.identifiers)}: "
            "an imputer cannot know which cluster a row belongs to."
        )
    if given.subset is not None and (count := int(np.isnan(given.subset).sum())):
        yield (
            f"Gaps leave open whether the subset holds {plural(count, 'row')}. Each imputation "
            "decides that by its own fills, and the counts of rows include them all."
        )


def curve_notes(
    task: Component, given: TaskInput, case: Case, imputers: list[Component]
) -> Iterator[str]:
    """Which coefficients of squares, products and other curves may be biased, and by whom."""
    incomplete = left_to_imputers(case, given.variables)
    curves = {t: set(names) & incomplete for t, names in _curves(task, given, case).items()}
    if not (curves := {term: names for term, names in curves.items() if names}):
        return
    in_curves = set().union(*curves.values())
    # With one row a group, no imputer can follow the model.
    can_follow = not (in_curves & set(case.rules.constant) or is_short_panel(case))
    aware = [
        imputer.label
        for imputer in imputers
        if can_follow
        and ImputerTraits.of(imputer.build()).uses_model
        and (case.context.model or imputer.options.get("formula"))
    ]
    if unaware := [imputer.label for imputer in imputers if imputer.label not in aware]:
        remedy = "--rehearse shows by how much."
        if can_follow and case.context.model and not aware:
            remedy = f"-i {defaults.MODEL_IMPUTER} follows the model."
        yield Note(
            "curves",
            f"{quoted(curves)} is a square or a product, or another curve, of a column with gaps. "
            f"The model is not known to {', '.join(unaware)}, so this coefficient and those of "
            f"its parts may be biased, mostly toward 0. {remedy}",
        )
    products = _products(task, given, case).values()
    in_products = in_curves & {name for names in products for name in names}
    if aware and (
        skewed := [n for n in case.incomplete if n in in_products and _is_skewed(case, n)]
    ):
        yield Note(
            "skewed_curves",
            f"{quoted(skewed)} is skewed, has gaps, and is squared or multiplied in the model. "
            "That coefficient depends on the column's far tail, which the gaps may hide, so it "
            "may still be biased, mostly away from 0. Compare it with the complete cases', or "
            "model the column's logarithm.",
            columns=skewed,
        )


def _is_skewed(case: Case, name: str) -> bool:
    column = case.incomplete[name]
    is_derived = any(equation.target == name for equation in case.rules.equations)
    return not (is_categorical(column) or is_derived) and abs(column.skew()) > _SKEWED


def _curves(task: Component, given: TaskInput, case: Case) -> dict[str, list[str]]:
    terms = _formula(case).terms if case.context.model else ()
    return {str(t): t.columns for t in terms if t.is_nonlinear} | _products(task, given, case)


def _formula(case: Case) -> Formula:
    assert case.context.model is not None
    return parse(case.context.model.formula, tuple(case.incomplete.columns))


def _unfilled_notes(task: Component, given: TaskInput, loaded: LoadedDataset) -> Iterator[str]:
    """On the model's variables whose gaps stay: the target, and those of --leave."""
    form, target = loaded.whole, loaded.whole.context.target
    names = [n for n in (*given.variables, *given.aside) if n in (target, *form.context.leave)]
    gaps = form.with_target(form.table)[names].isna()
    if rows := int(gaps.any(axis=1).sum()):
        yield (
            f"Left out {plural(rows, 'row')} where {quoted(gaps.columns[gaps.any()])} is empty, "
            "as it is not filled."
        )
    if target in given.aside and not TaskTraits.of(task.build()).needs_target:
        yield (
            f"The imputer does not see the target {target!r}, which biases its relation to the "
            "imputed columns toward 0. For estimates, drop --target; --leave keeps its gaps too."
        )


def _products(task: Component, given: TaskInput, case: Case) -> dict[str, list[str]]:
    """The predictors that the task or a rule squares or multiplies, with their columns."""
    outcome = (
        _formula(case).outcome_columns if case.context.model else [task.options.get("outcome")]
    )
    own = dict(TaskTraits.of(task.build()).products(case.incomplete))
    return own | {
        equation.target: equation.inputs
        for equation in case.rules.equations
        if equation.target in given.variables
        and equation.target
        and equation.target not in outcome
        and _multiplies(equation.tree)
    }


def _multiplies(tree: Node) -> bool:
    return any(
        sum(bool(mentions(part)) for part in node.arguments) >= (2 if node.operation == "*" else 1)
        for node in walk(tree)
        if isinstance(node, Call) and node.operation in ("*", "**")
    )
