"""The standings of a study of many tables, in words, as a table and as Markdown."""

import re

from imputeval.experiment.config import COMPLETE
from imputeval.report.render.table import Table, number, printable
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.standings import reference_imputer, standings, standings_score


def standings_table(summary: RunSummary) -> Table:
    rows = [
        [
            str(row.Index),
            f"{row.rank:.2f} ± {row.rank_se:.2f}",
            f"{number(row.distance, 1)} ± {number(row.distance_se, 1)}",
            number(row.coverage, 1),
            number(row.seconds, 0.1),
            f"{row.failures:,.0f}",
        ]
        for row in standings(summary).itertuples()
    ]
    caption = (
        f"Rank and distance are by {standings_score(summary)}, ± a standard error over the "
        f"tables; less is better. Distance is relative to {reference_imputer(summary)}'s, and a "
        "failure ranks last. Seconds are an imputation's median."
    )
    complete = summary.validity.loc[summary.validity["imputer"] == COMPLETE, "coverage"]
    if len(complete):
        caption += (
            " Coverage is that of pooled 95% intervals; the samples without gaps have "
            f"{complete.mean():.2f}."
        )
    header = ["imputer", "average rank", "distance", "coverage", "seconds", "failures"]
    return Table("Standings", header, rows, range(1, 6), caption)


def standings_verdict(summary: RunSummary) -> str:
    """How the first imputer listed stands: in a benchmark, that is the one under test."""
    table, first = standings(summary), summary.plan.labels("imputers")[0]
    own, tables = table.loc[first], len(summary.plan.datasets)
    sentence = (
        f"{first} is number {table.index.get_loc(first) + 1} of {len(table)} on {tables} tables, "
        f"with an average rank of {own['rank']:.2f} ± {own['rank_se']:.2f}"
    )
    if first != reference_imputer(summary) and own["distance"] > 0:
        sentence += f" and {own['distance']:.2f} times the distance of {reference_imputer(summary)}"
    return sentence + ("." if table.index[0] == first else f". {table.index[0]} comes first.")


def as_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(map(_escaped, cells)) + " |"

    rule = "|" + "".join(
        "---:|" if c in table.numeric else "---|" for c in range(len(table.header))
    )
    return "\n".join(
        [line(table.header), rule, *map(line, table.rows), "", _escaped(table.caption), ""]
    )


def _escaped(text: str) -> str:
    """Escape Markdown. An underscore inside a word is not emphasis, and needs no escape."""
    return re.sub(r"([\\`*\[\]<>|&]|\b_|_\b)", r"\\\1", printable(text))
