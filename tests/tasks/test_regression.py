import warnings

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from hypothesis import given
from hypothesis import strategies as st

from imputeval import InputError
from tests.support import build, mixed, rng


@pytest.fixture(scope="module")
def table():
    table, r = mixed(), rng(2)
    count = r.poisson(np.exp(table["a"] / 2)).astype(float)
    return table.assign(count=count, w=r.uniform(0.5, 3, 300), firm=np.arange(300.0) // 10)


def fitted(table, **options):
    task = build("tasks", "regression", **options)
    task.check(table)
    return task.estimate(table, rng())


def assert_same(ours, fit, factor=1.0):
    assert set(ours) == set(fit.params.index)
    for name, estimate in ours.items():
        assert estimate.value == pytest.approx(fit.params[name], rel=1e-6)
        assert estimate.se == pytest.approx(fit.bse[name] * factor, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "formula", ["a ~ b * colour + I(b ** 2)", "np.exp(a) ~ 0 + b + w", "a ~ 1", "a ~ C(owner)"]
)
@pytest.mark.parametrize("errors", ["nonrobust", "HC1", "cluster"])
def test_linear_formulas_equal_statsmodels(table, formula, errors):
    options = {"HC1": {"robust": True}, "cluster": {"cluster": "firm"}}.get(errors, {})
    ours = fitted(table, formula=formula, weights="w", **options)
    groups = {"groups": table["firm"].astype(int)} if errors == "cluster" else None
    plain = table.astype({"colour": str, "owner": str})
    fit = smf.wls(formula, plain, weights=table["w"]).fit(cov_type=errors, cov_kwds=groups)
    assert_same(ours, fit)
    assert {e.df for e in ours.values()} == {29 if errors == "cluster" else fit.df_resid}


def test_poisson_and_logistic_formulas_equal_statsmodels(table):
    poisson = smf.glm("count ~ a + b", table, family=sm.families.Poisson()).fit(cov_type="HC0")
    ours = fitted(table, formula="count ~ a + b", family="poisson", robust=True)
    assert_same(ours, poisson, (300 / 297) ** 0.5)
    logit = smf.logit("yes ~ a", table.assign(yes=1 * (table["owner"] == "yes"))).fit(disp=0)
    for outcome in ("owner", "I(owner == 'yes')"):
        assert_same(fitted(table, formula=f"{outcome} ~ a", family="logistic"), logit)


@pytest.mark.slow
@given(st.integers(-100, 100), st.floats(-1e6, 1e6))
def test_a_slope_follows_its_columns_unit_and_ignores_its_origin(table, power, origin):
    plain, unit = fitted(table, formula="a ~ b + w")["b"], 10.0**power
    moved = fitted(table.assign(b=(table["b"] + origin) * unit), formula="a ~ b + w")["b"]
    assert [moved.value * unit, moved.se * unit] == pytest.approx([plain.value, plain.se])


def test_awkward_names_go_in_backticks_and_a_dot_is_the_rest(table):
    renamed = table[["a", "b", "w"]].set_axis(["class", "mass (kg)", "w"], axis=1)
    expected = fitted(table, formula="a ~ b", weights="w")["b"]
    assert fitted(renamed, formula="`class` ~ .", weights="w")["mass (kg)"] == expected
    squared = fitted(renamed, formula="`class` ~ I(`mass (kg)` ** 2)")
    assert list(squared) == ["Intercept", "I(mass (kg) ** 2)"]


def test_variables_and_products_are_named(table):
    task = build("tasks", "regression", formula="a ~ log(w) + b:owner + {count**2}", cluster="id")
    assert set(task.variables(table)) == {"a", "w", "b", "owner", "count", "id"}
    assert task.products(table) == {"b:owner": ["b", "owner"], "count ** 2": ["count"]}


def test_an_outcome_that_is_predicted_perfectly_has_no_estimate(table):
    with pytest.raises(InputError, match="perfectly"), warnings.catch_warnings(action="ignore"):
        fitted(table, formula="I(a > 0) ~ a", family="logistic")


def test_a_level_without_rows_costs_its_own_estimate_only(table):
    ours = fitted(table[table["colour"] != "red"], formula="a ~ colour")
    assert "colour[T.red]' has no estimate" in ours.notes[0]
    assert list(ours) == ["Intercept", "colour[T.green]"]


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("a ~ open('made', 'w')", "not allowed"),
        ("a ~ I(b.to_csv('made'))", "not allowed"),
        ("a ~ np.save('made', b)", "not allowed"),
        ("a ~ {[x for x in b]}", "not allowed"),
        ("a ~ I(b ^ 2)", r"a power is \*\*"),
        ("a ~ bb", "Did you mean 'b'"),
        ("a + b", "outcome ~ x"),
        ("a ~ b | w", "outcome ~ x"),
        ("a ~ b +", "cannot be used"),
        ("a ~ `b", "backtick"),
        ("a + w ~ b", "one numeric"),
        ("colour ~ b", "over two levels"),
        ("a ~ log(b)", "undefined in some rows"),
        ("a ~ b + I(2 * b)", r"the others decide 'I\(2 \* b\)'"),
        ("a ~ log(colour)", "cannot be used"),
    ],
)
def test_a_bad_formula_is_refused_and_runs_nothing(table, formula, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        fitted(table, formula=formula)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("name", ["Treatment", "C", "exp", "scale"])
@pytest.mark.parametrize(
    "terms", ["b + {}", "b + C({})", "b * {}", "np.exp(b) + I({} == 'yes')", "."]
)
def test_a_column_may_have_a_function_s_name(table, name, terms):
    table = table[["a", "b", "owner"]]
    expected = fitted(table, formula="a ~ " + terms.format("owner"))
    found = fitted(table.rename(columns={"owner": name}), formula="a ~ " + terms.format(name))
    assert found == {key.replace("owner", name): value for key, value in expected.items()}


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("a ~ b + b^2", r"Write I\(b \*\* 2\)"),
        ("a ~ w + log(w) ** 2", "a power of one term"),
        ("a ~ C(colour, Treatment('Red'))", "Red"),
        ("a ~ b + Intercept", "Rename it"),
    ],
)
def test_a_formula_that_would_mislead_is_refused(table, formula, words):
    with pytest.raises(InputError, match=words):
        fitted(table.assign(Intercept=table["w"]), formula=formula)


