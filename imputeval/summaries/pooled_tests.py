"""What is pooled for a model as a whole: a joint test of each term, and R²."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.core.notes import Note
from imputeval.core.protocols import Array

# By imputer, the stored result of the task on each imputation.
Fits = Mapping[str, Sequence[Mapping[str, Any]]]
_COLUMNS = ["imputer", "term", "statistic", "df1", "df2", "p"]


class WaldTest(NamedTuple):
    statistic: float
    df1: int
    df2: float
    p: float


def wald_test(estimates: Array, covariances: Array, complete_df: float = math.inf) -> WaldTest:
    """The test D1 that k coefficients are all 0, from m × k estimates and m covariances.

    1. Q is the mean estimate, U the mean covariance, and B the covariance between imputations.
    2. The relative increase in variance is r = (1 + 1/m) tr(B U⁻¹) / k.
    3. F = Q' U⁻¹ Q / (k (1 + r)).

    With one table, it is the usual Wald test. Reference: Li, Raghunathan and Rubin (1991).
    """
    from scipy.special import chdtrc, fdtrc

    m, k = estimates.shape
    mean, within = estimates.mean(axis=0), covariances.mean(axis=0)
    spread = np.sqrt(np.diag(within))
    if np.linalg.eigvalsh(within / spread / spread[:, None])[0] < 1e-10:  # as with few clusters
        return WaldTest(math.nan, k, math.nan, math.nan)
    increase, df = 0.0, complete_df
    if m > 1:
        increase = (1 + 1 / m) * np.trace(np.linalg.solve(within, np.cov(estimates.T))) / k
        df = _denominator_df(increase, k, m, complete_df)
    statistic = mean @ np.linalg.solve(within, mean) / (k * (1 + increase))
    p = chdtrc(k, k * statistic) if df == math.inf else fdtrc(k, df, statistic)
    return WaldTest(float(statistic), k, float(df), float(p))


def _denominator_df(r: float, k: int, m: int, complete_df: float) -> float:
    """Reiter's (2007), in his notation.

    His expansion needs t > 4 and enough complete-data degrees of freedom. Elsewhere, the
    large-sample value is combined with the observed data's, as Barnard and Rubin (1999) do.
    """
    t = k * (m - 1)
    if r < 1e-12:
        large_sample = math.inf
    elif t > 4:
        large_sample = 4 + (t - 4) * (1 + (1 - 2 / t) / r) ** 2
    else:
        large_sample = t * (1 + 1 / k) * (1 + 1 / r) ** 2 / 2
    if complete_df == math.inf:
        return large_sample
    v = (complete_df + 1) / (complete_df + 3) * complete_df
    if t > 4 and v > 4 * (1 + (a := r * t / (t - 2))):
        c1, c2 = v - 2 * (1 + a), v - 4 * (1 + a)
        terms = (
            c1 / ((1 + a) ** 2 * c2)
            + 8 * c1 / ((1 + a) * c2**2)
            + 4 / ((1 + a) * c2)
            + 4 / (c2 * c1)
            + 16 * c1 / c2**3
            + 8 / c2**2
        )
        return 4 + 1 / (1 / c2 + a**2 / (t - 4) * terms)
    return 1 / (1 / large_sample + (1 + r) / v)


def joint_tests(fits: Fits, unimputed: Collection[str]) -> pd.DataFrame:
    """A row for each imputer and term. A term must have the same coefficients in all its fits."""
    rows = []
    for imputer, own in fits.items():
        for name in dict.fromkeys(name for fit in own for name in fit.get("terms", ())):
            terms = [fit["terms"].get(name, {}) for fit in own]
            names = terms[0].get("quantities")
            if any(term.get("quantities") != names for term in terms) or (
                len(own) == 1 and imputer not in unimputed
            ):
                rows.append((imputer, name, *[math.nan] * 4))
                continue
            values, errors, dfs = (
                np.array([[fit["estimates"][n][figure] for n in names] for fit in own], dtype=float)
                for figure in ("estimate", "se", "df")
            )
            # In units of the standard errors, whose squares then cannot overflow.
            values, errors = values / errors[0], errors / errors[0]
            correlations = np.array([term["correlations"] for term in terms])
            covariances = correlations * errors[:, :, None] * errors[:, None, :]
            df = np.where(np.isnan(dfs), np.inf, dfs).mean(axis=0).min()
            rows.append((imputer, name, *wald_test(values, covariances, df)))
    return pd.DataFrame(rows, columns=_COLUMNS)


def pooled_r_squared(values: Sequence[float], rows: float) -> tuple[float, float, float]:
    """R² and its 95% interval, by Rubin's rules for Fisher's z of R (Harel, 2009)."""
    z = np.arctanh(np.sqrt(np.clip(values, 0, 1 - 1e-15)))
    between = (1 + 1 / len(z)) * z.var(ddof=1) if len(z) > 1 else 0.0
    margin = 1.959964 * math.sqrt(1 / max(rows - 3, 1) + between)
    estimate, lower, upper = np.tanh(np.maximum(z.mean() + np.array([0, -margin, margin]), 0)) ** 2
    return float(estimate), float(lower), float(upper)


def model_notes(fits: Fits, tests: pd.DataFrame) -> Iterator[Note]:
    parts, facts = [], {}
    for imputer, own in fits.items():
        if found := [fit["r_squared"] for fit in own if fit.get("r_squared")]:
            rows = float(np.mean([each["rows"] for each in found]))
            value, lower, upper = pooled_r_squared([each["value"] for each in found], rows)
            parts.append(f"{value:.3f} under {imputer} (95% interval {lower:.3f} to {upper:.3f})")
            facts[imputer] = {"estimate": value, "lower": lower, "upper": upper}
    if parts:
        yield Note("r_squared", f"R2 is {'; '.join(parts)}.", imputers=facts)
    for imputer, own in fits.items():
        if stopped := sum(not fit.get("converged", True) for fit in own):
            yield Note(
                "not_converged",
                f"{stopped} of the {len(own)} fits under {imputer} did not converge. They are "
                "used all the same, so the result may be wrong: let your function iterate longer.",
                imputer=imputer,
                fits=stopped,
            )
    for imputer, rows_of in tests[tests["p"].isna()].groupby("imputer", sort=False):
        yield Note(
            "pooling",
            f"{quoted(rows_of['term'])} has no joint test under {imputer}. That needs the same "
            "coefficients in two or more fits, and more clusters than coefficients.",
        )
