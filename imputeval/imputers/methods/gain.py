"""The imputer `gain`."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.options import Count, NonNegative, Share
from imputeval.core.protocols import Array
from imputeval.core.seeds import row_keys
from imputeval.imputers.models.networks import Networks, forward_pass
from imputeval.imputers.models.randomness import RandomDraws, RowwiseDraws, random_key
from imputeval.tables.matrix import Matrix

# The generator sees uniform noise up to this in place of each gap, as in the authors' code.
_NOISE = 0.01
# This share of the observed cells is hidden from the generator in training. If it saw them all, it
# would learn little but to copy them, and on correlated normal data do worse than the mean.
_CONCEALED = 0.25
# With more networks at a time, their activations no longer fit the processor's cache.
_SIDE_BY_SIDE = 10


def set_gradients(
    generator: Networks,
    discriminator: Networks,
    values: Array,
    mask: Array,
    given: tuple[Array, Array],
    hint: Array,
    alpha: float,
) -> None:
    """Set both gradients for one batch, of which the generator is `given` some cells and a mask.

    The discriminator's loss is the mean cross-entropy of its probability D that a cell is observed.
    The generator's is −mean((1 − mask) log D) + alpha × the mean squared error on observed cells.
    """
    cells, hidden = mask[0].size, 1 - mask
    guess = generator.forward(*given)
    probability = discriminator.forward(mask * values + hidden * guess, hint)
    discriminator.backward((probability - mask) / cells)
    adversarial = hidden * discriminator.backward(hidden * (probability - 1) / cells, learn=False)
    weight = 2 * alpha / np.maximum(mask.sum(axis=(1, 2), keepdims=True), 1)
    generator.backward((adversarial + weight * mask * (guess - values)) * guess * (1 - guess))


@dataclass(frozen=True)
class Gain:
    """Fill the gaps with a generative adversarial network.

    1. Scale each column to [0, 1].
    2. Take `batch_size` rows. A generator guesses every cell from three quarters of the observed
       ones. A discriminator, shown the share `hint_rate` of the mask, guesses which were observed.
    3. Update the discriminator to guess better, and the generator to mislead it and to reproduce
       the observed cells. `alpha` is the weight of that second aim.
    4. After `iterations` batches, fill the gaps with the generator's guesses.

    Nearly all the randomness is in the training, so each draw trains networks of its own.

    Reference: Yoon, Jordon and van der Schaar (2018), "GAIN: Missing Data Imputation using
    Generative Adversarial Nets", ICML.
    """

    iterations: Count = 1000
    batch_size: Count = 128
    hint_rate: Share = 0.9
    alpha: NonNegative = 100.0
    learning_rate: Share = 0.003
    numeric_only = True

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        return self._trained(matrix, 1, rng).filled(matrix, RandomDraws(rng, len(table)))

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "FittedGain":
        return self._trained(Matrix.of(table), 1, rng)

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        matrix = Matrix.of(table)
        position = matrix.names.index(column)
        counts = np.diff([*range(0, n, _SIDE_BY_SIDE), n])
        rows = matrix.values[matrix.gaps()[:, position]]
        random = RandomDraws(rng, len(rows))
        guesses = [self._trained(matrix, count, rng).guesses(rows, random) for count in counts]
        return np.vstack(guesses)[:, position].T

    def _trained(self, matrix: Matrix, count: int, rng: np.random.Generator) -> "FittedGain":
        low = np.nanmin(matrix.values, axis=0)[:, None]
        span = np.nanmax(matrix.values, axis=0)[:, None] - low
        data = _scaled(matrix.values, low, span)
        centre = (data[0].sum(axis=1) / data[1].sum(axis=1))[:, None]
        generator, discriminator = Networks(count, len(low), rng), Networks(count, len(low), rng)
        for _ in range(self.iterations):
            rows = rng.integers(len(matrix.values), size=(count, self.batch_size))
            batch, mask = np.ascontiguousarray(data.take(rows, axis=2).swapaxes(1, 2))
            hinted, concealed = rng.random((2, *mask.shape), np.float32)
            hint = 0.5 + (hinted < self.hint_rate) * (mask - 0.5)
            noise = rng.random(mask.shape, np.float32)
            given = _inputs(batch - centre, mask * (concealed > _CONCEALED), noise)
            set_gradients(generator, discriminator, batch, mask, given, hint, self.alpha)
            discriminator.adam_step(self.learning_rate)
            generator.adam_step(self.learning_rate)
        return FittedGain(generator.layers, low, span, centre)


@dataclass(frozen=True)
class FittedGain:
    """Trained generators, with the scaling of their training table."""

    layers: list[Array]
    low: Array
    span: Array
    centre: Array

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        return self.filled(matrix, RowwiseDraws(random_key(rng), row_keys(matrix.values)))

    def filled(self, matrix: Matrix, random: RandomDraws) -> pd.DataFrame:
        guess = self.guesses(matrix.values, random)[0].T
        return matrix.with_values(np.where(matrix.gaps(), guess, matrix.values)).frame()

    def guesses(self, values: Array, random: RandomDraws) -> Array:
        """Every cell as each generator gives it: networks × columns × rows."""
        data = _scaled(values, self.low, self.span)
        whole, mask = np.repeat(data[:, None], len(self.layers[0]), axis=1)
        noise = random.uniform(values.shape[1])
        given = _inputs(whole - self.centre, mask, noise.T.astype(np.float32))
        return np.asarray(self.low + forward_pass(self.layers, *given)[0] * self.span)


def _scaled(values: Array, low: Array, span: Array) -> Array:
    """The values on [0, 1], and their mask, as 2 × columns × rows."""
    scaled = np.nan_to_num((values.T - low) / np.where(span > 0, span, 1))
    return np.stack([scaled, ~np.isnan(values.T)]).astype(np.float32)


def _inputs(centred: Array, shown: Array, uniform: Array) -> tuple[Array, Array]:
    return shown * centred + (1 - shown) * (_NOISE * uniform), shown
