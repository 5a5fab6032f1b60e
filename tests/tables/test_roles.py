"""`target` and `leave`, from reading the table to every output."""

from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval import AutoImputer, InputError
from tests.support import gaussian, with_gaps

TABLE = with_gaps(gaussian(120), 0.15)


def spy(seen):
    def imputer(table, context):
        facts = [getattr(context, fact.name) for fact in fields(context)]
        seen.append((list(table), any(isinstance(f, np.ndarray | pd.Series) for f in facts)))
        return table.fillna(table.mean())

    return imputer


@pytest.mark.slow
@pytest.mark.parametrize(
    "named", [{"target": "a", "score": "prediction"}, {"score": "{use: prediction, target: a}"}]
)
def test_no_imputer_sees_or_fills_the_target(named):
    seen = []
    imputeval.rank(TABLE, [spy(seen)], imputations=1, **named)
    filled = imputeval.impute(TABLE, spy(seen), **named)
    assert seen
    assert not any("a" in columns or has_values for columns, has_values in seen)
    assert filled["a"].equals(TABLE["a"])
    assert filled.drop(columns="a").notna().all(axis=None)


def test_the_target_s_values_do_not_change_the_fills():
    other = TABLE.assign(a=TABLE["a"].to_numpy()[::-1])
    first, second = (imputeval.impute(t, "mice_norm", target="a") for t in (TABLE, other))
    assert first.drop(columns="a").equals(second.drop(columns="a"))


@pytest.mark.slow
def test_a_changed_target_is_not_served_from_the_cache(tmp_path):
    def value(table):
        study = {
            "datasets": [{"use": "file", "path": str(tmp_path / "table.csv"), "target": "a"}],
            "imputers": ["mean"],
            "scores": ["prediction"],
        }
        table.to_csv(tmp_path / "table.csv", index=False)
        return imputeval.run(study, out=tmp_path / "run", jobs=1).scores["value"].item()

    assert value(TABLE.assign(a=TABLE["a"] * 2)) == pytest.approx(2 * value(TABLE))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"target": "nope"}, "target: .*nope"),
        ({"leave": "nope"}, "leave: .*nope"),
        ({"score": "prediction"}, "needs the column to predict"),
        ({"target": "a", "score": "{use: prediction, target: b}"}, "has one target"),
        ({"target": "same"}, "cannot be the target: it has a single value"),
        ({"target": "pair", "group": "pair"}, "both the target and the group"),
    ],
)
def test_bad_roles_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        imputeval.rank(TABLE.assign(same=1, pair=np.arange(120) // 2), ["mean"], jobs=1, **options)


def test_a_left_column_predicts_others_and_keeps_its_gaps():
    truth = gaussian(300, 2, correlation=0.9)
    table = with_gaps(truth, 0.2)
    fitted = AutoImputer("mice_norm_predict", leave="a").set_output(transform="pandas").fit(table)
    for filled in imputeval.impute(table, "mice_norm_predict", leave="a"), fitted.transform(table):
        assert filled["a"].equals(table["a"])
        assert filled["b"][table["b"].isna() & table["a"].notna()].corr(truth["b"]) > 0.8


@pytest.mark.slow
@pytest.mark.parametrize("score", ["energy_i_wide", "masked_rmse", "{use: energy_i, draws: 3}"])
def test_a_left_column_is_not_scored_but_helps_the_imputer(score):
    pair, noise = gaussian(200, 2, correlation=0.95), gaussian(200, 1, seed=7)["a"]
    table = with_gaps(pair.assign(c=noise), 0.15, columns=["a", "b"])
    left, excluded = (
        imputeval.rank(table, ["mice_norm"], score=score, imputations=1, jobs=1, **{role: "a"})
        for role in ("leave", "exclude")
    )
    assert "a" not in set(left.columns["column"])
    assert left.table["value"][0] > excluded.table["value"][0] + 0.1


@pytest.mark.slow
@pytest.mark.parametrize("role", ["target", "leave"])
def test_a_task_gets_the_column_with_its_gaps(role):
    table = with_gaps(gaussian(120), 0.2, columns=["a", "c"])
    result = imputeval.analyse(table, "a ~ b", ["mice_norm"], imputations=2, jobs=1, **{role: "a"})
    known = table.dropna(subset="a")
    slopes = result.table.query("quantity == 'b'")["estimate"]
    np.testing.assert_allclose(slopes, [np.polyfit(known["b"], known["a"], 1)[0]] * 2)
    assert any(f"Left out {120 - len(known)} rows" in note for note in result.notes)


def test_amputed_gaps_may_depend_on_the_target_but_spare_it():
    spec = {"use": "columnwise", "proportion": 0.3, "keep_complete": ["a"], "driven_by": "complete"}
    table = gaussian(400, correlation=0)
    assert table["a"][imputeval.ampute(table, spec, target="a")["b"].isna()].mean() > 0.3
    assert imputeval.ampute(table, target="a", leave="b")[["a", "b"]].notna().all(axis=None)
