"""What `analyse` takes as its task: a formula, a spec, or a function of the caller's."""

import sys
import warnings
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core import defaults, options, specs
from imputeval.core.errors import ContractError, InputError
from imputeval.core.protocols import Estimate
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.experiment.cases import LoadedDataset
from imputeval.experiment.manifest import checked_task
from imputeval.experiment.task_input import TaskInput
from imputeval.tables.normal import NormalForm
from imputeval.tasks.statsmodels_fits import read_fit


def resolve_task(task: Any, registry: Registry) -> Component:
    if callable(task) and not hasattr(task, "estimate"):
        name = getattr(task, "__name__", type(task).__name__).replace("<lambda>", "your function")
        component = specs.resolve_one("tasks", {"use": FunctionTask(task), "label": name}, registry)
        return replace(component, use=name)
    if isinstance(task, str) and not task.lstrip().startswith("{") and "~" in task:
        task = {"use": defaults.FORMULA_TASK, "formula": task}
    elif isinstance(task, str) and not task.lstrip().startswith("{") and " " in task.strip():
        raise InputError(f"{task!r:.80} is no formula, as it has no ~. Write 'outcome ~ x + z'.")
    return specs.resolve_one("tasks", task, registry)


def adapted(task: Component, loaded: LoadedDataset, registry: Registry) -> Component:
    """The task, with what only the table can tell: a function's variables, or the clusters."""
    if isinstance(instance := task.build(), FunctionTask):
        return _with_its_variables(task, instance, loaded.whole)
    group, use = loaded.whole.context.group, task.spec["use"]
    if group is None or not isinstance(use, str) or task.options.get("cluster") is not None:
        return task
    if "cluster" not in options.parameters(registry.find("tasks", use).factory):
        return task
    model = loaded.whole.context.model
    if (model and model.group) or has_one_row_a_group(checked_task(task, loaded), loaded):
        return task
    return specs.resolve_one("tasks", {**task.spec, "cluster": group}, registry)


def has_one_row_a_group(given: TaskInput, loaded: LoadedDataset) -> bool:
    """Whether a subset leaves rows that are independent of one another."""
    groups = loaded.whole.context.groups
    if groups is None or given.subset is None or (given.subset == 1).all():
        return False
    return bool(np.bincount(groups[given.subset != 0], minlength=1).max() <= 1)


@dataclass(frozen=True)
class FunctionTask:
    """`unused` lists incomplete columns that the function does without."""

    function: Callable[[pd.DataFrame], Any]
    unused: tuple[str, ...] = ()
    takes_users_table = True
    description = "the analysis"

    def variables(self, table: pd.DataFrame) -> list[str]:
        return [name for name in table if name not in self.unused]

    def estimate(self, table: pd.DataFrame, rng: Any) -> Mapping[str, Estimate]:
        fit = self.function(table)
        if isinstance(fit, Mapping):
            return fit
        if not (hasattr(fit, "params") and hasattr(fit, "bse")):
            raise ContractError(
                f"The function returned {type(fit).__name__}; expected a fitted statsmodels model "
                "(call .fit()), or a mapping from names to imputeval.Estimate."
            )
        return read_fit(fit)


def _with_its_variables(task: Component, instance: FunctionTask, form: NormalForm) -> Component:
    """Find the incomplete columns that a function needs: without the others, it gives the same.

    Complete cases are the rows that have those, as in any other program.
    """
    trial = form.with_fills(form.table.ffill().bfill())

    def without(names: list[str]) -> Any:
        try:
            with warnings.catch_warnings(), redirect_stdout(sys.stderr):
                warnings.simplefilter("ignore")
                kept = [name not in names for name in form.columns]
                return dict(instance.estimate(trial.loc[:, kept].copy(), None))
        except Exception:  # it needs one of them; any other fault shows again in the units
            return None

    def unused(names: list[str]) -> list[str]:
        if without(names) == expected:
            return names
        half = len(names) // 2
        return unused(names[:half]) + unused(names[half:]) if half else []

    expected, incomplete = without([]), list(form.table.columns[form.table.isna().any()])
    found = replace(instance, unused=() if expected is None else tuple(unused(incomplete)))
    return replace(task, build=lambda: found)
