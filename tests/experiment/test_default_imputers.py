import pytest

from imputeval.core import defaults
from imputeval.core.registry import installed
from imputeval.experiment.manifest import prepare
from imputeval.workflows.inputs import dataset
from imputeval.workflows.rank import ranking_experiment
from tests.support import gaussian, with_gaps


def field_and_left_out(columns, imputers=None):
    data = dataset(with_gaps(gaussian(12, columns), 0.3), installed(), find_rules=False)
    experiment = ranking_experiment(data, imputers, defaults.SCORE, installed(), seed=1, max_rows=0)
    plan = prepare(experiment).plan
    left_out = [note["imputer"] for note in plan.manifest["notes"] if note["kind"] == "too_slow"]
    return {entry["label"] for entry in plan.entries("imputers")}, left_out


def test_low_rank_joins_the_default_field_of_a_wide_table_only():
    assert field_and_left_out(100) == ({*defaults.IMPUTERS}, [])
    assert field_and_left_out(101) == ({*defaults.IMPUTERS, "low_rank"}, [])


@pytest.mark.slow
def test_slow_imputers_are_left_out_with_a_note_unless_they_are_named():
    slow = ["mice_xgboost", "missforest"]
    assert field_and_left_out(530) == ({*defaults.IMPUTERS, "low_rank"} - {*slow}, slow)
    assert field_and_left_out(530, slow) == ({*slow}, [])
