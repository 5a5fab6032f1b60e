"""The table and the sentence on whether an experiment's intervals hold."""

import pandas as pd

from imputeval.experiment.config import COMPLETE
from imputeval.report.render.table import Table, number
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.validity import relative


def validity_by_imputer(figures: pd.DataFrame) -> pd.DataFrame:
    """Means over settings and quantities: the complete sample, then the best interval score."""
    means = (
        relative(figures)
        .assign(bias=lambda table: table["bias"].abs())
        .groupby("imputer", sort=False)
        .agg(
            **{n: (n, "mean") for n in ("bias", "rmse", "width", "interval_score", "coverage")},
            coverage_se=("coverage_se", "mean"),
            lowest=("coverage", "min"),
        )
        .sort_values(["interval_score", "rmse"])
    )
    return means.sort_index(key=lambda names: names != COMPLETE, kind="stable")


def validity_table(analysis: RunSummary) -> Table:
    header = ["imputer", "coverage", "± se", "lowest", "|bias|", "RMSE", "width", "interval score"]
    names = ["coverage", "coverage_se", "lowest", "bias", "rmse", "width", "interval_score"]
    means = validity_by_imputer(analysis.validity)[names] if len(analysis.validity) else None
    rows = [
        [name, *(number(value, 1) for value in row)]
        for name, row in (() if means is None else means.iterrows())
    ]
    return Table(
        "Validity",
        header,
        rows,
        range(1, len(header)),
        "Coverage of 95% intervals: the mean over settings and quantities, the Monte Carlo error "
        "of one, and the lowest. Bias and RMSE are multiples of the complete sample's RMSE; width "
        "and interval score (lower is better), of its own. validity.csv has each quantity.",
    )


def validity_verdict(analysis: RunSummary) -> list[str]:
    if analysis.validity.empty:
        return []
    means = validity_by_imputer(analysis.validity).dropna(subset="interval_score")
    if (imputers := means.drop(analysis.plan.unimputed, errors="ignore")).empty:
        return []
    best = imputers.iloc[0]
    return [
        f"{best.name} has the best interval score. Its 95% intervals cover {best['coverage']:.0%} "
        f"on average, and those of the complete samples {means['coverage'][COMPLETE]:.0%}."
    ]
