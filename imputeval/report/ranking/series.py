"""The figure of a series, or of a few groups, with the leading imputers' fills."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.ticker import MaxNLocator

from imputeval.core.protocols import Array
from imputeval.report.render.chart import Chart
from imputeval.report.render.style import ACCENT, SECOND, short, styled

_OBSERVED = "#3d444d"
_MAX_LEVELS = 8
# With more rows than this, markers would hide the line.
_FEW_ROWS = 40
_DATE_UNITS = {
    "years": "Y",
    "months": "M",
    "days": "D",
    "hours": "h",
    "minutes": "m",
    "seconds": "s",
}
# Durations and times of day are counted from 1970 too. Those that end before this are no dates.
_FIRST_DATE = np.datetime64("1971")


def series_chart(excerpts: Sequence[Mapping[str, Any]], fills: Mapping[str, list[Array]]) -> Chart:
    """A row of panels for each column, and a panel for each group. `fills` has the best first."""
    columns = list(dict.fromkeys(excerpt["column"] for excerpt in excerpts))
    with styled(0.7 + 1.55 * len(columns)) as figure:
        across = max(Counter(excerpt["column"] for excerpt in excerpts).values())
        grid = figure.subplots(len(columns), across, sharey="row", squeeze=False)
        for panels, column in zip(grid, columns, strict=True):
            shown = [i for i, excerpt in enumerate(excerpts) if excerpt["column"] == column]
            for unused in panels[len(shown) :]:
                unused.remove()
            for axes, i in zip(panels, shown, strict=False):
                _draw(axes, excerpts[i], [own[i] for own in fills.values()])
            panels[0].set_ylabel(short([column], 20)[0])
        figure.supxlabel(short([excerpts[0]["time"]])[0], size="medium")
        figure.align_ylabels()
        labels = ["observed", *short(fills)]
        figure.legend(figure.axes[0].lines, labels, loc="outside upper right", ncols=3)
    caption = (
        "One imputation by each of the leading imputers, in parts of the columns with the most "
        "gaps. Good fills join the observed values, and vary about as much as those do."
    )
    return Chart("series", "Do the fills continue the series?", caption, figure)


def _draw(axes: Any, excerpt: Mapping[str, Any], fills: list[Array]) -> None:
    times, values = _times(excerpt), np.array(excerpt["values"], float)
    gaps, size = np.isnan(values), 4 if len(values) <= _FEW_ROWS else 1.5
    axes.plot(times, values, "o-", color=_OBSERVED, lw=1, ms=size, zorder=4)
    beside_gaps = np.convolve(gaps, [1, 1, 1])[1:-1] > 0
    for own, colour, layer in zip(fills, (ACCENT, SECOND), (3, 2), strict=False):
        filled = np.where(beside_gaps, values, np.nan)
        filled[gaps] = own
        axes.plot(times, filled, "o-", color=colour, lw=1, ms=size, markevery=gaps, zorder=layer)
    if times.dtype.kind == "M":
        most = 4 if excerpt["group"] else 9
        locator = AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
        formatter = ConciseDateFormatter(locator)  # type: ignore[no-untyped-call]
        axes.xaxis.set(major_locator=locator, major_formatter=formatter)
    else:
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if 0 < len(levels := excerpt["levels"]) <= _MAX_LEVELS:
        axes.set_yticks(range(len(levels)), short(levels, 12))
    if excerpt["group"]:
        axes.set_title(short([excerpt["group"]], 26)[0])


def _times(excerpt: Mapping[str, Any]) -> Array:
    times, unit = np.array(excerpt["times"]), excerpt["unit"]
    if unit == "quarters":
        times, unit = 3 * times, "months"
    if unit not in _DATE_UNITS:
        return times
    dates = times.astype(np.int64).astype(f"datetime64[{_DATE_UNITS[unit]}]")
    return np.array(excerpt["times"]) if times[0] >= 0 and dates[-1] < _FIRST_DATE else dates
