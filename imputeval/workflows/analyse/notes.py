"""What the user of `analyse` should know about the model and the table, before any result."""

from collections.abc import Iterator

import numpy as np

from imputeval.core.errors import plural, quoted
from imputeval.core.protocols import Array
from imputeval.core.specs import Component
from imputeval.core.traits import TaskTraits
from imputeval.experiment.cases import Case, LoadedDataset
from imputeval.experiment.shifts import open_cells
from imputeval.experiment.task_input import TaskInput
from imputeval.rules.enforcing import skips
from imputeval.rules.language.expressions import Call, Node, mentions, walk
from imputeval.rules.language.profiles import cells_of
from imputeval.tables.matrix import Matrix


def unasked(case: Case, variables: list[str]) -> dict[str, Array]:
    """For the variables under `only if`, the rows where the observed cells say: does not apply."""
    cells = cells_of(Matrix.of(case.incomplete))
    asked = skips.eligibility(case.rules, cells)
    return {n: (asked[n] == 0) & np.isnan(cells[n]) for n in variables if n in asked}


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
    free = open_cells(case)
    incomplete = {name for name in free if (free[name] & ~absent.get(name, np.False_)).any()}
    if curved := [
        t for t, names in _products(task, given, case).items() if incomplete & set(names)
    ]:
        yield (
            f"{quoted(curved)} is a square or a product of a column with gaps. The imputer does "
            "not know the model, so this coefficient and those of its parts may be biased, mostly "
            "toward 0. --rehearse shows by how much."
        )
    gaps = case.incomplete[given.variables].isna()
    if loaded.has_gaps and not any((gaps[n] & ~absent.get(n, np.False_)).any() for n in gaps):
        yield "The model's variables have no gaps, so imputing changes nothing."
    design = {group, task.options.get("cluster"), task.options.get("weights")}
    if unseen := [name for name in given.aside if name not in design]:
        yield (
            f"The model uses {quoted(unseen)}, which the imputer does not see, so its coefficient "
            "may be biased toward 0. --numeric or --categorical brings it in."
        )
    if group is not None and task.options.get("cluster") == group:
        yield f"Standard errors are clustered by {group!r}."
    elif group is not None and not task.options.get("cluster"):
        yield (
            f"{task.label} is not told of the groups. Unless it allows for {group!r} itself, its "
            "standard errors treat the rows as independent."
        )


def _products(task: Component, given: TaskInput, case: Case) -> dict[str, list[str]]:
    own = dict(TaskTraits.of(task.build()).products(case.incomplete))
    return own | {
        equation.target: equation.inputs
        for equation in case.rules.equations
        if equation.target in given.variables and equation.target and _multiplies(equation.tree)
    }


def _multiplies(tree: Node) -> bool:
    return any(
        sum(bool(mentions(part)) for part in node.arguments) >= (2 if node.operation == "*" else 1)
        for node in walk(tree)
        if isinstance(node, Call) and node.operation in ("*", "**")
    )
