"""The commands and their flags. What they do is in `actions`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import imputeval
from imputeval.cli.flags import (
    DataArgument,
    Jobs,
    MaxRows,
    Output,
    Plugins,
    Score,
    Seed,
    with_reading_flags,
    with_traceback_flag,
)
from imputeval.core import defaults

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


class Format(StrEnum):
    table = "table"
    json = "json"
    csv = "csv"


class Layout(StrEnum):
    files = "files"
    mice = "mice"
    stata = "stata"
    spss = "spss"
    sas = "sas"


def _print_version(asked: bool) -> None:
    if asked:
        print(f"imputeval {imputeval.__version__}")
        raise Exit


@app.callback()
def _top(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Find out which imputation method suits your incomplete table.

    A SPEC is a name such as mice_rf, or a name with options: '{use: knn, k: 5}'.
    """


@app.command()
@with_reading_flags
def rank(
    data: DataArgument,
    imputer: Annotated[
        list[str] | None,
        Option(
            "--imputer",
            "-i",
            metavar="SPEC",
            help="An imputer to rank. Repeatable.",
            show_default="the built-in ones that suit the table",
        ),
    ] = None,
    score: Score = defaults.SCORE,
    imputations: Annotated[
        int | None,
        Option(
            min=1,
            metavar="M",
            help="Imputations by each imputer.",
            show_default=f"{defaults.RANK_IMPUTATIONS} for the leaders, 1 for the rest",
        ),
    ] = None,
    format: Annotated[Format, Option(help="How to print the ranking.")] = Format.table,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the results and report.html here.")
    ] = None,
    max_rows: MaxRows = defaults.RANK_MAX_ROWS,
    seed: Seed = defaults.SEED,
    jobs: Jobs = None,
    plugin: Plugins = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Rank imputers on an incomplete table."""
    from imputeval.cli.actions import rank as action
    from imputeval.cli.actions.shared import Request

    request = Request(data, reading, plugin, seed)
    raise Exit(action.rank(request, imputer, score, imputations, max_rows, jobs, out, format.value))


@app.command()
@with_reading_flags
def impute(
    data: DataArgument,
    output: Output,
    imputer: Annotated[
        list[str] | None,
        Option(
            "--imputer",
            "-i",
            metavar="SPEC",
            help="The imputer.",
            show_default="rank, and take the best",
        ),
    ] = None,
    imputations: Annotated[
        int | None,
        Option(
            min=1,
            max=1000,
            metavar="M",
            help="Completed tables to write; several files are numbered: out_1.csv, ...",
            show_default=f"1, or {defaults.LAYOUT_IMPUTATIONS} with --layout",
        ),
    ] = None,
    layout: Annotated[
        Layout, Option(help="One file for each table, or one long file for that program to pool.")
    ] = Layout.files,
    learn_from: Annotated[
        str | None,
        Option(
            metavar="TRAINING", help="Fit the imputer to this other table, and use it to fill DATA."
        ),
    ] = None,
    score: Score = defaults.SCORE,
    max_rows: MaxRows = defaults.RANK_MAX_ROWS,
    seed: Seed = defaults.SEED,
    jobs: Jobs = None,
    plugin: Plugins = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Fill the gaps of a table, and change nothing else."""
    from imputeval.cli.actions import impute as action
    from imputeval.cli.actions.shared import Request

    request = Request(data, reading, plugin, seed)
    action.impute(
        request,
        output=output,
        imputers=imputer or [],
        imputations=imputations,
        layout=layout.value,
        training=None if learn_from is None else request.with_data(learn_from),
        score=score,
        max_rows=max_rows,
        jobs=jobs,
    )


