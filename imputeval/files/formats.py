"""Reading and writing a table in whichever format its file has."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from imputeval.core.errors import InputError, describe, unknown
from imputeval.files import foreign, limits
from imputeval.files.atomic import atomic
from imputeval.files.names import unique_names
from imputeval.files.packed import unpacked
from imputeval.files.source import ReadOptions, Source, addressed

if TYPE_CHECKING:
    from imputeval.files.labelled.codebook import Codebook


@dataclass(frozen=True)
class Format:
    """`signature` matches a file's first bytes. A format of codes has `save`, not `write`."""

    name: str
    endings: tuple[str, ...]
    signature: bytes
    options: tuple[str, ...]
    read: Callable[[Path, ReadOptions], Source]
    write: Callable[[pd.DataFrame, Path], list[str]] | None = None
    save: Callable[["Codebook", Path], list[str]] | None = None


def _in(module: str, function: str) -> Callable[..., Any]:
    """A function whose module is imported only if a file of its format turns up."""
    return lambda *given: getattr(import_module(f"{__package__}.{module}"), function)(*given)


_GRID = ("decimal", "header_row", "not_na")
_TEXT = Format(
    "text",
    (".csv", ".tsv", ".tab", ".txt"),
    b"(?!)",
    ("encoding", "separator", *_GRID),
    _in("text.delimited", "read"),
    _in("text.delimited", "write"),
)
_CODES = ("encoding", "not_na")
_FORMATS = (
    _TEXT,
    Format(
        "Excel",
        (".xlsx",),
        rb"PK\x03\x04|\xd0\xcf\x11\xe0",
        ("sheet", *_GRID),
        _in("spreadsheets.excel", "read"),
        _in("spreadsheets.excel", "write"),
    ),
    Format(
        "Parquet",
        (".parquet", ".pq"),
        rb"PAR1\x15",
        (),
        _in("arrow.parquet", "read"),
        _in("arrow.parquet", "write"),
    ),
    Format("Feather", (), rb"ARROW1\0", (), _in("arrow.parquet", "read_feather")),
    Format(
        "Stata",
        (".dta",),
        rb"<stata_dta>|[f-s][\x01\x02]\x01\x00",
        ("not_na",),
        _in("labelled.stata", "read"),
        save=_in("labelled.stata", "save"),
    ),
    Format(
        "SPSS",
        (".sav", ".zsav"),
        rb"\$FL[23]",
        _CODES,
        _in("labelled.readstat", "read_spss"),
        save=_in("labelled.readstat", "save_spss"),
    ),
    Format(
        "SPSS portable",
        (".por",),
        rb"(?s).{0,200}SPSS PORT FILE",
        (),
        _in("labelled.readstat", "read_portable"),
    ),
    Format(
        "SAS",
        (".sas7bdat", ".xpt"),
        rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}LIB",
        ("encoding",),
        _in("labelled.readstat", "read_sas"),
    ),
)


def read_table(path: Path, options: ReadOptions) -> Source:
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "does not exist"
        raise InputError(f"'{path}' {problem}. Check the path.")
    limits.check_size(path.stat().st_size, str(path))
    kind = _TEXT
    try:
        with unpacked(path) as plain:
            kind = _format_of(plain)
            for name, value in vars(options).items():
                if value not in (None, (), []) and name not in ("na", *kind.options):
                    flag = f"--{name.replace('_', '-')}"
                    raise InputError(f"{flag} does not apply to {kind.name} files.")
            source = kind.read(plain, options)
            _require_named_columns(source, options, lambda others: kind.read(plain, others))
        return source
    except InputError as error:
        raise InputError(f"Cannot read '{path}': {error}") from error
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror or error}.") from error
    except Exception as error:  # each library has its own errors for a damaged file
        raise InputError(
            f"Cannot read '{path}' as {kind.name} ({describe(error)}). Export it again."
        ) from error


def writable_format(path: Path) -> Format:
    """The format that a file name asks for; ask before the work whose result it will hold."""
    ending = _ending(path)
    if path.is_dir():
        raise InputError(f"'{path}' is a folder. Give a file name, such as {path / 'table.csv'}.")
    for kind in _FORMATS:
        if (
            (kind.write or kind.save)
            and ending in kind.endings
            and (kind is _TEXT or ending == path.suffix.lower())
        ):
            return kind
    endings = [ending for kind in _FORMATS if kind.write or kind.save for ending in kind.endings]
    raise InputError(f"Cannot write '{path}'. " + unknown("file ending", path.suffix, endings))


def write_table(frame: pd.DataFrame, path: Path, source: Source | None = None) -> list[str]:
    """Save a table, as an edit of its source file where the formats allow. Returns notes."""
    kind = writable_format(path)
    if kind.save:
        from imputeval.files.labelled.codebook import encoded

        book = encoded(frame, kind.name, source)
        notes = write_codebook(book, path)
        return notes if source and source.codebook else notes + _left_behind(source)
    assert kind.write is not None
    write, lost = kind.write, _left_behind(source)
    if source and source.rewrite and source.details["format"] == kind.name:
        asks_for_tabs = _ending(path) in (".tsv", ".tab")
        if not asks_for_tabs or source.details["separator"] == "tab":
            write, lost = source.rewrite, []
    return _write(path, lambda partial: write(frame, partial)) + lost


def write_codebook(book: "Codebook", path: Path) -> list[str]:
    save = writable_format(path).save
    assert save is not None
    lost = [f"The copy lacks {', '.join(book.unsaved)}."] if book.unsaved else []
    return _write(path, lambda partial: save(book, partial)) + lost


def _write(path: Path, write: Callable[[Path], list[str]]) -> list[str]:
    with atomic(path) as partial:
        try:
            return write(partial)
        except OSError:
            raise
        except Exception as error:
            raise InputError(
                f"Cannot write '{path}' as {writable_format(path).name}: "
                f"{describe(error).rstrip('.')}. CSV holds any table."
            ) from error


def _left_behind(source: Source | None) -> list[str]:
    if source is None or not source.extras:
        return []
    return [f"Only the table was written, without the input's {source.extras}."]


def _require_named_columns(
    source: Source, options: ReadOptions, read: Callable[[ReadOptions], Source]
) -> None:
    """`insuln=0` is a misspelt column, unless cells hold that very text."""
    names = unique_names(source.frame.columns)
    for code in (*options.na, *options.not_na):
        if not re.match(r"\w[^=]*=", code) or addressed(code, names)[0]:
            continue
        others = replace(options, na=[other for other in options.na if other != code])
        if code in options.not_na or read(others).frame.equals(source.frame):
            asked = [part.strip() for part in code.partition("=")[0].split(",")]
            wrong = next(name for name in asked if name not in names)
            raise InputError(f"in {code!r}: {unknown('column', wrong, names)}")


def _ending(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def _format_of(path: Path) -> Format:
    """Trust the first bytes over the name: exports are often misnamed."""
    with path.open("rb") as file:
        start = file.read(512)
    for kind in _FORMATS:
        if re.match(kind.signature, start):
            return kind
    foreign.refuse_binary(start)
    return next((kind for kind in _FORMATS if start and _ending(path) in kind.endings), _TEXT)
