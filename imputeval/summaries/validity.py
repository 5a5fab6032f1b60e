"""Whether pooled intervals hold the truth: the estimate of the population that was sampled."""

import numpy as np
import pandas as pd

from imputeval.experiment.config import COMPLETE

KEYS = ["dataset", "missingness", "imputer", "task", "quantity"]
FIGURES = ["bias", "rmse", "coverage", "coverage_se", "width", "interval_score", "truth", "repeats"]
# 2 / α: the price of missing by one unit, in the interval score of Gneiting and Raftery (2007).
_PENALTY = 40


def validity(pooled: pd.DataFrame, truths: pd.DataFrame) -> pd.DataFrame:
    """Averages over the repeats that gave an estimate. Without intervals, only bias and RMSE."""
    known = truths[truths["status"] == "ok"].rename(columns={"estimate": "truth"})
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


def relative(figures: pd.DataFrame) -> pd.DataFrame:
    """Errors as multiples of the complete sample's, so that quantities can be averaged."""
    keys = ["dataset", "missingness", "task", "quantity"]
    complete = figures[figures["imputer"] == COMPLETE]
    units = figures[keys].merge(complete, "left", on=keys).set_axis(figures.index)
    scales = {name: name for name in ("rmse", "width", "interval_score")} | {"bias": "rmse"}
    return figures.assign(
        **{name: figures[name] / units[by].where(units[by] > 0) for name, by in scales.items()}
    )
