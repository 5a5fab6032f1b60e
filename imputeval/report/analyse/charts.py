"""The figures of `analyse`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker

from imputeval.core.protocols import LOG_RATIOS
from imputeval.experiment.config import UNIMPUTED
from imputeval.report.ranking.charts import distributions
from imputeval.report.render.chart import Chart, first_quantities, label_rows, panels, shown_of
from imputeval.report.render.style import ACCENT, MUTED, SECOND, short, styled
from imputeval.report.study.charts import coverage_and_bias
from imputeval.summaries.estimates import ratio_rows, unshifted
from imputeval.summaries.pooling import RATIOS
from imputeval.summaries.run_summary import RunSummary

_MAX_QUANTITIES, _MAX_REHEARSED_QUANTITIES, _MAX_COLUMNS, _MAX_TRACED_IMPUTERS = 24, 8, 9, 3
_LARGEST_RATIO = 1000  # an interval that separation makes endless would hide the others
_COLOURS = (ACCENT, SECOND, "#2e8b57", "#8250df", "#bf3989")


def analyse_charts(summary: RunSummary) -> Iterator[Chart]:
    record = summary.plan.analysis
    for kind in LOG_RATIOS:
        if len(ratios := ratio_rows(summary.estimates, kind)):
            yield _ratio_plot(*first_quantities(ratios, _MAX_QUANTITIES), kind.removeprefix("log "))
            break
    shown, left_out = first_quantities(summary.estimates, _MAX_QUANTITIES)
    if len(shown):
        yield _forest_plot(unshifted(shown), left_out)
    if record.shifted and len(shifted := shown.dropna(subset="shift")):
        yield _shifts(shifted, record.shifted, left_out)
    if summary.rehearsal is not None and len(summary.rehearsal.validity):
        shown, left_out = first_quantities(summary.rehearsal.validity, _MAX_REHEARSED_QUANTITIES)
        yield Chart(
            "rehearsal",
            "Do the intervals hold where the truth is known?",
            "The rehearsal, with two Monte Carlo errors on each side." + left_out,
            coverage_and_bias(shown, list(shown["imputer"].unique())),
        )
    # The model's own variables come first.
    columns = sorted(summary.incomplete_columns, key=lambda c: c["name"] not in record.gaps)
    if columns and summary.histograms:
        yield distributions(columns, summary.histograms, _MAX_COLUMNS)
    traced = list(summary.collected.traces.items())[:_MAX_TRACED_IMPUTERS]
    for number, (imputer, chains) in enumerate(traced, 1):
        if in_order := {c["name"]: chains[c["name"]] for c in columns if c["name"] in chains}:
            yield _traces(number, imputer, in_order)


def _colours(imputers: Sequence[str]) -> list[str]:
    pairs = zip(imputers, cycle(_COLOURS), strict=False)
    return [MUTED if name in UNIMPUTED else colour for name, colour in pairs]


def _ratio_plot(ratios: pd.DataFrame, left_out: str, name: str) -> Chart:
    """A forest plot: a row for each quantity, on one logarithmic axis."""
    quantities, imputers = list(ratios["quantity"].unique()), list(ratios["imputer"].unique())
    limits = ratios[RATIOS].clip(1 / _LARGEST_RATIO, _LARGEST_RATIO)
    low, high = min(limits.min(axis=None), 1), max(limits.max(axis=None), 1)
    step = 0.6 / len(imputers)
    with styled(1.0 + len(quantities) * (0.14 + 0.13 * len(imputers))) as figure:
        axes = figure.add_subplot(xscale="log")
        for place, (imputer, colour) in enumerate(zip(imputers, _colours(imputers), strict=True)):
            rows = ratios["imputer"] == imputer
            shift = (place - (len(imputers) - 1) / 2) * step
            heights, own = ratios["quantity"][rows].map(quantities.index) + shift, limits[rows]
            axes.hlines(heights, own["ratio_lower"], own["ratio_upper"], colour, lw=1.6)
            axes.scatter(own["ratio"], heights, 20, colour, marker="s", zorder=3)
        axes.axvline(1, color="black", lw=0.8, ls="--")
        if high / low < 4:
            axes.xaxis.set_major_locator(ticker.MaxNLocator(6))
        else:
            multiples = (1, 2, 5) if high / low < 1000 else (1,)
            axes.xaxis.set_major_locator(ticker.LogLocator(subs=multiples))
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_locator(ticker.NullLocator())
        label_rows(axes, short(quantities))
        axes.set_xlabel(name)
        figure.legend(axes.collections[1::2], short(imputers), loc="outside upper right", ncols=3)
    caption = f"{name.capitalize()}s with 95% intervals, on a logarithmic axis."
    if not limits.equals(ratios[RATIOS]):
        caption += f" It ends at {1 / _LARGEST_RATIO:g} and {_LARGEST_RATIO:g}."
    return Chart("ratios", "How large are the effects?", caption + left_out, figure)


def _forest_plot(estimates: pd.DataFrame, left_out: str) -> Chart:
    """A panel for each quantity, as their units differ, and in it a line for each imputer."""
    groups, names = estimates.groupby("quantity", sort=False), list(estimates["imputer"].unique())
    colours = _colours(names)
    with styled(0.1 + math.ceil(len(groups) / 2) * (0.62 + 0.22 * len(names))) as figure:
        for axes, (quantity, rows) in zip(panels(figure, len(groups), 2), groups, strict=True):
            own, places = rows.set_index("imputer").reindex(names), np.arange(len(names))
            axes.locator_params(nbins=5)
            axes.hlines(places, own["lower"], own["upper"], colours, lw=2)
            axes.scatter(own["estimate"], places, 24, colours, zorder=3)
            _mark_zero(axes.axvline, *axes.get_xlim())
            label_rows(axes, short(names, 22))
            axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())
            axes.set_title(short([quantity])[0])
    caption = "Estimates with 95% intervals, each quantity on its own scale." + left_out
    return Chart("estimates", "What does imputing change?", caption, figure)


def _shifts(estimates: pd.DataFrame, column: str, left_out: str) -> Chart:
    """Each quantity's estimate and interval against the shift."""
    groups, names = estimates.groupby("quantity", sort=False), list(estimates["imputer"].unique())
    with styled(0.6 + 1.7 * math.ceil(len(groups) / 2)) as figure:
        for axes, (quantity, rows) in zip(panels(figure, len(groups), 2), groups, strict=True):
            axes.locator_params(nbins=5)
            for name, colour in zip(names, cycle(_COLOURS), strict=False):
                own = rows[rows["imputer"] == name]
                band = own["shift"], own["lower"], own["upper"]
                axes.fill_between(*band, color=colour, alpha=0.15, lw=0)
                axes.plot(own["shift"], own["estimate"], "o-", color=colour, ms=3)
            _mark_zero(axes.axhline, *axes.get_ylim())
            axes.set_title(short([quantity])[0])
        figure.supxlabel(f"added to the imputed values of {short([column])[0]}", size=9)
        lines = figure.axes[0].lines[: len(names)]
        figure.legend(lines, short(names), loc="outside upper right", ncols=3)
    caption = "Estimates with 95% intervals. A tipping point is where a band meets 0." + left_out
    return Chart("shifts", "What if the gaps are not at random?", caption, figure)


