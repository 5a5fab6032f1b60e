"""The score `prediction`."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from hashlib import sha256
from itertools import chain
from typing import Annotated

import numpy as np
import pandas as pd

from imputeval.core.errors import NotApplicableError
from imputeval.core.options import Bounds
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.core.seeds import digest
from imputeval.predicting import folds as splitting
from imputeval.predicting.folds import Fold, held_out, make_folds
from imputeval.predicting.learners import IN_WORDS, Learner, features_of, predictions
from imputeval.predicting.metrics import METRICS, MetricName
from imputeval.predicting.target import Target
from imputeval.predicting.variants import WITH_INDICATORS, WITHOUT_IMPUTING, WITHOUT_INDICATORS
from imputeval.tables.matrix import Matrix

# Further folds are left out once this many rows are held out: each costs a fit of the imputer.
_ENOUGH_TEST_ROWS = 4000
_latest: dict[str, Scored] = {}


@dataclass(frozen=True)
class Prediction:
    """How well a learner predicts the `target` from the filled table, in held-out rows.

    1. Split the rows into `folds`, the same for all imputers: whole groups stay together, and with
       a time each period is predicted from the earlier ones. Stop at 4,000 held-out rows.
    2. In each fold, fit the imputer to the training rows, without the target, and fill all rows.
    3. Fit the `learner` twice: to the filled columns, and to those with indicators of their gaps.
    4. Take the better of the two by the `metric`, unless `indicators` says which. Losses are
       negated. By default the metric is `rmse` for numbers and `log_loss` for classes.
    5. For comparison, also fit boosted trees to the table with its gaps.

    `linear` is ridge or logistic regression, and `boosting` is XGBoost. The target may also be
    named by `--target`. It does not assume independent rows, if it is told the groups and the time.

    Reference: Le Morvan and Varoquaux (2025), Imputation for prediction: beware of diminishing
    returns, ICLR.
    """

    target: str | None = None
    learner: Learner = "linear"
    metric: MetricName | None = None
    indicators: bool | None = None
    folds: Annotated[int, Bounds(ge=2, le=100)] = 5
    needs_target = True
    reads_imputed = False
    packages = ("scikit-learn", "xgboost")

    @property
    def predicts(self) -> str | None:
        return self.target

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        if trial.target is None or trial.fit is None:
            raise NotApplicableError("There is nothing to predict. Name a column with --target.")
        target = Target.of(trial.target, self.metric)
        folds = _enough(make_folds(target, self.folds, trial.context, rng))
        table = trial.incomplete.rename_axis("row")
        matrix = Matrix.of(table).only_where(trial.applies)
        gaps = matrix.gaps()
        tried = [False, True] if self.indicators is None else [self.indicators]
        predicted: dict[bool, list[Array]] = {indicated: [] for indicated in tried}
        for fold in folds:
            # A later period stays out, or its cells would inform the fills of this one.
            rows = np.union1d(fold.training, fold.test)
            fill = trial.fit(_training_rows(table, fold))
            values = np.full(table.shape, np.nan)
            values[rows] = Matrix.of(fill(table.iloc[rows])).values
            features = features_of(matrix.with_values(values), fold.training)
            indicators = gaps[:, gaps[fold.training].any(axis=0)]
            for indicated in tried:
                given = np.hstack([features, indicators]) if indicated else features
                predicted[indicated].append(predictions(self.learner, given, target, fold))
        variants = {
            WITH_INDICATORS if indicated else WITHOUT_INDICATORS: _scored(target, folds, parts)
            for indicated, parts in predicted.items()
        }
        best = max(variants.values(), key=lambda variant: variant.value)
        variants[WITHOUT_IMPUTING] = _without_imputing(matrix, target, folds)
        return replace(best, variants=variants, notes=list(self._notes(trial, target, folds)))

    def _notes(self, trial: Trial, target: Target, folds: list[Fold]) -> Iterator[str]:
        metric = METRICS[target.metric]
        yield (
            f"The score is {'minus ' if metric.is_loss else ''}the {metric.in_words} of "
            f"{IN_WORDS[self.learner]} for {target.name!r}, on {len(held_out(folds)):,} held-out "
            f"rows in {splitting.in_words(folds, trial.context)}."
        )
        if self.metric is None and target.may_be_codes:
            yield (
                f"The target {target.name!r} is predicted as a number. If its values stand for "
                "classes, name it in --categorical."
            )


def _enough(folds: list[Fold]) -> list[Fold]:
    totals = np.cumsum([len(fold.test) for fold in folds])
    return folds[: int(np.searchsorted(totals, _ENOUGH_TEST_ROWS)) + 1]


def _training_rows(table: pd.DataFrame, fold: Fold) -> pd.DataFrame:
    """A column that has no value in them borrows one, as an imputer needs something to learn from.

    Its fills then barely vary, so the learner makes nothing of it.
    """
    training = table.iloc[fold.training].copy()
    for name in training.columns[training.isna().all()]:
        training.loc[training.index[0], name] = table[name].dropna().iloc[0]
    return training


def _scored(target: Target, folds: list[Fold], predicted: list[Array]) -> Scored:
    value, influence = target.measure(held_out(folds), np.concatenate(predicted))
    sign = -1 if METRICS[target.metric].is_loss else 1
    return Scored(sign * value, influence=sign * influence)


def _without_imputing(matrix: Matrix, target: Target, folds: list[Fold]) -> Scored:
    """This is the same for every imputer of a ranking, so the latest result is kept."""
    arrays = [matrix.values, matrix.levels, matrix.ordered, target.values, *chain(*folds)]
    key = digest(target.metric, [sha256(array.tobytes()).hexdigest() for array in arrays])
    if (result := _latest.get(key)) is None:
        # The features leave out a column whose observed cells are all equal, but its gaps count.
        gaps = matrix.gaps()[:, matrix.gaps().any(axis=0)]
        predicted = [
            predictions("boosting", np.hstack([features_of(matrix, f.training), gaps]), target, f)
            for f in folds
        ]
        result = _scored(target, folds, predicted)
        _latest.clear()
        _latest[key] = result
    return result
