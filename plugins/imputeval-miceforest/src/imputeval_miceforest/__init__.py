"""miceforest as an imputeval imputer."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

import imputeval


@dataclass(frozen=True)
class Miceforest:
    """Fill each gap by miceforest: chained equations with LightGBM forests and mean matching.

    Each value comes from one of the `donors` rows with the nearest prediction.
    """

    sweeps: int = 5
    trees: int = 48
    donors: int = 5
    packages = ("miceforest", "lightgbm")

    def __post_init__(self) -> None:
        if min(self.sweeps, self.trees, self.donors) < 1:
            raise imputeval.InputError("sweeps, trees and donors must be at least 1.")

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        import miceforest

        # A column with one value needs no model, and LightGBM refuses to fit one.
        constant = table.nunique() == 1
        table = table.fillna(
            {name: table[name].dropna().iloc[0] for name in table.columns[constant]}
        )
        names = table.columns[~constant]
        # LightGBM refuses names with quotes or brackets, and levels that are not text or integers.
        plain = pd.DataFrame({f"v{i}": _coded(table[name]) for i, name in enumerate(names)})
        incomplete = int(plain.isna().any().sum())
        if not incomplete:
            return table
        if len(names) == 1:
            plain["noise"] = rng.random(len(plain))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message=".*very rare categories")
            kernel = miceforest.ImputationKernel(
                plain,
                mean_match_candidates=min(self.donors, int(plain.count().min())),
                save_all_iterations_data=False,
                random_state=int(rng.integers(2**31 - 1)),
            )
            sweeps = self.sweeps if incomplete > 1 else 1
            kernel.mice(sweeps, num_iterations=self.trees, num_threads=1)
        filled = kernel.complete_data()
        for i, name in enumerate(names):
            values, dtype = filled[f"v{i}"], table[name].dtype
            if isinstance(dtype, pd.CategoricalDtype):
                values = pd.Categorical.from_codes(values.astype(int), dtype=dtype)
            table[name] = values
        return table


def _coded(column: pd.Series) -> pd.Series:
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    codes = range(len(column.cat.categories))
    return column.cat.rename_categories(codes).cat.remove_unused_categories()


@imputeval.hookimpl
def imputeval_imputers() -> dict[str, Callable[..., object]]:
    return {"miceforest": Miceforest}
