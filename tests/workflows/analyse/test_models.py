"""The models of `analyse`, from the table to what is printed."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import imputeval
from imputeval.core.context import AnalysisModel
from imputeval.files.limits import MAX_LEVELS
from imputeval.report.exports import estimates_json
from imputeval.tables.normal import normalise
from tests.tasks.families import simulated

TABLE = simulated.with_gaps()


def analysed(columns, task, table=TABLE, **options):
    task = {"use": "regression", **task} if isinstance(task, dict) else task
    return imputeval.analyse(table[columns], task, "mice_norm", imputations=3, jobs=1, **options)


def said(result, words):
    return any(words in note for note in result.notes)


def test_codes_in_c_are_imputed_as_levels():
    table = TABLE.assign(code=(TABLE["g"].cat.codes * 10.0 + 10).where(TABLE["g"].notna()))
    found = analysed(["y", "code"], "y ~ C(code)", table).table
    assert list(found["quantity"].unique()) == ["Intercept", "C(code)[T.20]", "C(code)[T.30]"]


@pytest.mark.parametrize("term", ["poly(x, 2)", "bs(x, df=4)", "scale(x)"])
def test_all_fits_share_the_basis_of_the_observed_values(term):
    # The rule makes y an exact function of x, so fits on one basis agree whatever their rows.
    power = 1 if term == "scale(x)" else 2
    table = TABLE.assign(y=TABLE["x"] ** power)
    tasks = analysed(["y", "x", "z"], f"y ~ {term}", table, rules=[f"y = x ** {power}"]).tasks
    spread = tasks.groupby("quantity")["estimate"].agg(np.ptp)
    assert tasks["imputer"].nunique() == 2
    assert spread.max() < 1e-6


def test_a_subset_decides_the_counts_and_the_clusters():
    table = TABLE.assign(visit=TABLE.groupby("site").cumcount())
    columns, first = ["y", "x", "site", "visit"], table[table["visit"] == 0]
    result = analysed(columns, {"formula": "y ~ x", "subset": "visit == 0"}, table, group="site")
    listwise = result.table.query("imputer == 'complete_cases'")
    np.testing.assert_allclose(listwise["se"], smf.ols("y ~ x", first).fit().bse)
    assert f"Of 24 rows, {first['x'].count()} (" in result.methods
    assert said(result, "not clustered")
    assert "clustered" not in result.methods
    result = analysed(columns, {"formula": "y ~ x", "subset": "visit < 3"}, table, group="site")
    assert said(result, "clustered by 'site'")


def test_a_mixed_model_implies_its_group_and_is_not_also_clustered():
    result = analysed(["score", "x", "site"], "score ~ x + (1 | site)")
    assert "same site were imputed as a group" in result.methods
    assert not said(result, "clustered")
    assert not said(result, "not told")
    is_variance = "quantity == 'var(Intercept | site)'"
    own = result.tasks.query(f"imputer == 'mice_norm' and {is_variance}")["estimate"]
    row = result.table.query(is_variance).iloc[0]
    assert row["estimate"] == pytest.approx(np.exp(np.log(own).mean()))
    assert row["lower"] * row["upper"] == pytest.approx(row["estimate"] ** 2)
    assert np.isnan(row["p"])


@pytest.mark.parametrize(("task", "options"), [({"cluster": "site"}, {}), ({}, {"group": "site"})])
def test_rows_without_a_cluster_are_left_out(task, options):
    table = TABLE.assign(site=TABLE["site"].mask(np.arange(180) % 9 == 2))
    result = analysed(["y", "x", "site"], {"formula": "y ~ x", **task}, table, **options)
    assert result.table["df"].max() <= 23
    assert said(result, "Left out 20 rows without a value of 'site'")
    assert "Of 160 rows" in result.methods


def test_a_function_s_unconverged_fits_are_counted():
    result = analysed(["count", "x"], lambda t: smf.poisson("count ~ x", t).fit(maxiter=1, disp=0))
    assert said(result, "3 of the 3 fits under mice_norm did not converge")


@pytest.mark.slow
def test_ratios_and_tests_reach_every_output(tmp_path):
    result = analysed(["time", "died", "x", "g"], "Surv(time, died) ~ x + g", out=tmp_path)
    document = json.loads(estimates_json(result._summary))
    assert {"p", "ratio", "ratio_lower", "ratio_upper"} <= set(document["estimates"][0])
    assert [(t["imputer"], t["term"], t["df1"]) for t in document["tests"]] == [
        ("mice_norm", "g", 2),
        ("complete_cases", "g", 2),
    ]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "tests.csv"), result.tests)
    pd.testing.assert_frame_equal(imputeval.load(tmp_path)._summary.tests, result.tests)
    for text in (repr(result), (tmp_path / "report.html").read_text()):
        assert "Hazard ratios" in text
        assert "Joint tests" in text
    assert (tmp_path / "figures" / "ratios.svg").exists()
    assert "Reiter JP (2007)" in result.methods
    assert "Harel" not in result.methods


def test_c_leaves_a_column_as_it_is_if_no_imputer_could_take_its_levels():
    table = pd.DataFrame({"firm": np.arange(2 * MAX_LEVELS + 2) // 2}).eval("y = firm ** 0.5")
    model = AnalysisModel(formula="y ~ C(firm)", columns=("y", "firm"), categorical=("firm",))
    assert normalise(imputeval.Data(table), None, lambda _: model).table["firm"].dtype == float
