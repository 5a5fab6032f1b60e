"""Against figures from the R packages, where the reference material is at hand."""

import numpy as np
import pandas as pd
import pytest

from tests.support import reference, scored, shared, shared_table

SIPP = "sipp1991_amputed.csv"
UNIFORM, MIXTURE = "uniform_incomplete.csv", "gaussian_mixture_incomplete.csv"


def complete_of(name):
    if name == SIPP:
        return pd.read_stata(shared("data/sipp1991.dta"))[list(shared_table(name))].astype(float)
    return shared_table(name.replace("incomplete", "complete"))


def mean_over_seeds(score, name, imputer, seeds, **options):
    table = shared_table(name)
    return np.mean([scored(score, table, imputer, seed=s, **options).value for s in range(seeds)])


@pytest.mark.parametrize("name", [UNIFORM, MIXTURE, SIPP, "scattered_incomplete.csv"])
def test_energy_i_of_the_mean_is_exact(name):
    expected = reference()["energy_i_exact"]["mean"][name]
    assert scored("energy_i", shared_table(name), "mean").value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", [UNIFORM, MIXTURE])
def test_energy_i_of_least_squares_is_exact(name):
    figures = reference()["energy_i_exact"]
    expected = figures["mice_norm_predict_given_the_complete_table_as_first_imputation"][name]
    ours = scored("energy_i", shared_table(name), "mice_norm_predict", imputed=complete_of(name))
    assert ours.value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(("name", "tolerance"), [(UNIFORM, 0.05), (MIXTURE, 0.15), (SIPP, 0.05)])
def test_energy_i_meets_r_as_a_mean_over_seeds(name, tolerance):
    study = reference()["energy_i"][name]
    ours = {
        i: mean_over_seeds("energy_i", name, i, 3, draws=study["draws"]) for i in study["imputers"]
    }
    theirs = {imputer: np.mean(found["values"]) for imputer, found in study["imputers"].items()}
    assert ours == pytest.approx(theirs, rel=tolerance)
    if name == SIPP:
        published = reference()["published_401k"]["energy_i"]["mice_rf"]
        assert ours["mice_rf"] == pytest.approx(published, rel=0.025)


@pytest.mark.parametrize(
    ("key", "name"), [("uniform", UNIFORM), ("gaussian_mixture", MIXTURE), ("sipp1991", SIPP)]
)
def test_full_information_is_exact(key, name):
    ours = scored("full_information", shared_table(name), "mean", complete_of(name), scale=False)
    expected = reference()["full_information_exact_unscaled"]["mean"][key]
    assert ours.value == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("name", [UNIFORM, MIXTURE])
def test_dr_i_with_random_projections_meets_r(name):
    study = reference()["dr_i"][f"{name}, 100 random projections"]
    theirs = {imputer: np.mean(v) for imputer, v in study.items() if isinstance(v, list)}
    ours = {imputer: mean_over_seeds("dr_i", name, imputer, 2) for imputer in theirs}
    assert ours == pytest.approx(theirs, abs=0.7)
    for first in theirs:
        assert all(
            ours[first] > ours[other] for other in theirs if theirs[first] > theirs[other] + 0.5
        )
