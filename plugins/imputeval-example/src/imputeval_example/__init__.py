"""One small imputeval component of each kind."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import imputeval


@dataclass(frozen=True)
class HotDeck:
    """Fill each gap from a random row of its class.

    Rows are cut into `classes` by the column that is most closely related to the incomplete one.
    """

    classes: int = 10

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        ranks = table.apply(lambda c: c.cat.codes.where(c.notna()) if c.dtype == "category" else c)
        ranks = ranks.rank(pct=True)
        related = ranks.corr().abs().fillna(0)
        for name in table.columns[table.isna().any()]:
            partner = related[name].drop(name).idxmax()
            group = np.ceil(ranks[partner].fillna(0).to_numpy() * self.classes)
            gap, source = table[name].isna().to_numpy(), np.arange(len(table))
            for value in np.unique(group[gap]):
                takers, donors = gap & (group == value), ~gap & (group == value)
                pool = np.flatnonzero(donors if donors.any() else ~gap)
                source[takers] = rng.choice(pool, takers.sum())
            table[name] = table[name].array[source]
        return table


@dataclass(frozen=True)
class DetectionLimit:
    """Remove the lowest `proportion` of `column`, as an instrument with a detection limit does."""

    column: str
    proportion: float = 0.2

    def ampute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        values = table[self.column]
        table[self.column] = values.mask(values < values.quantile(self.proportion))
        return table


class InRange:
    """The share of imputed numbers that lie within their column's observed range."""

    def score(self, trial: imputeval.Trial, rng: np.random.Generator) -> float:
        known = trial.incomplete.select_dtypes("number")
        gaps, imputed = known.isna().to_numpy(), trial.imputed[known.columns]
        if not gaps.any():
            raise imputeval.NotApplicableError("No numeric column has gaps.")
        inside = (imputed >= known.min()) & (imputed <= known.max())
        return float(inside.to_numpy()[gaps].mean())


@dataclass(frozen=True)
class ColumnMean:
    """The mean of `column`."""

    column: str

    def estimate(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> dict[str, imputeval.Estimate]:
        values = table[self.column]
        return {self.column: imputeval.Estimate(values.mean(), values.sem(), len(values) - 1)}


@dataclass(frozen=True)
class Ring:
    """`n` points near a circle, and the half that each lies in. No linear model fits them."""

    n: int = 500

    def load(self, rng: np.random.Generator) -> pd.DataFrame:
        angle, radius = rng.uniform(0, 2 * np.pi, self.n), rng.normal(1, 0.05, self.n)
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        return pd.DataFrame({"x": x, "y": y, "half": np.where(y > 0, "upper", "lower")})


@imputeval.hookimpl
def imputeval_imputers() -> dict[str, Callable[..., object]]:
    return {"hot_deck": HotDeck}


@imputeval.hookimpl
def imputeval_missingness() -> dict[str, Callable[..., object]]:
    return {"detection_limit": DetectionLimit}


@imputeval.hookimpl
def imputeval_scores() -> dict[str, Callable[..., object]]:
    return {"in_range": InRange}


@imputeval.hookimpl
def imputeval_tasks() -> dict[str, Callable[..., object]]:
    return {"column_mean": ColumnMean}


@imputeval.hookimpl
def imputeval_datasets() -> dict[str, Callable[..., object]]:
    return {"ring": Ring}
