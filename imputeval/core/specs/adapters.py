"""Making imputers of plain functions and scikit-learn transformers."""

import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.context import Context, call, takes
from imputeval.core.errors import ContractError
from imputeval.core.seeds import integer_seed, row_keys
from imputeval.core.traits import ImputerTraits

_REFITTED = (
    "The {} was already fitted; a copy of it is fitted afresh on this table, "
    "and what it had learnt is not used."
)


class FunctionImputer:
    """A function from DataFrame to DataFrame. It gets `rng` and `context` if it names them."""

    def __init__(self, function: Callable[..., pd.DataFrame]) -> None:
        self.function = function
        self.traits = replace(ImputerTraits.of(function), draw=None, fit=None)

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context
    ) -> pd.DataFrame:
        if takes(self.function, "rng"):
            return call(partial(self.function, rng=rng), table, context=context)
        with _global_generators_seeded(rng):
            return call(self.function, table, context=context)


class TransformerImputer:
    """A scikit-learn transformer, cloned and reseeded for every fit."""

    numeric_only = True

    def __init__(self, transformer: Any) -> None:
        self.transformer = transformer
        parameters = transformer.get_params(deep=True) if hasattr(transformer, "get_params") else {}
        self._seed_names = [name for name in parameters if name.split("__")[-1] == "random_state"]
        # Only scikit-learn's own estimators are known to have no randomness but `random_state`.
        parts = _parts(transformer)
        self.deterministic = not self._seed_names and all(
            type(part).__module__.startswith("sklearn.") for part in parts
        )
        was_fitted = any(map(_is_fitted, parts))
        self.notes = (_REFITTED.format(type(transformer).__name__),) if was_fitted else ()

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        return self._fit_transform(table, rng)[1]

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "FittedTransformer":
        if not hasattr(self.transformer, "transform"):
            raise ContractError(
                f"{type(self.transformer).__name__} has no `transform`, so it cannot fill new "
                "rows. Add one, or choose another imputer."
            )
        transformer, filled = self._fit_transform(table, rng)
        return FittedTransformer(transformer, filled, rng)

    def _fit_transform(
        self, table: pd.DataFrame, rng: np.random.Generator
    ) -> tuple[Any, pd.DataFrame]:
        from sklearn.base import clone

        transformer = clone(self.transformer, safe=False)
        if self._seed_names:  # a fixed random_state would make all draws equal
            transformer.set_params(**{name: integer_seed(rng) for name in self._seed_names})
        with _global_generators_seeded(rng):
            return transformer, _like(table, transformer.fit_transform(table))


class FittedTransformer:
    """A fitted transformer that fills new rows, each as if it came alone.

    One that draws at random takes its numbers row after row from one stream, so that a row's
    gaps would change the next row's fills. It is given one row at a time, which is slow.
    """

    def __init__(self, transformer: Any, filled: pd.DataFrame, rng: np.random.Generator) -> None:
        self._transformer = transformer
        # IterativeImputer treats a table that is all gaps differently, so each gets a full row.
        self._full_row = filled.iloc[:1]
        width = filled.shape[1]
        probe = filled.iloc[np.arange(4 * width) % len(filled)].reset_index(drop=True)
        probe = probe.mask(np.tile(np.eye(width, dtype=bool), (4, 1)))
        self._random = not self._transform(probe, rng).equals(self._transform(probe, rng))

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        if not self._random:
            return self._transform(table, rng)
        filled, seed, keys = table.copy(), integer_seed(rng), row_keys(table.to_numpy(float))
        for row in np.flatnonzero(table.isna().any(axis=1)):
            own = np.random.default_rng([seed, int(keys[row])])
            filled.iloc[row] = self._transform(table.iloc[[row]], own).iloc[0]
        return filled

    def _transform(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        given = pd.concat([table, self._full_row], ignore_index=True)
        for part in _parts(self._transformer):
            if isinstance(state := getattr(part, "random_state_", None), np.random.RandomState):
                state.seed(integer_seed(rng))
        with _global_generators_seeded(rng):
            return _like(given, self._transformer.transform(given)).iloc[:-1]


def _parts(transformer: Any) -> list[Any]:
    """The transformer, and the estimators inside it."""
    parameters = transformer.get_params(deep=True) if hasattr(transformer, "get_params") else {}
    return [transformer, *(part for part in parameters.values() if hasattr(part, "fit"))]


def _is_fitted(estimator: Any) -> bool:
    """By scikit-learn's convention, what was learnt has a name that ends in an underscore."""
    names = getattr(estimator, "__dict__", ())
    return any(name.endswith("_") and not name.startswith("_") for name in names)


def _like(table: pd.DataFrame, result: Any) -> pd.DataFrame:
    filled = np.asarray(result)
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
