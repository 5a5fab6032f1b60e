"""One side of a comparison a process. Each prints its result and its time once warm."""

import sys
import time

import numpy as np
import pandas as pd

from tests.support import build, imputer, rng, scored, shared_table


def survey():
    data = build("datasets", "sipp401k", published_gaps=True).load(rng())
    return data.table.astype(float), data.complete


def timed(work, warm_up=None):
    (warm_up or work)()
    start = time.perf_counter()
    return work(), time.perf_counter() - start


def forest(impute):
    """Like settings: 10 trees, 3 candidate columns a split, 5 sweeps."""
    table, complete = survey()
    imputed, seconds = timed(lambda: impute(table), lambda: impute(table[:300]))
    distance = -scored("full_information", table, "mean", complete, imputed=imputed).value
    return f"energy distance to the truth {distance:.2e}", seconds


def mice_rf():
    return forest(imputer("mice_rf").impute)


def iterative_imputer():
    from sklearn.ensemble import RandomForestRegressor
    from sklearn.experimental import enable_iterative_imputer  # noqa: F401
    from sklearn.impute import IterativeImputer

    trees = RandomForestRegressor(10, max_features="sqrt", min_samples_split=6, random_state=0)
    model = IterativeImputer(trees, max_iter=5, tol=0, skip_complete=True)
    return forest(lambda table: pd.DataFrame(model.fit_transform(table), columns=table.columns))


def miceforest():
    return forest(imputer("miceforest", trees=10).impute)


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


def dr_i():
    table = shared_table("uniform_incomplete.csv")
    result, seconds = timed(lambda: scored("dr_i", table, "runif"))
    return f"runif {result.value:.2f}", seconds


if __name__ == "__main__":
    print("{}; {:.3f} s once warm".format(*globals()[sys.argv[1]]()))
