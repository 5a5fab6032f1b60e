"""One large table a model: the fills must bring back the coefficient of the complete table."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import imputeval
from imputeval.core.context import AnalysisModel, Context
from imputeval.core.errors import InputError
from imputeval.formulas.design import Design
from imputeval.formulas.syntax import parse
from imputeval.imputers.methods.compatible import Compatible

ROWS = 4000


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def table(rng):
    x, z, noise = rng.standard_normal((3, ROWS))
    return pd.DataFrame({"x": 0.5 * z + x, "z": z, "y": noise})


def hidden(table, rng, *columns):
    """The first column goes missing where y is high, and the others at random."""
    chances = [expit(4 * table["y"].rank(pct=True) - 2.7), *[0.2] * len(columns)]
    pairs = zip(columns, chances, strict=False)
    return table.assign(**{n: table[n].mask(rng.random(len(table)) < p) for n, p in pairs})


def coefficients(formula, table, family="linear"):
    import statsmodels.api as sm

    parsed = parse(formula, ())
    designs = [Design.learn(terms, table) for terms in (parsed.outcome, parsed.terms)]
    y, x = (design.matrix(design.arrays(table), len(table)) for design in designs)
    families = {
        "linear": None,
        "logistic": sm.families.Binomial(),
        "poisson": sm.families.Poisson(),
    }
    return sm.GLM(y, x, family=families[family]).fit().params[1:]


def assert_recovers(formula, table, gaps, rng, family="linear", within=0.06):
    filled = Compatible(formula, family).impute(gaps, rng)
    assert filled.notna().all(axis=None)
    found, expected = (coefficients(formula, t, family) for t in (filled, table))
    np.testing.assert_allclose(found, expected, atol=within)
    return filled


@pytest.mark.slow
@pytest.mark.parametrize(
    ("terms", "mean"),
    [
        ("x + I(x ** 2) + z", lambda t: t.x**2),
        ("x * z", lambda t: t.x * t.z),
        ("I(x > 1) + z", lambda t: 3 * (t.x > 1)),
    ],
)
def test_curves_and_products_keep_their_coefficients(table, rng, terms, mean):
    table["y"] = mean(table) + table["y"] / 2
    assert_recovers(f"y ~ {terms}", table, hidden(table, rng, "x", "z"), rng)


@pytest.mark.slow
def test_a_spline_keeps_its_curve(table, rng):
    table["y"] = np.sin(2 * table["x"]) + table["y"] / 4
    filled = Compatible("y ~ bs(x, df=8)").impute(hidden(table, rng, "x"), rng)
    assert (filled["y"] - np.sin(2 * filled["x"])).std() == pytest.approx(0.25, abs=0.04)


def test_a_nearly_exact_model_stays_so(table, rng):
    table["y"] = table["x"] * table["z"] + table["y"] / 100
    filled = Compatible("y ~ x * z").impute(hidden(table, rng, "x"), rng)
    assert (filled["y"] - filled["x"] * filled["z"]).std() < 0.02


def test_a_logistic_product_with_missing_outcomes(table, rng):
    table["y"] = 1.0 * (rng.random(ROWS) < expit(1.5 * table["x"] * table["z"]))
    gaps = hidden(table, rng, "x", "y")
    filled = assert_recovers("y ~ x * z", table, gaps, rng, "logistic", within=0.2)
    assert set(filled["y"]) == {0, 1}


def test_counts_follow_their_offset(table, rng):
    table["years"] = rng.uniform(1, 30, ROWS)
    table["y"] = 1.0 * rng.poisson(table["years"] * np.exp(0.3 * table["x"] * table["z"]))
    filled = Compatible("y ~ x * z + offset(log(years))", "poisson").impute(
        hidden(table, rng, "x", "y"), rng
    )
    means = filled["years"] * np.exp(0.3 * filled["x"] * filled["z"])
    assert (np.square(filled["y"] - means) / means).mean() == pytest.approx(1, abs=0.15)
    assert (filled["y"] % 1 == 0).all()


def test_logarithms_on_both_sides_keep_their_columns_positive(table, rng):
    table = table.assign(y=np.exp(table["x"] * table["z"] + table["y"] / 2), x=np.exp(table["x"]))
    filled = assert_recovers("log(y) ~ log(x) * z", table, hidden(table, rng, "x", "y"), rng)
    assert (filled[["x", "y"]] > 0).all(axis=None)


@pytest.mark.parametrize("ordered", [False, True])
def test_levels_keep_their_own_slopes(table, rng, ordered):
    codes = np.digitize(table["x"], [-0.5, 0.5])
    table["x"] = pd.Categorical.from_codes(codes, ["a", "b", "c"], ordered=ordered)
    table["y"] += np.array([0, 2, -1])[codes] * table["z"]
    assert_recovers("y ~ x * z", table, hidden(table, rng, "x"), rng, within=0.15)


def test_whole_numbers_and_a_heap_at_zero_are_kept(table, rng):
    table["x"] = np.round(20 * table["x"].clip(0))
    table["y"] += 3 * (table["x"] >= 15)
    filled = assert_recovers("y ~ I(x >= 15)", table, hidden(table, rng, "x"), rng, within=0.1)
    assert (filled["x"] % 1 == 0).all()
    assert (filled["x"] == 0).mean() == pytest.approx((table["x"] == 0).mean(), abs=0.02)


def test_a_column_outside_the_formula_informs_missing_outcomes(table, rng):
    table["other"] = table["y"] + rng.normal(0, 0.3, ROWS)
    gaps = table.assign(y=table["y"].mask(table["other"] > 0.5))
    assert Compatible("y ~ x * z").impute(gaps, rng)["y"].mean() == pytest.approx(0, abs=0.05)


def test_a_later_measurement_of_the_outcome_does_not_flatten_its_curve(table, rng):
    table["y"] += table["x"] ** 2 / 2
    table["later"] = table["y"] + rng.normal(0, 0.5, ROWS)
    assert_recovers("y ~ I(x ** 2)", table, hidden(table, rng, "x", "later"), rng, within=0.025)


@pytest.mark.parametrize("family", ["ordinal", "multinomial"])
@pytest.mark.slow
def test_an_outcome_with_levels(table, rng, family):
    table["y"] = 1.0 * np.digitize(3 * table["x"] * table["z"] + rng.logistic(size=ROWS), [-1, 2])
    filled = Compatible("y ~ x * z", family).impute(hidden(table, rng, "x", "y"), rng)
    found, expected = ((t["x"] * t["z"]).groupby(t["y"]).mean() for t in (filled, table))
    np.testing.assert_allclose(found, expected, atol=0.08)


@pytest.mark.slow
def test_cox_with_strata_and_missing_times(table, rng):
    from statsmodels.duration.hazard_regression import PHReg

    table["site"] = 1.0 * rng.integers(2, size=ROWS)
    time = rng.standard_exponential(ROWS) / np.exp(table["x"] + 2 * table["site"])
    table = table.assign(y=np.minimum(time, 1), died=1.0 * (time < 1))
    gaps = hidden(table, rng, "x").assign(y=table["y"].mask(rng.random(ROWS) < 0.03))
    filled = Compatible("Surv(y, died) ~ x + z + strata(site)").impute(gaps, rng)
    fit = PHReg(filled["y"], filled[["x", "z"]], filled["died"], strata=filled["site"]).fit()
    np.testing.assert_allclose(fit.params, [1, 0], atol=0.08)


def test_groups_keep_their_intercepts(table, rng):
    groups = np.arange(ROWS) // 20
    intercepts = rng.normal(0, 3, 200)[groups]
    table["y"] = table["x"] * table["z"] + intercepts + table["y"] / 2
    context = Context(group="id", groups=groups, model=AnalysisModel(formula="y ~ x*z + (1 | id)"))
    filled = Compatible().impute(hidden(table, rng, "x"), rng, context)
    residuals = filled["y"] - filled["x"] * filled["z"] - intercepts
    assert residuals.std() == pytest.approx(0.5, abs=0.05)


def test_the_model_holds_only_in_its_subset(table, rng):
    table["y"] += np.where(table["z"] > 0, 1, -1) * table["x"] ** 2
    model = AnalysisModel(formula="y ~ I(x ** 2)", subset="z > 0")
    filled = Compatible().impute(hidden(table, rng, "x"), rng, Context(model=model))
    assert coefficients(model.formula, filled[filled["z"] > 0]) == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_columns_that_rules_derive_are_imputed_as_what_they_are(table, rng):
    table["y"] = table["x"] ** 2 / 2 + table["y"] / 2
    gaps = hidden(table, rng, "x", "y")
    gaps = gaps.assign(square=gaps["x"] ** 2, wage=np.exp(gaps["y"]))
    spec = {"use": "compatible", "formula": "log(wage) ~ x + square"}
    filled = imputeval.impute(gaps, spec, rules=["square = x ** 2", "y = log(wage)"], jobs=1)
    np.testing.assert_allclose(filled["square"], filled["x"] ** 2)
    np.testing.assert_allclose(coefficients("y ~ x + square", filled), [0, 0.5], atol=0.03)


def test_merged_dummies_can_be_named(table, rng):
    codes = np.digitize(table["x"], [-0.5, 0.5])
    table["y"] += 2 * (codes == 1) * table["z"]
    kind = hidden(table.assign(x=codes), rng, "x")["x"]
    dummies = {name: (kind == code).where(kind.notna()) * 1.0 for code, name in enumerate("abc")}
    gaps = table[["y", "z"]].assign(**dummies).astype(float)
    spec = {"use": "compatible", "formula": "y ~ b * z + c"}
    filled = imputeval.impute(gaps, spec, rules=["a + b + c = 1"], jobs=1)
    assert coefficients(spec["formula"], filled)[-1] == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize(
    ("formula", "context", "reason"),
    [(None, Context(), "no model"), ("y ~ x", Context(wide_form=True), "one row a group")],
)
def test_without_a_model_to_follow_it_says_so(table, rng, formula, context, reason):
    with pytest.warns(UserWarning, match=f"mice_hybrid.*{reason}"):
        filled = Compatible(formula).impute(hidden(table[:100], rng, "x"), rng, context)
    assert filled.notna().all(axis=None)


@pytest.mark.parametrize(
    ("formula", "family", "message"),
    [
        ("y ~ xx", None, "'xx'"),
        ("y ~ x", "logistic", "two values"),
        ("y ~ x", "poisson", "negative"),
        ("y ~ x", "cox", "Surv"),
        (None, "linear", "needs a `formula`"),
    ],
)
def test_a_model_that_does_not_fit_the_table_is_refused(table, rng, formula, family, message):
    with pytest.raises(InputError, match=message):
        Compatible(formula, family).impute(hidden(table[:100], rng, "x"), rng)
