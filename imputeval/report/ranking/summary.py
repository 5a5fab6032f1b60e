"""The table and the verdict of a ranking."""

from typing import Any

import pandas as pd

from imputeval.core import defaults
from imputeval.core.notes import DEPENDENT_ROWS, INDEPENDENT_ROWS, of_kind
from imputeval.report.render.table import Table, in_words, number
from imputeval.summaries.collect import succeeded
from imputeval.summaries.ranking import best_of
from imputeval.summaries.run_summary import RunSummary

# With few imputations the t interval is very wide, so the verdict goes by at most this margin.
_MAX_STANDARD_ERRORS = 3


def ranking_table(summary: RunSummary) -> Table:
    ranking, score = summary.ranking, summary.plan.entries("scores")[0]
    typical = 0.5 if score["baseline"] is not None else ranking["value"].abs().median()
    rows = [
        [
            "" if pd.isna(row.rank) else str(row.rank),
            row.imputer,
            number(row.value, typical),
            number(row.se, typical),
            remark(row),
            "yes" if row.poolable else "",
        ]
        for row in ranking.itertuples()
    ]
    baseline = "" if score["baseline"] is None else f"; random draws get {score['baseline']:g}"
    caption = (
        f"Score: {score['label']}. Higher is better{baseline}. "
        "Only a poolable imputer is fit for standard errors."
    )
    header = ["#", "imputer", "score", "± se", "", "poolable"]
    return Table("Ranking", header, rows, range(2, 4), caption)


def remark(row: Any, best: str = "best", tied: str = "tied with best") -> str:
    if row.status != "ok":
        return str(row.status if pd.isna(row.error) else f"{row.status}: {row.error}")
    return best if row.rank == 1 else tied if row.tied_with_best else ""


def ranking_verdict(summary: RunSummary) -> str:
    ranked = succeeded(summary.ranking)
    if ranked.empty and summary.collected.unfinished:
        return "No imputer has been ranked yet."
    if ranked.empty:
        return "No imputer could be ranked: each one failed."
    if summary.plan.datasets[0].get("rules", {}).get("gaps_left") == 0:
        return "The rules decide every gap, so all imputers give the same table."
    if doubt := _if_rows_depend(summary, ranked["imputer"].iloc[0]):
        return doubt
    baseline = summary.plan.entries("scores")[0]["baseline"]
    return f"{_for_one_table(ranked, baseline)} {_for_standard_errors(summary)}".strip()


def _if_rows_depend(summary: RunSummary, best: str) -> str:
    """The verdict of a ranking that took no account of the rows' order or groups."""
    if notes := of_kind(DEPENDENT_ROWS, summary.collected.notes):
        remedy = notes[0].facts["flags"]
    elif of_kind(INDEPENDENT_ROWS, summary.collected.notes):
        remedy = f"--score {defaults.SCORE}"
    else:
        return ""
    return (
        f"{best} has the highest score, but this ranking may be wrong: it does not allow for how "
        f"the rows seem to depend on one another. Rank again with {remedy} before you choose."
    )


def _for_one_table(ranked: pd.DataFrame, baseline: float | None) -> str:
    first, (best, *tied) = ranked.iloc[0], ranked.loc[ranked["tied_with_best"], "imputer"]
    if baseline is None:
        near_random = defaults.RANDOM_DRAWS in (best, *tied)
    elif first["upper"] < baseline and defaults.RANDOM_DRAWS not in (best, *tied):
        return (
            f"Nothing here beats random draws from each column: even {best} does worse. "
            f"Use {defaults.RANDOM_DRAWS}, or rank other imputers."
        )
    else:
        lower = max(first["lower"], first["value"] - _MAX_STANDARD_ERRORS * first["se"])
        near_random = lower <= baseline or best == defaults.RANDOM_DRAWS
    if near_random and first["se"] > 0:
        return (
            "Nothing clearly beats random draws from each column: the other columns say little "
            f"about the gaps, or the table is too small to tell. {best} is as good a choice as any."
        )
    if len(ranked) == 1:
        return f"Only {best} was ranked. Add other imputers to see whether one does better."
    if tied and pd.isna(first["se"]):
        return (
            f"{best} has the highest score. That score has no standard error here, so its lead "
            "may be chance."
        )
    if tied:
        others = in_words(tied if len(tied) < 5 else [*tied[:3], f"{len(tied) - 3} others"])
        return (
            f"Use {best}. {others} {'is' if len(tied) == 1 else 'are'} too close to it to tell "
            "apart; among ties, the highest score is still the best bet."
        )
    if not first["se"] > 0:
        return (
            f"Use {best}: it has the highest score. That score has no standard error here, so "
            "its lead may be chance."
        )
    return f"Use {best}: it is clearly the best of the {len(ranked)} imputers ranked."


def _for_standard_errors(summary: RunSummary) -> str:
    if summary.plan.entries("imputers")[0]["poolable"] is None:  # format 1 did not record it
        return ""
    best, poolable = best_of(summary.ranking), best_of(summary.ranking, poolable=True)
    if poolable is None:
        return (
            "That is for one completed table: for standard errors, use a poolable imputer such "
            f"as {defaults.POOLABLE_IMPUTER}."
        )
    if poolable == best:
        return f"{best} is fit for standard errors too."
    return f"That is for one completed table: for standard errors, use {poolable}."
