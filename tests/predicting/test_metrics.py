import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax
from sklearn import metrics

from imputeval.core.context import Context
from imputeval.core.errors import NotApplicableError
from imputeval.predicting.folds import held_out, make_folds
from imputeval.predicting.metrics import METRICS
from imputeval.predicting.target import Target
from tests.support import rng

SCIKIT_LEARN = {
    "rmse": metrics.root_mean_squared_error,
    "mae": metrics.mean_absolute_error,
    "r2": metrics.r2_score,
    "log_loss": metrics.log_loss,
    "brier": metrics.brier_score_loss,
    "accuracy": lambda y, p: metrics.accuracy_score(y, p.argmax(axis=1)),
    "auc": lambda y, p: metrics.roc_auc_score(
        y, p[:, 1] if p.shape[1] == 2 else p, multi_class="ovr"
    ),
}
CASES = [(name, k) for name, m in METRICS.items() for k in ([2, 3] if m.for_classes else [0])]


def sample(classes, rows=150):
    if not classes:
        truth = rng().normal(size=rows)
        return truth, truth / 2 + rng(1).normal(size=rows) / 2
    truth = rng().integers(classes, size=rows)
    rounded = (np.eye(classes)[truth] + rng(1).normal(size=(rows, classes))).round()  # for ties
    return truth, softmax(rounded, axis=1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "classes"), CASES)
def test_a_metric_is_scikit_learn_s_and_its_influences_are_the_jackknife_s(name, classes):
    measure, (truth, predicted) = METRICS[name].measure, sample(classes)
    value, influence = measure(truth, predicted)
    assert value == pytest.approx(SCIKIT_LEARN[name](truth, predicted))
    without = [measure(np.delete(truth, r), np.delete(predicted, r, 0))[0] for r in range(150)]
    assert np.linalg.norm(value - np.array(without) - influence) < 0.1 * np.linalg.norm(influence)


def target(values, metric=None):
    return Target.of(pd.Series(values, name="y"), metric)


def test_folds_share_out_a_rare_class_and_never_test_a_row_without_a_target():
    y = target(pd.Categorical(["a"] * 85 + ["b"] * 5 + [None] * 10))
    folds = make_folds(y, 5, Context(), rng())
    assert sorted(held_out(folds)) == list(range(90))
    assert [y.values[fold.test].sum() for fold in folds] == [1] * 5
    assert not any(set(fold.training) & set(fold.test) for fold in folds)


def test_folds_keep_groups_whole_and_go_forward_in_time():
    y, groups, times = target(rng().normal(size=120)), np.arange(120) // 12, np.arange(120) % 12
    for fold in make_folds(y, 5, Context(groups=groups), rng()):
        assert not set(groups[fold.training]) & set(groups[fold.test])
    in_time = make_folds(y, 5, Context(groups=groups, times=times), rng())
    assert len(in_time) == 5
    assert all(times[fold.training].max() < times[fold.test].min() for fold in in_time)


def test_what_cannot_be_cross_validated_says_why():
    with pytest.raises(NotApplicableError, match="known in 9 rows"):
        make_folds(target(np.arange(9.0)), 5, Context(), rng())
    with pytest.raises(NotApplicableError, match="single group"):
        make_folds(target(np.arange(20.0)), 5, Context(groups=np.zeros(20, int)), rng())
    with pytest.raises(NotApplicableError, match="too many to count as classes"):
        target(np.arange(20.0), "auc")
    with pytest.raises(NotApplicableError, match="rmse needs numbers"):
        target(pd.Categorical(["a", "b"]), "rmse")
