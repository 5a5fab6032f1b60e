import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import imputeval
from imputeval.core.context import Context
from imputeval.imputers.methods.time.autoregression import Autoregression
from imputeval.imputers.methods.time.autoregression.equations import Features, Layout
from imputeval.imputers.methods.time.autoregression.joint import draw_gaps
from imputeval.imputers.methods.time.autoregression.levels import LevelsModel
from imputeval.imputers.methods.time.autoregression.selection import Choice
from imputeval.tables.rows.timeline import Timeline
from tests.support import imputer, rng


def in_steps(rows, groups=None):
    steps = np.arange(rows)
    if groups is None:
        return Context(times=steps * 1.0, steps=steps)
    steps = steps % (rows // groups)
    return Context(times=steps * 1.0, steps=steps, groups=np.arange(groups).repeat(rows // groups))


def ar(rows, *coefficients, seed=0):
    return lfilter([1], np.r_[1, -np.array(coefficients)], rng(seed).normal(size=rows + 100))[100:]


def runs(rows, length=4, seed=1):
    return (rng(seed).random(rows // length + 1) < 0.25).repeat(length)[:rows]


def errors(name, table, gaps, context):
    filled = imputer(name).impute(table.assign(y=table["y"].mask(gaps)), context)
    return (filled["y"] - table["y"])[gaps].to_numpy()


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


class FixedNoise:
    """Hands out a given vector in place of normal draws."""

    def __init__(self, noise):
        self.noise = iter(noise)

    def standard_normal(self, shape):
        return np.fromiter(self.noise, float, np.prod(shape)).reshape(shape)


def test_the_banded_draw_has_the_mean_and_covariance_of_the_dense_normal_law():
    random, timeline = rng(), Timeline(np.repeat([0, 1], [9, 5]), np.arange(14.0))
    layout = Layout.of([Choice((1, 2, 5, 6)), Choice((1,))], np.zeros(1, int), short_panel=False)
    weights = random.normal(0, 0.3, (len(layout.depths), *layout.priors.shape))
    weights[:, :, :2] += np.eye(2)
    weights *= layout.feature_lags <= layout.depths[:, None, None]
    values, gaps = random.normal(size=(14, 2)), random.random((14, 2)) < 0.5

    dense, constants = np.zeros((14, 2, 14, 2)), np.zeros((14, 2))
    for row, earlier in enumerate(timeline.earlier_rows):
        own = weights[np.flatnonzero(layout.depths <= earlier)[-1]]
        constants[row] = own[:, -1]
        for feature in np.flatnonzero(layout.lags <= earlier):
            dense[row, :, row - layout.lags[feature], layout.columns[feature]] = own[:, feature]
    of_gaps, given_cells = dense.reshape(28, 28)[:, gaps.ravel()], np.where(gaps, 0, values)
    covariance = np.linalg.inv(of_gaps.T @ of_gaps)
    offset = dense.reshape(28, 28) @ given_cells.ravel() + constants.ravel()

    def drawn(noise):
        features = Features(layout, values.copy(), np.ones((14, 1)), timeline)
        draw_gaps(features, weights, gaps, FixedNoise(noise))
        return features.values[gaps]

    mean = drawn(np.zeros(28))
    np.testing.assert_allclose(mean, -covariance @ of_gaps.T @ offset, atol=1e-6)
    root = np.array([drawn(unit) - mean for unit in np.eye(28)])
    np.testing.assert_allclose(root.T @ root, covariance, atol=1e-6)


def test_runs_of_levels_are_drawn_with_their_exact_probabilities():
    random, copies = rng(), 6000
    model = LevelsModel(np.arange(3.0), random.normal(size=(4, 3)), random.normal(size=(1, 3)))
    x = random.normal(size=(4, 1))
    odds = np.exp(model.transitions + (x @ model.slopes)[:, None])
    chance = odds / odds.sum(axis=2, keepdims=True)
    paths = list(itertools.product(range(3), repeat=3))
    exact = np.array(
        [
            chance[0, -1, a] * chance[1, a, b] * chance[2, b, 1] * chance[3, 1, c]
            for a, b, c in paths
        ]
    )
    values = np.tile([np.nan, np.nan, 1, np.nan], copies)
    timeline = Timeline.of(in_steps(4 * copies, copies))
    filled = model.fill(values, np.tile(x, (copies, 1)), timeline, random).reshape(-1, 4)
    counts = np.bincount((filled @ [9, 3, 0, 1]).astype(int), minlength=27)
    np.testing.assert_allclose(counts / copies, exact / exact.sum(), atol=0.02)


@pytest.mark.parametrize("name", ["autoregression", "mice_norm"])
def test_a_lag_correlation_and_the_variance_come_back(name):
    y = pd.Series(ar(4000, 0.8))
    filled = imputer(name).impute(y.mask(runs(4000)).to_frame("y"), in_steps(4000))["y"]
    assert filled.autocorr() == pytest.approx(y.autocorr(), abs=0.02)
    assert filled.var() == pytest.approx(y.var(), rel=0.08)


def test_a_table_that_is_drawn_in_stretches_has_the_same_error(monkeypatch):
    table, gaps = pd.DataFrame({"y": ar(2000, 0.9)}), runs(2000)
    whole = rms(errors("autoregression", table, gaps, in_steps(2000)))
    monkeypatch.setattr(f"{Features.__module__}._CELLS_AT_ONCE", 50)
    assert rms(errors("autoregression", table, gaps, in_steps(2000))) == pytest.approx(whole, 0.15)


def test_a_trend_and_a_season_are_followed_through_long_gaps_and_at_both_ends():
    steps = np.arange(480)
    table = pd.DataFrame({"y": steps / 20 + 5 * np.sin(steps * np.pi / 12) + ar(480, 0.3) / 5})
    gaps = runs(480, 20) | (steps < 15) | (steps > 460)
    assert rms(errors("autoregression", table, gaps, in_steps(480))) < 0.4  # the noise gives 0.3


@pytest.mark.parametrize("others", [1, 30])
def test_a_related_column_shows_the_way_through_a_gap(others):
    table = pd.DataFrame({f"x{seed}": ar(400, 0.95, seed=seed) for seed in range(others)})
    table["y"] = table[f"x{others - 1}"] + ar(400, 0.5, seed=99) / 5
    assert rms(errors("autoregression", table, runs(400, 10), in_steps(400))) < 0.6  # alone, 1.9


def test_uneven_times_make_close_neighbours_count_for_more():
    y, kept = ar(3000, 0.99), np.sort(rng().choice(3000, 600, replace=False))
    gaps = np.arange(600) % 4 == 1
    context = Context(times=kept * 0.37)
    error = errors("autoregression", pd.DataFrame({"y": y[kept]}), gaps, context)
    nearest = np.minimum(np.diff(kept)[:-1], np.diff(kept)[1:])[gaps[1:-1]]
    assert rms(error[nearest > 4]) > 1.2 * rms(error[nearest == 1])


@pytest.mark.slow
def test_a_skewed_column_stays_positive_and_a_state_lasts():
    table = pd.DataFrame({"y": np.exp(ar(600, 0.8)), "on": pd.Categorical(ar(600, 0.99) > 0)})
    filled = imputer("autoregression").impute(table[~runs(600)].reindex(table.index), in_steps(600))
    assert filled["y"].min() > 0
    assert (filled["on"] == table["on"])[runs(600)].mean() > 0.8


@pytest.mark.parametrize("name", ["autoregression", "mice_norm"])
@pytest.mark.parametrize("length", [6, 40])
def test_no_fill_crosses_into_the_next_group(name, length):
    context = in_steps(1200, 1200 // length)
    level = rng().normal(0, 30, 1200 // length)[context.groups]
    table = pd.DataFrame({"y": level + ar(1200, 0.5)})
    gaps = np.isin(context.steps, [0, length - 1]) & (context.groups % 3 > 0)
    assert rms(errors(name, table, gaps, context)) < 3


@pytest.mark.parametrize("length", [5, 30])
def test_a_group_without_values_follows_the_columns_of_the_group(length):
    context = in_steps(40 * length, 40)
    size = rng().normal(0, 10, 40)[context.groups]
    table = pd.DataFrame({"size": size, "y": size + ar(40 * length, 0.5)})
    assert rms(errors("autoregression", table, context.groups % 5 == 0, context)) < 2.5


def test_each_visit_of_a_short_panel_has_its_own_effect():
    context = in_steps(500, 100)
    y = rng().normal(0, 3, 100)[context.groups] + np.array([0, 9, -4, 7, 0])[context.steps]
    table = pd.DataFrame({"y": y + ar(500, 0.0, seed=2) / 3})
    assert rms(errors("autoregression", table, runs(500, 1), context)) < 0.8  # at best, 0.54


def test_a_fit_continues_the_series_with_the_parameters_that_it_learnt():
    table = pd.DataFrame({"day": range(330), "y": 50 + 3 * ar(330, -0.95)})
    new = table[300:].assign(y=table["y"].mask(table["day"] % 3 == 0))
    fitted = imputeval.AutoImputer("autoregression", time="day").fit(table[:300])
    error = (pd.DataFrame(fitted.transform(new)).iloc[:, 1].to_numpy() - table["y"][300:])[::3]
    assert rms(error) < 5 < table["y"].std() / 1.5


KINDS = {
    "huge": lambda x: x * 1e200,
    "tiny": lambda x: np.exp(x) * 1e-200,
    "constant": lambda x: x * 0 + 1,
    "binary": lambda x: (x > 1) * 1.0,
    "zeros": lambda x: np.maximum(x, 0),
    "negative zeros": lambda x: np.minimum(x, 0),
    "outliers": lambda x: np.exp(5 * x),
    "line": lambda x: np.arange(len(x)) * 1.0,
    "levels": lambda x: pd.Categorical.from_codes(np.digitize(x, [-1, 0, 1]), [*"abcde"]),
    "names": lambda x: pd.Categorical(np.arange(len(x)) % 25),
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    kinds=st.lists(st.sampled_from(list(KINDS)), min_size=1, max_size=4),
    rows=st.sampled_from([1, 2, 3, 8, 30, 120]),
    groups=st.sampled_from([1, 2, 12]),
    share=st.sampled_from([0.1, 0.5, 0.9]),
    even=st.booleans(),
)
def test_any_series_is_filled_and_can_be_learnt_from(kinds, rows, groups, share, even):
    random = rng(rows)
    table = pd.DataFrame({f"c{i}": KINDS[k](random.normal(size=rows)) for i, k in enumerate(kinds)})
    gaps = random.random(table.shape) < share
    gaps[0] = False
    table, steps = table.mask(gaps), np.arange(rows)
    context = Context(
        groups=np.unique(steps * groups // rows, return_inverse=True)[1] if groups > 1 else None,
        times=steps * 1.0 if even else (random.exponential(size=rows) ** 3).cumsum(),
        steps=steps if even else None,
    )
    fitted = Autoregression(2).fit(table, random, context)
    for method in (Autoregression(2), fitted, "mice_norm", "mice_hybrid", "interpolate"):
        pd.testing.assert_frame_equal(imputer(method).impute(table, context).mask(gaps), table)


@pytest.mark.slow
def test_balanced_averages_a_smooth_series_but_keeps_the_variance_of_a_noisy_one():
    table = pd.DataFrame({"smooth": ar(1500, 0.98), "noisy": ar(1500, 0.0, seed=3)})
    gaps, context = runs(1500), in_steps(1500)
    gappy = table[~gaps].reindex(table.index)
    inner = {"use": "autoregression", "sweeps": 3}
    filled = imputer("balanced", imputer=inner).impute(gappy, context)
    line = imputer("interpolate").impute(gappy, context)
    error, line_error = (rms((t - table)["smooth"][gaps]) for t in (filled, line))
    assert error < 1.15 * line_error  # interpolation is nearly optimal here, and a draw has 1.4
    assert filled["noisy"].var() / table["noisy"].var() == pytest.approx(0.95, abs=0.05)


def test_balanced_leans_on_interpolation_in_a_short_series_and_hardly_in_a_long_one():
    signs = itertools.cycle([1, -1])

    def alternating(frame, rng):
        return frame.fillna(next(signs))

    def fill(observed):
        values = np.r_[np.nan, 1.0, np.resize([9.0, -9.0], observed - 1)]
        order = rng().permutation(len(values))
        table, context = pd.DataFrame({"y": values[order]}), Context(times=order * 1.0)
        return imputer("balanced", imputer=alternating).impute(table, context)["y"][order.argmin()]

    # The fills have mean 0 and variance 1, and the line is at 1, so they agree by a half.
    assert fill(25) == pytest.approx(0.5 * 100 / 125)
    assert fill(1900) == pytest.approx(0.5 * 100 / 2000)
