"""Digests and random streams that depend on names alone, never on order or process."""

import hashlib
import json

import numpy as np


def digest(*parts: object) -> str:
    """A stable hash of JSON-like values."""
    text = json.dumps(parts, sort_keys=True, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def stream(*identity: object) -> np.random.Generator:
    return np.random.default_rng(int(digest(*identity), 16))


def integer_seed(rng: np.random.Generator) -> int:
    """A seed for a library that takes no Generator; it fits a signed 32-bit integer."""
    return int(rng.integers(2**31 - 1))
