"""The figures of a ranking."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure

from imputeval.core.errors import plural
from imputeval.core.protocols import Array
from imputeval.report.render.style import ACCENT, MUTED, PALE, SECOND, short, styled
from imputeval.report.render.table import number


def intervals(
    ranked: pd.DataFrame, leaders: pd.DataFrame, score: str, baseline: float | None
) -> Figure:
    """The leaders' paired distances from the best, above every imputer's own score."""
    heights = [0.75 + 0.25 * len(table) for table in (leaders, ranked) if len(table)]
    with styled(0.3 + sum(heights)) as figure:
        *top, whole = figure.subplots(len(heights), height_ratios=heights, squeeze=False)[:, 0]
        _dots(whole, ranked)
        if baseline is not None:
            whole.axvline(baseline, color=SECOND, ls="--", lw=1, label="random draws")
        whole.set_xlabel(f"{short([score], 60)[0]} (higher is better)")
        figure.legend(*whole.get_legend_handles_labels(), loc="outside upper right", ncols=3)
        for axes in top:
            _dots(axes, leaders)
            axes.axvline(0, color=ACCENT, lw=0.8)
            axes.set_xlabel(f"Paired difference from {short(leaders['imputer'])[0]}")
            axes.set_title("The leaders", loc="left")
            whole.set_title("All imputers", loc="left")
        return figure


def _dots(axes: Any, rows: pd.DataFrame) -> None:
    places = np.arange(len(rows))
    for tied, colour, label in ((True, ACCENT, "best, or tied with it"), (False, MUTED, "worse")):
        if (chosen := (rows["tied_with_best"] == tied).to_numpy()).any():
            axes.hlines(places[chosen], rows["lower"][chosen], rows["upper"][chosen], colour, lw=2)
            axes.plot(rows["value"][chosen], places[chosen], "o", color=colour, label=label)
    axes.set_yticks(places, short(rows["imputer"]))
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.grid(axis="y")


def heat_map(by_column: pd.DataFrame) -> Figure:
    """`by_column` is imputers × columns. Each column is shaded by its own order."""
    values, shades = by_column.to_numpy(), by_column.rank(pct=True).to_numpy()
    least_size = 1.0 if np.nanmax(np.abs(values)) > 0.05 else 0.0  # skills get two decimals
    sizes = np.maximum(np.nanmax(np.abs(values), axis=0), least_size)
    with styled(0.5 + slanted_height(by_column.columns) + 0.27 * len(values)) as figure:
        axes = figure.subplots()
        axes.pcolormesh(shades, cmap="Blues", norm=Normalize(-0.1, 1.25), edgecolors="white", lw=1)
        for (row, column), value in np.ndenumerate(values):
            colour = "white" if shades[row, column] > 0.7 else "black"
            text = number(value, sizes[column])
            axes.text(column + 0.5, row + 0.5, text, ha="center", va="center", size=7, color=colour)
        label_grid(axes, short(by_column.columns, 22), short(by_column.index))
        return figure


def gap_patterns(profile: Mapping[str, Any], shown: Sequence[int], rows: int) -> Figure:
    patterns, columns = profile["patterns"], [profile["columns"][position] for position in shown]
    missing = [[position in pattern["missing"] for position in shown] for pattern in patterns]
    names = [
        f"{name} ({c['gaps'] / rows:.1%})"
        for name, c in zip(short((c["name"] for c in columns), 22), columns, strict=True)
    ]
    with styled(0.5 + slanted_height(names) + 0.24 * len(patterns)) as figure:
        axes = figure.subplots()
        axes.pcolormesh(
            missing, cmap=ListedColormap([PALE, SECOND]), vmin=0, vmax=1, edgecolors="white", lw=1
        )
        label_grid(axes, names, [plural(pattern["rows"], "row") for pattern in patterns])
        return figure


def distributions(
    columns: Sequence[Mapping[str, Any]], imputed: Mapping[str, Mapping[str, Array]]
) -> Figure:
    """Observed values against those of the imputers given, a panel for each column."""
    across = min(len(columns), 3)
    down = math.ceil(len(columns) / across)
    with styled(0.5 + 1.7 * down) as figure:
        for place, column in enumerate(columns, 1):
            axes = figure.add_subplot(down, across, place)
            observed = np.divide(column["observed"], sum(column["observed"]))
            edges = column.get("edges", np.arange(len(observed) + 1) - 0.5)
            axes.stairs(observed, edges, fill=True, color=PALE, label="observed")
            for (name, counts), colour in zip(imputed.items(), (ACCENT, SECOND), strict=False):
                shares = counts[column["name"]] / max(counts[column["name"]].sum(), 1)
                axes.stairs(shares, edges, color=colour, lw=1.4, label=short([name])[0])
            if "levels" in column:
                slant: dict[str, Any] = (
                    {"rotation": 40, "ha": "right"} if len("".join(column["levels"])) > 20 else {}
                )
                axes.set_xticks(range(len(observed)), short(column["levels"], 12), size=7, **slant)
            else:
                axes.locator_params(axis="x", nbins=4)
            axes.set(title=short([column["name"]], 26)[0], yticks=[])
            axes.spines["left"].set_visible(False)
        handles = figure.axes[0].patches
        figure.legend(
            handles, [str(h.get_label()) for h in handles], loc="outside upper right", ncols=3
        )
        return figure


def slanted_height(labels: Sequence[str]) -> float:
    return 0.055 * min(max(map(len, labels)), 28)


def label_grid(axes: Any, across: Sequence[str], down: Sequence[str]) -> None:
    axes.set_xticks(
        np.arange(len(across)) + 0.5, across, rotation=40, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(np.arange(len(down)) + 0.5, down)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
