"""How imputers stand over many tables, by a score that knows the truth."""

import numpy as np
import pandas as pd

from imputeval.core import defaults
from imputeval.experiment.store import IMPUTATION
from imputeval.summaries.collect import CASE, UNIT
from imputeval.summaries.run_summary import RunSummary


def standings_score(analysis: RunSummary) -> str | None:
    """The score to stand by: the first with the truth, in a study of several tables."""
    oracles = [entry["label"] for entry in analysis.plan.entries("scores") if entry["oracle"]]
    several = len(analysis.plan.manifest["data"]) > 2
    scored = set(analysis.collected.scores.query("status == 'ok'")["score"])
    return oracles[0] if several and oracles and oracles[0] in scored else None


def reference(analysis: RunSummary) -> str:
    labels = analysis.plan.labels("imputers")
    return defaults.REFERENCE_IMPUTER if defaults.REFERENCE_IMPUTER in labels else labels[0]


def losses(analysis: RunSummary) -> pd.DataFrame:
    """Cases × imputers: the mean loss over imputations, or infinity where one of them failed."""
    scores = analysis.collected.scores
    rows = scores[(scores["score"] == standings_score(analysis)) & (scores["status"] != "skipped")]
    loss = (-rows["value"]).where(rows["status"] == "ok", np.inf)
    means = loss.groupby([rows[key] for key in (*CASE, "imputer")], sort=False).agg(np.average)
    return means.unstack("imputer").reindex(columns=analysis.plan.labels("imputers"))


def relative_losses(analysis: RunSummary) -> pd.DataFrame:
    """Tables × imputers: the geometric mean of the loss over the reference imputer's."""
    loss = losses(analysis)
    logs = np.log(loss.where(np.isfinite(loss) & (loss > 0)))
    return np.exp(logs.sub(logs[reference(analysis)], axis=0).groupby("dataset", sort=False).mean())


def standings(analysis: RunSummary) -> pd.DataFrame:
    """A row an imputer, the best first. Standard errors count tables: their cases are alike."""
    ranks = losses(analysis).rank(axis=1).groupby("dataset", sort=False).mean()
    logs, collected = np.log(relative_losses(analysis)), analysis.collected
    steps = pd.concat([collected.scores, collected.tasks])
    failed = steps[steps["status"] == "failed"].drop_duplicates(UNIT).groupby("imputer").size()
    timings = collected.timings[collected.timings["step"] == IMPUTATION]
    table = pd.DataFrame(
        {
            "rank": ranks.mean(),
            "rank_se": ranks.sem(),
            "distance": np.exp(logs.mean()),
            "distance_se": np.exp(logs.mean()) * logs.sem(),
            "coverage": analysis.validity.groupby("imputer")["coverage"].mean(),
            "seconds": timings.groupby("imputer")["seconds"].median(),
            "failures": failed,
        },
        index=ranks.columns,
    )
    return table.fillna({"failures": 0}).astype(float).sort_values("rank", kind="stable")
