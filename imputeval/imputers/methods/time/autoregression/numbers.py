"""The Gibbs sampler for one set of numeric columns."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.context import Context
from imputeval.core.protocols import Array
from imputeval.imputers.methods.mice.mice_norm import MiceNorm
from imputeval.imputers.methods.time.autoregression.equations import Equations, Features, Layout
from imputeval.imputers.methods.time.autoregression.grid import Grid, Step
from imputeval.imputers.methods.time.autoregression.joint import draw_gaps
from imputeval.imputers.methods.time.autoregression.scales import Scale
from imputeval.imputers.methods.time.autoregression.selection import Choice, choose
from imputeval.imputers.methods.time.autoregression.terms import Terms, harmonics, seasons
from imputeval.tables.rows.absent import MAX_VISITS
from imputeval.tables.rows.timeline import Timeline

# In a short panel a group's level shows in its earlier rows, so up to this many are predictors.
_PANEL_LAGS = 8
# A seasonal lag times the columns is the width of the band, whose square decides the time taken.
_WIDEST_BAND = 400


@dataclass(frozen=True)
class NumbersModel:
    """All that was learnt. `centred` says that each group's mean is taken out first."""

    step: Step
    scales: list[Scale]
    centred: bool
    terms: Terms
    layout: Layout
    weights: Array

    def fill(
        self, values: Array, known: Array, context: Context, rng: np.random.Generator
    ) -> Array:
        grid = Grid.of(context, self.step)
        known = grid.repeated(known)
        series = _Series(values, known, self.scales, grid, self.centred, rng)
        terms = self.terms.values(grid.timeline, known)
        features = Features(self.layout, series.values, terms, grid.timeline)
        for _ in range(2):  # the second draw joins the stretches of a long table
            series.redraw(features, self.weights, rng)
        return series.filled()


def learn_and_fill(
    values: Array, known: Array, context: Context, sweeps: int, rng: np.random.Generator
) -> tuple[NumbersModel, Array]:
    """`values` has the columns with their gaps, and `known` the complete predictors."""
    rows, step = Timeline.of(context), Step.of(context)
    grid = Grid.of(context, step)
    timeline, known = grid.timeline, grid.repeated(known)
    lengths = np.bincount(timeline.groups)
    short_panel = len(lengths) > 1 and np.median(lengths) <= MAX_VISITS
    centred = len(lengths) > 1 and not short_panel
    scales = [Scale.of(column, rows) for column in values.T]
    series = _Series(values, known, scales, grid, centred, rng)
    terms = Terms.of(timeline, known, rows.times)
    term_values = terms.values(timeline, known)
    # The sampler forgets its start more slowly the more of the grid is missing.
    sweeps = round(sweeps / max(1 - series.gaps.mean(axis=0).max(), 0.25))
    # Interpolated values are too smooth to choose lags by, so the choice is made again.
    for count in (sweeps,) if short_panel else (sweeps // 3, sweeps - sweeps // 3):
        if short_panel:
            lags = range(1, min(max(lengths.max(), 2), _PANEL_LAGS + 1))
            choices = [Choice(tuple(lags))] * len(scales)
        else:
            choices = _choices(series, timeline, step, context.time_unit)
        layout = Layout.of(choices, terms.priors, short_panel=bool(short_panel))
        features = Features(layout, series.values, term_values, timeline)
        equations = Equations(features)
        for _ in range(count):
            weights = equations.draw(rng)
            series.redraw(features, weights, rng)
    return NumbersModel(step, scales, centred, terms, layout, weights), series.filled()


def _choices(series: "_Series", timeline: Timeline, step: Step, unit: str | None) -> list[Choice]:
    periods = seasons(timeline, step, unit)
    # Counted in rows, as a week of working days has five.
    times = timeline.times[timeline.groups == np.bincount(timeline.groups).argmax()]
    rows_a_time = (len(times) - 1) / (np.ptp(times) or 1)
    lags = {round(period * rows_a_time) for period in periods if step.even}
    lags_in_band = sorted(lag for lag in lags if lag * series.gaps.shape[1] <= _WIDEST_BAND)
    frequencies = harmonics(periods, step)
    return [
        choose(values, ~gaps, timeline, frequencies, lags_in_band)
        for values, gaps in zip(series.values.T, series.gaps.T, strict=True)
    ]


class _Series:
    """The columns on the grid and on their scales, with the latest draw in their gaps."""

    def __init__(
        self,
        given: Array,
        known: Array,
        scales: list[Scale],
        grid: Grid,
        centred: bool,
        rng: np.random.Generator,
    ) -> None:
        self._given, self._scales, self._places = given, scales, grid.places
        scaled = [scale.forward(column) for scale, column in zip(scales, given.T, strict=True)]
        values, groups = grid.with_gaps(np.column_stack(scaled)), grid.timeline.groups
        self.gaps = np.isnan(values)
        low, high = np.fmin.reduce(values, initial=0.0), np.fmax.reduce(values, initial=0.0)
        self._means = _group_means(values, known, groups, rng)[groups] if centred else np.zeros(1)
        # A drawn autoregression can be explosive. No fill goes beyond the range by over twice it.
        margin = 2 * np.maximum(high - low, 1.0)
        self._limits = low - margin - self._means, high + margin - self._means
        starts = [grid.timeline.interpolated(column) for column in (values - self._means).T]
        self.values = np.ascontiguousarray(np.nan_to_num(np.column_stack(starts)))

    def redraw(self, features: Features, weights: Array, rng: np.random.Generator) -> None:
        draw_gaps(features, weights, self.gaps, rng)
        np.clip(self.values, *self._limits, out=self.values)

    def filled(self) -> Array:
        scaled = (self.values + self._means)[self._places]
        fills = [scale.back(column) for scale, column in zip(self._scales, scaled.T, strict=True)]
        return np.where(np.isnan(self._given), np.column_stack(fills), self._given)


def _group_means(values: Array, known: Array, groups: Array, rng: np.random.Generator) -> Array:
    """Groups × columns. Where a group has no value, its mean is drawn given its other means."""
    means = pd.DataFrame(np.hstack([values, known])).groupby(groups).mean().rename(columns=str)
    means.loc[:, means.isna().all()] = 0.0
    if means.isna().any(axis=None):
        means = MiceNorm().impute(means.reset_index(drop=True), rng)
    return np.asarray(means.to_numpy()[:, : values.shape[1]])
