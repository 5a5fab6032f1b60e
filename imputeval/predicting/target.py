"""The target as a learner takes it: numbers, or classes."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from imputeval.core.errors import NotApplicableError, quoted
from imputeval.core.protocols import Array
from imputeval.predicting.metrics import METRICS, Measured, MetricName
from imputeval.tables.matrix import as_floats, is_categorical

_MAX_CLASSES = 100
# A column of whole numbers with at most this many values may well hold the codes of classes.
FEW_VALUES = 10


@dataclass(frozen=True)
class Target:
    """`values` has numbers, or codes of the `classes` (0 for numbers), and NaN for gaps."""

    name: str
    values: Array
    classes: int
    metric: MetricName

    @classmethod
    def of(cls, column: pd.Series, metric: MetricName | None) -> Self:
        """The metric, if one is given, says whether numbers count as classes."""
        name, values = str(column.name), as_floats(column)
        metric = metric or ("log_loss" if is_categorical(column) else "rmse")
        if not METRICS[metric].for_classes:
            return cls(name, _numbers(column, metric), 0, metric)
        known = ~np.isnan(values)
        levels, codes = np.unique(values[known], return_inverse=True)
        if len(levels) > _MAX_CLASSES or len(levels) > max(known.sum() / 2, 2):
            raise NotApplicableError(
                f"The target {name!r} has {len(levels):,} values, too many to count as classes "
                f"for {metric}. Merge rare classes, or for numbers use {_metrics(False)}."
            )
        result = np.full(len(values), np.nan)
        result[known] = codes
        return cls(name, result, len(levels), metric)

    @property
    def known(self) -> Array:
        return ~np.isnan(self.values)

    @property
    def may_be_codes(self) -> bool:
        distinct = np.unique(self.values[self.known])
        is_whole = bool((distinct == distinct.round()).all())
        return not self.classes and is_whole and 2 < len(distinct) <= FEW_VALUES

    def of_rows(self, rows: Array) -> Array:
        return self.values[rows].astype(np.intp) if self.classes else self.values[rows]

    def measure(self, rows: Array, predictions: Array) -> Measured:
        """The metric on these rows, with an influence for every row of the table."""
        influence = np.zeros(len(self.values))
        value, influence[rows] = METRICS[self.metric].measure(self.of_rows(rows), predictions)
        return value, influence


def _numbers(column: pd.Series, metric: MetricName) -> Array:
    if not is_categorical(column):
        return as_floats(column)
    if column.cat.categories.dtype.kind in "biuf":
        return np.asarray(column.astype(float))
    raise NotApplicableError(
        f"{metric} needs numbers, but the target {column.name!r} has the classes "
        f"{quoted(column.cat.categories, 4)}. Use {_metrics(True)}."
    )


def _metrics(for_classes: bool) -> str:
    names = [name for name, metric in METRICS.items() if metric.for_classes == for_classes]
    return f"the metric {', '.join(names[:-1])} or {names[-1]}"
