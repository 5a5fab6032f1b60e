"""Meeting the rules that arithmetic alone does not: by drawing again, then by the nearest value."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.enforcing.solving import LUCK, settle
from imputeval.rules.language.kinds import Rule
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells, rows_of

# Another guess at a column, in some rows, on the given try.
Redraw = Callable[[str, Array, int], Array]

_BLOCK = 5000


class Completion:
    """The rows of one cluster of rules, on their way to meeting it."""

    def __init__(self, book: Rulebook, known: Cells, guess: Cells) -> None:
        self.book = book
        self._known = {name: known[name] for name in book.order}
        self._guess = {name: guess[name].copy() for name in (*book.order, LUCK)}
        self.cells = settle(book, self._known, self._guess)
        # Observed cells never change, so a rule that they alone break is left broken.
        self._open = np.array([_has_gap(rule, known) for rule in book.rules])
        self._broken = self._judge(self.cells, slice(None))

    def to_blame(self) -> dict[str, Array]:
        """For each column, the rows in which its fill has a part in a broken rule."""
        blamed: Cells = {}
        for rule, rows in zip(self.book.rules, self._broken, strict=True):
            for name in self.book.linked(rule.columns) if rows.any() else ():
                blamed[name] = blamed.get(name, False) | (rows & np.isnan(self._known[name]))
        return {
            name: np.flatnonzero(blamed[name])
            for name in self.book.order
            if name in blamed and blamed[name].any()
        }

    def out_of_bounds(self) -> Counter[str]:
        """For each numeric column, how often its fills break a rule on that column alone."""
        counts: Counter[str] = Counter()
        for rule, rows in zip(self.book.rules, self._broken, strict=True):
            if len(rule.columns) == 1 and not self.book.scales[rule.columns[0]].levels:
                counts[rule.columns[0]] += int(rows.sum())
        return counts

    def draw_again(self, redraw: Redraw, tries: int) -> None:
        for attempt in range(tries):
            if not (blamed := self.to_blame()):
                return
            for name, rows in blamed.items():
                self._guess[name][rows] = redraw(name, rows, attempt)
            self._settle(np.flatnonzero(self._broken.any(axis=0)))

    def move_to_nearest(self) -> int:
        """Change one column after another to what breaks the fewest rules. Count the cells."""
        moved = 0
        for name in [*self.to_blame()] * 2:  # one column's move can open the way for another's
            rows = self.to_blame().get(name, np.arange(0))
            for start in range(0, len(rows), _BLOCK):
                moved += self._move(name, rows[start : start + _BLOCK])
        for name, values in self.cells.items():  # a formula without a value still leaves no gap
            if (gaps := np.isnan(values)).any():
                values[gaps] = self._commonest(name)
        return moved

    def _commonest(self, name: str) -> float:
        scale = self.book.scales[name]
        return float(scale.examples[scale.shares.argmax()])

    def _move(self, name: str, rows: Array) -> int:
        options, distances = self._options(name, rows)
        repeated = np.repeat(rows, options.shape[1])
        guess = rows_of(self._guess, repeated) | {name: options.ravel()}
        outcome = settle(self.book, rows_of(self._known, repeated), guess)
        faults = self._judge(outcome, repeated).sum(axis=0).reshape(options.shape)

        chosen = np.arange(len(rows)), np.lexsort((distances, faults), axis=1)[:, 0]
        better = faults[chosen] < self._broken[:, rows].sum(axis=0)
        self._guess[name][rows[better]] = options[chosen][better]
        self._settle(rows[better])
        return int(better.sum())

    def _options(self, name: str, rows: Array) -> tuple[Array, Array]:
        """Rows × values to try, and how far each is from the fill."""
        scale, current = self.book.scales[name], rows_of(self.cells, rows)
        options = np.tile(scale.examples, (len(rows), 1))
        if scale.levels and not scale.ordered and scale.numbers is None:
            # Levels have no distance: exponential clocks pick among them by how common they are.
            luck = (self._guess[LUCK][rows, None] * 7919 * (1 + np.arange(options.shape[1]))) % 1
            return options, -np.log1p(-luck) / scale.shares
        if not scale.levels:
            step = scale.unit if scale.whole else max(scale.unit, scale.spread / 1000)
            edges = [edge for rule in self.book.rules for edge in rule.edges(name, current)]
            near = [scale.snap(edge + side) for edge in edges for side in (0, -step, step)]
            options = np.column_stack([options, *near])
        fill = np.nan_to_num(current[name], nan=self._commonest(name))
        return options, np.abs(options - fill[:, None])

    def _settle(self, rows: Array) -> None:
        settled = settle(self.book, rows_of(self._known, rows), rows_of(self._guess, rows))
        for name, values in settled.items():
            self.cells[name][rows] = values
        self._broken[:, rows] = self._judge(settled, rows)

    def _judge(self, cells: Cells, rows: Array | slice) -> Array:
        """Rules × rows: which are broken."""
        return np.asarray([rule.broken(cells) for rule in self.book.rules] & self._open[:, rows])


def _has_gap(rule: Rule, cells: Cells) -> Array:
    return np.asarray(np.isnan([cells[name] for name in rule.columns]).any(axis=0))
