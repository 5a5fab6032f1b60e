"""How often does a ranking name a clear winner among equal imputers, and over a worse one?

Each table is imputed six times by `mice_norm`. Those imputations are divided among two, three or
six labels, which are then equal imputers. The worse imputer is `mice_sample`. Each figure is a
percentage.
"""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from imputeval import Data
from imputeval.core.protocols import Array
from imputeval.core.registry import installed
from imputeval.experiment.store import FORMAT_VERSION
from imputeval.summaries.ranking import mean_score, ties
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.inputs import dataset
from imputeval.workflows.rank import ranking_experiment
from imputeval.workflows.run import run_experiment

TABLES, DIVISIONS, ROWS, CORRELATION = 40, 3, 150, 0.7
GOOD, POOR = "mice_norm", "mice_sample"
# Each setting's score, with options that make it quick, and its reading options.
SETTINGS: dict[str, tuple[Any, dict[str, str]]] = {
    "energy_i_wide": ("energy_i_wide", {}),
    "energy_i": ({"use": "energy_i", "draws": 20}, {}),
    "masked_rmse": ("masked_rmse", {}),
    "full_information": ("full_information", {}),
    "dr_i": ({"use": "dr_i", "projections": 2}, {}),
    "energy_i_star": ({"use": "energy_i_star", "draws": 10}, {}),
    "series": ({"use": "energy_i_wide", "draws": 10}, {"time": "t"}),
    "prediction": ("prediction", {"target": "c"}),
}


def ranked(name: str, seed: int) -> RunSummary:
    (score, reading), rng = SETTINGS[name], np.random.default_rng(seed)
    noise = rng.standard_normal((ROWS, 4))
    noise = lfilter([0.6], [1, -0.8], noise, axis=0) if "time" in reading else noise
    values = CORRELATION**0.5 * noise[:, :1] + (1 - CORRELATION) ** 0.5 * noise[:, 1:]
    complete = pd.DataFrame(values, columns=list("abc"))
    if "time" in reading:
        complete["t"], gaps = range(ROWS), (rng.random(ROWS // 5) < 0.2).repeat(5)
    else:
        gaps = rng.random(ROWS) < 0.3

    class Table:
        def load(self, rng: np.random.Generator) -> Data:
            return Data(complete.assign(a=complete["a"].mask(gaps)), complete)

    data = dataset({"use": Table(), "label": "table"}, installed(), find_rules=False, **reading)
    experiment = ranking_experiment(
        data, [GOOD, POOR], score, installed(), imputations=6, seed=seed, max_rows=0
    )
    return run_experiment(replace(experiment, counts={POOR: 3}), None, jobs=1)


def good_wins(units: list[tuple[str, Array, Array]]) -> bool:
    """Whether a good imputer is the clear winner. Each has its name, values and influences."""
    units = sorted(units, key=lambda unit: -unit[1].mean())
    means = {
        str(i): mean_score(*unit[1:], FORMAT_VERSION, is_random=True)
        for i, unit in enumerate(units)
    }
    return units[0][0] == GOOD and ties(means, FORMAT_VERSION).sum() == 1


def divided(
    summary: RunSummary, name: str, labels: int, imputations: int, rng: np.random.Generator
) -> list[tuple[str, Array, Array]]:
    scores = summary.collected.scores
    values = scores["value"].to_numpy()[scores["imputer"].to_numpy() == name]
    influence = np.array(summary.collected.influence.get(name, []))
    shares = rng.permutation(len(values))[: labels * imputations].reshape(labels, imputations)
    return [(name, values[s], influence[s] if influence.size else np.zeros(1)) for s in shares]


if __name__ == "__main__":
    # The numbers of good and of poor imputers, and of imputations.
    fields = [(2, 0, 1), (2, 0, 3), (3, 0, 2), (6, 0, 1), (1, 1, 1), (1, 1, 3)]
    print("| Score | 2 × 1 | 2 × 3 | 3 × 2 | 6 × 1 | Real, 1 | Real, 3 |")
    for name in sys.argv[1:] or SETTINGS:
        counts, rng = np.zeros(len(fields)), np.random.default_rng(0)
        for summary in (ranked(name, seed) for seed in range(TABLES)):
            for field in list(range(len(fields))) * DIVISIONS:
                good, poor, imputations = fields[field]
                units = divided(summary, GOOD, good, imputations, rng)
                units += divided(summary, POOR, poor, imputations, rng) if poor else []
                counts[field] += good_wins(units)
        cells = (f"{share:.0f}" for share in 100 * counts / (TABLES * DIVISIONS))
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)
