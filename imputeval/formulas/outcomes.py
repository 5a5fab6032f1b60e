"""What a formula gives on a table beside its design matrix: survival times, strata and offsets."""

import numpy as np
import pandas as pd

from imputeval.core.errors import quoted
from imputeval.core.protocols import Array
from imputeval.formulas.design import Design
from imputeval.formulas.expressions import Call, Column, Expression, formula_error
from imputeval.formulas.terms import Formula, Term
from imputeval.tables.matrix import is_categorical

_EVENT_WORDS = {"true": 1.0, "false": 0.0, "t": 1.0, "f": 0.0, "yes": 1.0, "no": 0.0}


def survival_outcome(formula: Formula, table: pd.DataFrame) -> tuple[Array, Array]:
    """Each row's time, and 1 for an event or 0 for censoring. A gap in a plain column stays NaN.

    As in R, events are coded 0/1, 1/2 or true/false, or by a comparison such as `status == 2`.
    """
    assert formula.survival is not None
    time, event = formula.survival.time, formula.survival.event
    if isinstance(event, Column) and is_categorical(column := table[event.name]):
        # The coding is read from the levels, so that it is the same for any of the rows.
        levels = column.cat.categories.tolist()
        events = np.append(_as_events(levels, event), np.nan)[column.cat.codes.to_numpy()]
    else:
        events = numbers(event, formula, table)
        known = ~np.isnan(events)
        distinct, positions = np.unique(events[known], return_inverse=True)
        events[known] = _as_events(distinct.tolist(), event)[positions]
    return numbers(time, formula, table), events


def entry_times(formula: Formula, table: pd.DataFrame) -> Array | None:
    entry = formula.survival.entry if formula.survival else None
    return None if entry is None else numbers(entry, formula, table)


def strata_codes(formula: Formula, table: pd.DataFrame) -> Array:
    """Each row's stratum, as a code from 0."""
    codes = np.zeros(len(table), dtype=np.intp)
    for stratum in formula.strata:
        values = (
            table[stratum.name] if isinstance(stratum, Column) else numbers(stratum, formula, table)
        )
        own = pd.factorize(values, use_na_sentinel=False)[0]
        codes = pd.factorize(codes * len(table) + own)[0]
    return codes


def offset(formula: Formula, table: pd.DataFrame) -> Array:
    """The sum of the offsets."""
    return sum((numbers(part, formula, table) for part in formula.offsets), np.zeros(len(table)))


def numbers(expression: Expression, formula: Formula, table: pd.DataFrame) -> Array:
    """An expression that must give one number a row."""
    if isinstance(expression, Column):
        column = table[expression.name]
        if not is_categorical(column) or pd.api.types.is_numeric_dtype(column.cat.categories):
            return np.array(column, dtype=float)
    design = Design.learn([Term((expression,))], table, formula.categorical_columns)
    if len(design.names) != 1 or (isinstance(expression, Call) and expression.function == "C"):
        raise formula_error(f"{str(expression)[:80]} must give one number for each row.")
    return design.matrix(design.arrays(table), len(table))[:, 0]


def _as_events(levels: list[object], event: Expression) -> Array:
    values = [
        _EVENT_WORDS.get(level.lower()) if isinstance(level, str) else level for level in levels
    ]
    for censored in (0, 1):
        if set(values) <= {censored, censored + 1}:
            events: Array = np.array(values, dtype=float) - censored
            return events
    example = f"{levels[-1]:g}" if isinstance(levels[-1], float) else repr(levels[-1])
    raise formula_error(
        f"The event {str(event)!r} holds {quoted(levels)}; expected 0/1, 1/2 or true/false. Say "
        f"which value is the event, as in Surv(time, {event} == {example})."
    )
