"""How near the truth is one completed table?

Prints the table of docs/explanation/evidence/imputers.md.

The argument is the runs' folder. The ten complete tables of github.com/ChristopheMuller/benchmark
must be in real/complete/ of the folder IMPUTEVAL_DATA. `balanced` was tuned on none of them.
"""

import os
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import imputeval

PLAIN = ["mice_cart", "mice_xgboost"]
BALANCED = [{"use": "balanced", "label": f"balanced {name}", "imputer": name} for name in PLAIN]


class Variance:
    """The variance of each numeric column with gaps as a share of the true one, averaged."""

    def score(self, trial: imputeval.Trial, rng: np.random.Generator) -> float:
        assert trial.complete is not None
        numbers = trial.incomplete.select_dtypes(float)
        names = numbers.columns[numbers.isna().any()]
        if names.empty:
            raise imputeval.NotApplicableError("No numeric column has gaps.")
        return float((trial.imputed[names].var() / trial.complete[names].var()).mean())


@imputeval.hookimpl
def imputeval_scores() -> dict[str, Callable[[], Variance]]:
    return {"variance": Variance}


def by_table(scores: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tables × imputers: the log of the distance relative to mice_cart's, and the variance."""
    means = scores.pivot_table("value", ["score", "dataset", "missingness"], "imputer", sort=False)
    distances = means.loc["full_information"]
    logs = np.log(distances.div(distances["mice_cart"], axis=0))
    return logs.groupby("dataset").mean(), means.loc["variance"].groupby("dataset").mean()


if __name__ == "__main__":
    folder = Path(os.environ.get("IMPUTEVAL_DATA", ""), "real", "complete")
    if not (files := sorted(folder.glob("*.csv*"))):
        sys.exit(f"There are no tables in '{folder}'. Set IMPUTEVAL_DATA.")
    selection = yaml.safe_load(Path(__file__).with_name("selection.yaml").read_text("utf-8"))
    study = {
        "name": "balanced",
        "repeats": 2,
        "plugins": [__file__],
        "datasets": [{"use": "file", "path": str(file.resolve())} for file in files],
        "missingness": selection["missingness"],
        "imputers": [*PLAIN, *BALANCED],
        "scores": ["full_information", "variance"],
    }
    logs, variances = by_table(imputeval.run(study, out=Path(sys.argv[1], "balanced")).scores)
    print("| Imputer | Distance | By table | Variance, by table |\n|---|---|---|---|")
    for imputer, ratios in np.exp(logs).items():
        print(
            f"| {imputer} | {np.exp(logs[imputer].mean()):.3f} "
            f"| {ratios.min():.2f} to {ratios.max():.2f} "
            f"| {variances[imputer].min():.3f} to {variances[imputer].max():.3f} |"
        )
