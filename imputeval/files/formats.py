"""Reading and writing a table in whichever format its file has."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from imputeval.core.errors import InputError, describe, require, unknown
from imputeval.files import limits, unsupported
from imputeval.files.atomic import atomic, require_writable
from imputeval.files.compressed import decompressed
from imputeval.files.labelled.codebook import Codebook
from imputeval.files.labelled.encoding import to_codebook
from imputeval.files.names import unique_names
from imputeval.files.source import ReadOptions, Source, split_code


@dataclass(frozen=True)
class Format:
    """One file format. Its writers return notes for the user.

    `signature` is a pattern for a file's first bytes, and `options` are the `ReadOptions` that
    apply. Stata and SPSS have `write_codebook` in place of `write`; a read-only format has neither.
    `writer_package` is the optional package that writing needs.
    """

    name: str
    endings: tuple[str, ...]
    signature: bytes
    options: tuple[str, ...]
    read: Callable[[Path, ReadOptions], Source]
    write: Callable[[pd.DataFrame, Path], list[str]] | None = None
    write_codebook: Callable[[Codebook, Path], list[str]] | None = None
    writer_package: str | None = None


def _lazy(module: str, function: str) -> Callable[..., Any]:
    """A function whose module is imported on its first call, to keep start-up fast."""
    return lambda *given: getattr(import_module(f"{__package__}.{module}"), function)(*given)


_CELL_OPTIONS = ("decimal", "header_row", "not_na")
_TEXT = Format(
    "text",
    (".csv", ".tsv", ".tab", ".txt"),
    b"(?!)",  # matches nothing: text has no signature
    ("encoding", "separator", *_CELL_OPTIONS),
    _lazy("text.delimited", "read"),
    _lazy("text.delimited", "write"),
)
_FORMATS = (
    _TEXT,
    Format(
        "Excel",
        (".xlsx",),
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        ("sheet", *_CELL_OPTIONS),
        _lazy("spreadsheets.excel", "read"),
        _lazy("spreadsheets.writing", "write"),
        writer_package="openpyxl",
    ),
    Format(
        "Parquet",
        (".parquet", ".pq"),
        rb"PAR1\x15",
        (),
        _lazy("arrow.parquet", "read"),
        _lazy("arrow.parquet", "write"),
        writer_package="pyarrow",
    ),
    Format("Feather", (), rb"ARROW1\0", (), _lazy("arrow.parquet", "read_feather")),
    Format(
        "Stata",
        (".dta",),
        rb"<stata_dta>|[f-s][\x01\x02]\x01\x00",
        ("not_na",),
        _lazy("labelled.stata", "read"),
        write_codebook=_lazy("labelled.stata", "write"),
    ),
    Format(
        "SPSS",
        (".sav", ".zsav"),
        rb"\$FL[23]",
        ("encoding", "not_na"),
        _lazy("labelled.readstat", "read_spss"),
        write_codebook=_lazy("labelled.readstat", "write_spss"),
        writer_package="pyreadstat",
    ),
    Format(
        "SPSS portable",
        (".por",),
        rb"(?s).{0,200}SPSS PORT FILE",
        (),
        _lazy("labelled.readstat", "read_portable"),
    ),
    Format(
        "SAS",
        (".sas7bdat", ".xpt"),
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        ("encoding",),
        _lazy("labelled.readstat", "read_sas"),
    ),
)


def read_table(path: Path, options: ReadOptions) -> Source:
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"'{path}' {problem}. Check the path.")
    limits.check_size(path.stat().st_size, str(path))
    file_format = _TEXT
    try:
        with decompressed(path) as plain:
            file_format = _format_of(plain)
            for name, value in vars(options).items():
                if value not in (None, (), []) and name not in ("na", *file_format.options):
                    flag = f"--{name.replace('_', '-')}"
                    raise InputError(f"{flag} does not apply to {file_format.name} files.")
            source = file_format.read(plain, options)
            _refuse_misspelt_columns(
                source, options, lambda others: file_format.read(plain, others)
            )
        return source
    except InputError as error:
        raise InputError(f"Cannot read '{path}': {error}") from error
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror or error}.") from error
    except MemoryError:
        raise
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"Cannot read '{path}' as {file_format.name} ({describe(error)}). Export it again."
        ) from error


def writable_format(path: Path) -> Format:
    """The format that a file's ending asks for."""
    ending = ending_of(path)
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Give a file name, such as {path / 'table.csv'}.")
    writable = {e: f for f in _FORMATS if f.write or f.write_codebook for e in f.endings}
    is_gzip = ending != path.suffix.lower()
    if ending in writable and (writable[ending] is _TEXT or not is_gzip):
        return writable[ending]
    raise InputError(f"Cannot write '{path}'. " + unknown("file ending", path.suffix, writable))


