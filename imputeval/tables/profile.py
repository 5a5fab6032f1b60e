"""A small description of a table's gaps and values, for `inspect` and for reports."""

from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix

_MAX_PATTERNS = 12
_BINS = 24
_MAX_LEVELS = 8


def profile(table: pd.DataFrame) -> dict[str, Any]:
    """In JSON's types: each column's gaps and histogram, and the commonest patterns of gaps."""
    matrix = Matrix.of(table)
    gaps = matrix.gaps()
    columns = []
    for position, name in enumerate(matrix.names):
        column: dict[str, Any] = {"name": name, "gaps": int(gaps[:, position].sum())}
        if column["gaps"]:
            observed = matrix.values[~gaps[:, position], position]
            column |= _bins(observed, matrix.dtypes[position])
            column["observed"] = histogram(column, observed).tolist()
        columns.append(column)
    row_patterns = pd.Series([row.tobytes() for row in np.packbits(gaps, axis=1)])
    counts = row_patterns.value_counts()
    patterns = [
        {
            "rows": int(rows),
            "missing": np.flatnonzero(np.unpackbits(np.frombuffer(bits, np.uint8))).tolist(),
        }
        for bits, rows in counts.head(_MAX_PATTERNS).items()
    ]
    return {"columns": columns, "patterns": patterns, "pattern_count": len(counts)}


def histogram(column: dict[str, Any], values: Array) -> Array:
    """Counts in a profiled column's bins. The outer bins, or the last level, take the rest."""
    if "edges" in column:
        edges = np.array(column["edges"])
        return np.histogram(values.clip(edges[0], edges[-1]), edges)[0]
    bin_of = {code: position for position, code in enumerate(column["codes"])}
    return np.bincount(
        [bin_of.get(int(v), len(bin_of)) for v in values], minlength=len(column["levels"])
    )


def _bins(observed: Array, dtype: Any) -> dict[str, Any]:
    if isinstance(dtype, pd.CategoricalDtype):
        counts = np.bincount(observed.astype(np.intp), minlength=len(dtype.categories))
        codes = sorted(np.argsort(-counts, kind="stable")[:_MAX_LEVELS].tolist())
        others = ["(others)"] if len(codes) < len(counts) else []
        return {"codes": codes, "levels": [str(dtype.categories[code]) for code in codes] + others}
    low, high = np.quantile(observed, [0.005, 0.995], method="nearest")
    if (observed == np.round(observed)).all() and high - low < 1e6:
        step = np.ceil((high - low + 1) / _BINS)  # so that each bin spans as many integers
        edges = np.arange(low - 0.5 - step, high + 0.5 + 2 * step, step)
    else:
        margin = (high - low) / 12 or abs(high) or 1.0
        edges = np.linspace(low - margin, high + margin, _BINS + 1)
    return {"edges": edges.tolist()}
