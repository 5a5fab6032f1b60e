"""`impute`: filling the user's table, with the imputer that was named or else the best."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from dataclasses import dataclass
from itertools import compress
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imputeval.core import defaults, specs
from imputeval.core.errors import ImputerError, InputError, imputer_messages, plural, quoted
from imputeval.core.registry import Registry
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.core.traits import ImputerTraits, ScoreTraits
from imputeval.execution import backends
from imputeval.execution.worker import WorkerError
from imputeval.experiment.cases import Case, LoadedDataset
from imputeval.experiment.finished import require_not_imputed
from imputeval.files.names import unique_names
from imputeval.report.render.progress import progress_display, sweep_display
from imputeval.rules.listing import listing, listing_notes
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.choice import balanced, choose, leaves_a_choice
from imputeval.workflows.inputs import load_dataset
from imputeval.workflows.new_rows import fit_imputer, read_rows, require_learnable

MAX_TABLES = 1000
# Below this many cells, starting workers takes longer than they save.
_WORTH_WORKERS = 100_000


@dataclass(frozen=True, kw_only=True)
class ImputeRequest:
    """`training` is the table to learn from, if that is not `data`, the one to fill.

    Without an `imputer`, a ranking by `score` on at most `max_rows` rows chooses one.
    """

    data: Component
    imputer: Component | None
    count: int
    seed: int
    training: Component | None = None
    score: Any = defaults.SCORE
    max_rows: int = defaults.RANK_MAX_ROWS
    jobs: int | None = None


class Imputation:
    """Reads the table and settles on an imputer; `tables` then gives the filled tables in turn.

    `tell` receives each note once, as soon as it is known. `ranking` is what chose the imputer.
    """

    def __init__(
        self, request: ImputeRequest, registry: Registry, tell: Callable[[list[str]], None]
    ) -> None:
        self._request, self._registry, self._tell = request, registry, tell
        self._told: set[str] = set()
        self.ranking: RunSummary | None = None
        max_rows = None if request.imputer else request.max_rows
        self._score = specs.resolve_one("scores", request.score, registry)
        self._loaded = loaded = load_dataset(
            request.training or request.data, request.seed, max_rows, scores=[self._score]
        )
        require_not_imputed(loaded)
        if request.training:
            require_learnable(loaded)
            self.original, self.source, notes = read_rows(request.data, request.seed)
            self.tell([*notes, *loaded.whole.notes, *loaded.whole_case.notes])
        else:
            self.original = loaded.whole.in_given_order(loaded.whole.original)
            self.source = loaded.source
            self.tell(_table_notes(loaded))
        self.imputer = request.imputer or self._best()
        if request.count > 1 and self.original.isna().any(axis=None):
            self.tell(_pooling_notes(self.imputer))

    def tell(self, notes: Iterable[str]) -> None:
        new = [note for note in dict.fromkeys(notes) if note not in self._told]
        self._told.update(new)
        self._tell(new)

    def tables(self) -> Iterator[pd.DataFrame]:
        request, loaded = self._request, self._loaded
        if request.training:
            # Each table has a fit of its own, so that the tables differ by the fit's uncertainty.
            for number in range(request.count):
                fitted, fit_notes = fit_imputer(loaded, self.imputer, request.seed, number)
                table, notes = fitted.fill(self.original)
                self.tell([*fit_notes, *notes])
                yield table
            return
        jobs = [
            _ImputationJob(loaded.whole_case, self.imputer, request.seed, number)
            for number in range(request.count)
        ]
        for outcome in _outcomes(jobs, request.jobs):
            if isinstance(outcome, Exception):
                raise outcome
            filled, notes = outcome
            self.tell(notes)
            yield loaded.whole.in_given_order(loaded.whole.with_fills(filled))

    def level_orders(self) -> dict[str, list[object]]:
        """The levels of each ordered column, from the lowest.

        A column is left out if the file holds a value that is not among its levels, as new rows
        may: R would turn that value into a gap.
        """
        given = self.original.set_axis(unique_names(self.original.columns), axis=1)
        return {
            str(name): column.cat.categories.tolist()
            for name, column in self._loaded.whole.table.items()
            if getattr(column.dtype, "ordered", False)
            and name in given
            and given[name].dropna().isin(column.cat.categories).all()
        }

    def _best(self) -> Component:
        request, loaded, registry = self._request, self._loaded, self._registry
        if not request.training and not leaves_a_choice(loaded):  # all give the same table
            return specs.resolve_one("imputers", defaults.POOLABLE_IMPUTER, registry)
        chosen = choose(
            loaded,
            registry,
            seed=request.seed,
            poolable=request.count > 1,
            score=request.score,
            max_rows=request.max_rows,
            jobs=request.jobs,
        )
        self.ranking, best = chosen.ranking, chosen.imputer
        self.tell([*chosen.notes, *(chosen.ranking.notes if chosen.ranking else [])])
        if request.count > 1:
            self.tell([f"Imputing with {best.label}, the best of those that can be pooled."])
        elif ScoreTraits.of(self._score.build()).needs_target:
            self.tell([f"Imputing with {best.label}. Indicators of the gaps are not written."])
        elif not request.training and (steadier := balanced(best, loaded, registry)):
            note = (
                f"Imputing with {defaults.BALANCED} around {best.label}, which takes most random "
                f"variation out of a single table. -i {best.label} gives a plain draw."
            )
            if loaded.whole.context.time:
                note += (
                    " These fills lie near their expected values, so they are smoother than the "
                    "truth: to analyse the series, use --imputations."
                )
            self.tell([note])
            return steadier
        return best


_Outcome = tuple[pd.DataFrame, list[str]] | Exception


@dataclass(frozen=True)
class _ImputationJob:
    """One imputation of a whole table, here or in a worker."""

    case: Case
    imputer: Component
    seed: int
    number: int

    def run(self) -> _Outcome:
        # The stream of the same imputation in `analyse`, which so pools the tables written here.
        rng = stream(self.seed, "imputer", "", 0, self.imputer.identity, self.number)
        try:
            # One thread, as in a worker, so that sums take the same order.
            with imputer_messages(self.imputer.label) as notes, threadpool_limits(1):
                ruled = self.case.under_rules(self.imputer, rng)
                filled = ruled.impute(self.case.incomplete, self.case.context)
        except (InputError, ImputerError) as error:
            return error
        return filled, [*ruled.imputer.traits.notes, *notes, *ruled.notes]


def _outcomes(jobs: list[_ImputationJob], workers: int | None) -> Iterator[_Outcome]:
    """Run the jobs in order, with progress, and in workers where the table is long."""
    workers, count = min(workers or backends.available_cores(), len(jobs)), len(jobs)
    if workers == 1 or jobs[0].case.incomplete.size < _WORTH_WORKERS:
        for job in jobs:
            with sweep_display(f"Imputing table {job.number + 1} of {count}"):
                outcome = job.run()
            yield outcome
        return
    with backends.local(workers, None) as backend, progress_display("Imputing") as progress:
        running: deque[Future[Any]] = deque()
        for done, job in enumerate(jobs):
            # Only a few jobs run ahead, as each finished one holds a table in memory.
            running.extend(map(backend.submit, jobs[done + len(running) : done + workers + 1]))
            while not wait([running[0]], timeout=1).done:
                progress(done, count)
            try:
                yield running.popleft().result()
            except WorkerError as error:
                raise ImputerError(f"{job.imputer.label} failed: {error} Try --jobs 1.") from error


def _pooling_notes(imputer: Component) -> Iterator[str]:
    """What to know before pooling several of this imputer's tables."""
    traits = ImputerTraits.of(imputer.build())
    remedy = f"Use a poolable imputer, such as {defaults.POOLABLE_IMPUTER}."
    if traits.deterministic:
        yield (
            f"{imputer.label} is deterministic: its tables are all alike, and cannot be pooled. "
            f"{remedy}"
        )
    elif not traits.poolable:
        yield (
            f"{imputer.label} is not poolable: its tables differ too little, so standard errors "
            f"pooled from them will be too small. {remedy}"
        )


def _table_notes(loaded: LoadedDataset) -> Iterator[str]:
    """What was inferred of the table, and what its user might not expect of the result."""
    form, case = loaded.whole, loaded.whole_case
    yield from form.notes
    yield from loaded.dependence_notes
    yield from case.notes
    yield from listing_notes(listing(case.rules, case.incomplete, case.context))
    left = form.context.leave
    incomplete = dict(compress(form.columns.items(), form.original.isna().any()))
    if unfilled := [n for n, t in incomplete.items() if t.values is None and not t.constant]:
        yield f"Gaps remain in the columns that were set aside: {quoted(unfilled)}."
    if whole := [name for name, typed in incomplete.items() if typed.whole and name not in left]:
        yield f"Columns of whole numbers are filled with whole numbers: {quoted(whole)}."
    if empty_rows := int(form.original.isna().all(axis=1).sum()):
        yield f"Filled {plural(empty_rows, 'row')} that had no values at all."
    if not incomplete:
        yield "The table has no gaps, so the result is a copy."
