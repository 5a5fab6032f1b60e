"""`imputeval benchmark`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path

from imputeval.cli.actions.components import checked_aloud
from imputeval.cli.actions.shared import registry_with, resumable, tell
from imputeval.core import specs
from imputeval.report.render.table import printable
from imputeval.report.render.terminal import say, show_table
from imputeval.report.study.standings import standings_table
from imputeval.report.study.summary import failure_table
from imputeval.report.summary import verdict
from imputeval.summaries.standings import standings_score
from imputeval.workflows.benchmark import MARKDOWN, STUDY, Benchmark


def benchmark(
    imputer: str, out: Path | None, quick: bool, seed: int, jobs: int | None, plugins: list[Path]
) -> int:
    component = specs.resolve_one("imputers", imputer, registry_with(plugins))
    study = Benchmark(component, plugins, seed, out, quick=quick)
    with redirect_stdout(sys.stderr):
        checks, problems = checked_aloud(component, seed)
    with resumable(study.out):
        summary = study.run([checks, *problems], jobs)
    tell([note for note in summary.notes if note not in (checks, *problems)], report_in=study.out)
    say(f"Wrote {study.out / MARKDOWN} and {study.out / STUDY}")
    if standings_score(summary):
        show_table(standings_table(summary))
    if len(summary.failures):
        show_table(failure_table(summary))
    print(printable(f"{verdict(summary)} {checks}"))
    return 1 if problems or len(summary.failures) else 0
