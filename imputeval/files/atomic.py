"""Writing files so that a crash leaves either the old content or the new."""

import os
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from imputeval.core.errors import InputError

PARTIAL_PREFIX = ".partial-"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds between attempts


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place when the block succeeds."""
    partial = path.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            _replace(partial, path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        in_use = isinstance(error, PermissionError) and sys.platform == "win32"
        remedy = "close the program that has it open" if in_use else "fix that"
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Choose another place, or {remedy}."
        ) from error


def _replace(partial: Path, path: Path) -> None:
    """Retry on Windows, which refuses while a virus scanner, say, has either file open."""
    for pause in _PAUSES if sys.platform == "win32" else ():
        try:
            partial.replace(path)
        except PermissionError:
            time.sleep(pause)
        else:
            return
    partial.replace(path)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_bytes(text.encode())
