"""`imputeval run` and `imputeval report`."""

from pathlib import Path

from imputeval.cli.actions.shared import resumable, tell
from imputeval.core.errors import InputError
from imputeval.experiment.config import read_experiment
from imputeval.experiment.manifest import prepare
from imputeval.experiment.store import Store
from imputeval.report import overview
from imputeval.report.render.table import printable
from imputeval.report.render.terminal import show_results, show_table
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.run import run_experiment


def run(
    path: Path,
    out: Path | None,
    scheduler: str | None,
    dry_run: bool,
    seed: int | None,
    jobs: int | None,
    plugins: list[Path],
) -> int:
    experiment = read_experiment(path, {} if seed is None else {"seed": seed}, plugins)
    if dry_run:
        show_table(overview.plan_table(prepare(experiment, dry_run=True).plan))
        for group in experiment.components.values():
            for line in dict.fromkeys(line for component in group for line in component.programs):
                print(printable(f"Would start: {line}"))
        return 0
    if out is None:
        raise InputError("A run needs a directory for its results. Add --out DIR, or --dry-run.")
    with resumable(out):
        summary = run_experiment(experiment, out, jobs=jobs, scheduler=scheduler)
    tell(summary.notes, report_in=out)
    show_results(summary)
    return 1 if len(summary.failures) else 0


def report(directory: Path) -> None:
    from imputeval.report.directory import write_report

    summary = RunSummary.of(Store(directory))
    write_report(summary, directory)
    tell(summary.notes, report_in=directory)
    show_results(summary)
