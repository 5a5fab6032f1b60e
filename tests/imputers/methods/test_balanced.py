import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import cdist

import imputeval
from imputeval.core import specs
from imputeval.core.errors import ContractError, InputError
from imputeval.core.registry import installed
from imputeval.imputers.methods import balanced
from tests.support import build, gaussian, imputer, mixed, rng, scored, with_gaps

PLUGIN = """
import imputeval

class Noise:
    packages = ("scipy",)
    def impute(self, table, rng):
        return table.fillna(rng.random() + {offset})

@imputeval.hookimpl
def imputeval_imputers():
    return {{"noise": Noise}}
"""


def resolved(inner, registry=None):
    return specs.resolve_one(
        "imputers", {"use": "balanced", "imputer": inner}, registry or installed()
    )


def test_no_single_swap_brings_the_table_nearer_the_average(monkeypatch):
    monkeypatch.setattr(balanced, "_PASSES", 20)
    points = rng().standard_normal((12, 4, 3))
    moments, everything = points**2 / 10, points.reshape(-1, 3)

    def loss(choices):
        chosen = points[np.arange(12), choices]
        excess = (moments[np.arange(12), choices] - moments.mean(axis=1)).sum(axis=0)
        return cdist(chosen, everything).sum() / 2 - cdist(chosen, chosen).sum() + excess @ excess

    choices = balanced._choose(points, moments, np.zeros(3), rng())
    swaps = [np.where(np.arange(12) == row, c, choices) for row in range(12) for c in range(4)]
    assert loss(choices) < min(map(loss, swaps)) + 0.05


@pytest.mark.parametrize("block", [500, 40])
def test_each_row_comes_whole_from_one_candidate(block, monkeypatch):
    monkeypatch.setattr(balanced, "_BLOCK", block)
    table, made = with_gaps(mixed(200), 0.3), []

    def recorded(table, rng):
        made.append(build("imputers", "mice_sample").impute(table, rng))
        return made[-1]

    filled = imputer(resolved(recorded).build()).impute(table)
    matches = np.array([(filled == candidate).all(axis=1) for candidate in made])
    assert len(made) == 10
    assert matches.any(axis=0).all()
    assert not matches.all(axis=1).any()


@pytest.mark.slow
def test_it_is_nearer_the_truth_and_keeps_variances():
    losses, variances = [], []
    for seed in range(8):
        complete = gaussian(300, 3, seed=seed)
        table = with_gaps(complete, 0.25, seed=seed + 100)
        plain = imputer("em_bootstrap", seed).impute(table)
        even = imputer("balanced", seed, imputer="em_bootstrap").impute(table)
        losses.append(
            [
                scored("full_information", table, "mean", complete, imputed=t).value
                for t in (even, plain)
            ]
        )
        variances.append(even.var() / complete.var())
    assert np.divide(*np.mean(losses, axis=0)) < 0.85
    assert np.mean(variances) == pytest.approx(1, abs=0.03)


def test_it_is_never_poolable_and_changes_nothing_in_a_deterministic_imputer():
    assert not getattr(resolved("mice_norm").build(), "poolable", False)
    table, around = with_gaps(mixed(60)), resolved("mean").build()
    assert around.deterministic
    pd.testing.assert_frame_equal(imputer(around).impute(table), imputer("mean").impute(table))


def test_the_inner_imputer_is_checked_and_may_take_numbers_only():
    table = with_gaps(mixed(60))
    with pytest.raises(ContractError, match="left"):
        imputer(resolved(lambda table: table).build()).impute(table)
    assert (
        not imputeval.impute(table, "{use: balanced, imputer: sklearn, candidates: 2}")
        .isna()
        .any(axis=None)
    )


def test_the_inner_spec_gives_the_label_the_identity_and_the_errors():
    knn = resolved({"use": "knn", "k": 3})
    assert knn.label == "balanced(imputer=knn(k=3))"
    assert knn.identity == resolved("{use: knn, k: '3'}").identity != resolved("knn").identity
    assert specs.resolve_one("imputers", knn.spec, installed()).fingerprint == knn.fingerprint
    assert "xgboost" in resolved("mice_xgboost").versions
    assert resolved(lambda table: table).is_live
    assert not knn.is_live
    grid = {"use": "balanced", "grid": {"imputer": ["mice_rf", {"use": "knn", "k": 3}]}}
    labels = [component.label for component in specs.resolve("imputers", grid, installed())]
    assert labels == ["balanced(imputer=mice_rf)", knn.label]
    for inner, message in [("mice_cat", "mice_cart"), ({"use": "knn", "k": 0}, "k cannot be 0")]:
        with pytest.raises(InputError, match=f"balanced, option 'imputer': .*{message}"):
            resolved(inner)


def test_an_edit_of_the_inner_imputers_plugin_file_changes_the_cache_key(tmp_path):
    file, components = tmp_path / "mine.py", []
    for offset in (1, 2):
        file.write_text(PLUGIN.format(offset=offset))
        components.append(resolved("noise", installed().with_files([file])))
    first, second = components
    assert first.identity == second.identity
    assert first.fingerprint != second.fingerprint
    assert "scipy" in first.versions
    table = with_gaps(gaussian(20, 2))
    assert (imputer(second.build()).impute(table).to_numpy()[table.isna()] >= 2).all()
