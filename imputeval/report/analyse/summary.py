"""The tables and the verdict of `analyse`."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from imputeval.core.errors import plural, quoted
from imputeval.core.notes import DEPENDENT_ROWS, of_kind
from imputeval.core.protocols import LOG_RATIOS
from imputeval.experiment.config import COMPLETE_CASES
from imputeval.report.render.table import Table, in_words, number
from imputeval.summaries.estimates import is_intercept, ratio_rows, tipping_points, unshifted
from imputeval.summaries.run_summary import RunSummary
from imputeval.summaries.validity import bias_se

_NOTABLE_BIAS = 0.4  # in standard errors; with this bias, a 95% interval covers 93%


def analyse_tables(summary: RunSummary) -> list[Table]:
    tables = [_estimate_table(summary)]
    for kind in LOG_RATIOS:
        if len(rows := ratio_rows(summary.estimates, kind)):
            tables.append(_ratio_table(rows, kind.removeprefix("log ")))
    if len(summary.tests):
        tables.append(_test_table(summary.tests))
    if "shift" in summary.estimates:
        tables.append(_shift_table(summary))
    if summary.rehearsal is not None:
        tables.append(_rehearsal_table(summary, summary.rehearsal))
    return tables


def _by_quantity(table: pd.DataFrame) -> list[tuple[str, Any, float]]:
    """Each row, with its quantity's name if it is the first of it, and a size for `number`."""
    lines = []
    for quantity, rows in table.groupby("quantity", sort=False):
        # This shows the standard error to two significant digits, and the rest to as many decimals.
        typical = 10 * rows["se" if "se" in rows else "rmse"].median()
        for place, row in enumerate(rows.itertuples()):
            lines.append(("" if place else quantity, row, typical))
    return lines


def _interval(row: Any, typical: float) -> str:
    if pd.isna(row.lower):
        return "–"
    return f"{number(row.lower, typical)} to {number(row.upper, typical)}"


def _p_value(p: float) -> str:
    return "<0.001" if p < 0.001 else number(p, 0.1)


def _ratio_text(value: float) -> str:
    """Two decimals, as journals print ratios, and more digits where those would say nothing."""
    if value >= 1e5 or value < 1e-4:
        return f"{value:.2g}"
    if value < 0.1:
        return number(value, 10 * value)
    return number(value, 1)


def _ratio_table(ratios: pd.DataFrame, name: str) -> Table:
    rows = []
    for quantity, row, typical in _by_quantity(ratios):
        # A ratio for one unit of a finely measured covariate is near 1, and needs more decimals.
        is_fine = typical < 0.2 and abs(row.estimate) < 1
        value, lower, upper = (
            number(figure, 10 * typical) if is_fine else _ratio_text(figure)
            for figure in (row.ratio, row.ratio_lower, row.ratio_upper)
        )
        interval = "–" if pd.isna(row.lower) else f"{lower} to {upper}"
        rows.append([quantity, row.imputer, value, interval, _p_value(row.p)])
    header = ["quantity", "imputer", name, "95% interval", "p"]
    caption = "The exponentials of the estimates above, and of their limits."
    return Table(f"{name.capitalize()}s", header, rows, range(2, 5), caption)


def _test_table(tests: pd.DataFrame) -> Table:
    rows = [
        [
            "" if place else term,
            row.imputer,
            number(row.statistic, 1),
            number(row.df1, 100),
            "∞" if row.df2 == math.inf else number(row.df2, 10),
            _p_value(row.p),
        ]
        for term, own in tests.groupby("term", sort=False)
        for place, row in enumerate(own.itertuples())
    ]
    return Table(
        "Joint tests",
        ["term", "imputer", "F", "df1", "df2", "p"],
        rows,
        range(2, 6),
        "Wald tests that all the coefficients of a term are 0, pooled by the rule D1.",
    )


def _estimate_table(summary: RunSummary) -> Table:
    rows = [
        [
            name,
            row.imputer,
            number(row.estimate, typical),
            number(row.se, typical),
            _interval(row, typical),
            _p_value(row.p),
            number(row.fmi, 1),
        ]
        for name, row, typical in _by_quantity(unshifted(summary.estimates))
    ]
    record = summary.plan.analysis
    subset = summary.plan.entries("tasks")[0]["options"].get("subset")
    return Table(
        f"Estimates: {record.model}" + (f", where {subset}" if subset else ""),
        ["quantity", "imputer", "estimate", "± se", "95% interval", "p", "fmi"],
        rows,
        range(2, 7),
        f"{COMPLETE_CASES} uses the {record.complete_cases:,} rows that have all the model's "
        "variables. fmi is the fraction of information that the gaps cost.",
    )


def _shift_table(summary: RunSummary) -> Table:
    column = summary.plan.analysis.shifted
    rows = [
        [name, row.imputer, f"{row.shift:g}", number(row.estimate, size), _interval(row, size)]
        for name, row, size in _by_quantity(summary.estimates.dropna(subset="shift"))
    ]
    return Table(
        f"If the missing values of {column} differ from the imputed ones",
        ["quantity", "imputer", "shift", "estimate", "95% interval"],
        rows,
        range(2, 5),
        f"The shift is added to every imputed value of {column}. 0 stands for missing at random.",
    )


