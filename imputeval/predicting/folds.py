"""Which rows a learner is fitted to, and which it is then tested on."""

from typing import NamedTuple

import numpy as np

from imputeval.core.context import Context
from imputeval.core.errors import NotApplicableError, plural
from imputeval.core.protocols import Array
from imputeval.predicting.target import Target

_LEAST_ROWS = 10


class Fold(NamedTuple):
    """All `test` rows have a target. `training` rows without one serve only the imputer."""

    training: Array
    test: Array


def make_folds(
    target: Target, count: int, context: Context, rng: np.random.Generator
) -> list[Fold]:
    """With a time, each period is predicted from the earlier ones, and the latest comes first.
    Otherwise a fold takes whole groups, or single rows with its share of each class.
    """
    known = target.known
    if (rows := int(known.sum())) < _LEAST_ROWS:
        raise NotApplicableError(
            f"The target {target.name!r} is known in {plural(rows, 'row')}; cross-validation "
            f"needs at least {_LEAST_ROWS}."
        )
    if context.times is not None:
        starts = np.quantile(context.times[known], np.arange(1, count + 1) / (count + 1))
        period = np.searchsorted(starts, context.times, side="left")
        splits = [(period < number, period == number) for number in range(count, 0, -1)]
    else:
        fold = _random_folds(target, count, context.groups, rng)
        splits = [(fold != number, fold == number) for number in range(count)]
    folds = [
        Fold(np.flatnonzero(training), np.flatnonzero(test & known))
        for training, test in splits
        if (training & known).sum() > 1 and (test & known).any()
    ]
    if not folds:
        unit = "group" if context.times is None else "time"
        raise NotApplicableError(
            f"The target {target.name!r} is known for a single {unit}, so none can be held out."
        )
    if np.ptp(target.values[held_out(folds)]) == 0:
        raise NotApplicableError(f"The target {target.name!r} has one value in all held-out rows.")
    return folds


def held_out(folds: list[Fold]) -> Array:
    return np.concatenate([fold.test for fold in folds])


def in_words(folds: list[Fold], context: Context) -> str:
    if context.times is not None:
        return f"{plural(len(folds), 'period')}, each predicted from the earlier ones"
    return plural(len(folds), "fold") + ("" if context.groups is None else " of whole groups")


def _random_folds(
    target: Target, count: int, groups: Array | None, rng: np.random.Generator
) -> Array:
    if groups is not None:
        return np.asarray(rng.permutation(groups.max() + 1)[groups] % count)
    strata = target.values if target.classes else target.known
    order = np.lexsort((rng.random(len(strata)), strata))
    return np.asarray(np.argsort(order) % count)
