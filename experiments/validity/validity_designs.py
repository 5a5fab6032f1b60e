"""The simulated populations of validity.yaml, and their analysis.

These designs were fixed before `mice_hybrid` was tried on them; it was developed on others.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

import imputeval

ROWS = 200_000


@dataclass(frozen=True)
class Population:
    """y = 0.6 x + 0.4 z + a further `term` + noise of variance 1, with x and z correlated.

    A third of the column `gaps` goes missing, with a chance that is logistic in the standardised
    sum of the columns `driven_by`. With `square_column`, the table holds x² as x2.
    """

    gaps: Literal["x", "y"]
    driven_by: tuple[str, ...]
    x: Literal["normal", "skewed", "binary", "zero-inflated"] = "normal"
    term: Literal["none", "square", "product"] = "none"
    square_column: bool = False

    def load(self, rng: np.random.Generator) -> imputeval.Data:
        from scipy import special, stats

        x, z, noise = rng.standard_normal((3, ROWS))
        z = 0.4 * x + np.sqrt(1 - 0.4**2) * z
        if self.x == "skewed":
            x, noise = (stats.gamma.ppf(special.ndtr([x, noise]), 2) - 2) / np.sqrt(2)
        elif self.x == "binary":
            x = (x > 0) * 1.0
        elif self.x == "zero-inflated":
            x = np.where(x > -0.25, rng.gamma(2, 0.75, ROWS), 0.0)
        further = {"none": 0, "square": 0.4 * x**2, "product": 0.5 * x * z}[self.term]
        complete = pd.DataFrame({"y": 0.6 * x + 0.4 * z + further + noise, "x": x, "z": z})
        driver = stats.zscore(complete[list(self.driven_by)].sum(axis=1).to_numpy())
        lost = rng.random(ROWS) < special.expit(driver - 0.84)
        table = complete.assign(**{self.gaps: complete[self.gaps].mask(lost)})
        outcome = {"y": f"y_{self.term}"}
        table, complete = (
            (t.assign(x2=t["x"] ** 2) if self.square_column else t).rename(columns=outcome)
            for t in (table, complete)
        )
        return imputeval.Data(table, complete)


class TrueModel:
    """Least squares on the terms that made y, which the outcome's name tells.

    It reports one coefficient: that of the square or product if there is one, or else of x.
    """

    def estimate(self, table: pd.DataFrame, rng: Any) -> dict[str, imputeval.Estimate]:
        y, x, z = (np.asarray(table[name], float) for name in table.columns[:3])
        terms = {"1": np.ones(len(y)), "z": z, "x": x}
        if "y_square" in table:
            terms["x²"] = np.asarray(table["x2"]) if "x2" in table else x**2
        elif "y_product" in table:
            terms["xz"] = x * z
        design = np.column_stack(list(terms.values()))
        inverse, df = np.linalg.inv(design.T @ design), len(y) - len(terms)
        slopes = inverse @ (design.T @ y)
        variance = np.square(y - design @ slopes).sum() / df * inverse[-1, -1]
        return {list(terms)[-1]: imputeval.Estimate(slopes[-1], np.sqrt(variance), df)}


@imputeval.hookimpl
def imputeval_datasets() -> dict[str, Callable[..., Any]]:
    return {"population": Population}


@imputeval.hookimpl
def imputeval_tasks() -> dict[str, Callable[..., Any]]:
    return {"true_model": TrueModel}
