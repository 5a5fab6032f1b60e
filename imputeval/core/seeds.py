"""Digests and random streams that depend on names alone, never on order or process."""

import hashlib
import json

import numpy as np
import pandas as pd

from imputeval.core.context import Array

# SplitMix64's increment (Steele, Lea and Flood, 2014).
GOLDEN = 0x9E3779B97F4A7C15


def digest(*parts: object) -> str:
    """A stable hash of JSON-like values."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def stream(*identity: object) -> np.random.Generator:
    return np.random.default_rng(int(digest(*identity), 16))


def integer_seed(rng: np.random.Generator) -> int:
    """A seed for a library that takes no Generator; it fits a signed 32-bit integer."""
    return int(rng.integers(2**31 - 1))


def row_hashes(values: Array) -> Array:
    """A hash of each row's cells."""
    hashes = np.full(len(values), GOLDEN, np.uint64)
    for column in values.T:
        # Equal cells need equal bits: fmin turns any NaN into inf, and adding 0 turns -0 into 0.
        hashes = mix(hashes ^ (np.fmin(column, np.inf) + 0.0).view(np.uint64))
    return hashes


def row_keys(values: Array) -> Array:
    """A seed for each row, from its cells and not its position. Equal rows get different seeds."""
    hashes = row_hashes(values)
    if not pd.Index(hashes).is_unique:
        copies = pd.Series(hashes).groupby(hashes, sort=False).cumcount().to_numpy(np.uint64)
        hashes += mix(copies * np.uint64(GOLDEN))  # which is 0 for the first of them
    return hashes


def row_uniforms(values: Array, rng: np.random.Generator) -> Array:
    """A draw from [0, 1) for each row, which does not depend on where the row stands."""
    return np.asarray((mix(row_keys(values) + np.uint64(integer_seed(rng))) >> 11) * 2.0**-53)


def mix(words: Array) -> Array:
    """SplitMix64's output function. It overwrites its argument."""
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        words ^= words >> shift
        words *= factor
    words ^= words >> 31
    return words
