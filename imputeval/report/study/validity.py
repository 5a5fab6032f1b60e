"""The table and the sentence on whether a study's intervals hold."""

import pandas as pd

from imputeval.experiment.config import COMPLETE
from imputeval.report.render.table import Table, number
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.validity import relative

_AVERAGED = ["coverage", "coverage_se", "bias", "rmse", "width", "interval_score"]


def validity_by_imputer(figures: pd.DataFrame) -> pd.DataFrame:
    """Means over settings and quantities. The complete sample is first, then by interval score."""
    scaled = relative(figures)
    by_imputer = scaled.assign(bias=scaled["bias"].abs()).groupby("imputer", sort=False)
    means = by_imputer[_AVERAGED].mean().assign(lowest=by_imputer["coverage"].min())
    means = means.sort_values(["interval_score", "rmse"])
    return means.sort_index(key=lambda names: names != COMPLETE, kind="stable")


def validity_table(summary: RunSummary) -> Table:
    header = ["imputer", "coverage", "± se", "lowest", "|bias|", "RMSE", "width", "interval score"]
    names = ["coverage", "coverage_se", "lowest", "bias", "rmse", "width", "interval_score"]
    rows = []
    if len(summary.validity):
        means = validity_by_imputer(summary.validity)[names]
        rows = [[name, *(number(value, 1) for value in row)] for name, row in means.iterrows()]
    return Table(
        "Validity",
        header,
        rows,
        range(1, len(header)),
        "Coverage of 95% intervals: the mean over settings and quantities, the Monte Carlo error "
        "of one, and the lowest. Bias and RMSE are multiples of the complete sample's RMSE; width "
        "and interval score (lower is better), of its own. validity.csv has each quantity.",
    )


def validity_verdict(summary: RunSummary) -> list[str]:
    if summary.validity.empty:
        return []
    means = validity_by_imputer(summary.validity).dropna(subset="interval_score")
    if (imputers := means.drop(summary.plan.unimputed, errors="ignore")).empty:
        return []
    best = imputers.iloc[0]
    return [
        f"{best.name} has the best interval score. Its 95% intervals cover {best['coverage']:.0%} "
        f"on average, and those of the complete samples {means['coverage'][COMPLETE]:.0%}."
    ]
