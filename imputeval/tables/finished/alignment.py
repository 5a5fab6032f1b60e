"""Laying a finished table over the incomplete one, and checking that the observed cells agree."""

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.files.names import unique_names
from imputeval.files.source import without_missing_codes
from imputeval.tables import dates
from imputeval.tables.finished.spelling import UNKNOWN_LEVEL, level_codes, match_names
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.normal import NormalForm

_SINGLE_PRECISION = 1e-6
# However few digits a file has, a difference of more standard deviations is not rounding.
_MAX_ROUNDING = 0.25


def aligned(finished: pd.DataFrame, form: NormalForm) -> Matrix:
    """The normal form with the finished table's values in its gaps, as they are."""
    matrix, names = Matrix.of(form.table), unique_names(finished.columns)
    if len(finished) != len(form.table):
        added = f", {form.added_rows:,} of them from --add-rows" if form.added_rows else ""
        raise InputError(
            f"It has {plural(len(finished), 'row')}, and the incomplete table has "
            f"{len(form.table):,}{added}. Give the same rows."
        )
    positions = match_names(list(form.columns), names)
    incomplete = form.table.columns[matrix.gaps().any(axis=0)]
    if lacking := [name for name in incomplete if name not in positions]:
        raise InputError(
            f"It has no column {quoted(lacking)}. Use the incomplete table's names, or leave that "
            "column out with --exclude."
        )
    rows = _matching_rows(finished, positions, form)
    for column, name in enumerate(matrix.names):
        if name in positions:
            cells = without_missing_codes(
                finished.iloc[rows, positions[name]].reset_index(drop=True)
            )
            ours = matrix.values[:, column]
            theirs = _in_normal_form(cells, name, ours, form)
            _require_agreement(ours, theirs, cells, name, rows, form)
            matrix.values[:, column] = np.where(np.isnan(ours), theirs, ours)
    return matrix


def _matching_rows(finished: pd.DataFrame, positions: dict[str, int], form: NormalForm) -> Array:
    """For each row of the normal form, its row in the finished table.

    Rows are matched by group and time or by an identifier, and failing that by the user's order.
    """
    design = [name for name in (form.context.group, form.context.time) if name is not None]
    aside = [[name] for name, typed in form.columns.items() if typed.kind == "set aside"]
    for key in (design, *aside):
        # An unnamed column holds row numbers, which a program may write anew.
        if not key or any(name not in positions or name.startswith("column ") for name in key):
            continue
        ours = pd.MultiIndex.from_arrays([form.column(name).astype(str) for name in key])
        theirs = pd.MultiIndex.from_arrays(
            [finished.iloc[:, positions[name]].astype(str) for name in key]
        )
        if ours.is_unique and theirs.is_unique and ((rows := theirs.get_indexer(ours)) >= 0).all():
            return np.asarray(rows)
    return np.arange(len(finished)) if form.given_order is None else np.argsort(form.given_order)


def _in_normal_form(cells: pd.Series, name: str, ours: Array, form: NormalForm) -> Array:
    typed, gaps = form.columns[name], np.isnan(ours)
    if typed.kind == "categorical":
        levels = typed.values.categories.tolist()
        codes = level_codes(cells, levels, ours)
        if len(strange := cells[gaps & (codes == UNKNOWN_LEVEL)]):
            raise InputError(
                f"It fills column {name!r} with {quoted(strange.unique().tolist(), 3)}, but the "
                f"levels are {quoted(levels, 5)}. If the column holds numbers, name it in "
                "--numeric."
            )
        return codes
    if typed.dates and (scale := dates.date_scale(cells, name)):
        # The two tables may count in different units, such as days and hours.
        both = ~gaps & ~np.isnan(scale.values)
        if both.any() and (span := np.ptp(scale.values[both])):
            start = scale.values[both].min()
            return np.asarray(ours[both].min() + (scale.values - start) * np.ptp(ours[both]) / span)
    values = dates.as_floats(cells)
    # An infinite cell of the incomplete table counts as a gap, and may have been left as it was.
    filled = form.column(name).isna().to_numpy() & cells.notna().to_numpy()
    if len(strange := cells[filled & ~np.isfinite(values)]):
        raise InputError(
            f"It fills the numeric column {name!r} with {quoted(strange.unique().tolist(), 3)}. "
            "Give finite numbers."
        )
    return np.where(np.isfinite(values), values, np.nan)


def _require_agreement(
    ours: Array, theirs: Array, cells: pd.Series, name: str, rows: Array, form: NormalForm
) -> None:
    observed = np.flatnonzero(~np.isnan(ours))
    ours, theirs = ours[observed], theirs[observed]
    same = ours == theirs
    if not same.all() and form.columns[name].kind == "numeric":
        allowed = np.fmin(_rounding(theirs), _MAX_ROUNDING * centre_and_spread(ours)[1])
        same = np.abs(ours - theirs) <= allowed + _SINGLE_PRECISION * np.abs(ours)
    if not same.all():
        first = min(observed[~same], key=lambda row: rows[row])
        raise InputError(
            f"It differs from the incomplete table in {plural(int((~same).sum()), 'observed cell')}"
            f" of column {name!r}: its row {rows[first] + 1:,} has {cells.iloc[first]} for "
            f"{form.column(name).iloc[first]}. Give the same rows in the same order, with only "
            "the gaps filled."
        )


def _rounding(values: Array) -> Array:
    """Half a unit of each value's last digit, whether the file fixes decimals or all digits."""
    leading = 10.0 ** np.floor(np.log10(np.where(np.abs(values) > 0, np.abs(values), 1e-300)))
    allowed = np.zeros(len(values))
    for unit, fewest in ((np.ones(len(values)), 0), (leading, 2)):
        for digits in range(fewest, 7):
            steps = values / unit * 10.0**digits
            if not (np.abs(steps - np.round(steps)) > 1e-6).any():
                allowed = np.maximum(allowed, 0.5 * unit * 10.0**-digits)
                break
    return allowed
