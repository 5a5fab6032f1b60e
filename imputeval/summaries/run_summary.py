"""A run's results and all that follows from them, in memory: its directory may be deleted."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import plural
from imputeval.core.notes import UNFINISHED, Note, as_notes
from imputeval.core.protocols import Array
from imputeval.experiment.plan import Plan
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import REHEARSAL, Store
from imputeval.summaries.agreement import agreement
from imputeval.summaries.collect import UNIT, Collected, collect
from imputeval.summaries.estimates import estimates
from imputeval.summaries.pooled_tests import Fits, joint_tests, model_notes
from imputeval.summaries.pooling import pool
from imputeval.summaries.pooling_notes import pooling_notes
from imputeval.summaries.prediction import (
    WithoutImputing,
    with_variants,
    without_imputing,
    without_imputing_notes,
)
from imputeval.summaries.ranking import ranking_of
from imputeval.summaries.validity import validity
from imputeval.tables.profile import histogram


@dataclass(frozen=True)
class RunSummary:
    """`histograms`, for `rank` and `analyse`, counts the imputed values by imputer and column.

    `series_fills` has, by imputer, one imputation of each excerpt of a series in the manifest.
    """

    plan: Plan
    collected: Collected
    histograms: dict[str, dict[str, Array]]
    rehearsal: "RunSummary | None" = None
    series_fills: dict[str, list[Array]] = field(default_factory=dict)

    @classmethod
    def of(cls, store: Store) -> "RunSummary":
        plan = Plan(store.manifest())
        histograms = _histograms(plan, store) if plan.kind.is_on_one_table else {}
        rehearsed = plan.kind is RunKind.ANALYSE and plan.analysis.rehearsed
        rehearsal = cls.of(Store(store.directory / REHEARSAL)) if rehearsed else None
        return cls(plan, collect(plan, store), histograms, rehearsal, _series_fills(plan, store))

    @property
    def kind(self) -> RunKind:
        return self.plan.kind

    @property
    def incomplete_columns(self) -> list[dict[str, Any]]:
        """The profiles of the first dataset's columns with gaps, those with the most first."""
        return sorted(_incomplete_columns(self.plan), key=lambda column: -column["gaps"])

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return with_variants(ranking_of(self.plan, self.collected), self.collected)

    @cached_property
    def without_imputing(self) -> WithoutImputing | None:
        """Only a ranking for prediction has it."""
        return without_imputing(self.ranking, self.collected) if self.collected.variants else None

    @cached_property
    def pooled(self) -> pd.DataFrame:
        deterministic = self.plan.labels("imputers", having="deterministic")
        if self.plan.manifest["format_version"] == 1:  # it keeps the figures it was written with
            deterministic = []
        return pool(self.collected.tasks, self.plan.unimputed, deterministic)

    @cached_property
    def validity(self) -> pd.DataFrame:
        return validity(self.pooled, self.collected.truths)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        rehearsed = None if self.rehearsal is None else self.rehearsal.validity
        return estimates(self.plan, self.pooled, rehearsed)

    @cached_property
    def tests(self) -> pd.DataFrame:
        """A deterministic imputer has no valid standard errors, and so no tests."""
        deterministic = self.plan.labels("imputers", having="deterministic")
        fits = {name: own for name, own in self._fits.items() if name not in deterministic}
        return joint_tests(fits, self.plan.unimputed)

    @property
    def _fits(self) -> Fits:
        """In the order of the estimates."""
        fits, order = self.collected.fits, [*self.plan.labels("imputers"), *self.plan.unimputed]
        return {name: fits[name] for name in order if name in fits}

    @cached_property
    def agreement(self) -> pd.DataFrame:
        oracles = self.plan.labels("scores", having="oracle")
        return agreement(self.collected.scores, self.collected.tasks, oracles, self.validity)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Each distinct failure, with the steps and the number of units that it affected."""
        scores = self.collected.scores.rename(columns={"score": "step"})
        tasks = pd.concat([self.collected.tasks, self.collected.truths])
        columns = [*UNIT, "step", "status", "error"]
        steps = pd.concat([scores[columns], tasks.rename(columns={"task": "step"})[columns]])
        failed = steps[steps["status"] == "failed"]
        by_unit = failed.groupby([*UNIT, "error"], sort=False)["step"].agg(", ".join).reset_index()
        by_error = by_unit.groupby(["dataset", "imputer", "step", "error"], sort=False)
        return by_error.size().reset_index(name="units")

    @property
    def notes(self) -> list[Note]:
        notes = []
        if unfinished := self.collected.unfinished:
            text = f"Unfinished: {unfinished:,} of {len(self.plan):,} units have yet to run."
            notes.append(Note(UNFINISHED, text, units=unfinished))
        notes += model_notes(self._fits, self.tests)
        notes += [*self.collected.notes, *without_imputing_notes(self.without_imputing)]
        notes += as_notes("pooling", pooling_notes(self.plan, self.collected.tasks))
        if self.rehearsal is not None:
            for row in self.rehearsal.failures.head(5).itertuples():
                text = f"In the rehearsal, {row.imputer} failed in {plural(row.units, 'unit')}"
                notes.append(Note("rehearsal", f"{text}: {row.error}", imputer=row.imputer))
        one_imputation = self.plan.config["imputations"] == 1
        if self.kind is RunKind.RANK and one_imputation and not self.collected.influence:
            text = (
                "With one imputation, standard errors and ties leave out the imputers' own "
                "randomness."
                if self.plan.manifest["format_version"] < 3
                else "This score gives no standard error from one imputation, so an imputer that "
                "draws at random cannot be told from the best. Use --imputations 3 or more."
            )
            notes.append(Note("ranking", text))
        return notes


def _incomplete_columns(plan: Plan) -> list[dict[str, Any]]:
    return [column for column in plan.datasets[0]["profile"]["columns"] if column["gaps"]]


def _series_fills(plan: Plan, store: Store) -> dict[str, list[Array]]:
    found = {}
    if excerpts := plan.datasets[0].get("series"):
        for unit in plan:
            if unit.imputation == 0 and (fills := store.fills(unit.key)) is not None:
                found[unit.imputer] = [fills[slice(*excerpt["fills"])] for excerpt in excerpts]
    return found


def _histograms(plan: Plan, store: Store) -> dict[str, dict[str, Array]]:
    columns = _incomplete_columns(plan)
    ends = np.cumsum([column["gaps"] for column in columns])
    histograms: dict[str, dict[str, Array]] = {}
    for unit in plan:
        if columns and (fills := store.fills(unit.key)) is not None:
            totals = histograms.setdefault(unit.imputer, {})
            for column, values in zip(columns, np.split(fills, ends[:-1]), strict=True):
                counts = histogram(column, values[~np.isnan(values)])
                totals[column["name"]] = totals.get(column["name"], 0) + counts
    return histograms
