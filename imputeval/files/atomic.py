"""Writing files so that a crash leaves either the old content or the new."""

import os
import signal
import sys
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from imputeval.core.errors import InputError

PARTIAL_PREFIX = ".partial-"
_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)  # seconds between attempts
# Within `all_or_none`: each of its paths, with its temporary file once that is finished.
_waiting: ContextVar[dict[Path, Path | None]] = ContextVar("waiting")


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which takes its place when the block succeeds."""
    partial, waiting = _temporary(path), _waiting.get({})
    with _writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            if path in waiting:
                waiting[path] = partial
            else:
                _replace(partial, path)
        except BaseException:
            partial.unlink(missing_ok=True)
            raise


@contextmanager
def all_or_none(paths: Iterable[Path]) -> Iterator[None]:
    """These files, written in the block with `atomic`, appear together and only if it succeeds."""
    waiting: dict[Path, Path | None] = dict.fromkeys(paths)
    token = _waiting.set(waiting)
    try:
        yield
        with _without_interruption():
            _replace_all({path: partial for path, partial in waiting.items() if partial})
    finally:
        _waiting.reset(token)
        for partial in filter(None, waiting.values()):
            partial.unlink(missing_ok=True)


def require_writable(path: Path) -> None:
    """Refuse now a file that `atomic` could not write later. No folder is made."""
    with _writing(path):
        if path.exists() and not os.access(path, os.W_OK):
            raise PermissionError("it is read-only")
        folder = next(filter(os.path.lexists, path.absolute().parents), path)
        trial = _temporary(folder / path.absolute().name)
        trial.touch()
        trial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as partial:
        partial.write_bytes(text.encode())


def _temporary(path: Path) -> Path:
    return path.with_name(f"{PARTIAL_PREFIX}{uuid.uuid4().hex[:8]}-{path.name}")


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        in_use = isinstance(error, PermissionError) and sys.platform == "win32"
        remedy = "close the program that has it open" if in_use else "fix that"
        raise InputError(
            f"Cannot write '{path}': {error.strerror or error}. Choose another place, or {remedy}."
        ) from error


def _replace_all(partials: dict[Path, Path]) -> None:
    """If one file cannot be replaced, the old ones are put back."""
    old_files = []
    with ExitStack() as undo:
        for path, partial in partials.items():
            with _writing(path):
                if path.is_file():
                    old_files.append(_temporary(path))
                    _replace(path, old_files[-1])
                    undo.callback(_replace, old_files[-1], path)
                _replace(partial, path)
                undo.callback(path.unlink)
        undo.pop_all()
    for old in old_files:
        with suppress(OSError):  # the new files are in place, so this is no failure
            old.unlink()


@contextmanager
def _without_interruption() -> Iterator[None]:
    """Ignore Ctrl-C for a moment. Only the main thread ever receives it."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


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
