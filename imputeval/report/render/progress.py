"""Progress on stderr: a bar in a terminal, an occasional line elsewhere, none for short work.

A thread shows it, so it appears even while the work itself has nothing to report.
"""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from datetime import timedelta

from imputeval.contracts import traces
from imputeval.core.errors import plural

READING = "Reading the table and finding its rules"
# With start-up, and one silent stage before this one, something shows within three seconds.
_QUIET_SECONDS = 1.25
_SECONDS_BETWEEN_LOOKS = 0.25
_SECONDS_BETWEEN_LINES = 15.0


@dataclass(frozen=True)
class _State:
    """`end` is the time at which the work is expected to be done."""

    title: str
    done: int = 0
    total: int | None = None
    end: float | None = None

    def text(self) -> str:
        text = self.title
        if self.total:
            text += f": {self.done:,} of {self.total:,} units"
        if self.end is not None and (left := round(self.end - time.monotonic())) > 0:
            text += f", about {timedelta(seconds=left)} left"
        return text


class Progress:
    """What the work last said of itself."""

    def __init__(self, title: str) -> None:
        self.begin(title)

    def begin(self, title: str) -> None:
        """Start a further stage of the work."""
        self.state, self._start = _State(title), time.monotonic()

    def __call__(self, done: int, total: int, seconds_left: float | None = None) -> None:
        """Without `seconds_left`, all units are taken to be equally long."""
        if (done, total) == (self.state.done, self.state.total):
            return
        now = time.monotonic()
        if seconds_left is None and done:
            seconds_left = (now - self._start) / done * (total - done)
        end = None if seconds_left is None else now + seconds_left
        self.state = _State(self.state.title, done, total, end)


@contextmanager
def progress_display(title: str) -> Iterator[Progress]:
    progress = Progress(title)
    with _shown(lambda: progress.state):
        yield progress


@contextmanager
def sweep_display(title: str) -> Iterator[None]:
    """Show how many sweeps a chain in this process has made. Their number is not known ahead."""

    def state() -> _State:
        sweeps = max(map(len, list(chains.values())), default=0)
        return _State(f"{title}: {plural(sweeps, 'sweep')} done" if sweeps else title)

    with traces.recording() as chains, _shown(state):
        yield


class _Lines:
    """Prints a state if it is new, and either starts a stage, has its first estimate, or is due."""

    def __init__(self) -> None:
        self._due = 0.0
        self._last: _State | None = None

    def show(self, state: _State) -> None:
        last, now = self._last, time.monotonic()
        if state == last or state.done == state.total:
            return
        if last and now < self._due:
            is_new_stage = state.title != last.title and state.total
            if not (is_new_stage or (last.end is None and state.end is not None)):
                return
        print(state.text(), file=sys.stderr, flush=True)
        self._last, self._due = state, now + _SECONDS_BETWEEN_LINES


@contextmanager
def _shown(state: Callable[[], _State]) -> Iterator[None]:
    ended = threading.Event()

    def watch() -> None:
        if ended.wait(_QUIET_SECONDS):
            return
        with _bar() if sys.stderr.isatty() else nullcontext(_Lines().show) as show:
            show(state())
            while not ended.wait(_SECONDS_BETWEEN_LOOKS):
                show(state())

    thread = threading.Thread(target=watch, daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


@contextmanager
def _bar() -> Iterator[Callable[[_State], None]]:
    from rich import progress
    from rich.console import Console

    # The work redirects stdout itself, and this thread must not undo that.
    with progress.Progress(
        progress.BarColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=False,
    ) as display:
        task = display.add_task("", total=None)
        yield lambda state: display.update(
            task, completed=state.done, total=state.total, description=state.text()
        )