def test_a_power_of_several_terms_is_their_interactions(table):
    assert set(fitted(table, formula="a ~ (b + w)**2")) == {"Intercept", "b", "w", "b:w"}


def test_a_number_with_two_values_keeps_its_units_as_an_outcome(table):
    dose = np.where(table["a"] > 0, 50.0, 10.0)
    table = table.assign(dose=pd.Categorical(dose))
    for family, link in (("linear", float), ("poisson", np.log)):
        found = fitted(table, formula="dose ~ 1", family=family)["Intercept"].value
        assert found == pytest.approx(link(dose.mean()))
    share = np.mean(dose == 50)
    found = fitted(table, formula="dose ~ 1", family="logistic")["Intercept"].value
    assert found == pytest.approx(np.log(share / (1 - share)))


@pytest.mark.parametrize("family", ["logistic", "poisson"])
def test_a_level_without_events_is_named(table, family):
    table = table.assign(event=(rng(3).random(300) < 0.4) * (table["colour"] != "red") * 1.0)
    with pytest.warns(UserWarning, match=r"of 'colour\[T.red\]' mean nothing"):
        fitted(table, formula="event ~ b + colour", family=family)


@pytest.mark.parametrize(
    ("name", "formula"),
    [("log(w)", "a ~ log(w) + `log(w)`"), ("b:w", "a ~ b:w + `b:w`"), ("owner[yes]", None)],
)
def test_two_coefficients_of_one_name_are_refused(table, name, formula):
    with pytest.raises(InputError, match="Two coefficients would be named"):
        fitted(table.rename(columns={"count": name}), formula=formula)
