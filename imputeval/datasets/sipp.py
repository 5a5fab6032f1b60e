"""The 401(k) survey of the paper's empirical study."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError
from imputeval.core.protocols import Data

FOLDER_VARIABLE = "IMPUTEVAL_DATA"
FILE = "sipp1991.dta"
URL = "https://github.com/VC2015/DMLonGitHub/raw/master/sipp1991.dta"
SHA256 = "1123d5f0abf6adae1d8e200f756d2a22b0ce0ce30cb228e69342a0098e57b4b2"
GAPS_FILE = "sipp1991_amputed.csv"
COLUMNS = [
    *["net_tfa", "age", "inc", "educ", "fsize", "marr"],
    *["twoearn", "db", "pira", "hown", "p401", "e401"],
]


@dataclass(frozen=True, kw_only=True)
class Sipp401k:
    """9,915 households of the 1991 SIPP, from Chernozhukov et al. (2018), in 12 numeric columns.

    The file is read from the folder in IMPUTEVAL_DATA, or downloaded once and cached.
    `published_gaps` applies the gaps of the paper's authors, from their file in that folder.
    """

    published_gaps: bool = False

    def load(self, rng: np.random.Generator) -> Data:
        complete = pd.read_stata(_locate())[COLUMNS].astype(float)
        tables = [complete]
        if self.published_gaps:
            gaps = Path(os.environ.get(FOLDER_VARIABLE, ""), GAPS_FILE)
            if not gaps.is_file():
                raise InputError(
                    f"Put {GAPS_FILE}, from github.com/KrystynaGrzesiak/ImputationScore, in a "
                    f"folder and set {FOLDER_VARIABLE} to that folder."
                )
            tables.insert(0, pd.read_csv(gaps)[COLUMNS])
        return Data(*tables, numeric="all")


def _locate() -> Path:
    import pooch

    remedy = (
        f"Download {URL}, save it as {FILE} in a folder, and set {FOLDER_VARIABLE} to that folder."
    )
    folder = os.environ.get(FOLDER_VARIABLE)
    if folder and (local := Path(folder, FILE)).is_file():
        if pooch.file_hash(str(local)) != SHA256:
            raise InputError(f"'{local}' does not have the expected checksum. {remedy}")
        return local
    try:
        return Path(pooch.retrieve(URL, f"sha256:{SHA256}", FILE, pooch.os_cache("imputeval")))
    except ValueError as error:
        raise InputError(f"The download does not have the expected checksum. {remedy}") from error
    except OSError as error:  # the errors of `requests` are among these
        raise InputError(
            f"{FILE} could not be downloaded ({type(error).__name__}). {remedy}"
        ) from error
