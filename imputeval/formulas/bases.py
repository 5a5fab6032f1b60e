"""Functions of a column that depend on the data: each is learnt once, and applies to any rows.

The arguments of `center`, `scale`, `poly` and `bs` are those that a formula may give them.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array

_MAX_DEGREE = 50
_MAX_SPLINE_COLUMNS = 1_000
_EXTRAPOLATIONS = ("raise", "clip", "na", "zero", "extend")


@dataclass(frozen=True)
class Standardised:
    centre: Array | float
    spread: Array | float

    def __call__(self, x: Array) -> Array:
        return (x - self.centre) / self.spread


def center(x: Array) -> Standardised:
    return scale(x, scale=False)


def scale(x: Array, center: float = True, scale: float = True, ddof: float = 1) -> Standardised:
    """`center` and `scale` are each True, False or the number to use."""
    centre = np.nanmean(x, axis=0) if center is True else float(center)
    if scale is True:
        squares, count = np.nansum((x - centre) ** 2, axis=0), (~np.isnan(x)).sum(axis=0)
        return Standardised(centre, np.sqrt(squares / (count - ddof)))
    return Standardised(centre, 1.0 if scale is False else float(scale))


@dataclass(frozen=True)
class Powers:
    degree: int

    def __call__(self, x: Array) -> Array:
        return np.column_stack([x**power for power in range(1, self.degree + 1)])


@dataclass(frozen=True)
class OrthogonalPolynomials:
    """By the three-term recurrence, as in R (Kennedy and Gentle, 1980, pp. 343-344).

    p[k + 1] = (x - centres[k]) p[k] - (squares[k] / squares[k - 1]) p[k - 1], where `squares` are
    the sums of squares of the polynomials on the table that they were learnt on.
    """

    centres: tuple[float, ...]
    squares: tuple[float, ...]

    def __call__(self, x: Array) -> Array:
        p = [np.ones(len(x))]
        for k, centre in enumerate(self.centres):
            lower = self.squares[k] / self.squares[k - 1] * p[k - 1] if k else 0.0
            p.append((x - centre) * p[k] - lower)
        basis: Array = np.column_stack(p[1:]) / np.sqrt(self.squares[1:])
        return basis


def poly(x: Array, degree: float = 1, raw: bool = False) -> Powers | OrthogonalPolynomials:
    degree = _whole(degree, "degree", 1, _MAX_DEGREE)
    if raw:
        return Powers(degree)
    x = x[~np.isnan(x)]
    p, centres, squares = [np.ones(len(x))], [], [np.float64(len(x))]
    for k in range(degree):
        centres.append((x * p[k] ** 2).sum() / squares[k])
        lower = squares[k] / squares[k - 1] * p[k - 1] if k else 0.0
        p.append((x - centres[k]) * p[k] - lower)
        squares.append((p[-1] ** 2).sum())
    return OrthogonalPolynomials(tuple(centres), tuple(squares))


@dataclass(frozen=True)
class Splines:
    """B-splines, by the recurrence of de Boor (1978). `knots` repeats each bound `degree` times.

    `extrapolation` says what a value beyond the bounds gives. "raise" holds only for the table
    that the basis is learnt on: for other rows the outer pieces are extended, as in R.
    """

    knots: Array
    degree: int
    include_intercept: bool
    extrapolation: str

    def __call__(self, x: Array) -> Array:
        knots, lower, upper = self.knots, self.knots[0], self.knots[-1]
        is_outside = (x < lower) | (x > upper)
        x = (np.clip(x, lower, upper) if self.extrapolation == "clip" else x)[:, None]
        starts, ends = knots[:-1].copy(), knots[1:].copy()
        starts[self.degree], ends[-self.degree - 1] = -np.inf, np.inf
        basis: Array = ((starts <= x) & (x < ends)).astype(float)
        for order in range(1, self.degree + 1):
            widths = knots[order:] - knots[:-order]
            rise = (x - knots[:-order]) / np.where(widths == 0, np.inf, widths)
            basis = rise[:, :-1] * basis[:, :-1] + (1 - rise[:, 1:]) * basis[:, 1:]
        if self.extrapolation in ("na", "zero"):
            basis[is_outside] = np.nan if self.extrapolation == "na" else 0.0
        return basis if self.include_intercept else basis[:, 1:]


def bs(
    x: Array,
    df: float | None = None,
    knots: Sequence[float] | None = None,
    degree: float = 3,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    extrapolation: str = "raise",
) -> Splines:
    """With `df`, the inner knots are at equally spaced quantiles."""
    degree = _whole(degree, "degree", 0, _MAX_DEGREE)
    lower = float(np.fmin.reduce(x) if lower_bound is None else lower_bound)
    upper = float(np.fmax.reduce(x) if upper_bound is None else upper_bound)
    if extrapolation not in _EXTRAPOLATIONS:
        raise ValueError(f"`extrapolation` must be one of {', '.join(_EXTRAPOLATIONS)}")
    if extrapolation == "raise" and ((x < lower) | (x > upper)).any():
        raise ValueError("some values lie beyond the bounds, so give an `extrapolation`")
    inner = np.sort(np.array([] if knots is None else knots, dtype=float))
    _whole(len(inner), "the number of knots", 0, _MAX_SPLINE_COLUMNS)
    if df is not None and knots is not None:
        raise ValueError("it takes `df` or `knots`, not both")
    if df:
        least = degree + bool(include_intercept)
        count = _whole(df, "df", least, _MAX_SPLINE_COLUMNS) - least
        inside = x[~np.isnan(x) if extrapolation == "extend" else (lower <= x) & (x <= upper)]
        if not len(inside):
            raise ValueError("no value lies within the bounds")
        inner = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
    padded = np.pad(np.r_[lower, inner, upper], degree, mode="edge")
    return Splines(padded, degree, bool(include_intercept), extrapolation)


def _whole(number: float, name: str, least: int, most: int) -> int:
    if number not in range(least, most + 1):
        raise ValueError(f"{name} must be a whole number from {least} to {most:,}")
    return int(number)
