"""What is known about a table beyond its cells."""

import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = np.ndarray[Any, np.dtype[Any]]


@dataclass(frozen=True, kw_only=True, eq=False)
class Context:
    """The facts that go with a table in the normal form. A method that names a parameter
    `context` is given them.

    Attributes:
        group: The column that says which rows belong together, or None. It is not in the table.
        groups: Each row's group as a code from 0, or None.
    """

    group: str | None = None
    groups: Array | None = None

    def of_rows(self, rows: Array) -> "Context":
        """The context of a table that has these rows only, in this order."""
        if self.groups is None:
            return self
        return replace(self, groups=np.unique(self.groups[rows], return_inverse=True)[1])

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


def takes(method: Callable[..., Any], parameter: str) -> bool:
    try:
        return parameter in inspect.signature(method).parameters
    except ValueError:  # some compiled functions have no signature
        return False


def call(method: Callable[..., Any], *arguments: Any, context: Context) -> Any:
    """Call a component's method, with the context if the method asks for it."""
    return method(*arguments, context=context) if takes(method, "context") else method(*arguments)
