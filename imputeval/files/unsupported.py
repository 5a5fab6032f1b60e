"""Formats that are not read, recognised by their first bytes so that the error can name them."""

import re

from imputeval.core.errors import InputError

_EXPORT = "Export the table as CSV"
_IN_R = "In R, load it and save the table with write.csv()"
_IN_A_SPREADSHEET = "Open it in a spreadsheet, and save it as .xlsx or CSV"
_BINARY = {
    rb"[XAB]\n\0\0\0[\2\3]|A\n[23]\n\d+\n": ("an R object (.rds)", _IN_R),
    rb"RD[XAB][23]\n": ("an R workspace (.RData)", _IN_R),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"SQLite format 3": ("an SQLite database", _EXPORT),
    rb"\x00\x01\x00\x00Standard (Jet|ACE)": ("an Access database", _EXPORT),
    rb"\x89HDF": ("an HDF5 file", _EXPORT),
    rb"MATLAB \d": ("a MATLAB file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", "Load it in Python, and pass the array"),
    rb"\x80[\2-\5][\x95c}\]]": ("a Python pickle", "Load it in Python, and pass the table"),
    rb"FEA1": ("a Feather file of version 1", "Save it as Parquet or CSV"),
    rb"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it first"),
    rb"Rar!\x1a": ("a RAR archive", "Unpack it first"),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", "Unpack it first"),
    rb"(?s).{257}ustar[\0 ][0 ]": ("a tar archive", "Unpack it first"),
    rb"\x09[\0\2\4][\4\6]\0": ("a sheet of Excel 4 or older", _IN_A_SPREADSHEET),
}
_TEXT = {
    r"(<\?xml[^>]*>\s*)?(<!--|<!doctype html|<(html|head|body|meta|table|div|style)\b)"
    r"|MIME-Version:": ("a web page (HTML), whatever its name says", _IN_A_SPREADSHEET),
    r"<\?xml": ("an XML document", _IN_A_SPREADSHEET),
    r"(%.*\n\s*)*@relation\s": ("an ARFF file", _EXPORT),
    r"version https://git-lfs": ("a Git LFS pointer to the table", "Run `git lfs pull`"),
}


def refuse_binary(start: bytes) -> None:
    for pattern, (name, remedy) in _BINARY.items():
        if re.match(pattern, start):
            raise InputError(f"it is {name}. {remedy}.")


def refuse_text(text: str) -> None:
    for pattern, (name, remedy) in _TEXT.items():
        if re.match(pattern, text[:20_000].lstrip(), re.IGNORECASE):
            raise InputError(f"it is {name}. {remedy}.")
