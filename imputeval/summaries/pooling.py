"""Rubin's rules (Rubin, 1987), with the degrees of freedom of Barnard and Rubin (1999)."""

import math
from collections.abc import Collection

import numpy as np
import pandas as pd

from imputeval.experiment.config import COMPLETE
from imputeval.summaries.collect import CASE, succeeded

_KEYS = [*CASE, "imputer", "task", "quantity"]
_FIGURES = ["imputations", "estimate", "se", "df", "lower", "upper", "fmi"]
PILOT, MAX_IMPUTATIONS = 20, 100


def pool(
    tasks: pd.DataFrame,
    unimputed: Collection[str] = (COMPLETE,),
    deterministic: Collection[str] = (),
) -> pd.DataFrame:
    """One estimate for each repeat, with a 95% interval and the fraction of missing information.

    A single imputation cannot show how much imputations vary, so it gets an estimate only, as
    do `deterministic` imputers. The `unimputed` tables keep their own standard errors.
    """
    usable = succeeded(tasks)
    if usable.empty:
        return pd.DataFrame(columns=_KEYS + _FIGURES)
    from scipy.special import stdtrit

    pooled = (
        usable.assign(variance=usable["se"] ** 2)
        .groupby(_KEYS, sort=False)
        .agg(
            imputations=("estimate", "size"),
            estimate=("estimate", "mean"),
            between=("estimate", "var"),
            within=("variance", "mean"),
            complete_df=("df", "mean"),
        )
        .reset_index()
    )
    is_unimputed, m = pooled["imputer"].isin(unimputed), pooled["imputations"]
    # Total variance = within + (1 + 1/m) between. `share` is the second term's part: Rubin's λ.
    added = ((1 + 1 / m) * pooled["between"]).mask(is_unimputed, 0.0)
    total = pooled["within"] + added.mask(pooled["imputer"].isin(deterministic))
    share, complete_df = added / total, pooled["complete_df"]
    observed_df = ((complete_df + 1) / (complete_df + 3) * complete_df * (1 - share)).fillna(np.inf)
    df = (1 / (share**2 / (m - 1) + 1 / observed_df)).mask(is_unimputed, complete_df.fillna(np.inf))
    margin = stdtrit(df, 0.975) * total**0.5
    return pooled.assign(
        se=total**0.5,
        df=df,
        lower=pooled["estimate"] - margin,
        upper=pooled["estimate"] + margin,
        fmi=(share + (1 - share) * 2 / (df + 3)).mask(is_unimputed, 0.0),
    )[_KEYS + _FIGURES]


def imputations_needed(fmi: float, pilot: int = PILOT) -> tuple[float, int]:
    """How many imputations make a standard error repeatable to 5% (von Hippel, 2020).

    Returns the upper 95% bound of the pilot's fraction of missing information, and that number.
    """
    odds = fmi * math.exp(1.96 * math.sqrt(2 / pilot))
    upper = odds / (odds + 1 - fmi)
    return upper, math.ceil(1 + (upper / 0.05) ** 2 / 2)
