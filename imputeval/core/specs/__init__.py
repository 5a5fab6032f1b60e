"""From specs such as `mice_rf` or `{use: knn, grid: {k: [5, 10]}}` to components ready to build."""

import hashlib
import itertools
import math
import uuid
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Annotated, Any, TypeAlias

from imputeval.core import options
from imputeval.core.errors import InputError, KeyedInputError, describe
from imputeval.core.protocols import KINDS
from imputeval.core.reading import TABLE_OPTIONS, TableOptions
from imputeval.core.registry import Registry, package_version
from imputeval.core.seeds import digest
from imputeval.core.specs.adapters import as_imputer
from imputeval.core.traits import Traits

_RESERVED = ("use", "label", "grid")
MAX_GRID = 10_000
# Imputers and scores are what is compared, so their labels always show their options.
_FULLY_LABELLED = ("imputers", "scores")
_LIVE = "python object"

# An option of this type is given as an imputer's spec, and reaches its factory as that imputer.
ImputerSpec: TypeAlias = Annotated[Any, "the spec of an imputer"]
# An option of this type is by default the experiment file's folder, and no part of a cache key.
WorkingDirectory: TypeAlias = Annotated[Path, "where relative paths start"]


class Choice(str):
    """A component's label that also serves as its spec, so that `.best` can go to `impute`."""

    spec: Any


