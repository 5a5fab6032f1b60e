"""Finished tables reach scores and tasks as they are, in the right rows."""

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval import Estimate, InputError
from tests.support import gaussian, mixed, rng, with_gaps

TRUTH = mixed(120).astype({"colour": str, "owner": str})
GAPS = with_gaps(TRUTH)
DR_I = {"use": "dr_i", "projections": 2}


class Sees:
    """A score that keeps the trials."""

    def __init__(self):
        self.trials = []

    def score(self, trial, rng):
        self.trials.append(trial)
        return 0.0


def trials(gaps, finished, **options):
    imputeval.rank(gaps, [{"use": "filled", "table": finished}], score=(sees := Sees()), **options)
    return sees.trials


def test_each_table_is_scored_once_with_its_own_fills():
    tables = [GAPS.fillna({"a": fill}).fillna(TRUTH) for fill in (9999.0, -1.5)]
    for trial, table in zip(trials(GAPS, tables), tables, strict=True):
        assert trial.imputed.astype(object).equals(table.astype(object))


@pytest.mark.parametrize("shuffled", [False, True])
def test_rows_match_after_sorting_sampling_and_setting_aside(shuffled):
    truth = gaussian(200, 2).assign(person=np.arange(200) // 5, day=np.arange(200) % 5)
    truth = truth.assign(b=2 * truth["a"]).sample(frac=1, random_state=0)
    gaps = with_gaps(truth, columns=["a"])
    finished = truth.sample(frac=1, random_state=1) if shuffled else truth
    (trial,) = trials(gaps, finished, group="person", time="day", max_rows=100)
    assert len(trial.imputed) <= 100
    assert trial.incomplete["a"].hasnans
    assert np.array_equal(trial.imputed["b"], 2 * trial.imputed["a"])


def test_an_identifier_matches_rows_and_names_may_be_respelt():
    names = {"a": "my a", "b": "2nd"}
    gaps = GAPS.rename(columns=names).assign(id=rng().permutation(120))
    finished = TRUTH.rename(columns={"a": "my.a", "b": "X2nd"}).assign(id=gaps["id"], further=1)
    (trial,) = trials(gaps, finished.sort_values("id").iloc[:, ::-1])
    assert np.array_equal(trial.imputed[["my a", "2nd"]], TRUTH[["a", "b"]])


def test_dates_are_read_as_in_the_incomplete_table():
    days = pd.Timestamp("2020-01-01") + pd.to_timedelta(np.arange(120), "D")
    truth = TRUTH.assign(day=days)
    gaps = with_gaps(truth, columns=["day"])
    (trial,) = trials(gaps, truth.assign(day=days.strftime("%Y-%m-%d")), numeric="day")
    assert np.allclose(np.diff(trial.imputed["day"]), 1)


@pytest.mark.slow
@pytest.mark.parametrize("form", ["%.2f", "%.4g", "%.7e"])
def test_a_files_rounding_is_no_disagreement(tmp_path, form):
    TRUTH.to_csv(tmp_path / "done.csv", sep=";", decimal=",", float_format=form)
    imputeval.rank(GAPS, [{"use": "filled", "path": tmp_path / "done.csv"}], score=(s := Sees()))
    assert np.allclose(s.trials[0].imputed["a"], TRUTH["a"], atol=0.005)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("finished", "message"),
    [
        (TRUTH[1:], "has 119 rows"),
        (TRUTH.drop(columns="b"), "no column 'b'"),
        (TRUTH[::-1], "observed cells of column 'a': its row 1 has"),
        (TRUTH.assign(b=TRUTH["b"] + 0.001), "observed cells of column 'b'"),
        (TRUTH.assign(owner="no"), "observed cells of column 'owner'"),
        (GAPS.fillna({"colour": "pink"}).fillna(TRUTH), "fills column 'colour' with 'pink'"),
        (GAPS.fillna({"a": np.inf}).fillna(TRUTH), "Give finite numbers"),
        (TRUTH.assign(a=GAPS["a"]), "still has gaps in 'a'"),
        (GAPS, "fills no gap"),
        ([TRUTH, TRUTH[::-1]], "Imputation 2: It differs"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(finished, message):
    with pytest.raises(InputError, match=message):
        trials(GAPS, finished)


@pytest.mark.slow
def test_a_score_that_must_impute_names_one_that_need_not(cli):
    GAPS.to_csv("gaps.csv", index=False)
    TRUTH.to_csv("done.csv", index=False)
    spec = "{use: filled, path: done.csv}"
    assert "--score dr_i" in cli("rank", "gaps.csv", "-i", spec, "--jobs", 1).error
    assert "finished table" in cli("impute", "gaps.csv", "-i", spec, "-o", "out.csv").err
    table = imputeval.rank("gaps.csv", [spec, "mean"], score="masked_rmse", jobs=1).table
    assert table["status"].tolist() == ["ok", "skipped"]


@pytest.mark.slow
def test_dr_i_tells_a_good_table_from_a_bad_one_and_the_report_plots_both(tmp_path):
    tables = {"bad": GAPS.fillna({"a": 9999, "b": 9999}).fillna(TRUTH), "good": TRUTH}
    specs = [{"use": "filled", "table": table, "label": name} for name, table in tables.items()]
    assert imputeval.rank(GAPS, specs, score=DR_I, out=tmp_path).best == "good"
    assert "What was filled in bad?" in (tmp_path / "report.html").read_text()


def test_tables_are_pooled_by_rubins_rules_without_rounding(tmp_path):
    gaps = pd.DataFrame({"n": [*range(20), None, None], "x": rng().random(22)})
    for number, fill in enumerate((0.5, 30.25, 7.0), 1):
        gaps.fillna(fill).to_csv(tmp_path / f"done_{number}.csv", index=False)

    def total(table):
        return {"total": Estimate(table["n"].sum(), 1.0)}

    spec = {"use": "filled", "path": tmp_path / "done_*.csv", "label": "done"}
    row = imputeval.analyse(gaps, total, [spec]).table.set_index("imputer").loc["done"]
    totals = 190 + np.array([1, 60.5, 14])
    assert (row["imputations"], row["estimate"]) == (3, pytest.approx(totals.mean()))
    assert row["se"] ** 2 == pytest.approx(1 + 4 / 3 * totals.var(ddof=1))


def test_a_single_table_gets_no_standard_error():
    result = imputeval.analyse(GAPS, "a ~ b", [{"use": "filled", "table": TRUTH}])
    assert result.table.loc[result.table["imputer"] == "filled", "se"].isna().tolist() == [True] * 2


@pytest.mark.slow
def test_in_a_study_it_serves_the_dataset_that_it_fits(tmp_path):
    GAPS.to_csv(tmp_path / "gaps.csv", index=False)
    TRUTH.to_csv(tmp_path / "done.csv", index=False)
    (tmp_path / "study.yaml").write_text(
        "datasets: [{use: file, path: gaps.csv, complete: done.csv}, {use: file, path: done.csv}]\n"
        "missingness: [mcar]\nimputers: [{use: filled, path: [done.csv]}]\n"
        "scores: [full_information]"
    )
    scores = imputeval.run(tmp_path / "study.yaml", jobs=1).scores
    assert scores["status"].tolist() == ["ok", "skipped"]
    assert scores["value"][0] == pytest.approx(0, abs=1e-9)
