"""Which figures a ranking gets."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from imputeval.report.ranking import figures as ranking_figures
from imputeval.report.render.chart import MAX_IMPUTERS, Chart, shown_of
from imputeval.summaries.ranking import differences
from imputeval.summaries.run_summary import RunSummary

_COLUMNS, _PATTERN_COLUMNS = 12, 30
_LEADERS, _REACH = 8, 3


def ranking_charts(analysis: RunSummary) -> Iterator[Chart]:
    ranked = analysis.ranking[analysis.ranking["status"] == "ok"]
    score, profile = analysis.plan.entries("scores")[0], analysis.profile
    by_gaps = sorted(range(len(profile["columns"])), key=lambda c: -profile["columns"][c]["gaps"])
    incomplete = [profile["columns"][c] for c in by_gaps if profile["columns"][c]["gaps"]]
    shown = ranked.head(MAX_IMPUTERS)
    if len(ranked):
        yield Chart(
            "ranking",
            "How sure is the order?",
            "Lines are 95% intervals. All imputers meet the same test, so a difference is surer "
            "than either score: an imputer is tied with the best if its difference may be zero."
            + shown_of(MAX_IMPUTERS, len(ranked), "imputers"),
            partial(
                ranking_figures.intervals,
                shown,
                _leaders(analysis),
                score["label"],
                score["baseline"],
            ),
        )
    by_column = analysis.collected.columns.groupby(["imputer", "column"])["value"].mean().unstack()
    if len(ranked) and (names := [c["name"] for c in incomplete if c["name"] in by_column]):
        yield Chart(
            "columns",
            "Which columns decide it?",
            "Each imputer's score on each column, those with the most gaps first. Darker is "
            "better within a column." + shown_of(_COLUMNS, len(names), "columns"),
            partial(
                ranking_figures.heat_map, by_column.reindex(shown["imputer"])[names[:_COLUMNS]]
            ),
        )
    rows = analysis.plan.manifest["data"][0]["rows"]
    yield Chart(
        "gaps",
        "Where are the gaps?",
        "Each row is a pattern, and orange is missing. Complete columns are left out."
        + shown_of(len(profile["patterns"]), profile["pattern_count"], "patterns")
        + shown_of(_PATTERN_COLUMNS, len(incomplete), "columns"),
        partial(
            ranking_figures.gap_patterns,
            profile,
            by_gaps[: min(len(incomplete), _PATTERN_COLUMNS)],
            rows,
        ),
    )
    if leaders := {
        name: analysis.imputed[name] for name in ranked["imputer"][:2] if name in analysis.imputed
    }:
        yield Chart(
            "distributions",
            "What do the imputed values look like?",
            "Observed values beside those of the leading imputers. They may rightly differ when "
            "rows with gaps differ from the rest. The outer bars hold all values beyond them."
            + shown_of(_COLUMNS, len(incomplete), "columns"),
            partial(ranking_figures.distributions, incomplete[:_COLUMNS], leaders),
        )


def _leaders(analysis: RunSummary) -> pd.DataFrame:
    """The first few, as differences. One far behind would squeeze the others into a corner."""
    gaps = differences(analysis.plan, analysis.collected).head(_LEADERS)
    reach = _REACH * (gaps["behind"] + gaps["margin"].fillna(0)).iloc[1:3].max()
    gaps = gaps[gaps["behind"] <= reach]
    return analysis.ranking.head(len(gaps)).assign(
        value=-gaps["behind"].to_numpy(),
        lower=-(gaps["behind"] + gaps["margin"]).to_numpy(),
        upper=-(gaps["behind"] - gaps["margin"]).to_numpy(),
    )
