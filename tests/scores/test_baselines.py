"""`dr_i`, `full_information` and `masked_rmse`."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

from imputeval import NotApplicableError
from tests.support import gaussian, imputer, mixed, scored, with_gaps


@pytest.mark.parametrize("scale", [True, False])
def test_full_information_is_the_energy_distance_over_all_rows(scale):
    complete = mixed(1500)
    table = with_gaps(complete)
    imputed = imputer("mice_sample").impute(table)
    x, y = (pd.get_dummies(frame, dtype=float) for frame in (complete, imputed))
    x, y = (x / x.std(ddof=0), y / x.std(ddof=0)) if scale else (x, y)
    distance = 2 * cdist(x, y).mean() - cdist(x, x).mean() - cdist(y, y).mean()
    ours = scored("full_information", table, "mean", complete, imputed=imputed, scale=scale)
    assert ours.value == pytest.approx(-distance, rel=1e-9)


def test_full_information_says_that_it_needs_the_truth():
    with pytest.raises(NotApplicableError, match="needs the true values"):
        scored("full_information", with_gaps(gaussian()), "mean")


def test_masked_rmse_is_one_for_the_mean_and_prefers_predictions_to_draws():
    table = with_gaps(gaussian(4000) * [1, 10, 100, 1000])
    value = {
        n: scored("masked_rmse", table, n).value for n in ("mean", "mice_norm", "mice_norm_predict")
    }
    assert value["mean"] == pytest.approx(-1, abs=0.05)
    assert value["mice_norm_predict"] > value["mice_norm"] + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("score", ["dr_i", "energy_i_star"])
def test_on_a_mixed_table_a_model_beats_the_mean(score):
    table = with_gaps(mixed(500), columns=["a", "colour"])
    assert scored(score, table, "mice_norm").value > scored(score, table, "mean").value


def test_dr_i_refuses_a_table_without_complete_rows_on_any_projection():
    table = gaussian(60, 2)
    table.loc[:29, "a"] = table.loc[30:, "b"] = np.nan
    with pytest.raises(NotApplicableError, match="No projection"):
        scored("dr_i", table, "mean")


def test_dr_i_says_when_it_samples_patterns():
    result = scored("dr_i", with_gaps(gaussian(400, 6)), "mean", projections=2, max_patterns=3)
    assert "scored only 3 patterns" in result.notes[0]
