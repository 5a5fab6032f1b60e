"""Running an experiment, for whichever command made it."""

import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from imputeval.core.errors import InputError, NotApplicableError
from imputeval.core.notes import SET_ASIDE, notes_as_json, of_kind
from imputeval.execution.execute import Executor
from imputeval.experiment.cases import LoadedDataset
from imputeval.experiment.config import Experiment
from imputeval.experiment.manifest import prepare
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import Store
from imputeval.report.render.progress import READING, progress_display
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.earlier_results import keep_earlier_results
from imputeval.workflows.inputs import input_files, whole_number

_PROGRESS_LABELS = {
    RunKind.RANK: "Ranking",
    RunKind.ANALYSE: "Imputing and fitting",
    RunKind.REHEARSAL: "Rehearsing",
}


def run_experiment(
    experiment: Experiment,
    out: Path | None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    loaded: LoadedDataset | None = None,
    again: Callable[[RunSummary], Experiment | None] = lambda _: None,
    further: float = 0.0,
    executor: Executor | None = None,
    reported: bool = True,
) -> RunSummary:
    """Run what is missing and, given a directory, leave the tables and the report there.

    `again` is given the results so far, and may return a larger experiment on the same table.
    `further` is the work that it is expected to add, as a multiple of the first experiment's.
    `loaded` is the experiment's only dataset, if the caller has read it already.
    An `executor` replaces `jobs` and `scheduler`, so that several experiments share workers.
    Unless `reported`, only the units are written.
    """
    with ExitStack() as stack:
        executor = executor or stack.enter_context(new_executor(jobs, scheduler))
        directory = out or Path(stack.enter_context(tempfile.TemporaryDirectory()))
        store = Store(directory, temporary=out is None or not reported)
        require_usable(experiment, store)
        if _resumes_benchmark(experiment, store):
            experiment = replace(experiment, kind=RunKind.BENCHMARK)
        progress = stack.enter_context(progress_display("Preparing" if loaded else READING))
        prepared = prepare(experiment, loaded=loaded)
        moved = []
        if experiment.kind.is_on_one_table and loaded is None:  # else the caller has seen to it
            moved = notes_as_json("directory", keep_earlier_results(store, prepared.plan.manifest))
        prepared.plan.manifest["notes"].extend(moved)
        stack.enter_context(store.writing(prepared.plan.manifest))
        progress.begin(_PROGRESS_LABELS.get(experiment.kind, "Running"))
        while True:
            executor.execute(prepared, store, progress, further)
            summary = RunSummary.of(store)
            if (following := again(summary)) is None:
                break
            (only,) = prepared.datasets.values()
            prepared = prepare(following, loaded=only)
            prepared.plan.manifest["notes"].extend(moved)
            store.describe(prepared.plan.manifest)
            progress.begin(f"{_PROGRESS_LABELS.get(experiment.kind, 'Running')} further")
            further = 0.0
        if experiment.kind is RunKind.RANK and (summary.ranking["status"] == "skipped").all():
            score = experiment.components["scores"][0].label
            aside = of_kind(SET_ASIDE, summary.notes)
            raise NotApplicableError(
                " ".join([f"{score} does not apply. {summary.ranking['error'][0]}", *aside])
            )
        if not store.temporary:
            from imputeval.report.directory import write_report

            progress.begin("Writing the report")
            write_report(summary, directory)
        return summary


def new_executor(jobs: int | None, scheduler: str | None = None) -> Executor:
    return Executor(None if jobs is None else whole_number("jobs", jobs, least=1), scheduler)


def _resumes_benchmark(experiment: Experiment, store: Store) -> bool:
    """Whether this is a benchmark's saved study, run into that benchmark's directory."""
    if not store.has_manifest:
        return False
    held = store.manifest()
    return bool(held["kind"] == RunKind.BENCHMARK and held["config"]["name"] == experiment.name)


def require_usable(experiment: Experiment, store: Store) -> None:
    store.require_usable(experiment.kind)
    directory = store.directory
    for component in experiment.components["datasets"]:
        for path in input_files(component):
            if path.resolve().parent == directory.resolve():
                raise InputError(
                    f"'{directory}' holds the input '{path.name}'. Give --out another directory."
                )
