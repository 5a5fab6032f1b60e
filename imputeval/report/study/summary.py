"""The tables and the verdict of a study."""

import pandas as pd

from imputeval.core.errors import plural
from imputeval.report.render.table import Table, number
from imputeval.report.study.validity import validity_verdict
from imputeval.summaries.agreement import average
from imputeval.summaries.collect import succeeded
from imputeval.summaries.run_summary import RunSummary


def _mean_ranks(summary: RunSummary) -> pd.DataFrame:
    """Imputers × scores: the mean rank over all cases, best first by the first score."""
    scores = summary.collected.scores
    case = ["dataset", "missingness", "repeat", "score"]
    means = succeeded(scores).groupby([*case, "imputer"], sort=False)["value"].mean()
    ranks = means.groupby(case).rank(ascending=False).groupby(["imputer", "score"]).mean().unstack()
    ranks = ranks[[label for label in summary.plan.labels("scores") if label in ranks]]
    return ranks.sort_values(list(ranks.columns))


def score_table(summary: RunSummary) -> Table:
    """Mean values where there is one setting; across settings, only ranks can be averaged."""
    scores, ranks = summary.collected.scores, _mean_ranks(summary)
    one_setting = len(scores[["dataset", "missingness"]].drop_duplicates()) == 1
    shown, caption = ranks, "Mean rank over datasets, missingness and repeats. 1 is best."
    if one_setting and len(ranks):
        means = scores.groupby(["imputer", "score"])["value"].mean().unstack()
        shown = means.loc[ranks.index, ranks.columns].sort_values(ranks.columns[0], ascending=False)
        caption = "Mean over repeats and imputations. Higher is better."
    typical = shown.abs().median()
    rows = [[name, *map(number, row, typical)] for name, row in shown.iterrows()]
    return Table("Scores", ["imputer", *shown.columns], rows, range(1, shown.shape[1] + 1), caption)


def agreement_table(summary: RunSummary) -> Table:
    means = average(summary.agreement, ["target", "score"])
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
        + (", or in its interval score." if len(summary.validity) else "."),
    )


def failure_table(summary: RunSummary) -> Table:
    rows = [
        [r.dataset, r.imputer, r.step, r.error, f"{r.units:,}"]
        for r in summary.failures.itertuples()
    ]
    return Table("Failures", ["dataset", "imputer", "step", "error", "units"], rows, range(4, 5))


def study_verdict(summary: RunSummary) -> str:
    scores, sentences = score_table(summary), []
    if scores.rows:
        sentences.append(f"{scores.rows[0][0]} comes first by {scores.header[1]}.")
    sentences += validity_verdict(summary)
    oracles = summary.plan.labels("scores", having="oracle")
    agreement = average(summary.agreement, ["target", "score"]).dropna(subset="spearman")
    agreement = agreement[~agreement["score"].isin(oracles)]
    if len(agreement):
        compared = agreement[agreement["target"] == agreement["target"].iloc[0]]
        top = compared.loc[compared["spearman"].idxmax()]
        agrees = "agrees best with" if len(compared) > 1 else "was compared with"
        sentences.append(
            f"{top['score']} {agrees} {top['target']} (Spearman {top['spearman']:.2f})."
        )
    if len(summary.failures):
        sentences.append(f"{plural(int(summary.failures['units'].sum()), 'unit')} failed.")
    done = len(summary.plan) - summary.collected.unfinished
    return " ".join(sentences) or f"{done:,} of {plural(len(summary.plan), 'unit')} are done."
