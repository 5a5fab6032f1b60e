"""The tables and the verdict of `analyse`."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from imputeval.core.errors import plural, quoted
from imputeval.experiment.config import COMPLETE_CASES
from imputeval.report.render.table import Table, in_words, number
from imputeval.summaries.estimates import turns, unshifted
from imputeval.summaries.run_summary import RunSummary

_INTERCEPTS = ("Intercept", "const")
_NOTABLE_BIAS = 0.4  # standard errors, at which a 95% interval covers 93%


def analyse_tables(analysis: RunSummary) -> list[Table]:
    tables = [_estimate_table(analysis)]
    if "shift" in analysis.estimates:
        tables.append(_shift_table(analysis))
    if analysis.rehearsal is not None:
        tables.append(_rehearsal_table(analysis, analysis.rehearsal))
    return tables


def _by_quantity(table: pd.DataFrame) -> list[tuple[str, Any, float]]:
    """Each row with its quantity's name where that begins, and a figure that sets its decimals."""
    return [
        ("" if place else quantity, row, _typical(rows))
        for quantity, rows in table.groupby("quantity", sort=False)
        for place, row in enumerate(rows.itertuples())
    ]


def _typical(rows: pd.DataFrame) -> float:
    # Two significant digits of the standard error are all that it can vouch for.
    return float(10 * rows["se"].median() if "se" in rows else 10 * rows["rmse"].median())


def _interval(row: Any, typical: float) -> str:
    if pd.isna(row.lower):
        return "–"
    return f"{number(row.lower, typical)} to {number(row.upper, typical)}"


def _estimate_table(analysis: RunSummary) -> Table:
    rows = [
        [
            name,
            row.imputer,
            number(row.estimate, typical),
            number(row.se, typical),
            _interval(row, typical),
            number(row.fmi, 1),
        ]
        for name, row, typical in _by_quantity(unshifted(analysis.estimates))
    ]
    record = analysis.plan.analysis
    return Table(
        f"Estimates: {record.model}",
        ["quantity", "imputer", "estimate", "± se", "95% interval", "fmi"],
        rows,
        range(2, 6),
        f"{COMPLETE_CASES} uses the {record.complete_cases:,} rows that have all the model's "
        "variables. fmi is the fraction of information that the gaps cost.",
    )


def _shift_table(analysis: RunSummary) -> Table:
    column = analysis.plan.analysis.shifted
    rows = [
        [name, row.imputer, f"{row.shift:g}", number(row.estimate, size), _interval(row, size)]
        for name, row, size in _by_quantity(analysis.estimates.dropna(subset="shift"))
    ]
    return Table(
        f"If the missing values of {column} differ from the imputed ones",
        ["quantity", "imputer", "shift", "estimate", "95% interval"],
        rows,
        range(2, 5),
        f"The shift is added to every imputed value of {column}. 0 stands for missing at random.",
    )


def _rehearsal_table(analysis: RunSummary, rehearsal: RunSummary) -> Table:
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
    config, rows_in_all = (
        rehearsal.plan.manifest["config"],
        analysis.plan.manifest["data"][0]["rows"],
    )
    return Table(
        "Rehearsal",
        ["quantity", "imputer", "bias", "coverage", "± se", "width"],
        rows,
        range(2, 6),
        f"{config['repeats']} samples of {config['sample']:,} from the "
        f"{rehearsal.plan.manifest['data'][0]['population']:,} complete rows got gaps like the "
        "real ones; complete is a sample before that. Coverage should be near that of complete. "
        f"The same bias weighs more in all {rows_in_all:,} rows, so set it against the se above.",
    )


def analyse_verdict(analysis: RunSummary) -> str:
    table, manifest = unshifted(analysis.estimates), analysis.plan.manifest
    imputed = table[table["imputations"] > 0]
    if imputed.empty:
        if analysis.collected.unfinished:
            return "There is no pooled estimate yet."
        if manifest["config"]["imputers"]:
            return "There is no pooled estimate: every imputation or fit failed."
        return "No value had to be imputed: these are the table's own estimates."
    names = list(imputed["imputer"].unique())
    sentences = [
        f"Pooled over {plural(int(imputed['imputations'].max()), 'imputation')} by "
        f"{in_words(names)}, on {plural(analysis.plan.analysis.rows, 'row')}."
    ]
    if (lost := imputed[imputed["fmi"] >= 0.01]).size:
        worst = lost.loc[lost["fmi"].idxmax()]
        sentences.append(
            f"The gaps cost most for {worst['quantity']}: {worst['fmi']:.0%} of the information."
        )
    if len(analysis.failures):
        sentences.append("Some fits failed: see Failures.")
    return " ".join([*sentences, *shift_sentences(analysis), *_rehearsal_sentences(analysis)])


def shift_sentences(analysis: RunSummary) -> list[str]:
    table, column = analysis.estimates, analysis.plan.analysis.shifted
    if column is None or table["lower"][table["shift"].notna()].isna().all():
        return []
    slopes = table[~table["quantity"].isin(_INTERCEPTS)]
    aside = ", the intercept aside" * (0 < len(slopes) < len(table))
    table = slopes if slopes.size else table
    several = len(analysis.plan.labels("imputers")) > 1
    found = [
        f"The interval of {turn.quantity}{f' under {turn.imputer}' * several} "
        f"{'takes in' if turn.was_clear else 'leaves out'} 0 from a shift of {column} by about "
        f"{float(f'{turn.shift:.2g}'):g}."
        for turn in turns(table)
    ]
    return found or [
        f"No conclusion turns for shifts of {column} from {table['shift'].min():g} to "
        f"{table['shift'].max():g}{aside}."
    ]


def _rehearsal_sentences(analysis: RunSummary) -> Iterator[str]:
    if analysis.rehearsal is None or analysis.rehearsal.validity.empty:
        return
    real = unshifted(analysis.estimates)[["imputer", "quantity", "se", "complete_coverage"]]
    figures = analysis.rehearsal.validity.merge(real).dropna(subset="coverage")
    # Three Monte Carlo errors: with many quantities, chance alone would pass two.
    least = 0.95 - 3 * (0.95 * 0.05 / figures["repeats"]) ** 0.5
    noise = ((figures["rmse"] ** 2 - figures["bias"] ** 2).abs() / figures["repeats"]) ** 0.5
    off = (figures["bias"].abs() / figures["se"]).where(figures["bias"].abs() > 3 * noise, 0)
    figures = figures.assign(short=figures["coverage"] < least, off=off)
    for name in analysis.plan.labels("imputers"):
        if (own := figures[figures["imputer"] == name]).empty:
            continue
        worst = own.loc[own["coverage"].idxmin()]
        if worst["short"]:
            yield (
                f"In the rehearsal, the intervals of {name} fell short for "
                f"{quoted(own['quantity'][own['short']], 3)}: down to {worst['coverage']:.0%}, "
                f"where samples without gaps had {worst['complete_coverage']:.0%}."
            )
        else:
            yield f"In the rehearsal, the lowest coverage of {name} was {worst['coverage']:.0%}."
        if (worst := own.loc[own["off"].idxmax()])["off"] > _NOTABLE_BIAS:
            yield f"Its bias for {worst['quantity']} was {worst['off']:.1f} times the real se."
