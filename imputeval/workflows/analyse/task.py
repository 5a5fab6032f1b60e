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


def resolve_task(task: Any, registry: Registry, group: str | None) -> Component:
    """A task that takes `cluster` gets the group as that, unless it has its own."""
    if callable(task) and not hasattr(task, "estimate"):
        name = getattr(task, "__name__", type(task).__name__).replace("<lambda>", "your function")
        component = specs.resolve_one("tasks", {"use": FunctionTask(task), "label": name}, registry)
        return replace(component, use=name)
    if isinstance(task, str) and not task.lstrip().startswith("{") and "~" in task:
        task = {"use": defaults.FORMULA_TASK, "formula": task}
    elif isinstance(task, str) and not task.lstrip().startswith("{") and " " in task.strip():
        raise InputError(f"{task!r:.80} is no formula, as it has no ~. Write 'outcome ~ x + z'.")
    component = specs.resolve_one("tasks", task, registry)
    if group is not None and isinstance(use := component.spec["use"], str):
        takes = options.parameters(registry.find("tasks", use).factory)
        if "cluster" in takes and component.options.get("cluster") is None:
            return specs.resolve_one("tasks", {**component.spec, "cluster": group}, registry)
    return component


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
        values, errors = np.ravel(fit.params), np.ravel(fit.bse)
        # Clustered errors have as many degrees of freedom as there are clusters, less one.
        df = getattr(fit, "df_resid_inference", None) or getattr(fit, "df_resid", None)
        names = _names(fit, len(values))
        return {n: Estimate(v, se, df) for n, v, se in zip(names, values, errors, strict=True)}


def _names(fit: Any, count: int) -> list[str]:
    if isinstance(fit.params, pd.DataFrame):  # an equation a column, as in a multinomial model
        equations = range(1, fit.params.shape[1] + 1)
        return [f"{term}, equation {number}" for term in fit.params.index for number in equations]
    if isinstance(fit.params, pd.Series):
        return [str(name) for name in fit.params.index]
    names = list(getattr(getattr(fit, "model", None), "exog_names", None) or ())
    return names if len(names) == count else [f"x{number}" for number in range(count)]


def with_its_variables(task: Component, loaded: LoadedDataset) -> Component:
    """Find the incomplete columns that a function needs: without the others, it gives the same.

    Complete cases are the rows that have those, as in any other program.
    """
    instance, form = task.build(), loaded.whole
    if not isinstance(instance, FunctionTask):
        return task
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
