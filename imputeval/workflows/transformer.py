"""Imputation as a step of a scikit-learn pipeline."""

import logging
import warnings
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import get_config
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from imputeval.core import defaults, specs
from imputeval.core.reading import TABLE_OPTIONS
from imputeval.core.registry import installed
from imputeval.core.version import __version__
from imputeval.tables.python_tables import as_frame
from imputeval.workflows.choice import Chosen, choose
from imputeval.workflows.inputs import dataset, load_dataset
from imputeval.workflows.new_rows import fit_imputer

_log = logging.getLogger("imputeval")


class AutoImputer(OneToOneFeatureMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Learn to impute on one table, and fill new rows from that alone.

    A fitted one can be pickled, and loaded by the same version of imputeval. Notes go to the
    logger "imputeval". Call `set_output(transform="pandas")` to get DataFrames with their dtypes.

    Args:
        imputer: Anything that `imputeval.impute` takes. By default `fit` ranks the default
            imputers and takes the best; given a list, it ranks those.
        random_state: The seed, which has a fixed default.
        n_jobs: Worker processes for the ranking; -1 for one a core.
        numeric, categorical, exclude, ordered, rules, find_rules: As for `imputeval.rank`.
        time, group: The time of a series that new rows continue, and its groups, if any.

    Attributes:
        imputer_: The label of the imputer that was fitted.
        ranking_: The table of the ranking, or None if there was none.
    """

    def __init__(
        self,
        imputer: Any = None,
        *,
        random_state: Any = None,
        n_jobs: int | None = None,
        numeric: str | Sequence[Any] = (),
        categorical: str | Sequence[Any] = (),
        exclude: str | Sequence[Any] = (),
        rules: str | Sequence[str] = (),
        find_rules: bool = True,
        ordered: Any = (),
        time: Any = None,
        group: Any = None,
    ) -> None:
        self.imputer = imputer
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.numeric = numeric
        self.categorical = categorical
        self.exclude = exclude
        self.rules = rules
        self.find_rules = find_rules
        self.ordered = ordered
        self.time = time
        self.group = group

    def fit(self, X: Any, y: Any = None) -> Self:
        """Rank, unless given an imputer, and learn. `y` is not used: new rows will not have it."""
        registry, seed = installed(), self._seed()
        reading = {
            n: value for n, value in self.get_params(deep=False).items() if n in TABLE_OPTIONS
        }
        data = dataset(self._frame(X, reset=True), registry, **reading)
        training = load_dataset(data, seed, defaults.RANK_MAX_ROWS)
        if self.imputer is None or isinstance(self.imputer, list | tuple):
            jobs = None if self.n_jobs == -1 else self.n_jobs or 1
            chosen = choose(training, registry, seed=seed, among=self.imputer, jobs=jobs)
        else:
            chosen = Chosen(specs.resolve_one("imputers", self.imputer, registry), None, [])
        self._fitted, notes = fit_imputer(training, chosen.imputer, seed)
        self.imputer_ = chosen.imputer.label
        self.ranking_ = chosen.ranking and chosen.ranking.ranking
        _tell([*training.whole.notes, *training.whole_case.notes, *chosen.notes, *notes])
        return self

    def transform(self, X: Any) -> Any:
        """Fill the gaps of each row from the training rows and its own cells, and no others."""
        check_is_fitted(self)
        rows = self._frame(X, reset=False)
        filled, notes = self._fitted.fill(rows.set_axis(self._names, axis=1))
        _tell(notes)
        wanted = getattr(self, "_sklearn_output_config", {}).get("transform")
        if (wanted or get_config()["transform_output"]) != "default":
            return filled.set_axis(rows.columns, axis=1)
        if all(dtype.kind in "biuf" and not isinstance(dtype, np.dtype) for dtype in filled.dtypes):
            return filled.to_numpy(float, na_value=np.nan)
        return filled.to_numpy()

    def _frame(self, X: Any, *, reset: bool) -> pd.DataFrame:
        if hasattr(X, "columns"):
            frame = as_frame(X)
            validate_data(self, frame, reset=reset, skip_check_array=True)
        else:
            has_text = np.asarray(X).dtype.kind in "OU" and any(
                isinstance(cell, str) for cell in np.asarray(X, object).flat
            )
            kinds = object if has_text else [np.float64, np.float32]
            array = validate_data(self, X, reset=reset, dtype=kinds, ensure_all_finite="allow-nan")
            frame = pd.DataFrame(array).infer_objects()
        if reset:
            self._names = frame.columns
        return frame

    def _seed(self) -> int:
        if self.random_state is None or isinstance(self.random_state, int | np.integer):
            return defaults.SEED if self.random_state is None else int(self.random_state)
        if isinstance(self.random_state, np.random.Generator):
            return int(self.random_state.integers(2**31 - 1))
        return int(check_random_state(self.random_state).randint(2**31 - 1))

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


def _tell(notes: Sequence[str]) -> None:
    for note in notes:
        _log.warning("%s", note)
