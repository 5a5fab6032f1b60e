"""An imputer that has learnt from one table, to fill other rows under that table's rules."""

from dataclasses import dataclass, field, replace

import numpy as np

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import Context
from imputeval.rules.enforcing.free_columns import FreeColumns
from imputeval.rules.enforcing.imputer import RuledImputer, deduced
from imputeval.rules.enforcing.unanswered import Nonresponse, training_nonresponse
from imputeval.rules.language.profiles import cells_of
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class LearntImputer:
    """In a series, new rows are imputed among the training rows. Only an imputer that takes the
    long form is fitted then; another has no `free_columns`, and learns anew from all those rows.
    """

    imputer: CheckedImputer
    rules: RuleSet
    free_columns: FreeColumns | None = None
    nonresponse: list[Nonresponse] = field(default_factory=list)

    @classmethod
    def of(
        cls, imputer: CheckedImputer, rules: RuleSet, training: Matrix, context: Context
    ) -> "LearntImputer":
        if context.time is not None and not (imputer.traits.long_form and imputer.traits.fit):
            return cls(imputer, rules)
        matrix = deduced(rules, training, context)
        free_columns = FreeColumns(rules, matrix)
        free = free_columns.of(matrix)
        fitted = (imputer if free.names else replace(imputer, imputer=None)).fit(free, context)
        return cls(fitted, rules, free_columns, training_nonresponse(rules, cells_of(matrix)))

    @property
    def stacks_rows(self) -> bool:
        """Whether it learnt nothing yet, and imputes new rows together with the training rows."""
        has_work = self.imputer.imputer is not None
        return self.free_columns is None or (has_work and self.imputer.training is not None)

    def ruled(self, rng: np.random.Generator) -> RuledImputer:
        imputer = replace(self.imputer, rng=rng)
        return RuledImputer(imputer, self.rules, rng, self.free_columns, self.nonresponse)
