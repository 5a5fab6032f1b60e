import numpy as np
import pandas as pd
import pytest

from imputeval.core import defaults
from tests.support import imputer

STAGES = pd.CategoricalDtype(["G1", "G2", "G3", "G4", "G5"], ordered=True)


@pytest.mark.parametrize("name", sorted(set(defaults.IMPUTERS) - {"mean", "mice_sample"}))
def test_infants_get_no_late_stage_of_puberty(name):
    """Stages are recorded only from the age of 8, so that infants have no donor of their age."""
    rng = np.random.default_rng(0)
    age = rng.uniform(0, 21, 1500)
    stage = np.digitize(age + rng.normal(0, 1.2, 1500), [11.5, 13, 14.5, 16])
    lost = (age < 8) | (rng.random(1500) < 0.7)
    stages = pd.Categorical.from_codes(np.where(lost, -1, stage), dtype=STAGES)
    filled = imputer(name).impute(pd.DataFrame({"age": age, "stage": stages}))
    assert filled["stage"][age < 5].max() <= "G2"


def test_mean_takes_the_median_of_ordered_levels():
    stages = pd.Categorical(["G1", "G1", "G3", "G4", "G5", None], dtype=STAGES)
    assert imputer("mean").impute(pd.DataFrame({"stage": stages}))["stage"].iloc[-1] == "G3"
