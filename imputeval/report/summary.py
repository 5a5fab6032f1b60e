"""The sentences and tables that the terminal and the page both show."""

import pandas as pd

from imputeval.core import defaults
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
from imputeval.summaries.standings import yardstick


def is_benchmark(analysis: RunSummary) -> bool:
    """A benchmark's report is about its standings alone."""
    named = analysis.plan.manifest["config"]["name"] == defaults.BENCHMARK_NAME
    return named and yardstick(analysis) is not None


def verdict(analysis: RunSummary) -> str:
    if is_benchmark(analysis):
        return standings_verdict(analysis)
    by_kind = {"rank": ranking_verdict, "run": experiment_verdict, "analyse": analyse_verdict}
    return by_kind[analysis.kind](analysis)


def main_tables(analysis: RunSummary) -> list[Table]:
    if analysis.is_ranking:
        return [ranking_table(analysis)]
    if analysis.kind == "analyse":
        tables = analyse_tables(analysis)
    else:
        tables = [] if yardstick(analysis) is None else [standings_table(analysis)]
        if not is_benchmark(analysis):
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
