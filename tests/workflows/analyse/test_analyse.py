import io
import json
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit, logit

import imputeval
from imputeval.summaries.estimates import tipping_points
from imputeval.workflows.analyse import rehearsal
from tests.support import gaussian, mixed, rng, run_r, with_gaps


@pytest.fixture
def table():
    """Gaps in whole numbers, in a category, and in a column that the models leave out."""
    full = mixed(200).astype({"colour": str, "owner": str})
    full = full.assign(b=(10 * full["b"]).round(), spare=rng(4).normal(size=200))
    return with_gaps(full, columns=["b", "colour", "spare"])


def analyse(table, task, imputers="mice_norm", **options):
    return imputeval.analyse(table, task, imputers, **{"imputations": 3, "jobs": 1} | options)


def rows_of(result, imputer="mice_norm"):
    return result.table[result.table["imputer"] == imputer].set_index("quantity")


def test_it_pools_the_tables_that_impute_writes_beside_the_complete_cases(cli, table):
    table.to_csv("t.csv", index=False)
    shared = ["-i", "mice_norm", "--imputations", 3, "--seed", 7]
    assert cli("impute", "t.csv", "-o", "out.csv", *shared).code == 0
    done = cli("analyse", "t.csv", "a ~ b + colour", *shared, "--format", "json", "--jobs", 1)
    found = pd.DataFrame(json.loads(done.out)["estimates"]).set_index(["imputer", "quantity"])
    fits = [smf.ols("a ~ b + colour", pd.read_csv(f"out_{n}.csv")).fit() for n in (1, 2, 3)]
    values, errors = (pd.DataFrame([getattr(f, part) for f in fits]) for part in ("params", "bse"))
    pooled = found.loc["mice_norm"].loc[values.columns]
    np.testing.assert_allclose(pooled["estimate"], values.mean())
    np.testing.assert_allclose(pooled["se"] ** 2, (errors**2).mean() + 4 / 3 * values.var())
    listwise, own = smf.ols("a ~ b + colour", table).fit(), found.loc["complete_cases"]
    np.testing.assert_allclose(own.loc[values.columns, ["lower", "upper"]], listwise.conf_int())


def test_mice_pools_the_long_layout_to_the_same_figures(cli, table):
    table.to_csv("t.csv", index=False)
    shared = ["-i", "mice_pmm", "--imputations", 5, "--seed", 3]
    assert cli("impute", "t.csv", "-o", "long.csv", "--layout", "mice", *shared).code == 0
    done = cli("analyse", "t.csv", "a ~ b + colour", *shared, "--format", "csv", "--jobs", 1)
    ours = pd.read_csv(io.StringIO(done.out)).query("imputer == 'mice_pmm'")
    code = (
        "long <- read.csv('long.csv', na.strings = '', stringsAsFactors = TRUE); "
        "p <- mice::pool(with(mice::as.mids(long), lm(a ~ b + colour))); "
        "s <- summary(p, conf.int = TRUE); write.csv(data.frame(estimate = s$estimate, "
        "se = s$std.error, df = s$df, lower = s[['2.5 %']], fmi = p$pooled$fmi), row.names = FALSE)"
    )
    theirs = pd.read_csv(io.StringIO(run_r(code)))
    np.testing.assert_allclose(ours[theirs.columns], theirs, rtol=1e-6)


def test_a_function_gets_the_users_table_and_equals_the_formula(table):
    table.index, seen = table.index[::-1], []

    def model(frame):
        seen.append(frame)
        return smf.ols("a ~ b + owner", frame).fit()

    ours, theirs = (analyse(table, task).table for task in (model, "a ~ b + owner"))
    keys = ["imputer", "quantity"]
    pd.testing.assert_frame_equal(*(t.set_index(keys).sort_index() for t in (ours, theirs)))
    pd.testing.assert_frame_equal(seen[-3], imputeval.impute(table, "mice_norm"))


@pytest.mark.slow
def test_without_options_it_takes_the_hybrid_and_counts_by_the_rule(cli):
    with_gaps(gaussian(150, 3), 0.45, ["b"]).to_csv("t.csv", index=False)
    done = cli("analyse", "t.csv", "a ~ b + c", "--out", "out", "--jobs", 1)
    result = imputeval.load("out")
    assert set(result.table["imputer"]) == {"mice_hybrid", "complete_cases"}
    pilot = analyse("t.csv", "a ~ b + c", "mice_hybrid", imputations=20).table["fmi"].max()
    needed = math.ceil(1 + (expit(logit(pilot) + 1.96 * (2 / 20) ** 0.5) / 0.05) ** 2 / 2)
    assert 20 < result.table["imputations"].max() == min(needed, 100)
    assert f"Used {min(needed, 100)} imputations" in done.err
    assert f"{min(needed, 100)} imputations with mice_hybrid" in result.methods
    assert result.methods.split(". ")[0] in Path("out/report.html").read_text()
    figures = {path.stem for path in Path("out/figures").iterdir()}
    assert figures == {"estimates", "distributions", "traces-1"}


def test_a_table_with_few_gaps_or_none_still_gets_estimates():
    table = gaussian(40, 2)
    whole = analyse(table, "a ~ 1", None)
    assert whole.table["estimate"].tolist() == pytest.approx([table["a"].mean()])
    table.loc[:1, "a"] = np.nan
    assert analyse(table, "a ~ 1", None).table["imputations"].tolist() == [3, 0]


def test_failed_fits_are_counted_and_the_rest_pooled(table):
    first = imputeval.impute(table, "mice_norm")["b"].sum()

    def mean(frame):
        if frame["b"].sum() == first:
            raise ValueError("no luck")
        return {"b": imputeval.Estimate(frame["b"].mean(), frame["b"].sem())}

    result = analyse(table, mean)
    assert rows_of(result)["imputations"].tolist() == [2]
    assert "failed on 1 of the 3 imputations by mice_norm: ValueError: no luck" in result.notes[-1]
    assert "left out: 1 by mice_norm" in result.methods


