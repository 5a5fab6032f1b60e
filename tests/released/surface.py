"""Print the public surface as JSON. Each surface_*.json is what that release printed."""

import inspect
import json
from pathlib import Path

import typer.main

import imputeval
import imputeval.testing
from imputeval.cli.commands import app
from imputeval.core.reading import TABLE_OPTIONS
from imputeval.core.registry import installed

FUNCTIONS = ["ampute", "analyse", "impute", "load", "rank", "run"]
CLASSES = ["AutoImputer", "Data", "Estimate", "Scored", "Trial"]
DIRECTORIES = Path(__file__).parent.parent / "experiment/format_2/release_0_2"


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in parameters if p.kind is p.POSITIONAL_OR_KEYWORD],
        "named": [p.name for p in parameters],
        "required": [p.name for p in parameters if p.default is p.empty],
    }


def members(cls):
    return {"named": [name for name in dir(cls) if name[0] != "_" or name == "_repr_html_"]}


def surface():
    found = {name: arguments(getattr(imputeval, name)) for name in FUNCTIONS + CLASSES}
    found["check_imputer"] = arguments(imputeval.testing.check_imputer)
    found["names"] = {"named": [*imputeval.__all__, *imputeval.testing.CHECKS]}
    for name in ("fit", "transform"):
        found[f"AutoImputer.{name}"] = arguments(getattr(imputeval.AutoImputer, name))
    for name in ("rank", "analyse", "run"):
        found[f"result of {name}"] = members(type(imputeval.load(DIRECTORIES / name)))
    for kind, entries in installed().entries.items():
        for name, (entry, *_) in entries.items():
            if entry.plugin == "imputeval":
                found[f"{kind} {name}"] = arguments(entry.factory) | {"positional": []}
                if kind == "datasets":  # the host takes these on behalf of every dataset
                    found[f"{kind} {name}"]["named"] += TABLE_OPTIONS
    for name, command in typer.main.get_command(app).commands.items():
        found[f"command {name}"] = {
            "named": [flag for parameter in command.params for flag in parameter.opts],
            "required": [parameter.opts[0] for parameter in command.params if parameter.required],
        }
    return found


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
