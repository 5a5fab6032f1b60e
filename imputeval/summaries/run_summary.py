"""Everything that a run directory has to say, read once and held without it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import plural
from imputeval.core.notes import Note, as_notes
from imputeval.core.protocols import Array
from imputeval.experiment.plan import Plan
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import REHEARSAL, Store
from imputeval.summaries.agreement import agreement
from imputeval.summaries.collect import UNIT, Collected, collect
from imputeval.summaries.estimates import estimates
from imputeval.summaries.pooling import pool
from imputeval.summaries.pooling_notes import failed_fits, pooling_notes
from imputeval.summaries.ranking import ranking_of
from imputeval.summaries.validity import validity
from imputeval.tables.profile import histogram


@dataclass(frozen=True)
class RunSummary:
    """`imputed` holds, except for `run`, each imputer's histogram of each incomplete column."""

    plan: Plan
    collected: Collected
    imputed: dict[str, dict[str, Array]]
    rehearsal: "RunSummary | None" = None

    @classmethod
    def of(cls, store: Store) -> "RunSummary":
        plan = Plan(store.manifest())
        imputed = _histograms(plan, store) if plan.kind.is_on_one_table else {}
        rehearsed = plan.kind is RunKind.ANALYSE and plan.analysis.rehearsed
        rehearsal = cls.of(Store(store.directory / REHEARSAL)) if rehearsed else None
        return cls(plan, collect(plan, store), imputed, rehearsal)

    @property
    def kind(self) -> RunKind:
        return self.plan.kind

    @property
    def profile(self) -> dict[str, Any]:
        return dict(self.plan.manifest["data"][0]["profile"])

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return ranking_of(self.plan, self.collected)

    @cached_property
    def pooled(self) -> pd.DataFrame:
        # A directory of format 1 keeps the figures that it was written with.
        imputers = self.plan.entries("imputers") if self.plan.manifest["format_version"] > 1 else []
        fixed = [imputer["label"] for imputer in imputers if imputer["deterministic"]]
        return pool(self.collected.tasks, self.plan.unimputed, fixed)

    @cached_property
    def validity(self) -> pd.DataFrame:
        return validity(self.pooled, self.collected.truths)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        rehearsed = None if self.rehearsal is None else self.rehearsal.validity
        return estimates(self.plan, self.pooled, rehearsed)

    @property
    def failed_fits(self) -> dict[str, int]:
        return failed_fits(self.plan, self.collected.tasks)

    @cached_property
    def agreement(self) -> pd.DataFrame:
        oracles = [score["label"] for score in self.plan.entries("scores") if score["oracle"]]
        return agreement(self.collected.scores, self.collected.tasks, oracles, self.validity)

    @cached_property
    def failures(self) -> pd.DataFrame:
        """Each distinct failure, with the number of units that it struck."""
        steps = [
            table[table["status"] == "failed"].rename(columns={name: "step"})[
                [*UNIT, "step", "error"]
            ]
            for name, table in (
                ("score", self.collected.scores),
                ("task", self.collected.tasks),
                ("task", self.collected.truths),
            )
        ]
        failed = (
            pd.concat(steps)
            .groupby([*UNIT, "error"], sort=False)["step"]
            .agg(", ".join)
            .reset_index()
        )
        return (
            failed.groupby(["dataset", "imputer", "step", "error"], sort=False)
            .size()
            .reset_index(name="units")
        )

    @property
    def notes(self) -> list[Note]:
        notes = []
        if unfinished := self.collected.unfinished:
            text = f"Unfinished: {unfinished:,} of {len(self.plan):,} units have yet to run."
            notes.append(Note("unfinished", text, units=unfinished))
        notes += self.collected.notes
        notes += as_notes("pooling", pooling_notes(self.plan, self.collected.tasks))
        if self.rehearsal is not None:
            for row in self.rehearsal.failures.head(5).itertuples():
                text = f"In the rehearsal, {row.imputer} failed in {plural(row.units, 'unit')}"
                notes.append(Note("rehearsal", f"{text}: {row.error}", imputer=row.imputer))
        one_imputation = self.plan.manifest["config"]["imputations"] == 1
        if self.kind is RunKind.RANK and one_imputation and not self.collected.influence:
            text = (
                "With one imputation, standard errors and ties leave out the imputers' own "
                "randomness."
            )
            notes.append(Note("ranking", text))
        return notes


def _histograms(plan: Plan, store: Store) -> dict[str, dict[str, Array]]:
    columns = [
        column for column in plan.manifest["data"][0]["profile"]["columns"] if column["gaps"]
    ]
    ends = np.cumsum([column["gaps"] for column in columns])
    counts: dict[str, dict[str, Array]] = {}
    for unit in plan:
        if columns and (fills := store.fills(unit.key)) is not None:
            own = counts.setdefault(unit.imputer, {})
            for column, values in zip(columns, np.split(fills, ends[:-1]), strict=True):
                own[column["name"]] = own.get(column["name"], 0) + histogram(
                    column, values[~np.isnan(values)]
                )
    return counts
