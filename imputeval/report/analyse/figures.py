"""The figures of `analyse`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from imputeval.experiment.config import UNIMPUTED
from imputeval.report.render.style import ACCENT, MUTED, SECOND, short, styled

_COLOURS = (ACCENT, SECOND, "#2e8b57", "#8250df", "#bf3989")


def forest(estimates: pd.DataFrame) -> Figure:
    """A panel for each quantity, as their units differ, and in it a line for each imputer."""
    groups, names = estimates.groupby("quantity", sort=False), list(estimates["imputer"].unique())
    colours = [MUTED if n in UNIMPUTED else c for n, c in zip(names, cycle(_COLOURS), strict=False)]
    across, down = _grid(len(groups), 2)
    with styled(0.1 + down * (0.62 + 0.22 * len(names))) as figure:
        for place, (axes, (quantity, rows)) in enumerate(
            zip(_panels(figure, len(groups), across), groups, strict=True)
        ):
            own, places = rows.set_index("imputer").reindex(names), np.arange(len(names))
            axes.hlines(places, own["lower"], own["upper"], colours, lw=2)
            axes.scatter(own["estimate"], places, 24, colours, zorder=3)
            _mark_zero(axes.axvline, *axes.get_xlim())
            axes.set_yticks(places, [""] * len(names) if place % across else short(names, 22))
            axes.set(title=short([quantity])[0], ylim=(len(names) - 0.4, -0.6))
            axes.grid(axis="y")
        return figure


def shifts(estimates: pd.DataFrame, column: str) -> Figure:
    """Each quantity's estimate and interval against the shift."""
    groups, names = estimates.groupby("quantity", sort=False), list(estimates["imputer"].unique())
    across, down = _grid(len(groups), 2)
    with styled(0.6 + 1.7 * down) as figure:
        for axes, (quantity, rows) in zip(
            _panels(figure, len(groups), across), groups, strict=True
        ):
            for name, colour in zip(names, cycle(_COLOURS), strict=False):
                own = rows[rows["imputer"] == name]
                band = own["shift"], own["lower"], own["upper"]
                axes.fill_between(*band, color=colour, alpha=0.15, lw=0)
                axes.plot(own["shift"], own["estimate"], "o-", color=colour, ms=3)
            _mark_zero(axes.axhline, *axes.get_ylim())
            axes.set_title(short([quantity])[0])
        figure.supxlabel(f"added to the imputed values of {short([column])[0]}", size=9)
        figure.legend(
            figure.axes[0].lines[: len(names)], short(names), loc="outside upper right", ncols=3
        )
        return figure


def traces(chains: Mapping[str, Sequence[Sequence[float]]]) -> Figure:
    """A panel for each column, and in it a line for each imputation's chain."""
    across, down = _grid(len(chains), 3)
    with styled(0.4 + 1.6 * down) as figure:
        panels = _panels(figure, len(chains), across)
        for axes, (column, lines) in zip(panels, chains.items(), strict=True):
            for line in lines:
                axes.plot(range(1, len(line) + 1), line, ".-", color=ACCENT, alpha=0.4, lw=1, ms=3)
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
            axes.set_title(short([column], 26)[0])
        figure.supxlabel("sweep", size=9)
        return figure


def _grid(count: int, widest: int) -> tuple[int, int]:
    return min(count, widest), math.ceil(count / widest)


def _panels(figure: Figure, count: int, across: int) -> Iterator[Any]:
    for place in range(1, count + 1):
        axes = figure.add_subplot(math.ceil(count / across), across, place)
        axes.locator_params(nbins=5)
        yield axes


def _mark_zero(draw_line: Any, low: float, high: float) -> None:
    """Only where it is near: a far zero would squeeze the intervals into a corner."""
    if low - (high - low) / 2 < 0 < high + (high - low) / 2:
        draw_line(0, color="black", lw=0.8, ls="--")
