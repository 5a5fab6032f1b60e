import numpy as np
import pandas as pd
import pytest
from scipy.stats import ks_2samp

from imputeval.core import defaults
from imputeval.core.registry import installed
from imputeval.tables.matrix import Matrix
from imputeval.testing import check_imputer
from tests.support import gaussian, imputer, mixed, with_gaps

pytestmark = pytest.mark.filterwarnings(
    "ignore:No time was named", "ignore:.*there is no model to follow"
)

BUILT_IN = [
    name
    for name, [e] in installed().entries["imputers"].items()
    if e.plugin == "imputeval" and name not in ("command", "filled")
]
QUICK = {
    "autoregression": {"sweeps": 1},
    "gain": {"iterations": 30},
    "mice_xgboost": {"rounds": 4},
    "balanced": {"imputer": "mice_norm_nob", "candidates": 2},
}


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.slow
def test_every_built_in_passes_the_public_checks(name):
    """Among them: `draw` agrees with repeated `impute` on numbers and on levels."""
    assert check_imputer({"use": name, **QUICK.get(name, {})}) is None


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in BUILT_IN if name != "sklearn"])
def test_draw_and_repeated_impute_have_one_distribution_in_each_gap(name):
    table = 1 / (1 + np.exp(-gaussian(60, 3)))
    table.loc[:2, "a"] = np.nan
    checked = imputer(name, **QUICK.get(name, {}))
    drawn = np.hstack([checked.draw(table, "a", 5) for _ in range(30)])
    imputed = checked.draw_by_imputing(Matrix.of(table), 0, 150)
    if name == "missforest":  # resampled trees give a refit's spread around one forest's mean
        drawn = np.hstack([checked.draw(table, "a", 1) for _ in range(150)])
    for ours, theirs in zip(drawn.round(9), imputed.round(9), strict=True):
        assert ks_2samp(ours, theirs, method="asymp").pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("name", defaults.IMPUTERS)
def test_units_and_names_of_levels_change_nothing(name):
    table = with_gaps(mixed(150))

    def changed(frame):
        renamed = frame["colour"].cat.rename_categories(lambda level: level[::-1])
        return frame.assign(a=frame["a"] * 1000, colour=renamed)

    pd.testing.assert_frame_equal(
        imputer(name).impute(changed(table)), changed(imputer(name).impute(table)), rtol=1e-6
    )
