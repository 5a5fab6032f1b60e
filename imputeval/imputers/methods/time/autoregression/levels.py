"""A column of levels as a Markov chain, whose transitions depend on the other columns."""

import warnings
from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.rows.timeline import Timeline

# With more levels than this, transitions are only counted, and the other columns are not used.
_MOST_MODELLED = 20
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class LevelsModel:
    """The log-odds of `levels[b]` after `levels[a]` are `transitions[a, b] + x @ slopes[:, b]`.

    The last row of `transitions` is for the first row of a group.
    """

    levels: Array
    transitions: Array
    slopes: Array

    @classmethod
    def learn(
        cls, values: Array, predictors: Array, timeline: Timeline, rng: np.random.Generator
    ) -> "LevelsModel":
        """Fit under Bayesian-bootstrap weights, which stand in for the posterior."""
        levels = np.unique(values[~np.isnan(values)])
        codes, count = _codes(values, levels), len(levels)
        # A row after a gap has no known predecessor either, so it informs the last row too.
        previous = np.where(timeline.is_first, -1, np.roll(codes, 1)) % (count + 1)
        rows = np.flatnonzero(codes >= 0)
        weights = rng.standard_exponential(len(rows))
        if not 1 < count <= _MOST_MODELLED:
            counts = np.tile(np.bincount(codes[rows]) / len(rows), (count + 1, 1))
            np.add.at(counts, (previous[rows], codes[rows]), weights)
            return cls(levels, np.log(counts), np.zeros((predictors.shape[1], count)))
        if len(rows) > _MOST_ROWS:  # each level keeps its first row
            firsts = rows[np.unique(codes[rows], return_index=True)[1]]
            rows = np.union1d(firsts, rng.choice(rows, _MOST_ROWS, replace=False))
        # Large indicators are penalised less than the other columns, as levels tend to last.
        after = 3.0 * np.eye(count + 1)
        x = np.hstack([after[previous[rows]], predictors[rows]])
        intercepts, slopes = _logistic(x, codes[rows], weights[: len(rows)])
        return cls(levels, intercepts + after @ slopes[: count + 1], slopes[count + 1 :])

    def fill(
        self, values: Array, predictors: Array, timeline: Timeline, rng: np.random.Generator
    ) -> Array:
        """Draw each run of gaps whole: filter backwards from its end, then sample forwards."""
        codes, gaps = _codes(values, self.levels), np.flatnonzero(np.isnan(values))
        starts = (np.diff(gaps, prepend=-2) > 1) | timeline.is_first[gaps]
        places = np.arange(len(gaps)) - np.flatnonzero(starts)[starts.cumsum() - 1]
        # Positions in `gaps`: the first of every run, the second of every run, and so on.
        by_place = np.split(np.argsort(places, kind="stable"), np.bincount(places).cumsum()[:-1])
        transitions, effects = _odds(self.transitions), _odds(predictors @ self.slopes)

        # For each gap and level, the probability of the level that is observed after the run.
        later = np.ones((len(gaps), len(self.levels)))
        for positions in reversed(by_place):
            positions = positions[~timeline.is_last[gaps[positions]]]
            following = gaps[positions] + 1
            allowed = later[np.minimum(positions + 1, len(gaps) - 1)]
            observed = ~np.isnan(values[following])
            seen = codes[following[observed], None]
            allowed[observed] = (seen == np.arange(len(self.levels))) | (seen < 0)
            chances = (allowed * effects[following]) @ transitions[:-1].T
            chances /= effects[following] @ transitions[:-1].T
            later[positions] = chances / chances.max(axis=1, keepdims=True)

        for positions in by_place:
            rows = gaps[positions]
            previous = np.where(timeline.is_first[rows], -1, codes[rows - 1])
            sums = (transitions[previous] * effects[rows] * later[positions]).cumsum(axis=1)
            codes[rows] = (sums < rng.random((len(rows), 1)) * sums[:, -1:]).sum(axis=1)
        return np.where(np.isnan(values), self.levels[codes], values)


def _codes(values: Array, levels: Array) -> Array:
    """Each value's place among the levels; -1 for a gap, or for a level that was not learnt."""
    places = np.searchsorted(levels, values).clip(max=len(levels) - 1)
    return np.where(levels[places] == values, places, -1)


def _odds(log_odds: Array) -> Array:
    return np.asarray(np.exp((log_odds - log_odds.max(axis=1, keepdims=True)).clip(-30)))


def _logistic(x: Array, codes: Array, weights: Array) -> tuple[Array, Array]:
    """The intercepts, and the slopes as features × levels, of a ridge logistic regression."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.linear_model import LogisticRegression

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # near the optimum is near enough
        warnings.filterwarnings("ignore", "The number of unique classes")
        fit = LogisticRegression(max_iter=200).fit(x, codes, sample_weight=weights)
    if len(fit.classes_) == 2:
        return np.r_[0.0, fit.intercept_], np.pad(fit.coef_.T, ((0, 0), (1, 0)))
    return fit.intercept_, fit.coef_.T