def _rehearsal_table(summary: RunSummary, rehearsal: RunSummary) -> Table:
    rows = [
        [
            name,
            row.imputer,
            number(row.bias, typical),
            number(row.coverage, 1),
            number(row.coverage_se, 1),
            number(row.width, typical),
        ]
        for name, row, typical in _by_quantity(rehearsal.validity)
    ]
    config, rows_in_all = rehearsal.plan.config, summary.plan.datasets[0]["rows"]
    return Table(
        "Rehearsal",
        ["quantity", "imputer", "bias", "coverage", "± se", "width"],
        rows,
        range(2, 6),
        f"{config['repeats']} samples of {config['sample']:,} from the "
        f"{rehearsal.plan.datasets[0]['population']:,} complete rows got gaps like the "
        "real ones; complete is a sample before that. Coverage should be near that of complete. "
        f"The same bias weighs more in all {rows_in_all:,} rows, so set it against the se above.",
    )


def analyse_verdict(summary: RunSummary) -> str:
    table = unshifted(summary.estimates)
    imputed = table[table["imputations"] > 0]
    if imputed.empty:
        if summary.collected.unfinished:
            return "There is no pooled estimate yet."
        if summary.plan.labels("imputers"):
            return "There is no pooled estimate: every imputation or fit failed."
        return "No value had to be imputed: these are the table's own estimates."
    names = list(imputed["imputer"].unique())
    sentences = [
        f"Pooled over {plural(int(imputed['imputations'].max()), 'imputation')} by "
        f"{in_words(names)}, on {plural(summary.plan.analysis.rows, 'row')}."
    ]
    # With few degrees of freedom, fmi is 2 / (df + 3) even where all imputations agree.
    if (affected := imputed[imputed["fmi"] - 2 / (imputed["df"] + 3) >= 0.01]).size:
        worst = affected.loc[affected["fmi"].idxmax()]
        sentences.append(
            f"The gaps cost most for {worst['quantity']}: {worst['fmi']:.0%} of the information."
        )
    for note in of_kind(DEPENDENT_ROWS, summary.collected.notes):
        sentences.append(
            "These estimates may be wrong, as the imputations do not allow for how the rows seem "
            f"to depend on one another: run it again with {note.facts['flags']} before you rely "
            "on them."
        )
    if len(summary.failures):
        sentences.append("Some fits failed: see Failures.")
    return " ".join([*sentences, *shift_sentences(summary), *_rehearsal_sentences(summary)])


def shift_sentences(summary: RunSummary) -> list[str]:
    table, column = summary.estimates, summary.plan.analysis.shifted
    if column is None or table["lower"][table["shift"].notna()].isna().all():
        return []
    slopes, aside = table[~table["quantity"].map(is_intercept)], ""
    if 0 < len(slopes) < len(table):
        table, aside = slopes, ", the intercept aside"
    sentences = []
    for point in tipping_points(table):
        under = f" under {point.imputer}" if len(summary.plan.labels("imputers")) > 1 else ""
        verb = "includes" if point.was_significant else "excludes"
        rounded = float(f"{point.shift:.2g}")
        sentences.append(
            f"The interval of {point.quantity}{under} {verb} 0 from a shift of {column} by about "
            f"{rounded:g}."
        )
    return sentences or [
        f"There is no tipping point for shifts of {column} from {table['shift'].min():g} to "
        f"{table['shift'].max():g}{aside}."
    ]


def _rehearsal_sentences(summary: RunSummary) -> Iterator[str]:
    if summary.rehearsal is None or summary.rehearsal.validity.empty:
        return
    real = unshifted(summary.estimates)[["imputer", "quantity", "se", "complete_coverage"]]
    figures = summary.rehearsal.validity.merge(real).dropna(subset="coverage")
    # Allow three Monte Carlo errors: among many quantities, some would exceed two by chance.
    least, bias = 0.95 - 3 * (0.95 * 0.05 / figures["repeats"]) ** 0.5, figures["bias"].abs()
    figures["undercovers"] = figures["coverage"] < least
    figures["bias_in_se"] = (bias / figures["se"]).where(bias > 3 * bias_se(figures), 0)
    for name in summary.plan.labels("imputers"):
        if (own := figures[figures["imputer"] == name]).empty:
            continue
        worst = own.loc[own["coverage"].idxmin()]
        if worst["undercovers"]:
            yield (
                f"In the rehearsal, the intervals of {name} fell short for "
                f"{quoted(own['quantity'][own['undercovers']], 3)}: down to "
                f"{worst['coverage']:.0%}, where samples without gaps had "
                f"{worst['complete_coverage']:.0%}."
            )
        else:
            yield f"In the rehearsal, the lowest coverage of {name} was {worst['coverage']:.0%}."
        worst = own.loc[own["bias_in_se"].idxmax()]
        if (size := worst["bias_in_se"]) > _NOTABLE_BIAS:
            yield f"Its bias for {worst['quantity']} was {size:.1f} times the real se."
