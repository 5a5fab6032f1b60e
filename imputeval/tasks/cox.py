"""Cox regression, named by its columns."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError
from imputeval.core.fits import Fit
from imputeval.core.traits import TaskTraits
from imputeval.formulas.syntax import parse, spell
from imputeval.tasks.regression import Regression


@dataclass(frozen=True)
class Cox:
    """Log hazard ratios in Cox's proportional hazards model, with Efron's method for ties.

    Give a `formula` such as `Surv(time, died) ~ x + strata(site)`, or the columns `time` and
    `event`, with `covariates` (by default, all others) and `strata`. Events are coded 0/1, 1/2 or
    true/false. `cluster`, `robust` and `subset` are as in `regression`.

    Reference: Cox (1972), Journal of the Royal Statistical Society B 34(2).
    """

    formula: str | None = None
    time: str | None = None
    event: str | None = None
    covariates: tuple[str, ...] = ()
    strata: tuple[str, ...] = ()
    cluster: str | None = None
    robust: bool = False
    subset: str | None = None
    packages = ("statsmodels",)

    def __post_init__(self) -> None:
        if self.formula is None:
            is_valid = bool(self.time and self.event)
        else:
            names_columns = self.time or self.event or self.covariates or self.strata
            is_valid = not names_columns and parse(self.formula, ()).survival is not None
        if not is_valid:
            raise KeyedInputError(
                "Give either a `formula` such as 'Surv(time, died) ~ x + z', or the columns "
                "`time` and `event`.",
                "formula",
            )

    @property
    def traits(self) -> TaskTraits:
        return TaskTraits.of(self._regression)

    def check(self, table: pd.DataFrame) -> None:
        self._regression.check(table)

    def estimate(
        self, table: pd.DataFrame, rng: np.random.Generator, reference: pd.DataFrame | None = None
    ) -> Fit:
        return self._regression.estimate(table, rng, reference)

    @cached_property
    def _regression(self) -> Regression:
        terms = [*map(spell, self.covariates)] or ["."]
        terms += [f"strata({spell(name)})" for name in self.strata]
        outcome = f"Surv({spell(self.time or '')}, {spell(self.event or '')})"
        return Regression(
            formula=self.formula or f"{outcome} ~ {' + '.join(terms)}",
            cluster=self.cluster,
            robust=self.robust,
            subset=self.subset,
        )
