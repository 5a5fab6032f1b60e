"""The sentences and tables that the terminal and the page both show."""

from imputeval.experiment.run_kind import RunKind
from imputeval.report.analyse.summary import analyse_tables, analyse_verdict
from imputeval.report.prediction import prediction_table, prediction_verdict
from imputeval.report.ranking.summary import ranking_table, ranking_verdict
from imputeval.report.render.table import Table, number
from imputeval.report.study.standings import standings_table, standings_verdict
from imputeval.report.study.summary import (
    agreement_table,
    failure_table,
    score_table,
    study_verdict,
)
from imputeval.report.study.validity import validity_table
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.standings import standings_score


def shows_standings_only(summary: RunSummary) -> bool:
    """A benchmark's report leaves out the study's other tables, once it has standings."""
    return summary.kind is RunKind.BENCHMARK and standings_score(summary) is not None


def verdict(summary: RunSummary) -> str:
    if shows_standings_only(summary):
        return standings_verdict(summary)
    if summary.without_imputing:
        return prediction_verdict(summary)
    by_kind = {RunKind.RANK: ranking_verdict, RunKind.ANALYSE: analyse_verdict}
    return by_kind.get(summary.kind, study_verdict)(summary)


def main_tables(summary: RunSummary) -> list[Table]:
    if summary.without_imputing:
        return [prediction_table(summary)]
    if summary.kind is RunKind.RANK:
        return [ranking_table(summary)]
    if summary.kind is RunKind.ANALYSE:
        tables = analyse_tables(summary)
    else:
        tables = [] if standings_score(summary) is None else [standings_table(summary)]
        if not shows_standings_only(summary):
            tables += [score_table(summary), validity_table(summary), agreement_table(summary)]
    return [table for table in (*tables, failure_table(summary)) if table.rows]


def timing_table(summary: RunSummary) -> Table:
    seconds = summary.collected.timings.groupby(["imputer", "step"], sort=False)["seconds"].mean()
    wide = seconds.unstack().reindex(columns=seconds.index.unique("step"))
    rows = [[name, *(number(value, 1) for value in row)] for name, row in wide.iterrows()]
    header = ["imputer", *wide.columns]
    return Table("Timings", header, rows, range(1, len(header)), "Mean seconds per unit.")
