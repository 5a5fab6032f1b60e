"""The public functions."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import pandas as pd

from imputeval.core import defaults, specs
from imputeval.core.notes import log_notes
from imputeval.core.reading import READING_OPTIONS
from imputeval.core.registry import installed
from imputeval.experiment.config import build_experiment, read_experiment
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import Store
from imputeval.results import Estimates, Ranking, Results
from imputeval.summaries.run_summary import RunSummary
from imputeval.tables.python_tables import in_type_of
from imputeval.workflows.ampute import amputed
from imputeval.workflows.analyse.steps import AnalyseOptions, run_analysis
from imputeval.workflows.impute import MAX_TABLES, Imputation, ImputeRequest
from imputeval.workflows.inputs import dataset, load_dataset, whole_number
from imputeval.workflows.rank import ranking_experiment, run_ranking
from imputeval.workflows.run import run_experiment

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def _with_reading_keywords(
    function: Callable[_Arguments, _Result],
) -> Callable[_Arguments, _Result]:
    """Spell out a function's `**reading` in its signature and docstring, and refuse others."""
    signature = inspect.signature(function)
    own = [parameter for name, parameter in signature.parameters.items() if name != "reading"]
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default)
        for name, option in READING_OPTIONS.items()
    ]
    signature = signature.replace(parameters=[*own, *keywords])

    @functools.wraps(function)
    def checked(*arguments: _Arguments.args, **named: _Arguments.kwargs) -> _Result:
        signature.bind(*arguments, **named)
        return function(*arguments, **named)

    listed = "".join(
        f"\n    {name}: {option.metadata['flag'].help}" for name, option in READING_OPTIONS.items()
    )
    checked.__doc__ = f"{inspect.getdoc(function)}\n\nReading options:{listed}"
    checked.__signature__ = signature  # type: ignore[attr-defined]
    return checked


@_with_reading_keywords
def rank(
    table: Any,
    imputers: Any = None,
    *,
    score: Any = defaults.SCORE,
    imputations: int | None = None,
    seed: int = defaults.SEED,
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    max_rows: int = defaults.RANK_MAX_ROWS,
    **reading: Any,
) -> Ranking:
    """Rank imputers on an incomplete table.

    Args:
        table: A pandas, polars or Arrow table, a two-dimensional array, a path or a dataset spec.
        imputers: Specs, objects with `impute`, scikit-learn transformers, or functions from
            DataFrame to DataFrame. By default, the built-in methods that suit the table.
        score: The score's spec.
        imputations: Imputations by each imputer, which show how much its score varies by chance.
            By default, three for the leaders and one for the rest.
        seed: Fixes every figure, whatever `jobs` and the order of `imputers`.
        jobs: Worker processes; 1 works in this process. By default, one for each core,
            unless an imputer or the score is an object of the caller's.
        out: A directory for the results and `report.html`.
        max_rows: A longer table is ranked on a sample of this many rows; 0 means all.
    """
    registry = installed()
    data = dataset(table, registry, **reading)
    experiment = ranking_experiment(
        data, imputers, score, registry, imputations=imputations, seed=seed, max_rows=max_rows
    )
    summary = run_ranking(experiment, None if out is None else Path(out), jobs=jobs)
    return Ranking(summary, {c.label: c.spec for c in experiment.components["imputers"]})


@_with_reading_keywords
def impute(
    table: Any,
    imputer: Any = None,
    *,
    imputations: int | None = None,
    seed: int = defaults.SEED,
    score: Any = defaults.SCORE,
    max_rows: int = defaults.RANK_MAX_ROWS,
    jobs: int | None = None,
    **reading: Any,
) -> Any:
    """Return a copy of the table with its gaps filled, and nothing else changed.

    Notes, such as on columns that were set aside and so keep their gaps, go to the logger
    "imputeval".

    Args:
        imputer: As in `rank`. By default, imputers are ranked first and the best is taken.
        imputations: Return a list of this many tables, for pooling.

    The other arguments are those of `rank`.
    """
    registry = installed()
    count = 1 if imputations is None else whole_number("imputations", imputations, 1, MAX_TABLES)
    request = ImputeRequest(
        data=dataset(table, registry, **reading),
        imputer=None if imputer is None else specs.resolve_one("imputers", imputer, registry),
        count=count,
        seed=seed,
        score=score,
        max_rows=whole_number("max_rows", max_rows or 0, least=0),
        jobs=None if jobs is None else whole_number("jobs", jobs, least=1),
    )
    tables = [in_type_of(table, each) for each in Imputation(request, registry, log_notes).tables()]
    return tables[0] if imputations is None else tables


@_with_reading_keywords
def analyse(
    table: Any,
    task: Any,
    imputers: Any = None,
    *,
    imputations: int | None = None,
    seed: int = defaults.SEED,
    shift: Mapping[Any, Sequence[float]] | None = None,
    rehearse: bool = False,
    jobs: int | None = None,
    out: str | PathLike[str] | None = None,
    **reading: Any,
) -> Estimates:
    """Run an analysis on several imputations of an incomplete table, and pool its estimates.

    Args:
        task: A formula such as "y ~ x + z", a task's spec, or a function from a DataFrame to a
            fitted statsmodels model or to a mapping from names to `Estimate`s.
        imputers: As in `rank`. By default, a poolable one that suits the model and the gaps.
        imputations: By default, as many as a pilot shows the gaps to need.
        shift: One column, and amounts to add to its imputed values: {"income": [-500, 500]}.
        rehearse: Whether to measure bias and coverage on the complete rows, with imitated gaps.

    The other arguments are those of `rank`.
    """
    registry = installed()
    data = dataset(table, registry, **reading)
    options = AnalyseOptions(
        data=data,
        task=task,
        imputers=imputers,
        imputations=imputations,
        shift=shift,
        rehearse=rehearse,
        seed=seed,
    )
    result = Estimates(run_analysis(options, registry, None if out is None else Path(out), jobs))
    log_notes(result.notes)  # its table alone does not show which rows or fits were left out
    return result


@_with_reading_keywords
def ampute(
    table: Any,
    missingness: Any = defaults.MISSINGNESS,
    *,
    seed: int = defaults.SEED,
    **reading: Any,
) -> pd.DataFrame:
    """Return a copy of the table with gaps added. Integer and boolean columns become nullable."""
    registry = installed()
    data = dataset(table, registry, **reading)
    loaded = load_dataset(data, seed, delivered=False)
    log_notes(loaded.whole.notes)
    return in_type_of(table, amputed(loaded, missingness, registry))


def run(
    experiment: str | PathLike[str] | Mapping[str, Any],
    *,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Run an experiment: a YAML file, or a mapping with the same keys.

    With `out`, results are kept there and a second call does only what is missing. `jobs` is the
    number of local workers (by default, one for each core); `scheduler` is a Dask scheduler's
    address.
    """
    if isinstance(experiment, Mapping):
        described = build_experiment(experiment)
    else:
        described = read_experiment(Path(experiment), {})
    directory = None if out is None else Path(out)
    return Results(run_experiment(described, directory, jobs=jobs, scheduler=scheduler))


def load(directory: str | PathLike[str]) -> Results:
    """Open a directory written by `run`, `rank` or `analyse`, finished or not."""
    summary = RunSummary.of(Store(Path(directory)))
    by_kind: dict[RunKind, type[Results]] = {RunKind.RANK: Ranking, RunKind.ANALYSE: Estimates}
    return by_kind.get(summary.kind, Results)(summary)
