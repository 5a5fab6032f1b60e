"""From a store's records to tidy tables. A unit that has not run yet has no rows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputeval.experiment.config import POPULATION
from imputeval.experiment.plan import Plan
from imputeval.experiment.store import IMPUTATION, Store

CASE = ["dataset", "missingness", "repeat"]
UNIT = [*CASE, "imputer", "imputation"]


@dataclass(frozen=True)
class Collected:
    """`influence` lists each imputer's grouped row influences, and is kept for rankings only.

    `truths` are the tasks' rows on populations. `traces` has each imputer's chains by column.
    """

    scores: pd.DataFrame
    columns: pd.DataFrame
    tasks: pd.DataFrame
    truths: pd.DataFrame
    timings: pd.DataFrame
    traces: dict[str, dict[str, list[list[float]]]]
    influence: dict[str, list[list[float]]]
    notes: list[str]
    unfinished: int


def collect(plan: Plan, store: Store) -> Collected:
    rows: dict[str, list[tuple[Any, ...]]] = {
        name: [] for name in ("scores", "columns", "tasks", "timings")
    }
    influence: dict[str, list[list[float]]] = {}
    traces: dict[str, dict[str, list[list[float]]]] = {}
    notes, timed, unfinished = dict.fromkeys(_data_notes(plan)), set(), 0
    for unit in plan:
        record, where = store.record(unit.key), unit[:5]
        steps = [
            (IMPUTATION, {"label": IMPUTATION, "fingerprint": IMPUTATION}),
            *plan.measures(unit),
        ]
        unfinished += any(entry["fingerprint"] not in record for _, entry in steps[1:])
        for kind, entry in steps:
            if (result := record.get(entry["fingerprint"])) is None:
                continue
            label, state = entry["label"], (result["status"], result.get("error", ""))
            if "seconds" in result and unit.key not in timed:
                rows["timings"].append((unit.imputer, label, result["seconds"]))
            said = [
                *result.get("notes", []),
                *(f"{unit.imputer} warned: {w}" for w in result.get("warnings", [])),
            ]
            if plan.manifest["kind"] != "rank" and unit.repeat == unit.imputation == 0:
                said += [f"{unit.imputer}: {note}" for note in result.get("rule_notes", [])]
            if result["status"] == "skipped" and plan.manifest["kind"] != "rank":
                said.append(f"{label} was skipped: {result['error']}")
            notes |= dict.fromkeys(_on(plan, unit.dataset, note) for note in said)
            for column, means in result.get("traces", {}).items():
                traces.setdefault(unit.imputer, {}).setdefault(column, []).append(means)
            if kind == "scores":
                rows["scores"].append(
                    (
                        *where,
                        label,
                        result.get("value", np.nan),
                        result.get("seconds", np.nan),
                        *state,
                    )
                )
                rows["columns"] += [
                    (*where, label, *item) for item in result.get("columns", {}).items()
                ]
                if plan.manifest["kind"] == "rank" and result.get("influence"):
                    influence.setdefault(unit.imputer, []).append(result["influence"])
            elif kind == "tasks":
                for quantity, found in result.get("estimates", {"": {}}).items():
                    figures = [found.get(name) for name in ("estimate", "se", "df")]
                    rows["tasks"].append((*where, label, quantity, *figures, *state))
        timed.add(unit.key)
    tasks = pd.DataFrame(
        rows["tasks"],
        columns=[*UNIT, "task", "quantity", "estimate", "se", "df", "status", "error"],
    ).astype(dict.fromkeys(["estimate", "se", "df"], float))
    is_truth = (tasks["imputer"] == POPULATION) & (POPULATION in plan.unimputed)
    return Collected(
        scores=pd.DataFrame(
            rows["scores"], columns=[*UNIT, "score", "value", "seconds", "status", "error"]
        ).astype({"value": float}),
        columns=pd.DataFrame(rows["columns"], columns=[*UNIT, "score", "column", "value"]),
        tasks=tasks[~is_truth].reset_index(drop=True),
        truths=tasks[is_truth],
        traces=traces,
        timings=pd.DataFrame(rows["timings"], columns=["imputer", "step", "seconds"]),
        influence=influence,
        notes=list(notes),
        unfinished=unfinished,
    )


def _data_notes(plan: Plan) -> list[str]:
    data = plan.manifest["data"]
    return [
        *plan.manifest["notes"],
        *(_on(plan, d["label"], note) for d in data for note in d["notes"]),
    ]


def _on(plan: Plan, dataset: str, note: str) -> str:
    return f"{dataset}: {note}" if len(plan.manifest["data"]) > 1 else note