def _traces(number: int, imputer: str, chains: Mapping[str, Sequence[Sequence[float]]]) -> Chart:
    """A panel for each column, and in it a line for each imputation's chain."""
    shown = list(chains)[:_MAX_COLUMNS]
    with styled(0.4 + 1.6 * math.ceil(len(shown) / 3)) as figure:
        for axes, column in zip(panels(figure, len(shown), 3), shown, strict=True):
            for line in chains[column]:
                axes.plot(range(1, len(line) + 1), line, ".-", color=ACCENT, alpha=0.4, lw=1, ms=3)
            axes.locator_params(nbins=5)
            axes.locator_params(axis="x", integer=True, min_n_ticks=1)
            axes.set_title(short([column], 26)[0])
        figure.supxlabel("sweep", size=9)
    caption = (
        "The mean imputed value, or level code, after each sweep, with a line for each imputation. "
        "Lines should cross and show no common trend. A column that needs no chain has "
        "one sweep." + shown_of(len(shown), len(chains), "columns")
    )
    return Chart(f"traces-{number}", f"Have the chains of {imputer} converged?", caption, figure)


def _mark_zero(draw_line: Any, low: float, high: float) -> None:
    """Only if zero is near the axis's range: stretching it further would hide the intervals."""
    if low - (high - low) / 2 < 0 < high + (high - low) / 2:
        draw_line(0, color="black", lw=0.8, ls="--")
