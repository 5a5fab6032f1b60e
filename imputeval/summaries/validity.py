"""Whether pooled intervals hold the truth: the estimate of the population that was sampled."""

import numpy as np
import pandas as pd

from imputeval.experiment.config import COMPLETE
from imputeval.summaries.collect import succeeded

KEYS = ["dataset", "missingness", "imputer", "task", "quantity"]
FIGURES = ["bias", "rmse", "coverage", "coverage_se", "width", "interval_score", "truth", "repeats"]
# The interval score (Gneiting and Raftery, 2007) is the width, plus 2 / α times the distance by
# which the interval misses the truth.
_PENALTY = 40


def validity(pooled: pd.DataFrame, truths: pd.DataFrame) -> pd.DataFrame:
    """Averages over the repeats that gave an estimate. Without intervals, only bias and RMSE."""
    known = succeeded(truths).rename(columns={"estimate": "truth"})
    if pooled.empty or known.empty:
        return pd.DataFrame(columns=KEYS + FIGURES)
    keys = ["dataset", "task", "quantity"]
    rows = pooled.merge(known[[*keys, "truth"]], on=keys)
    error, width = rows["estimate"] - rows["truth"], rows["upper"] - rows["lower"]
    miss = np.maximum(rows["lower"] - rows["truth"], rows["truth"] - rows["upper"]).clip(lower=0)
    groups = rows.assign(
        bias=error,
        rmse=error**2,
        coverage=(miss == 0).astype(float).where(width.notna()),
        width=width,
        interval_score=width + _PENALTY * miss,
    ).groupby(KEYS, sort=False)
    means = groups[["bias", "rmse", "coverage", "width", "interval_score"]].mean()
    coverage = means["coverage"]
    return means.assign(
        rmse=means["rmse"] ** 0.5,
        coverage_se=(coverage * (1 - coverage) / groups["coverage"].count()) ** 0.5,
        truth=groups["truth"].first(),
        repeats=groups.size(),
    ).reset_index()[KEYS + FIGURES]


def bias_se(figures: pd.DataFrame) -> pd.Series:
    """The Monte Carlo standard error of each row's bias."""
    return ((figures["rmse"] ** 2 - figures["bias"] ** 2).abs() / figures["repeats"]) ** 0.5


def relative(figures: pd.DataFrame) -> pd.DataFrame:
    """Errors as multiples of the complete sample's, so that quantities can be averaged."""
    keys = ["dataset", "missingness", "task", "quantity"]
    complete = figures[figures["imputer"] == COMPLETE]
    base = figures[keys].merge(complete, "left", on=keys).set_axis(figures.index)
    scales = {"bias": "rmse", "rmse": "rmse", "width": "width", "interval_score": "interval_score"}
    return figures.assign(
        **{name: figures[name] / base[by].where(base[by] > 0) for name, by in scales.items()}
    )
