"""A Stata, SPSS or SAS file as it is stored: codes, with labels that say what they mean."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.protocols import Array
from imputeval.files.labelled.time_encodings import TimeEncoding, time_encoding_of

# Stata's extended missing values .a to .z, as the numbers that it stores for them in a double.
EXTENDED_MISSING = 2.0**1023 * (1 + np.arange(1, 27) / 4096)


@dataclass(frozen=True)
class Variable:
    """One column. `codes` are floats or texts; `missing` holds the ranges of missing codes.

    `title` is the variable label, `labels` are the value labels, `display` is the display format,
    `measure` is the level of measurement in SPSS, and `storage` is the number type in Stata.
    """

    codes: pd.Series
    title: str = ""
    labels: Mapping[Any, str] = field(default_factory=dict)
    missing: tuple[tuple[Any, Any], ...] = ()
    display: str = ""
    measure: str = "unknown"
    width: int | None = None
    storage: str = ""

    @property
    def is_text(self) -> bool:
        return not types.is_float_dtype(self.codes)

    def is_missing(self, codes: pd.Series) -> Array:
        inside = np.zeros(len(codes), bool)
        for low, high in self.missing:
            inside |= np.asarray(codes == low if low == high else codes.between(low, high), bool)
        return inside

    def missing_codes(self) -> list[Any]:
        """The missing codes that occur or have a label."""
        codes = pd.Series(sorted({*self.codes[self.is_missing(self.codes)], *self.labels}))
        return list(codes[self.is_missing(codes)]) if self.missing else []

    def recoded(self, new: Mapping[Any, Any], missing: tuple[tuple[Any, Any], ...]) -> "Variable":
        codes = self.codes.mask(self.codes.isin(list(new)), self.codes.map(new))
        labels = {new.get(code, code): label for code, label in self.labels.items()}
        labels = {code: label for code, label in labels.items() if not pd.isna(code)}
        return replace(self, codes=codes, labels=labels, missing=missing)


@dataclass(frozen=True)
class Codebook:
    """A file's variables. `unsaved` names what else it holds that our writers cannot keep."""

    program: str
    variables: dict[str, Variable]
    title: str = ""
    documents: tuple[str, ...] = ()
    unsaved: tuple[str, ...] = ()

    def time_encoding(self, variable: Variable) -> TimeEncoding | None:
        return None if variable.is_text else time_encoding_of(self.program, variable.display)