@app.command()
@with_reading_flags
def analyse(
    data: DataArgument,
    task: Annotated[
        str, Argument(metavar="TASK", help="A formula such as 'y ~ x + z', or a task's spec.")
    ],
    imputer: Annotated[
        list[str] | None,
        Option(
            "--imputer",
            "-i",
            metavar="SPEC",
            help="An imputer. Repeatable.",
            show_default="one that suits the model and the gaps",
        ),
    ] = None,
    imputations: Annotated[
        int | None,
        Option(min=2, metavar="M", help="Imputations to pool.", show_default="as the gaps need"),
    ] = None,
    shift: Annotated[
        list[str] | None,
        Option(metavar="COLUMN=A,B,...", help="Add each amount to the column's imputed values."),
    ] = None,
    rehearse: Annotated[
        bool, Option("--rehearse", help="Measure bias and coverage on the complete rows.")
    ] = False,
    format: Annotated[Format, Option(help="How to print the estimates.")] = Format.table,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Keep the results and report.html here.")
    ] = None,
    seed: Seed = defaults.SEED,
    jobs: Jobs = None,
    plugin: Plugins = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Fit a model to an incomplete table, pooled over imputations."""
    from imputeval.cli.actions import analyse as action
    from imputeval.cli.actions.shared import Request

    request = Request(data, reading, plugin, seed)
    options = action.options(request, task, imputer, imputations, shift or [], rehearse)
    raise Exit(action.analyse(options, request, jobs, out, format.value))


@app.command()
@with_reading_flags
def ampute(
    data: DataArgument,
    output: Output,
    missingness: Annotated[
        str, Option(metavar="SPEC", help="How to make the gaps.")
    ] = defaults.MISSINGNESS,
    seed: Seed = defaults.SEED,
    plugin: Plugins = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Make gaps in a table."""
    from imputeval.cli.actions import ampute as action
    from imputeval.cli.actions.shared import Request

    action.ampute(Request(data, reading, plugin, seed), output, missingness)


@app.command()
@with_traceback_flag
def run(
    experiment: Annotated[
        Path, Argument(metavar="EXPERIMENT", help="A YAML file. It can run code: read it first.")
    ],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The run directory; an earlier run there is resumed."),
    ] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Validate, print the plan and stop.")
    ] = False,
    seed: Annotated[int | None, Option(help="Replaces the file's seed.")] = None,
    jobs: Jobs = None,
    plugin: Plugins = None,
) -> None:
    """Run or resume an experiment."""
    from imputeval.cli.actions import run as action

    raise Exit(action.run(experiment, out, scheduler, dry_run, seed, jobs, plugin or []))


@app.command()
def report(directory: Annotated[Path, Argument(metavar="DIR", help="A run directory.")]) -> None:
    """Write report.html and the tables of a run, finished or not."""
    from imputeval.cli.actions import run as action

    action.report(directory)


@app.command()
@with_reading_flags
def inspect(
    data: DataArgument,
    seed: Seed = defaults.SEED,
    plugin: Plugins = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Show how a table is read: types, gaps, patterns, what is set aside."""
    from imputeval.cli.actions import inspect as action
    from imputeval.cli.actions.shared import Request

    action.inspect(Request(data, reading, plugin, seed))


@app.command("list")
@with_traceback_flag
def list_components(
    kind: Annotated[
        str | None,
        Argument(metavar="[KIND]", help="imputers, missingness, scores, tasks or datasets."),
    ] = None,
    plugin: Plugins = None,
) -> None:
    """List the components, and any plugin that did not load."""
    from imputeval.cli.actions import components as action

    action.list_components(kind, plugin or [])


@app.command()
@with_traceback_flag
def check(
    imputer: Annotated[str, Argument(metavar="IMPUTER", help="The imputer's spec.")],
    seed: Seed = defaults.SEED,
    plugin: Plugins = None,
) -> None:
    """Test that an imputer keeps its contract."""
    from imputeval.cli.actions import components as action

    raise Exit(action.check(imputer, seed, plugin or []))


@app.command()
@with_traceback_flag
def benchmark(
    imputer: Annotated[str, Argument(metavar="IMPUTER", help="The imputer's spec.")],
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="The run directory.", show_default="benchmark-IMPUTER"),
    ] = None,
    quick: Annotated[
        bool, Option("--quick", help="An eighth of the work, for rough figures while developing.")
    ] = False,
    seed: Seed = defaults.SEED,
    jobs: Jobs = None,
    plugin: Plugins = None,
) -> None:
    """Check an imputer, and compare it with the leading built-ins on real tables."""
    from imputeval.cli.actions import benchmark as action

    raise Exit(action.benchmark(imputer, out, quick, seed, jobs, plugin or []))
