"""`imputeval rank`."""

from pathlib import Path

from imputeval.cli.actions.shared import Request, resumable, tell
from imputeval.report import exports
from imputeval.report.render.terminal import show_results
from imputeval.workflows.rank import ranking_experiment, run_ranking


def rank(
    request: Request,
    imputers: list[str] | None,
    score: str,
    imputations: int | None,
    max_rows: int,
    jobs: int | None,
    out: Path | None,
    style: str,
) -> int:
    experiment = ranking_experiment(
        request.dataset,
        imputers or None,
        score,
        request.registry,
        imputations=imputations,
        seed=request.seed,
        max_rows=max_rows,
    )
    with resumable(out):
        summary = run_ranking(experiment, out, jobs=jobs)
    tell(summary.notes, report_in=out)
    if style == "table":
        show_results(summary)
    else:
        print(
            exports.ranking_json(summary)
            if style == "json"
            else exports.as_csv(summary.ranking).rstrip()
        )
    return 0 if (summary.ranking["status"] == "ok").any() else 1
