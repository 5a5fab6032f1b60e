"""Meeting the rules that arithmetic alone does not: by drawing again, then by the nearest value."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.enforcing.solving import complete_rows
from imputeval.rules.language.profiles import Cells, rows_of
from imputeval.rules.language.rule_set import RuleSet

# Given a column, some rows and the number of the attempt: new draws for those cells.
Redraw = Callable[[str, Array, int], Array]

_BLOCK_ROWS = 5000


class Repair:
    """Changes an imputer's fills until the rows meet one cluster of rules. `cells` is the result.

    `known` holds the cells that must not change, and `guess` the imputer's values for the others.
    `uniforms` is a random number for each row, so that no row's result depends on another row.
    """

    def __init__(self, rule_set: RuleSet, known: Cells, guess: Cells, uniforms: Array) -> None:
        self._rule_set, self._uniforms = rule_set, uniforms
        self._known = {name: known[name] for name in rule_set.order}
        self._guess = {name: guess[name].copy() for name in rule_set.order}
        self.cells = complete_rows(rule_set, self._known, self._guess, uniforms)
        # Both are rules × rows.
        self._enforced = np.array([rule.enforced_rows(known) for rule in rule_set.rules])
        self._broken = self._check(self.cells, slice(None))

    def offending_fills(self) -> dict[str, Array]:
        """For each column, the rows where its fill enters a broken rule, perhaps by an equation."""
        offending: Cells = {}
        for rule, rows in zip(self._rule_set.rules, self._broken, strict=True):
            for name in self._rule_set.linked(rule.columns) if rows.any() else ():
                offending[name] = offending.get(name, False) | (rows & np.isnan(self._known[name]))
        return {
            name: np.flatnonzero(offending[name])
            for name in self._rule_set.order
            if name in offending and offending[name].any()
        }

    def out_of_bounds(self) -> Counter[str]:
        """For each numeric column, how often its fills break a rule on that column alone."""
        counts: Counter[str] = Counter()
        for rule, rows in zip(self._rule_set.rules, self._broken, strict=True):
            if rule.is_univariate and not self._rule_set.profiles[rule.columns[0]].levels:
                counts[rule.columns[0]] += int(rows.sum())
        return counts

    def draw_again(self, redraw: Redraw, attempts: int) -> None:
        for attempt in range(attempts):
            if not (offending := self.offending_fills()):
                return
            for name, rows in offending.items():
                self._guess[name][rows] = redraw(name, rows, attempt)
            self._update(np.flatnonzero(self._broken.any(axis=0)))

    def move_to_nearest(self) -> int:
        """Give each offending fill the nearest value that breaks the fewest rules; count them."""
        moved = 0
        # Two passes, because changing one column can make a value of another allowed.
        for name in [*self.offending_fills()] * 2:
            rows = self.offending_fills().get(name, np.arange(0))
            for start in range(0, len(rows), _BLOCK_ROWS):
                moved += self._move(name, rows[start : start + _BLOCK_ROWS])
        for name, values in self.cells.items():  # an undefined equation must not leave a gap
            values[np.isnan(values)] = self._rule_set.profiles[name].mode
        return moved

    def _move(self, name: str, rows: Array) -> int:
        candidates, distances = self._candidates(name, rows)
        repeated = np.repeat(rows, candidates.shape[1])
        outcome = self._completed(repeated, {name: candidates.ravel()})
        failures = self._check(outcome, repeated).sum(axis=0).reshape(candidates.shape)

        best = np.arange(len(rows)), np.lexsort((distances, failures), axis=1)[:, 0]
        better = failures[best] < self._broken[:, rows].sum(axis=0)
        self._guess[name][rows[better]] = candidates[best][better]
        self._update(rows[better])
        return int(better.sum())

    def _candidates(self, name: str, rows: Array) -> tuple[Array, Array]:
        """Rows × values to try (observed ones, and each rule's limits), and their distances."""
        profile, current = self._rule_set.profiles[name], rows_of(self.cells, rows)
        candidates = np.tile(profile.examples, (len(rows), 1))
        if profile.is_text and not profile.ordered:
            # Levels have no distance. The least of exponential variables, with the levels' shares
            # as rates, picks a level in proportion to its share. Multiples of the row's random
            # number, modulo 1, give one uniform number for each level.
            multiples = 1 + np.arange(candidates.shape[1])
            uniforms = (self._uniforms[rows, None] * 7919 * multiples) % 1
            return candidates, -np.log1p(-uniforms) / profile.shares
        if not profile.levels:
            step = profile.unit if profile.whole else max(profile.unit, profile.spread / 1000)
            edges = [edge for rule in self._rule_set.rules for edge in rule.edges(name, current)]
            near = [profile.snap(edge + side) for edge in edges for side in (0, -step, step)]
            candidates = np.column_stack([candidates, *near])
        fill = np.nan_to_num(current[name], nan=profile.mode)
        return candidates, np.abs(candidates - fill[:, None])

    def _completed(self, rows: Array, other_guess: Cells) -> Cells:
        known, guess = rows_of(self._known, rows), rows_of(self._guess, rows) | other_guess
        return complete_rows(self._rule_set, known, guess, self._uniforms[rows])

    def _update(self, rows: Array) -> None:
        completed = self._completed(rows, {})
        for name, values in completed.items():
            self.cells[name][rows] = values
        self._broken[:, rows] = self._check(completed, rows)

    def _check(self, cells: Cells, rows: Array | slice) -> Array:
        broken = [rule.broken(cells) for rule in self._rule_set.rules]
        return np.asarray(broken & self._enforced[:, rows])
