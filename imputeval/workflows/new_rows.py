"""`impute --learn-from` and `AutoImputer`: learn on one table, and fill rows that come later."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.errors import InputError, imputer_messages
from imputeval.core.protocols import Array
from imputeval.core.seeds import row_hashes, stream
from imputeval.core.specs import Component
from imputeval.experiment.cases import LoadedDataset, load_data, source_of
from imputeval.files.source import Source
from imputeval.rules.enforcing.learnt import LearntImputer
from imputeval.tables.matrix import Matrix
from imputeval.tables.new_rows import TrainingColumns
from imputeval.tables.python_tables import as_frame
from imputeval.workflows.later_rows import History


@dataclass(frozen=True)
class FittedImputer:
    """All that it takes to fill new rows. It can be pickled if its imputer can.

    With a time, new rows are imputed among those of the `history`.
    """

    label: str
    identity: tuple[object, ...]
    columns: TrainingColumns
    learnt: LearntImputer
    leave: tuple[str, ...] = ()
    history: History | None = None

    def fill(
        self, rows: pd.DataFrame, *, equal_rows_alike: bool = False
    ) -> tuple[pd.DataFrame, list[str]]:
        """The rows with their gaps filled, and notes. Their order does not matter, except that
        equal rows get different random draws, unless `equal_rows_alike`.
        """
        matrix, notes = self.columns.normal(rows)
        if matrix.gaps().any():
            ruled = self.learnt.ruled(stream(*self.identity))
            with imputer_messages(self.label) as said:
                if self.history is not None:
                    given, context, places = self.history.with_new(rows, matrix)
                    values = ruled.complete(given, context).values[places]
                elif equal_rows_alike:
                    given, places = _distinct_rows(matrix)
                    values = ruled.complete(given).values[places]
                else:
                    values = ruled.complete(matrix).values
            keeps_gaps = np.isin(matrix.names, self.leave)
            matrix = matrix.with_values(np.where(keeps_gaps, matrix.values, values))
            notes += [*said, *ruled.notes]
        return self.columns.with_fills(rows, matrix), notes


def _distinct_rows(matrix: Matrix) -> tuple[Matrix, Array]:
    """Each distinct row once, in an order that its cells decide, and each row's place in that."""
    _, first, places = np.unique(row_hashes(matrix.values), return_index=True, return_inverse=True)
    return matrix.with_values(np.asfortranarray(matrix.values[first])), places


def fit_imputer(
    training: LoadedDataset, imputer: Component, seed: int, imputation: int = 0
) -> tuple[FittedImputer, list[str]]:
    require_learnable(training)
    case, identity = training.whole_case, (seed, imputer.identity, imputation)
    checked = CheckedImputer(imputer.build(), stream(*identity, "fit"))
    with imputer_messages(imputer.label) as notes:
        learnt = LearntImputer.of(checked, case.rules, Matrix.of(case.incomplete), case.context)
    history = None if case.context.time is None else History.of(training.whole, case.context)
    if learnt.stacks_rows:
        cause = "cannot be fitted to a series" if history else "has no `fit`"
        notes.append(
            f"{imputer.label} {cause}, so each batch of new rows is stacked under the training "
            "rows and imputed with them. New rows can then influence one another's fills."
        )
    columns = TrainingColumns(training.whole)
    fitted = FittedImputer(imputer.label, identity, columns, learnt, case.context.leave, history)
    return fitted, [*checked.traits.notes, *notes]


def require_learnable(training: LoadedDataset) -> None:
    context = training.whole.context
    if context.group is not None and context.time is None:
        raise InputError(
            "New rows are filled one by one, so they cannot learn from their group. Leave out "
            "--group, add --time, or stack both tables and impute them as one."
        )


def read_rows(data: Component, seed: int) -> tuple[pd.DataFrame, Source | None, list[str]]:
    """A dataset's table as it stands, with its file and notes: the training rows type it."""
    instance = data.build()
    loaded = load_data(instance, data.label, stream(seed, "dataset", data.use, 0))
    return as_frame(loaded.table), source_of(instance), [*loaded.notes]
