"""What `analyse` found: pooled estimates by imputer and shift, and where a conclusion turns."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from imputeval.experiment.config import COMPLETE, COMPLETE_CASES
from imputeval.experiment.plan import Plan

_COLUMNS = ["imputer", "quantity", "estimate", "se", "df", "lower", "upper", "fmi", "imputations"]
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
    columns = [*_COLUMNS, "shift"] if plan.analysis.shifted else [*_COLUMNS]
    if rehearsed is not None:
        complete = rehearsed[rehearsed["imputer"] == COMPLETE].set_index("quantity")
        table = table.merge(rehearsed[["imputer", "quantity", *_REHEARSED]], "left")
        beside = {f"complete_{n}": table["quantity"].map(complete[n]) for n in _REHEARSED[:2]}
        table, figures = table.assign(**beside), [*_REHEARSED, *beside]
        table[figures] = table[figures].astype(float).mask(table["shift"].fillna(0) != 0)
        columns += figures
    return table[columns].reset_index(drop=True)


def unshifted(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["shift"].fillna(0) == 0] if "shift" in table else table


class Turn(NamedTuple):
    """Near `shift`, a 95% interval takes 0 in (if `was_clear`) or leaves it out."""

    imputer: str
    quantity: str
    shift: float
    was_clear: bool


def turns(table: pd.DataFrame) -> Iterator[Turn]:
    """The first turn on each side of no shift, by interpolating between the listed shifts."""
    usable = table.dropna(subset=["shift", "lower"])
    for (imputer, quantity), rows in usable.groupby(["imputer", "quantity"], sort=False):
        for side in (rows[rows["shift"] <= 0][::-1], rows[rows["shift"] >= 0]):
            for near, far in pairwise(side[["shift", "lower", "upper"]].to_numpy()):
                crossed = np.flatnonzero((near[1:] > 0) != (far[1:] > 0)) + 1
                if len(crossed):
                    way = (near[crossed] / (near[crossed] - far[crossed])).min()
                    shift = near[0] + way * (far[0] - near[0])
                    yield Turn(imputer, quantity, shift, bool(near[1] > 0 or near[2] < 0))
                    break
