"""Making imputers of plain functions and scikit-learn transformers."""

import inspect
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import ContractError
from imputeval.core.seeds import integer_seed


@dataclass(frozen=True)
class FunctionImputer:
    """A function from DataFrame to DataFrame; it gets `rng` if it has such an argument."""

    function: Callable[..., pd.DataFrame]

    @property
    def deterministic(self) -> bool:
        return bool(getattr(self.function, "deterministic", False))

    @property
    def numeric_only(self) -> bool:
        return bool(getattr(self.function, "numeric_only", False))

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        if "rng" in inspect.signature(self.function).parameters:
            return self.function(table, rng=rng)
        with _global_generators_seeded(rng):
            return self.function(table)


class TransformerImputer:
    """A scikit-learn transformer, cloned and reseeded for every call."""

    numeric_only = True

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer
        parameters = transformer.get_params(deep=True) if hasattr(transformer, "get_params") else {}
        self._seed_names = [name for name in parameters if name.split("__")[-1] == "random_state"]
        # Only scikit-learn's own estimators are known to have no randomness but `random_state`.
        parts = [transformer, *(part for part in parameters.values() if hasattr(part, "fit"))]
        self.deterministic = not self._seed_names and all(
            type(part).__module__.startswith("sklearn.") for part in parts
        )

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        from sklearn.base import clone

        transformer = clone(self.transformer, safe=False)
        if self._seed_names:  # a fixed random_state would make all draws equal
            transformer.set_params(**{name: integer_seed(rng) for name in self._seed_names})
        with _global_generators_seeded(rng):
            filled = np.asarray(transformer.fit_transform(table))
        if filled.shape != table.shape:
            raise ContractError(
                f"The transformer returned shape {filled.shape} for a table of shape "
                f"{table.shape}. Turn off options that add or drop columns, such as add_indicator."
            )
        return pd.DataFrame(filled, columns=table.columns)


def as_imputer(candidate: Any) -> Any:
    """The imputer that a Python object stands for, or None if it stands for none."""
    if hasattr(candidate, "impute"):
        return candidate
    if hasattr(candidate, "fit_transform"):
        return TransformerImputer(candidate)
    return FunctionImputer(candidate) if callable(candidate) else None


@contextmanager
def _global_generators_seeded(rng: np.random.Generator) -> Iterator[None]:
    """Make code that takes no generator repeatable, and leave the user's state as it was."""
    numpy_state, python_state = np.random.get_state(), random.getstate()
    np.random.seed(integer_seed(rng))
    random.seed(integer_seed(rng))
    try:
        yield
    finally:
        np.random.set_state(numpy_state)
        random.setstate(python_state)
