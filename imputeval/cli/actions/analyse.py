"""`imputeval analyse`."""

from pathlib import Path

from imputeval.cli.actions.shared import Request, resumable, tell
from imputeval.core.errors import InputError
from imputeval.report import exports
from imputeval.report.render.terminal import show_results
from imputeval.workflows.analyse.steps import AnalyseOptions, run_analysis


def options(
    request: Request,
    task: str,
    imputers: list[str] | None,
    imputations: int | None,
    shifts: list[str],
    rehearse: bool,
) -> AnalyseOptions:
    parts = [text.rpartition("=") for text in shifts]
    if len(parts) > 1 or not all(column for column, _, _ in parts):
        raise InputError("Give --shift once, with a column and numbers: --shift income=-500,500.")
    return AnalyseOptions(
        data=request.dataset,
        task=task,
        imputers=imputers or None,
        imputations=imputations,
        shift={column.strip(" `"): amounts.split(",") for column, _, amounts in parts} or None,
        rehearse=rehearse,
        seed=request.seed,
    )


def analyse(
    options: AnalyseOptions, request: Request, jobs: int | None, out: Path | None, style: str
) -> int:
    with resumable(out):
        summary = run_analysis(options, request.registry, out, jobs)
    tell(summary.notes, report_in=out)
    if style == "table":
        show_results(summary)
    elif style == "json":
        print(exports.estimates_json(summary))
    else:
        print(exports.as_csv(summary.estimates).rstrip())
    found = summary.estimates["imputations"]
    return 0 if (found.any() if summary.plan.labels("imputers") else len(found)) else 1
