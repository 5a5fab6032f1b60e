"""What each kind of component must offer, and the values that pass between it and the host.

Tables are in the normal form: a private copy with a RangeIndex and unique string names, columns
that are float64 or category, and NaN for gaps. docs/reference/hooks.md lists the optional members.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, get_args

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.context import Array as Array

Fill: TypeAlias = Callable[[pd.DataFrame], pd.DataFrame]


class Kind(NamedTuple):
    noun: str
    method: str


KINDS = {
    "imputers": Kind("imputer", "impute"),
    "missingness": Kind("missingness generator", "ampute"),
    "scores": Kind("score", "score"),
    "tasks": Kind("task", "estimate"),
    "datasets": Kind("dataset", "load"),
}


@dataclass(frozen=True)
class Data:
    """A dataset's table, with the true values if known and any overrides of column types."""

    table: pd.DataFrame
    complete: pd.DataFrame | None = None
    _: KW_ONLY
    numeric: str | Sequence[Any] = ()
    categorical: str | Sequence[Any] = ()
    exclude: str | Sequence[Any] = ()
    notes: Sequence[str] = ()


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One imputer on one table, as a score sees it.

    `impute(table)` and `draw(table, column, n)` run the imputer on tables of the score's making,
    with the imputer's own random stream. `draw` gives gaps × n floats: values, or level codes.
    A table with only some of the rows has their numbers as an index named "row".

    `context` is that of `incomplete`, and `groups` repeats its groups. `applies` marks, for each
    column under `only if`, the rows that were asked; its other cells hold a placeholder.

    `fit(table)` fits the imputer to some rows, and returns a function that fills any rows from
    what it learnt. `target` is the column to be predicted, which is in none of the tables.
    """

    incomplete: pd.DataFrame
    imputed: pd.DataFrame
    complete: pd.DataFrame | None
    impute: Callable[[pd.DataFrame], pd.DataFrame]
    draw: Callable[[pd.DataFrame, str, int], Array]
    groups: Array | None = None
    applies: Mapping[str, Array] = field(default_factory=dict)
    context: Context = NO_CONTEXT
    fit: Callable[[pd.DataFrame], Fill] | None = None
    target: pd.Series | None = None


@dataclass(frozen=True)
class Scored:
    """A score's value with optional detail.

    `influence` has one number a table row: the row's share of the value's sampling error, so
    that the numbers sum to zero and their squares sum to the value's variance.
    `variants` has the score under each of several settings, by name, if it tried several.
    """

    value: float
    _: KW_ONLY
    columns: Mapping[str, float] = field(default_factory=dict)
    influence: Array | None = None
    variants: Mapping[str, "Scored"] = field(default_factory=dict)
    notes: Sequence[str] = ()


LogRatio: TypeAlias = Literal["log odds ratio", "log rate ratio", "log hazard ratio", "log ratio"]
EstimateKind: TypeAlias = Literal[LogRatio, "variance", "covariance"]
LOG_RATIOS: tuple[str, ...] = get_args(LogRatio)


@dataclass(frozen=True)
class Estimate:
    """An estimate with its standard error and, if finite, its degrees of freedom.

    With a `kind` such as "log odds ratio", the ratio is reported too. A "variance" is pooled on
    the log scale. It and a "covariance" may have NaN for `se`.
    """

    value: float
    se: float
    df: float | None = None
    _: KW_ONLY
    kind: EstimateKind | None = None


class Imputer(Protocol):
    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """Return the table with every gap filled."""


class Missingness(Protocol):
    def ampute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """Return the table with gaps added."""


class Score(Protocol):
    def score(self, trial: Trial, rng: np.random.Generator) -> float | Scored:
        """Judge the imputer; higher is better. `rng` is the same for all imputers compared."""


class Task(Protocol):
    def estimate(self, table: pd.DataFrame, rng: np.random.Generator) -> Mapping[str, Estimate]:
        """Analyse a completed table. `rng` is the same for all imputers compared."""


class Dataset(Protocol):
    def load(self, rng: np.random.Generator) -> pd.DataFrame | Data:
        """Return a table, in any form that pandas holds."""
