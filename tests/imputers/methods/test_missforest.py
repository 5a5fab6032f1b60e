import numpy as np
import pytest

from imputeval.trees.forest import Forest
from tests.support import gaussian, imputer, with_gaps


def test_missforest_starts_a_large_table_with_fewer_trees_and_ends_with_every_tree(monkeypatch):
    sizes, predictions = [], Forest.predictions

    def noted(forest, *data):
        sizes.append(forest.trees)
        return predictions(forest, *data)

    monkeypatch.setattr(Forest, "predictions", noted)
    table = with_gaps(gaussian(100), columns=["a", "b"])
    imputer("missforest").impute(table)
    assert set(sizes) == {100}
    sizes.clear()
    monkeypatch.setattr("imputeval.imputers.methods.missforest._MANY_CELLS", 199)
    imputer("missforest").impute(table)
    assert (set(sizes[:-2]), sizes[-2:]) == ({20}, [100, 100])


def test_missforest_draws_have_the_spread_of_refits():
    table = with_gaps(gaussian(150), columns=["a"])
    refits = np.hstack([imputer("missforest", seed).draw(table, "a", 1) for seed in range(40)])
    spread = imputer("missforest").draw(table, "a", 40).std(axis=1).mean()
    assert spread == pytest.approx(refits.std(axis=1).mean(), rel=0.15)
