"""`impute --learn-from` and `AutoImputer`: learn on one table, and fill rows that come later."""

from dataclasses import dataclass, replace

import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.errors import InputError, imputer_messages
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.experiment.cases import LoadedDataset, load_data, source_of
from imputeval.files.source import Source
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.imputer import RuledImputer, deduced
from imputeval.rules.enforcing.unanswered import Nonresponse, training_nonresponse
from imputeval.rules.language.profiles import cells_of
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix
from imputeval.tables.new_rows import TrainingColumns
from imputeval.tables.python_tables import as_frame
from imputeval.workflows.later_rows import History


@dataclass(frozen=True)
class FittedImputer:
    """All that it takes to fill new rows. It can be pickled if its imputer can.

    With a time, new rows are imputed among those of the `history`. Only an imputer that takes the
    long form is fitted then; another has no `free_columns`, and learns anew from all those rows.
    """

    label: str
    identity: tuple[object, ...]
    columns: TrainingColumns
    rules: RuleSet
    free_columns: FreeColumns | None
    nonresponse: list[Nonresponse]
    imputer: CheckedImputer
    history: History | None = None

    def fill(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The rows with their gaps filled, and notes. The same rows get the same fills."""
        matrix, notes = self.columns.normal(rows)
        if matrix.gaps().any():
            rng = stream(*self.identity)
            imputer = replace(self.imputer, rng=rng)
            ruled = RuledImputer(imputer, self.rules, rng, self.free_columns, self.nonresponse)
            with imputer_messages(self.label) as said:
                if self.history is None:
                    matrix = ruled.complete(matrix)
                else:
                    series, context, new = self.history.with_new(rows, matrix)
                    matrix = matrix.with_values(ruled.complete(series, context).values[new])
            notes += [*said, *ruled.notes]
        return self.columns.with_fills(rows, matrix), notes


def fit_imputer(
    training: LoadedDataset, imputer: Component, seed: int, imputation: int = 0
) -> tuple[FittedImputer, list[str]]:
    require_learnable(training)
    case, instance = training.whole_case, imputer.build()
    matrix = deduced(case.rules, Matrix.of(case.incomplete), case.context)
    identity, columns = (seed, imputer.identity, imputation), TrainingColumns(training.whole)
    checked = CheckedImputer(instance, stream(*identity, "fit"))
    history = None if case.context.time is None else History.of(training.whole, case.context)
    stacking_note = (
        "so each batch of new rows is stacked under the training rows and imputed with them. New "
        "rows can then influence one another's fills."
    )
    if history and not (checked.traits.long_form and checked.traits.fit):
        result = FittedImputer(
            imputer.label, identity, columns, case.rules, None, [], checked, history
        )
        return result, [f"{imputer.label} cannot be fitted to a series, {stacking_note}"]

    free_columns = FreeColumns(case.rules, matrix)
    free = free_columns.of(matrix)
    with imputer_messages(imputer.label) as notes:
        fitted = (checked if free.names else replace(checked, imputer=None)).fit(free, case.context)
    if fitted.training is not None and free.names:
        notes.append(f"{imputer.label} has no `fit`, {stacking_note}")
    nonresponse = training_nonresponse(case.rules, cells_of(matrix))
    result = FittedImputer(
        imputer.label, identity, columns, case.rules, free_columns, nonresponse, fitted, history
    )
    return result, [*checked.traits.notes, *notes]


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
