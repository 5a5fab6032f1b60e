"""The Gibbs sampler of `compatible`."""

from functools import partial

import numpy as np

from imputeval.contracts import traces
from imputeval.core.context import AnalysisModel, Context
from imputeval.core.errors import NotApplicableError
from imputeval.core.protocols import Array, Imputer
from imputeval.imputers.methods.compatible.cox import Cox
from imputeval.imputers.methods.compatible.features import Features, auxiliary_columns
from imputeval.imputers.methods.compatible.outcome_column import Outcome
from imputeval.imputers.methods.compatible.predictor import Predictor
from imputeval.imputers.methods.compatible.responses import Responses, follows_curves
from imputeval.imputers.methods.compatible.user_model import UserModel
from imputeval.rules.language.profiles import cells_of
from imputeval.tables.matrix import Matrix, centre_and_spread

# Normal priors keep separated outcomes finite. These are their standard deviations: for the
# difference between the two values of an indicator, and for a standardised number.
_INDICATOR_PRIOR, _NUMBER_PRIOR = 2.5, 10.0
# The first outcome model is fitted to the complete rows, if each coefficient has this many.
_COMPLETE_ROWS = 5
# It is kept for a third of the sweeps, while the predictors' models learn their missing tails.
# Refitted at once, it would adapt to early fills that lack those tails, and then reproduce them.
_WARM_UP_DIVISOR = 3
# A column that is in no curve, and lacks less than this share, needs no more sweeps than in chained
# equations. It is redrawn in the first sweep, the last, and at this interval between.
_QUICK_SHARE, _QUICK_INTERVAL = 0.25, 3


