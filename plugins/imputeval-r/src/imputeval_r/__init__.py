"""The methods of R's mice as imputeval imputers.

Only numbers cross to R, in binary files: names and levels stay here, so none can become code.
"""

import re
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import imputeval

_SCRIPT = Path(__file__).with_name("impute.R")
_INSTALL = (
    "Install R with the packages mice, ranger, rpart, nnet and MASS. On Debian or Ubuntu: "
    "apt-get install r-base-core r-cran-mice r-cran-ranger r-cran-rpart r-cran-nnet r-cran-mass"
)
_MISSING_PACKAGE = 3
# These take factors too. Beside any other method, factors get mice's own default.
_FOR_ANY_COLUMN = ("cart", "rf", "sample")


@dataclass(frozen=True)
class RMice:
    """Fill the gaps with any `method` of R's mice, such as cart, rf or pmm.

    `factor_method` serves categorical columns. By default it is `method` for cart, rf and sample,
    and otherwise mice's own choice: logreg, polyreg or polr.
    """

    method: str = "pmm"
    factor_method: str | None = None
    sweeps: int = 5

    def __post_init__(self) -> None:
        for name in (self.method, self.factor_method):
            # mice runs a method that starts with ~ as R code.
            if name is not None and not re.fullmatch(r"[A-Za-z0-9][\w.]*", name, re.ASCII):
                raise imputeval.InputError(f"{name!r} is no method name. Try cart, rf or pmm.")
        if self.sweeps < 1:
            raise imputeval.InputError("sweeps must be at least 1.")
        if shutil.which("Rscript") is None:
            raise imputeval.InputError(f"Rscript is not on the PATH. {_INSTALL}")

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        for name, values in self._imputations(table, 1, rng).items():
            table.loc[table[name].isna(), name] = values[:, 0]
        return table

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Any:
        return self._imputations(table, n, rng)[column]

    def _imputations(self, table: pd.DataFrame, n: int, rng: np.random.Generator) -> dict[str, Any]:
        """Gaps × n values for each incomplete column, from one start of R."""
        columns = [_Column(column) for _, column in table.items()]
        gaps = table.isna().sum()
        factor_method = self.factor_method or (self.method * (self.method in _FOR_ANY_COLUMN))
        sweeps = self.sweeps if (gaps > 0).sum() > 1 else 1
        header = [*table.shape, n, sweeps, rng.integers(2**31 - 1), *(c.kind for c in columns)]
        sent = np.concatenate([header, *(column.numbers for column in columns)])
        returned = _run_r(sent, self.method, factor_method or "auto")
        blocks = np.split(returned, n * gaps.cumsum().to_numpy()[:-1])
        return {
            name: column.restored(block.reshape(n, -1).T)
            for name, column, block in zip(table.columns, columns, blocks, strict=True)
            if len(block)
        }


class _Column:
    """A column as numbers. `kind` is 0 for numeric, 1 for a factor and 2 for an ordered one."""

    def __init__(self, column: pd.Series) -> None:
        self._name, self._levels, self._unit = column.name, None, 1.0
        if isinstance(column.dtype, pd.CategoricalDtype):
            self._levels, self.kind = np.asarray(column.cat.categories), 1 + column.cat.ordered
            self.numbers = column.cat.codes.where(column.notna()).to_numpy(float)
        else:
            # mice drops predictors whose variance is under 1e-4. A power of two rescales exactly.
            spread, self.kind = column.std(), 0
            self._unit = 2.0 ** np.round(np.log2(spread)) if spread > 0 else 1.0
            self.numbers = column.to_numpy() / self._unit

    def restored(self, numbers: Any) -> Any:
        if np.isnan(numbers).any():
            raise RuntimeError(f"mice left gaps in column {self._name!r}. Try another method.")
        return numbers * self._unit if self._levels is None else self._levels[numbers.astype(int)]


def _run_r(numbers: Any, method: str, factor_method: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        request, reply = Path(folder, "request"), Path(folder, "reply")
        numbers.astype("<f8").tofile(request)
        arguments = [str(_SCRIPT), str(request), str(reply), method, factor_method]
        done = subprocess.run(
            ["Rscript", *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            remedy = _INSTALL if done.returncode == _MISSING_PACKAGE else ""
            raise RuntimeError(f"R said: {done.stderr.strip()[-600:]} {remedy}".strip())
        return np.fromfile(reply, "<f8")


@imputeval.hookimpl
def imputeval_imputers() -> dict[str, Callable[..., object]]:
    return {"r_mice": RMice}
