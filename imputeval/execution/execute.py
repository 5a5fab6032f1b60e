"""Running whatever a store still lacks of a plan."""

from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import AbstractContextManager, ExitStack
from dataclasses import replace
from functools import lru_cache

from imputeval.core import defaults
from imputeval.core.errors import describe
from imputeval.core.registry import package_version
from imputeval.core.specs import Component
from imputeval.core.traits import ScoreTraits
from imputeval.execution import backends
from imputeval.execution.job import Job, Outcome
from imputeval.execution.time_left import TimeLeft
from imputeval.execution.worker import WorkerError
from imputeval.experiment.cases import Case
from imputeval.experiment.config import COMPLETE_CASES, Experiment
from imputeval.experiment.finished import without_tables
from imputeval.experiment.manifest import Prepared
from imputeval.experiment.plan import Plan, Unit
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import Store
from imputeval.experiment.task_input import TaskInput

# Takes the units done, their total, and the seconds that are left if those can be estimated.
Progress = Callable[[int, int, float | None], None]


def pending_units(plan: Plan, store: Store) -> list[Unit]:
    """The distinct units with a result that is absent or failed."""
    pending: dict[str, Unit] = {}
    for unit in plan:
        if unit.key not in pending and _lacking(plan, store, unit):
            pending[unit.key] = unit
    return list(pending.values())


class Executor(ExitStack):
    """Runs plans in turn. Workers start when first needed, and serve until it is closed."""

    def __init__(self, jobs: int | None, scheduler: str | None = None) -> None:
        super().__init__()
        self._jobs, self._scheduler = jobs, scheduler
        self._backends: dict[bool, backends.Backend] = {}
        self._time_left = TimeLeft()

    def execute(
        self, prepared: Prepared, store: Store, progress: Progress, further: float = 0.0
    ) -> None:
        """`further` is the work that is expected to follow, as a multiple of this plan's."""
        units = pending_units(prepared.plan, store)
        if not units:
            return
        uses = {c.label: c.use for c in prepared.experiment.components["imputers"]}
        kinds = {unit.key: (unit.dataset, unit.imputer) for unit in units}
        costs = {
            kind: defaults.IMPUTER_COSTS.get(uses.get(kind[1], ""), 1.0) for kind in kinds.values()
        }
        self._time_left.plan(kinds.values(), costs, further)
        backend = self._backend(prepared.experiment)
        progress(0, len(units), self._time_left.seconds(backend.workers()))
        for done, (key, outcome) in enumerate(_run(backend, prepared, store, units), 1):
            store.save(key, outcome.results, outcome.fills)
            times = [
                result["seconds"] for result in outcome.results.values() if "seconds" in result
            ]
            self._time_left.finish(kinds[key], sum(times) if times else None)
            progress(done, len(units), self._time_left.seconds(backend.workers()))

    def _backend(self, experiment: Experiment) -> backends.Backend:
        kinds = ("imputers", "scores", "tasks")
        remote = [component for kind in kinds for component in experiment.components[kind]]
        is_study = experiment.kind in (RunKind.STUDY, RunKind.BENCHMARK)
        # The caller's own objects are easiest to debug, and may only work, in the caller's process.
        is_live = self._jobs is None and any(component.is_live for component in remote)
        here = not (is_study or self._scheduler) and (self._jobs == 1 or is_live)
        if here not in self._backends:
            started = backends.in_process() if here else self._workers(remote, experiment.timeout)
            self._backends[here] = self.enter_context(started)
        return self._backends[here]

    def _workers(
        self, remote: list[Component], timeout: float | None
    ) -> AbstractContextManager[backends.Backend]:
        if not self._scheduler:
            return backends.local(self._jobs or backends.available_cores(), timeout)
        # Local files and live objects travel with the job; installed packages do not.
        installed = {
            name: version
            for component in remote
            for name, version in component.versions.items()
            if package_version(name) == version
        }
        return backends.dask(self._scheduler, timeout, installed)


def _run(
    backend: backends.Backend, prepared: Prepared, store: Store, units: list[Unit]
) -> Iterator[tuple[str, Outcome]]:
    """Yield each unit's key and outcome as it finishes."""
    running: dict[Future[Outcome], tuple[str, Job]] = {}

    def collect() -> Iterator[tuple[str, Outcome]]:
        for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
            key, job = running.pop(future)
            error = future.exception()
            yield key, job.failed(_reason(error)) if error else future.result()

    for key, job in _jobs(prepared, store, units):
        try:
            running[backend.submit(job)] = (key, job)
        except WorkerError as error:
            yield key, job.failed(_reason(error))
        while len(running) >= backend.capacity():
            yield from collect()
    while running:
        yield from collect()


def _reason(error: BaseException) -> str:
    return str(error) if isinstance(error, WorkerError) else describe(error)


def _lacking(plan: Plan, store: Store, unit: Unit) -> list[tuple[str, str]]:
    record = store.record(unit.key)
    return [
        (kind, entry["label"])
        for kind, entry in plan.measures(unit)
        if record.get(entry["fingerprint"], {}).get("status") not in ("ok", "skipped")
    ]


def _jobs(prepared: Prepared, store: Store, units: list[Unit]) -> Iterator[tuple[str, Job]]:
    experiment = prepared.experiment
    named = {(kind, c.label): c for kind, group in experiment.components.items() for c in group}

    needs_fills = bool(experiment.components["tasks"] or not store.temporary) or any(
        ScoreTraits.of(score.build()).reads_imputed for score in experiment.components["scores"]
    )

    @lru_cache(maxsize=1)
    def case(dataset: str, missingness: str, repeat: int) -> tuple[Case, dict[str, TaskInput]]:
        loaded = prepared.datasets[dataset]
        if not missingness:  # the population's unit
            form, tables = loaded.whole, loaded.population()
        else:
            generator = None if loaded.has_gaps else named.get(("missingness", missingness))
            form, tables = loaded.repeat(repeat), loaded.case(generator, repeat)
        tasks = experiment.components["tasks"]
        return tables, {task.label: TaskInput.of(task, form) for task in tasks}

    for unit in units:
        own_gaps = prepared.datasets[unit.dataset].has_gaps
        generator = None if own_gaps else named.get(("missingness", unit.missingness))
        tables, inputs = case(unit.dataset, unit.missingness, unit.repeat)
        imputer = named.get(("imputers", unit.imputer))
        finished = prepared.finished.get((unit.dataset, unit.imputer))
        if imputer and finished:
            imputer, finished = without_tables(imputer), finished.of_imputation(unit.imputation)
            inputs = {label: replace(given, rounds=False) for label, given in inputs.items()}
        yield (
            unit.key,
            Job(
                seed=experiment.seed,
                repeat=unit.repeat,
                gaps_identity=generator.identity if generator else "",
                imputation=unit.imputation,
                case=tables,
                inputs=inputs,
                imputer=imputer,
                finished=finished,
                listwise=imputer is None and unit.imputer == COMPLETE_CASES,
                traced=experiment.kind is RunKind.ANALYSE,
                needs_fills=needs_fills,
                fills=store.fills(unit.key),
                measures=[
                    (kind, named[kind, label])
                    for kind, label in _lacking(prepared.plan, store, unit)
                ],
            ),
        )
