"""The tables and programs that benchmarks need. What cannot be had skips its part."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

import numpy as np

from tests.support import ROOT, SHARED, gaussian, rng, with_gaps

RELEASE = "3622f50"
DATA = Path(os.environ.setdefault("IMPUTEVAL_DATA", str(SHARED / "data")))


class UnavailableError(Exception):
    pass


def outside(name):
    """Other people's data, which the repository does not hold."""
    if not (DATA / name).is_file():
        raise UnavailableError(f"{name} is not in the folder IMPUTEVAL_DATA")
    return DATA / name


def survey():
    outside("sipp1991.dta")
    return outside("sipp1991_amputed.csv")


def generated(folder, rows, columns, levels=0):
    """Correlated normal columns with a tenth of the cells missing, or those cut into levels."""
    path, table = folder / f"{rows}x{columns}x{levels}.csv", gaussian(rows, columns, 0.5).round(4)
    if levels:
        codes = np.ceil(table.rank(pct=True) * levels).astype(int)
        table = codes.map(lambda code: f"level {code}")
    with_gaps(table, 0.1).to_csv(path, index=False)
    return path


def generated_curve(folder, rows, columns, incomplete):
    """y has a square and a product of correlated predictors. Some of those lack a fifth."""
    table = gaussian(rows, columns - 1, 0.5)
    y = table.sum(axis=1) / 4 + table["a"] ** 2 / 2 + table["a"] * table["b"] / 2
    table = with_gaps(table, 0.2, list(table)[:incomplete])
    path = folder / f"curve-{rows}x{columns}-{incomplete}.csv"
    table.assign(y=y + rng(1).standard_normal(rows)).round(4).to_csv(path, index=False)
    return path


def generated_series(folder, rows, columns):
    """Hourly readings with a daily season, related to one another, with 15% gaps in runs of six."""
    path, hours = folder / f"series-{rows}x{columns}.csv", np.arange(rows)
    table = gaussian(rows, columns, 0.5).ewm(alpha=0.1).mean()
    table = table.add(np.sin(hours * np.pi / 12), axis=0).round(4)
    gaps = (rng(1).random((rows // 6 + 1, columns)) < 0.15).repeat(6, axis=0)[:rows]
    times = np.datetime64("2010-01-01T00:00") + hours.astype("timedelta64[h]")
    table.mask(gaps).assign(time=times).to_csv(path, index=False)
    return path


def released(folder):
    """A directory from which `python -m imputeval` runs the last release."""
    try:
        command = ["git", "archive", RELEASE, "imputeval"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        raise UnavailableError(f"this checkout does not have commit {RELEASE}") from None
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / RELEASE, filter="data")
    return folder / RELEASE


def require_r(packages=("mice", "ranger", "rpart")):
    try:
        command = ["Rscript", "-e", "; ".join(f"library({name})" for name in packages)]
        subprocess.run(command, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise UnavailableError(f"R with {', '.join(packages)} is absent") from None
