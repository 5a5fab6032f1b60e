import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import imputeval
from imputeval.dependent_rows.stretches import runs_of
from tests.support import gaussian, rng


def panel(groups, visits):
    table = gaussian(groups * visits, 2, correlation=0)
    person, visit = np.divmod(np.arange(len(table)), visits)
    return table.assign(person=person, visit=visit, age=rng(5).normal(size=groups)[person])


def gaps(table, use, reading=None, **options):
    """The gaps made in the shuffled table, in the table's own order."""
    reading = {"group": "person", "time": "visit"} if reading is None else reading
    shuffled = table.sample(frac=1, random_state=0)
    return imputeval.ampute(shuffled, {"use": use, **options}, **reading).isna().sort_index()


@pytest.mark.parametrize(("groups", "visits", "length"), [(2, 500, 10), (200, 5, 2), (50, 20, 1)])
def test_runs_have_their_length_and_proportion_within_groups(groups, visits, length):
    table = panel(groups, visits)
    missing = gaps(table, "runs", proportion=0.3, length=length)
    assert missing.mean().to_dict() == {"a": 0.3, "b": 0.3, "person": 0, "visit": 0, "age": 0}
    assert set(runs_of(missing.to_numpy(), table["person"].to_numpy())[2]) == {length}
    assert not missing["a"].equals(missing["b"])


def test_runs_without_a_time_follow_the_rows():
    spec = {"use": "runs", "length": 6, "together": True, "keep_complete": ["d"]}
    missing = imputeval.ampute(gaussian(600), spec).isna()
    assert missing["a"].equals(missing["c"])
    assert not missing["d"].any()
    assert set(runs_of(missing.to_numpy(), np.zeros(600))[2]) == {6}


@pytest.mark.parametrize(("by", "rows"), [("groups", "visit == 3"), ("cells", "visit >= 0")])
def test_dropouts_never_return_and_meet_the_proportion(by, rows):
    table = panel(2000, 4)
    missing = gaps(table, "dropout", proportion=0.4, by=by)
    wide = missing["a"].to_numpy(int).reshape(-1, 4)
    assert (np.diff(wide) >= 0).all()
    assert not wide[:, 0].any()
    assert missing["a"].equals(missing["b"])
    assert not missing[["person", "visit", "age"]].any(axis=None)
    assert missing["a"][table.eval(rows)].mean() == pytest.approx(0.4, abs=0.035)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mechanism", "slopes"), [("MCAR", [0, 0]), ("MAR", [1, 0]), ("MNAR", [0, 1])]
)
def test_a_logistic_regression_recovers_the_hazard(mechanism, slopes):
    table = panel(2000, 4)
    gone = gaps(table, "dropout", mechanism=mechanism, keep_complete=["b"])["a"]
    at_risk = (table["visit"] > 0) & ~gone.shift(fill_value=True)
    drivers = pd.DataFrame({"last": table["a"].shift(), "own": table["a"]})
    fit = sm.Logit(gone[at_risk], sm.add_constant(drivers[at_risk])).fit(disp=0)
    assert (np.abs(fit.params[1:] - slopes) < 4 * fit.bse[1:]).all()


@pytest.mark.parametrize(
    ("use", "reading", "options", "message"),
    [
        ("dropout", {}, {}, "needs groups"),
        ("dropout", None, {"by": "cells", "proportion": 0.8}, "maximum here is 0.75"),
        ("runs", None, {"length": 4}, "`length`"),
        ("runs", None, {"length": 1, "keep_complete": ["a", "b"]}, "Keep fewer"),
    ],
)
def test_what_cannot_be_made_is_refused(use, reading, options, message):
    with pytest.raises(imputeval.InputError, match=message):
        gaps(panel(30, 4), use, reading, **options)


@pytest.mark.parametrize("use", ["mcar", "columnwise", "ampute"])
def test_no_generator_removes_a_time(use):
    missing = gaps(panel(50, 4), use)
    assert missing["a"].any()
    assert not missing["visit"].any()
