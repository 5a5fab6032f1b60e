import logging
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.exceptions import NotFittedError
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.utils.estimator_checks import parametrize_with_checks

import imputeval
from imputeval import AutoImputer
from tests.rules.tables import at_random, parts, regions, smokers, together
from tests.support import gaussian, mixed, rng, with_gaps


def fitted(table, imputer="mice_cart", **options):
    return AutoImputer(imputer, **options).set_output(transform="pandas").fit(table)


@pytest.fixture
def notes(caplog):
    caplog.set_level(logging.WARNING, "imputeval")
    return lambda: " ".join(caplog.messages)


@pytest.mark.slow
@parametrize_with_checks([AutoImputer("mice_cart"), AutoImputer(["mean", "mice_norm"])])
def test_scikit_learn_s_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@parametrize_with_checks([AutoImputer("mean", score="prediction", add_indicator=True)])
def test_scikit_learn_s_checks_for_prediction(estimator, check):
    check(estimator)


@pytest.mark.parametrize("imputer", ["knn", "mice_norm", "mice_cart"])
def test_a_fill_depends_on_neither_order_nor_company(imputer):
    """scikit-learn's checks of this have no gaps. Rules draw random numbers of their own."""

    def table(rows, seed):
        return with_gaps(smokers(rows, seed).join(parts(rows, seed)), 0.3, seed=seed)

    model = fitted(table(200, 0), imputer, rules="per_day only if smoker == 'yes'")
    rows = table(40, 1).iloc[[*range(40), *range(10)]]
    filled = model.transform(rows)
    for some in (slice(None, None, -1), slice(5, None, 3), slice(44, 45)):
        pd.testing.assert_frame_equal(model.transform(rows[some]), filled[some], check_dtype=False)


def test_for_prediction_it_adds_indicators_that_help():
    x, y = gaussian(200, 2, correlation=0), rng(4).integers(2, size=200)
    x["b"] = x["b"].mask(rng(5).random(200) < 0.1 + 0.7 * y)
    model = AutoImputer(["mean"], score="prediction").fit(x, y)
    assert list(model.get_feature_names_out()) == ["a", "b", "missingindicator_b"]
    np.testing.assert_array_equal(model.transform(x)[:, 2], x["b"].isna())
    assert model.set_params(add_indicator=False).fit_transform(x, y).shape == (200, 2)
    assert clone(model).get_params()["score"] == "prediction"


def test_for_prediction_the_choice_follows_y():
    truth = gaussian(200, 2, correlation=0.95)
    x, model = with_gaps(truth, 0.4, columns=["a"]), AutoImputer("mean", score="prediction")
    assert model.fit(x, truth["a"]).ranking_["value"][0] < -0.2
    assert model.fit(x, truth["b"]).ranking_["value"][0] > -0.01


@pytest.mark.parametrize("kind", ["default", "pandas"])
@pytest.mark.parametrize("as_given", [pd.DataFrame, np.asarray])
def test_indicators_are_scikit_learn_s(kind, as_given):
    training = as_given(with_gaps(gaussian(), columns=["a", "c"]))
    rows = as_given(with_gaps(gaussian(30, seed=2), 0.3))
    ours, theirs = (
        model.set_output(transform=kind).fit(training)
        for model in (AutoImputer("mean", add_indicator=True), SimpleImputer(add_indicator=True))
    )
    assert list(ours.get_feature_names_out()) == list(theirs.get_feature_names_out())
    pd.testing.assert_frame_equal(*(pd.DataFrame(m.transform(rows)) for m in (ours, theirs)))


def test_numbers_of_any_dtype_come_back_as_floats():
    table = with_gaps(gaussian(60, 2)).assign(
        flag=np.arange(60) % 2 == 0,
        maybe=[True, False, None] * 20,
        count=pd.array([1, 5, None, 3] * 15, "Int64"),
        grade=pd.Categorical([1, 2, 3] * 20),
    )
    filled = AutoImputer("mean").fit_transform(table)
    assert filled.dtype == float
    assert np.isfinite(filled).all()
    assert AutoImputer("mean").fit_transform(table.assign(code=["1", "2"] * 30)).dtype == object


@pytest.mark.parametrize(("n_jobs", "workers"), [(-2, 7), (-20, 1), (-1, None), (None, 1), (3, 3)])
def test_negative_jobs_count_back_from_the_cores(n_jobs, workers, monkeypatch):
    monkeypatch.setattr("imputeval.workflows.transformer.available_cores", lambda: 8)
    assert AutoImputer(n_jobs=n_jobs)._jobs() == workers


@pytest.mark.parametrize(
    "fault", [{"imputer": "nope"}, {"score": "prediction"}, {"add_indicator": "yes"}], ids=str
)
def test_a_failed_fit_leaves_it_unfitted(fault):
    table = with_gaps(gaussian(40))
    for model in (AutoImputer("mean"), AutoImputer("mean").fit(table)):
        with pytest.raises(imputeval.InputError):
            model.set_params(**fault).fit(table)
        for method in (lambda m: m.transform(table), AutoImputer.get_feature_names_out):
            with pytest.raises(NotFittedError):
                method(model)


@pytest.mark.slow
def test_it_ranks_and_runs_in_a_cross_validated_pipeline():
    table = mixed(300).astype({"colour": object})
    x, y = with_gaps(table.drop(columns="a"), 0.15), table["a"]
    encoder = make_column_transformer(
        (OneHotEncoder(), make_column_selector(dtype_exclude="number")), remainder="passthrough"
    )
    imputer = AutoImputer(["mice_norm", "mice_sample"]).set_output(transform="pandas")
    assert (
        cross_val_score(make_pipeline(imputer, encoder, LinearRegression()), x, y, cv=3).min() > 0.3
    )
    assert (imputer.fit(x).imputer_, len(imputer.ranking_)) == ("mice_norm", 2)


