"""Rubin's rules (Rubin, 1987), with the degrees of freedom of Barnard and Rubin (1999)."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from imputeval.core.protocols import LOG_RATIOS
from imputeval.experiment.config import COMPLETE
from imputeval.summaries.collect import CASE, succeeded

_KEYS = [*CASE, "imputer", "task", "quantity"]
_FIGURES = ["imputations", "estimate", "se", "df", "lower", "upper", "p", "fmi"]
RATIOS = ["ratio", "ratio_lower", "ratio_upper"]
# A variance that is smaller than this many standard errors is too near 0 for the log scale.
_LEAST_VARIANCE = 0.5
PILOT, MAX_IMPUTATIONS = 20, 100


def pool(
    tasks: pd.DataFrame,
    unimputed: Collection[str] = (COMPLETE,),
    deterministic: Collection[str] = (),
) -> pd.DataFrame:
    """One estimate for each repeat, with a 95% interval and the fraction of missing information.

    A single imputation cannot show how much imputations vary, so it gets an estimate only, as
    do `deterministic` imputers. The `unimputed` tables keep their own standard errors.

    A variance is pooled on the log scale, unless it is near 0 in some imputation. Where estimates
    are the logarithms of ratios, the table also has those ratios.
    """
    usable = succeeded(tasks)
    if usable.empty:
        return pd.DataFrame(columns=[*_KEYS, *_FIGURES])
    from scipy.special import stdtr, stdtrit

    pooled = (
        _on_pooling_scale(usable)
        .groupby(_KEYS, sort=False)
        .agg(
            imputations=("estimate", "size"),
            estimate=("estimate", "mean"),
            between=("estimate", "var"),
            within=("variance", "mean"),
            complete_df=("df", "mean"),
            with_se=("variance", "count"),
            kind=("kind", "first"),
            is_logged=("is_logged", "first"),
        )
        .reset_index()
    )
    is_unimputed, m = pooled["imputer"].isin(unimputed), pooled["imputations"]
    # Total variance = within + (1 + 1/m) between. `share` is the second term's part: Rubin's λ.
    added = ((1 + 1 / m) * pooled["between"]).mask(is_unimputed, 0.0)
    within = pooled["within"].where(pooled["with_se"] == m)
    total = within + added.mask(pooled["imputer"].isin(deterministic))
    share, complete_df = added / total, pooled["complete_df"]
    observed_df = ((complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)).fillna(np.inf)
    df = (1 / (share**2 / (m - 1) + 1 / observed_df)).mask(is_unimputed, complete_df.fillna(np.inf))
    margin = stdtrit(df, 0.975) * total**0.5
    is_tested = ~pooled["kind"].isin(["variance"])
    pooled = pooled.assign(
        p=(2 * stdtr(df, -(pooled["estimate"] / total**0.5).abs())).where(is_tested),
        se=total**0.5,
        df=df,
        lower=pooled["estimate"] - margin,
        upper=pooled["estimate"] + margin,
        fmi=(share + (1 - share) * 2 / (df + 3)).mask(is_unimputed, 0.0),
    )
    return _on_reported_scale(pooled)


def _on_pooling_scale(fits: pd.DataFrame) -> pd.DataFrame:
    fits = fits if "kind" in fits else fits.assign(kind=None)
    value, se = fits["estimate"], fits["se"]
    is_logged = fits["kind"].isin(["variance"]) & (value > _LEAST_VARIANCE * se)
    if is_logged.any():
        is_logged = is_logged.groupby([fits[key] for key in _KEYS]).transform("all")
    return fits.assign(
        estimate=value.mask(is_logged, np.log(value.where(is_logged))),
        variance=se.mask(is_logged, se / value) ** 2,
        is_logged=is_logged,
    )


def _on_reported_scale(pooled: pd.DataFrame) -> pd.DataFrame:
    figures, is_logged = ["estimate", "lower", "upper"], pooled["is_logged"]
    with np.errstate(over="ignore"):
        exponentials = np.exp(pooled[figures])
    pooled.loc[is_logged, figures] = exponentials[is_logged]
    pooled.loc[is_logged, "se"] *= pooled["estimate"]
    pooled.loc[pooled["kind"].isin(["variance"]) & (pooled["lower"] < 0), "lower"] = 0.0
    pooled[RATIOS] = exponentials.where(pooled["kind"].isin(LOG_RATIOS), axis=0)
    optional = [name for name in (*RATIOS, "kind") if pooled[name].notna().any()]
    return pooled[[*_KEYS, *_FIGURES, *optional]]


def imputations_needed(fmi: float, pilot: int = PILOT) -> tuple[float, int]:
    """How many imputations make a standard error repeatable to 5% (von Hippel, 2020).

    Returns the upper 95% bound of the pilot's fraction of missing information, and that number.
    """
    odds = fmi * math.exp(1.96 * math.sqrt(2 / pilot))
    upper = odds / (odds + 1 - fmi)
    return upper, math.ceil(1 + (upper / 0.05) ** 2 / 2)
