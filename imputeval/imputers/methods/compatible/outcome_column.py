"""Which outcome model a table gets, and how its draws become values of the outcome's column."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import KeyedInputError, NotApplicableError
from imputeval.core.protocols import Array
from imputeval.imputers.methods.compatible.cox import Cox, RiskSets
from imputeval.imputers.methods.compatible.outcomes import (
    Binary,
    Counts,
    Levels,
    Linear,
    OutcomeModel,
)
from imputeval.imputers.methods.compatible.predictor import fixed_values, value_limits
from imputeval.imputers.methods.compatible.user_model import Cells, UserModel

_LEAST_OUTCOMES = 10
# The outcome is tabulated at this many values of its column, to be inverted by interpolation.
_GRID = 2000


@dataclass(frozen=True)
class Outcome:
    """`y` is NaN in rows without an outcome. With two values it is 0 or 1, in any `family`."""

    family: str
    y: Array
    risk_sets: RiskSets | None = None

    @classmethod
    def of(cls, model: UserModel, family: str, cells: Cells, known: Array) -> "Outcome":
        if model.formula.survival:
            outcome = cls("cox", *model.survival(cells, known))
        else:
            y = model.outcome(cells)
            y = np.where(known & np.isfinite(y), y, np.nan)
            outcome = cls._of_values(y, family, model)
        if np.isfinite(outcome.y).sum() < _LEAST_OUTCOMES or not outcome.effective_size:
            raise NotApplicableError("too few rows have an outcome or an event to fit the model.")
        return outcome

    @classmethod
    def _of_values(cls, y: Array, family: str, model: UserModel) -> "Outcome":
        known = np.isfinite(y)
        distinct, codes = np.unique(y[known], return_inverse=True)
        numbers = model.level_numbers()
        if family == "cox":
            raise KeyedInputError("A Cox model's outcome is written Surv(time, event).", "formula")
        if len(distinct) < 2:
            raise NotApplicableError("the outcome does not vary.")
        if family in ("ordinal", "multinomial") or (len(distinct) == 2 and family != "poisson"):
            y[known] = codes
            return cls("logistic" if len(distinct) == 2 else family, y)
        if family == "logistic":
            raise KeyedInputError(
                f"A logistic model's outcome has two values, but this has {len(distinct):,}.",
                "family",
            )
        if numbers is not None:
            y[known] = numbers[y[known].astype(np.intp)]
        elif model.has_level_outcome and len(distinct) > 2:
            raise KeyedInputError(
                "The outcome has levels. Give the family ordinal or multinomial.", "family"
            )
        if family == "poisson" and y[known].min() < 0:
            raise KeyedInputError("A Poisson model's outcome cannot be negative.", "family")
        return cls(family, y)

    @property
    def effective_size(self) -> int:
        """The number of events, of the rarer of two outcomes, or else of outcomes."""
        rows, ones = int(np.isfinite(self.y).sum()), int((self.y == 1).sum())
        return {"cox": ones, "logistic": min(ones, rows - ones)}.get(self.family, rows)

    def model(self, prior: Array, groups: Array | None) -> OutcomeModel | Cox:
        if self.risk_sets:
            return Cox(self.y, self.risk_sets, prior)
        if self.family == "linear":
            return Linear(self.y, groups)
        if self.family in ("ordinal", "multinomial"):
            return Levels(self.y, ordered=self.family == "ordinal")
        return (Binary if self.family == "logistic" else Counts)(self.y, prior)

    def column_values(self, drawn: Array, column: Array, model: UserModel) -> Array | None:
        """The values of the outcome's only column that give the `drawn` outcomes.

        None if an outcome does not tell the column's value, or if the model cannot draw such
        values as the column has.
        """
        known = np.isfinite(self.y)
        values, firsts = np.unique(column[known], return_index=True)
        outcomes = self.y[known][firsts]
        if self.family == "poisson":
            is_count = (outcomes == values).all() and (values % 1 == 0).all()
            return drawn if is_count and not model.has_level_outcome else None
        if len(np.unique(outcomes)) < len(values):
            return None
        if self.family != "linear":
            return np.asarray(values[np.argsort(outcomes)][drawn.astype(np.intp)])
        if len(fixed_values(column[known], categorical=model.has_level_outcome)):
            return None
        low, high = value_limits(column[known])
        grid = np.unique(np.r_[values, np.linspace(low, high, _GRID)])
        outcomes = model.outcome({model.outcomes[0]: grid})
        grid, outcomes = grid[np.isfinite(outcomes)], outcomes[np.isfinite(outcomes)]
        sign = np.sign(outcomes[-1] - outcomes[0])
        if (sign * np.diff(outcomes) < 0).any():
            return None
        return np.asarray(np.interp(sign * drawn, sign * outcomes, grid))
