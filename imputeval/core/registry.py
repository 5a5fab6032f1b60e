"""Finding plugins, and looking their components up by name.

Each plugin loads on its own, so one that is broken hurts only those who ask for it.
"""

import copy
import hashlib
import sys
from collections.abc import Callable, Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any

import pluggy

from imputeval.core import hooks
from imputeval.core.errors import ContractError, InputError, describe, quoted, unknown
from imputeval.core.notes import Note
from imputeval.core.protocols import KINDS
from imputeval.core.version import __version__

HOOK_KINDS = {f"{hooks.PROJECT}_{kind}": kind for kind in KINDS}


@dataclass(frozen=True)
class Entry:
    """A factory and its provider; `version` changes whenever the provider's code may have."""

    factory: Callable[..., Any]
    plugin: str
    version: str


@cache
def package_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "absent"


class Registry:
    """`broken` has the error of each plugin that did not load, and `notes` what was replaced."""

    def __init__(self) -> None:
        self.notes: list[Note] = []
        self.entries: dict[str, dict[str, list[Entry]]] = {kind: {} for kind in KINDS}
        self.broken: dict[str, str] = {}

    def add(self, plugin: str, version: str, load: Callable[[], object]) -> None:
        """Take all of a plugin's components, or none and the reason."""
        try:
            with redirect_stdout(sys.stderr):  # stdout is kept for results
                offered = _offered_components(load())
        except (Exception, SystemExit) as error:
            self.broken[plugin] = describe(error)
            return
        for kind, factories in offered:
            for name, factory in factories.items():
                claims = self.entries[kind].get(name, [])
                self.entries[kind][name] = [*claims, Entry(factory, plugin, version)]

    def with_files(self, paths: Iterable[Path], *, strict: bool = True) -> "Registry":
        """A copy that also holds the components of local Python files.

        They take the place of an installed plugin's components of the same names, but not of
        built-in ones.
        """
        extended = copy.copy(self)
        extended.entries = {kind: dict(names) for kind, names in self.entries.items()}
        extended.broken, extended.notes = dict(self.broken), list(self.notes)
        for path in {path.resolve(): path for path in paths}.values():
            if not path.is_file():
                raise InputError(f"There is no plugin file '{path}'. Check the path.")
            source = path.read_bytes()
            version = hashlib.sha256(source).hexdigest()[:16]
            extended.add(path.name, version, partial(_file_module, path, source, version))
            if strict and path.name in extended.broken:
                raise InputError(f"Plugin '{path}' did not load: {extended.broken[path.name]}")
            extended._replace_installed(path.name, self)
        return extended

    def _replace_installed(self, file: str, installed: "Registry") -> None:
        replaced: dict[str, list[str]] = {}
        for kind, names in installed.entries.items():
            for name, claims in names.items():
                if any(claim.plugin == file for claim in self.entries[kind][name]):
                    old = [claim for claim in claims if claim.plugin != hooks.PROJECT]
                    self.entries[kind][name] = [c for c in self.entries[kind][name] if c not in old]
                    for claim in old:
                        replaced.setdefault(claim.plugin, []).append(name)
        self.notes += [
            Note(
                "plugin",
                f"{file} takes the place of the installed plugin {plugin!r} for {quoted(listed)}.",
            )
            for plugin, listed in replaced.items()
        ]

    def find(self, kind: str, name: str) -> Entry:
        noun = KINDS[kind].noun
        claims = self.entries[kind].get(name)
        if not claims:
            suspects = "".join(
                f" It may belong to plugin {plugin!r}, which did not load: {error}"
                for plugin, error in self.broken.items()
            )
            raise InputError(unknown(noun, name, sorted(self.entries[kind])) + suspects)
        if len(claims) > 1:
            raise InputError(
                f"The {noun} name {name!r} is claimed by several plugins: "
                f"{quoted(claim.plugin for claim in claims)}. Rename it in one, or remove one."
            )
        return claims[0]


@cache
def installed() -> Registry:
    """The built-in components and those of every installed plugin."""
    registry = Registry()
    for kind in KINDS:
        registry.add(hooks.PROJECT, __version__, partial(import_module, f"{hooks.PROJECT}.{kind}"))
    for point in sorted(metadata.entry_points(group=hooks.PROJECT), key=lambda point: point.name):
        name, version = (point.dist.name, point.dist.version) if point.dist else (point.name, "")
        registry.add(name, version, point.load)
    return registry


def _offered_components(plugin: object) -> list[tuple[str, Mapping[str, Callable[..., Any]]]]:
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin)
    callers = manager.get_hookcallers(plugin) or []
    if not callers:
        raise ContractError("It has no hooks. Mark each one with @imputeval.hookimpl.")
    offered = []
    for caller in callers:
        if caller.name not in HOOK_KINDS:
            if all(hook.optionalhook for hook in caller.get_hookimpls()):
                continue  # meant for another version of the host
            raise ContractError(unknown("hook", caller.name, HOOK_KINDS))
        for factories in caller() or [None]:
            if not isinstance(factories, Mapping) or not all(
                isinstance(name, str) and callable(factory) for name, factory in factories.items()
            ):
                raise ContractError(
                    f"{caller.name} returned {factories!r:.80}; expected a mapping from each "
                    "name to a class or function, such as {'quantile': Quantile}."
                )
            offered.append((HOOK_KINDS[caller.name], factories))
    return offered


def _file_module(path: Path, source: bytes, version: str) -> ModuleType:
    import cloudpickle

    module = ModuleType(f"imputeval_plugin_{version}")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module
    # Compiled from the bytes that were hashed: a stale .pyc must not run under a new version.
    exec(compile(source, str(path), "exec", dont_inherit=True), module.__dict__)
    # Workers may not see the file, so its classes travel as code.
    cloudpickle.register_pickle_by_value(module)
    return module
