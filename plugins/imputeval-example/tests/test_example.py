from pathlib import Path

import pandas as pd
import pytest

import imputeval
from imputeval.testing import CHECKS, check_imputer


@pytest.mark.parametrize("check", CHECKS)
def test_contract(check):
    check_imputer("hot_deck", check)


def test_the_detection_limit_removes_the_lowest_values():
    table = pd.DataFrame({"x": [3.5, 0.5, 2.5, 1.5], "y": [1.5, 2.5, 3.5, 9.5]})
    amputed = imputeval.ampute(table, {"use": "detection_limit", "column": "x", "proportion": 0.5})
    assert amputed["x"].isna().tolist() == [False, True, False, True]


@pytest.mark.slow
def test_all_five_components_run_in_an_experiment():
    results = imputeval.run(Path(__file__).parent.parent / "ring.yaml", jobs=1)
    assert set(results.scores["status"]) == set(results.tasks["status"]) == {"ok"}
    means = results.scores.groupby(["score", "missingness", "imputer"])["value"].mean()
    assert means["in_range", "mcar", "hot_deck"] == 1 > means["in_range", "mcar", "mice_norm"]
    estimates = results.pooled.groupby(["missingness", "imputer"])["estimate"].mean()
    assert estimates["detection_limit", "mean"] > estimates["detection_limit", "complete"] + 0.1
