"""How near the truth the pick on a wide table is, beside three rivals. Give it a table's name."""

import sys

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import imputeval
from tests.benchmarks.inputs import outside
from tests.support import normal, rng, with_gaps


def simulated():
    """90 × 300, of rank 5, with noise that is a third of the variance."""
    random = rng()
    signal = random.standard_normal((90, 5)) @ random.standard_normal((5, 300)) / 5**0.5
    return pd.DataFrame(signal + 0.5**0.5 * random.standard_normal((90, 300))).add_prefix("x")


def chorizon():
    """606 soil samples. Its own gaps stay, and are not measured."""
    table = pd.read_csv(outside("real/incomplete/chorizonDL.csv.gz"))
    return normal(table).select_dtypes(float).loc[:, lambda numbers: numbers.count() >= 30]


def iterative_imputer(table):
    """With all predictors it would take many minutes."""
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    model = IterativeImputer(max_iter=3, n_nearest_features=50, random_state=0)
    return model.fit_transform((table - table.mean()) / table.std()) * table.std().to_numpy() + (
        table.mean().to_numpy()
    )


def errors(truth, hidden, filled):
    """On standardised columns: the energy distance, the RMSE, and the fills' relative spread."""
    true, fills = (
        np.nan_to_num(
            (np.asarray(values, float) - truth.mean().to_numpy()) / truth.std().to_numpy()
        )
        for values in (truth, filled)
    )
    fills = np.where(hidden, fills, true)
    energy = 2 * cdist(fills, true).mean() - cdist(fills, fills).mean() - cdist(true, true).mean()
    rmse, spread = np.sqrt(np.square(fills - true)[hidden].mean()), fills[hidden].std()
    return f"energy {energy:.4f}, RMSE {rmse:.3f}, spread {spread / true[hidden].std():.2f}"


if __name__ == "__main__":
    truth = {"simulated": simulated, "chorizon": chorizon}[sys.argv[1]]()
    table = with_gaps(truth, 0.1)
    hidden, options = (table.isna() & truth.notna()).to_numpy(), {"numeric": "all", "jobs": 1}
    ranking = imputeval.rank(table, **options)
    best = ranking.table["imputer"].iloc[0]
    specs = {
        f"the pick, {best}, as impute delivers it": {"use": "balanced", "imputer": best},
        **{name: name for name in (best, "low_rank", "mice_cart", "knn")},
    }
    print(f"{len(truth)} × {truth.shape[1]}")
    for name, spec in specs.items():
        print(f"    {name}: {errors(truth, hidden, imputeval.impute(table, spec, **options))}")
    print(f"    IterativeImputer: {errors(truth, hidden, iterative_imputer(table))}")
