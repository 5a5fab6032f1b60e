"""The learners, with fixed settings: they compare imputers, and are not the user's final model."""

import warnings
from typing import Literal, TypeAlias

import numpy as np

from imputeval.core.protocols import Array
from imputeval.predicting.folds import Fold
from imputeval.predicting.target import Target
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.onehot import Encoder

Learner: TypeAlias = Literal["linear", "boosting"]
IN_WORDS: dict[Learner, str] = {"linear": "a linear model", "boosting": "boosted trees"}

_RIDGE_PENALTIES = np.logspace(-2, 4, 13)
_BOOSTING_ROUNDS = 100
_BOOSTING = {"max_depth": 4, "eta": 0.08, "min_child_weight": 3, "max_bin": 64, "nthread": 1}


def features_of(matrix: Matrix, training: Array) -> Array:
    """Numbers standardised on the training rows, and levels as indicators.

    Indicators are not scaled, so that a linear model shrinks a rare level more than a common one.
    """
    encoder = Encoder.standardising(matrix.with_values(matrix.values[training]))
    spreads = np.where(encoder.is_indicator, 1.0, encoder.spreads)
    return encoder.scaled(encoder.centres, spreads).encode(matrix.values)


def predictions(learner: Learner, features: Array, target: Target, fold: Fold) -> Array:
    """For the fold's test rows: numbers, or rows × classes probabilities.

    Only `boosting` takes features with gaps.
    """
    rows = fold.training[target.known[fold.training]]
    x, y, new = features[rows], target.of_rows(rows), features[fold.test]
    if not target.classes:
        centre, spread = centre_and_spread(y)
        if not x.shape[1]:
            return np.full(len(new), centre)
        regress = _ridge if learner == "linear" else _boosted_numbers
        return np.asarray(centre + spread * regress(x, (y - centre) / spread, new))
    seen, codes = np.unique(y, return_inverse=True)
    probabilities = np.zeros((len(new), target.classes))
    if len(seen) == 1 or not x.shape[1]:
        probabilities[:, seen] = np.bincount(codes) / len(codes)
    else:
        classify = _logistic if learner == "linear" else _boosted_classes
        probabilities[:, seen] = classify(x, codes, new)
    return probabilities


def _ridge(x: Array, y: Array, new: Array) -> Array:
    from sklearn.linear_model import RidgeCV

    return np.asarray(RidgeCV(_RIDGE_PENALTIES).fit(x, y).predict(new))


def _logistic(x: Array, codes: Array, new: Array) -> Array:
    from sklearn.linear_model import LogisticRegression

    with warnings.catch_warnings():
        # These say that a fit was slow to converge, or that many classes are rare.
        warnings.simplefilter("ignore", UserWarning)
        return np.asarray(LogisticRegression(max_iter=500).fit(x, codes).predict_proba(new))


def _boosted_numbers(x: Array, y: Array, new: Array) -> Array:
    return _boosted(x, y, new, objective="reg:squarederror")


def _boosted_classes(x: Array, codes: Array, new: Array) -> Array:
    if (classes := int(codes.max()) + 1) > 2:
        return _boosted(x, codes, new, objective="multi:softprob", num_class=classes)
    second = _boosted(x, codes, new, objective="binary:logistic")
    return np.column_stack([1 - second, second])


def _boosted(x: Array, y: Array, new: Array, **objective: object) -> Array:
    import xgboost

    training = xgboost.DMatrix(x, y, nthread=1)
    model = xgboost.train(_BOOSTING | objective, training, _BOOSTING_ROUNDS)
    return np.asarray(model.inplace_predict(new), float)
