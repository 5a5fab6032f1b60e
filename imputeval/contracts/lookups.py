"""Detecting an imputer that looks hidden cells up in a finished table.

Scores hide observed cells and ask for them back, so such an imputer would win every ranking.
Returning them exactly is no proof, as rows may repeat or a rule may fix a cell. So:

1. A column is suspected if far more of its hidden cells came back exactly than chance allows.
2. The imputer is asked again, with that column emptied but for one cell. Nothing can be learnt
   from one cell, so an imputer that still returns the values has them from elsewhere.
3. That is allowed if it computes them from the row's other cells, by a formula or a recoding.
"""

import warnings

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import Context
from imputeval.core.errors import ContractError
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread

REMEDY = (
    "To rank a method of another program, let it impute anew, with the imputer `command`. "
    "To judge a finished table, use the imputer `filled`."
)
# A number counts as returned if it is this close, in standard deviations.
_EXACT = 1e-3
# The agreement beyond chance (Cohen's kappa) that counts. It is lower where chance agreement is
# rare, as a lookup by the other cells may find only some rows.
_KAPPA, _KAPPA_MANY_VALUES, _RARE_CHANCE = 0.8, 0.25, 0.05
# The probability of so many exact returns by chance, for a suspicion and for a finding.
SUSPICION, _FINDING = 1e-3, 1e-6
# Noise on the other cells, and how far a formula's result may then move, in standard deviations.
# The second pair is for formulas that round their result.
_NOISE_AND_RESPONSE = ((1e-4, 0.01), (0.05, 0.25))


class LookupDetectedError(ContractError):
    """The imputer returned hidden cells that the table it was given did not reveal."""


def require_no_lookup(
    imputer: CheckedImputer, filled: Matrix, name: str, truth: Array, context: Context
) -> None:
    """Steps 2 and 3 for one column of a filled table. `truth` has its values, where known."""
    column, known = filled.names.index(name), np.flatnonzero(~np.isnan(truth))
    if len(known) < 2:
        return
    kept, asked = known[0], known[1:]
    emptied = filled.with_values(filled.values.copy(order="F"))
    emptied.values[:, column] = truth
    tolerance = exact_tolerance(emptied, column)
    emptied.values[np.arange(len(truth)) != kept, column] = np.nan
    if (answer := try_imputing(imputer, emptied, context)) is None:
        return
    fills = answer.values[asked, column]
    if not beyond_chance(fills, truth[asked], tolerance, _FINDING):
        return
    returned = asked[np.abs(fills - truth[asked]) <= tolerance]
    others = np.delete(filled.values[known], column, axis=1)
    if _follows_other_cells(imputer, emptied, answer, column, returned, context):
        return
    if _is_recoding(others, truth[known]):
        return
    raise LookupDetectedError(
        f"It looks up hidden cells outside the table that it is given: with column {name!r} "
        f"emptied but for one cell, it returned {len(returned):,} of the other {len(asked):,} "
        "values exactly."
    )


def try_imputing(imputer: CheckedImputer, table: Matrix, context: Context) -> Matrix | None:
    """None if the imputer fails, as a sound one may on so odd a table."""
    try:
        with warnings.catch_warnings(), traces.unrecorded():
            warnings.simplefilter("ignore")
            return imputer.complete(table, context)
    except (Exception, SystemExit):
        return None


def _spread(values: Array) -> float:
    return centre_and_spread(values[~np.isnan(values)])[1]


def exact_tolerance(table: Matrix, column: int) -> float:
    """Outliers must not widen it, so it goes by the distinct values' interquartile range too."""
    values = table.values[:, column]
    if table.levels[column] or np.isnan(values).all():
        return 0.0
    distinct = np.unique(values[~np.isnan(values)])
    quartile_range = distinct[3 * len(distinct) // 4] - distinct[len(distinct) // 4]
    return _EXACT * float(min(_spread(values), quartile_range))


def _agreement(fills: Array, truth: Array, tolerance: float) -> tuple[int, float, float]:
    """The exact returns, their expected share if fills were paired at random, and kappa."""
    ordered = np.sort(truth)
    above = np.searchsorted(ordered, fills + tolerance, side="right")
    chance = float(np.mean(above - np.searchsorted(ordered, fills - tolerance))) / len(truth)
    returned = int((np.abs(fills - truth) <= tolerance).sum())
    kappa = (returned / len(truth) - chance) / (1 - chance) if chance < 1 else 0.0
    return returned, chance, kappa


def beyond_chance(fills: Array, truth: Array, tolerance: float, level: float) -> bool:
    if not len(truth):
        return False
    returned, chance, kappa = _agreement(fills, truth, tolerance)
    if kappa < (_KAPPA_MANY_VALUES if chance < _RARE_CHANCE else _KAPPA):
        return False
    from scipy.special import bdtrc

    return bool(bdtrc(returned - 1, len(truth), chance) < level)


def _follows_other_cells(
    imputer: CheckedImputer,
    emptied: Matrix,
    answer: Matrix,
    column: int,
    rows: Array,
    context: Context,
) -> bool:
    """Whether the fills move a little when the other numbers do, as those of a formula would.

    A lookup returns the same values, or loses its rows and returns quite different ones.
    """
    if emptied.levels[column]:
        return False
    before = answer.values[rows, column]
    spreads = np.array([_spread(values) for values in emptied.values.T])
    spreads[(emptied.levels > 0) | (np.arange(len(spreads)) == column)] = 0
    noise = np.random.default_rng(0).uniform(-1, 1, emptied.values.shape) * spreads
    # A column without negative values gets none, as the formula may take its root.
    noise = np.where(np.nanmin(emptied.values, axis=0) >= 0, np.abs(noise), noise)
    for size, response in _NOISE_AND_RESPONSE:
        moved = try_imputing(imputer, emptied.with_values(emptied.values + size * noise), context)
        if moved is None:
            return False
        changes = np.abs(moved.values[rows, column] - before) / _spread(before)
        if (changed := changes > 1e-9).mean() >= 0.25:
            return bool(np.median(changes[changed]) < response)
    return False


def _is_recoding(others: Array, values: Array) -> bool:
    """Whether the table shows the values to follow from other cells, as age groups from age."""
    from sklearn.model_selection import KFold, cross_val_predict
    from sklearn.tree import DecisionTreeClassifier

    codes = np.unique(values, return_inverse=True)[1]
    if not others.shape[1] or codes.max() >= len(codes) // 2:
        return False
    distinct = np.unique(np.column_stack([others, codes]), axis=0)
    for source in distinct.T[:-1]:
        order = np.argsort(source, kind="stable")
        tied, changes = np.diff(source[order]) == 0, np.diff(distinct[order, -1]) != 0
        if not (tied & changes).any() and (tied.mean() >= 0.5 or changes.sum() == codes.max()):
            return True
    ranks = pd.DataFrame(others).rank(method="dense").fillna(0).to_numpy()
    # Leaves of three rows keep the tree from learning repeated rows by heart.
    tree = DecisionTreeClassifier(min_samples_leaf=3, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        predicted = cross_val_predict(tree, ranks, codes, cv=KFold(5, shuffle=True, random_state=0))
    return _agreement(predicted, codes, 0.0)[2] >= _KAPPA
