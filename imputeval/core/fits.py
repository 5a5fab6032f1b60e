"""What a fitted model has to pool beyond its estimates."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from imputeval.core.errors import quoted
from imputeval.core.notes import notes_as_json
from imputeval.core.protocols import Array, Estimate

# Every imputation stores a square matrix for each term that is tested.
MAX_TESTED_COEFFICIENTS = 100


class RSquared(NamedTuple):
    value: float
    rows: int


class JointTerm(NamedTuple):
    """The coefficients of one term, and the correlations of their estimates."""

    quantities: list[str]
    correlations: list[list[float]]


class Fit(dict[str, Estimate]):
    """A task's estimates by name. `terms` are those with several coefficients."""

    def __init__(self, estimates: Iterable[tuple[str, Estimate]] = ()) -> None:
        super().__init__(estimates)
        self.terms: dict[str, JointTerm] = {}
        self.r_squared: RSquared | None = None
        self.converged = True
        self.notes: list[str] = []

    def add_terms(
        self, terms: Mapping[str, Sequence[str]], names: Sequence[str], covariance: Array
    ) -> None:
        """`covariance` is that of the estimates `names`, each in any unit."""
        positions = {name: position for position, name in enumerate(names)}
        for term, coefficients in terms.items():
            own = [positions[name] for name in coefficients if name in positions]
            if len(own) > MAX_TESTED_COEFFICIENTS:
                self.notes.append(
                    f"{quoted([term])} has over {MAX_TESTED_COEFFICIENTS} coefficients, so it "
                    "gets no joint test."
                )
            elif len(own) > 1 and (np.diag(covariance)[own] > 0).all():
                errors = np.sqrt(np.diag(covariance)[own])
                correlations = covariance[np.ix_(own, own)] / errors / errors[:, None]
                self.terms[term] = JointTerm([names[n] for n in own], correlations.tolist())

    def drop(self, names: Iterable[str]) -> None:
        """Remove these estimates, and the terms that hold them."""
        for name in names:
            self.pop(name, None)
        self.terms = {n: t for n, t in self.terms.items() if set(t.quantities) <= self.keys()}

    def details(self) -> dict[str, Any]:
        """All but the estimates, in JSON's types."""
        return {
            "terms": {name: term._asdict() for name, term in self.terms.items()},
            "r_squared": self.r_squared and self.r_squared._asdict(),
            "converged": self.converged,
            "notes": notes_as_json("model", self.notes),
        }
