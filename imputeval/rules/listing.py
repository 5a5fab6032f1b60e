"""The rules that concern a table's gaps, for the manifest and for notes."""

from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import plural, quoted
from imputeval.rules.enforcing.imputer import deduced
from imputeval.rules.enforcing.skips import eligibility
from imputeval.rules.language.profiles import cells_of
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix
from imputeval.tables.roles import open_gaps

_MAX_IN_NOTE = 6


def listing(rule_set: RuleSet, table: pd.DataFrame, context: Context) -> dict[str, Any]:
    """In JSON's types. In a table with gaps, found rules on complete columns are only counted."""
    gaps = open_gaps(table, context).sum()
    incomplete = set(gaps.index[gaps > 0]) or set(table.columns)
    rules = [r for r in rule_set.rules if r.declared or not incomplete.isdisjoint(r.columns)]
    rules.sort(key=lambda rule: (not rule.declared, len(rule.columns) == 1))
    shown = [*{skip.text: skip for skip in rule_set.skips}.values(), *rules]
    known = cells_of(deduced(rule_set, Matrix.of(table), context))
    left = {name: np.isnan(values) & (name not in context.leave) for name, values in known.items()}
    eligible = eligibility(rule_set, known)
    skipped = sum(int((left[name] & (eligible[name] == 0)).sum()) for name in eligible)
    undecided = sum(int(cells.sum()) for cells in left.values())
    return {
        "rules": [
            {"text": r.text, "declared": r.declared, "relates": len(r.columns) > 1} for r in shown
        ],
        "idle": len(rule_set.rules) - len(rules),  # the rules among complete columns
        "groups": None if context.groups is None else int(context.groups.max()) + 1,
        "constant": [name for name in rule_set.constant if name in incomplete],
        "gaps_decided": int(gaps.sum()) - undecided,
        "gaps_unasked": skipped,
        "gaps_left": undecided - skipped,
    }


def listing_notes(listed: dict[str, Any]) -> list[str]:
    notes = []
    if found := [r["text"] for r in listed["rules"] if r["relates"] and not r["declared"]]:
        more = f"; and {len(found) - _MAX_IN_NOTE} more" if found[_MAX_IN_NOTE:] else ""
        notes.append(
            f"Found rules, which every fill obeys: {'; '.join(found[:_MAX_IN_NOTE])}{more}. "
            "`inspect` lists all, and --no-find-rules turns them off."
        )
    if listed["constant"]:
        notes.append(f"Kept constant within each group: {quoted(listed['constant'])}.")
    if listed["gaps_decided"]:
        notes.append(
            f"The rules alone decide {plural(listed['gaps_decided'], 'gap')}, and leave "
            f"{listed['gaps_left']:,} to the imputer."
        )
    if listed["gaps_unasked"]:
        notes.append(f"By `only if`, {plural(listed['gaps_unasked'], 'cell')} must stay empty.")
    return notes
