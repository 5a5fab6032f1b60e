"""Detecting a text file's encoding, and writing text in the same one."""

import codecs
import gzip
from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path

from imputeval.core.errors import InputError

_BYTE_ORDER_MARKS = {  # UTF-32's mark begins with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "mac_roman"]


@dataclass(frozen=True)
class TextEncoding:
    encoding: str
    mark: bytes  # the byte-order mark, if the file has one
    notes: list[str]


def decode(path: Path, encoding: str | None) -> tuple[str, TextEncoding]:
    content = path.read_bytes()
    mark = next((mark for mark in _BYTE_ORDER_MARKS if content.startswith(mark)), b"")
    content = content[len(mark) :]
    notes: list[str] = []
    encoding = _BYTE_ORDER_MARKS[mark] if mark else encoding or _guess_encoding(content, notes)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"{encoding!r} is no encoding. Try --encoding utf-8 or cp1252.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line} is not {encoding}. Name the right one with --encoding."
        ) from None
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"it is not text: line {line} holds a zero byte. Save it as CSV, or give it the "
            "ending of its format."
        )
    return text, TextEncoding(encoding, mark, notes)


def write_encoded(
    path: Path, pieces: Iterable[str], encoding: str = "utf-8", mark: bytes = b""
) -> None:
    with path.open("wb") as file:
        is_gzip = path.suffix.lower() == ".gz"
        with (
            gzip.GzipFile("", "wb", fileobj=file, mtime=0) if is_gzip else nullcontext(file) as out
        ):
            out.write(mark)
            out.writelines(codecs.iterencode(pieces, encoding))


def _guess_encoding(content: bytes, notes: list[str]) -> str:
    start = content[:2000]
    # In UTF-16, every second byte of ASCII text is zero.
    for encoding, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError as error:
        lenient = content.decode(errors="replace")
        damaged = lenient.count("\ufffd")
        non_ascii = len(lenient) - len(lenient.encode("ascii", "ignore"))
        if non_ascii > 3 * damaged:
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"it is UTF-8, but line {line} holds a character in another encoding. Type that "
                "one again, or name the file's encoding with --encoding."
            ) from None
        encoding = _guess_code_page(content)
        notes.append(
            f"The file is not UTF-8, and was read as {encoding}. "
            "If its accented letters look wrong, name another with --encoding."
        )
        return encoding
    return "utf-8"


def _guess_code_page(content: bytes) -> str:
    """Western Windows, unless the accented lines read clearly better as something else."""
    from charset_normalizer import from_bytes

    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:500])
    mostly_ascii_words = sum(byte > 127 for byte in sample) < sum(
        chr(byte).isalpha() for byte in sample if byte < 128
    )
    guesses = [match.encoding for match in from_bytes(sample, cp_isolation=_CODE_PAGES)]
    for encoding in [*(["cp1252"] if mostly_ascii_words else []), *guesses, "cp1252"]:
        try:
            content.decode(encoding)
        except UnicodeDecodeError:
            continue
        return encoding
    return "latin-1"
