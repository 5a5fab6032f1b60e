"""The figures of an experiment, after those of the paper."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from imputeval.report.render.style import ACCENT, PALE, SECOND, short, styled


def score_boxes(scores: pd.DataFrame) -> Figure:
    """A panel for each score, rescaled to [−1, 0] over all repeats and imputers."""
    groups = scores.groupby("score", sort=False)
    across = min(len(groups), 2)
    down = math.ceil(len(groups) / across)
    with styled(down * (0.7 + 0.22 * scores["imputer"].nunique())) as figure:
        for place, (score, rows) in enumerate(groups, 1):
            values = rows["value"]
            rescaled = (values - values.max()) / ((values.max() - values.min()) or 1.0)
            order = rows.groupby("imputer")["value"].mean().sort_values(ascending=False).index
            axes = figure.add_subplot(down, across, place)
            _boxes(axes, {name: rescaled[rows["imputer"] == name] for name in order})
            axes.set(title=short([score])[0], xlim=(-1.04, 0.04), xticks=[-1, -0.5, 0])
        return figure


def task_estimates(imputed: pd.DataFrame, complete: pd.DataFrame, order: Sequence[str]) -> Figure:
    """A row for each task and quantity: estimates on the left, standard errors on the right."""
    groups = imputed.groupby(["task", "quantity"], sort=False)
    with styled(0.3 + len(groups) * (0.7 + 0.2 * len(order))) as figure:
        grid = figure.subplots(len(groups), 2, sharey=True, squeeze=False)
        for pair, ((task, quantity), rows) in zip(grid, groups, strict=True):
            truth = complete[(complete["task"] == task) & (complete["quantity"] == quantity)]
            for axes, column in zip(pair, ("estimate", "se"), strict=True):
                _boxes(axes, {name: rows.loc[rows["imputer"] == name, column] for name in order})
                axes.locator_params(axis="x", nbins=5)
                if len(truth):
                    axes.axvline(truth[column].mean(), color=SECOND, lw=1.4, label="complete table")
            pair[0].set_title(": ".join(short([task, quantity], 26)))
            pair[1].set_title("its standard error")
        if len(complete):
            figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right")
        return figure


def _boxes(axes: Any, samples: Mapping[str, pd.Series]) -> None:
    axes.boxplot(
        [values.to_numpy() for values in samples.values()],
        orientation="horizontal",
        widths=0.6,
        patch_artist=True,
        manage_ticks=False,
        boxprops={"facecolor": PALE, "edgecolor": ACCENT},
        medianprops={"color": ACCENT, "lw": 1.6},
        whiskerprops={"color": ACCENT},
        showcaps=False,
        flierprops={"markersize": 2.5, "markeredgecolor": ACCENT},
    )
    axes.set_yticks(range(1, len(samples) + 1), short(samples, 26))
    axes.set_ylim(len(samples) + 0.6, 0.4)
    axes.grid(axis="y")


def coverage_and_bias(validity: pd.DataFrame, order: Sequence[str]) -> Figure:
    """A row for each task and quantity: coverage on the left, bias on the right."""
    groups = validity.groupby(["task", "quantity"], sort=False)
    with styled(0.2 + len(groups) * (0.7 + 0.2 * len(order))) as figure:
        grid = figure.subplots(len(groups), 2, sharey=True, squeeze=False)
        for (left, right), ((task, quantity), rows) in zip(grid, groups, strict=True):
            own = rows.set_index("imputer").reindex(order)
            bias_se = ((own["rmse"] ** 2 - own["bias"] ** 2).abs() / own["repeats"]) ** 0.5
            for axes, values, errors, aim in (
                (left, own["coverage"], own["coverage_se"], 0.95),
                (right, own["bias"], bias_se, 0.0),
            ):
                places = range(len(order))
                axes.axvline(aim, color=SECOND, lw=1.2)
                axes.hlines(places, values - 2 * errors, values + 2 * errors, ACCENT, lw=1.6)
                axes.plot(values, places, "o", color=ACCENT, ms=4)
                axes.set_yticks(places, short(order, 26))
                axes.set_ylim(len(order) - 0.4, -0.6)
                axes.locator_params(axis="x", nbins=5)
                axes.grid(axis="y")
            left.set_title(f"Coverage of {': '.join(short([task, quantity], 20))}")
            left.set_xlim(right=1.01)
            right.set_title("its bias")
        return figure
