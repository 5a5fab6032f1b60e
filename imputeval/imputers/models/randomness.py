"""The random numbers that a column's model draws with."""

from functools import cached_property

import numpy as np

from imputeval.core.protocols import Array
from imputeval.core.seeds import GOLDEN, mix

_WORD = 2**64


class RandomDraws:
    """Random numbers for `rows` rows. `rng` is for what they all share, such as parameters."""

    def __init__(self, rng: np.random.Generator, rows: int) -> None:
        self._rng, self._rows = rng, rows

    @property
    def rng(self) -> np.random.Generator:
        return self._rng

    def uniform(self, n: int) -> Array:
        """Rows × n draws from [0, 1)."""
        return self._rng.random((self._rows, n))

    def normal(self, n: int) -> Array:
        return self._rng.standard_normal((self._rows, n))

    def below(self, bound: int | Array, n: int) -> Array:
        """Rows × n whole numbers from 0 to `bound` − 1."""
        return np.asarray(self.uniform(n) * bound).astype(np.intp)


class RowwiseDraws(RandomDraws):
    """Random numbers that depend on a row's key, and not on which other rows are being filled.

    Each row has a SplitMix64 stream of its own (Steele, Lea and Flood, 2014). `rng` depends on
    `key` alone, so that every sweep draws the same parameters.
    """

    def __init__(self, key: int, rows: Array, sweep: int = 0) -> None:
        self._key, self._used = key % _WORD, sweep << 32
        self._streams = mix(rows.astype(np.uint64) * GOLDEN + self._key)[:, None]

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self._key)

    def uniform(self, n: int) -> Array:
        steps = np.arange(self._used, self._used + n, dtype=np.uint64)
        self._used += n
        return np.asarray((mix(self._streams + steps * GOLDEN) >> 11) * 2.0**-53)

    def normal(self, n: int) -> Array:
        # The Box-Muller transform.
        radius = np.sqrt(-2 * np.log1p(-self.uniform(n)))
        return np.asarray(radius * np.cos(2 * np.pi * self.uniform(n)))


def random_key(rng: np.random.Generator) -> int:
    return int(rng.integers(2**63))


def bootstrap_counts(rows: int, rng: np.random.Generator) -> Array:
    """How often each row is in a bootstrap sample."""
    return np.bincount(rng.integers(rows, size=rows), minlength=rows)
