"""What the commands' actions share."""

import copy
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from imputeval.core.errors import InputError
from imputeval.core.registry import Registry, installed
from imputeval.files.formats import require_writable_table
from imputeval.report.render.terminal import say
from imputeval.workflows.inputs import dataset, input_files


class Request:
    """A command's DATA, with the registry and the seed that go with it."""

    def __init__(
        self, data: str, reading: dict[str, Any], plugins: list[Path] | None, seed: int
    ) -> None:
        self.registry = registry_with(plugins or [])
        self.dataset = dataset(data, self.registry, **reading)
        self.seed, self._reading = seed, reading

    def with_data(self, data: str) -> "Request":
        """Another table, read in the same way."""
        other = copy.copy(self)
        other.dataset = dataset(data, self.registry, **self._reading)
        return other

    def require_writable(self, targets: Iterable[Path]) -> None:
        for target in targets:
            require_writable_table(target)
            for path in input_files(self.dataset):
                if target.exists() and path.exists() and target.samefile(path):
                    raise InputError(
                        f"'{target}' is the input, which is never overwritten. "
                        "Give -o another name."
                    )


def registry_with(plugins: list[Path], *, strict: bool = True) -> Registry:
    registry = installed().with_files(plugins, strict=strict)
    tell(registry.notes)
    return registry


def tell(notes: Iterable[str], report_in: Path | None = None) -> None:
    for note in notes:
        say(f"Note: {note}")
    if report_in:
        say(f"Wrote {report_in / 'report.html'}")


@contextmanager
def resumable(out: Path | None) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        say(
            "Stopped."
            + (
                f" Finished units are kept in '{out}': run the same command to resume."
                if out
                else ""
            )
        )
        sys.exit(130)
