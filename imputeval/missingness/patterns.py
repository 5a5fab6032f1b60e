"""Multivariate amputation."""

from dataclasses import dataclass
from typing import Literal, TypeVar

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, quoted, require_columns
from imputeval.core.options import NonNegative, Share
from imputeval.core.protocols import Array
from imputeval.missingness.logistic import Mechanism, Shape, chances, drivers, require_reachable
from imputeval.tables.matrix import Matrix

Setting = TypeVar("Setting")


@dataclass(frozen=True)
class Ampute:
    """Remove whole patterns of cells, each row with a logistic chance.

    1. Assign each row at random to one of the `patterns`, by their `frequencies`.
    2. Take the row's weighted sum of standardised values.
    3. Turn the sums into logistic chances of the given `shape` that meet `proportion`.
    4. With that chance, remove the pattern's cells from the row.

    `patterns` lists the columns that go missing together (default: each column alone); rows
    assigned to an empty pattern stay whole.
    `weights` maps columns to their weight in the chance (default: under MAR the pattern's observed
    columns, under MNAR its missing ones). `weights`, `mechanism` and `shape` take one value for
    all patterns or one for each. `proportion` is a share of the rows or of the cells, as `by` says.

    Reference: Schouten, Lugtig and Vink (2018), "Generating missing values for simulation
    purposes", Journal of Statistical Computation and Simulation.
    """

    patterns: tuple[tuple[str, ...] | str, ...] = ()
    frequencies: tuple[NonNegative, ...] = ()
    weights: dict[str, float] | tuple[dict[str, float], ...] = ()
    mechanism: Mechanism | tuple[Mechanism, ...] = "MAR"
    shape: Shape | tuple[Shape, ...] = "right"
    proportion: Share = 0.5
    by: Literal["rows", "cells"] = "rows"

    def ampute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        observed, patterns = ~matrix.gaps(), self._patterns(matrix.names)
        frequencies = np.array(_per_pattern(self.frequencies or 1.0, len(patterns), "frequencies"))
        if not frequencies.sum():
            raise KeyedInputError("frequencies are all zero. Make one positive.", "frequencies")
        frequencies = frequencies / frequencies.sum()
        row_share = self._row_share(observed, patterns, frequencies)
        assigned = rng.choice(len(patterns), len(table), p=frequencies)
        values, uniform, removed = drivers(matrix), rng.random(len(table)), np.zeros_like(observed)
        shapes: list[Shape] = _per_pattern(self.shape, len(patterns), "shape")
        settings = zip(
            patterns,
            _per_pattern(self.mechanism, len(patterns), "mechanism"),
            _per_pattern(self.weights or {}, len(patterns), "weights"),
            shapes,
            strict=True,
        )
        for number, (pattern, mechanism, given, shape) in enumerate(settings):
            if not pattern.any():
                continue
            weights = _weights(matrix.names, pattern, mechanism, given)
            if mechanism != "MCAR" and not (values @ weights).any():
                raise KeyedInputError(
                    f"Nothing that varies has a weight in pattern {number + 1}, so it would be "
                    "MCAR. Weigh another column, or set `mechanism: MCAR`.",
                    "weights",
                )
            rows = np.flatnonzero((assigned == number) & _keeps_a_cell(observed, pattern))
            amputed = uniform[rows] < chances(values[rows] @ weights, shape, row_share)
            removed[rows[amputed]] = pattern
        return matrix.with_values(np.where(removed, np.nan, matrix.values)).frame()

    def _patterns(self, names: list[str]) -> Array:
        """Patterns × columns, true where the pattern has a gap."""
        listed = [(p,) if isinstance(p, str) else p for p in self.patterns or names]
        require_columns([name for pattern in listed for name in pattern], names, "patterns")
        patterns = np.array([np.isin(names, pattern) for pattern in listed])
        if patterns.all(axis=1).any() or not patterns.any():
            raise KeyedInputError(
                "A pattern may list some columns or none, but not all, and one must list some.",
                "patterns",
            )
        return patterns

    def _row_share(self, observed: Array, patterns: Array, frequencies: Array) -> float:
        """The share of each pattern's rows to ampute, so that `proportion` is met overall."""
        eligible = [observed[_keeps_a_cell(observed, pattern)] for pattern in patterns]
        if self.by == "rows":
            removable = np.array([len(rows) for rows in eligible]) * patterns.any(axis=1)
            maximum = float(frequencies @ (removable / len(observed)))
        else:
            cells = [rows[:, p].sum() for rows, p in zip(eligible, patterns, strict=True)]
            maximum = float(frequencies @ (np.array(cells) / observed.sum()))
        require_reachable(self.proportion, maximum, f"these patterns cover too few {self.by}")
        return self.proportion / maximum


def _keeps_a_cell(observed: Array, pattern: Array) -> Array:
    """The rows that would still have a cell under the pattern."""
    return np.asarray(observed[:, ~pattern].any(axis=1))


def _per_pattern(given: Setting | tuple[Setting, ...], count: int, option: str) -> list[Setting]:
    """One setting a pattern, from one for all or one for each."""
    if not isinstance(given, tuple):
        return [given] * count
    if len(given) != count:
        raise KeyedInputError(
            f"{option} has {len(given)} entries for {count} patterns. Give one each.", option
        )
    return list(given)


def _weights(names: list[str], pattern: Array, mechanism: str, given: dict[str, float]) -> Array:
    require_columns(given, names, "weights")
    if mechanism == "MCAR":
        return np.zeros(len(names))
    if not given:
        return np.asarray(pattern if mechanism == "MNAR" else ~pattern, dtype=float)
    weights = np.array([given.get(name, 0.0) for name in names])
    if mechanism == "MAR" and (hidden := np.array(names)[pattern & (weights != 0)].tolist()):
        raise KeyedInputError(
            f"Under MAR, {quoted(hidden)} cannot weigh on a pattern in which it is missing. "
            "Give each pattern its own weights, or set `mechanism: MNAR`.",
            "weights",
        )
    return weights
