import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from imputeval import InputError
from tests.support import build, gaussian, mixed, normal, rng


def confounded(binary, rows=1200):
    """The effect of d on y is 2; ignoring a would give far more."""
    table, r = gaussian(rows, 2, correlation=0), rng(1)
    d = table["a"] + r.normal(size=rows)
    d = (d > 0) * 1.0 if binary else d
    return normal(table.assign(d=d, y=2 * d + table["a"] + r.normal(size=rows)))


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["lasso", "forest", "tree", "boosting"])
@pytest.mark.parametrize("binary", [True, False])
def test_dml_recovers_a_known_effect(learner, binary):
    task = build("tasks", "dml_plr", outcome="y", treatment="d", learner=learner)
    assert task.estimate(confounded(binary), rng())["d"].value == pytest.approx(2, abs=0.3)


def test_dml_has_the_standard_error_of_theory():
    """With noise of spread 3 in y and 1 in d, the efficient error is 3 / sqrt(rows)."""
    table = gaussian(4000, 4, correlation=0)
    d = table["a"] + table.pop("c")
    table = table.assign(t=d, y=2 * d + table["a"] + 3 * table.pop("d"))
    found = build("tasks", "dml_plr", outcome="y", treatment="t").estimate(table, rng())["t"]
    # The sandwich estimate itself varies by about 2%.
    assert found.se == pytest.approx(3 / np.sqrt(4000), rel=0.06)


def test_the_tree_splits_a_short_table_and_says_that_it_is_short():
    task, found = build("tasks", "dml_plr", outcome="y", treatment="t", learner="tree"), []
    for seed in range(10):
        table = gaussian(150, 4, correlation=0, seed=seed)
        step = 1.0 * (table["a"].abs() > 0.7)
        t = 2 * step + table.pop("c")
        table = table.assign(t=t, y=t + 4 * step + table.pop("d"))
        with pytest.warns(UserWarning, match="under 1,000 rows"):
            found.append(task.estimate(table, rng(seed))["t"].value)
    assert np.mean(found) == pytest.approx(1, abs=0.25)  # without a split it is 2


def test_dml_takes_its_folds_from_rng_alone():
    task, table = (
        build("tasks", "dml_plr", outcome="y", treatment="d", learner="tree"),
        confounded(True),
    )
    first, again, other = (task.estimate(table, rng(seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_a_binary_treatment_imputed_with_fractions_works():
    table = confounded(True).astype(float)
    table.loc[:20, "d"] = 0.4
    task = build("tasks", "dml_plr", outcome="y", treatment="d")
    assert task.estimate(table, rng())["d"].value == pytest.approx(2, abs=0.3)


def test_regression_equals_statsmodels_formulas():
    table = mixed().assign(b=lambda t: t["b"] * 1e-6)
    plain = table.astype({"colour": str, "owner": str})
    fits = {
        "linear": ("a", smf.ols("a ~ b + colour", plain).fit()),
        "logistic": (
            "owner",
            smf.logit("I(1 * (owner == 'yes')) ~ I(b * 1e6) + colour", plain).fit(disp=0),
        ),
    }
    for family, (outcome, fit) in fits.items():
        task = build(
            "tasks", "regression", outcome=outcome, covariates=["colour", "b"], family=family
        )
        ours = task.estimate(table, rng())
        assert list(ours) == ["colour[green]", "colour[red]", "b"]
        unit = np.array([1, 1, 1e6 if family == "logistic" else 1])
        np.testing.assert_allclose(
            [e.value for e in ours.values()], fit.params[1:] * unit, rtol=1e-5
        )
        np.testing.assert_allclose([e.se for e in ours.values()], fit.bse[1:] * unit, rtol=1e-4)


def test_a_regression_without_an_answer_gives_none():
    with pytest.raises(InputError, match="collinear"):
        build("tasks", "regression").estimate(
            pd.concat([gaussian(), gaussian()["b"].rename("e")], axis=1), rng()
        )
    with pytest.raises(InputError, match="over two levels"):
        build("tasks", "regression", outcome="colour").check(mixed())
