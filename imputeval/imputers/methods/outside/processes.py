"""Running a program so that nothing it started outlives it, or this process."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from imputeval.core.errors import ProgramError

_SHOWN_CHARACTERS = 600
# It leads the program's process group. Its input ends when this process does, however abruptly.
_WATCHDOG = (
    "import os, sys; sys.stdin.read(); import shutil, signal; "
    "shutil.rmtree(sys.argv[1], ignore_errors=True); os.killpg(0, signal.SIGKILL)"
)


def run_program(
    arguments: Sequence[str], directory: Path, scratch: Path, timeout: float | None
) -> str:
    """Run it in `directory`, without a shell, and return the end of what it printed.

    Its output goes to files in `scratch`, as a child that kept a pipe open would block the reader.
    """
    name, logs = Path(arguments[0]).name, [scratch / "stderr.txt", scratch / "stdout.txt"]
    with logs[0].open("wb") as errors, logs[1].open("wb") as output, _own_group(scratch) as group:
        try:
            process = subprocess.Popen(
                arguments,
                cwd=directory,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=errors,
                **group,
            )
        except OSError as error:
            raise ProgramError(
                f"Cannot start {arguments[0]!r}: {error.strerror}. Install it, or give its full "
                "path; put a path with spaces in quotes."
            ) from None
        try:
            code = process.wait(timeout)
        except subprocess.TimeoutExpired:
            problem = f"passed its timeout of {timeout:g} s and was stopped"
        else:
            problem = f"ended with exit code {code}" if code else ""
        finally:
            _stop(process)
    printed = next(filter(None, map(_end_of, logs)), "")
    said = f"Its last output: {printed}" if printed else "It printed nothing."
    if problem:
        raise ProgramError(f"{name} {problem}. {said}")
    return said


@contextlib.contextmanager
def _own_group(scratch: Path) -> Iterator[dict[str, Any]]:
    """Yield the arguments of Popen for a process group that ends with the block."""
    if sys.platform == "win32":  # where a process is ended with its descendants instead
        yield {}
        return
    command = [sys.executable, "-I", "-S", "-c", _WATCHDOG, str(scratch)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, process_group=0) as watchdog:
        try:
            yield {"process_group": watchdog.pid}
        finally:
            with contextlib.suppress(OSError):
                os.killpg(watchdog.pid, signal.SIGKILL)


def _stop(process: "subprocess.Popen[bytes]") -> None:
    if sys.platform == "win32" and process.poll() is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    process.kill()
    process.wait()


def _end_of(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(log.stat().st_size - 8 * _SHOWN_CHARACTERS, 0))
        text = " ".join(file.read().decode(errors="replace").split())
    return text if len(text) <= _SHOWN_CHARACTERS else f"… {text[-_SHOWN_CHARACTERS:]}"
