"""`imputeval list` and `imputeval check`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from imputeval.cli.actions.shared import registry_with
from imputeval.core import specs
from imputeval.core.errors import InputError, unknown
from imputeval.core.protocols import KINDS
from imputeval.core.specs import Component
from imputeval.report import overview
from imputeval.report.render.table import Table, printable
from imputeval.report.render.terminal import show_table


def list_components(kind: str | None, plugins: list[Path]) -> None:
    kinds = [name for name in KINDS if kind in (None, name, name.removesuffix("s"))]
    if not kinds:
        raise InputError(unknown("kind", kind, KINDS))
    registry = registry_with(plugins, strict=False)
    for name in kinds:
        show_table(overview.component_table(registry, name))
    if registry.broken:
        rows = [list(item) for item in registry.broken.items()]
        show_table(Table("Plugins that did not load", ["plugin", "error"], rows))


def check(imputer: str, seed: int, plugins: list[Path]) -> int:
    component = specs.resolve_one("imputers", imputer, registry_with(plugins))
    return 1 if checked_aloud(component, seed)[1] else 0


def checked_aloud(imputer: Component, seed: int) -> tuple[str, list[str]]:
    """Run the contract checks, printing each. Returns their summary and the failures."""
    from imputeval.contracts.suite import CHECKS, run_check

    failures = []
    for name in CHECKS:
        with redirect_stdout(sys.stderr):
            problem = run_check(name, imputer, seed)
        print(printable(f"FAILED  {name}: {problem}" if problem else f"ok      {name}"), flush=True)
        failures += [f"Failed the check '{name}': {problem}"] if problem else []
    summary = f"{imputer.label} passed {len(CHECKS) - len(failures)} of {len(CHECKS)} checks."
    print(printable(summary))
    return summary, failures
