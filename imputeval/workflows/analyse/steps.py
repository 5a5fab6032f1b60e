"""`analyse`: an experiment with one dataset, one task and as many imputations as it needs."""

import math
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core import specs
from imputeval.core.errors import InputError, NotApplicableError, require_columns
from imputeval.core.notes import as_notes
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.experiment.analyse_record import AnalyseRecord, Pilot
from imputeval.experiment.cases import LoadedDataset
from imputeval.experiment.config import Experiment, listed, require_free_labels
from imputeval.experiment.manifest import checked_task, prepare
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.shifts import Shift, ShiftedTask, open_cells
from imputeval.experiment.store import REHEARSAL, Store
from imputeval.experiment.task_input import TaskInput
from imputeval.summaries.estimates import unshifted
from imputeval.summaries.pooling import MAX_IMPUTATIONS, PILOT, imputations_needed
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.analyse.imputer import default_imputer, with_model
from imputeval.workflows.analyse.long_file import with_finished_count, with_own_imputations
from imputeval.workflows.analyse.notes import curve_notes, left_to_imputers, model_notes, unasked
from imputeval.workflows.analyse.rehearsal import rehearsal
from imputeval.workflows.analyse.task import adapted, resolve_task
from imputeval.workflows.earlier_results import keep_earlier_results
from imputeval.workflows.inputs import load_dataset, whole_number
from imputeval.workflows.run import new_executor, require_usable, run_experiment

_MAX_SHIFTS = 50
_MAX_COUNT = 1000  # of imputations, when the user gives it


@dataclass(frozen=True, kw_only=True)
class AnalyseOptions:
    """The user's arguments. `shift` maps one column to the amounts to add to its fills."""

    data: Component
    task: Any
    imputers: Any
    imputations: int | None
    shift: Mapping[Any, Any] | None
    rehearse: bool
    seed: int


def run_analysis(
    options: AnalyseOptions, registry: Registry, out: Path | None, jobs: int | None
) -> RunSummary:
    """Steps 1 and 2 are skipped if the user has made that choice, and 3 unless it is asked for.

    1. Choose the imputer, from the model and from where the gaps are.
    2. Make a few imputations as a pilot, and work out how many are needed.
    3. Rehearse the analysis on the complete rows.
    4. Make the remaining imputations, fit the model to each, and pool.
    """
    data, imputers = with_own_imputations(options.data, options.imputers)
    options = replace(options, data=data, imputers=imputers)
    experiment, loaded, given = _experiment(options, registry)
    experiment, needs_count = with_finished_count(experiment, options.imputations)
    with ExitStack() as stack:
        directory = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        require_usable(experiment, store := Store(directory))
        if store.has_manifest:
            coming = prepare(experiment, loaded=loaded).plan.manifest
            experiment = _with_notes(experiment, *keep_earlier_results(store, coming))
        executor, kept = stack.enter_context(new_executor(jobs)), out is not None
        run = partial(run_experiment, executor=executor, loaded=loaded, reported=kept)
        if loaded.has_gaps and needs_count:
            pilot = run(experiment, directory, reported=False)
            experiment = _with_enough_imputations(experiment, pilot)
        if options.rehearse:
            try:
                study, population = rehearsal(experiment, loaded, given.variables, registry)
            except NotApplicableError as error:
                experiment = _with_notes(experiment, str(error))
            else:
                run(study, directory / REHEARSAL, loaded=population)
                experiment = _with_notes(experiment, rehearsed=True)
        return run(experiment, directory)


