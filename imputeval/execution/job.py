"""The work of one unit: impute once, then measure. It runs the same in any process."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, get_args

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.contracts.lookup_guard import LookupGuard
from imputeval.contracts.lookups import REMEDY, LookupDetectedError
from imputeval.core import defaults
from imputeval.core.context import call, takes
from imputeval.core.errors import ContractError, NotApplicableError, describe, warnings_as_notes
from imputeval.core.fits import Fit
from imputeval.core.notes import INDEPENDENT_ROWS, Note, notes_as_json
from imputeval.core.protocols import Array, Estimate, EstimateKind, Scored
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.core.traits import ScoreTraits
from imputeval.dependent_rows.stretches import independent_parts
from imputeval.experiment.cases import Case
from imputeval.experiment.finished import FinishedFills
from imputeval.experiment.store import IMPUTATION
from imputeval.experiment.task_input import TaskInput
from imputeval.rules.enforcing.imputer import RuledImputer
from imputeval.rules.enforcing.scoring import trial_of
from imputeval.tables.matrix import Matrix

# Row influences are summed in this many random batches: enough for a standard error, small to keep.
_BATCHES = 256


@dataclass(frozen=True)
class Outcome:
    """Results by component fingerprint (and IMPUTATION), in JSON's types."""

    results: Mapping[str, Any]
    fills: Array | None = None


@dataclass(frozen=True, kw_only=True)
class Job:
    """Without an imputer, tasks run on the complete table or, if `listwise`, the complete cases.

    Stored `fills` spare the imputing, as does a unit whose scores alone matter and never read them.
    `inputs` has an entry for each task's label. `finished` holds fills that were made elsewhere.
    """

    seed: int
    repeat: int
    gaps_identity: str
    imputation: int
    case: Case
    imputer: Component | None
    fills: Array | None
    measures: Sequence[tuple[str, Component]]
    inputs: Mapping[str, TaskInput] = field(default_factory=dict)
    listwise: bool = False
    traced: bool = False
    needs_fills: bool = True
    finished: FinishedFills | None = None

    def failed(self, error: str, status: str = "failed") -> Outcome:
        result = {"status": status, "error": error}
        return Outcome({component.fingerprint: result for _, component in self.measures})

    def run(self) -> Outcome:
        if self.finished and self.finished.problem:
            return self.failed(self.finished.problem, "skipped")
        results, new_fills = {}, None
        table = self.case.incomplete if self.listwise else self.case.complete
        if self.imputer is not None and not self.needs_fills:
            table = self.case.incomplete
        elif self.imputer is not None:
            matrix = Matrix.of(self.case.incomplete)
            gaps = matrix.gaps().T

            def impute() -> dict[str, Any]:
                nonlocal new_fills
                if self.finished:
                    (new_fills,) = self.finished.tables
                    return {}
                imputer = self._ruled()
                with traces.recording() as chains:
                    filled = imputer.impute(self.case.incomplete, self.case.context)
                new_fills = Matrix.of(filled).values.T[gaps]
                found = {
                    "rule_notes": notes_as_json("rules", imputer.notes),
                    "traces": self.traced and chains,
                }
                return {name: value for name, value in found.items() if value}

            if self.fills is None:
                results[IMPUTATION] = _attempt(impute)
                if results[IMPUTATION]["status"] != "ok":
                    return self.failed(results[IMPUTATION]["error"])
            matrix.values.T[gaps] = new_fills if self.fills is None else self.fills
            table = matrix.frame()
        for kind, component in self.measures:
            measure = self._score if kind == "scores" else self._task
            results[component.fingerprint] = _attempt(partial(measure, component, table))
        return Outcome(results, new_fills)

    def _ruled(self, *purpose: str) -> RuledImputer:
        assert self.imputer is not None
        identity = (self.gaps_identity, self.repeat, self.imputer.identity, self.imputation)
        return self.case.under_rules(
            self.imputer, stream(self.seed, "imputer", *identity, *purpose)
        )

    def _score(self, score: Component, imputed: pd.DataFrame) -> dict[str, Any]:
        instance = score.build()
        trial = trial_of(
            self._ruled(score.identity),
            (self.case.incomplete, imputed, self.case.complete),
            self.case.context,
            free_only=ScoreTraits.of(instance).as_delivered,
            target=self.case.target,
        )
        rng = stream(self.seed, "score", score.identity, self.repeat)
        guard = LookupGuard(trial, lambda: self._ruled(score.identity, "lookup").imputer)
        try:
            with guard as watched:
                result = call(instance.score, watched, rng, context=self.case.context)
        except LookupDetectedError as error:
            return self._not_ranked(error)
        scored = result if isinstance(result, Scored) else Scored(result)
        notes = [*scored.notes, *self._notes_on_order(score, instance)]
        return self._in_json(scored) | {"notes": notes_as_json("score", notes)}

    def _in_json(self, scored: Scored) -> dict[str, Any]:
        variants = {str(name): self._in_json(each) for name, each in scored.variants.items()}
        return {
            **({"variants": variants} if variants else {}),
            "value": _finite(scored.value, "score"),
            "columns": {str(name): _finite(v, "score") for name, v in scored.columns.items()},
            "influence": None
            if scored.influence is None
            else _batched(scored.influence, self.case),
        }

    def _notes_on_order(self, score: Component, instance: object) -> list[Note]:
        if self.case.context.time is None or not ScoreTraits.of(instance).assumes_independent_rows:
            return []
        text = (
            f"The score {score.label} assumes independent rows, so with a time it may misjudge "
            f"the imputers. {defaults.SCORE} allows for the time."
        )
        return [Note(INDEPENDENT_ROWS, text, score=score.label)]

    def _not_ranked(self, error: LookupDetectedError) -> dict[str, Any]:
        assert self.imputer is not None
        label = self.imputer.label
        text = f"{label} is not ranked, as it knows the cells that the score hid. {REMEDY}"
        notes = [Note("lookup", text, imputer=label).as_json()]
        return {"status": "failed", "error": str(error), "notes": notes}

    def _task(self, task: Component, table: pd.DataFrame) -> dict[str, Any]:
        # Seeded by name alone, so that the variants of one task share their folds too.
        rng = stream(self.seed, "task", task.use, self.repeat)
        given, context = self.inputs[task.label].table(self.case, table)
        estimate = task.build().estimate
        if takes(estimate, "reference"):
            estimate = partial(estimate, reference=self.inputs[task.label].reference(self.case))
        estimates = call(estimate, given, rng, context=context)
        if not (
            isinstance(estimates, Mapping)
            and estimates
            and all(isinstance(e, Estimate) for e in estimates.values())
        ):
            raise ContractError(
                f"estimate returned {estimates!r:.60}; "
                "expected a mapping from names to imputeval.Estimate."
            )
        stored = {str(name): _stored(name, found) for name, found in estimates.items()}
        if len(stored) < len(estimates):
            raise ContractError("estimate returned two quantities of one name. Rename one.")
        return {"estimates": stored, **(estimates.details() if isinstance(estimates, Fit) else {})}