@dataclass(frozen=True)
class Component:
    """One validated choice of factory and options.

    `identity` seeds its random streams. `versions` joins it in cache keys. `reading` holds a
    dataset's options that the host applies. `programs` are the command lines that it would start.
    """

    use: str
    label: str
    identity: str
    build: Callable[[], Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    spec: Any = None
    reading: TableOptions = field(default_factory=TableOptions)
    programs: tuple[str, ...] = ()

    @property
    def is_live(self) -> bool:
        """Whether it holds a Python object of the caller's."""
        return _LIVE in self.versions

    @property
    def fingerprint(self) -> str:
        return digest(self.identity, self.versions)


def resolve(kind: str, spec: Any, registry: Registry, base: Path = Path()) -> list[Component]:
    """Validate a spec and expand its grid. Relative paths in its options start at `base`."""
    spec = spec.spec if isinstance(spec, Choice) else spec
    if isinstance(spec, str):
        spec = parse_spec(spec)
    elif not isinstance(spec, Mapping):
        spec = {"use": spec}
    if "use" not in spec:
        raise KeyedInputError(
            f"The {KINDS[kind].noun} {dict(spec)!r:.80} has no `use` key. "
            "Write it as {use: NAME, OPTION: VALUE}, with a space after each colon."
        )
    given = {str(key): value for key, value in spec.items() if key not in _RESERVED}
    label = None if spec.get("label") is None else str(spec["label"])
    if not isinstance(spec["use"], str):
        reading = _reading_options(kind, given, ())
        if given.keys() - reading.keys() or "grid" in spec:
            raise InputError("A Python object takes `label` only. Set its options when making it.")
        component = _from_object(kind, spec["use"], label)
        return [replace(component, options=reading, reading=TableOptions(**reading))]
    return [
        _from_name(kind, spec["use"], label, given, point, registry, base)
        for point in _grid_points(spec.get("grid", {}), given)
    ]


def resolve_one(kind: str, spec: Any, registry: Registry, base: Path = Path()) -> Component:
    components = resolve(kind, spec, registry, base)
    if len(components) > 1:
        raise InputError(f"One {KINDS[kind].noun} is needed here, not a grid. Remove `grid`.")
    return components[0]


def parse_spec(text: str) -> Mapping[str, Any]:
    if not text.lstrip().startswith("{"):
        return {"use": text.strip()}
    from imputeval.core.specs import yaml_text

    spec = yaml_text.parse(text, f"The spec {text!r:.80}")[0]
    if not isinstance(spec, dict):
        raise InputError(f"The spec {text!r:.80} is not of the form {{use: NAME, OPTION: VALUE}}.")
    return spec


def distinctly_labelled(kind: str, components: Sequence[Component]) -> list[Component]:
    """Spell out the options of components whose short labels collide."""
    uses = Counter(component.label for component in components)
    labelled = [
        replace(component, label=_labelled(component.label, component.options))
        if uses[component.label] > 1 and kind not in _FULLY_LABELLED
        else component
        for component in components
    ]
    for label, count in Counter(component.label for component in labelled).items():
        if count > 1:
            raise InputError(
                f"The {KINDS[kind].noun} {label!r} is listed {count} times. "
                "Remove the repeats, or tell them apart as {use: ..., label: NAME}."
            )
    return labelled


def plain(value: Any, path_as: Callable[[Path], str] = lambda path: path.name) -> Any:
    """An option's value in JSON's types."""
    if isinstance(value, Mapping):
        return {str(key): plain(item, path_as) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, path_as) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((plain(item, path_as) for item in value), key=str)
    if isinstance(value, Path):
        return path_as(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int | float):
        return value
    # The default repr holds an address, which would change seeds from run to run.
    return getattr(value, "__qualname__", None) or repr(value).split(" at 0x")[0]


def _grid_points(grid: Any, given: Mapping[str, Any]) -> list[dict[str, Any]]:
    if not isinstance(grid, Mapping) or not all(
        isinstance(values, list | tuple | range) and values for values in grid.values()
    ):
        raise KeyedInputError("`grid` maps options to lists of values: {k: [5, 10]}.", "grid")
    for name in grid.keys() & given.keys():
        raise KeyedInputError(f"{name!r} is both an option and in `grid`. Keep one.", name)
    if (size := math.prod(len(values) for values in grid.values())) > MAX_GRID:
        raise KeyedInputError(
            f"`grid` has {size:,} points; the limit is {MAX_GRID:,}. List fewer values.", "grid"
        )
    return [dict(zip(grid, values, strict=True)) for values in itertools.product(*grid.values())]


def _from_name(
    kind: str,
    use: str,
    label: str | None,
    given: Mapping[str, Any],
    point: Mapping[str, Any],
    registry: Registry,
    base: Path,
) -> Component:
    try:
        entry = registry.find(kind, use)
    except InputError as error:
        raise KeyedInputError(str(error), "use") from None
    given = {**given, **point}
    reading = _reading_options(kind, given, options.parameters(entry.factory))
    own = {name: value for name, value in given.items() if name not in reading}
    valid = options.validate(use, entry.factory, own, TABLE_OPTIONS if kind == "datasets" else ())
    valid = {name: _starting_at(base, value) for name, value in valid.items()}
    folders = {
        name: valid.pop(name, base).absolute()
        for name, parameter in options.parameters(entry.factory).items()
        if parameter.annotation is WorkingDirectory
    }
    inner = _inner_imputers(use, entry.factory, valid, registry, base)
    builders = {name: component.build for name, component in inner.items()}

    def options_with(attribute: str) -> dict[str, Any]:
        """The given options, each inner imputer standing as one of its attributes."""
        return {k: getattr(inner[k], attribute) if k in inner else v for k, v in valid.items()}

    valid, named = options_with("spec"), options_with("label") | reading
    build = partial(_built, entry.factory, valid | folders, builders)
    try:
        instance = build()
    except Exception as error:
        raise KeyedInputError(f"{use}: {describe(error)}", getattr(error, "key", "")) from error
    if not callable(getattr(instance, KINDS[kind].method, None)):
        raise InputError(
            f"{use!r} of plugin {entry.plugin!r} has no `{KINDS[kind].method}` method. Add one."
        )
    traits, versions = Traits.of(instance), {entry.plugin: entry.version}
    versions |= {name: package_version(name) for name in traits.packages}
    for component in inner.values():
        versions |= component.versions
    if not _is_plain(valid):
        versions |= _never_cached()
    varied = {name: named[name] for name in point}
    if label is not None:
        shown = _labelled(label, varied)
    elif title := traits.title:
        shown = _labelled(title, {k: v for k, v in varied.items() if str(plain(v)) not in title})
    else:
        shown = _labelled(use, named if kind in _FULLY_LABELLED else varied)
    # A dataset is known by the table that it gives, so its files need not be read here.
    content = plain(valid) if kind == "datasets" else plain(options_with("identity"), _file_digest)
    if traits.content_files:
        content = [content, [_file_digest(Path(file)) for file in traits.content_files]]
    programs = [traits.command_line, *(line for c in inner.values() for line in c.programs)]
    return Component(
        use=use,
        label=shown,
        identity=digest(use, content, label),
        build=build,
        options=valid | reading,
        versions=versions,
        spec={"use": use, "label": label, **valid, **folders, **reading},
        reading=TableOptions(**reading),
        programs=tuple(filter(None, programs)),
    )


def _starting_at(base: Path, value: Any) -> Any:
    if isinstance(value, tuple) and all(isinstance(item, Path) for item in value):
        return tuple(_starting_at(base, item) for item in value)
    return base / value.expanduser() if isinstance(value, Path) else value


def _reading_options(kind: str, given: Mapping[str, Any], own: Collection[str]) -> dict[str, Any]:
    """The options that the host takes for a dataset, unless it has its `own` of those names."""
    taken = [name for name in given if name in TABLE_OPTIONS and name not in own]
    if kind != "datasets" or not taken:
        return {}
    return options.validate("", TableOptions, {name: given[name] for name in taken})


def _inner_imputers(
    use: str, factory: Callable[..., Any], given: Mapping[str, Any], registry: Registry, base: Path
) -> dict[str, Component]:
    inner = {}
    for name, parameter in options.parameters(factory).items():
        if parameter.annotation is ImputerSpec:
            spec = given.get(name, parameter.default)
            try:
                inner[name] = resolve_one("imputers", spec, registry, base)
            except InputError as error:
                raise KeyedInputError(f"{use}, option {name!r}: {error}", name) from None
    return inner


def _built(
    factory: Callable[..., Any], given: Mapping[str, Any], builders: Mapping[str, Callable[[], Any]]
) -> Any:
    return factory(**{**given, **{name: build() for name, build in builders.items()}})


def _from_object(kind: str, candidate: Any, label: str | None) -> Component:
    name = getattr(candidate, "__name__", type(candidate).__name__)
    if isinstance(candidate, type):
        raise InputError(f"{name} is a class. Pass an instance of it: {name}().")
    instance = as_imputer(candidate) if kind == "imputers" else candidate
    if not callable(getattr(instance, KINDS[kind].method, None)):
        raise KeyedInputError(
            f"{candidate!r:.60} is no {KINDS[kind].noun}. Give a name, {{use: NAME, ...}}, "
            f"or an object with a method `{KINDS[kind].method}`."
        )
    text = " ".join(repr(candidate).split())
    shown = label or (name if " at 0x" in text or len(text) > 70 else text.removesuffix("()"))
    spec = {"use": candidate, "label": shown}
    return Component(name, shown, digest(shown), lambda: instance, {}, _never_cached(), spec)


def _never_cached() -> dict[str, str]:
    """Nothing tells whether a live object changed since the last run, so assume that it did."""
    return {_LIVE: uuid.uuid4().hex}


def _is_plain(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(map(_is_plain, value.values()))
    if isinstance(value, list | tuple | set | frozenset):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | int | float | Path)


def _file_digest(path: Path) -> str:
    if not path.is_file():
        return path.name
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _labelled(name: str, shown: Mapping[str, Any]) -> str:
    listed = ", ".join(f"{option}={plain(value)}" for option, value in shown.items())
    return f"{name}({listed})" if listed else name
