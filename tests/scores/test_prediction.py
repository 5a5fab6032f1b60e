"""The score `prediction`, and the task `predict`."""

import json

import numpy as np
import pandas as pd
import pytest
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import log_loss
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import imputeval
from imputeval.core.context import Context
from imputeval.predicting.folds import held_out, make_folds
from imputeval.predicting.target import Target
from imputeval.report.exports import ranking_json
from tests.rules.tables import smokers
from tests.support import build, gaussian, rng, with_gaps


def ranked(table, imputers=("mean",), options=None, **reading):
    score = {"use": "prediction", "target": "y", "folds": 3, **(options or {})}
    return imputeval.rank(table, list(imputers), score=score, imputations=1, jobs=1, **reading)


def telling_gaps(rows=200):
    """`a` is noise, but goes missing mostly where `y` is high."""
    table = gaussian(rows, 3, correlation=0).rename(columns={"c": "y"})
    return table.assign(a=table["a"].mask(table["y"] + rng(5).normal(0, 0.5, rows) > 0.4))


def test_it_is_the_cross_validated_loss_of_the_plain_pipeline():
    x = with_gaps(gaussian(150, 3), 0.2)
    y = pd.Series(pd.Categorical(gaussian(150, 3)["a"] + rng(3).normal(size=150) > 0), name="y")
    trial = imputeval.Trial(
        incomplete=x,
        imputed=x,
        complete=None,
        impute=None,
        draw=None,
        fit=lambda training: lambda rows: rows.fillna(training.mean()),
        target=y,
    )
    scored = build("scores", "prediction", indicators=False).score(trial, rng())
    folds = make_folds(Target.of(y, None), 5, Context(), rng())
    model = make_pipeline(SimpleImputer(), StandardScaler(), LogisticRegression())
    predicted = [model.fit(x.iloc[a], y[a]).predict_proba(x.iloc[b]) for a, b in folds]
    assert scored.value == pytest.approx(-log_loss(y[held_out(folds)], np.vstack(predicted)))


def test_the_imputer_is_fitted_without_the_held_out_rows():
    sizes = []

    class Imputer:
        def impute(self, table, rng):
            return table.fillna(0)

        def fit(self, table, rng):
            sizes.append(len(table))
            return self

    ranked(telling_gaps(90), [Imputer()])
    assert sizes == [60] * 3


def test_indicators_win_where_gaps_tell_of_the_target_and_the_output_says_so():
    ranking = ranked(telling_gaps())
    (row,) = ranking.table.itertuples()
    assert row.indicators
    assert row.value == row.with_indicators > row.without_indicators + 0.2
    assert "mean with indicators" in repr(ranking)
    assert json.loads(ranking_json(ranking._summary))["ranking"][0]["indicators"] is True


@pytest.mark.slow
def test_a_better_imputer_wins_and_indicators_of_random_gaps_change_little():
    table = gaussian(120, 13, correlation=0.8).rename(columns={"m": "y"})
    x = table.drop(columns="y")
    ranking = ranked(with_gaps(x, 0.3).assign(y=x.sum(axis=1)), ["mice_sample", "knn"])
    best = ranking.table.iloc[0]
    assert best["imputer"] == "knn"
    assert best["with_indicators"] == pytest.approx(best["without_indicators"], rel=0.1)
    assert not any("take the gaps as they are" in note for note in ranking.notes)


@pytest.mark.slow
def test_it_says_when_a_learner_that_takes_gaps_wins(tmp_path):
    table = gaussian(300, 2, correlation=0)
    ranking = ranked(with_gaps(table, columns=["a"]).assign(y=table["b"].abs()), out=tmp_path)
    assert any("take the gaps as they are" in note for note in ranking.notes)
    assert "take the gaps as they are predict best" in repr(imputeval.load(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["linear", "boosting"])
def test_several_classes_with_one_too_rare_for_every_fold(learner):
    table = gaussian(150, 2)
    y = np.select([table["b"] < -0.5, table["b"] > 0.5], ["low", "high"], "middle").astype(object)
    y[:3] = "rare", None, None
    options = {"learner": learner, "metric": "accuracy"}
    assert (
        ranked(with_gaps(table, columns=["a"]).assign(y=y), options=options).table["value"][0]
        > 0.85
    )


@pytest.mark.slow
def test_groups_cannot_be_learnt_by_heart():
    person = np.repeat(np.arange(30), 6)
    table = pd.DataFrame({"a": rng().normal(size=30)[person], "y": rng(1).normal(size=30)[person]})
    table = table.assign(person=person, b=with_gaps(gaussian(180, 2))["b"])
    options = {"learner": "boosting", "metric": "r2"}
    assert ranked(table, options=options, exclude="person").table["value"][0] > 0.5
    assert ranked(table, options=options, group="person").table["value"][0] < 0.1


@pytest.mark.slow
def test_a_series_is_predicted_forward_and_its_own_imputers_apply():
    level = rng().normal(size=160).cumsum()
    table = pd.DataFrame({"day": np.arange(160), "a": level, "y": level + rng(1).normal(size=160)})
    ranking = ranked(with_gaps(table, 0.3, columns=["a"]), ["mean", "interpolate"], time="day")
    assert list(ranking.table["status"]) == ["ok", "ok"]
    assert ranking.best == "interpolate"
    assert any("each predicted from the earlier ones" in note for note in ranking.notes)


@pytest.mark.slow
def test_skip_patterns_left_columns_and_a_column_with_one_value_in_a_fold():
    table = smokers(120)
    table = with_gaps(table, 0.1).assign(y=table["a"], sparse=[1.5, 2.5, 4.0] + [np.nan] * 117)
    rule = "per_day only if smoker == 'yes'"
    ranking = ranked(table, ["mean", "mice_norm_predict"], rules=rule, leave="b")
    assert list(ranking.table["status"]) == ["ok", "ok"]


@pytest.mark.slow
def test_the_task_finds_nothing_in_a_target_that_is_noise(tmp_path):
    """An imputer that saw this target would write it into the gaps, and R² would be positive."""
    table = gaussian(150, 12, correlation=0)
    table.to_csv(tmp_path / "noise.csv", index=False)
    results = imputeval.run(
        {
            "datasets": [{"use": "file", "path": str(tmp_path / "noise.csv")}],
            "missingness": [{"use": "mcar", "proportion": 0.5}],
            "imputers": ["mean", "mice_norm_predict"],
            "scores": ["masked_rmse"],
            "tasks": [{"use": "predict", "target": "a", "metric": "r2"}],
        },
        jobs=1,
    )
    assert list(results.tasks["status"]) == ["ok"] * 3
    assert results.tasks["estimate"].max() < 0.05
    assert results.agreement["target"].str.match("predict.* estimate").any()


def test_the_task_gives_the_known_error_with_its_standard_error():
    table = gaussian(2000, 2, correlation=0.6)
    (found,) = build("tasks", "predict", target="a").estimate(table, rng()).values()
    assert found.se == pytest.approx(0.8 / np.sqrt(2 * 2000), rel=0.1)
    assert found.value == pytest.approx(0.8, abs=3 * found.se)
