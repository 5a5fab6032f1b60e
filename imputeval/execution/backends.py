"""Where jobs run: in this process, in local workers, or on a Dask cluster."""

import logging
import os
import sys
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import dataclass
from typing import Any, Protocol

from imputeval.core.errors import InputError, describe, require
from imputeval.execution import cluster
from imputeval.execution.worker import WorkerError, Workers


class Job(Protocol):
    """Work that can be pickled. It returns no str or bool, which workers use for messages."""

    def run(self) -> Any: ...


@dataclass(frozen=True)
class Backend:
    """`capacity` says how many jobs may be under way, which bounds the client's memory."""

    submit: Callable[[Job], Future[Any]]
    capacity: Callable[[], int]
    workers: Callable[[], int] = lambda: 1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def in_process() -> Iterator[Backend]:
    from threadpoolctl import threadpool_limits

    def submit(job: Job) -> Future[Any]:
        future: Future[Any] = Future()
        with redirect_stdout(sys.stderr):
            future.set_result(job.run())
        return future

    with threadpool_limits(1):  # one thread, as in a worker, so that sums round the same way
        yield Backend(submit, lambda: 1)


@contextmanager
def local(jobs: int, timeout: float | None) -> Iterator[Backend]:
    workers = Workers()
    with ThreadPoolExecutor(jobs) as threads:
        try:
            yield Backend(
                lambda job: threads.submit(workers.run, _pickled(job), timeout),
                lambda: jobs + 1,
                lambda: jobs,
            )
        finally:
            workers.close()


@contextmanager
def dask(address: str, timeout: float | None, versions: Mapping[str, str]) -> Iterator[Backend]:
    """Each Dask thread hands its job to a worker process of ours.

    A job that crashed a Dask worker would be retried on the others, and crash them too.
    """
    distributed = require("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({describe(error)}). "
            "Start one with `dask scheduler`."
        ) from None
    run, lost = uuid.uuid4().hex, (CancelledError, distributed.comm.CommClosedError)
    with _without_dask_logs(), client:
        executor = client.get_executor(pure=False)

        def submit(job: Job) -> Any:
            require_scheduler()
            return executor.submit(cluster.run_job, run, _pickled(job), timeout, versions)

        def capacity() -> int:
            require_scheduler()
            return 2 * max(sum(client.nthreads().values()), 1)

        def require_scheduler() -> None:
            if client.status != "running":
                raise CancelledError

        try:
            yield Backend(submit, capacity, lambda: capacity() // 2)
        except Exception as error:
            # A lost scheduler raises different errors, depending on what was under way.
            if client.status == "running" and not isinstance(error, lost):
                raise
            raise InputError(
                f"The Dask scheduler at {address} went away. Finished units are kept if the run "
                "has a directory: start the scheduler again, and run the same command to resume."
            ) from None
        finally:
            with suppress(Exception):  # without a scheduler, the workers tidy up by themselves
                if client.status == "running":
                    executor.shutdown(wait=False)
                    client.run(cluster.end_run, run, on_error="ignore")


@contextmanager
def _without_dask_logs() -> Iterator[None]:
    """Dask's client logs a traceback for each connection that it loses."""
    logger = logging.getLogger("distributed.client")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            yield
    finally:
        logger.setLevel(level)


def _pickled(job: Job) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(job))
    except Exception as error:
        raise WorkerError(
            f"It cannot be sent to a worker ({describe(error)}). "
            "Make that object inside the method that uses it."
        ) from error