def _stored(quantity: object, estimate: Estimate) -> dict[str, Any]:
    if estimate.kind not in (None, *get_args(EstimateKind)):
        raise ContractError(
            f"The estimate {quantity!r} has the kind {estimate.kind!r:.40}; expected one of "
            f"{', '.join(get_args(EstimateKind))}."
        )
    # A variance that is estimated as 0 has no standard error.
    lacks_se = estimate.kind in ("variance", "covariance") and pd.isna(estimate.se)
    return {
        "estimate": _finite(estimate.value, f"estimate, for {quantity!r},"),
        "se": None if lacks_se else _finite(estimate.se, f"estimate, for the se of {quantity!r},"),
        "df": None if estimate.df in (None, math.inf) else _finite(estimate.df, "estimate"),
        **({"kind": estimate.kind} if estimate.kind else {}),
    }


def _attempt(work: Callable[[], dict[str, Any]]) -> dict[str, Any]:
    """Run and time one step. Its errors become a status, and its warnings notes."""
    start = time.perf_counter()
    with warnings_as_notes() as said:
        try:
            result = {"status": "ok", **work()}
        except NotApplicableError as error:
            result = {"status": "skipped", "error": describe(error)}
        except (Exception, SystemExit) as error:
            result = {"status": "failed", "error": describe(error)}
    return result | {"seconds": round(time.perf_counter() - start, 4), "warnings": said}


def _finite(value: Any, method: str) -> float:
    if not isinstance(value, int | float | np.number) or not math.isfinite(value):
        raise ContractError(
            f"{method} returned {value!r:.60}; expected a finite number. "
            "Raise imputeval.NotApplicableError where there is none."
        )
    return float(value)


def _batched(influence: Array, case: Case) -> list[float]:
    if np.shape(influence) != (len(case.incomplete),):
        raise ContractError(
            f"influence has shape {np.shape(influence)}; expected one number a row."
        )
    # Rows of one group, or one stretch of a series, err together, so they go into one batch.
    owners = independent_parts(case.incomplete.isna().to_numpy(), case.context)
    batches = np.random.default_rng(0).permutation(owners.max() + 1) % _BATCHES
    return [_finite(total, "score") for total in np.bincount(batches[owners], influence)]
