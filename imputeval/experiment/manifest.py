"""Meeting an experiment's data: load it, check the components against it, and write down all
that decides the results."""

import inspect
import platform
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from imputeval.core.errors import InputError, KeyedInputError, quoted
from imputeval.core.notes import SET_ASIDE, as_notes, notes_as_json, of_kind
from imputeval.core.registry import package_version
from imputeval.core.seeds import digest
from imputeval.core.specs import Component, plain
from imputeval.core.traits import ImputerTraits, ScoreTraits, TaskTraits
from imputeval.core.version import __version__
from imputeval.dependent_rows.excerpts import excerpts
from imputeval.experiment.cases import Case, LoadedDataset
from imputeval.experiment.config import Experiment
from imputeval.experiment.default_imputers import fitted_to_shape
from imputeval.experiment.finished import FinishedFills, finished_fills, require_not_imputed
from imputeval.experiment.plan import Plan
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.shifts import ShiftedTask
from imputeval.experiment.store import FORMAT_VERSION
from imputeval.experiment.task_input import TaskInput
from imputeval.rules.listing import listing, listing_notes
from imputeval.tables.normal import NormalForm, content_hash
from imputeval.tables.profile import profile

MAX_UNITS = 1_000_000
_POPULATION_TO_SAMPLE = 10


@dataclass(frozen=True)
class Prepared:
    experiment: Experiment
    datasets: dict[str, LoadedDataset]
    plan: Plan
    finished: dict[tuple[str, str], FinishedFills]


def prepare(
    experiment: Experiment, *, dry_run: bool = False, loaded: LoadedDataset | None = None
) -> Prepared:
    """Validate against each dataset's first repeat. A dry run does not load the others.

    `loaded` is the experiment's only dataset, if the caller has read it already.
    """
    components = experiment.components
    _require_within_limit(
        experiment,
        experiment.repeats
        * experiment.imputations
        * len(components["imputers"])
        * len(components["datasets"]),
    )
    datasets = {c.label: _checked(experiment, c, loaded) for c in components["datasets"]}
    if experiment.has_default_imputers:
        (only,) = datasets.values()
        experiment = fitted_to_shape(experiment, only.whole.table)
        components = experiment.components
    finished = finished_fills(experiment, datasets)
    on_finished = [note for fills in finished.values() for note in fills.notes]
    versions = {"python": platform.python_version(), "imputeval": __version__}
    versions |= {name: package_version(name) for name in ("numpy", "pandas", "scipy", "numba")}
    for group in components.values():
        for component in group:
            versions |= {} if component.is_live else component.versions
    manifest: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "kind": experiment.kind,
        "config": {
            **{
                key: getattr(experiment, key)
                for key in ("name", "seed", "repeats", "imputations", "sample", "timeout")
            },
            **{kind: [_entry(kind, c) for c in group] for kind, group in components.items()},
        },
        "versions": versions,
        "data": [_summary(dataset, experiment) for dataset in datasets.values()],
        "notes": notes_as_json(
            "experiment", [*_experiment_notes(experiment, datasets), *on_finished]
        ),
    }
    if experiment.analysis is not None:
        manifest["analysis"] = asdict(experiment.analysis)
    for entry in manifest["config"]["imputers"]:
        if entry["finished"]:
            entry["imputations"] = entry["finished"]
        elif entry["label"] in experiment.counts:
            entry["imputations"] = experiment.counts[entry["label"]]
    _require_within_limit(experiment, len(Plan(manifest)))
    for summary, dataset in zip(manifest["data"], datasets.values(), strict=True):
        forms = dataset.forms(1 if dry_run else experiment.repeats)
        summary["hashes"] = [_hash(dataset, form, components["tasks"]) for form in forms]
    return Prepared(experiment, datasets, Plan(manifest), finished)


def _experiment_notes(experiment: Experiment, datasets: dict[str, LoadedDataset]) -> Iterator[str]:
    for label, dataset in datasets.items():
        if dataset.has_gaps and experiment.components["missingness"]:
            yield f"{label} has gaps of its own, so `missingness` does not apply to it."
    for imputer in experiment.components["imputers"]:
        yield from as_notes("imputer", ImputerTraits.of(imputer.build()).notes)
    yield from experiment.notes


def _hash(dataset: LoadedDataset, form: NormalForm, tasks: Sequence[Component]) -> str:
    """Set-aside columns count only where a task names them."""
    aside = {n: v for task in tasks for n, v in TaskInput.of(task, form).aside.items()}
    further = pd.DataFrame(aside).sort_index(axis=1)
    return digest(dataset.hash(form), content_hash(further)) if aside else dataset.hash(form)


def _require_within_limit(experiment: Experiment, units: int) -> None:
    if units > MAX_UNITS:
        with experiment.origin.at("repeats"):
            raise InputError(
                f"The plan has {units:,} units or more; the limit is {MAX_UNITS:,}. "
                "Lower `repeats` or `imputations`, or split the experiment."
            )


