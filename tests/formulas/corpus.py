"""A table of many kinds of column, and a short summary of a formula's matrices on it."""

import numpy as np
import pandas as pd

from imputeval.tasks.formula import FittedRows


def table(rows=120):
    rng = np.random.default_rng(7)

    def category(levels, ordered=False):
        return pd.Categorical.from_codes(rng.integers(len(levels), size=rows), levels, ordered)

    numbers = ["y", "x", "z", "mass (kg)", "Sepal.Length", "class", "401k", "größe", "scale", "a'b"]
    return pd.DataFrame(
        {name: rng.normal(size=rows) for name in numbers}
        | {
            "w": rng.uniform(1, 5, rows),
            "year": rng.integers(1988, 1991, rows).astype(float),
            "ties": rng.choice([0.0, 0, 0, 1, 2, 3, 4, 4, 4], rows),
            "g": category(["red", "blue", "green"]),
            "h": category(["yes", "no"]),
            "k": category(["it's", "a\\b", "é"]),
            "size": category(["small", "medium", "large"], ordered=True),
            "code": category([1.0, 2.0, 5.5]),
            "dose": category([10.0, 50.0]),
            "flag": category([False, True]),
            "Treatment": category(["b", "a"]),
        }
    )


def summary(y, x):
    """A weighted sum of the outcome and of each column, which any changed cell would move."""
    return np.sin(np.arange(1, len(y) + 1)) @ np.column_stack([y, x])


def matrices(formula, table):
    rows = FittedRows(table, table)
    y = None if formula.survival else rows.outcome(formula)
    return y, *rows.columns(formula.terms, formula)[:2]
