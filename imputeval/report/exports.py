"""Results for other programs."""

import json
import re
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from imputeval.report.analyse.methods import methods_paragraph
from imputeval.report.render.table import printable
from imputeval.report.summary import verdict
from imputeval.summaries.run_summary import RunSummary

_SPREADSHEET_FORMULA = re.compile(r"\s*[=+\-@]")


def as_csv(table: pd.DataFrame) -> str:
    """CSV in which text stays text: no control character, and nothing that a spreadsheet runs."""
    safe = table.copy()
    for name, column in table.items():
        if not pd.api.types.is_numeric_dtype(column):
            texts = [text for text in column.unique() if isinstance(text, str)]
            safe[name] = column.replace({t: _escaped(t) for t in texts if _escaped(t) != t})
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _escaped(text: str) -> str:
    return f"'{printable(text)}" if _SPREADSHEET_FORMULA.match(text) else printable(text)


def ranking_json(summary: RunSummary) -> str:
    trees = summary.without_imputing
    document = {
        "score": summary.plan.labels("scores")[0],
        "ranking": _records(summary.ranking),
        **({"without_imputing": asdict(trees)} if trees else {}),
        "verdict": verdict(summary),
        "notes": summary.notes,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def estimates_json(summary: RunSummary) -> str:
    document = {
        "estimates": _records(summary.estimates),
        "tests": _records(summary.tests),
        "failures": _records(summary.failures.drop(columns="dataset")),
        "verdict": verdict(summary),
        "methods": methods_paragraph(summary),
        "notes": summary.notes,
    }
    return json.dumps(document, indent=2, allow_nan=False)


def _records(table: pd.DataFrame) -> Any:
    """JSON has no NaN and no infinity, as degrees of freedom can be: both become null."""
    cells = table.astype(object)
    return cells.where(cells.notna() & (cells != np.inf), None).to_dict("records")
