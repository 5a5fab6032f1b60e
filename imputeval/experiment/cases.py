"""The tables of an experiment: a dataset in one repeat, with the gaps that all imputers face."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer, checked_ampute
from imputeval.core.errors import InputError, describe
from imputeval.core.notes import SET_ASIDE, Note
from imputeval.core.protocols import Array, Data
from imputeval.core.seeds import digest, stream
from imputeval.core.specs import Component
from imputeval.experiment.rule_options import RuleOptions
from imputeval.experiment.sampling import drawn
from imputeval.files.source import Source
from imputeval.rules.compiling import compile_rules
from imputeval.rules.enforcing.imputer import RuledImputer
from imputeval.rules.grouped import Grouped, grouped_form
from imputeval.rules.language.rulebook import Rulebook
from imputeval.tables.normal import content_hash


@dataclass(frozen=True)
class Case:
    """`groups` has a code a row, where rows belong together. `notes` are about the rules."""

    incomplete: pd.DataFrame
    complete: pd.DataFrame | None
    rules: Rulebook = field(default_factory=Rulebook)
    groups: Array | None = None
    notes: list[str] = field(default_factory=list)

    def under_rules(self, imputer: Component, rng: np.random.Generator) -> RuledImputer:
        return RuledImputer(CheckedImputer(imputer.build(), rng), self.rules, rng)


class LoadedDataset:
    """A dataset in the normal form. One that uses no randomness is read only once.

    With `delivered`, imputers are taken as the user would get them: whole numbers are rounded,
    and rules are found unless the dataset says otherwise. With `sample`, the table is read once,
    as a population from which each repeat draws that many rows.
    """

    def __init__(
        self,
        component: Component,
        seed: int,
        max_rows: int | None = None,
        delivered: bool = False,
        sample: int | None = None,
    ) -> None:
        self.component, self._seed = component, seed
        self._generators: dict[str, Any] = {}
        self._given_rules: Rulebook | None = None
        self.rule_options: RuleOptions = getattr(component, "rule_options", RuleOptions())
        asked = self.rule_options.find_rules
        self._finds, self._rounds = delivered if asked is None else asked, delivered or bool(asked)
        self.instance: Any = component.build()
        self.whole, self.is_random = self._load(0)
        self._begin(max_rows, sample)

    def _begin(self, max_rows: int | None, sample: int | None) -> None:
        self._max_rows, self._sample = max_rows, sample
        self.has_gaps = bool(self.whole.table.isna().to_numpy().any())
        self.first = self._drawn(0) if sample else self._sampled(self.whole)
        self._latest = (0, self.first)

    def for_ranking(self, max_rows: int | None) -> "LoadedDataset":
        """The same table, not read again, on at most that many rows."""
        other = copy.copy(self)
        other._begin(max_rows, None)
        return other

    def as_population(self, form: Grouped, rules: Rulebook, sample: int) -> "LoadedDataset":
        """Samples from some of the table's rows, under the rules of all."""
        other = copy.copy(self)
        other.whole, other._given_rules = form, rules
        vars(other).pop("whole_case", None)
        other._begin(None, sample)
        return other

    @property
    def source(self) -> Source | None:
        """The file that the table was read from, if any."""
        source = getattr(self.instance, "source", None)
        return source if isinstance(source, Source) else None

    @cached_property
    def whole_case(self) -> Case:
        """All rows of the first repeat, with their own gaps."""
        return self._ruled(self.whole, self.whole.table, self.whole.complete)

    def repeat(self, repeat: int) -> Grouped:
        if not (self.is_random or self._sample) or repeat == 0:
            return self.first
        if self._latest[0] != repeat:
            form = self._drawn(repeat) if self._sample else self._sampled(self._load(repeat)[0])
            self._latest = (repeat, form)
        return self._latest[1]

    def forms(self, repeats: int) -> Iterator[Grouped]:
        """The tables that decide the repeats: one for each, or a single one for all."""
        if self._sample:
            return iter([self.whole])
        return (self.repeat(repeat) for repeat in range(repeats if self.is_random else 1))

    def population(self) -> Case:
        form = self.whole
        return Case(form.table, form.complete if self.has_gaps else form.table)

    def case(self, missingness: Component | None, repeat: int) -> Case:
        form = self.repeat(repeat)
        if missingness is None and form is self.first and not self._sample:
            # Rules are found on all rows, not on those that a ranking keeps.
            rules = self.whole_case.rules.within(form.table.columns)
            return Case(form.table, form.complete, rules, form.groups, self.whole_case.notes)
        if missingness is None:
            return self._ruled(form, form.table, form.complete)
        rng = stream(self._seed, "missingness", missingness.identity, repeat)
        try:
            if missingness.identity not in self._generators:  # one that learns does so once
                self._generators[missingness.identity] = missingness.build()
            incomplete = checked_ampute(self._generators[missingness.identity], form.table, rng)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{missingness.label} failed: {describe(error)}") from error
        return self._ruled(form, incomplete, form.table)

    def _ruled(self, form: Grouped, table: pd.DataFrame, complete: pd.DataFrame | None) -> Case:
        if self._given_rules is not None:
            return Case(table, complete, self._given_rules, form.groups)
        if not self._has_rules or table.empty:
            return Case(table, complete)
        book, notes = compile_rules(
            form, table, self.rule_options.rules, find=self._finds, rounded=self._rounds
        )
        return Case(table, complete, book, form.groups, notes)

    @property
    def _has_rules(self) -> bool:
        return self._rounds or bool(self.rule_options.rules) or self.rule_options.group is not None

    def hash(self, form: Grouped) -> str:
        """A digest of all in the table, its rules and its sampling that decides a result."""
        content = content_hash(form.table, form.complete)
        content = digest(content, self._sample) if self._sample else content
        if self._given_rules is not None:
            content = digest(content, [rule.text for rule in self._given_rules.rules])
        if not self._has_rules:
            return content
        groups = None if form.groups is None else pd.DataFrame({"group": form.groups})
        ruled_by = content_hash(groups, self.whole.table if form is self.first else None)
        whole = [name for name, typed in form.columns.items() if typed.whole and self._rounds]
        return digest(content, ruled_by, self.rule_options.rules, self._finds, whole)

    def _load(self, repeat: int) -> tuple[Grouped, bool]:
        rng = stream(self._seed, "dataset", self.component.use, repeat)
        before = _progress_of(rng)
        try:
            loaded = self.instance.load(rng)
        except InputError:
            raise
        except Exception as error:
            raise InputError(f"{self.component.label} did not load: {describe(error)}") from error
        data = loaded if isinstance(loaded, Data) else Data(loaded)
        return grouped_form(data, self.rule_options.group), _progress_of(rng) != before

    def _drawn(self, repeat: int) -> Grouped:
        assert self._sample is not None
        return drawn(self.whole, self._sample, stream(self._seed, "sample", repeat))

    def _sampled(self, form: Grouped) -> Grouped:
        total = len(form.table)
        if not self._max_rows or total <= self._max_rows:
            return form
        rows = form.sample_rows(self._max_rows, stream(self._seed, "rows"))
        table = form.table.iloc[rows].reset_index(drop=True)
        lost = [name for name in table if table[name].isna().all()]
        notes = [
            f"Ranked on a random sample of {len(rows):,} of the {total:,} rows; "
            "--max-rows 0 uses all.",
        ]
        for name in lost:
            text = f"Column {name!r} was set aside: it has no values in the sample."
            notes.append(Note(SET_ASIDE, text, column=name))
        complete = (
            None
            if form.complete is None
            else form.complete.iloc[rows].reset_index(drop=True).drop(columns=lost)
        )
        return replace(
            form,
            table=table.drop(columns=lost),
            complete=complete,
            notes=form.notes + notes,
            groups=None if form.groups is None else form.groups[rows],
        )


def _progress_of(rng: np.random.Generator) -> tuple[Any, int]:
    generator = rng.bit_generator
    return generator.state, getattr(generator.seed_seq, "n_children_spawned", 0)
