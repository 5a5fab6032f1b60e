"""The bias and coverage of `analyse` when no imputer is named.

Prints the first table of docs/explanation/evidence/validity.md.

The arguments are the number of repeats and, optionally, the names of some designs. The designs
were fixed before `compatible` was tried on them; it was developed on others.
"""

import logging
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, special, stats

import imputeval
from imputeval.core.seeds import stream

ROWS, IMPUTATIONS = 400, 5
Rng = np.random.Generator


@dataclass(frozen=True)
class Design:
    """`simulate` gives a complete table, and the rows in which the column `gaps` goes missing."""

    simulate: Callable[[Rng], tuple[pd.DataFrame, Any]]
    task: Any
    quantity: str
    truth: float
    gaps: str = "x"
    reading: dict[str, str] = field(default_factory=dict)


def a_third(driver: Any, rng: Rng) -> Any:
    """A third of the rows, with a chance that is logistic in the standardised driver."""
    return rng.random(len(driver)) < special.expit(stats.zscore(np.asarray(driver)) - 0.84)


def correlated(rng: Rng, rows: int = ROWS) -> Any:
    """x and z, with a correlation of 0.4, and independent noise."""
    x, z, noise = rng.standard_normal((3, rows))
    return x, 0.4 * x + np.sqrt(1 - 0.4**2) * z, noise


def as_gamma(normal: Any) -> Any:
    """Standardised, with a skewness of 1.4."""
    return (stats.gamma.ppf(special.ndtr(normal), 2) - 2) / np.sqrt(2)


def linear(term: Callable[[Any, Any], Any], *, skewed: bool = False) -> Any:
    def simulate(rng: Rng) -> tuple[pd.DataFrame, Any]:
        x, z, noise = correlated(rng)
        x, noise = (as_gamma(x), as_gamma(noise)) if skewed else (x, noise)
        y = term(x, z) + 0.4 * z + noise
        return pd.DataFrame({"y": y, "x": x, "z": z}), a_third(y + z, rng)

    return simulate


def logistic_product(rng: Rng) -> tuple[pd.DataFrame, Any]:
    x, z, _ = correlated(rng, 2 * ROWS)
    y = rng.random(len(x)) < special.expit(-0.3 + 0.6 * x + 0.4 * z + 0.7 * x * z)
    return pd.DataFrame({"y": y * 1, "x": x, "z": z}), a_third(2 * y + z, rng)


def coded_levels(rng: Rng) -> tuple[pd.DataFrame, Any]:
    latent, z, noise = correlated(rng)
    x = np.digitize(latent, [-0.3, 0.6])
    y = np.array([0, 1.5, 0.5])[x] + 0.4 * z + noise
    return pd.DataFrame({"y": y, "x": x + 1, "z": z}), a_third(y + z, rng)


def survival(rng: Rng) -> tuple[pd.DataFrame, Any]:
    x, z, _ = correlated(rng)
    time = (rng.standard_exponential(ROWS) / np.exp(0.8 * x + 0.4 * z)) ** (1 / 1.5)
    censoring = rng.uniform(0.2, 3, ROWS)
    died = (time < censoring) * 1
    table = pd.DataFrame({"time": np.minimum(time, censoring), "died": died, "x": x, "z": z})
    return table, a_third(2 * died + z, rng)


def outside_driver(square: float) -> Any:
    """The gaps depend on a column that the formula lacks, and that shares the outcome's noise."""

    def simulate(rng: Rng) -> tuple[pd.DataFrame, Any]:
        x, z, noise = correlated(rng)
        other = 0.5 * x + 0.7 * noise + 0.5 * rng.standard_normal(ROWS)
        y = 0.6 * x + square * x**2 + 0.4 * z + noise
        return pd.DataFrame({"y": y, "x": x, "z": z, "other": other}), a_third(2 * other, rng)

    return simulate


def trial(rng: Rng) -> tuple[pd.DataFrame, Any]:
    """150 patients with random slopes at 4 visits. A high value makes dropout likelier."""
    arm, week = np.arange(150)[:, None] % 2, np.arange(4)
    level, slope = rng.standard_normal((2, 150, 1))
    y = 2 * level + (0.6 * slope - 0.3 - 0.8 * arm) * week + rng.standard_normal((150, 4))
    leaves = rng.random((150, 3)) < special.expit(0.5 * y[:, :-1] - 1.6)
    gone = np.column_stack([np.zeros(150, bool), leaves.cumsum(axis=1) > 0])
    patient = np.arange(150).repeat(4)
    table = {"id": patient, "arm": patient % 2, "week": np.tile(week, 150), "y": y.ravel()}
    return pd.DataFrame(table), gone.ravel()


