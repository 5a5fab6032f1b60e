"""Which figures `analyse` gets."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from imputeval.report.analyse import figures as analyse_figures
from imputeval.report.ranking import figures as ranking_figures
from imputeval.report.render.chart import Chart, shown_of
from imputeval.report.study import figures as experiment_figures
from imputeval.summaries.estimates import unshifted
from imputeval.summaries.run_summary import RunSummary

_QUANTITIES, _REHEARSED, _COLUMNS, _TRACED_IMPUTERS = 24, 8, 9, 3


def analyse_charts(analysis: RunSummary) -> Iterator[Chart]:
    record = analysis.plan.analysis
    shown, left_out = _first(analysis.estimates, _QUANTITIES)
    if len(shown):
        yield Chart(
            "estimates",
            "What does imputing change?",
            "Estimates with 95% intervals, each quantity on its own scale." + left_out,
            partial(analyse_figures.forest, unshifted(shown)),
        )
    if record.shifted and len(shifted := shown.dropna(subset="shift")):
        yield Chart(
            "shifts",
            "What if the gaps are not at random?",
            "Estimates with 95% intervals. A conclusion turns where a band meets 0." + left_out,
            partial(analyse_figures.shifts, shifted, record.shifted),
        )
    if analysis.rehearsal is not None and len(analysis.rehearsal.validity):
        shown, left_out = _first(analysis.rehearsal.validity, _REHEARSED)
        yield Chart(
            "rehearsal",
            "Do the intervals hold where the truth is known?",
            "The rehearsal, with two Monte Carlo errors on each side." + left_out,
            partial(experiment_figures.coverage_and_bias, shown, list(shown["imputer"].unique())),
        )
    yield from _imputation_charts(analysis)


def _imputation_charts(analysis: RunSummary) -> Iterator[Chart]:
    """The model's own variables come first, and then those with the most gaps."""
    modelled = analysis.plan.analysis.gaps
    columns = sorted(
        (column for column in analysis.profile["columns"] if column["gaps"]),
        key=lambda column: (column["name"] not in modelled, -column["gaps"]),
    )
    left_out = shown_of(_COLUMNS, len(columns), "columns")
    if columns and analysis.imputed:
        yield Chart(
            "distributions",
            "What do the imputed values look like?",
            "Observed values beside imputed ones. They may rightly differ when rows with gaps "
            "differ from the rest. The outer bars hold all values beyond them."
            + left_out
            + shown_of(2, len(analysis.imputed), "imputers"),
            partial(ranking_figures.distributions, columns[:_COLUMNS], analysis.imputed),
        )
    traced = list(analysis.collected.traces.items())
    for number, (imputer, chains) in enumerate(traced[:_TRACED_IMPUTERS], 1):
        if names := [column["name"] for column in columns if column["name"] in chains]:
            yield Chart(
                f"traces-{number}",
                f"Have the chains of {imputer} settled?",
                "The mean imputed value, or level code, after each sweep; a line an imputation. "
                "Lines should cross and show no common trend. A column that needs no chain has "
                "one sweep." + shown_of(_COLUMNS, len(names), "columns"),
                partial(analyse_figures.traces, {name: chains[name] for name in names[:_COLUMNS]}),
            )


def _first(table: pd.DataFrame, count: int) -> tuple[pd.DataFrame, str]:
    quantities = table["quantity"].unique()
    shown = table[table["quantity"].isin(quantities[:count])]
    return shown, shown_of(count, len(quantities), "quantities")
