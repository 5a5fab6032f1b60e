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

from imputeval.core import defaults, specs
from imputeval.core.errors import InputError, NotApplicableError, require_columns
from imputeval.core.notes import as_notes
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.core.traits import ImputerTraits
from imputeval.experiment.analyse_record import AnalyseRecord, ImputerChoice, Pilot
from imputeval.experiment.cases import LoadedDataset
from imputeval.experiment.config import Experiment, listed, require_free_labels
from imputeval.experiment.manifest import checked_task
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.shifts import Shift, ShiftedTask, open_cells
from imputeval.experiment.store import RANKING, REHEARSAL, Store
from imputeval.experiment.task_input import TaskInput
from imputeval.summaries.estimates import unshifted
from imputeval.summaries.pooling import MAX_IMPUTATIONS, PILOT, imputations_needed
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.analyse.notes import model_notes, unasked
from imputeval.workflows.analyse.rehearsal import rehearsal
from imputeval.workflows.analyse.task import resolve_task, with_its_variables
from imputeval.workflows.inputs import load_dataset, whole_number
from imputeval.workflows.rank import ranking_experiment, run_ranking
from imputeval.workflows.run import new_executor, require_usable, run_experiment

_MAX_SHIFTS, _MOST_ASKED = 50, 1000


@dataclass(frozen=True, kw_only=True)
class AnalyseOptions:
    """What was asked. `shift` maps one column to the amounts."""

    data: Component
    task: Any
    imputers: Any
    imputations: int | None
    shift: Mapping[Any, Any] | None
    rehearse: bool
    seed: int


def run_analysis(
    question: AnalyseOptions, registry: Registry, out: Path | None, jobs: int | None
) -> RunSummary:
    experiment, loaded, given = _experiment(question, registry)
    with ExitStack() as stack:
        directory = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        require_usable(experiment, Store(directory))
        executor, kept = stack.enter_context(new_executor(jobs)), out is not None
        run = partial(run_experiment, executor=executor, loaded=loaded, reported=kept)
        if loaded.has_gaps and question.imputers is None:
            ranking = _ranking(question, registry)
            try:
                found = run_ranking(
                    ranking,
                    directory / RANKING,
                    executor=executor,
                    loaded=loaded.for_ranking(ranking.max_rows),
                    reported=kept,
                )
                experiment = _with_best(experiment, ranking, found)
            except NotApplicableError as error:
                experiment = _with_fallback(experiment, registry, str(error))
        if loaded.has_gaps and question.imputations is None:
            pilot = run(experiment, directory, reported=False)
            experiment = _with_enough_imputations(experiment, pilot)
        if question.rehearse:
            try:
                study, population = rehearsal(experiment, loaded, given.variables, registry)
            except NotApplicableError as error:
                experiment = _noted(experiment, str(error))
            else:
                run(study, directory / REHEARSAL, loaded=population)
                experiment = _noted(experiment, rehearsed=True)
        return run(experiment, directory)


def _experiment(
    question: AnalyseOptions, registry: Registry
) -> tuple[Experiment, LoadedDataset, TaskInput]:
    """All that can be refused is refused here, before any imputing."""
    count = PILOT if question.imputations is None else question.imputations
    if (count := whole_number("imputations", count, least=2)) > _MOST_ASKED:
        raise InputError(f"imputations cannot be {count:,}; the limit is {_MOST_ASKED:,}.")
    found = [c for s in listed(question.imputers) for c in specs.resolve("imputers", s, registry)]
    if question.imputers is not None and not found:
        raise InputError("Name at least one imputer, or leave the choice to a ranking.")
    require_free_labels(found, sampled=True)
    group = question.data.reading.group
    task = resolve_task(question.task, registry, group)
    loaded = load_dataset(question.data, question.seed)
    task = with_its_variables(task, loaded)
    given = checked_task(task, loaded)
    column, amounts = _shifts(question.shift, loaded)
    notes = list(model_notes(task, given, loaded))
    if not loaded.has_gaps:
        notes.append("The table has no gaps in its usable columns, so nothing was imputed.")
    elif column and not loaded.whole_case.rules.linked([column]) & set(given.variables):
        notes.append(f"The model does not use {column!r}, so shifting it changes nothing.")
    gaps = _model_gaps(loaded, given.variables)
    experiment = Experiment(
        kind=RunKind.ANALYSE,
        name=question.data.label,
        seed=whole_number("seed", question.seed),
        imputations=count,
        delivered=True,
        components={
            "datasets": [question.data],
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
            group=group,
            shifted=column,
        ),
    )
    return experiment, loaded, given


def _model_gaps(loaded: LoadedDataset, variables: list[str]) -> pd.DataFrame:
    """Where the model's variables are missing, in the rows where all of them apply."""
    gaps = loaded.whole.table[variables].isna()
    not_applicable = unasked(loaded.whole_case, variables).values()
    return gaps[~np.any([np.zeros(len(gaps), bool), *not_applicable], axis=0)]


def _shifts(shift: Any, loaded: LoadedDataset) -> tuple[str | None, Sequence[float]]:
    """The column, and the amounts other than 0, which is always there."""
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


def _noted(experiment: Experiment, *notes: str, **decisions: Any) -> Experiment:
    """The experiment with these notes added, and these fields of its AnalyseRecord set."""
    assert experiment.analysis is not None
    return replace(
        experiment,
        notes=[*experiment.notes, *as_notes("analyse", notes)],
        analysis=replace(experiment.analysis, **decisions),
    )


def _with_imputer(experiment: Experiment, imputer: Component) -> Experiment:
    return replace(experiment, components={**experiment.components, "imputers": [imputer]})


def _ranking(question: AnalyseOptions, registry: Registry) -> Experiment:
    field = [specs.resolve_one("imputers", name, registry) for name in defaults.IMPUTERS]
    return ranking_experiment(
        question.data,
        [c.use for c in field if ImputerTraits.of(c.build()).poolable],
        defaults.SCORE,
        registry,
        seed=question.seed,
        max_rows=defaults.RANK_MAX_ROWS,
    )


def _with_best(experiment: Experiment, ranking: Experiment, found: RunSummary) -> Experiment:
    ranked = found.ranking[found.ranking["status"] == "ok"]
    if ranked.empty:
        raise NotApplicableError(str(found.ranking["error"].iloc[0]))
    names, score = list(ranked["imputer"]), ranking.components["scores"][0].label
    best = next(c for c in ranking.components["imputers"] if c.label == names[0])
    values = ", ".join(f"{row.imputer} {row.value:.3f}" for row in ranked.itertuples())
    sturdy, doubts = defaults.POOLABLE_IMPUTER, []
    if sturdy in list(ranked["imputer"][ranked["tied_with_best"]])[1:]:
        doubts.append(
            f"{sturdy} is tied with {best.label}, and its intervals hold on skewed and curved data "
            f"too. Before you publish, see that they agree: -i {best.label} -i {sturdy}."
        )
    return _noted(
        _with_imputer(experiment, best),
        f"Chose {best.label}, the best by {score} of the imputers whose intervals can be pooled "
        f"({values}). -i names others.",
        *doubts,
        choice=ImputerChoice(score, names),
    )


def _with_fallback(experiment: Experiment, registry: Registry, reason: str) -> Experiment:
    imputer = specs.resolve_one("imputers", defaults.POOLABLE_IMPUTER, registry)
    note = f"Took {imputer.label}, as imputers could not be ranked: {reason}"
    return _noted(_with_imputer(experiment, imputer), note)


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
    return _noted(
        replace(experiment, imputations=count),
        note,
        pilot=Pilot(PILOT, float(worst["fmi"]), needed),
    )
