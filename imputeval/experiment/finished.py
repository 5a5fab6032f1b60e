"""Imputers that are finished tables: checking them against a dataset, and giving their fills."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.core import defaults
from imputeval.core.errors import InputError, NotApplicableError, plural, quoted
from imputeval.core.notes import Note
from imputeval.core.protocols import Array
from imputeval.core.specs import Component
from imputeval.core.traits import ImputerTraits
from imputeval.experiment.cases import LoadedDataset
from imputeval.experiment.config import Experiment
from imputeval.tables.finished.alignment import aligned
from imputeval.tables.finished.long_files import refuse_long_file


@dataclass(frozen=True, eq=False, repr=False)
class FinishedTables:
    """Imputations that were made elsewhere."""

    finished_tables: Sequence[pd.DataFrame] = ()
    poolable: bool = True
    deterministic: bool = False

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        raise NotApplicableError(
            "This score needs further imputing, which a finished table cannot do. Use --score "
            f"{defaults.FINISHED_SCORE}, or {defaults.ORACLE_SCORE} if the true values are known; "
            "or let the program impute anew, with the imputer `command`."
        )


@dataclass(frozen=True)
class FinishedFills:
    """Each table's values in the gaps of one dataset, column by column; or why there are none."""

    tables: Sequence[Array] = ()
    notes: Sequence[Note] = ()
    problem: str = ""

    def of_imputation(self, number: int) -> "FinishedFills":
        return FinishedFills(self.tables[number : number + 1], problem=self.problem)


def finished_count(imputer: Component) -> int:
    """The number of finished tables; 0 for an imputer that imputes."""
    return len(ImputerTraits.of(imputer.build()).finished_tables)


def without_tables(imputer: Component) -> Component:
    """The imputer for a worker, which is sent the fills and need not read the files."""
    return replace(imputer, build=FinishedTables)


def finished_fills(
    experiment: Experiment, datasets: dict[str, LoadedDataset]
) -> dict[tuple[str, str], FinishedFills]:
    """By the labels of dataset and imputer. Tables that fit no dataset are refused."""
    found: dict[tuple[str, str], FinishedFills] = {}
    for imputer in experiment.components["imputers"]:
        if not (tables := ImputerTraits.of(imputer.build()).finished_tables):
            continue
        own = {}
        for label, dataset in datasets.items():
            try:
                own[label, imputer.label] = _fills(imputer.label, tables, dataset, experiment)
            except InputError as error:
                problem = f"{imputer.label} does not fit {label}. {error}"
                own[label, imputer.label] = FinishedFills(problem=problem)
        if all(fills.problem for fills in own.values()):
            with experiment.about("imputers", imputer):
                raise InputError(next(iter(own.values())).problem)
        found |= own
    return found


def _fills(
    label: str, tables: Sequence[pd.DataFrame], dataset: LoadedDataset, experiment: Experiment
) -> FinishedFills:
    if not dataset.has_gaps or dataset.is_random or experiment.sample:
        raise InputError(
            "A finished table fills one set of gaps, and here rows or gaps are drawn anew. Give "
            "the file that was imputed as the dataset, or use the imputer `command`."
        )
    first, whole = dataset.first.table, dataset.whole.table
    columns, gaps = whole.columns.get_indexer(first.columns), first.isna().to_numpy()
    fills, left = [], np.zeros(len(columns), int)
    for number, table in enumerate(tables, 1):
        try:
            values = aligned(table, dataset.whole).values[dataset.first_rows][:, columns]
        except InputError as error:
            which = f"Imputation {number}: " if len(tables) > 1 else ""
            raise InputError(f"{which}{error}") from error
        fills.append(values.T[gaps.T])
        left = np.maximum(left, np.isnan(values).sum(axis=0))
    if left.sum() == gaps.sum():
        raise InputError("It fills no gap. Give the table as it was after imputing.")
    unfilled = {name: int(count) for name, count in zip(first, left, strict=True) if count}
    return FinishedFills(fills, list(_notes(label, unfilled, len(tables), dataset, experiment)))


def _notes(
    label: str, unfilled: dict[str, int], count: int, dataset: LoadedDataset, experiment: Experiment
) -> Iterator[Note]:
    rules = dataset.whole_case.rules
    may_stay = {*rules.questions, *dataset.whole.context.leave}
    if names := [name for name in unfilled if name not in may_stay]:
        if experiment.components["scores"]:
            raise InputError(
                f"It still has gaps in {quoted(names)}, so it cannot be scored. Fill them, or "
                "leave that column out with --exclude."
            )
        yield Note(
            "finished",
            f"{label} still has gaps in {quoted(names)}. A model that uses such a column leaves "
            "those rows out.",
        )
    ruled = " Rules are not enforced on them." if rules.rules else ""
    yield Note(
        "finished",
        f"{label} holds {plural(count, 'imputation')} made elsewhere, whose fills are taken as "
        f"they are.{ruled}",
    )


def require_not_imputed(dataset: LoadedDataset) -> None:
    refuse_long_file(dataset.whole.original, dataset.component.reading, dataset.component.label)
