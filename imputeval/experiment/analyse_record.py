"""What `analyse` was asked and what it decided. The manifest keeps it for the report."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self


@dataclass(frozen=True)
class ImputerChoice:
    """The ranking that chose the imputer. `candidates` has the best first."""

    score: str
    candidates: list[str]


@dataclass(frozen=True)
class Pilot:
    """The first few imputations, their largest `fmi`, and the number that this calls for."""

    imputations: int
    fmi: float
    needed: int


@dataclass(frozen=True, kw_only=True)
class AnalyseRecord:
    """`rows`, `complete_cases` and `gaps` count the rows that the model may be fitted to.

    `group`, `time` and `shifted` name the columns of --group, --time and --shift.
    `outside_subset`, `without_cluster` and `unfilled` count the rows that were left out for each
    of those reasons. Only earlier formats have a `choice`.
    """

    model: str
    rows: int
    complete_cases: int
    gaps: dict[str, int]
    group: str | None
    shifted: str | None
    time: str | None = None
    added_rows: int = 0
    outside_subset: int = 0
    without_cluster: int = 0
    unfilled: int = 0
    choice: ImputerChoice | None = None
    pilot: Pilot | None = None
    rehearsed: bool = False

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        fields = dict(stored)
        if stored["choice"]:
            fields["choice"] = ImputerChoice(**stored["choice"])
        if stored["pilot"]:
            fields["pilot"] = Pilot(**stored["pilot"])
        return cls(**fields)
