"""Filling cells by arithmetic: those that rules decide, and those that follow an imputer's."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import solve
from imputeval.rules.language.kinds import Formula
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells, encoded, rows_of

# Among cells, a uniform number a row. It breaks ties, so that no row's fill depends on another's.
LUCK = ""


def deduce(book: Rulebook, cells: Cells) -> None:
    """Fill, in place, every gap that the formulas and the row's other cells leave one value for."""
    for rule in book.dummies():
        scales = [book.scales[name] for name in rule.columns]
        values = [
            scale.decode(cells[name]) for name, scale in zip(rule.columns, scales, strict=True)
        ]
        taken = np.nansum(values, axis=0) >= 1
        for name, scale in zip(rule.columns, scales, strict=True):
            cells[name][taken & np.isnan(cells[name])] = encoded(np.zeros(1), scale.numbers)[0]
    _propagate(book, cells, None)


def settle(book: Rulebook, known: Cells, guess: Cells) -> Cells:
    """Complete the rows so that the formulas hold, with as much of `guess` as they allow.

    Free columns are taken one by one, and after each, whatever follows is computed.
    """
    cells, guess = {name: known[name].copy() for name in book.order}, dict(guess)
    for name in book.order:
        for formula in book.formulas:
            if name in formula.inputs and formula.linear:
                guess |= _shared_out(book, formula, name, cells, guess)
        if (gaps := np.isnan(cells[name])).any():
            cells[name][gaps] = book.scales[name].snap(guess[name][gaps])
            _propagate(book, cells, guess)
    return cells


def _propagate(book: Rulebook, cells: Cells, guess: Cells | None) -> None:
    progress = True
    while progress:
        progress = False
        for formula in book.formulas:
            gaps = np.array([np.isnan(cells[name]) for name in formula.columns])
            gaps &= gaps.sum(axis=0) == 1
            for place in np.flatnonzero(gaps.any(axis=1)):
                name, rows = formula.columns[place], np.flatnonzero(gaps[place])
                own = {column: cells[column][rows] for column in formula.columns}
                # Without a guess to say which root is meant, all observed values must agree.
                hints = book.scales[name].examples[[0, -1], None].repeat(len(rows), axis=1)
                hints = hints if guess is None else guess[name][None, rows]
                roots = [solve(formula.tree, name, own | {name: hint}) for hint in hints]
                solved = roots[0] == roots[-1]
                cells[name][rows[solved]] = book.scales[name].snap(roots[0][solved])
                progress |= bool(solved.any())


def _shared_out(book: Rulebook, formula: Formula, name: str, cells: Cells, guess: Cells) -> Cells:
    """Guesses moved so that a sum whose total is known comes out, in the rows that lack `name`."""
    form = formula.linear
    assert form is not None
    parts = [part for part in formula.inputs if form.weights[part]]
    rows = np.isnan(cells[name]) & (np.isnan([cells[part] for part in parts]).sum(axis=0) > 1)
    if formula.target:
        rows &= ~np.isnan(cells[formula.target])
    if not rows.any():
        return {}
    own, scales = rows_of(cells, rows), [book.scales[part] for part in parts]
    weights = np.array([form.weights[part] for part in parts])[:, None]
    terms = {n: form.weights[n] * book.scales[n].decode(own[n]) for n in formula.columns}
    remainder = -form.constant - np.nansum(list(terms.values()), axis=0)
    open_ = np.isnan([own[part] for part in parts])
    guessed = [scale.decode(guess[part][rows]) for part, scale in zip(parts, scales, strict=True)]
    amounts = np.nan_to_num(guessed) * weights * open_
    if all(scale.is_non_negative for scale in scales) and len(np.unique(np.sign(weights))) == 1:
        shares = np.maximum(amounts * np.sign(weights), 0)
        shares = np.where(shares.any(axis=0), shares, open_)
        amounts = remainder * shares / shares.sum(axis=0)
    else:  # the more a part varies, the more of the error is its own
        shares = open_ * np.square(weights * np.array([scale.spread for scale in scales])[:, None])
        amounts += (remainder - amounts.sum(axis=0)) * shares / shares.sum(axis=0)
    if all(scale.is_discrete for scale in scales) and (np.abs(weights) == 1).all():
        amounts = _rounded_together(amounts, guess[LUCK][rows])
    moved = {part: guess[part].copy() for part in parts}
    for part, scale, values in zip(parts, scales, amounts / weights, strict=True):
        moved[part][rows] = encoded(values, scale.numbers)
    return moved


def _rounded_together(amounts: Array, luck: Array) -> Array:
    """Whole numbers with the same sum, each right on average: systematic rounding."""
    running = np.floor(np.round(amounts.cumsum(axis=0), 9) + luck)
    return np.asarray(np.diff(running, axis=0, prepend=0))
