"""Tables that describe things before any result: a file, a plan, the components on offer."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import plural, quoted
from imputeval.core.options import parameters
from imputeval.core.protocols import KINDS
from imputeval.core.registry import Registry
from imputeval.experiment.plan import Plan
from imputeval.report.render.table import Table
from imputeval.tables.column_types import ColumnType
from imputeval.tables.normal import NormalForm
from imputeval.tables.profile import profile


def column_table(form: NormalForm) -> Table:
    rows, total = [], len(form.original)
    for (name, typed), gaps in zip(form.columns.items(), form.original.isna().sum(), strict=True):
        kind = "dates" if typed.dates else "whole numbers" if typed.whole else typed.kind
        rows.append([name, kind, f"{gaps:,}", f"{gaps / total:.1%}", _values_text(typed)])
    title = f"{plural(total, 'row')}, {plural(len(rows), 'column')}"
    return Table(title, ["column", "type", "gaps", "share", "values"], rows, range(2, 4))


def _values_text(typed: ColumnType) -> str:
    if typed.dates:
        ends = np.array([np.nanmin(typed.values), np.nanmax(typed.values)])
        return " to ".join(map(str, typed.dates.restore(ends)))
    if typed.kind == "numeric":
        return f"{np.nanmin(typed.values):.10g} to {np.nanmax(typed.values):.10g}"
    if typed.kind == "categorical":
        levels = typed.values.categories.tolist()
        noun = "ordered levels" if typed.values.ordered else "levels"
        return f"{len(levels)} {noun}: {quoted(levels, 4)}"
    return typed.reason


def pattern_table(table: pd.DataFrame) -> Table:
    found = profile(table)
    rows = [
        [f"{pattern['rows']:,}", quoted(table.columns[pattern["missing"]]) or "(none)"]
        for pattern in found["patterns"]
    ]
    total = found["pattern_count"]
    caption = f"The {len(rows)} commonest of {total:,}." if total > len(rows) else ""
    return Table("Patterns of gaps", ["rows", "missing"], rows, range(1), caption)


def share_table(form: NormalForm, amputed: pd.DataFrame) -> Table:
    """The gaps before and after an amputation."""
    before, after = form.original.isna().to_numpy(), amputed.isna().to_numpy()
    rows = [
        [name, f"{before[:, c].mean():.1%}", f"{after[:, c].mean():.1%}"]
        for c, name in enumerate(form.columns)
    ]
    rows.append(["(all cells)", f"{before.mean():.1%}", f"{after.mean():.1%}"])
    incomplete_rows = [f"{gaps.any(axis=1).mean():.1%}" for gaps in (before, after)]
    rows.append(["(rows with a gap)", *incomplete_rows])
    return Table("Share missing", ["column", "before", "after"], rows, range(1, 3))


def plan_table(plan: Plan) -> Table:
    rows = []
    for kind in ("datasets", "missingness", "imputers", "scores", "tasks"):
        labels = plan.labels(kind)
        if kind == "datasets":
            labels = [f"{d['label']} ({d['rows']:,} × {d['columns']})" for d in plan.datasets]
        shown = labels if len(labels) <= 30 else [*labels[:30], "…"]
        rows.append([kind, f"{len(labels):,}", ", ".join(shown)])
    rows += [[key, f"{plan.config[key]:,}", ""] for key in ("repeats", "imputations")]
    title = f"{plan.config['name']}: {plural(len(plan), 'unit')}"
    return Table(title, ["part", "count", ""], rows, range(1, 2))


def component_table(registry: Registry, kind: str) -> Table:
    rows = [
        [name, entry.plugin, first_line(entry.factory), ", ".join(option_texts(entry.factory))]
        for name, claims in registry.entries[kind].items()
        for entry in claims
    ]
    caption = ""
    if clashes := [name for name, claims in registry.entries[kind].items() if len(claims) > 1]:
        caption = f"Claimed twice, and so not usable as {KINDS[kind].noun}: {quoted(clashes)}."
    header = ["name", "plugin", "what it does", "options"]
    return Table(kind.capitalize(), header, rows, caption=caption)


def first_line(factory: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(factory) or "").split("\n\n")[0].split())


def option_texts(factory: Callable[..., Any]) -> list[str]:
    """Each option with its default as YAML would have it, or bare if it is required."""
    texts, in_yaml = [], {"None": "null", "True": "true", "False": "false", "()": "[]"}
    for name, parameter in parameters(factory).items():
        default = in_yaml.get(str(parameter.default), parameter.default)
        texts.append(name if parameter.default is parameter.empty else f"{name}={default}")
    return texts
