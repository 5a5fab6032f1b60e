"""From a store's records to tidy tables. A unit that has not run yet has no rows."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.notes import Note, notes_from_json
from imputeval.experiment.config import POPULATION
from imputeval.experiment.plan import Plan, Unit
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import IMPUTATION, Store

SETTING = ["dataset", "missingness"]
CASE = [*SETTING, "repeat"]
UNIT = [*CASE, "imputer", "imputation"]


@dataclass(frozen=True)
class Collected:
    """The stored results of a run, as tables.

    `truths` are the tasks' estimates on the populations that samples were drawn from.
    `traces` has, by imputer and column, each chain's mean imputed value after each sweep.
    `influence`, in a ranking, has each imputation's influence on the score, by batch of rows.
    `fits`, in an analysis, has by imputer the stored results of the unshifted task.
    `variants`, in a ranking, has each imputation's stored results under the score's variants.
    """

    scores: pd.DataFrame
    columns: pd.DataFrame
    tasks: pd.DataFrame
    truths: pd.DataFrame
    timings: pd.DataFrame
    traces: dict[str, dict[str, list[list[float]]]]
    influence: dict[str, list[list[float]]]
    variants: dict[str, list[dict[str, Any]]]
    notes: list[Note]
    unfinished: int
    fits: dict[str, list[dict[str, Any]]] = field(default_factory=dict)


def succeeded(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == "ok"]


def collect(plan: Plan, store: Store) -> Collected:
    scores, columns, task_rows, timings = [], [], [], []
    influence: dict[str, list[list[float]]] = {}
    variants: dict[str, list[dict[str, Any]]] = {}
    traces: dict[str, dict[str, list[list[float]]]] = {}
    notes, unfinished = dict.fromkeys(_data_notes(plan)), 0
    fits: dict[str, list[dict[str, Any]]] = {}
    analysis = plan.labels("tasks")[0] if plan.kind is RunKind.ANALYSE else None
    timed = set()  # units with one key, such as a deterministic imputer's, ran only once
    for unit in plan:
        record = store.record(unit.key)
        steps = [
            (kind, entry["label"], entry["fingerprint"]) for kind, entry in plan.measures(unit)
        ]
        unfinished += any(fingerprint not in record for _, _, fingerprint in steps)
        for kind, label, fingerprint in [(IMPUTATION, IMPUTATION, IMPUTATION), *steps]:
            if (result := record.get(fingerprint)) is None:
                continue
            step, state = (*unit[: len(UNIT)], label), (result["status"], result.get("error", ""))
            if "seconds" in result and unit.key not in timed:
                timings.append((unit.imputer, label, result["seconds"]))
            for note in _step_notes(plan, unit, label, result):
                notes[_naming_dataset(plan, unit.dataset, note)] = None
            for column, means in result.get("traces", {}).items():
                traces.setdefault(unit.imputer, {}).setdefault(column, []).append(means)
            if kind == "scores":
                value, seconds = result.get("value", np.nan), result.get("seconds", np.nan)
                scores.append((*step, value, seconds, *state))
                columns += [(*step, *item) for item in result.get("columns", {}).items()]
                if plan.kind is RunKind.RANK and result.get("influence"):
                    influence.setdefault(unit.imputer, []).append(result["influence"])
                if plan.kind is RunKind.RANK and result.get("variants"):
                    variants.setdefault(unit.imputer, []).append(result["variants"])
            elif kind == "tasks":
                # A task that gave no estimates still gets a row, for its status.
                for quantity, found in result.get("estimates", {"": {}}).items():
                    figures = [found.get(name) for name in ("estimate", "se", "df")]
                    task_rows.append((*step, quantity, *figures, *state, found.get("kind")))
                if label == analysis and result["status"] == "ok":
                    fits.setdefault(unit.imputer, []).append(result)
        timed.add(unit.key)
    tasks = pd.DataFrame(
        task_rows,
        columns=[*UNIT, "task", "quantity", "estimate", "se", "df", "status", "error", "kind"],
    ).astype(dict.fromkeys(["estimate", "se", "df"], float))
    if tasks["kind"].isna().all():
        del tasks["kind"]
    is_truth = (tasks["imputer"] == POPULATION) & (POPULATION in plan.unimputed)
    return Collected(
        scores=pd.DataFrame(
            scores, columns=[*UNIT, "score", "value", "seconds", "status", "error"]
        ).astype({"value": float}),
        columns=pd.DataFrame(columns, columns=[*UNIT, "score", "column", "value"]),
        tasks=tasks[~is_truth].reset_index(drop=True),
        truths=tasks[is_truth],
        traces=traces,
        timings=pd.DataFrame(timings, columns=["imputer", "step", "seconds"]),
        influence=influence,
        variants=variants,
        notes=list(notes),
        unfinished=unfinished,
        fits=fits,
    )


def _data_notes(plan: Plan) -> Iterator[Note]:
    yield from notes_from_json(plan.manifest["notes"])
    for dataset in plan.datasets:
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
    return _prefixed(dataset, note) if len(plan.datasets) > 1 else note


def _prefixed(label: str, note: Note) -> Note:
    return Note(note.kind, f"{label}: {note}", **note.facts)
