"""A table from the user's own file."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from imputeval.core.protocols import Data
from imputeval.core.reading import FileOptions, as_tuple
from imputeval.files.source import ReadOptions, Source


@dataclass(frozen=True, kw_only=True)
class File(FileOptions):
    """A CSV, TSV, JSON, spreadsheet, Parquet, Feather, Stata, SPSS or SAS file.

    `complete` is an optional second file with the same rows and no gaps. The other options
    override what the reader infers.
    """

    path: Path
    complete: Path | None = None

    @property
    def title(self) -> str:
        return self.path.name

    @cached_property
    def source(self) -> Source:
        """The file as read, which `impute` needs to write it back in its own style."""
        return self._read(self.path)

    def load(self, rng: np.random.Generator) -> Data:
        truth = None if self.complete is None else self._read(self.complete).frame
        return Data(self.source.frame, truth, notes=self.source.notes)

    def _read(self, path: Path) -> Source:
        from imputeval.files.formats import read_table

        options = ReadOptions(
            sheet=self.sheet,
            encoding=self.encoding,
            separator=self.separator,
            decimal=self.decimal,
            header_row=self.header_row,
            na=as_tuple(self.na),
            not_na=as_tuple(self.not_na),
        )
        return read_table(path, options)
