"""What every command starts from: its table and its numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd

from imputeval.core import defaults, options, specs
from imputeval.core.errors import InputError, quoted
from imputeval.core.reading import TABLE_OPTIONS
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.experiment.cases import LoadedDataset
from imputeval.report.render.progress import READING, progress_display
from imputeval.tables.normal import as_frame


@dataclass(frozen=True)
class _InMemory:
    table: pd.DataFrame

    def load(self, rng: np.random.Generator) -> pd.DataFrame:
        return self.table


def dataset(source: Any, registry: Registry, **reading: Any) -> Component:
    """A table, path or dataset spec as a dataset, with any reading options that were given."""
    given = {name: _as_in_yaml(value) for name, value in reading.items()}
    given = {name: value for name, value in given.items() if value not in (None, [], {})}
    if isinstance(source, str | PathLike):
        text = str(source)
        is_spec = text.lstrip().startswith("{") or text in registry.entries["datasets"]
        if is_spec and not _is_file(text):
            source = specs.parse_spec(text)
        else:
            source = {"use": defaults.FILE_DATASET, "path": text}
    elif not (isinstance(source, Mapping) and "use" in source):
        source = {"use": _InMemory(as_frame(source)), "label": "the table"}
        if for_files := [name for name in given if name not in TABLE_OPTIONS]:
            raise InputError(f"{quoted(for_files)} is for reading a file. Give the file's path.")
    return specs.resolve_one("datasets", {**source, **given}, registry)


def _as_in_yaml(value: Any) -> Any:
    """Python callers may name columns by any labels, in any collection."""
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Mapping):
        return {str(key): _as_in_yaml(item) for key, item in value.items()}
    if isinstance(value, str) or not isinstance(value, Iterable):
        return value
    return [str(item) for item in value]


def _is_file(text: str) -> bool:
    try:
        return Path(text).is_file()
    except OSError:  # a spec can be longer than any file name
        return False


def load_dataset(
    data: Component,
    seed: int,
    max_rows: int | None = None,
    *,
    delivered: bool = True,
    tasks: Sequence[Component] = (),
    scores: Sequence[Component] = (),
) -> LoadedDataset:
    seed = whole_number("seed", seed)
    with progress_display(READING):
        loaded = LoadedDataset(data, seed, max_rows, delivered, tasks=tasks, scores=scores)
        if delivered:
            _ = loaded.whole_case  # finds the rules, while progress is shown
    return loaded


def input_files(component: Component) -> list[Path]:
    return [value for value in component.options.values() if isinstance(value, Path)]


def whole_number(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    if type(value) is int and (least is None or value >= least) and most is None:
        return value  # without importing pydantic, which takes a tenth of a small ranking
    return int(options.convert("", name, Annotated[int, options.Bounds(ge=least, le=most)], value))
