"""The files of a run directory that are derived from its units."""

from pathlib import Path

from imputeval.experiment.run_kind import RunKind
from imputeval.files.atomic import all_or_none, write_text
from imputeval.report.charts import CHART_NAME, charts
from imputeval.report.exports import as_csv
from imputeval.report.render.page import page_html
from imputeval.report.render.style import as_svg
from imputeval.summaries.run_summary import RunSummary

PAGE = "report.html"
_TABLES = (
    "scores",
    "columns",
    "tasks",
    "pooled",
    "agreement",
    "ranking",
    "estimates",
    "tests",
    "validity",
)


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
        tables |= {"estimates": summary.estimates, "tests": summary.tests}
    if summary.plan.sample:
        tables["validity"] = summary.validity
    drawn = [(chart, as_svg(chart.figure, chart.name)) for chart in charts(summary)]
    texts = {directory / f"{name}.csv": as_csv(table) for name, table in tables.items()}
    texts |= {directory / "figures" / f"{chart.name}.svg": svg for chart, svg in drawn}
    texts[directory / PAGE] = page_html(summary, drawn)
    with all_or_none(texts):
        for path, text in texts.items():
            write_text(path, text)
    for stale in set(report_files(directory)) - set(texts):
        stale.unlink(missing_ok=True)


def report_files(directory: Path) -> list[Path]:
    """The files that `write_report` has left there, as against the user's own."""
    figures = [p for p in (directory / "figures").glob("*.svg") if CHART_NAME.fullmatch(p.stem)]
    named = [*(directory / f"{name}.csv" for name in _TABLES), directory / PAGE]
    return [path for path in (*figures, *named) if path.is_file()]
