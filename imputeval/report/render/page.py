"""The report as one HTML file that needs no network, and its short form for notebooks."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from imputeval.core.errors import plural
from imputeval.core.notes import UNFINISHED, of_kind
from imputeval.experiment.plan import Plan
from imputeval.experiment.run_kind import RunKind
from imputeval.report.analyse.methods import methods_paragraph
from imputeval.report.charts import charts
from imputeval.report.render.chart import Chart
from imputeval.report.render.style import as_svg
from imputeval.report.render.table import Table, printable
from imputeval.report.rule_table import rule_table
from imputeval.report.summary import main_tables, timing_table, verdict
from imputeval.summaries.run_summary import RunSummary


def _escape_controls(value: Any) -> Any:
    """Control characters are spelled out in all but the page's own markup."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


_TEMPLATES = Environment(
    loader=PackageLoader("imputeval.report.render"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=_escape_controls,
)
_TEMPLATES.filters["printable"] = printable


def page_html(summary: RunSummary, drawn: Sequence[tuple[Chart, str]]) -> str:
    return _TEMPLATES.get_template("page.html").render(
        name=summary.plan.config["name"],
        facts=_facts(summary.plan),
        verdict=verdict(summary),
        notes=summary.notes,
        unfinished=of_kind(UNFINISHED, summary.notes),
        tables=main_tables(summary),
        drawn=drawn,
        methods=methods_paragraph(summary) if summary.kind is RunKind.ANALYSE else "",
        rules=_rule_tables(summary.plan.datasets),
        timings=timing_table(summary),
        versions=summary.plan.manifest["versions"],
    )


def _facts(plan: Plan) -> list[str]:
    """The size of the run, for the line under the title."""
    config, first = plan.config, plan.datasets[0]
    if plan.kind.is_on_one_table:
        facts = [plural(first["rows"], "row"), plural(first["columns"], "usable column")]
    else:
        facts = [plural(len(plan.datasets), "dataset"), plural(config["repeats"], "repeat")]
    if plan.sample:
        facts.append(f"samples of {plan.sample:,}")
    imputations = plural(config["imputations"], "imputation")
    if any(plan.imputations(imputer) < config["imputations"] for imputer in config["imputers"]):
        imputations = f"up to {imputations}"
    return [
        *facts,
        plural(len(config["imputers"]), "imputer"),
        imputations,
        f"seed {config['seed']}",
    ]


def _rule_tables(data: list[dict[str, Any]]) -> list[Table]:
    tables = [
        rule_table(d["rules"], "Rules" if len(data) == 1 else f"Rules: {d['label']}")
        for d in data
        if "rules" in d  # format 1 has none
    ]
    return [table for table in tables if table.rows]


def notebook_html(summary: RunSummary) -> str:
    return _TEMPLATES.get_template("notebook.html").render(
        verdict=verdict(summary),
        notes=summary.notes,
        unfinished=of_kind(UNFINISHED, summary.notes),
        tables=main_tables(summary),
        drawn=[(chart, as_svg(chart.figure, chart.name)) for chart in islice(charts(summary), 1)],
    )