def _experiment(
    options: AnalyseOptions, registry: Registry
) -> tuple[Experiment, LoadedDataset, TaskInput]:
    """Validate the options against the table, so that bad input is refused before any imputing."""
    count = PILOT if options.imputations is None else options.imputations
    if (count := whole_number("imputations", count, least=2)) > _MAX_COUNT:
        raise InputError(f"imputations cannot be {count:,}; the limit is {_MAX_COUNT:,}.")
    found = [c for s in listed(options.imputers) for c in specs.resolve("imputers", s, registry)]
    if options.imputers is not None and not found:
        raise InputError("Name at least one imputer, or leave the choice to analyse.")
    require_free_labels(found, sampled=True)
    task = resolve_task(options.task, registry)
    loaded = load_dataset(options.data, options.seed, tasks=[task])
    task = adapted(task, loaded, registry)
    given = checked_task(task, loaded)
    column, amounts = _shifts(options.shift, loaded)
    case = loaded.whole_case
    chosen: list[str] = []
    incomplete = left_to_imputers(case, given.variables)
    if loaded.has_gaps and options.imputers is None:
        imputer, reason = default_imputer(case, incomplete, registry)
        found, chosen = [imputer], [reason]
    found = [with_model(imputer, case.context.model, registry) for imputer in found]
    notes = [*chosen, *model_notes(task, given, loaded), *curve_notes(task, given, case, found)]
    if not loaded.has_gaps:
        notes.append("The table has no gaps in its usable columns, so nothing was imputed.")
    elif column and not loaded.whole_case.rules.linked([column]) & set(given.variables):
        notes.append(f"The model does not use {column!r}, so shifting it changes nothing.")
    gaps = _model_gaps(loaded, given)
    experiment = Experiment(
        kind=RunKind.ANALYSE,
        name=options.data.label,
        seed=whole_number("seed", options.seed),
        imputations=count,
        delivered=True,
        components={
            "datasets": [options.data],
            "missingness": [],
            "imputers": specs.distinctly_labelled("imputers", found) if loaded.has_gaps else [],
            "scores": [],
            "tasks": [task, *(ShiftedTask.of(task, Shift(column or "", a)) for a in amounts)],
        },
        notes=as_notes("model", notes),
        analysis=AnalyseRecord(
            model=task.options.get("formula") or task.label,
            rows=len(gaps),
            complete_cases=int((~gaps.any(axis=1)).sum()),
            gaps={name: int(count) for name, count in gaps.sum().items() if count},
            outside_subset=0 if given.subset is None else int((given.subset == 0).sum()),
            unfilled=given.unfilled_in_subset(loaded.whole.table),
            without_cluster=int(given.without_cluster_in_subset(loaded.whole.table).sum()),
            group=loaded.whole.context.group,
            time=loaded.whole.context.time,
            added_rows=loaded.whole.added_rows,
            shifted=column,
        ),
    )
    return experiment, loaded, given


def _model_gaps(loaded: LoadedDataset, given: TaskInput) -> pd.DataFrame:
    """Where the model's variables are missing, in the rows that it may be fitted to."""
    table = loaded.whole.table
    not_applicable = unasked(loaded.whole_case, given.variables).values()
    left_out = np.any([~given.possible_rows(table), *not_applicable], axis=0)
    return table[given.variables].isna()[~left_out]


def _shifts(shift: Any, loaded: LoadedDataset) -> tuple[str | None, Sequence[float]]:
    """The column, and the amounts other than 0, as the unshifted model is always fitted."""
    if shift is None:
        return None, []
    try:
        ((name, values),) = shift.items()
        amounts = sorted({float(value) for value in np.ravel(values)})
    except (AttributeError, TypeError, ValueError):
        amounts = []
    if not 0 < len(amounts) <= _MAX_SHIFTS or not all(map(math.isfinite, amounts)):
        raise InputError(
            f"shift needs one column and up to {_MAX_SHIFTS} numbers: --shift income=-500,500, or "
            "in Python shift={'income': [-500, 500]}."
        )
    form, column = loaded.whole, str(name)
    require_columns([column], form.columns, "shift")
    if form.columns[column].kind != "numeric":
        raise InputError(
            f"shift: {column!r} is {form.columns[column].kind}, so nothing can be added to its "
            "fills. Choose a numeric column."
        )
    if not open_cells(loaded.whole_case)[column].any():
        raise InputError(f"shift: {column!r} has no gaps for an imputer. Choose a column that has.")
    return column, [amount for amount in amounts if amount]


def _with_notes(experiment: Experiment, *notes: str, **decisions: Any) -> Experiment:
    """The experiment with these notes added, and these fields of its AnalyseRecord set."""
    assert experiment.analysis is not None
    return replace(
        experiment,
        notes=[*experiment.notes, *as_notes("analyse", notes)],
        analysis=replace(experiment.analysis, **decisions),
    )


def _with_enough_imputations(experiment: Experiment, pilot: RunSummary) -> Experiment:
    if (table := unshifted(pilot.estimates).dropna(subset="fmi")).empty:
        return experiment
    worst = table.loc[table["fmi"].idxmax()]
    upper, needed = imputations_needed(worst["fmi"], int(worst["imputations"]))
    count = min(max(needed, PILOT), MAX_IMPUTATIONS)
    note = (
        f"Used {count} imputations. In a pilot of {PILOT}, the largest fraction of missing "
        f"information was {worst['fmi']:.2f} (for {worst['quantity']}; at most {upper:.2f}), and "
        f"{needed} make a standard error repeat to within about 5%."
    )
    if needed > count:
        note += f" {MAX_IMPUTATIONS} is the most that is chosen; --imputations {needed} does all."
    return _with_notes(
        replace(experiment, imputations=count),
        note,
        pilot=Pilot(PILOT, float(worst["fmi"]), needed),
    )
