import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import imputeval
from imputeval.rules.language.expressions import Column, evaluate, linear_form, solve
from imputeval.rules.language.syntax import parse, spell, spell_value
from tests.rules.tables import base, case, smokers

CELLS = {"a": np.array([1.0, 4, np.nan]), "b": np.array([2.0, 2, 2]), "x y": np.array([0.0, 1, 1])}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a + b * 3 - -1", [8, 11, np.nan]),
        ("-a ^ 2 / b", [-0.5, -8, np.nan]),
        ("sqrt(a) × ln(exp(b))", [2, 4, np.nan]),
        ("1 ≤ a < 4", [1, 0, np.nan]),
        ("a > 2 | b == 2", [1, 1, 1]),
        ("a > 2 AND not `x y` = 1", [0, 0, 0]),
        ("a in (1, 2)", [1, 0, np.nan]),
        ("a not in [4]", [1, 0, np.nan]),
        ("max(a, b, 3) + min(a, b) + abs(-1) + round(2.5) + floor(0.9)", [8, 10, np.nan]),
        ("`x y` = a >= 4", [1, 1, np.nan]),
        ("a / 10 + 0.2 <= 0.3", [1, 0, np.nan]),
        ("log(`x y`) + 9 ** 9 ** 9", [np.nan] * 3),
    ],
)
def test_a_rule_means_what_it_says(text, expected):
    np.testing.assert_allclose(evaluate(parse(text).tree, CELLS), expected)


@pytest.mark.slow
@given(st.text(min_size=1), st.text())
def test_any_name_and_any_text_can_be_written(name, text):
    tree = parse(f"{spell(name)} == {spell_value(text)}").tree
    assert tree.arguments == (Column(name), text)


@pytest.mark.parametrize(
    "text",
    ["3 * a - 1", "5 / (a + b)", "b / (a / 100) ** 2", "exp(-a)", "log10(a)", "sqrt(a)", "b ** a"],
)
def test_solving_undoes_evaluating(text):
    cells = {"a": np.array([0.5, 3.0]), "b": np.array([2.0, 7.0])}
    cells["y"] = evaluate(parse(text).tree, cells)
    solved = solve(parse(f"y - ({text})").tree, "a", cells | {"a": np.ones(2)})
    np.testing.assert_allclose(solved, cells["a"])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2 * (a - 1) + b * 3 - a / 4", ({"a": 1.75, "b": 3}, -2)),
        ("-(a + 2 * 3)", ({"a": -1}, -6)),
        ("a * b", None),
        ("2 / a", None),
        ("a / 0", None),
        ("a + log(b)", None),
    ],
)
def test_a_linear_expression_gives_its_weights_and_constant(text, expected):
    assert linear_form(parse(text).tree) == expected


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ("aa > 0", "Unknown column 'aa'. Did you mean 'a'"),
        ("1 < 2", "names no column"),
        ("zz only if a > 0", "Unknown column 'zz'"),
        ("a >", "cannot be parsed"),
        ("", "cannot be parsed"),
        ("a + b", "no equation or comparison"),
        ("per day > 0", "backticks"),
        ("smoker == 'yes", "Close each quote"),
        ("smoker == yes", "Text goes in quotes"),
        ("smoker == 'Yes'", "Did you mean 'yes'"),
        ("smoker > 'no'", "have no order"),
        ("a = smoker + 1", "holds text"),
        ("a = 'x' * 2", "not compared with a category"),
        ("a = sin(b)", "Unknown function 'sin'"),
        ("a = __import__('os')", "Unknown function"),
        ("a = b[0]", "cannot be parsed"),
        ("a = log(b, 2)", "takes one value"),
        ("a = " + "b + " * 600 + "b", "over 2,000 characters"),
        ("a = " + "log(" * 30 + "b" + ")" * 30, "over 20 levels"),
        ("a = " + "(" * 900 + "b" + ")" * 900, "over 20 levels"),
        ("a = " + "-" * 1900 + "b", "over 20 levels"),
        ("a = a + 1", "circular"),
        (["a = b + 1", "c > 0", "b = a - 1"], "circular: by 'a = b \\+ 1', 'b = a - 1',"),
        (["a only if b > 0", "b only if a > 0"], "circular"),
        (["a > 5", "b > 0", "a < 3"], "meet 'a > 5', 'a < 3': they contradict"),
        ("5 < a < 3", "contradicts itself"),
        (["a < b", "b <= c", "c <= a"], "contradict"),
        (["a = b + c", "a < 0", "b > 0", "c > 0"], "contradict"),
        (["a = 2 * b", "a = 3 * b"], "contradict"),
        (["smoker == 'yes'", "smoker != 'yes'"], "contradict"),
        ("1 < per_day < 2", "contradicts itself"),
    ],
)
def test_a_bad_rule_gets_one_clear_error(rules, cause):
    with pytest.raises(imputeval.InputError, match=cause):
        imputeval.impute(smokers(), "mean", rules=rules)


@pytest.mark.parametrize(
    "rules",
    [["a > 100", "a < 100.001"], ["a <= b", "b <= a"], ["a = b + c", "a >= 0"], ["a ** 2 > 1e6"]],
)
def test_rules_that_can_be_met_are_taken(rules):
    assert [rule.text for rule in case(base(), rules=rules).rules.rules] == rules


def test_a_rule_on_a_column_that_was_set_aside_says_why():
    table = base().assign(day=pd.date_range("2020-01-01", periods=300))
    with pytest.raises(imputeval.InputError, match="'day' was set aside: it holds dates"):
        imputeval.impute(table, "mean", rules="day > 0")
