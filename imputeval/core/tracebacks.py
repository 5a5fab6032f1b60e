"""Where in a plugin an error arose, and its whole traceback for those who ask."""

import os
import site
import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from types import FrameType

from imputeval.core.hooks import PROJECT

_SHOW_VARIABLE = "IMPUTEVAL_TRACEBACK"
_printed: set[str] = set()


def location(error: BaseException) -> str:
    """The innermost line of a plugin or of the user's own code in the traceback, or ""."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if _is_plugin_code(frame):
            path = Path(_file_of(frame))
            name = f"{path.parent.name}/{path.name}" if path.stem == "__init__" else path.name
            return f"{name}, line {line}"
    return ""


@contextmanager
def shown() -> Iterator[None]:
    """Print tracebacks within the block, here and in the workers that it starts."""
    before = os.environ.get(_SHOW_VARIABLE, "")
    os.environ[_SHOW_VARIABLE] = "1"
    _printed.clear()
    try:
        yield
    except MemoryError as error:
        show_if_asked(error)
        raise
    finally:
        os.environ[_SHOW_VARIABLE] = before


def show_if_asked(error: BaseException) -> None:
    """Print the traceback, once in each process however many units fail in the same way."""
    if os.environ.get(_SHOW_VARIABLE, "0") in ("", "0"):
        return
    report = traceback.TracebackException.from_exception(error)
    _restore_files(report, error)
    text = "".join(report.format())
    if text not in _printed:
        _printed.add(text)
        sys.stderr.write(text)


def _file_of(frame: FrameType) -> str:
    """cloudpickle erases the file name of code that it sends to a worker, but not `__file__`."""
    code = frame.f_code
    from_dataclass = code.co_qualname.startswith("__create_fn__")
    if code.co_filename == "<dynamic-code>" and not from_dataclass:
        return str(frame.f_globals.get("__file__", code.co_filename))
    return code.co_filename


def _restore_files(report: traceback.TracebackException, error: BaseException) -> None:
    frames = traceback.walk_tb(error.__traceback__)
    for place, (entry, (frame, line)) in enumerate(zip(report.stack, frames, strict=False)):
        if entry.filename != _file_of(frame):
            report.stack[place] = traceback.FrameSummary(_file_of(frame), line, entry.name)
    for link in ("__cause__", "__context__"):
        if earlier := getattr(report, link):
            _restore_files(earlier, getattr(error, link))


def _is_plugin_code(frame: FrameType) -> bool:
    if _file_of(frame).startswith("<"):  # generated code, such as a dataclass's __init__
        return False
    package = str(frame.f_globals.get("__name__")).partition(".")[0]
    if package == PROJECT:
        return False
    # A compiled library gives a relative name for its source, so the module's file decides.
    file = Path(frame.f_globals.get("__file__") or frame.f_code.co_filename).resolve()
    if not any(map(file.is_relative_to, _library_folders())):
        return True
    points = metadata.entry_points(group=PROJECT)
    return any(point.module.partition(".")[0] == package for point in points)


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]
