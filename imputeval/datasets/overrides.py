"""The options by which a dataset's user overrides the inferred column types."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import pandas as pd

from imputeval.core.protocols import Data

Names: TypeAlias = str | tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class TypeOverrides:
    numeric: Names = ()
    categorical: Names = ()
    exclude: Names = ()

    def data(
        self, table: pd.DataFrame, complete: pd.DataFrame | None = None, notes: Sequence[str] = ()
    ) -> Data:
        return Data(
            table,
            complete,
            numeric=self.numeric,
            categorical=self.categorical,
            exclude=self.exclude,
            notes=notes,
        )
