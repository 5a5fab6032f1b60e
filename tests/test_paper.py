"""Small versions of the paper's claims.

docs/explanation/evidence/reproduction.md has them at full size.
"""

import numpy as np
import pytest

from tests.reference import SIPP, reference_table
from tests.support import build, imputer, rng, scored, shared


def values(dataset, score, imputers, repeats=2, n=900, **options):
    """Each imputer's value in each repeat."""
    cases = [build("datasets", dataset, n=n).load(rng(repeat)) for repeat in range(repeats)]
    options |= {"scale": False} if score == "full_information" else {}
    return {
        name: np.array(
            [
                scored(score, case.table, name, case.complete, seed + 100, **options).value
                for seed, case in enumerate(cases)
            ]
        )
        for name in imputers
    }


def order(*arguments, **options):
    found = values(*arguments, **options)
    return sorted(found, key=lambda name: -found[name].mean())


@pytest.mark.slow
@pytest.mark.parametrize("score", ["energy_i", "energy_i_star", "full_information"])
def test_uniform_has_the_true_imputer_first(score):
    assert order("uniform", score, ["runifsq", "mice_norm_predict", "runif"])[0] == "runif"


@pytest.mark.slow
def test_uniform_misleads_dr_i_on_one_projection():
    fixed = ["x2", "x3", "x4", "x5", "x6"]
    assert order("uniform", "dr_i", ["runif", "runifsq"], 5, columns=fixed)[0] == "runifsq"


@pytest.mark.slow
@pytest.mark.parametrize("score", ["energy_i", "full_information"])
def test_trees_cannot_reach_the_gaps_of_the_gaussian_mixture(score):
    expected = ["mice_norm_nob", "mice_norm_predict", "mice_cart"]
    assert order("gaussian_mixture", score, expected[::-1]) == expected


@pytest.mark.slow
def test_the_nonlinear_mixture_parts_the_score_from_full_information():
    imputers = ["mice_norm_nob", "mice_cart"]
    assert order("nonlinear_mixture", "energy_i", imputers, 4) == imputers
    assert order("nonlinear_mixture", "full_information", imputers, 4) == imputers[::-1]


@pytest.mark.slow
@pytest.mark.parametrize("score", ["energy_i", "energy_i_star"])
def test_dependent_uniform_has_the_true_imputer_first(score):
    expected = ["dep_runif", "mice_norm_nob", "runif"]
    assert order("dependent_uniform", score, expected[::-1], 4, n=2000) == expected


@pytest.mark.slow
def test_only_energy_i_is_blind_to_the_correlated_pair():
    def lead(score, **options):
        found = values("correlated_pair", score, ["mice_norm_nob", "rnorm"], 10, **options)
        return (found["mice_norm_nob"] - found["rnorm"]) / np.abs(found["rnorm"])

    assert abs(lead("energy_i").mean()) < 0.02
    for leads in (lead("energy_i_star"), lead("dr_i", projections=20), lead("full_information")):
        assert leads.mean() > 3 * leads.std(ddof=1) / np.sqrt(10)


@pytest.mark.slow
def test_twenty_draws_rank_as_a_hundred_do():
    imputers = ["mice_norm_predict", "runifsq", "runif"]
    few, many = (order("uniform", "energy_i", imputers, draws=draws) for draws in (20, 100))
    assert few == many


@pytest.mark.slow
def test_the_401k_order_on_the_published_gaps():
    table = reference_table(SIPP)
    expected = ["mice_rf", "mice_cart", "mice_sample", "knn"]
    found = [scored("energy_i", table, name, draws=20).value for name in expected]
    assert found == sorted(found, reverse=True)


@pytest.mark.slow
def test_random_draws_overstate_the_401k_effect_and_missforest_understates_it(monkeypatch):
    monkeypatch.setenv("IMPUTEVAL_DATA", str(shared("data")))
    data = build("datasets", "sipp401k", published_gaps=True).load(rng())
    covariates = ["age", "inc", "educ", "fsize", "marr", "twoearn", "db", "pira", "hown"]
    roles = {"outcome": "net_tfa", "treatment": "e401", "covariates": covariates}
    task, gaps = build("tasks", "dml_plr", learner="boosting", **roles), data.table.astype(float)
    tables = [
        imputer("missforest", trees=20).impute(gaps),
        data.complete,
        imputer("mice_sample").impute(gaps),
    ]
    low, true, high = (task.estimate(table, rng())["e401"].value for table in tables)
    assert low + 1000 < true < high - 1000
