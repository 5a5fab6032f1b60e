"""The figures of a ranking."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, Normalize

from imputeval.core.errors import plural
from imputeval.core.protocols import Array
from imputeval.report.ranking.series import series_chart
from imputeval.report.render.chart import (
    MAX_IMPUTERS,
    Chart,
    heat_map_height,
    label_cells,
    label_rows,
    panels,
    shown_of,
)
from imputeval.report.render.style import ACCENT, MUTED, PALE, SECOND, short, styled
from imputeval.report.render.table import number
from imputeval.summaries.collect import succeeded
from imputeval.summaries.ranking import differences
from imputeval.summaries.run_summary import RunSummary

_MAX_COLUMNS, _MAX_PATTERN_COLUMNS, _MAX_LEADERS = 12, 30, 8


def ranking_charts(summary: RunSummary) -> Iterator[Chart]:
    ranked, columns = succeeded(summary.ranking), summary.incomplete_columns
    if len(ranked):
        yield _intervals(summary, ranked)
        if filled := [name for name in ranked["imputer"] if name in summary.series_fills]:
            fills = {name: summary.series_fills[name] for name in filled[:2]}
            yield series_chart(summary.plan.datasets[0]["series"], fills)
        scores = summary.collected.columns.groupby(["imputer", "column"])["value"].mean().unstack()
        if names := [column["name"] for column in columns if column["name"] in scores]:
            yield _scores_by_column(scores.reindex(ranked["imputer"][:MAX_IMPUTERS])[names])
    yield _patterns(summary)
    histograms, finished = summary.histograms, summary.plan.finished
    if leaders := [n for n in ranked["imputer"][:2] if n in histograms and n not in finished]:
        yield distributions(columns, {name: histograms[name] for name in leaders})
    for place, name in enumerate([n for n in finished if n in histograms][:_MAX_LEADERS], 1):
        chart = distributions(columns, {name: histograms[name]})
        yield replace(chart, name=f"finished-{place}", title=f"What was filled in {name}?")


def _intervals(summary: RunSummary, ranked: pd.DataFrame) -> Chart:
    """The leaders' paired differences from the best, above every imputer's own score."""
    score, shown = summary.plan.entries("scores")[0], ranked.head(MAX_IMPUTERS)
    leaders = _leaders(summary)
    heights = [0.75 + 0.25 * len(table) for table in (leaders, shown) if len(table)]
    with styled(0.3 + sum(heights)) as figure:
        axes = figure.subplots(len(heights), height_ratios=heights, squeeze=False)
        top, bottom = axes[0, 0], axes[-1, 0]
        _dots(bottom, shown)
        if score["baseline"] is not None:
            bottom.axvline(score["baseline"], color=SECOND, ls="--", lw=1, label="random draws")
        bottom.set_xlabel(f"{short([score['label']], 60)[0]} (higher is better)")
        figure.legend(*bottom.get_legend_handles_labels(), loc="outside upper right", ncols=3)
        if len(leaders):
            _dots(top, leaders)
            top.axvline(0, color=ACCENT, lw=0.8)
            top.set_xlabel(f"Paired difference from {short(leaders['imputer'])[0]}")
            top.set_title("The leaders", loc="left")
            bottom.set_title("All imputers", loc="left")
    caption = (
        "A score's line is a 95% interval. All imputers meet the same test, so a difference is "
        "surer than either score. A difference whose line reaches zero may be chance."
    )
    caption += shown_of(MAX_IMPUTERS, len(ranked), "imputers")
    return Chart("ranking", "How sure is the order?", caption, figure)


def _leaders(summary: RunSummary) -> pd.DataFrame:
    """The first few rows of the ranking, with their differences from the best as values.

    An imputer far behind the second and third is left out, as it would stretch the axis.
    """
    paired = differences(summary.plan, summary.collected).head(_MAX_LEADERS)
    limit = 3 * (paired["behind"] + paired["margin"].fillna(0)).iloc[1:3].max()
    behind, margin = paired.loc[paired["behind"] <= limit, ["behind", "margin"]].to_numpy().T
    leaders = summary.ranking.head(len(behind))
    return leaders.assign(value=-behind, lower=-behind - margin, upper=-behind + margin)


def _dots(axes: Any, rows: pd.DataFrame) -> None:
    places = np.arange(len(rows))
    for tied, colour, label in ((True, ACCENT, "best, or tied with it"), (False, MUTED, "worse")):
        if (chosen := (rows["tied_with_best"] == tied).to_numpy()).any():
            axes.hlines(places[chosen], rows["lower"][chosen], rows["upper"][chosen], colour, lw=2)
            axes.plot(rows["value"][chosen], places[chosen], "o", color=colour, label=label)
    label_rows(axes, short(rows["imputer"]), margin=0.5)


def _scores_by_column(scores: pd.DataFrame) -> Chart:
    """`scores` is imputers × columns."""
    shown = scores.iloc[:, :_MAX_COLUMNS]
    values, shades = shown.to_numpy(), shown.rank(pct=True).to_numpy()
    sizes = np.nanmax(np.abs(values), axis=0)
    if np.nanmax(sizes) > 0.05:  # two decimals are then enough for every column
        sizes = np.maximum(sizes, 1.0)
    with styled(heat_map_height(shown.columns, len(shown))) as figure:
        axes = figure.subplots()
        axes.pcolormesh(shades, cmap="Blues", norm=Normalize(-0.1, 1.25), edgecolors="white", lw=1)
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if shades[row, column] > 0.7 else "black"
            text = number(value, sizes[column])
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7, color=colour)
        label_cells(axes, short(shown.columns, 22), short(shown.index))
    caption = (
        "Each imputer's score on each column, those with the most gaps first. Darker is "
        "better within a column." + shown_of(_MAX_COLUMNS, scores.shape[1], "columns")
    )
    return Chart("columns", "Which columns decide it?", caption, figure)


def _patterns(summary: RunSummary) -> Chart:
    dataset, incomplete = summary.plan.datasets[0], summary.incomplete_columns
    profile, shown = dataset["profile"], incomplete[:_MAX_PATTERN_COLUMNS]
    patterns, positions = profile["patterns"], [profile["columns"].index(c) for c in shown]
    missing = [[position in pattern["missing"] for position in positions] for pattern in patterns]
    names = [f"{short([c['name']], 22)[0]} ({c['gaps'] / dataset['rows']:.1%})" for c in shown]
    with styled(heat_map_height(names, len(patterns), row_height=0.24)) as figure:
        axes, colours = figure.subplots(), ListedColormap([PALE, SECOND])
        axes.pcolormesh(missing, cmap=colours, vmin=0, vmax=1, edgecolors="white", lw=1)
        label_cells(axes, names, [plural(pattern["rows"], "row") for pattern in patterns])
    caption = (
        "Each row is a pattern, and orange is missing. Complete columns are left out."
        + shown_of(len(patterns), profile["pattern_count"], "patterns")
        + shown_of(len(shown), len(incomplete), "columns")
    )
    return Chart("gaps", "Where are the gaps?", caption, figure)


def distributions(
    columns: Sequence[Mapping[str, Any]],
    histograms: Mapping[str, Mapping[str, Array]],
    max_columns: int = _MAX_COLUMNS,
) -> Chart:
    """Observed values against those of the first two imputers, a panel for each column."""
    shown = columns[:max_columns]
    with styled(0.5 + 1.7 * math.ceil(len(shown) / 3)) as figure:
        for axes, column in zip(panels(figure, len(shown), across=3), shown, strict=True):
            observed = np.divide(column["observed"], sum(column["observed"]))
            edges = column.get("edges", np.arange(len(observed) + 1) - 0.5)
            axes.stairs(observed, edges, fill=True, color=PALE)
            for counts, colour in zip(histograms.values(), (ACCENT, SECOND), strict=False):
                shares = counts[column["name"]] / max(counts[column["name"]].sum(), 1)
                axes.stairs(shares, edges, color=colour, lw=1.4)
            if levels := column.get("levels"):
                slant = {"rotation": 40, "ha": "right"} if len("".join(levels)) > 20 else {}
                axes.set_xticks(range(len(observed)), short(levels, 12), size=7, **slant)
            else:
                axes.locator_params(axis="x", nbins=4)
            axes.set(title=short([column["name"]], 26)[0], yticks=[])
            axes.spines["left"].set_visible(False)
        labels = ["observed", *short(histograms)[:2]]
        figure.legend(figure.axes[0].patches, labels, loc="outside upper right", ncols=3)
    caption = (
        "Observed values beside imputed ones. They may rightly differ when rows with gaps "
        "differ from the rest. The outer bars hold all values beyond them."
        + shown_of(len(shown), len(columns), "columns")
        + shown_of(2, len(histograms), "imputers")
    )
    return Chart("distributions", "What do the imputed values look like?", caption, figure)
