"""Write the pages of docs/reference/ that come from the source: `make docs`."""

import inspect
import re
import sys
from collections.abc import Iterator
from dataclasses import fields
from enum import Enum
from pathlib import Path
from typing import Any

import typer.main

import imputeval
import imputeval.testing
from imputeval import results
from imputeval.cli.commands import app
from imputeval.core import hooks, protocols
from imputeval.core.context import AnalysisModel
from imputeval.core.reading import READING_OPTIONS, TABLE_OPTIONS
from imputeval.core.registry import installed
from imputeval.experiment.config import LISTS, SETTINGS, Experiment
from imputeval.report.overview import option_texts

GENERATED = "<!-- Written from the source by `make docs`. Edit the source, not this page. -->"
_SECTION = re.compile(r"^(Args|Attributes):\n((?:    .*\n?)+)", re.MULTILINE)


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(c.replace("|", r"\|") for c in row) + " |" for row in lines)


def documentation(thing: Any) -> str:
    """A docstring in Markdown, with its lists of arguments and attributes as tables."""

    def as_table(section: re.Match[str]) -> str:
        entries = re.findall(r"^    (\S[^:]*): (.*(?:\n {8}.*)*)", section[2], re.MULTILINE)
        rows = [[f"`{name}`", " ".join(text.split())] for name, text in entries]
        return table(["Argument" if section[1] == "Args" else "Attribute", "Meaning"], rows) + "\n"

    text = (inspect.getdoc(thing) or "").partition("\n\nReading options:")[0]
    return _SECTION.sub(as_table, text).rstrip()


def call(name: str, function: Any) -> str:
    """A signature without annotations, and with the reading options as one."""
    signature = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    if set(READING_OPTIONS) <= set(signature.parameters):
        parameters = [p for p in parameters if p.name not in READING_OPTIONS]
        parameters.append(inspect.Parameter("reading_options", inspect.Parameter.VAR_KEYWORD))
    shown = str(inspect.Signature([p for p in parameters if p.name != "self"]))
    return name + shown.replace(repr(imputeval.Context()), "Context()").replace("<factory>", "{}")


def entry(name: str, thing: Any, level: str = "###") -> Iterator[str]:
    yield f"{level} `{name}`"
    if not (isinstance(thing, type) and issubclass(thing, Exception)):
        yield f"`{call(name, thing)}`"
    yield documentation(thing)


def members(cls: type) -> str:
    rows = [
        [
            f"`{name}`" if isinstance(member, property) else f"`{call(name, member)}`",
            " ".join(documentation(member).split()),
        ]
        for name, member in vars(cls).items()
        if not name.startswith("_")
        and name != "get_params"
        and (isinstance(member, property) or inspect.isfunction(member))
    ]
    return table(["Member", "Gives"], rows)


def python_page() -> Iterator[str]:
    yield "# Python"
    yield "Functions that read a table also take the [reading options](reading-options.md)."
    public = {name: getattr(imputeval, name) for name in imputeval.__all__}
    yield "## Functions"
    for name, thing in public.items():
        if inspect.isfunction(thing):
            yield from entry(name, thing)
    yield "## What they return"
    for cls in (results.Results, results.Ranking, results.Estimates):
        inherited = "" if cls is results.Results else " It also has the members of `Results`."
        yield from (f"### `{cls.__name__}`", documentation(cls) + inherited, members(cls))
    yield "## Classes"
    for name, thing in (*public.items(), ("AnalysisModel", AnalysisModel)):
        if isinstance(thing, type):
            yield from entry(name, thing)
            if name == "AutoImputer":
                yield members(thing)
    yield "## Hooks"
    yield "### `hookimpl`"
    yield "Marks a plugin's function as one of these hooks. [Hooks](hooks.md) has the details."
    rows = []
    for kind, (noun, method) in protocols.KINDS.items():
        hook = getattr(hooks, f"imputeval_{kind}")
        protocol = getattr(protocols, noun.split()[0].capitalize())
        main = getattr(protocol, method)
        rows.append(
            [
                f"`{hook.__name__}`",
                documentation(hook),
                f"`{call(method, main)}`",
                documentation(main),
            ]
        )
    yield table(["Hook", "Purpose", "Its components have", "Which must"], rows)
    yield "## `imputeval.testing`"
    yield from entry("check_imputer", imputeval.testing.check_imputer)
    yield "### `CHECKS`"
    yield "\n".join(f"- {check}" for check in imputeval.testing.CHECKS)