def test_a_training_table_without_gaps_is_ranked_on_gaps_made_for_it(notes):
    assert fitted(gaussian(), ["mean", "mice_norm"]).imputer_ == "mice_norm"
    assert "gaps made at random" in notes()


@pytest.mark.parametrize("imputer", ["mice_cart", "mice_norm", "knn", SimpleImputer()], ids=str)
def test_one_new_row_never_reaches_another_s_fill(imputer):
    def table(rows, seed):
        level = np.exp(gaussian(rows, seed=seed)["a"])  # its sign calls for draws again
        return with_gaps(
            mixed(rows, seed).assign(level=level).join(parts(rows, seed)), 0.3, seed=seed
        )

    model, rows, others = fitted(table(300, 0), imputer), table(40, 1), table(40, 2)
    changed = pd.concat([rows[:7], others[7:].assign(a=others["a"] + 100)])
    pd.testing.assert_frame_equal(
        model.transform(rows)[:7],
        model.transform(changed)[:7],
        check_dtype=False,
        check_categorical=False,
    )


def test_single_rows_get_luck_of_their_own():
    model = fitted(gaussian(500, 2, correlation=0), "mice_norm")
    rows = gaussian(60, 2, seed=3).assign(a=np.nan)
    fills = [model.transform(rows[row : row + 1])["a"].item() for row in range(60)]
    assert 0.7 < np.std(fills) < 1.3


@pytest.mark.parametrize("imputer", ["mice_cart", "mice_pmm", SimpleImputer()], ids=str)
def test_one_row_with_gaps_where_training_had_none(imputer):
    training = mixed().astype({"colour": object}).assign(n=rng().poisson(20, 300), unit="kg")
    row = pd.DataFrame([[1.5, *[np.nan] * 5]], ["new"], training.columns)
    result = fitted(training, imputer).transform(row)
    assert result.notna().all(axis=None)
    assert (result.index[0], result["unit"].item(), result["n"].item() % 1) == ("new", "kg", 0)
    assert result["colour"].item() in ("red", "green", "blue")
    assert result["owner"].dtype == training["owner"].dtype


def test_fills_come_from_the_training_rows():
    truth = gaussian(400, seed=9)
    result = fitted(with_gaps(gaussian(1000)), "mice_norm_predict").transform(
        truth.assign(a=np.nan)
    )
    assert result["a"].corr(truth["a"]) > 0.72  # 0.78 at best


def test_an_unseen_level_stays_and_is_noted(notes):
    rows = mixed(20, 1).astype({"colour": object}).assign(colour="mauve", a=np.nan)
    result = fitted(mixed()).transform(rows)
    assert result["a"].notna().all()
    assert set(result["colour"]) == {"mauve"}
    assert "holds 'mauve', which the training rows do not" in notes()


def test_new_rows_obey_the_training_rows_rules():
    def table(seed):
        return smokers(seed=seed).join(parts(seed=seed)).join(regions(seed=seed + 9)[list("NESW")])

    training = together(table(0), list("NESW"))
    model = fitted(training, "mice_norm", rules="per_day only if smoker == 'yes'")
    result = model.transform(with_gaps(table(1), 0.3))
    assert result.eval("total == p1 + p2 + p3 and N + E + S + W == 1").all()
    assert result["per_day"].notna().equals(result["smoker"] == "yes")


def test_dates_in_new_rows_predict_and_are_filled():
    days = pd.Series(pd.date_range("2020-01-01", periods=300))
    training = pd.DataFrame({"day": days, "y": np.arange(300) + rng().normal(0, 3, 300)})
    rows = pd.DataFrame({"day": [days[200], pd.NaT], "y": [np.nan, 50]})
    result = pickle.loads(pickle.dumps(fitted(training, numeric="day"))).transform(rows)
    assert result["y"][0] == pytest.approx(200, abs=20)
    assert abs(result["day"][1] - days[50]) < pd.Timedelta(days=20)


def test_arrays_come_back_as_arrays_and_a_pickle_fills_alike(monkeypatch):
    x = with_gaps(gaussian()).to_numpy()
    model = AutoImputer("mice_rf", random_state=3).fit(x)
    filled, stored = model.transform(x), pickle.dumps(model)
    np.testing.assert_array_equal(filled[~np.isnan(x)], x[~np.isnan(x)])
    np.testing.assert_array_equal(pickle.loads(stored).transform(x), filled)
    assert (clone(model).set_params(random_state=4).fit_transform(x) != filled).any()
    monkeypatch.setattr("imputeval.workflows.transformer.__version__", "9")
    with pytest.warns(UserWarning, match="within one version only"):
        pickle.loads(stored)


def test_an_imputer_without_fit_gets_the_stacked_tables_and_a_note(notes):
    rows = gaussian(5).assign(a=np.nan)
    assert fitted(gaussian(), at_random).transform(rows)["a"].isin(gaussian()["a"]).all()
    assert "has no `fit`" in notes()


def test_a_fitted_transformer_is_refitted_with_a_note(notes):
    imputeval.impute(with_gaps(gaussian()), SimpleImputer().fit(gaussian()))
    assert "fitted" in notes()


def test_text_where_training_had_numbers_is_refused():
    with pytest.raises(imputeval.InputError, match=r"'a' was numeric .* 'high'"):
        fitted(gaussian()).transform(gaussian(3).assign(a="high"))
