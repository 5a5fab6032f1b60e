"""Gaps in the condition of `only if`: neither response nor non-response may bias its fills."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import imputeval
from tests.rules.tables import filled
from tests.support import rng

RULES = ["a_day only if smoker == 'yes'", "years only if smoker == 'yes'"]
ROWS = 4000


def survey(seed=0):
    draw = rng(seed)
    age = draw.standard_normal(ROWS)
    smokes = draw.random(ROWS) < expit(1.5 * age)
    answers = {n: np.where(smokes, draw.integers(1, 30, ROWS), np.nan) for n in ("a_day", "years")}
    return pd.DataFrame({"age": age, "smoker": np.where(smokes, "yes", "no"), **answers})


def with_nonresponse(truth, along=0.0, by_age=0.0):
    """The condition has gaps, and the share `along` of those rows skipped the questions too."""
    lost = rng(7).random(ROWS) < expit(by_age * truth["age"] - 0.8)
    table = truth.assign(smoker=truth["smoker"].mask(lost))
    table.loc[lost & (rng(8).random(ROWS) < along), ["a_day", "years"]] = np.nan
    return table


def excess(result, truth, table):
    gaps = table["smoker"].isna()
    return (result["smoker"][gaps] == "yes").mean() - (truth["smoker"][gaps] == "yes").mean()


# Some 1,300 gaps give a standard error of 0.02; ignoring non-response adds up to 0.2.
@pytest.mark.slow
@pytest.mark.parametrize("imputer", ["mice_hybrid", "mice_cart"])
@pytest.mark.parametrize("along", [0, 0.5, 1])
@pytest.mark.parametrize("by_age", [0, -1.5])
def test_as_many_meet_the_condition_as_really_do(imputer, along, by_age):
    table = with_nonresponse(truth := survey(), along, by_age)
    result = filled(table, imputer, rules=RULES)
    assert abs(excess(result, truth, table)) < 0.05
    assert result["a_day"].notna().equals(result["smoker"] == "yes")


def test_a_zero_that_stands_for_not_asked_is_no_answer(caplog):
    table = with_nonresponse(truth := survey()).fillna({"a_day": 0, "years": 0})
    assert abs(excess(filled(table, "mice_hybrid", rules=RULES), truth, table)) < 0.05
    assert "--na a_day=" in caplog.text


@pytest.mark.slow
@pytest.mark.parametrize("training_has_gaps", [True, False])
def test_new_rows_are_not_biased_either(training_has_gaps):
    training = with_nonresponse(survey(1)) if training_has_gaps else survey(1)
    table = with_nonresponse(truth := survey())
    learnt = imputeval.AutoImputer("mice_cart", rules=RULES).set_output(transform="pandas")
    assert abs(excess(learnt.fit(training).transform(table), truth, table)) < 0.05


@pytest.mark.slow
def test_a_model_ranks_above_random_draws():
    table = with_nonresponse(survey(), along=0.3)[:1000]
    ranking = imputeval.rank(table, ["mice_hybrid"], rules=RULES, jobs=1)
    assert ranking.table["value"].item() > 0
