"""Imputation as a step of a scikit-learn pipeline."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from imputeval.core import defaults
from imputeval.core.errors import InputError
from imputeval.core.notes import log_notes
from imputeval.core.reading import TABLE_OPTIONS
from imputeval.core.version import __version__
from imputeval.execution.backends import available_cores
from imputeval.tables.python_tables import as_frame
from imputeval.workflows.training import train

# All that `fit` leaves on the transformer.
_LEARNT = ("_trained", "imputer_", "ranking_", "indicated_", "n_features_in_", "feature_names_in_")


class AutoImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Learn to impute on one table, and fill new rows from that alone.

    A fitted one can be pickled, and loaded by the same version of imputeval. Notes go to the
    logger "imputeval". Call `set_output(transform="pandas")` to get DataFrames with their dtypes.

    Args:
        imputer: Anything that `imputeval.impute` takes. By default `fit` ranks the default
            imputers and takes the best; given a list, it ranks those.
        score: The spec of the score to rank by. "prediction" chooses by the `y` given to `fit`.
            Read it with `get_params`: scikit-learn takes an attribute `score` for a method.
        add_indicator: Whether to append a 0/1 column for each column that had gaps in `fit`.
            "auto" does so if the score is "prediction" and finds that they help.
        random_state: The seed, which has a fixed default.
        n_jobs: Worker processes for the ranking; -1 for all cores, -2 for all but one, and so on.
        numeric, categorical, exclude, ordered, leave, rules, find_rules: As for `imputeval.rank`.
        time, group: The time of a series that new rows continue, and its groups, if any.

    Attributes:
        imputer_: The label of the imputer that was fitted.
        ranking_: The table of the ranking, or None if there was none.
        indicated_: The positions of the columns that get an indicator.
    """

    def __init__(
        self,
        imputer: Any = None,
        *,
        score: Any = defaults.SCORE,
        add_indicator: bool | Literal["auto"] = "auto",
        random_state: Any = None,
        n_jobs: int | None = None,
        numeric: str | Sequence[Any] = (),
        categorical: str | Sequence[Any] = (),
        exclude: str | Sequence[Any] = (),
        rules: str | Sequence[str] = (),
        find_rules: bool = True,
        ordered: Any = (),
        leave: str | Sequence[Any] = (),
        time: Any = None,
        group: Any = None,
    ) -> None:
        self.imputer = imputer
        self.score = score
        self.add_indicator = add_indicator
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.numeric = numeric
        self.categorical = categorical
        self.exclude = exclude
        self.rules = rules
        self.find_rules = find_rules
        self.ordered = ordered
        self.leave = leave
        self.time = time
        self.group = group

    def fit(self, X: Any, y: Any = None) -> Self:
        """Rank, unless given an imputer, and learn. No imputer sees `y`: new rows will lack it."""
        self._forget()
        try:
            self._fit(self._frame(X, reset=True), y)
        except BaseException:
            self._forget()
            raise
        return self

    def _fit(self, table: pd.DataFrame, y: Any) -> None:
        parameters = self.get_params(deep=False)
        trained, notes = train(
            table,
            y,
            imputer=self.imputer,
            score=parameters["score"],
            indicators=self._indicators(),
            reading={name: value for name, value in parameters.items() if name in TABLE_OPTIONS},
            seed=self._seed(),
            jobs=self._jobs(),
        )
        self._trained, self.imputer_, self.ranking_ = trained.fitted, trained.label, trained.ranking
        self._names = table.columns
        self.indicated_ = np.flatnonzero(table.isna().any().to_numpy() & trained.indicators)
        log_notes(notes)

    def _forget(self) -> None:
        for name in _LEARNT:
            if hasattr(self, name):
                delattr(self, name)

    def transform(self, X: Any) -> Any:
        """Fill the gaps of each row from the training rows and its own cells, and no others."""
        check_is_fitted(self)
        rows = self._frame(X, reset=False)
        filled, notes = self._trained.fill(
            rows.set_axis(self._names, axis=1), equal_rows_alike=True
        )
        log_notes(notes)
        filled = filled.set_axis(rows.columns, axis=1)
        if len(self.indicated_):
            precision = np.float32 if (filled.dtypes == np.float32).all() else np.float64
            indicators = rows.iloc[:, self.indicated_].isna().astype(precision)
            filled = pd.concat([filled, indicators.add_prefix("missingindicator_")], axis=1)
        wanted = getattr(self, "_sklearn_output_config", {}).get("transform")
        as_frames = (wanted or get_config()["transform_output"]) != "default"
        return filled if as_frames else _as_array(filled)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The input's names, and then `missingindicator_NAME` for each indicator."""
        names = super().get_feature_names_out(input_features)
        indicators = [f"missingindicator_{name}" for name in names[self.indicated_]]
        return np.asarray([*names, *indicators], dtype=object)

    def _frame(self, X: Any, *, reset: bool) -> pd.DataFrame:
        if hasattr(X, "columns"):
            frame = as_frame(X)
            validate_data(self, frame, reset=reset, skip_check_array=True)
            return frame
        has_text = np.asarray(X).dtype.kind in "OU" and any(
            isinstance(cell, str) for cell in np.asarray(X, object).flat
        )
        kinds = object if has_text else [np.float64, np.float32]
        array = validate_data(self, X, reset=reset, dtype=kinds, ensure_all_finite="allow-nan")
        return pd.DataFrame(array).infer_objects()

    def _indicators(self) -> bool | None:
        if isinstance(self.add_indicator, bool | np.bool_):
            return bool(self.add_indicator)
        if self.add_indicator not in ("auto", None):
            raise InputError(
                f"add_indicator cannot be {self.add_indicator!r}. Give True, False or 'auto'."
            )
        return None

    def _jobs(self) -> int | None:
        if isinstance(self.n_jobs, int | np.integer) and self.n_jobs < 0:
            return None if self.n_jobs == -1 else max(available_cores() + 1 + int(self.n_jobs), 1)
        return self.n_jobs or 1

    def _seed(self) -> int:
        if self.random_state is None or isinstance(self.random_state, int | np.integer):
            return defaults.SEED if self.random_state is None else int(self.random_state)
        if isinstance(self.random_state, np.random.Generator):
            return int(self.random_state.integers(2**31 - 1))
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    # Pipelines, searches and scikit-learn's checks call any attribute named `score`. So that
    # parameter is kept as `_score`.

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__("_score" if name == "score" else name, value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        names = self._get_param_names()
        parameters = {name: getattr(self, "_score" if name == "score" else name) for name in names}
        if deep and hasattr(self.imputer, "get_params") and not isinstance(self.imputer, type):
            parameters |= {f"imputer__{n}": v for n, v in self.imputer.get_params().items()}
        return parameters

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_imputeval_version": __version__}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if (version := state.pop("_imputeval_version", None)) != __version__:
            warnings.warn(
                f"This AutoImputer was pickled by imputeval {version}, and this is {__version__}. "
                "Fit it again: a pickle holds within one version only.",
                stacklevel=2,
            )
        super().__setstate__(state)


def _as_array(table: pd.DataFrame) -> Any:
    """Floats if every cell is a number or a truth value, whatever the columns' dtypes."""
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in table.dtypes):
        return table.to_numpy()
    cells = table.to_numpy(dtype=object)
    gaps = pd.isna(cells)
    numbers = {"floating", "integer", "mixed-integer-float", "boolean", "decimal", "empty"}
    if all(
        pd.api.types.infer_dtype(c[~g]) in numbers for c, g in zip(cells.T, gaps.T, strict=True)
    ):
        return np.where(gaps, np.nan, cells).astype(float)
    return table.to_numpy()