def _checked(
    experiment: Experiment, component: Component, loaded: LoadedDataset | None
) -> LoadedDataset:
    generators, imputers = experiment.components["missingness"], experiment.components["imputers"]
    with experiment.about("datasets", component):
        dataset = loaded or LoadedDataset(
            component,
            experiment.seed,
            experiment.max_rows,
            experiment.delivered,
            experiment.sample,
            tasks=experiment.components["tasks"],
            scores=experiment.components["scores"],
            # Otherwise a further task in a study would make every imputation run again.
            shares_model=any(ImputerTraits.of(i.build()).uses_model for i in imputers),
        )
        if experiment.kind is RunKind.RANK:
            require_not_imputed(dataset)
        dataset.case(None, 0)  # refuses a bad rule
        if not dataset.has_gaps and not generators and experiment.kind is not RunKind.ANALYSE:
            remedy = "Add a `missingness` entry to make some."
            raise _no_gaps_error(
                dataset,
                "If it marks gaps by a code, name that with --na."
                if experiment.kind is RunKind.RANK
                else remedy,
            )
    for generator in () if dataset.has_gaps else generators:
        with experiment.about("missingness", generator), _meeting(generator, dataset):
            dataset.case(generator, 0)
    for task in experiment.components["tasks"]:
        with experiment.about("tasks", task):
            checked_task(task, dataset)
    return dataset


def checked_task(task: Component, dataset: LoadedDataset) -> TaskInput:
    with _meeting(task, dataset):
        given = TaskInput.of(task, dataset.whole)
        TaskTraits.of(task.build()).check(given.with_aside(dataset.whole.table))
    return given


@contextmanager
def _meeting(component: Component, dataset: LoadedDataset) -> Iterator[None]:
    """Say which component refused which table, and which columns that table has set aside."""
    try:
        yield
    except InputError as error:
        in_formula = getattr(error, "key", "") == "formula"  # a formula can use set-aside columns
        aside = [] if in_formula else of_kind(SET_ASIDE, dataset.first.notes)
        message = " ".join([f"{component.label} on {dataset.component.label}: {error}", *aside])
        raise KeyedInputError(message, getattr(error, "key", "")) from error


def _no_gaps_error(dataset: LoadedDataset, remedy: str) -> InputError:
    form = dataset.whole
    all_used = form.table.shape[1] == len(form.columns) and not form.context.leave
    where = "" if all_used else " in the usable columns of"
    return InputError(
        " ".join(
            [f"There are no gaps{where or ' in'} {dataset.component.label}.", remedy, *form.notes]
        )
    )


def _entry(kind: str, component: Component) -> dict[str, Any]:
    entry = {
        "label": component.label,
        "use": component.use,
        "options": plain(component.options),
        "fingerprint": component.fingerprint,
    }
    if kind == "imputers":
        imputer = component.build()
        traits = ImputerTraits.of(imputer)
        entry |= {"deterministic": traits.deterministic, "poolable": traits.poolable}
        entry["finished"] = len(traits.finished_tables)
        entry["summary"] = _first_sentence(imputer) if not component.is_live else ""
        entry["reference"] = _reference(imputer) if not component.is_live else ""
    elif kind == "tasks":
        entry["summary"] = str(TaskTraits.of(component.build()).description)
        entry["shift"] = component.shift.amount if isinstance(component, ShiftedTask) else 0.0
    elif kind == "scores":
        score = ScoreTraits.of(component.build())
        entry |= {
            "oracle": score.oracle,
            "baseline": score.baseline,
        }
    return entry


def _first_sentence(instance: Any) -> str:
    text = " ".join(inspect.cleandoc(type(instance).__doc__ or "").split("\n\n")[0].split())
    is_generated = text.startswith(f"{type(instance).__name__}(")  # as a dataclass's is
    return "" if is_generated else text.removesuffix(".")


def _reference(instance: Any) -> str:
    """What the docstring gives after "Reference:"."""
    found = re.search(
        r"^\s*References?:(.*?)(\n\s*\n|\Z)", type(instance).__doc__ or "", re.M | re.S
    )
    return " ".join(found[1].split()) if found else ""


def _sample_notes(dataset: LoadedDataset, experiment: Experiment) -> Iterator[str]:
    if not experiment.sample:
        return
    if dataset.has_gaps and dataset.whole.complete is None:
        yield "Its complete table is not known, so there is no truth to measure validity against."
    elif (rows := len(dataset.whole.table)) < _POPULATION_TO_SAMPLE * experiment.sample:
        yield (
            f"The population of {rows:,} rows is under ten times the sample of "
            f"{experiment.sample:,}. Rows repeat within a sample, which hands donor methods the "
            "true value and flatters them."
        )


def _unasked_notes(case: Case, experiment: Experiment) -> Iterator[str]:
    questions = dict.fromkeys(skip.question for skip in case.rules.skips)
    if questions and not experiment.kind.is_on_one_table and experiment.components["tasks"]:
        yield f"A task that uses {quoted(questions)} leaves out the rows where that does not apply."


def _summary(dataset: LoadedDataset, experiment: Experiment) -> dict[str, Any]:
    form, case = dataset.first, dataset.case(None, 0)
    rules = listing(case.rules, case.incomplete, case.context)
    is_on_one_table = experiment.kind.is_on_one_table
    return {
        "label": dataset.component.label,
        "rows": len(form.table),
        "population": len(dataset.whole.table) if experiment.sample else None,
        "columns": form.table.shape[1],
        "has_gaps": dataset.has_gaps,
        "has_complete": form.complete is not None
        or (not dataset.has_gaps and experiment.kind is not RunKind.ANALYSE),
        "notes": [
            *notes_as_json("table", form.notes),
            *notes_as_json("table", dataset.dependence_notes if is_on_one_table else []),
            *notes_as_json("rules", [*case.notes, *listing_notes(rules)]),
            *notes_as_json("sample", _sample_notes(dataset, experiment)),
            *notes_as_json("rules", _unasked_notes(case, experiment)),
        ],
        "rules": rules,
        "profile": profile(form.table) if is_on_one_table else None,
        "series": excerpts(form) if experiment.kind is RunKind.RANK else [],
    }
