import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf

from imputeval import InputError
from tests.support import build, rng
from tests.tasks.families import simulated

TABLE = simulated.complete()


def fitted(formula, table=TABLE, use="regression", **options):
    task = build("tasks", use, formula=formula, **options)
    task.check(table)
    return task.estimate(table, rng())


def figures(fit):
    return np.array([(estimate.value, estimate.se) for estimate in fit.values()])


def test_the_cox_task_takes_columns_and_counts_events():
    table = TABLE[["time", "died", "x", "z", "g"]]
    named = fitted(None, table, "cox", time="time", event="died", strata=["g"])
    assert named == fitted("Surv(time, died) ~ x + z + strata(g)")
    assert named["x"].df == (table["died"] == 2).sum() - 2


def test_a_balanced_mixed_model_has_the_closed_form_of_the_analysis_of_variance():
    groups, size = 12, 5
    y = 2 * rng().normal(size=(groups, 1)) + rng(1).normal(size=(groups, size))
    table = pd.DataFrame({"y": y.ravel(), "g": np.repeat(np.arange(12.0), size)})
    between, within = size * y.mean(axis=1).var(ddof=1), y.var(axis=1, ddof=1).mean()
    of_between, of_within = 2 * between**2 / (groups - 1), 2 * within**2 / (groups * (size - 1))
    fit = fitted("y ~ 1 + (1 | g)", table)
    expected = [
        (y.mean(), (between / y.size) ** 0.5),
        ((between - within) / size, (of_between + of_within) ** 0.5 / size),
        (within, of_within**0.5),
    ]
    np.testing.assert_allclose(figures(fit), expected, rtol=1e-4)
    assert [estimate.df for estimate in fit.values()] == pytest.approx([11, 11, 48], rel=1e-4)


def test_groups_that_do_not_differ_give_a_variance_of_zero_and_a_note():
    table = TABLE.assign(y=TABLE["y"] - TABLE.groupby("site")["y"].transform("mean"))
    fit = fitted("y ~ 1 + (1 | site)", table)
    assert fit["var(Intercept | site)"].value == 0
    assert fit["Intercept"].se == pytest.approx(table["y"].sem())
    assert "singular" in fit.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
@pytest.mark.parametrize("options", [{}, {"cluster": "site"}])
def test_two_levels_give_the_logistic_model(family, options):
    logistic = figures(fitted("yes ~ x + z", family="logistic", **options))
    if family == "ordinal":  # its cut point is last, and is minus the intercept
        logistic = np.r_[logistic[1:], logistic[:1] * [-1, 1]]
    found = figures(fitted("yes ~ x + z", family=family, **options))
    np.testing.assert_allclose(found, logistic, rtol=1e-4)


def test_clustered_errors_with_weights_are_statsmodels_and_give_no_warning():
    model = smf.glm("count ~ x", TABLE, family=sm.families.Poisson(), var_weights=TABLE["years"])
    with warnings.catch_warnings(action="ignore"):
        theirs = model.fit(cov_type="cluster", cov_kwds={"groups": TABLE["site"].astype(int)})
    with warnings.catch_warnings(action="error"):
        ours = fitted("count ~ x", family="poisson", weights="years", cluster="site")
    np.testing.assert_allclose(figures(ours), np.c_[theirs.params, theirs.bse], rtol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "family"),
    [
        ("Surv(time, died) ~ leak", "cox"),
        ("mode ~ leak", "multinomial"),
        ("grade ~ leak", "ordinal"),
    ],
)
def test_an_infinite_estimate_is_never_given_in_silence(formula, family):
    outcome = {"cox": TABLE["died"] == 1, "ordinal": TABLE["grade"] == "high"}
    table = TABLE.assign(leak=1.0 * outcome.get(family, TABLE["mode"] == "car"))
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((InputError, UserWarning), match="perfectly"),
    ):
        fitted(formula, table, family=family)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("mode ~ x", {"family": "ordinal"}, "--ordered"),
        ("y ~ x", {"family": "multinomial"}, "2 to 50"),
        ("grade ~ 0 + x", {"family": "ordinal"}, "cut points"),
        ("mode ~ x + offset(z)", {"family": "multinomial"}, "no `offset`"),
        ("yes ~ x + (1 | site)", {"family": "logistic"}, "--group site"),
        ("y ~ x + (1 | site)", {"cluster": "g"}, "no `cluster`"),
        ("y ~ x + (x | z)", {}, "too few"),
        ("Surv(time, died) ~ x", {"weights": "years"}, "no `weights`"),
        ("Surv(time, died) ~ x", {"family": "poisson"}, "Drop `family`"),
        ("Surv(y, died) ~ x", {}, "negative"),
        ("Surv(time, died) ~ g + strata(g)", {}, "within the strata"),
        ("y ~ x", {"family": "cox"}, "Surv"),
        ("y ~ x", {"offset": "log(count)"}, "'the offset' is undefined"),
        ("y ~ x", {"subset": "g == 'd'"}, "level"),
        ("y ~ x", {"subset": "g == a"}, "Text goes in quotes"),
        ("y ~ x", {"subset": "x > 99"}, "No row meets"),
        ("y ~ x + g", {"subset": "g == 'a'"}, "only one level"),
    ],
)
def test_a_model_that_cannot_be_fitted_is_refused(formula, options, message):
    with pytest.raises(InputError, match=message):
        fitted(formula, **options)


@pytest.mark.parametrize("options", [{"subset": "g != 'a'"}, {"weights": "w"}])
def test_a_level_without_fitted_rows_is_dropped_with_a_note(options):
    table = TABLE.assign(w=1.0 * (TABLE["g"] != "a"))
    rest = TABLE[TABLE["g"] != "a"].astype({"g": str}).astype({"g": "category"})
    fit = fitted("y ~ x + g", table, **options)
    assert fit == fitted("y ~ x + g", rest)
    assert "The reference is 'b'" in fit.notes[0]


def test_a_model_names_its_columns_categories_and_group():
    task = build("tasks", "regression", formula="y ~ . + C(g) + (1 | site)", offset="a b")
    model = task.model(["y", "g", "site", "id", "a b"])
    assert model.formula.endswith("offset(`a b`)")
    assert (model.columns, model.categorical) == (("y", "g", "a b", "site"), ("g",))
    assert model.group == "site"


def test_rows_without_the_reference_level_give_only_what_does_not_depend_on_it():
    rest = TABLE[TABLE["g"] != "a"]
    fit = build("tasks", "regression", formula="y ~ x * g + z").estimate(rest, rng(), TABLE)
    theirs = smf.ols("y ~ x * g + z", rest.astype({"g": str})).fit()
    assert list(fit) == ["z"]
    assert (fit["z"].value, fit["z"].se) == pytest.approx((theirs.params["z"], theirs.bse["z"]))
    assert not fit.terms
