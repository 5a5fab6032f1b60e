"""Compressed files: gzip, bzip2, xz, and zip archives of one table."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from imputeval.core.errors import InputError, quoted
from imputeval.files import limits

_METHODS: dict[str, tuple[bytes, Callable[[Path], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh\d1AY", bz2.open),
    "xz": (rb"\xfd7zXZ", lzma.open),
}
# Files that Office, OpenDocument and Numbers documents hold, in that order.
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype", "Index/Document.iwa"}


@contextmanager
def decompressed(path: Path) -> Iterator[Path]:
    """Yield the path itself or, if it is compressed, a temporary file with its content."""
    with path.open("rb") as file:
        start = file.read(16)
    method = next(
        (name for name, (signature, _) in _METHODS.items() if re.match(signature, start)), None
    )
    member = _only_member(path) if start.startswith(b"PK\x03\x04") else None
    if not (method or member):
        yield path
        return
    inner = re.sub(r"(?i)\.(gz|bz2|xz)$", "", path.name)
    with tempfile.TemporaryDirectory() as folder:
        ending = PurePosixPath(member or inner).suffix
        target = Path(folder, "table" + (ending if ending[1:].isalnum() else ""))
        try:
            if member:
                with zipfile.ZipFile(path) as archive, archive.open(member) as stream:
                    _copy_within_limit(stream, target, path.name)
            elif method:
                with _METHODS[method][1](path) as stream:
                    _copy_within_limit(stream, target, path.name)
        except (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
            raise InputError(
                f"its {method or 'zip'} data is damaged ({error}). Copy or compress it again."
            ) from None
        yield target


def _copy_within_limit(stream: Any, target: Path, name: str) -> None:
    with target.open("wb") as file:
        while chunk := stream.read(1 << 24):
            limits.check_size(file.tell() + len(chunk), name)
            file.write(chunk)


def _only_member(path: Path) -> str | None:
    """The name of the one file in a zip archive; None for a zipped document such as .xlsx."""
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive:
        if _DOCUMENT_PARTS & set(archive.namelist()):
            return None
        members = [
            member
            for member in archive.infolist()
            if not member.is_dir()
            and not re.search(r"(^|/)(__MACOSX|\.DS_Store|\._)", member.filename)
        ]
    if len(members) != 1:
        raise InputError(
            f"it is a zip archive of {len(members):,} files: "
            f"{quoted(member.filename for member in members)}. Unpack it, and give one of them."
        )
    if members[0].flag_bits & 1:
        raise InputError("it is a zip archive with a password. Unpack it first.")
    return members[0].filename
