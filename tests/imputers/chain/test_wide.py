import tracemalloc

import numpy as np
import pandas as pd
import pytest

from imputeval.imputers.chain.clusters import ClusteredDependence
from imputeval.imputers.chain.related import RelatedColumns
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_norm import MiceNorm
from imputeval.imputers.methods.mice.mice_norm_nob import MiceNormNob
from imputeval.tables.matrix import WIDE_COLUMNS, Matrix
from tests.support import gaussian, imputer, rng, with_gaps


def test_a_narrow_table_keeps_every_predictor():
    assert len(Chain(gaussian(20, WIDE_COLUMNS)).others(3)) == WIDE_COLUMNS - 1


@pytest.mark.parametrize(("rows", "count"), [(60, 12), (400, 30)])
def test_predictors_are_a_few_dozen_related_columns_and_the_closest_of_all(rows, count):
    table = pd.concat([gaussian(rows, 60, 0.6), gaussian(rows, 60, 0.6, 5).add_prefix("z")], axis=1)
    table["x40"] = table["h"] + 0.5 * rng(9).standard_normal(rows)
    predictors = Chain(table).others(7, 9)
    assert (len(predictors), 40 in predictors, {7, 9} & {*predictors}) == (count, True, set())
    assert predictors.max() < 60


@pytest.mark.slow
def test_predictors_that_are_chosen_among_many_leave_the_fills_their_spread():
    table = gaussian(60, 2000, 0.5)
    holed = with_gaps(table, 0.15, columns=list(table.columns[:100]))
    first, second = (MiceNorm(sweeps=1).impute(holed, rng(seed)).to_numpy() for seed in (2, 3))
    apart, error = ((first - other)[holed.isna()].std() for other in (second, table.to_numpy()))
    assert 0.95 < apart / error < 1.1  # the greatest plain correlations give 0.91


def test_a_category_is_chosen_for_its_relation_and_not_for_its_many_levels():
    table = gaussian(200, 120, 0.0)
    table["group"] = pd.Categorical(np.digitize(table["a"].abs(), [0.3, 1]) * np.sign(table["a"]))
    table["noise"], table["constant"] = pd.Categorical(rng(3).integers(40, size=200)), 1.0
    table["b"] = table["a"] + 2 * table["b"]
    related = RelatedColumns(Matrix.of(table))
    assert related.clusters([0], size=3) == [[0, 1, 120]]
    assert len(related.predictors(122, without=(122,))) == 0


def test_clusters_hold_each_wanted_column_once():
    clusters = RelatedColumns(Matrix.of(gaussian(30, 150))).clusters(list(range(150)), 16)
    assert sorted(np.concatenate(clusters)) == list(range(150))
    assert max(map(len, clusters)) <= 16


def test_close_columns_that_are_missing_together_are_still_drawn_as_a_block():
    table = gaussian(300, 110, 0.0)
    table["b"] = table["a"] + 0.3 * table["b"]
    table["copy"] = 2 * table["a"]
    holed = table.copy()
    holed.loc[:99, ["a", "copy"]] = np.nan
    filled = imputer("mice_norm").impute(holed)[:100]
    assert filled["a"].corr(filled["copy"]) > 0.999
    # Exact draws would correlate 0.92 with the truth, and 30 drawn slopes bring that to about 0.87.
    assert filled["a"].corr(table["a"][:100]) > 0.87 - 3 * 0.025
    linked_sets = ClusteredDependence(chain := Chain(holed), [0, 110]).linked_sets(
        chain.gaps, False
    )
    assert [sorted(block) for linked in linked_sets for block in linked.blocks] == [[0, 110]]


def test_new_rows_of_a_wide_table_are_filled_from_their_predictors():
    table = gaussian(130, 105, 0.9)
    fitted = MiceNormNob(sweeps=1).fit(table[:100], rng())
    new = with_gaps(table[100:].reset_index(drop=True), 0.1)
    errors = (fitted.impute(new, rng()).to_numpy() - table[100:].to_numpy())[new.isna()]
    assert np.sqrt(np.mean(errors**2)) < 0.6  # exact draws give 0.45, and random ones 1.41


@pytest.mark.slow
def test_memory_is_not_quadratic_in_the_columns():
    table = with_gaps(gaussian(20, 5000), 0.2, columns=list("abcdefgh"))
    tracemalloc.start()
    MiceNormNob().impute(table, rng())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5000**2  # not one byte for each pair
