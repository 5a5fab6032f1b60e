"""Filling cells by arithmetic: those that rules decide, and those that follow from an imputer's."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import solve
from imputeval.rules.language.kinds import Equation
from imputeval.rules.language.profiles import Cells, ColumnProfile, encoded
from imputeval.rules.language.rule_set import RuleSet


def deduce(rule_set: RuleSet, cells: Cells) -> None:
    """Deductive imputation, in place: fill each gap for which the row leaves only one value."""
    for rule in rule_set.dummies():
        profiles = {name: rule_set.profiles[name] for name in rule.columns}
        has_one = np.nansum([p.decode(cells[name]) for name, p in profiles.items()], axis=0) >= 1
        for name, profile in profiles.items():
            cells[name][has_one & np.isnan(cells[name])] = encoded(np.zeros(1), profile.numbers)[0]
    _solve_single_gaps(rule_set, cells, None)


def complete_rows(rule_set: RuleSet, known: Cells, guess: Cells, uniforms: Array) -> Cells:
    """Fill the gaps of `known` so that the equations hold, with as much of `guess` as they allow.

    For each column in turn, free ones first:
    1. Where it is one of several missing parts of a known total, prorate their guesses.
    2. Fill its gaps from the guess.
    3. Solve every equation that now has a single gap.
    """
    cells, guess = {name: known[name].copy() for name in rule_set.order}, dict(guess)
    for name in rule_set.order:
        for equation in rule_set.equations:
            if name in equation.inputs:
                guess |= _prorated(rule_set, equation, name, cells, guess, uniforms)
        if (gaps := np.isnan(cells[name])).any():
            cells[name][gaps] = rule_set.profiles[name].snap(guess[name][gaps])
            _solve_single_gaps(rule_set, cells, guess)
    return cells


def _solve_single_gaps(rule_set: RuleSet, cells: Cells, guess: Cells | None) -> None:
    """Solve, in place, each equation in the rows that lack just one of its columns, and repeat."""
    progress = True
    while progress:
        progress = False
        for equation in rule_set.equations:
            gaps = np.array([np.isnan(cells[name]) for name in equation.columns])
            gaps &= gaps.sum(axis=0) == 1
            for place in np.flatnonzero(gaps.any(axis=1)):
                name, rows = equation.columns[place], np.flatnonzero(gaps[place])
                own = {column: cells[column][rows] for column in equation.columns}
                # The guess picks between two roots. Without one, the column's least and greatest
                # observed values must pick the same.
                hints = rule_set.profiles[name].examples[[0, -1], None].repeat(len(rows), axis=1)
                hints = hints if guess is None else guess[name][None, rows]
                roots = [solve(equation.tree, name, own | {name: hint}) for hint in hints]
                solved = roots[0] == roots[-1]
                cells[name][rows[solved]] = rule_set.profiles[name].snap(roots[0][solved])
                progress |= bool(solved.any())


def _prorated(
    rule_set: RuleSet, equation: Equation, name: str, cells: Cells, guess: Cells, uniforms: Array
) -> Cells:
    """New guesses that add up to the known total, where `name` and other parts are missing."""
    if (form := equation.linear) is None:
        return {}
    parts = [part for part in equation.inputs if form.weights[part]]
    rows = np.isnan(cells[name]) & (np.isnan([cells[part] for part in parts]).sum(axis=0) > 1)
    if equation.target:
        rows &= ~np.isnan(cells[equation.target])
    if not rows.any():
        return {}
    profile_of = rule_set.profiles

    def terms(source: Cells, names: list[str]) -> Array:
        return np.array([form.weights[n] * profile_of[n].decode(source[n][rows]) for n in names])

    profiles = [profile_of[part] for part in parts]
    weights = np.array([form.weights[part] for part in parts])[:, None]
    remainder = -form.constant - np.nansum(terms(cells, equation.columns), axis=0)
    missing = np.isnan([cells[part][rows] for part in parts])
    guessed = np.nan_to_num(terms(guess, parts)) * missing
    amounts = _allocated(remainder, guessed, missing, weights, profiles)
    if all(profile.is_discrete for profile in profiles) and (np.abs(weights) == 1).all():
        # Systematic rounding: whole numbers with the same sum, each of them unbiased.
        running = np.floor(np.round(amounts.cumsum(axis=0), 9) + uniforms[rows])
        amounts = np.diff(running, axis=0, prepend=0)
    prorated = {part: guess[part].copy() for part in parts}
    for part, profile, values in zip(parts, profiles, amounts / weights, strict=True):
        prorated[part][rows] = encoded(values, profile.numbers)
    return prorated


def _allocated(
    remainder: Array, guessed: Array, missing: Array, weights: Array, profiles: list[ColumnProfile]
) -> Array:
    """Parts × rows: the guessed terms of the missing parts, adjusted to add up to `remainder`."""
    if all(profile.is_non_negative for profile in profiles) and np.ptp(np.sign(weights)) == 0:
        # In proportion to the guesses, so that none turns negative; equally if all are zero.
        shares = np.maximum(guessed * np.sign(weights), 0)
        shares = np.where(shares.any(axis=0), shares, missing)
        return np.asarray(remainder * shares / shares.sum(axis=0))
    # Otherwise each part takes a share of the discrepancy in proportion to its variance.
    shares = missing * np.square(weights * np.array([p.spread for p in profiles])[:, None])
    return np.asarray(guessed + (remainder - guessed.sum(axis=0)) * shares / shares.sum(axis=0))
