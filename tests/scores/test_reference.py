"""Against figures from the R packages. Only the tests on the 401(k) table need ../shared."""

from functools import cache
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests.reference import FIGURES, SIPP, reference_table
from tests.support import scored, shared

UNIFORM, MIXTURE = "uniform_incomplete.csv", "gaussian_mixture_incomplete.csv"
# The standard deviation of one seed's score, measured on seeds from 100: 100 of them for energy_i
# (20 for missforest and the 401(k) table) and 8 for dr_i. The tests use seeds from 0, and allow
# four standard errors of the difference.
ENERGY_NOISE = {
    UNIFORM: {
        "mice_sample": 0.00062,
        "mice_norm_predict": 0.00065,
        "mice_norm_nob": 0.00069,
        "mice_pmm": 0.002,
        "mice_cart": 0.0044,
        "mice_rf": 0.0013,
        "missforest": 0.00038,
    },
    MIXTURE: {
        "mice_sample": 0.027,
        "mice_norm_nob": 0.073,
        "mice_pmm": 0.34,
        "mice_cart": 0.63,
        "mice_rf": 0.45,
        "missforest": 0.16,
    },
    SIPP: {
        "mice_sample": 4.2,
        "mice_norm_predict": 0.27,
        "mice_norm_nob": 20,
        "mice_pmm": 47,
        "mice_cart": 25,
        "mice_rf": 23,
    },
}
DR_NOISE = {
    UNIFORM: {
        "runif": 0.21,
        "runifsq": 0.17,
        "mice_norm_nob": 0.21,
        "mice_norm_predict": 0.28,
        "mice_cart": 0.22,
    },
    # Not mice_norm_predict: on this table R's drops a nearly collinear predictor; ours does not.
    MIXTURE: {"mice_norm_nob": 0.024, "mice_cart": 0.024},
}
SEEDS = {"energy_i": {UNIFORM: 5, MIXTURE: 10, SIPP: 4}, "dr_i": {UNIFORM: 3, MIXTURE: 4}}


def complete_of(name):
    if name == SIPP:
        return pd.read_stata(shared("data/sipp1991.dta"))[list(reference_table(name))].astype(float)
    return reference_table(name.replace("incomplete", "complete"))


@cache
def over_seeds(score, name, imputer, **options):
    table, seeds = reference_table(name), range(SEEDS[score][name])
    return [scored(score, table, imputer, seed=seed, **options).value for seed in seeds]


def errors_apart(ours, theirs, noise):
    """The difference of two means over seeds, in standard errors."""
    return (np.mean(ours) - np.mean(theirs)) / (noise * np.sqrt(1 / len(ours) + 1 / len(theirs)))


def assert_within_noise(distances):
    assert distances == pytest.approx(dict.fromkeys(distances, 0), abs=4)
    # A fault of the score moves all imputers the same way, and shows sooner in their sum.
    assert abs(sum(distances.values())) < 4 * np.sqrt(len(distances))


@pytest.mark.parametrize("name", [UNIFORM, MIXTURE, SIPP, "scattered_incomplete.csv"])
def test_energy_i_of_the_mean_is_exact(name):
    expected = FIGURES["energy_i_exact"]["mean"][name]
    assert scored("energy_i", reference_table(name), "mean").value == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("name", [UNIFORM, MIXTURE])
def test_energy_i_of_least_squares_is_exact(name):
    figures = FIGURES["energy_i_exact"]
    expected = figures["mice_norm_predict_given_the_complete_table_as_first_imputation"][name]
    ours = scored("energy_i", reference_table(name), "mice_norm_predict", imputed=complete_of(name))
    assert ours.value == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ENERGY_NOISE)
def test_energy_i_meets_r_as_a_mean_over_seeds(name):
    study, distances = FIGURES["energy_i"][name], {}
    for imputer, found in study["imputers"].items():
        ours = over_seeds("energy_i", name, imputer, draws=study["draws"])
        distances[imputer] = errors_apart(ours, found["values"], ENERGY_NOISE[name][imputer])
    assert_within_noise(distances)


@pytest.mark.slow
def test_the_forest_meets_the_published_401k_figure():
    ours = np.mean(over_seeds("energy_i", SIPP, "mice_rf", draws=20))
    assert ours == pytest.approx(FIGURES["published_401k"]["energy_i"]["mice_rf"], rel=0.025)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("key", "name"), [("uniform", UNIFORM), ("gaussian_mixture", MIXTURE), ("sipp1991", SIPP)]
)
def test_full_information_is_exact(key, name):
    ours = scored("full_information", reference_table(name), "mean", complete_of(name), scale=False)
    expected = FIGURES["full_information_exact_unscaled"]["mean"][key]
    assert ours.value == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", DR_NOISE)
def test_dr_i_with_random_projections_meets_r(name):
    study = FIGURES["dr_i"][f"{name}, 100 random projections"]
    distances = {
        imputer: errors_apart(over_seeds("dr_i", name, imputer), study[imputer], noise)
        for imputer, noise in DR_NOISE[name].items()
    }
    # Not their sum: a seed gives all imputers the same projections, so they err together.
    assert distances == pytest.approx(dict.fromkeys(distances, 0), abs=4)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "order"),
    [
        (UNIFORM, ["runif", "runifsq", "mice_norm_nob", "mice_norm_predict"]),
        (UNIFORM, ["mice_cart", "runifsq"]),
        (MIXTURE, ["mice_cart", "mice_norm_nob"]),
        (MIXTURE, ["mice_cart", "mice_norm_predict"]),
    ],
)
def test_dr_i_orders_imputers_as_r_does(name, order):
    study = FIGURES["dr_i"][f"{name}, 100 random projections"]
    for better, worse in pairwise(order):
        assert min(study[better]) > max(study[worse])
        assert np.mean(over_seeds("dr_i", name, better)) > np.mean(over_seeds("dr_i", name, worse))
