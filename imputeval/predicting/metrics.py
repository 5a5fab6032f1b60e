"""Measures of predictive quality, each with every row's influence on it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from imputeval.core.protocols import Array

MetricName: TypeAlias = Literal["rmse", "mae", "r2", "log_loss", "brier", "auc", "accuracy"]
# A value, and each row's share of its sampling error.
Measured: TypeAlias = tuple[float, Array]

# So that one row of a class that the learner never saw does not decide the log loss.
_LEAST_PROBABILITY = 1e-4


@dataclass(frozen=True)
class Metric:
    """`measure` takes numbers and predictions, or class codes and rows × classes probabilities."""

    measure: Callable[[Array, Array], Measured]
    in_words: str
    for_classes: bool
    is_loss: bool


def _mean(values: Array) -> Measured:
    return float(values.mean()), (values - values.mean()) / len(values)


def _rmse(truth: Array, predicted: Array) -> Measured:
    mean_square, influence = _mean(np.square(truth - predicted))
    return mean_square**0.5, influence / (2 * mean_square**0.5 or 1.0)


def _mae(truth: Array, predicted: Array) -> Measured:
    return _mean(np.abs(truth - predicted))


def _r2(truth: Array, predicted: Array) -> Measured:
    residual, on_residual = _mean(np.square(truth - predicted))
    total, on_total = _mean(np.square(truth - truth.mean()))
    return 1 - residual / total, (residual / total * on_total - on_residual) / total


def _log_loss(truth: Array, probabilities: Array) -> Measured:
    own = probabilities[np.arange(len(truth)), truth]
    return _mean(-np.log(np.maximum(own, _LEAST_PROBABILITY)))


def _brier(truth: Array, probabilities: Array) -> Measured:
    """Summed over the classes, and halved for two, as in scikit-learn."""
    classes = probabilities.shape[1]
    squares = np.square(probabilities - np.eye(classes)[truth]).sum(axis=1)
    return _mean(squares / 2 if classes == 2 else squares)


def _accuracy(truth: Array, probabilities: Array) -> Measured:
    return _mean((probabilities.argmax(axis=1) == truth).astype(float))


def _auc(truth: Array, probabilities: Array) -> Measured:
    """The mean over the classes of each one's AUC against the rest.

    The influences are the placement values of DeLong, DeLong and Clarke-Pearson (1988).
    """
    classes = np.unique(truth)
    total, influence = 0.0, np.zeros(len(truth))
    for code in classes:
        is_case = truth == code
        cases, controls = probabilities[is_case, code], probabilities[~is_case, code]
        area, on_cases = _mean(_share_below(cases, controls))
        influence[is_case] += on_cases
        influence[~is_case] -= _mean(_share_below(controls, cases))[1]
        total += area
    return total / len(classes), influence / len(classes)


def _share_below(values: Array, others: Array) -> Array:
    """For each value, the share of `others` below it. A tie counts half."""
    others = np.sort(others)
    below, not_above = others.searchsorted(values, "left"), others.searchsorted(values, "right")
    return np.asarray((below + not_above) / (2 * len(others)))


METRICS: dict[MetricName, Metric] = {
    "rmse": Metric(_rmse, "root mean square error", for_classes=False, is_loss=True),
    "mae": Metric(_mae, "mean absolute error", for_classes=False, is_loss=True),
    "r2": Metric(_r2, "R²", for_classes=False, is_loss=False),
    "log_loss": Metric(_log_loss, "log loss", for_classes=True, is_loss=True),
    "brier": Metric(_brier, "Brier score", for_classes=True, is_loss=True),
    "auc": Metric(_auc, "AUC", for_classes=True, is_loss=False),
    "accuracy": Metric(_accuracy, "accuracy", for_classes=True, is_loss=False),
}
