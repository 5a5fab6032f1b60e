"""The rule of Schouten, Lugtig and Vink (2018) that turns weighted columns into chances."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from imputeval.core.errors import KeyedInputError
from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, standardised

Mechanism: TypeAlias = Literal["MCAR", "MAR", "MNAR"]
Shape: TypeAlias = Literal["right", "left", "mid", "tail"]

# At these log odds a chance is exactly 0 or 1 in double precision, which brackets any intercept.
_SATURATED_LOG_ODDS = 750
_SHAPES: dict[str, Callable[[Array], Array]] = {
    "right": np.positive,
    "left": np.negative,
    "mid": lambda score: -np.abs(score),
    "tail": np.abs,
}


def drivers(matrix: Matrix) -> Array:
    """Standardised columns; levels count by their codes, and an existing gap as the mean."""
    return np.asarray(np.nan_to_num(standardised(matrix.values)))


def shaped_score(weighted_sum: Array, shape: Shape) -> Array:
    return _SHAPES[shape](standardised(weighted_sum[:, None])[:, 0])


def chances(weighted_sum: Array, shape: Shape, proportion: float) -> Array:
    """logistic(f(s) + b) for each row, where s is the standardised sum and f the `shape`.

    The intercept b is solved so that the chances average `proportion`.
    """
    from scipy.optimize import brentq
    from scipy.special import expit

    if proportion >= 1 or not len(weighted_sum):
        return np.ones(len(weighted_sum))
    score = shaped_score(weighted_sum, shape)
    bound = np.abs(score).max() + _SATURATED_LOG_ODDS
    offset = brentq(lambda b: expit(score + b).mean() - proportion, -bound, bound)
    return np.asarray(expit(score + offset))


def require_reachable(proportion: float, maximum: float, reason: str) -> None:
    if proportion > maximum + 1e-12:
        raise KeyedInputError(
            f"A proportion of {proportion:g} cannot be reached: {reason}. "
            f"The maximum here is {np.floor(maximum * 1e4 + 1e-8) / 1e4:g}.",
            "proportion",
        )
