"""A rulebook for people: the rules that bear on a table's gaps."""

from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.errors import plural, quoted
from imputeval.rules.enforcing.imputer import deduced
from imputeval.rules.enforcing.skips import asked
from imputeval.rules.language.rulebook import Rulebook
from imputeval.rules.language.scales import cells_of
from imputeval.tables.matrix import Matrix

_IN_A_NOTE = 6


def listing(book: Rulebook, table: pd.DataFrame, context: Context) -> dict[str, Any]:
    """In JSON's types. Found rules among complete columns are only counted, unless all are."""
    gaps = table.isna().sum()
    incomplete = set(gaps.index[gaps > 0]) or set(table.columns)
    rules = [r for r in book.rules if r.declared or not incomplete.isdisjoint(r.columns)]
    rules.sort(key=lambda rule: (not rule.declared, len(rule.columns) == 1))
    shown = [*{skip.text: skip for skip in book.skips}.values(), *rules]
    known = cells_of(deduced(book, Matrix.of(table), context))
    left = {name: np.isnan(values) for name, values in known.items()}
    unasked = sum(
        int((left[name] & (truth == 0)).sum()) for name, truth in asked(book, known).items()
    )
    open_gaps = sum(int(cells.sum()) for cells in left.values())
    return {
        "rules": [
            {"text": r.text, "declared": r.declared, "relates": len(r.columns) > 1} for r in shown
        ],
        "idle": len(book.rules) - len(rules),
        "groups": None if context.groups is None else int(context.groups.max()) + 1,
        "constant": [name for name in book.constant if name in incomplete],
        "gaps_decided": int(gaps.sum()) - open_gaps,
        "gaps_unasked": unasked,
        "gaps_left": open_gaps - unasked,
    }


def listing_notes(listed: dict[str, Any]) -> list[str]:
    notes = []
    if found := [r["text"] for r in listed["rules"] if r["relates"] and not r["declared"]]:
        more = f"; and {len(found) - _IN_A_NOTE} more" if found[_IN_A_NOTE:] else ""
        notes.append(
            f"Found rules, which every fill obeys: {'; '.join(found[:_IN_A_NOTE])}{more}. "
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
