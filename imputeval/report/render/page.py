"""The report as one HTML file that needs no network, and its short form for notebooks."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from imputeval.core.errors import plural
from imputeval.experiment.run_kind import RunKind
from imputeval.report import summary
from imputeval.report.analyse.methods import methods_paragraph
from imputeval.report.gallery import charts
from imputeval.report.render.chart import Chart
from imputeval.report.render.style import as_svg
from imputeval.report.render.table import Table, printable
from imputeval.report.rule_table import rule_table
from imputeval.summaries.run_summary import RunSummary


def _shown(value: Any) -> Any:
    """Control characters are spelled out in all but the page's own markup."""
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


_TEMPLATES = Environment(
    loader=PackageLoader("imputeval.report.render"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    finalize=_shown,
)
_TEMPLATES.filters["printable"] = printable


def page_html(analysis: RunSummary, drawn: Sequence[tuple[Chart, str]]) -> str:
    manifest = analysis.plan.manifest
    config, data = manifest["config"], manifest["data"]
    facts = (
        [plural(data[0]["rows"], "row"), plural(data[0]["columns"], "usable column")]
        if analysis.kind.is_on_one_table
        else [plural(len(data), "dataset"), plural(config["repeats"], "repeat")]
    )
    varies = any(analysis.plan.imputations(i) < config["imputations"] for i in config["imputers"])
    facts += [f"samples of {analysis.plan.sample:,}"] if analysis.plan.sample else []
    facts += [
        plural(len(config["imputers"]), "imputer"),
        "up to " * varies + plural(config["imputations"], "imputation"),
    ]
    return _TEMPLATES.get_template("page.html").render(
        name=config["name"],
        facts=[*facts, f"seed {config['seed']}"],
        verdict=summary.verdict(analysis),
        notes=analysis.notes,
        tables=summary.main_tables(analysis),
        drawn=drawn,
        methods=methods_paragraph(analysis) if analysis.kind is RunKind.ANALYSE else "",
        rules=_rule_tables(data),
        timings=summary.timing_table(analysis),
        versions=manifest["versions"],
    )


def _rule_tables(data: list[dict[str, Any]]) -> list[Table]:
    tables = [
        rule_table(d["rules"], "Rules" if len(data) == 1 else f"Rules: {d['label']}")
        for d in data
        if "rules" in d  # format 1 has none
    ]
    return [table for table in tables if table.rows]


def notebook_html(analysis: RunSummary) -> str:
    return _TEMPLATES.get_template("notebook.html").render(
        verdict=summary.verdict(analysis),
        notes=analysis.notes,
        tables=summary.main_tables(analysis),
        drawn=[(chart, as_svg(chart.draw(), chart.name)) for chart in islice(charts(analysis), 1)],
    )
