"""Worker processes, any of which can crash or be stopped without harm to the others.

A pool from loky or the standard library breaks as a whole when one worker dies, cannot stop a
single task, and cannot be started from a Dask worker. So each worker here is a plain subprocess
that takes pickled jobs on a pipe, and that ends as soon as the pipe does.
"""

import contextlib
import gc
import json
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

from imputeval.core.errors import describe

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "NUMBA_NUM_THREADS",
)
_START = (
    f"import json, sys; sys.path[:] = json.loads(sys.argv[1]); import {__name__} as w; w.serve()"
)


class WorkerError(Exception):
    """A job gave no outcome; the message says why."""


class _Stopwatch:
    """Calls `expire` once it has run for `seconds` in all; with None, never."""

    def __init__(self, seconds: float | None, expire: Callable[[], None]) -> None:
        self._left, self._expire = seconds, expire
        self._timer: threading.Timer | None = None
        self._since = 0.0

    def set_running(self, running: bool) -> None:
        if self._left is None:
            return
        if self._timer:
            self._timer.cancel()
            self._timer, self._left = None, self._left - (time.monotonic() - self._since)
        if running:
            self._timer, self._since = threading.Timer(self._left, self._expire), time.monotonic()
            self._timer.start()


class Worker:
    def __init__(self) -> None:
        # In its own process group, it gets no Ctrl-C, and can be killed with its children (R, say).
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(list(map(str, sys.path)))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env={**os.environ, **dict.fromkeys(_THREAD_VARIABLES, "1")},
            **_own_group(),
        )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def run(self, job: bytes, timeout: float | None) -> Any:
        requests, replies = self._process.stdin, self._process.stdout
        assert requests is not None
        assert replies is not None
        overdue = threading.Event()

        def expire() -> None:
            overdue.set()
            self.kill()

        stopwatch = _Stopwatch(timeout, expire)
        try:
            pickle.dump((job, timeout is not None), requests)
            requests.flush()
            # True and False start and pause the clock, so that start-up and compiling do not count.
            while isinstance(outcome := pickle.load(replies), bool):
                stopwatch.set_running(outcome)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.close()
            if overdue.is_set():
                raise WorkerError(
                    f"It passed its timeout of {timeout:g} s and was stopped."
                ) from None
            raise WorkerError(
                f"Its worker process died (exit code {self._process.returncode}): "
                "a crash, or too little memory."
            ) from None
        finally:
            stopwatch.set_running(False)
        if overdue.is_set():  # it finished just as it was stopped
            self.close()
        if isinstance(outcome, str):  # the job could not be unpickled, or memory ran out
            raise WorkerError(outcome)
        return outcome

    def kill(self) -> None:
        _kill_group(self._process.pid)

    def close(self) -> None:
        if self._process.returncode is None:
            self.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()


class Workers:
    """As many workers as there are threads calling `run` at once; lost ones are replaced."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []
        self._busy: set[Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def run(self, job: bytes, timeout: float | None) -> Any:
        with self._lock:
            if self._closed:
                raise WorkerError("The run was stopped.")
            self._idle = [worker for worker in self._idle if worker.alive]
            worker = self._idle.pop() if self._idle else Worker()
            self._busy.add(worker)
        try:
            return worker.run(job, timeout)
        finally:
            with self._lock:
                self._busy.remove(worker)
                self._idle.append(worker)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for worker in self._busy:
                worker.kill()
            for worker in self._idle:
                worker.close()


def _own_group() -> dict[str, Any]:
    if sys.platform == "win32":  # which has no sessions
        return {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def _kill_group(pid: int) -> None:
    with contextlib.suppress(OSError):
        if sys.platform == "win32":
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True)
        else:
            os.killpg(pid, signal.SIGKILL)


def serve() -> None:
    """The worker's main loop."""
    gc.set_threshold(20_000)  # spares most collections while libraries are imported
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # whatever a plugin prints must not mix with results
    sys.stdout = sys.stderr
    jobs: queue.SimpleQueue[tuple[bytes, bool]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(requests))
        finally:  # the client has gone, perhaps killed
            _kill_group(os.getpid())

    def reply(message: object) -> None:
        replies.write(pickle.dumps(message))
        replies.flush()

    threading.Thread(target=listen, daemon=True).start()
    while True:
        pickled, timed = jobs.get()
        try:
            job = pickle.loads(pickled)
        except MemoryError as error:
            reply(describe(error))
            continue
        except Exception as error:
            reply(
                f"The worker could not load it ({error!r:.200}). "
                "Install its package there, or use --plugin."
            )
            continue
        try:
            with _pausing_to_compile(reply) if timed else contextlib.nullcontext():
                reply(True)
                outcome = job.run()
            reply(outcome)
        except MemoryError as error:
            reply(describe(error))


def _pausing_to_compile(set_running: Callable[[bool], None]) -> Any:
    """Stop the clock while numba compiles or loads kernels, which only a first run pays for."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        depth = 0

        def on_start(self, _: object) -> None:
            self.depth += 1
            if self.depth == 1:
                set_running(False)

        def on_end(self, _: object) -> None:
            self.depth -= 1
            if self.depth == 0:
                set_running(True)

    return event.install_listener("numba:compiler_lock", Listener())
