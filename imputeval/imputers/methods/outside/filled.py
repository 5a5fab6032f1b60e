"""The imputer `filled`."""

from dataclasses import dataclass, fields
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, NotApplicableError
from imputeval.core.reading import FileOptions, as_tuple
from imputeval.files.source import ReadOptions
from imputeval.tables.finished.long_files import split_long
from imputeval.tables.python_tables import as_frame


@dataclass(frozen=True, kw_only=True, eq=False)
class Filled(FileOptions):
    """Tables that were imputed elsewhere.

    `path` is a file, a list of files, a pattern such as done_*.csv, or one long file of several
    imputations. In Python, `table` is a DataFrame or a list of them. The observed cells must be
    those of the incomplete table, and the fills are taken as they are. Tasks, and scores that
    need no further imputing, run on each table. Several tables are taken to be `poolable`. The
    other options say how to read the files, as for the dataset `file`.
    """

    path: Path | tuple[Path, ...] | pd.DataFrame = ()
    table: Any = None
    poolable: bool | None = None

    def __post_init__(self) -> None:
        if isinstance(self.path, pd.DataFrame):
            raise KeyedInputError("Give a DataFrame as `table`, not as `path`.", "path")
        if bool(self.path) == (self.table is not None) or not self.finished_tables:
            raise KeyedInputError(
                "Give either `path`, with one or more files, or in Python `table`.", "path"
            )
        if self.poolable is None:
            object.__setattr__(self, "poolable", not self.deterministic)

    @property
    def title(self) -> str:
        if not self._paths:
            return "filled"
        first, *further = self._paths
        return f"{first.name} and {len(further)} more" if further else first.name

    @property
    def content_files(self) -> list[Path]:
        return [file for path in self._paths for file in _matching(path)]

    @cached_property
    def finished_tables(self) -> list[pd.DataFrame]:
        if self.table is not None:
            given = self.table if isinstance(self.table, list | tuple) else [self.table]
            return [part for table in given for part in _imputations(as_frame(table))]
        settings = {option.name: getattr(self, option.name) for option in fields(FileOptions)}
        settings |= {"na": as_tuple(self.na), "not_na": as_tuple(self.not_na)}
        options = ReadOptions(**settings)
        return [
            part for file in self.content_files for part in _read(file, options, _version(file))
        ]

    @cached_property
    def deterministic(self) -> bool:
        return all(table.equals(self.finished_tables[0]) for table in self.finished_tables[1:])

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        raise NotApplicableError(
            f"{self.title} is a finished table, and cannot impute. Give it to `rank` or `analyse` "
            "beside the incomplete table, or run the program that made it as `command`."
        )

    @property
    def _paths(self) -> tuple[Path, ...]:
        return (self.path,) if isinstance(self.path, Path) else self.path


def _matching(path: Path) -> list[Path]:
    if path.exists() or "*" not in path.name:
        return [path]
    return sorted(path.parent.glob(path.name), key=lambda f: (len(f.name), f.name)) or [path]


def _version(file: Path) -> tuple[Path, int, int] | None:
    return (file.resolve(), file.stat().st_mtime_ns, file.stat().st_size) if file.exists() else None


# The host builds a component many times over. A changed file has another `version`.
@lru_cache(maxsize=128)
def _read(file: Path, options: ReadOptions, version: object) -> list[pd.DataFrame]:
    from imputeval.files.formats import read_table

    return _imputations(read_table(file, options).frame)


def _imputations(table: pd.DataFrame) -> list[pd.DataFrame]:
    return long.imputations if (long := split_long(table)) else [table]
