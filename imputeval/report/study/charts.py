"""The figures of a study, after those of the paper. A setting is a dataset with a missingness."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from imputeval.experiment.config import COMPLETE
from imputeval.experiment.plan import OWN_GAPS
from imputeval.report.render.chart import (
    MAX_IMPUTERS,
    Chart,
    first_quantities,
    label_rows,
    panels,
    shown_of,
)
from imputeval.report.render.style import ACCENT, PALE, SECOND, short, styled
from imputeval.report.study.validity import validity_by_imputer
from imputeval.summaries.collect import SETTING, succeeded
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.validity import bias_se

_MAX_SCORES, _MAX_QUANTITIES, _MAX_SETTINGS = 24, 4, 12


def study_charts(summary: RunSummary) -> Iterator[Chart]:
    scores, tasks = succeeded(summary.collected.scores), succeeded(summary.collected.tasks)
    settings = pd.concat([scores[SETTING], tasks[SETTING]]).drop_duplicates().to_numpy()
    imputers = summary.plan.labels("imputers")
    left_out = shown_of(_MAX_SETTINGS, len(settings), "settings")
    left_out += shown_of(MAX_IMPUTERS, len(imputers), "imputers")
    shown = [*imputers[:MAX_IMPUTERS], *summary.plan.unimputed]
    scores, tasks = scores[scores["imputer"].isin(shown)], tasks[tasks["imputer"].isin(shown)]
    for number, (dataset, missingness) in enumerate(settings[:_MAX_SETTINGS], 1):
        where = dataset if missingness == OWN_GAPS else f"{dataset}, {missingness}"
        own_scores, own_tasks, own_validity = (
            table[(table["dataset"] == dataset) & (table["missingness"] == missingness)]
            for table in (scores, tasks, summary.validity)
        )
        if len(own_scores):
            caption, figure = _score_boxes(own_scores)
            yield Chart(f"scores-{number}", f"Scores: {where}", caption + left_out, figure)
        if len(own_validity):
            caption, figure = _validity(own_validity)
            title = f"Do the intervals hold? {where}"
            yield Chart(f"validity-{number}", title, caption + left_out, figure)
        if (own_tasks["imputer"] != COMPLETE).any():
            caption, figure = _task_boxes(own_tasks, own_scores)
            yield Chart(f"tasks-{number}", f"Task estimates: {where}", caption + left_out, figure)


def _score_boxes(scores: pd.DataFrame) -> tuple[str, Figure]:
    """A panel for each score."""
    labels = scores["score"].unique()
    shown = scores[scores["score"].isin(labels[:_MAX_SCORES])]
    groups = shown.groupby("score", sort=False)
    with styled(math.ceil(len(groups) / 2) * (0.7 + 0.22 * shown["imputer"].nunique())) as figure:
        for axes, (score, rows) in zip(panels(figure, len(groups), 2), groups, strict=True):
            values = rows["value"]
            rescaled = (values - values.max()) / ((values.max() - values.min()) or 1.0)
            order = rows.groupby("imputer")["value"].mean().sort_values(ascending=False).index
            _boxes(axes, {name: rescaled[rows["imputer"] == name] for name in order})
            axes.set(title=short([score])[0], xlim=(-1.04, 0.04), xticks=[-1, -0.5, 0])
    caption = (
        "Each score is rescaled to [−1, 0] over all repeats and imputers, with its best "
        "imputer on top." + shown_of(_MAX_SCORES, len(labels), "scores")
    )
    return caption, figure


def _task_boxes(tasks: pd.DataFrame, scores: pd.DataFrame) -> tuple[str, Figure]:
    """A row for each task and quantity: estimates on the left, standard errors on the right."""
    complete, imputed = tasks[tasks["imputer"] == COMPLETE], tasks[tasks["imputer"] != COMPLETE]
    order = list(imputed["imputer"].unique())
    caption = "Over repeats and imputations; the line is the complete table's mean."
    if len(scores):
        first_score = scores["score"].iloc[0]
        means = scores[scores["score"] == first_score].groupby("imputer")["value"].mean()
        order = list(means.reindex(order).sort_values(ascending=False).index)
        caption += f" Imputers are in order of {first_score}."
    shown, left_out = first_quantities(imputed, _MAX_QUANTITIES)
    groups = shown.groupby(["task", "quantity"], sort=False)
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
    return caption + left_out, figure


def _boxes(axes: Any, samples: Mapping[str, pd.Series]) -> None:
    axes.boxplot(
        [values.to_numpy() for values in samples.values()],
        positions=range(len(samples)),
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
    label_rows(axes, short(samples, 26))


def _validity(validity: pd.DataFrame) -> tuple[str, Figure]:
    shown, left_out = first_quantities(validity, _MAX_QUANTITIES)
    caption = (
        "Coverage of pooled 95% intervals and bias, with two Monte Carlo errors on each "
        "side. The best interval score comes first, after the complete sample." + left_out
    )
    order = list(validity_by_imputer(validity).index[:MAX_IMPUTERS])
    return caption, coverage_and_bias(shown, order)


def coverage_and_bias(validity: pd.DataFrame, order: Sequence[str]) -> Figure:
    """A row for each task and quantity: coverage on the left, bias on the right."""
    groups, places = validity.groupby(["task", "quantity"], sort=False), range(len(order))
    with styled(0.2 + len(groups) * (0.7 + 0.2 * len(order))) as figure:
        grid = figure.subplots(len(groups), 2, sharey=True, squeeze=False)
        for (left, right), ((task, quantity), rows) in zip(grid, groups, strict=True):
            own = rows.set_index("imputer").reindex(order)
            for axes, values, errors, ideal in (
                (left, own["coverage"], own["coverage_se"], 0.95),
                (right, own["bias"], bias_se(own), 0.0),
            ):
                axes.axvline(ideal, color=SECOND, lw=1.2)
                axes.hlines(places, values - 2 * errors, values + 2 * errors, ACCENT, lw=1.6)
                axes.plot(values, places, "o", color=ACCENT, ms=4)
                label_rows(axes, short(order, 26))
                axes.locator_params(axis="x", nbins=5)
            left.set_title(f"Coverage of {': '.join(short([task, quantity], 20))}")
            left.set_xlim(right=1.01)
            right.set_title("its bias")
    return figure
