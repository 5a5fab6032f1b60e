import numpy as np
import pandas as pd
import pytest

import imputeval
from tests.rules.tables import at_random, filled, visits
from tests.support import gaussian, with_gaps


def gappy(truth):
    table = with_gaps(truth, 0.25, ["sex", "y"])
    return table.assign(sex=table["sex"].mask(table["person"] < 12))


@pytest.mark.parametrize("imputer", ["mice_norm", "mice_cart", "mean", at_random])
def test_a_person_keeps_one_sex(imputer):
    result = filled(gappy(visits()), imputer, group="person", find_rules=False)
    assert result["sex"].notna().all()
    assert (result.groupby("person")["sex"].nunique() == 1).all()


@pytest.mark.parametrize("imputer", ["mice_pmm", "mice_cart"])
def test_a_column_learns_from_its_group_s_other_rows(imputer):
    truth = visits()
    table = gappy(truth)
    gaps = table["y"].isna()
    alone, grouped = (
        filled(table, imputer, **options)["y"][gaps].corr(truth["y"][gaps])
        for options in ({"exclude": "person"}, {"group": "person"})
    )
    assert alone < 0.4
    assert grouped > 0.75


@pytest.mark.slow
def test_standard_errors_count_groups_not_rows():
    """Five copies of each row tell no more than the row did."""
    once = with_gaps(gaussian(200, 3), columns=["a"])
    copies = pd.concat([once.assign(person=np.arange(200))] * 5, ignore_index=True)

    def se(table, **options):
        ranking = imputeval.rank(table, ["mean"], score="energy_i", jobs=1, **options)
        return ranking.table["se"][0]

    assert se(copies, group="person") == pytest.approx(se(once), rel=0.02)
    assert se(copies, exclude="person") < 0.6 * se(once)


def test_a_sample_of_a_long_table_takes_whole_groups():
    seen = []

    class Spy:
        def score(self, trial, rng):
            seen.append(np.unique(trial.groups, return_counts=True)[1])
            return 0.0

    imputeval.rank(gappy(visits()), ["mean"], score=Spy(), group="person", max_rows=100)
    assert seen[0].tolist() == [4] * 25


def test_inspect_suggests_a_group_and_lists_the_rules(cli):
    gappy(visits()).rename(columns={"person": "code"}).to_csv("visits.csv", index=False)
    assert "add --group code" in cli("inspect", "visits.csv").err
    grouped = cli("inspect", "visits.csv", "--group", "code", "--rule", "y < 50")
    assert "--group" not in grouped.err
    assert "declared  y < 50" in grouped.out
    assert "75 groups, each with one value of 'sex'" in grouped.out


@pytest.mark.parametrize(
    ("group", "cause"), [("persn", "Did you mean 'person'"), ("row", "no value twice")]
)
def test_a_column_that_forms_no_groups_is_refused(group, cause):
    with pytest.raises(imputeval.InputError, match=cause):
        filled(gappy(visits()).assign(row=range(300)), group=group)