def require_writable_table(path: Path) -> None:
    """Refuse, before any costly work, a file that could not be written after it."""
    require_writable(path)
    file_format = writable_format(path)
    if file_format.writer_package:
        require(file_format.writer_package, "formats", f"Writing {file_format.name}")


def write_table(frame: pd.DataFrame, path: Path, source: Source | None = None) -> list[str]:
    """Save a table, as an edit of its source file where the formats allow. Returns notes."""
    file_format = writable_format(path)
    if file_format.write_codebook:
        book = to_codebook(frame, file_format.name, source)
        notes = write_codebook(book, path)
        return notes if source and source.codebook else notes + _notes_on_lost_extras(source)
    assert file_format.write is not None
    write, lost = file_format.write, _notes_on_lost_extras(source)
    if source and source.rewrite and source.details["format"] == file_format.name:
        asks_for_tabs = ending_of(path) in (".tsv", ".tab")
        if not asks_for_tabs or source.details["separator"] == "tab":
            write, lost = source.rewrite, []
    return _write(path, lambda partial: write(frame, partial)) + lost


def write_codebook(book: Codebook, path: Path) -> list[str]:
    write = writable_format(path).write_codebook
    assert write is not None
    lost = [f"The copy lacks {', '.join(book.unsaved)}."] if book.unsaved else []
    return _write(path, lambda partial: write(book, partial)) + lost


def _write(path: Path, write: Callable[[Path], list[str]]) -> list[str]:
    with atomic(path) as partial:
        try:
            return write(partial)
        except (OSError, MemoryError):
            raise
        except Exception as error:
            raise InputError(
                f"Cannot write '{path}' as {writable_format(path).name}: "
                f"{describe(error).rstrip('.')}. CSV holds any table."
            ) from error


def _notes_on_lost_extras(source: Source | None) -> list[str]:
    if source is None or not source.extras:
        return []
    return [f"Only the table was written, without the input's {source.extras}."]


def _refuse_misspelt_columns(
    source: Source, options: ReadOptions, read: Callable[[ReadOptions], Source]
) -> None:
    """In `--na insuln=0`, take `insuln` for a misspelt column unless cells hold "insuln=0"."""
    names = unique_names(source.frame.columns)
    for code in (*options.na, *options.not_na):
        if not re.match(r"\w[^=]*=", code) or split_code(code, names)[0]:
            continue
        others = replace(options, na=[other for other in options.na if other != code])
        if code in options.not_na or read(others).frame.equals(source.frame):
            asked = [part.strip() for part in code.partition("=")[0].split(",")]
            wrong = next(name for name in asked if name not in names)
            raise InputError(f"in {code!r}: {unknown('column', wrong, names)}")


def ending_of(path: Path) -> str:
    """As in ".csv", for "Table.CSV.gz" too."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _format_of(path: Path) -> Format:
    """Trust the first bytes over the name: exports are often misnamed."""
    with path.open("rb") as file:
        start = file.read(512)
    for file_format in _FORMATS:
        if re.match(file_format.signature, start):
            return file_format
    unsupported.refuse_binary(start)
    return next(
        (
            file_format
            for file_format in _FORMATS
            if start and ending_of(path) in file_format.endings
        ),
        _TEXT,
    )
