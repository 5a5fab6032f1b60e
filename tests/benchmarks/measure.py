"""Running a command in a process of its own, and printing what it cost."""

import os
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

from tests.support import ROOT

IMPUTEVAL = [sys.executable, "-m", "imputeval"]
# With this set, every timed command would compile its imports, as an installed package never does.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    megabytes: float
    out: str


def measure(command, cores=1, source=ROOT):
    """Memory is the peak, sampled five times a second, of the process and its workers together."""
    allowed = sorted(os.sched_getaffinity(0))[:cores]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as err:
        before, start, peak = os.times(), time.perf_counter(), 0
        process = subprocess.Popen(
            list(map(str, command)),
            stdout=out,
            stderr=err,
            cwd=source,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )
        ended = threading.Event()
        threading.Thread(target=lambda: (process.wait(), ended.set())).start()
        while not ended.is_set():
            with suppress(psutil.NoSuchProcess):
                parent = psutil.Process(process.pid)
                peak = max(peak, sum(p.memory_info().rss for p in [parent, *parent.children()]))
            ended.wait(0.2)
        seconds, cpu_seconds = time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])
        out.seek(0)
        err.seek(0)
        if process.returncode:
            raise RuntimeError(f"{command} failed:\n{err.read()}")
        return Cost(seconds, cpu_seconds, peak / 1e6, out.read().strip())


def typical(command, cores=1, runs=3):
    """The run of median duration."""
    return sorted((measure(command, cores) for _ in range(runs)), key=lambda c: c.seconds)[
        runs // 2
    ]


def show(name, cost, result=""):
    print(
        f"  {name:<34}{cost.seconds:8.2f} s{cost.cpu_seconds:8.2f} s CPU"
        f"{cost.megabytes:7.0f} MB   {result}",
        flush=True,
    )
