"""What runs on a Dask worker: it hands jobs to our own processes, and ends them afterwards."""

import threading
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from imputeval.core.registry import package_version
from imputeval.execution.worker import WorkerError, Workers

_IDLE_SECONDS = 20


@dataclass
class _Run:
    """`tasks` maps the key of each job under way to the Dask worker that has it."""

    workers: Workers = field(default_factory=Workers)
    tasks: dict[str, Any] = field(default_factory=dict)
    last_busy: float = field(default_factory=time.monotonic)


_runs: dict[str, _Run] = {}
_lock = threading.Lock()


def run_job(name: str, job: bytes, timeout: float | None, versions: Mapping[str, str]) -> Any:
    from distributed import get_worker

    # Results are cached under the client's versions, so they must be the ones that ran.
    for package, version in versions.items():
        if package_version(package) != version:
            raise WorkerError(
                f"The Dask worker has {package} {package_version(package)}, and the client "
                f"{version}. Install the same on both."
            )
    dask_worker = get_worker()
    key = str(dask_worker.get_current_task())
    with _lock:
        if name not in _runs:
            _runs[name] = _Run()
            arguments = (name, _runs[name], dask_worker)
            threading.Thread(target=_end_when_abandoned, args=arguments, daemon=True).start()
        run = _runs[name]
        run.tasks[key] = dask_worker
    try:
        return run.workers.run(job, timeout)
    finally:
        with _lock:
            del run.tasks[key]
            run.last_busy = time.monotonic()


def end_run(name: str) -> None:
    if run := _runs.get(name):
        run.workers.close()


def _end_when_abandoned(name: str, run: _Run, dask_worker: Any) -> None:
    """End a run whose client cannot call `end_run`, as it was killed or lost its scheduler."""
    while True:
        time.sleep(0.2)
        with _lock:
            if run.tasks:
                abandoned = all(_is_abandoned(key, owner) for key, owner in run.tasks.items())
            else:
                idle_seconds = time.monotonic() - run.last_busy
                abandoned = _is_closing(dask_worker) or idle_seconds > _IDLE_SECONDS
            if abandoned:
                del _runs[name]
                break
    run.workers.close()


def _is_closing(dask_worker: Any) -> bool:
    return dask_worker.status.name in ("closing", "closed", "failed")


def _is_abandoned(key: str, dask_worker: Any) -> bool:
    task = dask_worker.state.tasks.get(key)
    return _is_closing(dask_worker) or task is None or task.state == "cancelled"
