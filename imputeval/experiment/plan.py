"""The units of an experiment, and the keys under which their results are kept.

A plan is made from the manifest alone, so that a run directory can be read without its data or
plugins. The way keys are derived is part of the store's format.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from imputeval.core.seeds import digest
from imputeval.experiment.analyse_record import AnalyseRecord
from imputeval.experiment.config import COMPLETE, COMPLETE_CASES, POPULATION, UNIMPUTED
from imputeval.experiment.run_kind import RunKind

OWN_GAPS = "own"


class Unit(NamedTuple):
    """One imputation of a case, or a table that is not imputed, with all that is measured on it.

    A case is a dataset with one missingness, in one repeat.
    """

    dataset: str
    missingness: str
    repeat: int
    imputer: str
    imputation: int
    key: str


@dataclass(frozen=True)
class Plan:
    manifest: Mapping[str, Any]

    @cached_property
    def kind(self) -> RunKind:
        return RunKind(self.manifest["kind"])

    @cached_property
    def analysis(self) -> AnalyseRecord:
        """Only a run of the kind ANALYSE has it."""
        return AnalyseRecord.from_json(self.manifest["analysis"])

    @property
    def config(self) -> dict[str, Any]:
        config: dict[str, Any] = self.manifest["config"]
        return config

    @property
    def datasets(self) -> list[dict[str, Any]]:
        """What was recorded of each loaded dataset: its size, hashes, rules and notes."""
        return list(self.manifest["data"])

    def entries(self, kind: str) -> list[dict[str, Any]]:
        """The resolved components of a kind: label, use, options, fingerprint and traits."""
        return list(self.config[kind])

    def labels(self, kind: str, having: str | None = None) -> list[str]:
        """The labels of a kind's components, or of those `having` a trait such as "poolable"."""
        return [entry["label"] for entry in self.entries(kind) if having is None or entry[having]]

    @property
    def finished(self) -> dict[str, int]:
        """The imputers that are finished tables, each with its number of them."""
        return {e["label"]: e["finished"] for e in self.entries("imputers") if e.get("finished")}

    def imputations(self, imputer: Mapping[str, Any]) -> int:
        return int(imputer.get("imputations", self.config["imputations"]))

    @property
    def sample(self) -> int | None:
        size: int | None = self.config["sample"]
        return size

    @cached_property
    def unimputed(self) -> list[str]:
        """The labels of the tables that are not imputed, unless an imputer has taken one."""
        return [label for label in UNIMPUTED if label not in self.labels("imputers")]

    def measures(self, unit: Unit) -> list[tuple[str, dict[str, Any]]]:
        """The scores and tasks to run on a unit, each with its kind."""
        if unit.imputer in self.unimputed:
            return [("tasks", entry) for entry in self.config["tasks"] if not entry.get("shift")]
        return [(kind, entry) for kind in ("scores", "tasks") for entry in self.config[kind]]

    def __len__(self) -> int:
        imputed, total = sum(map(self.imputations, self.config["imputers"])), 0
        for dataset in self.datasets:
            cases = self.config["repeats"] * len(self._missingness(dataset))
            unimputed = self._has_complete_unit(dataset) + self._has_complete_cases_unit
            total += cases * (imputed + unimputed) + self._has_population_unit(dataset)
        return total

    def __iter__(self) -> Iterator[Unit]:
        """Units case by case, so that each incomplete table is made once and held briefly."""
        config = self.config
        for dataset in self.datasets:
            hashes = dataset["hashes"]
            if self._has_population_unit(dataset):
                key = digest(config["seed"], hashes[0], POPULATION)
                yield Unit(dataset["label"], "", 0, POPULATION, 0, key)
            for repeat in range(config["repeats"]):
                data = digest(config["seed"], hashes[repeat % len(hashes)], repeat)
                for missingness, fingerprint in self._missingness(dataset):
                    case = (dataset["label"], missingness, repeat)
                    if self._has_complete_unit(dataset):
                        yield Unit(*case, COMPLETE, 0, data)
                    if self._has_complete_cases_unit:
                        key = digest(data, fingerprint, COMPLETE_CASES)
                        yield Unit(*case, COMPLETE_CASES, 0, key)
                    for imputer in config["imputers"]:
                        for imputation in range(self.imputations(imputer)):
                            # All imputations of a deterministic imputer are one piece of work.
                            number = 0 if imputer["deterministic"] else imputation
                            key = digest(data, fingerprint, imputer["fingerprint"], number)
                            yield Unit(*case, imputer["label"], imputation, key)

    def _missingness(self, dataset: Mapping[str, Any]) -> list[tuple[str, str]]:
        """The label and fingerprint of each way in which the dataset gets its gaps."""
        if dataset["has_gaps"] or self.kind is RunKind.ANALYSE:
            return [(OWN_GAPS, "")]
        return [(entry["label"], entry["fingerprint"]) for entry in self.entries("missingness")]

    def _has_complete_unit(self, dataset: Mapping[str, Any]) -> bool:
        return bool(self.config["tasks"] and dataset["has_complete"])

    def _has_population_unit(self, dataset: Mapping[str, Any]) -> bool:
        return bool(self.sample) and self._has_complete_unit(dataset)

    @property
    def _has_complete_cases_unit(self) -> bool:
        wanted = self.sample or self.kind is RunKind.ANALYSE
        return bool(wanted and self.config["tasks"])