class Sampler:
    """Redraws each incomplete predictor in turn; `Compatible` lists the steps.

    The `ordinary` imputer fills what the model cannot. NotApplicableError says why a table cannot
    be imputed under the model.
    """

    def __init__(
        self,
        given: Matrix,
        analysis: AnalysisModel,
        context: Context,
        ordinary: Imputer,
        rng: np.random.Generator,
    ) -> None:
        self._ordinary, self._rng, self._gaps = ordinary, rng, given.gaps()
        self._matrix = matrix = given.with_values(given.values.copy(order="F"))
        for values, gaps in zip(matrix.values.T, self._gaps.T, strict=True):
            values[gaps] = rng.choice(values[~gaps], gaps.sum())
        self._cells = cells_of(matrix)
        self._model = model = UserModel(analysis.formula, matrix, context)
        # The likelihood is that of the predictors alone, so the outcome and strata cannot change.
        self._fill_first([*model.strata, *set(model.outcomes) & set(model.predictors)], given)

        outcomes, own = self._positions(model.outcomes), self._positions(model.predictors)
        known = np.asarray(~self._gaps[:, outcomes].any(axis=1))
        self._outcome = Outcome.of(model, analysis.family, self._cells, known)
        tied = [n for names in context.equations if set(names) & {*model.outcomes} for n in names]
        taken = {*outcomes, *own, *self._positions(tied)}
        others = [column for column in range(len(given.names)) if column not in taken]
        auxiliary = auxiliary_columns(
            given, others, own + outcomes, self._outcome.y, self._outcome.effective_size
        )
        self._columns = own + auxiliary
        self._features = Features(matrix, self._columns)
        self._is_auxiliary = np.isin(self._features.columns, auxiliary)

        self._terms, self._offset = model.terms(self._cells)
        x = self._unscaled()
        if not (defined := np.isfinite(x.sum(axis=1) + self._offset + self._outcome.y)).any():
            raise NotApplicableError("the model's terms are undefined in every row.")
        scales = np.array([centre_and_spread(feature) for feature in x[defined].T])
        self._centres, self._spreads = np.r_[0.0, scales[1:, 0]], scales[:, 1]
        prior = _prior_precisions(x[defined], self._spreads)
        self._outcome_model = self._outcome.model(prior, context.groups)
        self._is_complete = ~self._gaps[:, own].any(axis=1)
        self._responses = [c for c in auxiliary if self._is_response(c, defined)]
        self._response_models: Responses | None = None

    def run(self, sweeps: int) -> Matrix:
        matrix, coded = self._matrix, self._model.formula.categorical_columns
        predictors = {
            column: Predictor(
                matrix.values[:, column],
                self._gaps[:, column],
                self._rng,
                levels=matrix.levels[column] > 0 or matrix.names[column] in coded,
                ordered=bool(matrix.ordered[column]),
            )
            for column in self._columns
            if self._gaps[:, column].any()
        }
        quick = {column for column in predictors if self._converges_quickly(column)}
        with np.errstate(all="ignore"):
            for sweep in range(sweeps if predictors else 1):
                if not (
                    0 < sweep < sweeps // _WARM_UP_DIVISOR and self._started_from_complete_rows
                ):
                    self._draw_outcome_model(is_first=sweep == 0)
                    self._draw_response_models(is_first=sweep == 0)
                for column, predictor in predictors.items():
                    if column in quick and sweep and (sweeps - 1 - sweep) % _QUICK_INTERVAL:
                        continue
                    others = self._features_for(column)
                    predictor.redraw(others, partial(self._log_likelihood, column), self._rng)
                    self._refresh(column)
                for column in predictors:
                    traces.record(
                        matrix.names[column], matrix.values[self._gaps[:, column], column]
                    )
            self._gaps[:, self._columns] = False
            self._draw_missing_outcomes()
        return self._with_the_rest_filled()

    def _converges_quickly(self, column: int) -> bool:
        name, model = self._matrix.names[column], self._model
        is_linear = name in model.linear_only or name not in model.predictors
        return bool(is_linear and self._gaps[:, column].mean() < _QUICK_SHARE)

    def _positions(self, names: list[str]) -> list[int]:
        return [column for column, name in enumerate(self._matrix.names) if name in names]

    def _fill_first(self, names: list[str], given: Matrix) -> None:
        columns = self._positions(names)
        if self._gaps[:, columns].any():
            with traces.unrecorded():
                filled = Matrix.of(self._ordinary.impute(given.frame(), self._rng))
            self._matrix.values[:, columns] = filled.values[:, columns]
            self._gaps[:, columns] = False

    def _is_response(self, column: int, defined: Array) -> bool:
        features, rows = self._features, defined & self._is_complete & ~self._gaps[:, column]
        if self._matrix.levels[column] or self._is_complete.all() or column not in features.columns:
            return False
        linear = features.values[~self._is_auxiliary].T
        values, terms = features.most_normal(column), self._scaled(self._terms)
        return follows_curves(values[rows], linear[rows], terms[rows])

    def _draw_response_models(self, *, is_first: bool) -> None:
        if self._responses:
            features, terms = self._features, self._scaled(self._terms)
            if is_first:
                terms[~self._is_complete] = np.nan
            others = features.values[
                self._is_auxiliary & ~np.isin(features.columns, self._responses)
            ]
            values = np.column_stack([features.most_normal(c) for c in self._responses])
            self._response_models = Responses(values, terms, others.T, self._rng)

    def _features_for(self, column: int) -> Array:
        """What the column's own model may use, as features × rows."""
        features = self._features
        if self._matrix.names[column] in self._model.predictors:
            return np.asarray(
                features.values[~np.isin(features.columns, [column, *self._responses])]
            )
        others: Array = features.values[features.columns != column]
        if column in self._responses:
            return np.vstack(
                [others, np.nan_to_num(self._scaled(self._terms)[:, 1:].T, posinf=0, neginf=0)]
            )
        return others

    def _scaled(self, x: Array) -> Array:
        """The outcome model's features, or the first of them, standardised."""
        return np.asarray((x - self._centres[: x.shape[1]]) / self._spreads[: x.shape[1]])

    def _unscaled(self) -> Array:
        """The outcome model's features: the model's terms, then the auxiliary columns."""
        return np.hstack([self._terms, self._features.values[self._is_auxiliary].T])

    def _draw_outcome_model(self, *, is_first: bool) -> None:
        x = self._scaled(self._unscaled())
        usable = np.isfinite(x.sum(axis=1) + self._offset + self._outcome.y)
        if is_first:
            # Random starting values weaken every effect, and the chain is slow to undo that.
            complete = usable & self._is_complete
            share = complete.sum() / usable.sum()
            enough = share * self._outcome.effective_size >= _COMPLETE_ROWS * x.shape[1]
            self._started_from_complete_rows = bool(enough)
            usable = complete if enough else usable
        rows = np.flatnonzero(usable)
        drawn = self._outcome_model.draw_parameters(x[rows], self._offset[rows], rows, self._rng)
        self._coefficients = drawn / self._spreads[:, None]
        self._coefficients[0] -= self._centres @ self._coefficients

    def _predicted(self, rows: Array) -> Array:
        """Rows × linear predictors."""
        width = self._terms.shape[1]
        auxiliary = self._features.values[np.ix_(self._is_auxiliary, rows)]
        own = self._terms[rows] @ self._coefficients[:width] + self._offset[rows, None]
        return np.asarray(own + auxiliary.T @ self._coefficients[width:])

    def _log_likelihood(self, column: int, rows: Array, candidates: Array) -> Array:
        """Of each row's outcome and responses, with each candidate as the column's value."""
        name, width = self._matrix.names[column], self._terms.shape[1]
        features, shape = self._features, (*candidates.shape, -1)
        result = np.zeros(candidates.shape)
        if name in self._model.linear_only and not self._response_models:  # only to save time
            slopes = self._coefficients[[self._model.linear_only[name]]]
            varying = (candidates - self._cells[name][rows, None]).reshape(-1, 1) * slopes
            rest = self._predicted(rows)
        elif name in self._model.predictors:
            cells = {n: self._cells[n][rows].repeat(shape[1]) for n in self._model.predictors}
            terms, offset = self._model.terms(cells | {name: candidates.ravel()})
            if self._response_models:
                scaled = self._scaled(terms).reshape(shape)
                result += self._response_models.log_likelihood(scaled, rows)
            varying = terms @ self._coefficients[:width] + offset[:, None]
            rest = features.values[np.ix_(self._is_auxiliary, rows)].T @ self._coefficients[width:]
        else:
            slopes = self._coefficients[width:][features.columns[self._is_auxiliary] == column]
            varying = features.encode(column, candidates.ravel()).T @ slopes
            current = features.encode(column, self._cells[name][rows]).T @ slopes
            rest = self._predicted(rows) - current
        predicted = varying.reshape(shape) + rest[:, None]
        result[~np.isfinite(predicted[..., 0])] = np.nan
        known = np.isfinite(self._outcome.y[rows])
        result[known] += self._outcome_model.log_likelihood(predicted[known], rows[known])
        return result

    def _refresh(self, column: int) -> None:
        self._features.refresh(column)
        name, rows = self._matrix.names[column], np.flatnonzero(self._gaps[:, column])
        if name in self._model.linear_only:
            self._terms[rows, self._model.linear_only[name]] = self._cells[name][rows]
        elif name in self._model.predictors:
            cells = {n: self._cells[n][rows] for n in self._model.predictors}
            self._terms[rows], self._offset[rows] = self._model.terms(cells)

    def _draw_missing_outcomes(self) -> None:
        """The predictors were drawn with these outcomes integrated out, so once is enough."""
        column, *more = self._positions(self._model.outcomes)
        rows = np.flatnonzero(self._gaps[:, column])
        predicted = self._predicted(rows)
        defined = np.isfinite(predicted).all(axis=1)
        if more or isinstance(self._outcome_model, Cox) or not defined.any():
            return
        drawn = self._outcome_model.draw(predicted[defined], rows[defined], self._rng)
        values = self._matrix.values[:, column]
        if (fills := self._outcome.column_values(drawn, values, self._model)) is not None:
            values[rows[defined]], self._gaps[rows[defined], column] = fills, False

    def _with_the_rest_filled(self) -> Matrix:
        """The ordinary imputer fills other gaps, with the linear predictor as a further column."""
        matrix = self._matrix
        if not self._gaps.any():
            return matrix
        predicted = self._predicted(np.arange(len(matrix.values)))[:, -1]
        predicted[~np.isfinite(predicted)] = np.nan
        rest = matrix.with_values(np.where(self._gaps, np.nan, matrix.values))
        table = rest.with_columns({"linear predictor": predicted}).frame()
        with traces.unrecorded():
            filled = Matrix.of(self._ordinary.impute(table, self._rng))
        return matrix.with_values(filled.values[:, :-1])


def _prior_precisions(x: Array, spreads: Array) -> Array:
    """For the standardised features. The intercept's prior is nearly flat."""
    low, high = x.min(axis=0), x.max(axis=0)
    is_indicator = ((x == low) | (x == high)).all(axis=0) & (low < high)
    deviations = np.full(x.shape[1], _NUMBER_PRIOR)
    deviations[is_indicator] = _INDICATOR_PRIOR * spreads[is_indicator] / (high - low)[is_indicator]
    return np.append(1e-4, deviations[1:] ** -2.0)
