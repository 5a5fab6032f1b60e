"""From a store's records to tidy tables. A unit that has not run yet has no rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.notes import Note, notes_from_json
from imputeval.experiment.config import POPULATION
from imputeval.experiment.plan import Plan, Unit
from imputeval.experiment.run_kind import RunKind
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
    notes: list[Note]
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
            for note in _step_notes(plan, unit, label, result):
                notes[_naming_dataset(plan, unit.dataset, note)] = None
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
                if plan.kind is RunKind.RANK and result.get("influence"):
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


def _data_notes(plan: Plan) -> Iterator[Note]:
    yield from notes_from_json(plan.manifest["notes"])
    for dataset in plan.manifest["data"]:
        for note in notes_from_json(dataset["notes"]):
            yield _naming_dataset(plan, dataset["label"], note)


def _step_notes(plan: Plan, unit: Unit, label: str, result: dict[str, Any]) -> Iterator[Note]:
    """The notes of one step of a unit: the imputing, a score or a task."""
    yield from notes_from_json(result.get("notes", []))
    for warning in result.get("warnings", []):
        yield Note("warning", f"{unit.imputer} warned: {warning}", imputer=unit.imputer)
    if plan.kind is RunKind.RANK:  # it delivers no fills, and its table shows what was skipped
        return
    if unit.repeat == unit.imputation == 0:
        for note in notes_from_json(result.get("rule_notes", [])):
            yield _prefixed(unit.imputer, note)
    if result["status"] == "skipped":
        yield Note("skipped", f"{label} was skipped: {result['error']}", step=label)


def _naming_dataset(plan: Plan, dataset: str, note: Note) -> Note:
    return _prefixed(dataset, note) if len(plan.manifest["data"]) > 1 else note


def _prefixed(label: str, note: Note) -> Note:
    return Note(note.kind, f"{label}: {note}", **note.facts)
