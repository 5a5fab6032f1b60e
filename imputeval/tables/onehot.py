"""Encoding categories as indicator columns, and reading levels back from them."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix


def indicators(codes: Array, levels: Array) -> Array:
    """One 0/1 column for each of the given level codes; a gap is a gap in all of them."""
    return np.where(np.isnan(codes)[:, None], np.nan, codes[:, None] == levels)


class OneHot:
    """The all-numeric form of a matrix. Only levels that occur get an indicator."""

    def __init__(self, matrix: Matrix) -> None:
        self._source = matrix
        self._levels: dict[int, Array] = {}
        self._blocks: list[slice] = []
        parts: list[Array] = []
        names: list[str] = []
        for column, (name, values) in enumerate(zip(matrix.names, matrix.values.T, strict=True)):
            part = values[:, None]
            if matrix.levels[column]:
                seen = self._levels[column] = np.unique(values[~np.isnan(values)])
                part = indicators(values, seen[-1:] if len(seen) == 2 else seen)
            self._blocks.append(slice(len(names), len(names) + part.shape[1]))
            parts.append(part)
            names += [name] if part.shape[1] == 1 else [f"{name}={i}" for i in range(part.shape[1])]
        if len(set(names)) < len(names):
            names = [f"{name}#{position}" for position, name in enumerate(names)]
        self.matrix = Matrix(np.hstack(parts), names, [np.dtype(float)] * len(names))

    def block(self, column: int) -> slice:
        return self._blocks[column]

    def decode_column(self, column: int, encoded: Array) -> Array:
        """The values of one source column, from its block along the last axis."""
        if column not in self._levels:
            return encoded[..., 0]
        seen = self._levels[column]
        choice = encoded[..., 0] > 0.5 if len(seen) == 2 else encoded.argmax(axis=-1)
        return np.asarray(seen[choice.astype(np.intp)])

    def decode(self, encoded: Array) -> Matrix:
        columns = [self.decode_column(c, encoded[:, block]) for c, block in enumerate(self._blocks)]
        return self._source.with_values(np.array(columns).T)
