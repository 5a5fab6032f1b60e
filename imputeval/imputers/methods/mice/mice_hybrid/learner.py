"""What the models of `mice_hybrid` share, whatever the kind of column."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms
from imputeval.imputers.models.base import Model, draws_per_fit
from imputeval.imputers.models.randomness import RandomDraws

# The fewest rows in a leaf, as in `mice_cart`.
MIN_LEAF = 5
# Terms and trees are slow to choose, so they are chosen in the first sweep, the fourth, and so on.
_KEPT_FOR = 3


class Learner:
    """Fits one column's model in each sweep. `observed` holds the column's values in `rows`."""

    # Many draws share this many fits, as a fit for each would be slow.
    fit_count = 10

    def __init__(self, predictors: Array, rows: Array, observed: Array) -> None:
        self.predictors, self.rows, self.observed = predictors, rows, observed
        self._updates = 0

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        raise NotImplementedError

    def draws(self, chain: Chain, values: Array, n: int, rng: np.random.Generator) -> Array:
        random, sizes = RandomDraws(rng, len(values)), draws_per_fit(n, self.fit_count)
        return np.hstack([self.learn(chain, rng).draw(values, size, random) for size in sizes])

    def update_terms(self, chain: Chain, y: Array, *, curved: bool = True) -> tuple[Array, bool]:
        """Bring `encoder` and `terms` up to date for responses × rows `y`.

        Returns the terms' values, and whether they were chosen anew.
        """
        x, self.encoder = chain.design.training(self.predictors, self.rows)
        if reselected := self._updates % _KEPT_FOR == 0:
            self.terms = Terms(x.T, y, curved=curved)
        self._updates += 1
        return self.terms.evaluate(x.T), reselected
