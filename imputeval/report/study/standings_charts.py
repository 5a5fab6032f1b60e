"""The figures of a study of many tables."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize

from imputeval.report.render.chart import (
    MAX_IMPUTERS,
    Chart,
    heat_map_height,
    label_cells,
    label_rows,
    shown_of,
)
from imputeval.report.render.style import ACCENT, SECOND, short, styled
from imputeval.report.render.table import number
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.standings import reference_imputer, relative_losses, standings

_MAX_TABLES = 14


def standings_charts(summary: RunSummary) -> Iterator[Chart]:
    table, by_table = standings(summary), relative_losses(summary)
    yield _ranks(table, len(by_table), marked=summary.plan.labels("imputers")[0])
    yield _ratios(by_table[table.index[:MAX_IMPUTERS]], reference_imputer(summary))


def _ranks(table: pd.DataFrame, datasets: int, marked: str) -> Chart:
    from scipy.special import stdtrit

    shown = table.head(MAX_IMPUTERS)
    with styled(0.7 + 0.27 * len(shown)) as figure:
        axes, places = figure.subplots(), np.arange(len(shown))
        colours = [SECOND if name == marked else ACCENT for name in shown.index]
        margin = stdtrit(datasets - 1, 0.975) * shown["rank_se"]
        axes.hlines(places, shown["rank"] - margin, shown["rank"] + margin, colours, lw=2)
        axes.scatter(shown["rank"], places, c=colours, zorder=3)
        label_rows(axes, short(shown.index), margin=0.5)
        axes.set_xlabel("Average rank (1 is best)")
    caption = "Average ranks, with 95% intervals over the tables."
    caption += shown_of(MAX_IMPUTERS, len(table), "imputers")
    return Chart("standings", "Who comes nearest to the truth?", caption, figure)


def _ratios(by_table: pd.DataFrame, reference: str) -> Chart:
    shown = by_table.head(_MAX_TABLES).T
    ratios = shown.to_numpy(float)
    with styled(heat_map_height(shown.columns, len(shown))) as figure:
        axes, shades = figure.subplots(), np.log2(ratios).clip(-1, 1)
        axes.pcolormesh(shades, cmap="RdBu_r", norm=Normalize(-2, 2), edgecolors="white")
        for (row, column), ratio in np.ndenumerate(ratios):
            axes.text(column + 0.5, row + 0.5, number(ratio, 1), ha="center", va="center", size=8)
        label_cells(axes, short(shown.columns, 22), short(shown.index))
    caption = (
        f"The distance from the complete table, relative to {reference}'s. Blue is "
        "nearer, and red farther." + shown_of(_MAX_TABLES, len(by_table), "tables")
    )
    return Chart("tables", "On which tables?", caption, figure)
