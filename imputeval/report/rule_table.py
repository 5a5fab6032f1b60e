"""The rules of a table, for `inspect` and for reports."""

from collections.abc import Mapping
from typing import Any

from imputeval.core.errors import plural, quoted
from imputeval.report.render.table import Table


def rule_table(listed: Mapping[str, Any], title: str = "Rules") -> Table:
    rows = [[rule["text"], "declared" if rule["declared"] else "found"] for rule in listed["rules"]]
    sentences = ["Every filled row obeys them."] if rows else []
    if listed["idle"]:
        sentences.append(f"Not shown: {plural(listed['idle'], 'rule')} among complete columns.")
    if listed["groups"]:
        groups = f"the rows form {plural(listed['groups'], 'group')}"
        if listed["constant"]:
            groups += f", each with one value of {quoted(listed['constant'])}"
        rows.append([f"({groups})", "declared"])
    return Table(title, ["rule", "source"], rows, caption=" ".join(sentences))
