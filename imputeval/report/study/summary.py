"""The tables and the verdict of an experiment."""

import pandas as pd

from imputeval.core.errors import plural
from imputeval.report.render.table import Table, number
from imputeval.report.study.validity import validity_verdict
from imputeval.summaries.agreement import average
from imputeval.summaries.run_summary import RunSummary


def _mean_ranks(analysis: RunSummary) -> pd.DataFrame:
    """Imputers × scores: the mean rank over all cases, best first by the first score."""
    scores = analysis.collected.scores
    case = ["dataset", "missingness", "repeat", "score"]
    means = scores[scores["status"] == "ok"].groupby([*case, "imputer"], sort=False)["value"].mean()
    ranks = means.groupby(case).rank(ascending=False).groupby(["imputer", "score"]).mean().unstack()
    ranks = ranks[[label for label in analysis.plan.labels("scores") if label in ranks]]
    return ranks.sort_values(list(ranks.columns))


def score_table(analysis: RunSummary) -> Table:
    """Mean values where there is one setting; across settings, only ranks can be averaged."""
    scores, ranks = analysis.collected.scores, _mean_ranks(analysis)
    one_setting = len(scores[["dataset", "missingness"]].drop_duplicates()) == 1
    shown, caption = ranks, "Mean rank over datasets, missingness and repeats. 1 is best."
    if one_setting and len(ranks):
        shown = (
            scores.groupby(["imputer", "score"])["value"]
            .mean()
            .unstack()
            .loc[ranks.index, ranks.columns]
        )
        shown = shown.sort_values(ranks.columns[0], ascending=False)
        caption = "Mean over repeats and imputations. Higher is better."
    typical = shown.abs().median()
    rows = [[name, *map(number, row, typical)] for name, row in shown.iterrows()]
    return Table("Scores", ["imputer", *shown.columns], rows, range(1, shown.shape[1] + 1), caption)


def agreement_table(analysis: RunSummary) -> Table:
    means = average(analysis.agreement, ["target", "score"])
    means = pd.concat([group for _, group in means.groupby("target", sort=False)] or [means])
    rows = [
        [row.target, row.score, number(row.spearman, 1), number(row.kendall, 1), number(row.regret)]
        for row in means.itertuples()
    ]
    return Table(
        "Agreement",
        ["target", "score", "Spearman", "Kendall", "regret"],
        rows,
        range(2, 5),
        "A correlation of 1 means that the score orders the imputers as the target does. Regret "
        "is what its first choice loses; for tasks, in standard errors of the complete table"
        + (", or in its interval score." if len(analysis.validity) else "."),
    )


def failure_table(analysis: RunSummary) -> Table:
    rows = [
        [r.dataset, r.imputer, r.step, r.error, f"{r.units:,}"]
        for r in analysis.failures.itertuples()
    ]
    return Table("Failures", ["dataset", "imputer", "step", "error", "units"], rows, range(4, 5))


def experiment_verdict(analysis: RunSummary) -> str:
    scores, sentences = score_table(analysis), []
    if scores.rows:
        sentences.append(f"{scores.rows[0][0]} comes first by {scores.header[1]}.")
    sentences += validity_verdict(analysis)
    oracles = [entry["label"] for entry in analysis.plan.entries("scores") if entry["oracle"]]
    agreement = average(analysis.agreement, ["target", "score"]).dropna(subset="spearman")
    agreement = agreement[~agreement["score"].isin(oracles)]
    if len(agreement):
        rivals = agreement[agreement["target"] == agreement["target"].iloc[0]]
        top = rivals.loc[rivals["spearman"].idxmax()]
        agrees = "agrees best with" if len(rivals) > 1 else "was compared with"
        sentences.append(
            f"{top['score']} {agrees} {top['target']} (Spearman {top['spearman']:.2f})."
        )
    if len(analysis.failures):
        sentences.append(f"{plural(int(analysis.failures['units'].sum()), 'unit')} failed.")
    done = len(analysis.plan) - analysis.collected.unfinished
    return " ".join(sentences) or f"{done:,} of {plural(len(analysis.plan), 'unit')} are done."
