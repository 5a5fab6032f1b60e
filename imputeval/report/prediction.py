"""The table and the verdict of a ranking for prediction."""

import pandas as pd

from imputeval.report.ranking.summary import remark
from imputeval.report.render.table import Table, in_words, number
from imputeval.summaries.collect import succeeded
from imputeval.summaries.run_summary import RunSummary


def prediction_table(summary: RunSummary) -> Table:
    ranking, trees = summary.ranking, summary.without_imputing
    assert trees is not None
    typical = ranking["value"].abs().median()
    rows = [
        [
            "" if pd.isna(row.rank) else str(row.rank),
            row.imputer,
            "" if pd.isna(row.indicators) else "yes" if row.indicators else "no",
            *(
                number(value, typical)
                for value in (row.value, row.se, row.without_indicators, row.with_indicators)
            ),
            remark(row, "best imputer", "tied"),
        ]
        for row in ranking.itertuples()
    ]
    figures = [number(trees.value, typical), number(trees.se, typical), "", ""]
    rows.insert(
        int((ranking["value"] >= trees.value).sum()),
        ["", "(no imputing)", "", *figures, "boosted trees"],
    )
    caption = f"Score: {summary.plan.labels('scores')[0]}. Higher is better."
    if ranking[["without_indicators", "with_indicators"]].notna().any().all():
        caption += " An imputer is ranked by its better score, without or with indicators of gaps."
    header = ["#", "imputer", "indicators", "score", "± se", "without", "with", ""]
    return Table("Ranking", header, rows, range(3, 7), caption)


def prediction_verdict(summary: RunSummary) -> str:
    ranked, trees = succeeded(summary.ranking), summary.without_imputing
    assert trees is not None
    best, others = ranked.iloc[0], ranked.iloc[1:]
    choice = f"{best['imputer']} {'with' if best['indicators'] else 'without'} indicators"
    if trees.wins_clearly:
        sentences = [
            "Boosted trees that take the gaps as they are predict best.",
            f"For a model that needs them filled, use {choice}.",
        ]
    else:
        sentences = [f"For prediction, use {choice} of the gaps."]
    if tied := list(others["imputer"][others["tied_with_best"]]):
        verb = "is" if len(tied) == 1 else "are"
        sentences.append(f"{in_words(tied, 4)} {verb} too close to it to tell apart.")
    if trees.wins and not trees.wins_clearly:
        sentences.append("Boosted trees do slightly better with no imputing.")
    return " ".join([*sentences, "This ranking says nothing about estimates or standard errors."])
