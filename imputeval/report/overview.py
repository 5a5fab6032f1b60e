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
        rows.append([name, kind, f"{gaps:,}", f"{gaps / total:.1%}", _content(typed)])
    title = f"{plural(total, 'row')}, {plural(len(rows), 'column')}"
    return Table(title, ["column", "type", "gaps", "share", "values"], rows, range(2, 4))


def _content(typed: ColumnType) -> str:
    if typed.dates:
        ends = np.array([np.nanmin(typed.values), np.nanmax(typed.values)])
        return " to ".join(map(str, typed.dates.restore(ends)))
    if typed.kind == "numeric":
        return f"{np.nanmin(typed.values):.10g} to {np.nanmax(typed.values):.10g}"
    if typed.kind == "categorical":
        levels = typed.values.categories.tolist()
        return (
            f"{len(levels)} {'ordered ' if typed.values.ordered else ''}levels: {quoted(levels, 4)}"
        )
    return typed.reason


def pattern_table(table: pd.DataFrame) -> Table:
    found = profile(table)
    rows = [
        [f"{pattern['rows']:,}", quoted(table.columns[pattern["missing"]]) or "(none)"]
        for pattern in found["patterns"]
    ]
    caption = (
        f"The {len(rows)} commonest of {found['pattern_count']:,}."
        if found["pattern_count"] > len(rows)
        else ""
    )
    return Table("Patterns of gaps", ["rows", "missing"], rows, range(1), caption)


def share_table(form: NormalForm, amputed: pd.DataFrame) -> Table:
    """The gaps before and after an amputation."""
    before, after = form.original.isna().to_numpy(), amputed.isna().to_numpy()
    rows = [
        [name, f"{before[:, c].mean():.1%}", f"{after[:, c].mean():.1%}"]
        for c, name in enumerate(form.columns)
    ]
    rows.append(["(all cells)", f"{before.mean():.1%}", f"{after.mean():.1%}"])
    rows.append(
        ["(rows with a gap)", *(f"{gaps.any(axis=1).mean():.1%}" for gaps in (before, after))]
    )
    return Table("Share missing", ["column", "before", "after"], rows, range(1, 3))


def plan_table(plan: Plan) -> Table:
    config = plan.manifest["config"]
    shapes = {d["label"]: f" ({d['rows']:,} × {d['columns']})" for d in plan.manifest["data"]}
    rows = []
    for kind in ("datasets", "missingness", "imputers", "scores", "tasks"):
        labels = [
            label + (shapes[label] if kind == "datasets" else "") for label in plan.labels(kind)
        ]
        rows.append(
            [kind, f"{len(labels):,}", ", ".join(labels[:30]) + (", …" if labels[30:] else "")]
        )
    rows += [[key, f"{config[key]:,}", ""] for key in ("repeats", "imputations")]
    return Table(
        f"{config['name']}: {plural(len(plan), 'unit')}", ["part", "count", ""], rows, range(1, 2)
    )


def component_table(registry: Registry, kind: str) -> Table:
    rows = [
        [name, entry.plugin, first_line(entry.factory), ", ".join(option_texts(entry.factory))]
        for name, claims in registry.entries[kind].items()
        for entry in claims
    ]
    clashes = [name for name, claims in registry.entries[kind].items() if len(claims) > 1]
    caption = (
        f"Claimed twice, and so not usable as {KINDS[kind].noun}: {quoted(clashes)}."
        if clashes
        else ""
    )
    return Table(
        kind.capitalize(), ["name", "plugin", "what it does", "options"], rows, caption=caption
    )


def first_line(factory: Callable[..., Any]) -> str:
    return " ".join((inspect.getdoc(factory) or "").split("\n\n")[0].split())


def option_texts(factory: Callable[..., Any]) -> list[str]:
    """Each option with its default as YAML would have it, or bare if it is required."""
    texts = []
    for name, parameter in parameters(factory).items():
        default = {"None": "null", "True": "true", "False": "false", "()": "[]"}.get(
            str(parameter.default), parameter.default
        )
        texts.append(name if parameter.default is parameter.empty else f"{name}={default}")
    return texts
