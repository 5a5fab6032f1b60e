"""Progress on stderr: a bar in a terminal, an occasional line elsewhere, none for short work."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

_QUIET_SECONDS = 2.0
_SECONDS_BETWEEN_LINES = 15.0


@contextmanager
def progress_display(verb: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function to call with the units done and the units in all."""
    start = time.monotonic()
    due, bar = start + _QUIET_SECONDS, None

    def update(done: int, total: int) -> None:
        nonlocal due, bar
        now = time.monotonic()
        if now < due or done == total:
            return
        left = (
            f", about {timedelta(seconds=round((now - start) / done * (total - done)))} left"
            if done
            else ""
        )
        text = f"{verb}: {done:,} of {total:,} units{left}"
        if sys.stderr.isatty():
            bar = bar or stack.enter_context(_bar(total))
            bar(done, text)
        else:
            print(text, file=sys.stderr, flush=True)
            due = now + _SECONDS_BETWEEN_LINES

    with ExitStack() as stack:
        yield update


@contextmanager
def _bar(total: int) -> Iterator[Callable[[int, str], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress

    console = Console(stderr=True)
    with Progress(BarColumn(), "{task.description}", console=console, transient=True) as display:
        task = display.add_task("", total=total)
        yield lambda done, text: display.update(task, completed=done, description=text)