def test_a_shift_moves_the_fills_and_what_rules_compute_from_them():
    table = with_gaps(gaussian(200, 2), 0.3, ["a"])
    table["double"], share = 2 * table["a"], table["a"].isna().mean()
    for column, factor in (("a", 1), ("double", 2)):
        result = analyse(table, f"{column} ~ 1", shift={"a": [2, -1, 0]})
        rows = rows_of(result)
        assert rows["shift"].tolist() == [-1, 0, 2]
        moved = rows["estimate"] - rows["estimate"].iloc[1]
        assert moved.tolist() == pytest.approx([-factor * share, 0, 2 * factor * share])
    assert "excludes 0 from a shift of a by about" in repr(result)


def test_under_a_known_total_a_shift_comes_out_of_the_other_missing_part():
    table = gaussian(200, 2).assign(total=lambda t: t["a"] + t["b"])
    table.loc[:39, "a"], table.loc[20:59, "b"] = np.nan, np.nan
    # Only the 20 rows that lack both parts leave anything open.
    for column, moved in (("a", 0.1), ("b", -0.1), ("total", 0)):
        result = analyse(table, f"{column} ~ 1", shift={"a": [1]}, rules="total = a + b")
        assert rows_of(result)["estimate"].diff().iloc[1] == pytest.approx(moved, abs=1e-9)


def test_a_turn_lies_where_the_interval_meets_zero():
    lower = np.array([-7.0, -1, 1, 2])
    table = pd.DataFrame({"shift": [-4.0, -2, 0, 2], "lower": lower, "upper": lower + 3})
    assert list(tipping_points(table.assign(imputer="i", quantity="q"))) == [("i", "q", -1, True)]


def test_rows_where_a_variable_does_not_apply_are_left_out():
    table = with_gaps(gaussian(200, 2), columns=["b"]).assign(smoker=["yes", "no"] * 100)
    table["b"] = table["b"].where(table["smoker"] == "yes")
    result = analyse(table, "a ~ 1 + b", rules="b only if smoker == 'yes'")
    assert result.tasks.query("imputer == 'mice_norm'")["df"].unique().tolist() == [98]
    assert any(note.startswith("Left out 100 rows where 'b'") for note in result.notes)


def test_a_group_implies_clustered_errors(table):
    table["id"] = [f"p{row // 5}" for row in range(200)]
    listwise = table.dropna(subset="b")
    groups = {"groups": pd.factorize(listwise["id"])[0]}
    fit = smf.ols("a ~ b", listwise).fit(cov_type="cluster", cov_kwds=groups)
    found = rows_of(analyse(table, "a ~ b", group="id"), "complete_cases")
    np.testing.assert_allclose(found["se"], fit.bse)


@pytest.mark.parametrize(
    ("formula", "warned"),
    [("a ~ b * owner", True), ("a ~ square", True), ("b ~ I(a ** 2)", False), ("a ~ b", False)],
)
def test_squares_and_products_of_incomplete_columns_get_a_note(table, formula, warned):
    notes = analyse(table.assign(square=table["b"] ** 2), formula, imputations=2).notes
    assert any("square or a product" in note for note in notes) == warned


@pytest.mark.slow
def test_a_rehearsal_tells_a_sound_imputer_from_an_unsound_one(monkeypatch):
    monkeypatch.setattr(rehearsal, "REPEATS", 40)
    table = with_gaps(gaussian(900, 2), 0.4, ["b"])
    result = analyse(table, "a ~ b", ["mice_norm", "mice_sample"], rehearse=True)
    slopes = result.table[result.table["quantity"] == "b"].set_index("imputer")
    assert slopes.loc["mice_norm", "coverage"] > 0.84
    assert slopes.loc["mice_sample", "coverage"] < 0.3
    assert slopes.loc["mice_sample", "complete_coverage"] > 0.84
    assert slopes.loc["mice_sample", "bias"] == pytest.approx(-0.4 * 0.7, abs=0.05)
    assert "the intervals of mice_sample fell short for 'b'" in repr(result)
    few = analyse(table[:100], "a ~ b", rehearse=True)
    assert "coverage" not in few.table
    assert "needs 100 complete rows" in few.notes[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a ~ bb"], "Did you mean 'b'"),
        (["log(a) ~ b"], "undefined in some rows"),
        (["a + b"], "has no ~"),
        (["a ~ open('x')"], "not allowed"),
        (["a ~ b", "--shift", "b"], "--shift income="),
        (["a ~ b", "--shift", "b=1,x"], "--shift income="),
        (["a ~ b", "--shift", "colour=1"], "is categorical"),
        (["a ~ b", "--shift", "a=1"], "has no gaps"),
        (["a ~ b", "--exclude", "b"], "gaps that are not filled"),
        (["a ~ b", "-i", "{use: mean, label: complete_cases}"], "Choose another"),
    ],
)
def test_a_bad_question_is_refused_before_any_work(cli, table, arguments, message):
    table.to_csv("t.csv", index=False)
    assert message in cli("analyse", "t.csv", *arguments, "--out", "out").error
    assert not Path("out").exists()


def test_a_level_that_the_complete_cases_lack_gets_a_note(caplog):
    table = gaussian(90, 2).assign(year=np.arange(90) % 3)
    table.loc[table["year"] == 0, "b"] = np.nan
    imputeval.analyse(table, "a ~ b + C(year)", "mice_norm", imputations=2, jobs=1)
    assert "complete_cases has no estimate of 'Intercept', 'C(year)[T.1]'" in caplog.text
