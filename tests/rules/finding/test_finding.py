import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.rules.tables import base, case, found, parts, regions, smokers, states, together
from tests.support import gaussian, rng, with_gaps


def positive():
    return (np.exp(base() / 2) * 10).round(2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("make", "digits", "text"),
    [
        (lambda t: t["a"] * 18, 3, "y = 18 * a"),
        (lambda t: t["a"] * 1.8 + 32, 1, "y = 1.8 * a + 32"),
        (lambda t: t["a"] / 12, 4, "y = a / 12"),
        (lambda t: 100 - t["a"], 2, "y = -a + 100"),
        (lambda t: np.log(t["a"]), 4, "y = log(a)"),
        (lambda t: np.log(t["a"]).astype("float32"), 12, "y = log(a)"),
        (lambda t: t["a"] ** 2 / 100, 6, "y = a ** 2 / 100"),
        (lambda t: t["a"] + t["b"] + t["c"], 2, "y = a + b + c"),
        (lambda t: (t["a"] + t["b"]) / 2, 3, "y = a / 2 + b / 2"),
        (lambda t: 100 - t["a"] - t["c"], 2, "a + c + y = 100"),
        (lambda t: t["a"] / t["b"] ** 2, 6, "y = a / b ** 2"),
        (lambda t: (t["a"] >= 12) * 1, 0, "y = lookup(a)"),
    ],
)
def test_arithmetic_is_found_to_the_rounding_of_the_file(make, digits, text):
    table = positive().assign(y=lambda t: make(t).astype(float).round(digits))
    assert found(with_gaps(table, 0.1)) == [text]


def test_dummies_and_nested_categories_are_found():
    assert found(with_gaps(regions(), 0.1)) == ["N + E + S + W = 1"]
    assert found(with_gaps(regions().drop(columns="E"), 0.1)) == ["N + S + W <= 1"]
    assert found(with_gaps(states(), 0.1)) == ["division = lookup(state)"]


@pytest.mark.slow
def test_a_sum_is_found_where_no_row_is_complete():
    table = gaussian(1000, 80, 0.3).round(2)
    table["total"] = table[["c", "k", "x40", "x77"]].sum(axis=1)
    assert found(with_gaps(table, 0.1)) == ["total = c + k + x40 + x77"]


@pytest.mark.slow
def test_one_row_against_it_is_enough_even_outside_the_sample():
    table = parts(6000)
    assert found(table) == ["total = p1 + p2 + p3"]
    for row in (0, 2999, 5999):
        assert not found(table.assign(total=table["total"] + 5 * (table.index == row)))


def test_a_noisy_copy_and_a_handful_of_rows_make_no_rule():
    assert not found(base().assign(again=lambda t: (t["a"] + rng().normal(0, 0.01, 300)).round(3)))
    assert not found(base(8).assign(twice=lambda t: 2 * t["a"]))


@pytest.mark.slow
@given(st.integers(0, 10**6), st.integers(12, 400), st.floats(0, 0.5))
def test_independent_columns_have_no_rules(seed, rows, share):
    draw = rng(seed)
    makers = [
        lambda: draw.normal(size=rows).round(draw.integers(1, 4)),
        lambda: draw.lognormal(0, 3, rows),
        lambda: draw.poisson(draw.uniform(0.05, 8), rows),
        lambda: (draw.random(rows) < draw.uniform(0.02, 0.5)) * 1,
        lambda: draw.choice(list("abcdefghijkl")[: draw.integers(2, 12)], rows),
        lambda: draw.exponential(size=rows).round(1) * (draw.random(rows) < 0.1),
    ]
    table = pd.DataFrame({f"x{c}": makers[c % len(makers)]() for c in range(18)})
    result = case(with_gaps(table, share, seed=seed + 1))
    assert [rule.text for rule in result.rules.rules if len(rule.columns) > 1] == []
    assert result.notes == []


def test_signs_short_scales_and_shares_are_found_and_a_declared_side_wins():
    table = base(seed=1).assign(
        wage=positive()["a"],
        loss=-positive()["b"].sub(8).clip(lower=0),
        answer=(base()["c"] + 3).round().clip(1, 5),
        percent=(rng().normal(80, 20, 300)).clip(3, 100),
    )
    texts = ["wage > 0", "loss <= 0", "1 <= answer <= 5", "0 < percent <= 100"]
    assert [rule.text for rule in case(table).rules.rules] == texts
    assert [r.text for r in case(table, rules="answer <= 7").rules.rules if "answer" in r.text] == [
        "answer <= 7",
        "answer >= 1",
    ]
    assert [rule.text for rule in case(table, find_rules=False).rules.rules] == ["answer >= 0"]


def test_found_rules_can_be_declared_as_they_are_printed():
    table = (
        states().join(regions(600, 1)[list("NESW")]).assign(**{"a `in` %": lambda t: t["a"] * 7})
    )
    texts = found(table)
    assert len(texts) == 3
    declared = case(table, rules=texts, find_rules=False)
    assert ([rule.text for rule in declared.rules.rules], declared.notes) == (texts, [])
    assert found(table, rules=texts) == texts


def test_a_skip_pattern_is_only_suggested():
    result = case(together(smokers(), ["per_day"], 0.2))
    assert not result.rules.skips
    assert result.notes[0].endswith("""--rule "per_day only if smoker == 'yes'\"""")
    awkward = case(smokers().rename(columns={"per_day": "per day"})).notes[0]
    assert "--rule '`per day` only if" in awkward


def test_a_level_that_no_key_has_rules_out_a_lookup():
    table = together(states(), ["state"])
    assert not found(
        table.assign(division=table["division"].mask(table["state"].isna(), "unknown"))
    )
