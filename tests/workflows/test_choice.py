"""The imputer that is taken when none is named."""

import pandas as pd
import pytest

import imputeval
from imputeval.core import defaults
from imputeval.summaries import run_summary
from tests.support import rng


@pytest.mark.slow
@pytest.mark.parametrize(("tied", "taken"), [(True, "autoregression"), (False, "mice_norm")])
def test_a_series_leaves_autoregression_only_for_a_clearly_better_imputer(
    monkeypatch, caplog, tied, taken
):
    ranking_of = run_summary.ranking_of

    def with_mice_norm_first(*arguments):
        ranking = ranking_of(*arguments).sort_values("imputer", ascending=False, ignore_index=True)
        return ranking.assign(rank=[1, 2], tied_with_best=[True, tied])

    monkeypatch.setattr(run_summary, "ranking_of", with_mice_norm_first)
    monkeypatch.setattr(defaults, "IMPUTERS", ("mice_norm",))
    monkeypatch.setattr(defaults, "TIME_IMPUTERS", ("autoregression",))
    table = pd.DataFrame(rng().normal(size=(50, 2)).cumsum(axis=0), columns=["x", "y"])
    table = table.assign(day=range(50), y=table["y"].mask(table.index % 7 == 3))
    imputeval.impute(table, time="day", imputations=2, jobs=1)
    assert f"Imputing with {taken}," in caplog.text
    assert ("not clearly better" in caplog.text) == tied
