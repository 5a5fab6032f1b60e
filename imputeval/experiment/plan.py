"""The units of an experiment, and the keys under which their results are kept.

A plan is made from the manifest alone, so that a run directory can be read without its data or
plugins. The way keys are derived is part of the store's format.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from imputeval.core.seeds import digest
from imputeval.experiment.config import COMPLETE

OWN_GAPS = "own"


class Unit(NamedTuple):
    """One imputation of one case, or a case's complete table, with all that is measured on it."""

    dataset: str
    missingness: str
    repeat: int
    imputer: str
    imputation: int
    key: str


@dataclass(frozen=True)
class Plan:
    manifest: Mapping[str, Any]

    def entries(self, kind: str) -> list[dict[str, Any]]:
        """The resolved components of a kind: label, use, options, fingerprint and traits."""
        return list(self.manifest["config"][kind])

    def labels(self, kind: str) -> list[str]:
        return [entry["label"] for entry in self.entries(kind)]

    def measures(self, unit: Unit) -> list[tuple[str, dict[str, Any]]]:
        kinds = ("tasks",) if unit.imputer == COMPLETE else ("scores", "tasks")
        return [(kind, entry) for kind in kinds for entry in self.manifest["config"][kind]]

    def __len__(self) -> int:
        config = self.manifest["config"]
        imputed = len(config["imputers"]) * config["imputations"]
        return int(
            sum(
                config["repeats"]
                * len(self._gaps(dataset))
                * (imputed + self._has_baseline(dataset))
                for dataset in self.manifest["data"]
            )
        )

    def __iter__(self) -> Iterator[Unit]:
        """Units case by case, so that each table is made once and then let go."""
        config = self.manifest["config"]
        for dataset in self.manifest["data"]:
            for repeat in range(config["repeats"]):
                hashes = dataset["hashes"]
                data = digest(config["seed"], hashes[repeat % len(hashes)], repeat)
                for missingness, fingerprint in self._gaps(dataset):
                    case = (dataset["label"], missingness, repeat)
                    if self._has_baseline(dataset):
                        yield Unit(*case, COMPLETE, 0, data)
                    for imputer in config["imputers"]:
                        for imputation in range(config["imputations"]):
                            # All imputations of a deterministic imputer are one piece of work.
                            number = 0 if imputer["deterministic"] else imputation
                            key = digest(data, fingerprint, imputer["fingerprint"], number)
                            yield Unit(*case, imputer["label"], imputation, key)

    def _gaps(self, dataset: Mapping[str, Any]) -> list[tuple[str, str]]:
        if dataset["has_gaps"]:
            return [(OWN_GAPS, "")]
        return [(entry["label"], entry["fingerprint"]) for entry in self.entries("missingness")]

    def _has_baseline(self, dataset: Mapping[str, Any]) -> bool:
        return bool(self.manifest["config"]["tasks"] and dataset["has_complete"])
