"""The tables of an experiment: a dataset in one repeat, with the gaps that all imputers face."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer, checked_ampute
from imputeval.core.context import NO_CONTEXT, AnalysisModel, Context
from imputeval.core.errors import InputError, describe, quoted
from imputeval.core.notes import SET_ASIDE, Note, as_notes
from imputeval.core.protocols import Array, Data
from imputeval.core.reading import as_tuple
from imputeval.core.seeds import digest, stream
from imputeval.core.specs import Component
from imputeval.core.traits import DatasetTraits, TaskTraits
from imputeval.dependent_rows.cumulative import rising_columns
from imputeval.dependent_rows.noticing.advice import dependence_notes
from imputeval.experiment.target import with_target_of
from imputeval.files.source import Source
from imputeval.rules.compiling import compile_rules
from imputeval.rules.enforcing.imputer import RuledImputer
from imputeval.rules.language.rule_set import RuleSet
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import NormalForm, content_hash, normalise
from imputeval.tables.roles import open_gaps, with_kept_gaps
from imputeval.tables.rows.groups import resample, subsample
from imputeval.tables.unfillable import unfillable_notes


@dataclass(frozen=True)
class Case:
    """One table with gaps, and all that goes with it to an imputer. `notes` are on rules and gaps.

    `target` is the column to be predicted, which only scores are given.
    """

    incomplete: pd.DataFrame
    complete: pd.DataFrame | None
    context: Context = NO_CONTEXT
    rules: RuleSet = field(default_factory=RuleSet)
    notes: list[Note] = field(default_factory=list)
    target: pd.Series | None = None

    def under_rules(self, imputer: Component, rng: np.random.Generator) -> RuledImputer:
        return RuledImputer(CheckedImputer(imputer.build(), rng), self.rules, rng)


def load_data(instance: Any, label: str, rng: np.random.Generator) -> Data:
    """What a dataset gives, before any column is typed."""
    try:
        loaded = instance.load(rng)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{label} did not load: {describe(error)}") from error
    return loaded if isinstance(loaded, Data) else Data(loaded)


def source_of(instance: Any) -> Source | None:
    """The file that a dataset was read from, if any."""
    source = DatasetTraits.of(instance).source
    return source if isinstance(source, Source) else None


class LoadedDataset:
    """A dataset in the normal form. One that uses no randomness is read only once.

    `whole` has all rows of the first repeat, and `first` those that the first repeat uses.
    Without `sample`, `first_rows` are their positions in `whole`.

    With `delivered`, imputers are taken as the user would get them: whole numbers are rounded,
    and rules are found unless the dataset says otherwise. With `sample`, the table is read once,
    as a population from which each repeat draws that many rows. The first of the `tasks` that
    has a model tells which columns are needed, and which are categories. With `shares_model`, the
    context holds that model. Any of the `tasks` and `scores` may name the target.
    """

    def __init__(
        self,
        component: Component,
        seed: int,
        max_rows: int | None = None,
        delivered: bool = False,
        sample: int | None = None,
        *,
        tasks: Sequence[Component] = (),
        scores: Sequence[Component] = (),
        shares_model: bool = True,
    ) -> None:
        self.component, self._seed = with_target_of([*scores, *tasks], component), seed
        self._tasks, self._shares_model = tasks, shares_model
        self._generators: dict[str, Any] = {}
        self._given_rules: RuleSet | None = None
        asked = component.reading.find_rules
        self._finds_rules = delivered if asked is None else asked
        self._rounds = delivered or bool(asked)
        self._instance = component.build()
        self.whole, self.is_random = self._load(0)
        self._choose_rows(max_rows, sample)

    def _choose_rows(self, max_rows: int | None, sample: int | None) -> None:
        self._max_rows, self._sample = max_rows, sample
        self.first_rows: Array | slice = slice(None)
        self.has_gaps = bool(open_gaps(self.whole.table, self.whole.context).to_numpy().any())
        self.first = self._resampled(0) if sample else self._within_max_rows(self.whole)
        self._latest = (0, self.first)

    def as_population(self, form: NormalForm, rules: RuleSet, sample: int) -> "LoadedDataset":
        """Samples from some of the table's rows, under the rules of all."""
        other = copy.copy(self)
        other.whole, other._given_rules = form, rules
        other.whole_case = other._with_rules(form, form.table, form.complete)
        other._choose_rows(None, sample)
        return other

    @property
    def source(self) -> Source | None:
        """The file that the table was read from, for writing a table of the same rows like it."""
        source = source_of(self._instance)
        if source and self.whole.is_added is not None:
            return source.with_added_rows(self.whole.is_added)
        return source

    @cached_property
    def whole_case(self) -> Case:
        """All rows of the first repeat, with their own gaps."""
        case = self._with_rules(self.whole, self.whole.table, self.whole.complete)
        questions = {skip.question for skip in case.rules.skips}
        return replace(case, notes=[*case.notes, *unfillable_notes(case.incomplete, questions)])

    @cached_property
    def dependence_notes(self) -> list[Note]:
        """Advice to name a time or a group, if the table seems to have one."""
        return dependence_notes(self.whole)

    def repeat(self, repeat: int) -> NormalForm:
        if not (self.is_random or self._sample) or repeat == 0:
            return self.first
        if self._latest[0] != repeat:
            if self._sample:
                self._latest = (repeat, self._resampled(repeat))
            else:
                self._latest = (repeat, self._within_max_rows(self._load(repeat)[0]))
        return self._latest[1]

    def forms(self, repeats: int) -> Iterator[NormalForm]:
        """The tables that decide the repeats: one for each, or a single one for all."""
        if self._sample:
            return iter([self.whole])
        return (self.repeat(repeat) for repeat in range(repeats if self.is_random else 1))

    def population(self) -> Case:
        form = self.whole
        return Case(form.table, form.complete if self.has_gaps else form.table, form.context)

    def case(self, missingness: Component | None, repeat: int) -> Case:
        form = self.repeat(repeat)
        if missingness is not None:
            return self._with_rules(form, self._amputed(form, missingness, repeat), form.table)
        if form is not self.first or self._sample:
            return self._with_rules(form, form.table, form.complete)
        # Rules are found on all rows, not on those that a ranking keeps.
        rules = self.whole_case.rules.within(form.table.columns)
        context = replace(form.context, rising=self.whole_case.context.rising)
        return Case(form.table, form.complete, context, rules, self.whole_case.notes, form.target)

    def hash(self, form: NormalForm) -> str:
        """A digest of all that decides a result: the cells, the context, rules and sampling."""
        parts = [content_hash(form.table, form.complete), form.context.digest(), self._sample]
        if form.target is not None:
            parts.append(content_hash(form.target.to_frame()))
        if self._given_rules is not None:
            return digest(parts, [rule.text for rule in self._given_rules.rules])
        if not self._has_rules:
            return digest(parts)
        rules_found_on = content_hash(self.whole.table) if form is self.first else None
        rounded = [name for name, typed in form.columns.items() if typed.whole and self._rounds]
        declared = as_tuple(self.component.reading.rules)
        return digest(parts, rules_found_on, declared, self._finds_rules, rounded)

    def _amputed(self, form: NormalForm, missingness: Component, repeat: int) -> pd.DataFrame:
        rng = stream(self._seed, "missingness", missingness.identity, repeat)
        try:
            if missingness.identity not in self._generators:  # one that learns does so once
                self._generators[missingness.identity] = missingness.build()
            generator = self._generators[missingness.identity]
            if self._given_rules is not None:  # a rehearsal, which imitates all the table's gaps
                return checked_ampute(generator, form.table, rng, form.context)
            # Gaps may depend on the target and on the columns that are left, which get no new ones.
            amputed = checked_ampute(generator, form.with_target(form.table), rng, form.context)
            return with_kept_gaps(amputed[form.table.columns], form.table, form.context)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{missingness.label} failed: {describe(error)}") from error

    def _with_rules(
        self, form: NormalForm, table: pd.DataFrame, complete: pd.DataFrame | None
    ) -> Case:
        if self._given_rules is not None:
            return Case(table, complete, form.context, self._given_rules, target=form.target)
        if not self._has_rules or table.empty:
            return Case(table, complete, form.context, target=form.target)
        declared = as_tuple(self.component.reading.rules)
        rules, notes = compile_rules(
            form, table, declared, find=self._finds_rules, rounded=self._rounds
        )
        rising = rising_columns(Matrix.of(table), form.context) if self._finds_rules else ()
        if rising:
            notes.append(
                f"Found columns that never fall, which every fill obeys: {quoted(rising)}."
            )
        context = replace(form.context, rising=rising)
        return Case(table, complete, context, rules, as_notes("rules", notes), form.target)

    @property
    def _has_rules(self) -> bool:
        grouped = self.whole.context.groups is not None
        return self._rounds or bool(self.component.reading.rules) or grouped

    def _load(self, repeat: int) -> tuple[NormalForm, bool]:
        """The repeat's table, and whether the dataset used random numbers for it."""
        rng = stream(self._seed, "dataset", self.component.use, repeat)
        before = _state_of(rng)
        data = load_data(self._instance, self.component.label, rng)
        form = normalise(data, self.component.reading, self._model)
        # A survival model decides what every imputer sees in place of the time.
        if not self._shares_model and (model := form.context.model) and model.family != "cox":
            form = replace(form, context=replace(form.context, model=None))
        return form, _state_of(rng) != before

    def _model(self, columns: list[str]) -> AnalysisModel | None:
        for task in self._tasks:
            with suppress(InputError):  # the task's own check reports a faulty formula
                if model := TaskTraits.of(task.build()).model(columns):
                    return model
        return None

    def _resampled(self, repeat: int) -> NormalForm:
        assert self._sample is not None
        population, rng = self.whole, stream(self._seed, "sample", repeat)
        rows, groups = resample(len(population.table), self._sample, population.context, rng)
        form = population.with_rows(rows)
        return replace(form, context=replace(form.context, groups=groups))

    def _within_max_rows(self, form: NormalForm) -> NormalForm:
        total = len(form.table)
        if not self._max_rows or total <= self._max_rows:
            return form
        rows = subsample(total, self._max_rows, form.context, stream(self._seed, "rows"))
        if form is self.whole:
            self.first_rows = rows
        form = form.with_rows(rows)
        lost = [name for name in form.table if form.table[name].isna().all()]
        notes = [
            Note(
                "sample",
                f"Ranked on a random sample of {len(rows):,} of the {total:,} rows; "
                "--max-rows 0 uses all.",
            ),
            *(
                Note(
                    SET_ASIDE,
                    f"Column {name!r} was set aside: it has no values in the sample.",
                    column=name,
                )
                for name in lost
            ),
        ]
        return replace(
            form,
            table=form.table.drop(columns=lost),
            complete=None if form.complete is None else form.complete.drop(columns=lost),
            notes=form.notes + notes,
        )


def _state_of(rng: np.random.Generator) -> tuple[Any, int]:
    generator = rng.bit_generator
    return generator.state, getattr(generator.seed_seq, "n_children_spawned", 0)
