"""What is known about a table beyond its cells."""

import hashlib
import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


@dataclass(frozen=True, kw_only=True)
class AnalysisModel:
    """The model that the user will fit.

    Attributes:
        formula: As the user would type it, with any offset as a term.
        family: "linear", "logistic", "poisson", "cox", "ordinal" or "multinomial".
        columns: The columns that the formula names.
        categorical: Those of them that it takes as categories.
        group: The column of its random effects, or None.
        subset: The condition on the rows that it is fitted to, or None.
    """

    formula: str
    family: str = "linear"
    columns: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    group: str | None = None
    subset: str | None = None


@dataclass(frozen=True)
class DerivedColumn:
    """A column that rules derive from the table's `sources`, so that the imputer does not see it.

    `compute` takes the sources by name, as numbers or level codes, and gives the column likewise.
    """

    dtype: Any
    sources: tuple[str, ...]
    compute: Callable[[Mapping[str, Array]], Array]


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """The facts that go with a table in the normal form. A method that names a parameter
    `context` is given them. A fact that does not apply is None, or empty.

    Attributes:
        group: The column that says which rows belong together. It is not in the table.
        groups: Each row's group, as a code from 0.
        time: The column that gives the time. The rows then stand by group and time.
        times: Each row's time, as a number.
        time_unit: What a date's number counts since 1970, such as "days" or "hours".
        steps: Each row's time as a whole number of steps, if the times are regular. Weekends are
            no steps in a series of working days.
        rising: The columns that never fall over time. The host keeps them so.
        wide_form: Whether the table has one row for each group: a short panel in the wide form
            or, for an imputer that uses the model, the columns that are constant within groups.
        model: The model that the user will fit.
        derived: For an imputer that uses the model, the columns that rules compute from others.
            They are not in the table.
        equations: For such an imputer too, the columns of each equation among the rules.
        target: The column that is to be predicted later. It is not in the table.
        gapless: In `fit`, the columns in which no new row will have a gap. They need no model.
        leave: The columns that only predict others. The host empties their gaps again.
    """

    group: str | None = None
    groups: Array | None = None
    time: str | None = None
    times: Array | None = None
    time_unit: str | None = None
    steps: Array | None = None
    rising: tuple[str, ...] = ()
    wide_form: bool = False
    model: AnalysisModel | None = None
    derived: Mapping[str, DerivedColumn] = field(default_factory=dict)
    equations: tuple[tuple[str, ...], ...] = ()
    target: str | None = None
    gapless: tuple[str, ...] = ()
    leave: tuple[str, ...] = ()

    def of_rows(self, rows: Array) -> "Context":
        """The context of a table that has these rows only, in this order."""
        groups, times, steps = (
            None if fact is None else fact[rows] for fact in (self.groups, self.times, self.steps)
        )
        codes = None if groups is None else np.unique(groups, return_inverse=True)[1]
        return replace(self, groups=codes, times=times, steps=steps)

    def digest(self) -> str:
        """A hash of every field, for cache keys."""
        hasher = hashlib.sha256()
        for fact in fields(self):
            value = getattr(self, fact.name)
            hasher.update(
                value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()
            )
        return hasher.hexdigest()[:32]


NO_CONTEXT = Context()


def row_groups(context: Context, rows: int) -> Array:
    """Each row's group. A table without groups counts as one group, as a single series does."""
    return np.zeros(rows, np.intp) if context.groups is None else context.groups


def takes(method: Any, parameter: str) -> bool:
    try:
        return parameter in inspect.signature(method).parameters
    except (TypeError, ValueError):  # some compiled functions have no signature
        return False


def call(method: Callable[..., Any], *arguments: Any, context: Context) -> Any:
    """Call a component's method, with the context if the method asks for it."""
    return method(*arguments, context=context) if takes(method, "context") else method(*arguments)
