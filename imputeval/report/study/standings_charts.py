"""The figures of a study of many tables."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from imputeval.report.ranking.figures import label_grid, slanted_height
from imputeval.report.render.chart import MAX_IMPUTERS, Chart, shown_of
from imputeval.report.render.style import ACCENT, SECOND, short, styled
from imputeval.report.render.table import number
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.standings import reference, relative_losses, standings

_TABLES = 14


def standings_charts(analysis: RunSummary) -> Iterator[Chart]:
    from scipy.special import stdtrit

    table, by_table = standings(analysis), relative_losses(analysis)
    shown = table.head(MAX_IMPUTERS)
    yield Chart(
        "standings",
        "Who comes nearest to the truth?",
        "Average ranks, with 95% intervals over the tables."
        + shown_of(MAX_IMPUTERS, len(table), "imputers"),
        partial(
            _ranks, shown, stdtrit(len(by_table) - 1, 0.975), analysis.plan.labels("imputers")[0]
        ),
    )
    yield Chart(
        "tables",
        "On which tables?",
        f"The distance from the complete table, relative to {reference(analysis)}'s. Blue is "
        "nearer, and red farther." + shown_of(_TABLES, len(by_table), "tables"),
        partial(_ratios, by_table[shown.index].head(_TABLES).T),
    )


def _ranks(table: pd.DataFrame, reach: float, marked: str) -> Figure:
    with styled(0.7 + 0.27 * len(table)) as figure:
        axes, places = figure.subplots(), np.arange(len(table))
        colours = [SECOND if name == marked else ACCENT for name in table.index]
        margin = reach * table["rank_se"]
        axes.hlines(places, table["rank"] - margin, table["rank"] + margin, colours, lw=2)
        axes.scatter(table["rank"], places, c=colours, zorder=3)
        axes.set_yticks(places, short(table.index))
        axes.set(ylim=(len(table) - 0.5, -0.5), xlabel="Average rank (1 is best)")
        axes.grid(axis="y")
        return figure


def _ratios(ratios: pd.DataFrame) -> Figure:
    logs = np.log2(ratios.to_numpy(float))
    with styled(0.5 + slanted_height(ratios.columns) + 0.27 * len(ratios)) as figure:
        axes = figure.subplots()
        axes.pcolormesh(logs.clip(-1, 1), cmap="RdBu_r", norm=Normalize(-2, 2), edgecolors="white")
        for (row, column), ratio in np.ndenumerate(ratios.to_numpy(float)):
            axes.text(column + 0.5, row + 0.5, number(ratio, 1), ha="center", va="center", size=8)
        label_grid(axes, short(ratios.columns, 22), short(ratios.index))
        return figure
