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
from imputeval.tables.kinds import as_frame
from imputeval.tables.matrix import Matrix
from imputeval.tables.new_rows import TrainingColumns


@dataclass(frozen=True)
class FittedImputer:
    """All that it takes to fill new rows. It can be pickled if its imputer can."""

    label: str
    identity: tuple[object, ...]
    columns: TrainingColumns
    rules: RuleSet
    free_columns: FreeColumns
    nonresponse: list[Nonresponse]
    imputer: CheckedImputer

    def fill(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The rows with their gaps filled, and notes. The same rows get the same fills."""
        matrix, notes = self.columns.normal(rows)
        if matrix.gaps().any():
            rng = stream(*self.identity)
            imputer = replace(self.imputer, rng=rng)
            ruled = RuledImputer(imputer, self.rules, rng, self.free_columns, self.nonresponse)
            with imputer_messages(self.label) as said:
                matrix = ruled.complete(matrix)
            notes += [*said, *ruled.notes]
        return self.columns.with_fills(rows, matrix), notes


def fit_imputer(
    training: LoadedDataset, imputer: Component, seed: int, imputation: int = 0
) -> tuple[FittedImputer, list[str]]:
    require_learnable(training)
    case, instance = training.whole_case, imputer.build()
    matrix = deduced(case.rules, Matrix.of(case.incomplete), case.context)
    free_columns, identity = FreeColumns(case.rules, matrix), (seed, imputer.identity, imputation)
    with imputer_messages(imputer.label) as notes:
        free = free_columns.of(matrix)
        checked = CheckedImputer(instance if free.names else None, stream(*identity, "fit"))
        fitted = checked.fit(free, case.context)
    if fitted.training is not None and free.names:
        notes.append(
            f"{imputer.label} has no `fit`, so each batch of new rows is stacked under the "
            "training rows and imputed with them. New rows can then influence one another's fills."
        )
    columns, nonresponse = (
        TrainingColumns(training.whole),
        training_nonresponse(case.rules, cells_of(matrix)),
    )
    result = FittedImputer(
        imputer.label, identity, columns, case.rules, free_columns, nonresponse, fitted
    )
    return result, [*checked.traits.notes, *notes]


def require_learnable(training: LoadedDataset) -> None:
    if training.whole.context.group is not None:
        raise InputError(
            "New rows are filled one by one, so they cannot learn from their group. Leave out "
            "--group, or stack both tables and impute them as one."
        )


def read_rows(data: Component, seed: int) -> tuple[pd.DataFrame, Source | None, list[str]]:
    """A dataset's table as it stands, with its file and notes: the training rows type it."""
    instance = data.build()
    loaded = load_data(instance, data.label, stream(seed, "dataset", data.use, 0))
    return as_frame(loaded.table), source_of(instance), [*loaded.notes]
