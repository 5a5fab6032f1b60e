import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression

from tests.support import gaussian, imputer, mixed, rng, with_gaps


def test_mean_fills_the_mean_and_the_commonest_level():
    table = pd.DataFrame({"x": [1, 2, 6, None], "c": pd.Categorical([None, "b", "a", "b"])})
    assert imputer("mean").impute(table).to_dict("list") == {"x": [1, 2, 6, 3], "c": list("bbab")}


def test_the_normal_models_meet_their_closed_forms():
    table = with_gaps(gaussian(40, 3), columns=["a"])
    gap, x = table["a"].isna(), table.assign(a=1.0).to_numpy()
    slopes, (error,), *_ = np.linalg.lstsq(x[~gap], table["a"][~gap])
    freedom, prediction = (~gap).sum() - 3, x[gap] @ slopes
    leverage = np.diag(x[gap] @ np.linalg.inv(x[~gap].T @ x[~gap]) @ x[gap].T)
    variances = {
        "mice_norm_predict": 0,
        "mice_norm_nob": error / freedom,
        "mice_norm": error / (freedom - 2) * (1 + leverage),  # Student's t
    }
    for name, variance in variances.items():
        draws = imputer(name).draw(table, "a", 100_000)
        np.testing.assert_allclose(
            draws.mean(axis=1), prediction, atol=0.01 * bool(np.any(variance)) + 1e-9
        )
        np.testing.assert_allclose(draws.var(axis=1), variance, rtol=0.02, atol=1e-12)


def test_multinomial_draws_follow_scikit_learns_probabilities():
    table = mixed(3000)[["a", "b", "colour"]]
    x, y = table[["a", "b"]].to_numpy(), table["colour"].cat.codes.to_numpy().copy()
    table.loc[:9, "colour"] = np.nan
    shares = (imputer("mice_norm_nob").draw(table, "colour", 8000)[:, :, None] == [0, 1, 2]).mean(1)
    theirs = LogisticRegression(C=1e6).fit(x[10:], y[10:]).predict_proba(x[:10])
    np.testing.assert_allclose(shares, theirs, atol=0.025)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["mice_sample", "mice_pmm", "mice_cart", "mice_rf", "mice_xgboost"]
)
def test_donor_methods_give_observed_values(name):
    table = with_gaps(mixed(100))
    assert set(imputer(name).impute(table)["a"]) == set(table["a"].dropna())


@pytest.mark.parametrize("name", ["mice_cart", "mice_rf", "mice_xgboost", "missforest", "knn"])
def test_flexible_methods_learn_a_parabola(name):
    x = rng().uniform(-1, 1, 600)
    complete = pd.DataFrame({"x": x, "y": x**2, "far": pd.Categorical(np.abs(x) > 0.5)})
    for column in ("y", "far"):
        table = with_gaps(complete[["x", column]], columns=[column])
        gap = table[column].isna()
        errors = imputer(name).impute(table)[column].astype(float) - complete[column].astype(float)
        assert errors[gap].abs().mean() < 0.05


def test_chained_equations_keep_a_correlation_with_gaps_in_every_column():
    filled = imputer("mice_norm").impute(with_gaps(gaussian(5000), 0.3))
    np.testing.assert_allclose(filled.corr(), 0.7 + 0.3 * np.eye(4), atol=0.03)


def test_a_numeric_only_imputer_gets_numbers_and_its_result_becomes_levels():
    class Fractions:
        numeric_only = True

        def impute(self, table, rng):
            assert set(table.dtypes) == {np.dtype(float)}
            return table.fillna(table.mean())

    table = with_gaps(mixed(100))
    pd.testing.assert_frame_equal(imputer(Fractions()).impute(table), imputer("mean").impute(table))


def test_sorting_a_long_table_for_the_cache_changes_no_leaf(monkeypatch):
    table = with_gaps(mixed(200), columns=["a"])
    plain = imputer("mice_cart").draw(table, "a", 500)
    monkeypatch.setattr("imputeval.imputers.chain.tree_data._LONG", 100)
    monkeypatch.setattr("imputeval.imputers.chain.tree_data._SAMPLED_ROWS", 80)
    reordered = imputer("mice_cart").draw(table, "a", 500)
    assert list(map(set, reordered)) == list(map(set, plain))
    assert (reordered != plain).any()
