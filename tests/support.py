"""Tables and shortcuts that tests of several folders share."""

import shutil
import subprocess
from functools import cache
from pathlib import Path
from string import ascii_lowercase

import numpy as np
import pandas as pd
import pytest

from imputeval import Data, Scored, Trial
from imputeval.contracts.checked import CheckedImputer
from imputeval.core import specs
from imputeval.core.registry import installed
from imputeval.files.formats import read_table
from imputeval.files.source import ReadOptions
from imputeval.tables.normal import normalise

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"


def shared(name):
    """A file of the reference material, which the repository does not hold."""
    if not (SHARED / name).exists():
        pytest.skip(f"../shared/{name} is absent")
    return SHARED / name


@cache
def _has_r():
    check = ["Rscript", "-e", "find.package('mice'); find.package('ranger'); find.package('rpart')"]
    return shutil.which("Rscript") and not subprocess.run(check, capture_output=True).returncode


def run_r(code, *arguments):
    if not _has_r():
        pytest.skip("R with mice, ranger and rpart is absent")
    command = ["Rscript", "-e", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def rng(seed=0):
    return np.random.default_rng(seed)


def build(kind, use, **options):
    return specs.resolve_one(kind, {"use": use, **options}, installed()).build()


def imputer(use, seed=0, **options):
    instance = build("imputers", use, **options) if isinstance(use, str) else use
    return CheckedImputer(instance, rng(seed))


def trial(table, use, complete=None, seed=0, imputed=None):
    checked = imputer(use, seed)
    return Trial(
        incomplete=table,
        imputed=checked.impute(table) if imputed is None else imputed,
        complete=complete,
        impute=checked.impute,
        draw=checked.draw,
    )


def scored(score, table, use, complete=None, seed=0, imputed=None, **options):
    """The score of one imputation, always as a Scored."""
    result = build("scores", score, **options).score(
        trial(table, use, complete, seed, imputed), rng(seed + 1000)
    )
    return result if isinstance(result, Scored) else Scored(result)


def normal(table, **overrides):
    return normalise(Data(table, **overrides)).table


def gaussian(rows=300, columns=4, correlation=0.7, seed=0):
    """Standard normal columns a, b, c, … with equal correlations."""
    noise = rng(seed).standard_normal((rows, columns + 1))
    values = correlation**0.5 * noise[:, :1] + (1 - correlation) ** 0.5 * noise[:, 1:]
    return pd.DataFrame(
        values, columns=[*ascii_lowercase, *(f"x{c}" for c in range(26, columns))][:columns]
    )


def mixed(rows=300, seed=0):
    """Related columns in the normal form: numeric a and b, a colour and a yes or no."""
    table = gaussian(rows, seed=seed)
    colour = np.array(["red", "green", "blue"])[np.digitize(table.pop("c"), [-0.5, 0.5])]
    return normal(table.assign(colour=colour, owner=np.where(table.pop("d") > 0, "yes", "no")))[
        ["a", "b", "colour", "owner"]
    ]


def with_gaps(table, share=0.2, columns=None, seed=1):
    """Gaps at random in `columns`, or in all; no row loses every cell."""
    gaps = (rng(seed).random(table.shape) < share) & table.columns.isin(columns or table.columns)
    gaps[gaps.all(axis=1), 0] = False
    return table.mask(gaps)


def read(folder, content, name="table.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_table(path, ReadOptions(**options))


def records(frame):
    """Columns as lists with None for gaps, whatever their dtypes."""
    return {
        name: [None if pd.isna(value) else value for value in column.tolist()]
        for name, column in frame.items()
    }
