"""Which figures an experiment gets."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from imputeval.experiment.config import COMPLETE
from imputeval.experiment.plan import OWN_GAPS
from imputeval.report.render.chart import MAX_IMPUTERS, Chart, shown_of
from imputeval.report.study import figures as experiment_figures
from imputeval.report.study.validity import validity_by_imputer
from imputeval.summaries.run_summary import RunSummary

_PANELS, _TASK_ROWS, _SETTINGS = 24, 4, 12


def experiment_charts(analysis: RunSummary) -> Iterator[Chart]:
    scores, tasks = (
        t[t["status"] == "ok"] for t in (analysis.collected.scores, analysis.collected.tasks)
    )
    keys = ["dataset", "missingness"]
    settings = pd.concat([scores[keys], tasks[keys]]).drop_duplicates()
    imputers = analysis.plan.labels("imputers")
    left_out = shown_of(_SETTINGS, len(settings), "settings") + shown_of(
        MAX_IMPUTERS, len(imputers), "imputers"
    )
    for number, (dataset, missingness) in enumerate(
        settings.head(_SETTINGS).itertuples(index=False), 1
    ):
        where = dataset if missingness == OWN_GAPS else f"{dataset}, {missingness}"
        own_scores, own_tasks = (
            t[
                (t["dataset"] == dataset)
                & (t["missingness"] == missingness)
                & t["imputer"].isin([*imputers[:MAX_IMPUTERS], *analysis.plan.unimputed])
            ]
            for t in (scores, tasks)
        )
        labels = own_scores["score"].unique()
        if len(labels):
            yield Chart(
                f"scores-{number}",
                f"Scores: {where}",
                "Each score is rescaled to [−1, 0] over all repeats and imputers, with its best "
                "imputer on top." + shown_of(_PANELS, len(labels), "scores") + left_out,
                partial(
                    experiment_figures.score_boxes,
                    own_scores[own_scores["score"].isin(labels[:_PANELS])],
                ),
            )
        figures = analysis.validity
        figures = figures[(figures["dataset"] == dataset) & (figures["missingness"] == missingness)]
        if len(figures):
            row = figures.groupby(["task", "quantity"], sort=False).ngroup()
            yield Chart(
                f"validity-{number}",
                f"Do the intervals hold? {where}",
                "Coverage of pooled 95% intervals and bias, with two Monte Carlo errors on each "
                "side. The best interval score comes first, after the complete sample."
                + shown_of(_TASK_ROWS, row.max() + 1, "quantities")
                + left_out,
                partial(
                    experiment_figures.coverage_and_bias,
                    figures[row < _TASK_ROWS],
                    list(validity_by_imputer(figures).index[:MAX_IMPUTERS]),
                ),
            )
        is_complete = own_tasks["imputer"] == COMPLETE
        if len(imputed := own_tasks[~is_complete]):
            first = (
                own_scores[own_scores["score"].isin(labels[:1])].groupby("imputer")["value"].mean()
            )
            order = first.reindex(imputed["imputer"].unique()).sort_values(ascending=False).index
            row = imputed.groupby(["task", "quantity"], sort=False).ngroup()
            yield Chart(
                f"tasks-{number}",
                f"Task estimates: {where}",
                "Over repeats and imputations; the line is the complete table's mean."
                + (f" Imputers are in order of {labels[0]}." if len(labels) else "")
                + shown_of(_TASK_ROWS, row.max() + 1, "quantities")
                + left_out,
                partial(
                    experiment_figures.task_estimates,
                    imputed[row < _TASK_ROWS],
                    own_tasks[is_complete],
                    list(order),
                ),
            )
