"""What `analyse` found: pooled estimates by imputer and shift, and their tipping points."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from imputeval.experiment.config import COMPLETE, COMPLETE_CASES
from imputeval.experiment.plan import Plan
from imputeval.summaries.pooling import RATIOS

_COLUMNS = [
    "imputer",
    "quantity",
    "estimate",
    "se",
    "df",
    "lower",
    "upper",
    "p",
    "fmi",
    "imputations",
]
_REHEARSED = ["bias", "coverage", "coverage_se"]


def estimates(plan: Plan, pooled: pd.DataFrame, rehearsed: pd.DataFrame | None) -> pd.DataFrame:
    """A row for each imputer, shift and quantity, and then those of the complete cases."""
    shifts = {task["label"]: task["shift"] for task in plan.entries("tasks")}
    places = [*plan.labels("imputers"), COMPLETE_CASES, COMPLETE]
    imputed = pooled["imputer"].isin(plan.labels("imputers"))
    table = pooled.assign(
        fmi=pooled["fmi"].where(imputed),
        imputations=pooled["imputations"].where(imputed, 0),
        shift=pooled["task"].map(shifts).where(imputed),
        place=pooled["imputer"].map(places.index),
    ).sort_values(["place", "shift"], kind="stable")
    columns = [*_COLUMNS, *(name for name in (*RATIOS, "kind") if name in table)]
    columns += ["shift"] if plan.analysis.shifted else []
    if rehearsed is not None:
        complete = rehearsed[rehearsed["imputer"] == COMPLETE].set_index("quantity")
        table = table.merge(rehearsed[["imputer", "quantity", *_REHEARSED]], "left")
        for name in ("bias", "coverage"):
            table[f"complete_{name}"] = table["quantity"].map(complete[name])
        figures = [*_REHEARSED, "complete_bias", "complete_coverage"]
        # The rehearsal is run without a shift, so its figures say nothing of the shifted rows.
        table[figures] = table[figures].astype(float).mask(table["shift"].fillna(0) != 0)
        columns += figures
    return table[columns].reset_index(drop=True)


def ratio_rows(table: pd.DataFrame, kind: str) -> pd.DataFrame:
    """The unshifted rows of one kind of ratio. An intercept gives a baseline, and is left out."""
    if "kind" not in table:
        return table.iloc[:0]
    return unshifted(table[table["kind"].isin([kind]) & ~table["quantity"].map(is_intercept)])


def is_intercept(quantity: str) -> bool:
    """Also in one equation of a multinomial model."""
    return quantity.rpartition(": ")[2].partition(", equation ")[0] in ("Intercept", "const")


def unshifted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["shift"].fillna(0) == 0] if "shift" in table else table


class TippingPoint(NamedTuple):
    """The shift at which a 95% interval starts to include 0 (if `was_significant`), or stops."""

    imputer: str
    quantity: str
    shift: float
    was_significant: bool


def tipping_points(table: pd.DataFrame) -> Iterator[TippingPoint]:
    """The nearest on each side of no shift, by linear interpolation between the listed shifts."""
    usable = table.dropna(subset=["shift", "lower"])
    if "kind" in usable:
        usable = usable[~usable["kind"].isin(["variance"])]
    for (imputer, quantity), rows in usable.groupby(["imputer", "quantity"], sort=False):
        for side in (rows[rows["shift"] <= 0][::-1], rows[rows["shift"] >= 0]):
            for near, far in pairwise(side.itertuples()):
                limits = ((near.lower, far.lower), (near.upper, far.upper))
                # For each limit that changes sign, the fraction of the step at which it is 0.
                if fractions := [a / (a - b) for a, b in limits if (a > 0) != (b > 0)]:
                    shift = near.shift + min(fractions) * (far.shift - near.shift)
                    yield TippingPoint(imputer, quantity, shift, near.lower > 0 or near.upper < 0)
                    break
