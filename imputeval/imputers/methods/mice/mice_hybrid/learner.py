"""What the models of all kinds of column have in common."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws

MIN_LEAF = 5
# Terms and trees are slow to choose, so they are chosen in the first sweep, the fourth, and so on.
_KEPT_FOR = 3


class Learner:
    """Models the values `observed` in `rows`, sweep after sweep."""

    # Draws share this many fits.
    pool = 10

    def __init__(self, predictors: Array, rows: Array, observed: Array) -> None:
        self.predictors, self.rows, self.observed = predictors, rows, observed
        self._visits = 0

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        raise NotImplementedError

    def draws(self, chain: Chain, values: Array, n: int, rng: np.random.Generator) -> Array:
        random = RandomDraws(rng, len(values))
        return np.hstack([self.learn(chain, rng).draw(values, k, random) for k in self.shares(n)])

    def shares(self, n: int) -> list[int]:
        """How many of `n` draws each fit gives."""
        return [len(range(fit, n, self.pool)) for fit in range(min(n, self.pool))]

    def visit(self, chain: Chain, y: Array, *, curved: bool = True) -> tuple[Array, bool]:
        """Bring `encoder` and `terms` up to date for responses × rows `y`.

        Returns the terms' values, and whether they were chosen anew.
        """
        x, self.encoder = chain.design.training(self.predictors, self.rows)
        if fresh := self._visits % _KEPT_FOR == 0:
            self.terms = Terms(x.T, y, curved=curved)
        self._visits += 1
        return self.terms.of(x.T), fresh
