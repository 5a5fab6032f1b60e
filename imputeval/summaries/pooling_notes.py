"""Notes on pooled standard errors that are absent, or not to be trusted."""

from collections.abc import Iterator

import pandas as pd

from imputeval.core.errors import quoted
from imputeval.experiment.config import COMPLETE_CASES
from imputeval.experiment.plan import Plan
from imputeval.experiment.run_kind import RunKind
from imputeval.summaries.collect import succeeded


def failed_fits(plan: Plan, tasks: pd.DataFrame) -> dict[str, int]:
    """By imputer, the imputations on which the first task gave no estimate."""
    first = tasks[tasks["task"].isin(plan.labels("tasks")[:1])]
    failed = first[(first["status"] != "ok") & ~first["imputer"].isin(plan.unimputed)]
    return {str(name): len(rows) for name, rows in failed.groupby("imputer", sort=False)}


def pooling_notes(plan: Plan, tasks: pd.DataFrame) -> Iterator[str]:
    config = plan.config
    if not config["tasks"]:
        return
    if plan.kind is RunKind.ANALYSE:
        yield from _failures(plan, tasks)
        yield from _levels_without_complete_cases(succeeded(tasks))
    for label in (label for label, count in plan.finished.items() if count == 1):
        yield f"{label} is a single table, so it gives estimates, but no valid standard errors."
    if config["imputations"] == 1:
        if plan.sample:
            yield "One imputation gives no interval. Raise `imputations` to measure coverage."
        return
    if deterministic := plan.labels("imputers", having="deterministic"):
        yield (
            f"{quoted(deterministic)}: a deterministic imputer fills in the same values every "
            "time, so pooling gives it no valid standard error."
        )
    stochastic = [imputer for imputer in config["imputers"] if not imputer["deterministic"]]
    if improper := [imputer["label"] for imputer in stochastic if imputer["poolable"] is False]:
        yield (
            f"{quoted(improper)}: not poolable. Imputations that leave out their model's own "
            "uncertainty give intervals that may be too narrow."
        )


def _failures(plan: Plan, tasks: pd.DataFrame) -> Iterator[str]:
    failed = tasks[tasks["status"] == "failed"]
    for (imputer, task), rows in failed.groupby(["imputer", "task"], sort=False):
        if imputer in plan.unimputed:
            yield f"{task} failed on {imputer}: {rows['error'].iloc[0]}"
        else:
            count = plan.finished.get(imputer, plan.config["imputations"])
            rest = " The others are pooled, which can bias the result."
            yield (
                f"{task} failed on {len(rows)} of the {count} imputations by {imputer}: "
                f"{rows['error'].iloc[0].rstrip('.')}.{rest if len(rows) < count else ''}"
            )


def _levels_without_complete_cases(fits: pd.DataFrame) -> Iterator[str]:
    listwise = set(fits.loc[fits["imputer"] == COMPLETE_CASES, "quantity"])
    if listwise and (lacking := [q for q in fits["quantity"].unique() if q not in listwise]):
        yield (
            f"{COMPLETE_CASES} has no estimate of {quoted(lacking)}. If a level has no complete "
            "row, a function of your own may measure the others against another reference."
        )
