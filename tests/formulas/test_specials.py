import numpy as np
import pandas as pd
import pytest

from imputeval.core.errors import InputError
from imputeval.formulas import outcomes
from imputeval.formulas.design import Design
from imputeval.formulas.syntax import parse


def names(terms):
    return [str(term) for term in terms]


def test_terms_without_coefficients_are_set_apart():
    formula = parse("Surv(t, d == 2) ~ . - s + strata(s) + offset(log(z)) - 1", tuple("tdxs"))
    assert names(formula.terms) == ["Intercept", "x"]
    assert formula.outcome_columns == ["t", "d"]
    assert formula.columns == ["t", "d", "x", "s", "z"]
    assert formula.categorical_columns == ["s"]
    assert names(formula.offsets) == ["log(z)"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [("(1 | g)", ["Intercept"]), ("(x | g)", ["Intercept", "x"]), ("(0 + x | `g`)", ["x"])],
)
def test_random_effects_have_an_intercept_unless_it_is_removed(text, expected):
    formula = parse(f"y ~ x + {text}", ())
    assert names(formula.terms) == ["Intercept", "x"]
    assert (names(formula.random.terms), formula.random.group) == (expected, "g")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y ~ x + (1 | a) + (1 | b)", "one grouping column"),
        ("y ~ x + (1 | a/b)", "one grouping column"),
        ("y ~ x + (x || a)", "one grouping column"),
        ("y ~ x * (1 | a)", "interaction"),
        ("y ~ x + strata(s)", "Cox"),
        ("y ~ Surv(t, d)", "before ~"),
        ("Surv(t) ~ x", r"Surv\(time, event\)"),
        ("y ~ log(offset(x))", "stand alone"),
        ("y ~ offset(x, z)", "wrong arguments"),
    ],
)
def test_misplaced_terms_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse(text, ())


@pytest.mark.parametrize("coding", [(0, 1), (1, 2), (False, True), ("no", "yes")])
def test_every_coding_of_events_gives_zeros_and_ones(coding):
    events = pd.Categorical.from_codes([0, 1, 1, 0], coding)
    table = pd.DataFrame({"t": [1.0, 2, 3, 4], "d": events})
    formula = parse("Surv(t, event=d) ~ 1", ())
    time, event = outcomes.survival_outcome(formula, table)
    assert (time.tolist(), event.tolist()) == ([1, 2, 3, 4], [0, 1, 1, 0])
    assert outcomes.survival_outcome(formula, table.iloc[[0, 3]])[1].tolist() == [0, 0]


def test_other_events_need_a_comparison():
    table = pd.DataFrame({"t": [1.0, 2, 3], "d": [0.0, 1, 2]})
    with pytest.raises(InputError, match=r"Surv\(time, d == 2\)"):
        outcomes.survival_outcome(parse("Surv(t, d) ~ 1", ()), table)
    _, event = outcomes.survival_outcome(parse("Surv(t, d == 2) ~ 1", ()), table)
    assert event.tolist() == [0, 0, 1]


def test_codes_in_c_are_still_numbers_outside_it():
    numeric = pd.DataFrame({"week": [0.0, 4, 12, 4], "x": [1.0, 2, 3, 5]})
    terms = parse("y ~ C(week) + x:week + I(week ** 2)", ()).terms
    matrices = []
    for table in (numeric, numeric.astype({"week": "category"})):
        design = Design.learn(terms, table)
        assert design.names[-2:] == ["I(week ** 2)", "x:week"]
        matrices.append(design.matrix(design.arrays(table), 4))
    np.testing.assert_array_equal(*matrices)
