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
    """One imputation of one case, or a table without imputing, with all that is measured on it."""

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

    def entries(self, kind: str) -> list[dict[str, Any]]:
        """The resolved components of a kind: label, use, options, fingerprint and traits."""
        return list(self.manifest["config"][kind])

    def labels(self, kind: str) -> list[str]:
        return [entry["label"] for entry in self.entries(kind)]

    def imputations(self, imputer: Mapping[str, Any]) -> int:
        return int(imputer.get("imputations", self.manifest["config"]["imputations"]))

    @property
    def sample(self) -> int | None:
        size: int | None = self.manifest["config"]["sample"]
        return size

    @cached_property
    def unimputed(self) -> list[str]:
        """The labels that stand for no imputer here."""
        return [label for label in UNIMPUTED if label not in self.labels("imputers")]

    def measures(self, unit: Unit) -> list[tuple[str, dict[str, Any]]]:
        config = self.manifest["config"]
        if unit.imputer in self.unimputed:
            return [("tasks", entry) for entry in config["tasks"] if not entry.get("shift")]
        return [(kind, entry) for kind in ("scores", "tasks") for entry in config[kind]]

    def __len__(self) -> int:
        config = self.manifest["config"]
        imputed = sum(map(self.imputations, config["imputers"]))
        return int(
            sum(
                config["repeats"]
                * len(self._gaps(dataset))
                * (imputed + self._has_baseline(dataset) + self._has_complete_cases)
                + self._has_truth(dataset)
                for dataset in self.manifest["data"]
            )
        )

    def __iter__(self) -> Iterator[Unit]:
        """Units case by case, so that each table is made once and then let go."""
        config = self.manifest["config"]
        for dataset in self.manifest["data"]:
            hashes = dataset["hashes"]
            if self._has_truth(dataset):
                key = digest(config["seed"], hashes[0], POPULATION)
                yield Unit(dataset["label"], "", 0, POPULATION, 0, key)
            for repeat in range(config["repeats"]):
                data = digest(config["seed"], hashes[repeat % len(hashes)], repeat)
                for missingness, fingerprint in self._gaps(dataset):
                    case = (dataset["label"], missingness, repeat)
                    if self._has_baseline(dataset):
                        yield Unit(*case, COMPLETE, 0, data)
                    if self._has_complete_cases:
                        key = digest(data, fingerprint, COMPLETE_CASES)
                        yield Unit(*case, COMPLETE_CASES, 0, key)
                    for imputer in config["imputers"]:
                        for imputation in range(self.imputations(imputer)):
                            # All imputations of a deterministic imputer are one piece of work.
                            number = 0 if imputer["deterministic"] else imputation
                            key = digest(data, fingerprint, imputer["fingerprint"], number)
                            yield Unit(*case, imputer["label"], imputation, key)

    def _gaps(self, dataset: Mapping[str, Any]) -> list[tuple[str, str]]:
        if dataset["has_gaps"] or self.kind is RunKind.ANALYSE:
            return [(OWN_GAPS, "")]
        return [(entry["label"], entry["fingerprint"]) for entry in self.entries("missingness")]

    def _has_baseline(self, dataset: Mapping[str, Any]) -> bool:
        return bool(self.manifest["config"]["tasks"] and dataset["has_complete"])

    def _has_truth(self, dataset: Mapping[str, Any]) -> bool:
        return bool(self.sample) and self._has_baseline(dataset)

    @property
    def _has_complete_cases(self) -> bool:
        wanted = self.sample or self.kind is RunKind.ANALYSE
        return bool(wanted and self.manifest["config"]["tasks"])
