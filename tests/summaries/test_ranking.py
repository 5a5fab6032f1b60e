import numpy as np
import pandas as pd
import pytest

import imputeval
from tests.support import gaussian, mixed, with_gaps

SEEDS = range(40)


def rank(table, imputers, **options):
    return imputeval.rank(table, imputers, **{"jobs": 1, **options})


@pytest.mark.slow
def test_two_labels_for_one_random_imputer_are_tied():
    twins = [{"use": "mice_pmm", "label": label} for label in "xy"]
    tables = [rank(with_gaps(gaussian(200, 3, seed=s)), twins, seed=s).table for s in SEEDS]
    assert all(table["value"].nunique() == 2 for table in tables)
    assert np.mean([table["tied_with_best"].all() for table in tables]) >= 0.9


@pytest.mark.slow
def test_the_mean_is_never_tied_with_the_true_model():
    for seed in SEEDS:
        table = rank(with_gaps(gaussian(200, 3, seed=seed)), ["mean", "mice_norm"], seed=seed).table
        assert table.loc[table["tied_with_best"], "imputer"].tolist() == ["mice_norm"]


@pytest.mark.slow
@pytest.mark.parametrize("score", ["energy_i_wide", "energy_i"])
def test_the_standard_error_matches_the_spread_over_fresh_tables(score):
    tables = (with_gaps(gaussian(400, 3, seed=seed), columns=["a"]) for seed in SEEDS)
    found = pd.concat(rank(table, ["mice_norm"], score=score).table for table in tables)
    # 40 tables fix a standard deviation to within about 11%.
    assert 0.72 < found["se"].mean() / found["value"].std() < 1.4


@pytest.mark.slow
def test_neither_workers_nor_order_nor_company_change_a_figure():
    table, imputers = with_gaps(mixed(150)), ["mice_rf", "mice_pmm", "knn"]
    one = rank(table, imputers).table
    pd.testing.assert_frame_equal(one, rank(table, imputers[::-1], jobs=2).table, check_exact=True)
    assert rank(table, ["mice_rf"]).table["value"][0] in one["value"].tolist()
    assert rank(table, ["mice_rf"], seed=2).table["value"][0] not in one["value"].tolist()


def test_failed_imputers_come_last_with_their_reasons():
    def raises(table):
        raise KeyError("boom")

    def drops_rows(table):
        return table.dropna()

    table = rank(with_gaps(gaussian()), [raises, drops_rows, "mean"]).table.set_index("imputer")
    assert table["status"].to_dict() == {"mean": "ok", "drops_rows": "failed", "raises": "failed"}
    assert table["value"][1:].isna().all()
    assert table["error"]["raises"].startswith("KeyError: 'boom'")
    assert "Keep every row" in table["error"]["drops_rows"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("correlation", "imputers", "sentence"),
    [
        (0.7, ["mice_norm", "mice_sample"], "Use mice_norm: it is clearly the best"),
        (0.0, ["mice_norm", "mice_sample"], "Nothing clearly beats random draws"),
        (0.0, ["mean", "mice_norm_predict"], "Nothing here beats random draws"),
    ],
)
def test_the_output_ends_with_advice(correlation, imputers, sentence):
    ranking = rank(with_gaps(gaussian(correlation=correlation)), imputers)
    assert repr(ranking).splitlines()[-1].startswith(sentence)


def test_the_best_goes_to_impute_with_its_options():
    table = with_gaps(gaussian())
    best = rank(table, [{"use": "knn", "k": 2}, "mean"]).best
    assert best == "knn(k=2)"
    assert imputeval.impute(table, best).equals(imputeval.impute(table, {"use": "knn", "k": 2}))


@pytest.mark.slow
def test_a_long_table_is_ranked_on_a_seeded_sample():
    first, second = (rank(with_gaps(gaussian(900)), ["mean"], max_rows=300) for _ in range(2))
    assert "sample of 300 of the 900 rows" in first.notes[0]
    assert first.table.equals(second.table)
    assert not rank(with_gaps(gaussian(900)), ["mean"], max_rows=0).notes


def verdict(ranking):
    return repr(ranking).splitlines()[-1]


@pytest.mark.slow
def test_the_verdict_names_the_best_for_each_purpose():
    table = with_gaps(gaussian(400, 3).assign(c=lambda t: np.sin(4 * t["a"])), columns=["c"])
    ranking = rank(table, ["mice_cart", "mice_norm", "mean"])
    assert ranking.table.iloc[:, -1].to_dict() == {0: False, 1: True, 2: False}
    assert ranking.table.columns[-1] == "poolable"
    assert verdict(ranking).startswith("Use mice_cart")
    assert verdict(ranking).endswith("for standard errors, use mice_norm.")
    assert "use a poolable imputer such as" in verdict(rank(table, ["mice_cart", "mean"]))
    assert verdict(rank(with_gaps(gaussian()), ["mice_norm", "mean"])).endswith("errors too.")


def test_no_verdict_is_clear_on_a_standard_error_of_zero():
    ranking = rank(with_gaps(gaussian()), ["mean", "knn"], score={"use": "dr_i", "projections": 3})
    assert (ranking.table["se"] == 0).all()
    assert "clearly" not in verdict(ranking)
    assert "no standard error" in verdict(ranking)


def test_a_winner_far_above_zero_beats_random_draws_however_noisy_those_are():
    class Scripted:
        baseline = 0.0

        def __init__(self):
            self.values = iter([0.4, 0.61, 0.82, -1.5, 0.0, 1.5])

        def score(self, trial, rng):
            return next(self.values)

    ranking = rank(
        with_gaps(gaussian()), ["mice_norm", "mice_sample"], score=Scripted(), imputations=3
    )
    assert ranking.table.loc[0, ["value", "se"]].tolist() == pytest.approx([0.61, 0.12], abs=0.002)
    assert ranking.table["tied_with_best"].all()
    assert verdict(ranking).startswith("Use mice_norm.")


def test_gaps_that_rules_decide_need_no_imputer():
    table = with_gaps(gaussian().assign(twice=lambda t: 2 * t["a"]), columns=["twice"])
    assert verdict(rank(table, ["mean", "mice_norm"])).startswith("The rules decide every gap")


@pytest.mark.slow
def test_clear_losers_get_one_imputation_unless_a_number_is_given():
    table, imputers = (
        with_gaps(gaussian(600)),
        ["mice_norm", "mice_norm_nob", "mice_sample", "mean"],
    )
    adaptive = rank(table, imputers)
    counts = adaptive.scores.groupby("imputer").size().to_dict()
    assert counts == {"mice_norm": 3, "mice_norm_nob": 3, "mice_sample": 1, "mean": 1}
    assert (adaptive.table["status"] == "ok").all()
    assert (adaptive.table["se"] > 0).all()
    fixed = rank(table, imputers, imputations=3)
    assert set(fixed.scores.groupby("imputer").size()) == {3}
    pd.testing.assert_frame_equal(adaptive.table[:2], fixed.table[:2])
