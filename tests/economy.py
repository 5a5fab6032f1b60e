"""A pytest plugin that keeps the suite's running time down, and records what each test costs."""

import gc
import os
import pickle
from contextlib import contextmanager
from dataclasses import dataclass, replace

import pytest

# These start first, so that no core waits for a long test at the end.
LONGEST_FILES = ("test_docs.py", "test_packaging.py", "test_released.py", "test_execution.py")

# The tests already run one to a core. Libraries read these as they load, in child processes too.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")


def pytest_configure():
    gc.set_threshold(100_000)


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.path.name not in LONGEST_FILES)


def pytest_collection_finish():
    gc.freeze()  # later collections need not search all that has been imported


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    with pytest.MonkeyPatch.context() as patch:
        if not item.get_closest_marker("workers"):
            _run_single_workers_here(patch)
        item.stash[_STARTED] = _cpu_seconds()
        return (yield)


_STARTED = pytest.StashKey()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_teardown(item):
    """For `--junitxml`, from which tests/mark_slow.py reads it."""
    try:
        return (yield)
    finally:
        item.user_properties.append(("cpu", round(_cpu_seconds() - item.stash[_STARTED], 2)))


def _cpu_seconds():
    """Of this process, and of its children that have ended."""
    return sum(os.times()[:4])


def _run_single_workers_here(patch):
    """Spare a run the seconds in which a new worker imports its libraries.

    Real workers still start for `jobs=2`, for a timeout, and in tests marked `workers`.
    """
    from imputeval.execution import backends

    start_workers = backends.local

    @contextmanager
    def here():
        with backends.in_process() as backend:
            yield replace(backend, submit=lambda job: backend.submit(_Sent(backends._pickled(job))))

    def local(jobs, timeout):
        return here() if (jobs, timeout) == (1, None) else start_workers(jobs, timeout)

    patch.setattr(backends, "local", local)
    patch.setattr(backends, "available_cores", lambda: 1)


@dataclass
class _Sent:
    """A job and its outcome are pickled, as on their way to a worker and back."""

    pickled: bytes

    def run(self):
        return pickle.loads(pickle.dumps(pickle.loads(self.pickled).run()))
