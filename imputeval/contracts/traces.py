"""The course of a chain, for whoever is listening. Imputers need not know whether anyone is."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

from imputeval.core.protocols import Array

Traces: TypeAlias = dict[str, list[float]]

_listening: ContextVar[Traces | None] = ContextVar("traces", default=None)


def record(column: str, fills: Array) -> None:
    """Note a column's imputed values, or level codes, at the end of a sweep."""
    if (traces := _listening.get()) is not None:
        traces.setdefault(column, []).append(float(fills.mean()))


@contextmanager
def recording() -> Iterator[Traces]:
    """Yield a mapping that gathers each column's mean fill, sweep by sweep."""
    traces: Traces = {}
    token = _listening.set(traces)
    try:
        yield traces
    finally:
        _listening.reset(token)


@contextmanager
def unrecorded() -> Iterator[None]:
    """For further runs of an imputer, which are not part of the chain being followed."""
    with recording():
        yield
