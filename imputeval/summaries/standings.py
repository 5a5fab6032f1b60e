"""How imputers stand over many tables, by a score that knows the truth."""

import numpy as np
import pandas as pd

from imputeval.core import defaults
from imputeval.experiment.store import IMPUTATION
from imputeval.summaries.collect import CASE, UNIT, succeeded
from imputeval.summaries.run_summary import RunSummary


def standings_score(summary: RunSummary) -> str | None:
    """The score that standings use: the first that knows the truth. None if there are none."""
    oracles = summary.plan.labels("scores", having="oracle")
    if not oracles or len(summary.plan.datasets) < 3:
        return None
    return oracles[0] if oracles[0] in set(succeeded(summary.collected.scores)["score"]) else None


def reference_imputer(summary: RunSummary) -> str:
    labels = summary.plan.labels("imputers")
    return defaults.REFERENCE_IMPUTER if defaults.REFERENCE_IMPUTER in labels else labels[0]


def losses(summary: RunSummary) -> pd.DataFrame:
    """Cases × imputers: the mean loss over imputations, or infinity where one of them failed."""
    scores = summary.collected.scores
    rows = scores[(scores["score"] == standings_score(summary)) & (scores["status"] != "skipped")]
    loss = (-rows["value"]).where(rows["status"] == "ok", np.inf)
    means = loss.groupby([rows[key] for key in (*CASE, "imputer")], sort=False).agg(np.average)
    return means.unstack("imputer").reindex(columns=summary.plan.labels("imputers"))


def relative_losses(summary: RunSummary) -> pd.DataFrame:
    """Tables × imputers: the geometric mean of the loss over the reference imputer's."""
    loss = losses(summary)
    logs = np.log(loss.where(np.isfinite(loss) & (loss > 0)))
    return np.exp(
        logs.sub(logs[reference_imputer(summary)], axis=0).groupby("dataset", sort=False).mean()
    )


def standings(summary: RunSummary) -> pd.DataFrame:
    """Imputers, the best first. Standard errors are over tables, whose cases are correlated."""
    ranks = losses(summary).rank(axis=1).groupby("dataset", sort=False).mean()
    logs, collected = np.log(relative_losses(summary)), summary.collected
    steps = pd.concat([collected.scores, collected.tasks])
    failed = steps[steps["status"] == "failed"].drop_duplicates(UNIT).groupby("imputer").size()
    timings = collected.timings[collected.timings["step"] == IMPUTATION]
    table = pd.DataFrame(
        {
            "rank": ranks.mean(),
            "rank_se": ranks.sem(),
            "distance": np.exp(logs.mean()),
            "distance_se": np.exp(logs.mean()) * logs.sem(),
            "coverage": summary.validity.groupby("imputer")["coverage"].mean(),
            "seconds": timings.groupby("imputer")["seconds"].median(),
            "failures": failed,
        },
        index=ranks.columns,
    )
    return table.fillna({"failures": 0}).astype(float).sort_values("rank", kind="stable")
