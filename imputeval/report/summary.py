"""The sentences and tables that the terminal and the page both show."""

import pandas as pd

from imputeval.experiment.run_kind import RunKind
from imputeval.report.analyse.summary import analyse_tables, analyse_verdict
from imputeval.report.ranking.summary import ranking_table, ranking_verdict
from imputeval.report.render.table import Table, number
from imputeval.report.study.standings import standings_table, standings_verdict
from imputeval.report.study.summary import (
    agreement_table,
    experiment_verdict,
    failure_table,
    score_table,
)
from imputeval.report.study.validity import validity_table
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.standings import standings_score


def shows_standings_only(analysis: RunSummary) -> bool:
    """A benchmark does, as soon as it has results to compare."""
    return analysis.kind is RunKind.BENCHMARK and standings_score(analysis) is not None


def verdict(analysis: RunSummary) -> str:
    if shows_standings_only(analysis):
        return standings_verdict(analysis)
    by_kind = {RunKind.RANK: ranking_verdict, RunKind.ANALYSE: analyse_verdict}
    return by_kind.get(analysis.kind, experiment_verdict)(analysis)


def main_tables(analysis: RunSummary) -> list[Table]:
    if analysis.kind is RunKind.RANK:
        return [ranking_table(analysis)]
    if analysis.kind is RunKind.ANALYSE:
        tables = analyse_tables(analysis)
    else:
        tables = [] if standings_score(analysis) is None else [standings_table(analysis)]
        if not shows_standings_only(analysis):
            tables += [score_table(analysis), validity_table(analysis), agreement_table(analysis)]
    return [table for table in (*tables, failure_table(analysis)) if table.rows]


def timing_table(analysis: RunSummary) -> Table:
    seconds = analysis.collected.timings.groupby(["imputer", "step"], sort=False)["seconds"].mean()
    wide = (
        seconds.unstack().reindex(columns=seconds.index.unique("step"))
        if len(seconds)
        else pd.DataFrame()
    )
    rows = [[name, *(number(value, 1) for value in row)] for name, row in wide.iterrows()]
    return Table(
        "Timings",
        ["imputer", *wide.columns],
        rows,
        range(1, wide.shape[1] + 1),
        "Mean seconds a unit.",
    )
