"""figures.json holds the figures of R 4.2, mice 3.15 and lmerTest 3.1, as figures.R makes them."""

import json
from pathlib import Path

import numpy as np
import pytest

import imputeval
from tests.support import build, rng
from tests.tasks.families import simulated

R = json.loads(Path(__file__).with_name("figures.json").read_text())
POOLED = {
    "lm": {"formula": "y ~ x + z + g"},
    "logistic": {"formula": "yes ~ x + z + g", "family": "logistic"},
    "poisson": {"formula": "count ~ x + z + g", "family": "poisson", "offset": "log(years)"},
    "coxph": {"formula": "Surv(time, died) ~ x + z + g"},
}
SINGLE = {
    "strata": {"formula": "Surv(time, died) ~ x + z + strata(g) + offset(log(years))"},
    "entry": {"formula": "Surv(entry, time, died) ~ x + z + strata(g)", "cluster": "site"},
    "intercepts": {"formula": "score ~ x + z + g + (1 | site)"},
    "slopes": {"formula": "score ~ x + z + g + (1 + x | site)"},
    "polr": {"formula": "grade ~ x + z + g", "family": "ordinal"},
    "multinom": {"formula": "mode ~ x + z + g", "family": "multinomial"},
}


def pooled(name):
    tables = iter(simulated.imputations())

    def replay(table):
        return table.fillna(next(tables)[["x", "g"]])

    task = {"use": "regression", **POOLED[name]}
    return imputeval.analyse(
        simulated.with_gaps(), task, replay, imputations=5, jobs=1, find_rules=False
    )


def single(name):
    task = build("tasks", "regression", **SINGLE[name])
    task.check(simulated.complete())
    return task.estimate(simulated.complete(), rng())


@pytest.mark.slow
@pytest.mark.parametrize("name", POOLED)
def test_pooled_estimates_and_tests_are_mice_s(name):
    result = pooled(name)
    table = result.table.query("imputations > 0")
    for figure in ("estimate", "se", "df", "p", "lower", "upper", "fmi"):
        np.testing.assert_allclose(table[figure], R[name][figure], rtol=1e-4, err_msg=figure)
    test = result.tests.iloc[0]
    assert test["term"] == "g"
    assert list(test[["statistic", "df1", "df2", "p"]]) == pytest.approx(R[name]["test"], rel=1e-4)
    if name == "lm":
        value, lower, upper = R["r_squared"]
        expected = f"R2 is {value:.3f} under replay (95% interval {lower:.3f} to {upper:.3f})"
        assert any(note.startswith(expected) for note in result.notes)
        assert "ratio" not in table
    else:
        ratios = table[["ratio", "ratio_lower", "ratio_upper"]].to_numpy().T
        expected = np.exp([R[name][figure] for figure in ("estimate", "lower", "upper")])
        np.testing.assert_allclose(ratios, expected, rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", SINGLE)
def test_fits_on_a_complete_table_are_r_s(name):
    found, expected = list(single(name).values()), R[name]
    values = [*expected["estimate"], *expected.get("variances", ())]
    np.testing.assert_allclose([e.value for e in found], values, rtol=1e-4)
    errors = [e.se for e in found[: len(expected["se"])]]
    np.testing.assert_allclose(errors, expected["se"], rtol=1e-4)
    if "df" in expected:
        np.testing.assert_allclose([e.df for e in found[: len(errors)]], expected["df"], rtol=1e-4)


@pytest.mark.slow
def test_quantities_have_the_documented_names():
    assert list(single("polr"))[-3:] == ["none|low", "low|mid", "mid|high"]
    assert list(single("multinom"))[:2] == ["car: Intercept", "car: x"]
    assert list(single("slopes"))[-4:] == [
        "var(Intercept | site)",
        "cov(Intercept, x | site)",
        "var(x | site)",
        "var(residual)",
    ]