def two_levels(rng: Rng) -> tuple[pd.DataFrame, Any]:
    """100 groups of 6. A third lack their own w, by their mean outcome."""
    group, (w, intercept) = np.arange(100).repeat(6), rng.standard_normal((2, 100))
    x = 0.3 * w[group] + rng.standard_normal(600)
    y = 0.4 * x + 0.6 * w[group] + 0.6 * intercept[group] + rng.standard_normal(600)
    table = pd.DataFrame({"id": group, "x": x, "w": w[group], "y": y})
    return table, a_third(np.bincount(group, y), rng)[group]


def series(rng: Rng) -> tuple[pd.DataFrame, Any]:
    """An autoregression beside a noisy copy. A quarter is missing, in runs of 4."""
    y = signal.lfilter([1], [1, -0.7], rng.standard_normal(ROWS + 50))[50:]
    table = pd.DataFrame({"day": np.arange(ROWS), "y": y, "z": 0.3 * y + rng.standard_normal(ROWS)})
    return table, (rng.random(ROWS // 4) < 0.25).repeat(4)


def lag_coefficient(table: pd.DataFrame) -> dict[str, imputeval.Estimate]:
    y = table["y"].to_numpy()
    fit = stats.linregress(y[:-1], y[1:])
    return {"lag": imputeval.Estimate(fit.slope, fit.stderr, len(y) - 3)}


SQUARE = "y ~ x + I(x ** 2) + z", "I(x ** 2)", 0.4
LOGISTIC = {"use": "regression", "formula": "y ~ x * z", "family": "logistic"}
DESIGNS = {
    "A square": Design(linear(lambda x, z: 0.6 * x + 0.4 * x**2), *SQUARE),
    "A product": Design(linear(lambda x, z: 0.6 * x + 0.5 * x * z), "y ~ x * z", "x:z", 0.5),
    "A logistic product": Design(logistic_product, LOGISTIC, "x:z", 0.7),
    "A threshold": Design(
        linear(lambda x, z: 1.2 * (x > 0.5)), "y ~ I(x > 0.5) + z", "I(x > 0.5)", 1.2
    ),
    "Coded levels": Design(coded_levels, "y ~ C(x) + z", "C(x)[T.2]", 1.5),
    "Cox": Design(survival, "Surv(time, died) ~ x + z", "x", 0.8),
    "A skewed predictor": Design(linear(lambda x, z: 0.6 * x, skewed=True), "y ~ x + z", "x", 0.6),
    "Its square": Design(linear(lambda x, z: 0.6 * x + 0.4 * x**2, skewed=True), *SQUARE),
    "Gaps by another column": Design(outside_driver(0.0), "y ~ x + z", "x", 0.6),
    "Likewise, with a square": Design(outside_driver(0.4), *SQUARE),
    "Dropout in a trial": Design(
        trial, "y ~ arm * week", "arm:week", -0.8, "y", {"group": "id", "time": "week"}
    ),
    "A predictor of the group": Design(two_levels, "y ~ x + w", "w", 0.6, "w", {"group": "id"}),
    "A lag coefficient": Design(series, lag_coefficient, "lag", 0.7, "y", {"time": "day"}),
}


def estimates(name: str, repeat: int) -> pd.DataFrame:
    """The design's coefficient in one repeat: pooled, and from the complete cases."""
    design = DESIGNS[name]
    table, lost = design.simulate(stream(1, "validity", name, repeat))
    table[design.gaps] = table[design.gaps].mask(lost)
    result = imputeval.analyse(
        table, design.task, imputations=IMPUTATIONS, seed=repeat, jobs=1, **design.reading
    )
    return result.table[result.table["quantity"] == design.quantity]


def table_row(name: str, results: list[pd.DataFrame]) -> str:
    design, rows, repeats = DESIGNS[name], pd.concat(results), len(results)
    rows["bias"] = rows["estimate"] / design.truth - 1
    rows["covered"] = (rows["lower"] <= design.truth) & (design.truth <= rows["upper"])
    dropped = rows["imputer"] == "complete_cases"
    cells = [name, ", ".join(f"`{label}`" for label in rows["imputer"][~dropped].unique())]
    for part in (rows[~dropped], rows[dropped]):
        if len(part) != repeats:
            raise RuntimeError(f"{name}: only {len(part)} of {repeats} repeats have an estimate.")
        bias = f"{part['bias'].mean():+.1%} ± {part['bias'].sem():.1%}".replace("-", "−")
        cells += [bias, f"{part['covered'].mean():.2f}"]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    logging.getLogger("imputeval").setLevel(logging.ERROR)
    print("| Design | Imputer | Bias | Coverage | Rows dropped: bias | Coverage |")
    print("|---|---|---|---|---|---|")
    for design_name in sys.argv[2:] or DESIGNS:
        found = [estimates(design_name, repeat) for repeat in range(int(sys.argv[1]))]
        print(table_row(design_name, found), flush=True)
