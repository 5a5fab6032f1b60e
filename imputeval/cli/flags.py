"""The arguments and flags that several commands share."""

import functools
import inspect
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from imputeval.core.reading import READING_OPTIONS, Flag

DataArgument = Annotated[
    str, Argument(metavar="DATA", help="A file, or a dataset spec.", show_default=False)
]
Output = Annotated[
    Path,
    Option("--output", "-o", metavar="FILE", help="The file to write; its ending sets the format."),
]
Seed = Annotated[int, Option(help="Fixes every random choice.")]
Jobs = Annotated[
    int | None,
    Option(
        "--jobs",
        "-j",
        min=1,
        metavar="N",
        help="Worker processes.",
        show_default="one for each core",
    ),
]
Score = Annotated[str, Option(metavar="SPEC", help="The score to rank by.")]
MaxRows = Annotated[
    int, Option(min=0, metavar="N", help="Rank on a sample of at most this many rows; 0 for all.")
]
Plugins = Annotated[
    list[Path] | None,
    Option("--plugin", metavar="FILE", help="A Python file with hooks. Repeatable."),
]


Traceback = Annotated[
    bool, Option("--traceback", help="Print the whole traceback of an error in a plugin.")
]


def with_traceback_flag(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command --traceback, which holds for this process and its workers."""

    @functools.wraps(command)
    def wrapper(*, traceback: bool, **arguments: Any) -> None:
        from imputeval.core import tracebacks

        with tracebacks.shown() if traceback else nullcontext():
            command(**arguments)

    flag = inspect.Parameter(
        "traceback", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=Traceback
    )
    return _with_parameters(wrapper, [*inspect.signature(command).parameters.values(), flag])


def with_reading_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags, which it receives as `reading`, and --traceback."""

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in READING_OPTIONS}
        command(**arguments, reading=reading)

    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    added = [_parameter(name, option.metadata["flag"]) for name, option in READING_OPTIONS.items()]
    return with_traceback_flag(_with_parameters(wrapper, [*own, *added]))


def _with_parameters(
    command: Callable[..., None], parameters: list[inspect.Parameter]
) -> Callable[..., None]:
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {p.name: p.annotation for p in parameters}
    return command


def _parameter(name: str, flag: Flag) -> inspect.Parameter:
    names = [f"--{flag.name}"] if flag.name else []
    text = f"{flag.help} Repeatable." if flag.type == list[str] else flag.help
    option = Option(*names, metavar=flag.metavar, help=text, rich_help_panel="Reading")
    annotation = Annotated[flag.type | None, option]  # type: ignore[name-defined]
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )
