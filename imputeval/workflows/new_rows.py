"""`impute --learn-from` and `AutoImputer`: learn on one table, and fill rows that come later."""

from dataclasses import dataclass

import pandas as pd

from imputeval.contracts.fitted import CheckedFit, Fitted
from imputeval.core.errors import InputError
from imputeval.core.protocols import Data
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.experiment.cases import LoadedDataset
from imputeval.files.source import Source
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.imputer import RuledImputer, deduced
from imputeval.rules.enforcing.skips import learnt_silences
from imputeval.rules.enforcing.unanswered import Silence
from imputeval.rules.language.rulebook import Rulebook
from imputeval.tables.kinds import as_frame
from imputeval.tables.matrix import Matrix
from imputeval.tables.new_rows import Template
from imputeval.workflows.impute import speaking_for


@dataclass(frozen=True)
class Learnt:
    """All that it takes to fill new rows. It can be pickled if its imputer can."""

    label: str
    identity: tuple[object, ...]
    template: Template
    rules: Rulebook
    layout: FreeColumns
    silences: list[Silence]
    fitted: Fitted

    def fill(self, rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        """The rows with their gaps filled, and notes. The same rows get the same fills."""
        matrix, notes = self.template.normal(rows)
        if matrix.gaps().any():
            rng = stream(*self.identity)
            imputer = CheckedFit(self.fitted, rng)
            ruled = RuledImputer(imputer, self.rules, rng, self.layout, self.silences)
            with speaking_for(self.label) as said:
                matrix = ruled.complete(matrix)
            notes += [*said, *ruled.notes]
        return self.template.with_fills(rows, matrix), notes


def learn(
    training: LoadedDataset, imputer: Component, seed: int, imputation: int = 0
) -> tuple[Learnt, list[str]]:
    require_learnable(training)
    case, instance = training.whole_case, imputer.build()
    matrix = deduced(case.rules, Matrix.of(case.incomplete), None)
    layout, identity = FreeColumns(case.rules, matrix), (seed, imputer.identity, imputation)
    with speaking_for(imputer.label) as notes:
        free = layout.of(matrix)
        fitted = Fitted.on(free, instance if free.names else None, stream(*identity, "fit"))
    if fitted.training is not None and free.names:
        notes.append(
            f"{imputer.label} has no `fit`, so each batch of new rows is stacked under the "
            "training rows and imputed with them. New rows can then influence one another's fills."
        )
    template, silences = Template(training.whole), learnt_silences(case.rules, matrix)
    learnt = Learnt(imputer.label, identity, template, case.rules, layout, silences, fitted)
    return learnt, [*getattr(instance, "notes", ()), *notes]


def require_learnable(training: LoadedDataset) -> None:
    if training.rule_options.group is not None:
        raise InputError(
            "New rows are filled one by one, so they cannot learn from their group. Leave out "
            "--group, or stack both tables and impute them as one."
        )


def read_rows(data: Component, seed: int) -> tuple[pd.DataFrame, Source | None, list[str]]:
    """A dataset's table as it stands, with its file and notes: the training rows type it."""
    instance = data.build()
    loaded = instance.load(stream(seed, "dataset", data.use, 0))
    loaded = loaded if isinstance(loaded, Data) else Data(loaded)
    source = getattr(instance, "source", None)
    return as_frame(loaded.table), source if isinstance(source, Source) else None, [*loaded.notes]
