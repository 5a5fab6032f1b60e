"""One side of a comparison a process. Each prints its result and its time once warm."""

import sys
import time
from functools import partial

import numpy as np
import pandas as pd

import imputeval
from imputeval.core.registry import installed
from imputeval.workflows.inputs import dataset, load_dataset
from tests.reference import reference_table
from tests.support import build, gaussian, imputer, rng, scored, with_gaps

OWN = ("mice_cart", "mice_rf", "mice_pmm", "mice_hybrid", "areg")
AS_IN_R = ["mice_sample", "mice_norm_nob", "mice_pmm", "mice_cart", "mice_rf"]
_SEEDS = 10


def survey():
    data = build("datasets", "sipp401k", published_gaps=True).load(rng())
    return data.table.astype(float), data.complete


def timed(work, warm_up=None):
    (warm_up or work)()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def completion(impute):
    """The mean over seeds of the time, and of the distance from the truth."""
    table, complete = survey()
    impute(table[:300], 0)
    runs = [timed(partial(impute, table, seed), lambda: None) for seed in range(_SEEDS)]
    distances = pd.Series(
        -scored("full_information", table, "mean", complete, imputed=imputed).value
        for imputed, _ in runs
    )
    text = f"energy distance to the truth {distances.mean():.2e} ± {distances.sem():.0e}"
    return text, np.mean([seconds for _, seconds in runs])


def by_name(name, **options):
    return completion(lambda table, seed: imputer(name, seed, **options).impute(table))


def iterative_imputer():
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    def impute(table, seed):
        trees = RandomForestRegressor(
            10, max_features="sqrt", min_samples_split=6, random_state=seed
        )
        model = IterativeImputer(trees, max_iter=5, tol=0, skip_complete=True)
        return pd.DataFrame(model.fit_transform(table), columns=table.columns)

    return completion(impute)


def miceforest():
    """As `mice_rf` and the forests above: 10 trees, 3 candidate columns a split, 5 sweeps."""
    return by_name("miceforest", trees=10)


def transforms(fit):
    transform, rows = (
        fit(with_gaps(gaussian(5000, 12, 0.5), 0.1)),
        with_gaps(gaussian(100_000, 12, 0.5, 1), 0.1),
    )
    gappy = rows[rows.isna().any(axis=1)]
    singles = [gappy[row : row + 1].reset_index(drop=True) for row in range(15)]
    one = np.median([timed(partial(transform, row))[1] for row in singles])
    many = np.median([timed(partial(transform, rows), lambda: None)[1] for _ in range(5)])
    return f"one row {one * 1000:.1f} ms, 100,000 rows", many


def auto_imputer_rows():
    return transforms(lambda table: imputeval.AutoImputer("mice_cart").fit(table).transform)


def miceforest_rows():
    from miceforest import ImputationKernel

    def fit(table):
        kernel = ImputationKernel(table, random_state=0)
        kernel.mice(5, num_iterations=10, num_threads=1)
        return lambda rows: kernel.impute_new_data(rows).complete_data()

    return transforms(fit)


def iterative_imputer_rows():
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    return transforms(lambda table: IterativeImputer(random_state=0).fit(table).transform)


def finding(table):
    """Loading is timed too, as `load_dataset` already finds the rules."""
    case, seconds = timed(lambda: load_dataset(dataset(table, installed()), 1).whole_case)
    return f"{len(case.rules.rules)} rules in {len(table):,} × {table.shape[1]}", seconds


def rules_wide():
    return finding(with_gaps(np.exp(gaussian(2000, 300, 0.5)).round(3), 0.1))


def rules_survey():
    return finding(survey()[0])


def distance(between):
    table, complete = survey()
    imputed = table.fillna(table.mean())
    value, seconds = timed(
        lambda: between(table, complete, imputed),
        lambda: between(table[:50], complete[:50], imputed[:50]),
    )
    return f"{value:.9f}", seconds


def full_information():
    def between(table, complete, imputed):
        return -scored("full_information", table, "mean", complete, 0, imputed, scale=False).value

    return distance(between)


def dcor():
    from dcor import energy_distance

    return distance(lambda _, x, y: energy_distance(x.to_numpy(), y.to_numpy()))


def crps(loss):
    draws, truth = rng().normal(size=(200_000, 50)), rng(1).normal(size=200_000)
    losses, seconds = timed(lambda: loss(draws, truth))
    return f"{np.mean(losses):.12f}", seconds


def energy_loss():
    from imputeval.scores.energy import energy_loss

    return crps(lambda draws, truth: energy_loss(draws, truth, categorical=False, fair=True))


def scoringrules():
    from scoringrules import crps_ensemble

    return crps(lambda draws, truth: crps_ensemble(truth, draws, estimator="pwm"))


def energy_i():
    table, score = survey()[0], {"use": "energy_i", "draws": 20}
    options = {"score": score, "imputations": 1, "jobs": 1, "numeric": "all"}
    ranking, seconds = timed(lambda: imputeval.rank(table, AS_IN_R, **options))
    return f"{ranking.best} is best", seconds


def dr_i():
    table = reference_table("uniform_incomplete.csv")
    result, seconds = timed(lambda: scored("dr_i", table, "runif"))
    return f"runif {result.value:.2f}", seconds


if __name__ == "__main__":
    name = sys.argv[1]
    print("{}; {:.3f} s once warm".format(*(by_name(name) if name in OWN else globals()[name]())))
