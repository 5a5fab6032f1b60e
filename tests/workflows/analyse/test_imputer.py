import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.core import specs
from imputeval.core.context import AnalysisModel, Context
from imputeval.core.registry import installed
from imputeval.experiment.cases import Case
from imputeval.workflows.analyse.imputer import default_imputer
from tests.support import gaussian, with_gaps

ROWS = np.arange(120)
SERIES = {"times": ROWS * 1.0}
TRIAL = {"groups": ROWS // 3, "times": ROWS % 3 * 1.0}


@pytest.mark.parametrize(
    ("formula", "incomplete", "facts", "expected"),
    [
        ("a ~ b + C(c)", "abc", {}, "mice_hybrid"),
        (None, "abc", {}, "mice_hybrid"),
        ("a ~ b * c", "b", {}, "compatible"),
        ("a ~ I(b > 1)", "b", {}, "compatible"),
        ("a ~ b * c", "a", {}, "compatible"),
        ("a ~ I(b ** 2)", "c", {}, "mice_hybrid"),
        ("log(a) ~ b", "b", {}, "compatible"),
        ("Surv(a, b) ~ c", "c", {}, "compatible"),
        ("Surv(a, b) ~ c", "a", {}, "mice_hybrid"),
        ("a ~ b * c", "a", SERIES, "autoregression"),
        ("a ~ b * c", "b", SERIES, "compatible"),
        ("a ~ b * c", "b", TRIAL, "mice_hybrid"),
    ],
)
def test_the_choice_follows_the_model_and_the_gaps(formula, incomplete, facts, expected):
    context = Context(model=formula and AnalysisModel(formula=formula), **facts)
    chosen, note = default_imputer(
        Case(gaussian(120, 3), None, context), {*incomplete}, installed()
    )
    assert chosen.label == note.facts["imputer"] == expected


def analyse(table, formula, imputer=None, **reading):
    return imputeval.analyse(table, formula, imputer, imputations=2, jobs=1, **reading)


@pytest.mark.slow
def test_it_pools_the_tables_that_impute_writes():
    table, formula = with_gaps(gaussian(100, 3), 0.3, ["b"]), "a ~ b * c"
    pooled = analyse(table, formula).table.set_index(["imputer", "quantity"])["estimate"]
    spec = {"use": "compatible", "formula": formula}
    tables = imputeval.impute(table, spec, imputations=2, jobs=1)
    fits = [np.linalg.lstsq(np.c_[t.b * t.c, t.b, t.c, np.ones(100)], t.a)[0][0] for t in tables]
    assert pooled["compatible", "b:c"] == pytest.approx(np.mean(fits))


@pytest.mark.parametrize(
    ("formula", "imputer", "said"),
    [
        ("a ~ square", None, []),
        ("a ~ square", "mice_norm", ["not known to"]),
        ("square ~ a", "mice_norm", []),
        ("a ~ I(skewed ** 2)", None, ["is skewed"]),
    ],
)
@pytest.mark.slow
def test_who_is_warned_of_curves(formula, imputer, said):
    table = gaussian(100, 3).rename(columns={"c": "skewed"})
    table = with_gaps(table.assign(skewed=np.exp(table["skewed"])), 0.3, ["b", "skewed"])
    table["square"] = table["b"] ** 2
    notes = analyse(table, formula, imputer, rules=["square = b ** 2"]).notes
    assert [text for text in ("not known to", "is skewed") if text in " ".join(notes)] == said


def test_other_imputers_see_the_cumulative_hazard_in_place_of_the_time():
    table = pd.DataFrame({"time": [9.0, 2, 2, 5], "died": [1.0, 1, 0, 1], "x": [1, np.nan, 2, 3]})
    context, seen = Context(model=AnalysisModel(formula="Surv(time, died) ~ x", family="cox")), []

    def fill(given):
        seen.append(given["time"].tolist())
        return given.fillna(0)

    imputer = specs.resolve_one("imputers", fill, installed())
    ruled = Case(table, None, context).under_rules(imputer, np.random.default_rng(0))
    pd.testing.assert_frame_equal(ruled.impute(table, context), table.fillna(0))
    assert seen == [[1.75, 0.25, 0.25, 0.75]]
