"""`impute`: filling the user's table."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from imputeval.core import defaults
from imputeval.core.errors import (
    ImputerError,
    InputError,
    describe,
    plural,
    quoted,
    warnings_as_notes,
)
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.execution import backends
from imputeval.execution.worker import WorkerError
from imputeval.experiment.cases import Case, LoadedDataset
from imputeval.report.render.progress import progress_display, sweep_display
from imputeval.rules.listing import listing, listing_notes

# Below this many cells, starting workers takes longer than they save.
_WORTH_WORKERS = 100_000


@dataclass(frozen=True)
class _Filling:
    """One imputation of a whole table, here or in a worker."""

    case: Case
    imputer: Component
    seed: int
    imputation: int

    def run(self) -> tuple[pd.DataFrame, list[str]] | Exception:
        # The stream of the same imputation in `analyse`, which so pools the tables written here.
        rng = stream(self.seed, "imputer", "", 0, self.imputer.identity, self.imputation)
        try:
            # One thread, as in a worker, so that sums take the same order.
            with speaking_for(self.imputer.label) as notes, threadpool_limits(1):
                ruled = self.case.under_rules(self.imputer, rng)
                filled = ruled.impute(self.case.incomplete, self.case.groups)
        except (InputError, ImputerError) as error:
            return error
        return filled, [*getattr(self.imputer.build(), "notes", ()), *notes, *ruled.notes]


def imputed(
    loaded: LoadedDataset, imputer: Component, seed: int, imputation: int = 0
) -> tuple[pd.DataFrame, list[str]]:
    """The user's table with its gaps filled, and what the imputer and the rules had to say."""
    return _delivered(loaded, _Filling(loaded.whole_case, imputer, seed, imputation).run())


def imputations_of(
    loaded: LoadedDataset, imputer: Component, seed: int, count: int, jobs: int | None
) -> Iterator[tuple[pd.DataFrame, list[str]]]:
    """`imputed` for each number in turn, with progress, and in workers where the table is long."""
    workers = min(jobs or backends.available_cores(), count)
    if workers == 1 or loaded.whole.table.size < _WORTH_WORKERS:
        for number in range(count):
            with sweep_display(f"Imputing table {number + 1} of {count}"):
                result = imputed(loaded, imputer, seed, number)
            yield result
        return
    with backends.local(workers, None) as backend, progress_display("Imputing") as progress:
        running: deque[Future[Any]] = deque()
        for number in range(count):
            for following in range(number + len(running), min(number + workers + 1, count)):
                running.append(
                    backend.submit(_Filling(loaded.whole_case, imputer, seed, following))
                )
            while not wait([running[0]], timeout=1).done:
                progress(number, count)
            try:
                outcome = running.popleft().result()
            except WorkerError as error:
                raise ImputerError(f"{imputer.label} failed: {error} Try --jobs 1.") from error
            yield _delivered(loaded, outcome)


def _delivered(
    loaded: LoadedDataset, outcome: tuple[pd.DataFrame, list[str]] | Exception
) -> tuple[pd.DataFrame, list[str]]:
    if isinstance(outcome, Exception):
        raise outcome
    return loaded.whole.with_fills(outcome[0]), outcome[1]


@contextmanager
def speaking_for(label: str) -> Iterator[list[str]]:
    """Turn an imputer's errors into ours, and yield a list that will hold its warnings."""
    notes: list[str] = []
    try:
        with warnings_as_notes() as said:
            yield notes
    except InputError:
        raise
    except Exception as error:
        raise ImputerError(f"{label} failed: {describe(error)}") from error
    notes += [f"{label} warned: {warning}" for warning in said]


def pooling_notes(imputer: Component) -> list[str]:
    """What to know before pooling several of this imputer's tables."""
    instance, remedy = (
        imputer.build(),
        f"Use a poolable imputer, such as {defaults.POOLABLE_IMPUTER}.",
    )
    if getattr(instance, "deterministic", False):
        return [
            f"{imputer.label} is deterministic: its tables are all alike, and cannot be "
            f"pooled. {remedy}"
        ]
    if getattr(instance, "poolable", False):
        return []
    return [
        f"{imputer.label} is not poolable: its tables differ too little, so standard errors pooled "
        f"from them will be too small. {remedy}"
    ]


def imputation_notes(loaded: LoadedDataset) -> list[str]:
    """What was inferred of the table, and what its user might not expect of the result."""
    form, case = loaded.whole, loaded.whole_case
    gaps = dict(zip(form.columns, form.original.isna().sum(), strict=True))
    kept = [
        name
        for name, typed in form.columns.items()
        if gaps[name] and typed.values is None and not typed.constant
    ]
    whole = [name for name, typed in form.columns.items() if gaps[name] and typed.whole]
    empty_rows = int(form.original.isna().all(axis=1).sum())
    return [
        *form.notes,
        *case.notes,
        *listing_notes(listing(case.rules, case.incomplete, case.groups)),
        *([f"Gaps remain in the columns that were set aside: {quoted(kept)}."] if kept else []),
        *(
            [f"Columns of whole numbers are filled with whole numbers: {quoted(whole)}."]
            if whole
            else []
        ),
        *([f"Filled {plural(empty_rows, 'row')} that had no values at all."] if empty_rows else []),
        *([] if any(gaps.values()) else ["The table has no gaps, so the result is a copy."]),
    ]
