"""The files of a run directory that are derived from its units."""

from pathlib import Path

from imputeval.experiment.run_kind import RunKind
from imputeval.files.atomic import write_text
from imputeval.report.exports import as_csv
from imputeval.report.gallery import CHART_NAME, charts
from imputeval.report.render.page import page_html
from imputeval.report.render.style import as_svg
from imputeval.summaries.run_summary import RunSummary

PAGE = "report.html"


def write_report(analysis: RunSummary, directory: Path) -> None:
    tables = {
        "scores": analysis.collected.scores,
        "columns": analysis.collected.columns,
        "tasks": analysis.collected.tasks,
        "pooled": analysis.pooled,
        "agreement": analysis.agreement,
        **({"ranking": analysis.ranking} if analysis.kind is RunKind.RANK else {}),
        **({"validity": analysis.validity} if analysis.plan.sample else {}),
        **({"estimates": analysis.estimates} if analysis.kind is RunKind.ANALYSE else {}),
    }
    if not analysis.plan.sample:  # an earlier run here may have had one
        (directory / "validity.csv").unlink(missing_ok=True)
    for name, table in tables.items():
        write_text(directory / f"{name}.csv", as_csv(table))
    drawn = [(chart, as_svg(chart.draw(), chart.name)) for chart in charts(analysis)]
    for stale in (directory / "figures").glob("*.svg"):
        if CHART_NAME.fullmatch(stale.stem):
            stale.unlink(missing_ok=True)
    for chart, svg in drawn:
        write_text(directory / "figures" / f"{chart.name}.svg", svg)
    write_text(directory / PAGE, page_html(analysis, drawn))
