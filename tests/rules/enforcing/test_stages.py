import pandas as pd
import pytest

from tests.rules.tables import every_imputer, filled, smokers, together
from tests.support import with_gaps


@pytest.mark.slow
@every_imputer
def test_cells_that_do_not_apply_stay_empty_and_do_not_affect_the_answers(imputer):
    table = with_gaps(smokers(), 0.2).assign(a_year=lambda t: t["per_day"] * 365)
    result = filled(table, imputer, rules="per_day only if smoker == 'yes'")
    assert result["smoker"].notna().all()
    assert result["per_day"].notna().equals(result["smoker"] == "yes")
    pd.testing.assert_series_equal(result["a_year"], result["per_day"] * 365, check_names=False)
    fills = result["per_day"][table["per_day"].isna()]
    assert fills.mean() == pytest.approx(table["per_day"].mean(), abs=3)


def test_a_question_that_goes_missing_with_its_best_predictor_follows_the_rest_of_the_row():
    truth = smokers(1000)
    table = together(truth, ["per_day", "a"])
    result = filled(table, rules="per_day only if smoker == 'yes'")["per_day"]
    rows = table["a"].isna() & truth["per_day"].notna()
    assert result[rows].corr(truth["per_day"][rows]) > 0.3  # 0.45 for a true draw
    assert result[rows].std() == pytest.approx(truth["per_day"].std(), rel=0.2)


def test_a_question_can_follow_on_another():
    table = smokers().assign(brand=lambda t: (t["b"] > 0).map({True: "x", False: "y"}))
    table = with_gaps(table.assign(brand=table["brand"].where(table["per_day"] > 38)), 0.2)
    rules = ["brand only if per_day > 38", "per_day only if smoker == 'yes'"]
    result = filled(table, "mice_cart", rules=rules)
    assert result["per_day"].notna().equals(result["smoker"] == "yes")
    assert result["brand"].notna().equals(result["per_day"] > 38)


@pytest.mark.slow
def test_no_column_name_is_reserved():
    table, rule = with_gaps(smokers(), 0.2), "per_day only if smoker == 'yes'"
    odd = table.rename(columns={"a": "\0per_day", "b": "\0\0per_day"})
    result = filled(odd, rules=rule).set_axis(table.columns, axis=1)
    pd.testing.assert_frame_equal(result, filled(table, rules=rule))