def flag_row(parameter: Any) -> list[str]:
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    if parameter.param_type_name == "argument":
        return [f"`{parameter.metavar}`", parameter.help or "", ""]
    choices = list(type(parameter.default)) if isinstance(parameter.default, Enum) else None
    value = "|".join(choices) if choices else parameter.metavar or parameter.name.upper()
    default = parameter.show_default if isinstance(parameter.show_default, str) else ""
    if not default and parameter.default not in (None, False):
        default = f"`{parameter.default}`"
    return [f"`{names}`" if parameter.is_flag else f"`{names} {value}`", parameter.help, default]


def command_page() -> Iterator[str]:
    yield "# Command line"
    yield (
        "A SPEC is a [component's](components.md) name, or a name with options in quotes: "
        "`'{use: knn, k: 5}'`. Results go to stdout, and progress and notes to stderr."
    )
    yield table(
        ["Exit code", "Meaning"],
        [
            ["0", "Success"],
            ["1", "A unit, a check or the imputer failed, or nothing could be ranked"],
            ["2", "Bad input; one line names the cause and the remedy"],
            ["130", "Stopped by Ctrl-C"],
        ],
    )
    for name, command in typer.main.get_command(app).commands.items():
        own = [p for p in command.params if p.name not in READING_OPTIONS]
        arguments = [p.metavar for p in own if p.param_type_name == "argument"]
        yield from (f"## `{name}`", f"`{' '.join(['imputeval', name, *arguments])}`", command.help)
        yield table(["", "Meaning", "Default"], [flag_row(parameter) for parameter in own])
        if len(own) < len(command.params):
            yield "It also takes the [reading options](reading-options.md)."


def reading_page() -> Iterator[str]:
    yield "# Reading options"
    yield (
        "Each is a flag of every command that reads a table, a keyword of the Python functions, "
        "and a key of a dataset in YAML. Give several columns with commas between them, or in "
        "Python and YAML as a list."
    )
    flags = {p.name: p for p in typer.main.get_command(app).commands["rank"].params}
    for title, for_tables in (("Any table", True), ("Files", False)):
        names = [name for name in READING_OPTIONS if (name in TABLE_OPTIONS) == for_tables]
        rows = [[flag_row(flags[name])[0], f"`{name}`", flags[name].help] for name in names]
        yield from (f"## {title}", table(["Flag", "Keyword and key", "Meaning"], rows))


def experiment_page() -> Iterator[str]:
    yield "# Keys of an experiment"
    yield "[Experiments](../how-to/experiments.md) shows how to write and run such a file."
    defaults = {field.name: field.default for field in fields(Experiment)} | {"name": None}
    rows = [
        [f"`{key}`", setting.meaning, "" if defaults[key] is None else f"`{defaults[key]}`"]
        for key, setting in SETTINGS.items()
    ]
    yield table(["Key", "Meaning", "Default"], rows)
    yield table(["List", "Holds"], [[f"`{key}`", meaning] for key, meaning in LISTS.items()])
    yield (
        "An entry of a list is a [component's](components.md) name, or `use` with options. `label` "
        "names it in the results, and `grid` maps options to lists of values, expanded as a "
        "product. A dataset also takes the [reading options](reading-options.md)."
    )


def component_page() -> Iterator[str]:
    yield "# Components"
    yield "Options are shown with their defaults; one without a default is required."
    for kind, entries in installed().entries.items():
        yield f"## {kind.capitalize()}"
        for name, claims in entries.items():
            for claim in (claim for claim in claims if claim.plugin == "imputeval"):
                yield from (f"### `{name}`", documentation(claim.factory))
                if options := option_texts(claim.factory):
                    yield "Options: " + ", ".join(f"`{option}`" for option in options)


PAGES = {
    "python.md": python_page,
    "command-line.md": command_page,
    "reading-options.md": reading_page,
    "experiment-keys.md": experiment_page,
    "components.md": component_page,
}


def text_of(file: str) -> str:
    return "\n\n".join([GENERATED, *PAGES[file]()]) + "\n"


if __name__ == "__main__":
    for name in PAGES:
        Path(sys.argv[1], name).write_text(text_of(name), encoding="utf-8")
