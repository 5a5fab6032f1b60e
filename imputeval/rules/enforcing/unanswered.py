"""What an unanswered question says of its condition, in rows where that has a gap too.

Those who answered were asked. If the others then met the condition as often as anyone does, too
many rows would meet it. So as many of them are barred from it as the answers make up for.
"""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.expressions import Call, Column, Node, evaluate
from imputeval.rules.language.kinds import Rule
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import Cells


@dataclass(frozen=True)
class Silence:
    """A row that answered none of the `questions` fails their `condition` with this `chance`."""

    questions: tuple[str, ...]
    condition: Node
    chance: float

    @property
    def helper(self) -> str:
        """The name of a helper column that is 1 in the barred rows."""
        return f"\0\0{self.questions[0]}"

    @property
    def rule(self) -> Rule:
        free = Call("==", (Column(self.helper), 0.0))
        return Rule("", Call("or", (free, Call("not", (self.condition,)))), True)

    def barred(self, truths: Cells, answered: Cells, rng: np.random.Generator) -> Array:
        silent = np.isnan(truths[self.questions[0]]) & ~_any(answered, self.questions)
        return np.asarray(silent & (rng.random(len(silent)) < self.chance), float)


def silences(
    book: Rulebook, cells: Cells, truths: Cells, answered: Cells, guess: Cells | None = None
) -> list[Silence]:
    """One for each condition. `truths` is NaN where it is open, and `answered` true or false.

    `guess` is the table as filled without the questions. Where it is absent, or cannot tell, open
    rows are taken to meet the condition as often as the others do.
    """
    alike: dict[Node, list[str]] = {}
    for name in truths:
        trees = tuple(skip.tree for skip in book.skips if skip.subject == name)
        alike.setdefault(Call("and", trees), []).append(name)
    found = []
    for condition, questions in alike.items():
        is_open, spoke = np.isnan(truths[questions[0]]), _any(answered, tuple(questions))
        met = evaluate(condition, cells)
        usual = np.nansum(met) / max(np.count_nonzero(~np.isnan(met)), 1)
        expected = np.nan_to_num(evaluate(condition, guess or cells), nan=usual)
        if is_open.any():
            # Among the silent, these would meet it; among the others, these would not have.
            silent, surplus = (
                expected[is_open & ~spoke].sum(),
                (1 - expected)[is_open & spoke].sum(),
            )
        else:  # for new rows: a gap in the condition is taken to leave the question as it was
            rate = spoke[met == 1].mean() if usual else 0.0
            silent, surplus = 1 - usual * rate, rate * (1 - usual)
        if surplus > 0:
            found.append(Silence(tuple(questions), condition, surplus / max(silent, surplus)))
    return found


def _any(answered: Cells, questions: tuple[str, ...]) -> Array:
    return np.asarray(np.any([answered[name] for name in questions], axis=0))
