"""The files of a run directory that are derived from its units."""

from pathlib import Path

from imputeval.experiment.run_kind import RunKind
from imputeval.files.atomic import write_text
from imputeval.report.charts import CHART_NAME, charts
from imputeval.report.exports import as_csv
from imputeval.report.render.page import page_html
from imputeval.report.render.style import as_svg
from imputeval.summaries.run_summary import RunSummary

PAGE = "report.html"


def write_report(summary: RunSummary, directory: Path) -> None:
    tables = {
        "scores": summary.collected.scores,
        "columns": summary.collected.columns,
        "tasks": summary.collected.tasks,
        "pooled": summary.pooled,
        "agreement": summary.agreement,
    }
    if summary.kind is RunKind.RANK:
        tables["ranking"] = summary.ranking
    if summary.kind is RunKind.ANALYSE:
        tables["estimates"] = summary.estimates
    if summary.plan.sample:
        tables["validity"] = summary.validity
    else:  # an earlier run in this directory may have had a sample
        (directory / "validity.csv").unlink(missing_ok=True)
    for name, table in tables.items():
        write_text(directory / f"{name}.csv", as_csv(table))
    drawn = [(chart, as_svg(chart.figure, chart.name)) for chart in charts(summary)]
    for stale in (directory / "figures").glob("*.svg"):
        if CHART_NAME.fullmatch(stale.stem):
            stale.unlink(missing_ok=True)
    for chart, svg in drawn:
        write_text(directory / "figures" / f"{chart.name}.svg", svg)
    write_text(directory / PAGE, page_html(summary, drawn))
