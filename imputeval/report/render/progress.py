"""Progress on stderr: a bar in a terminal, an occasional line elsewhere, none for short work."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

from imputeval.contracts import traces
from imputeval.core.errors import plural

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 15.0


@contextmanager
def progress_display(verb: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with the number of units done and their total."""
    start = time.monotonic()
    due, bar, printed = start + _QUIET_SECONDS, None, -1

    def update(done: int, total: int) -> None:
        nonlocal due, bar, printed
        now = time.monotonic()
        if now < due or done == total:
            return
        text = f"{verb}: {done:,} of {total:,} units"
        if done:
            text += (
                f", about {timedelta(seconds=round((now - start) / done * (total - done)))} left"
            )
        if sys.stderr.isatty():
            bar = bar or stack.enter_context(_bar(total))
            bar(done, text)
        elif done != printed:
            print(text, file=sys.stderr, flush=True)
            due, printed = now + _SECONDS_BETWEEN_LINES, done

    with ExitStack() as stack:
        yield update


@contextmanager
def sweep_display(title: str) -> Iterator[None]:
    """Show how many sweeps a chain in this process has made. Their number is not known ahead."""
    ended = threading.Event()

    def print_sweeps() -> None:
        shown, pause = -1, _QUIET_SECONDS
        while not ended.wait(pause):
            if (sweeps := max(map(len, list(chains.values())), default=0)) != shown:
                done = f": {plural(sweeps, 'sweep')} done" if sweeps else ""
                print(title + done, file=sys.stderr, flush=True)
            shown, pause = sweeps, 1.0 if sys.stderr.isatty() else _SECONDS_BETWEEN_LINES

    with traces.recording() as chains:
        threading.Thread(target=print_sweeps, daemon=True).start()
        try:
            yield
        finally:
            ended.set()


@contextmanager
def _bar(total: int) -> Iterator[Callable[[int, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True)
    with Progress(BarColumn(), "{task.description}", console=console, transient=True) as display:
        task = display.add_task("", total=total)
        yield lambda done, text: display.update(task, completed=done, description=text)
