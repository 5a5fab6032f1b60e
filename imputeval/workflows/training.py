"""What `AutoImputer.fit` does: choose an imputer, and whether to add indicators, and learn."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core import defaults, specs
from imputeval.core.errors import InputError, plural
from imputeval.core.notes import of_kind
from imputeval.core.registry import installed
from imputeval.core.specs import Component
from imputeval.core.traits import ScoreTraits
from imputeval.files.names import unique_names
from imputeval.predicting.target import FEW_VALUES
from imputeval.predicting.variants import WITHOUT_IMPUTING
from imputeval.rules.enforcing.free_columns import unused_name
from imputeval.workflows.choice import Chosen, choose
from imputeval.workflows.inputs import dataset, load_dataset
from imputeval.workflows.new_rows import FittedImputer, fit_imputer


@dataclass(frozen=True)
class Trained:
    fitted: FittedImputer
    label: str
    ranking: pd.DataFrame | None
    indicators: bool


def train(
    table: pd.DataFrame,
    y: Any,
    *,
    imputer: Any,
    score: Any,
    indicators: bool | None,
    reading: dict[str, Any],
    seed: int,
    jobs: int | None,
) -> tuple[Trained, list[str]]:
    """`indicators` is None if the ranking is to decide. Also returns notes."""
    registry = installed()
    score = defaults.SCORE if score is None else score
    scorer = specs.resolve_one("scores", score, registry)
    predicts = ScoreTraits.of(scorer.build()).needs_target
    if predicts:
        table, reading = _with_target(table, y, scorer, reading)
    if scorer.use == defaults.PREDICTION_SCORE and indicators is not None:
        score = {"use": scorer.use, **scorer.options, "indicators": indicators}
    data = dataset(table, registry, **reading)
    training = load_dataset(data, seed, defaults.RANK_MAX_ROWS, scores=[scorer])
    is_named = not (imputer is None or isinstance(imputer, list | tuple))
    if is_named and not (predicts and indicators is None):
        chosen = Chosen(specs.resolve_one("imputers", imputer, registry), None, [])
    else:
        chosen = choose(training, registry, seed=seed, among=imputer, score=score, jobs=jobs)
    ranking = None if chosen.ranking is None else chosen.ranking.ranking
    if indicators is None and ranking is not None and "indicators" in ranking:
        indicators = bool(ranking["indicators"].iloc[0])
    fitted, fit_notes = fit_imputer(training, chosen.imputer, seed)
    notes = [
        *(note for note in training.whole.notes if note.kind != "target"),
        *training.whole_case.notes,
        *chosen.notes,
        *of_kind(WITHOUT_IMPUTING, chosen.ranking.notes if chosen.ranking else []),
        *fit_notes,
    ]
    return Trained(fitted, chosen.imputer.label, ranking, bool(indicators)), notes


def _with_target(
    table: pd.DataFrame, y: Any, scorer: Component, reading: dict[str, Any]
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The table with `y` as its last column, and the reading options that make it the target."""
    names, named = unique_names(table.columns), ScoreTraits.of(scorer.build()).predicts
    if named in names:  # the score's own target is a column of the table
        return table, reading
    name, column = named or unused_name("y", names), _as_column(y, len(table), scorer.label)
    is_integer = pd.api.types.is_integer_dtype(column)
    is_number = is_integer or pd.api.types.is_float_dtype(column)
    # Two values are classes, and so by scikit-learn's custom are a few integers.
    has_classes = not is_number or column.nunique() <= (FEW_VALUES if is_integer else 2)
    option = "categorical" if has_classes else "numeric"
    listed = [reading[option]] if isinstance(reading[option], str | int) else reading[option]
    listed = [] if listed is None else list(listed)
    typed = {} if listed == ["all"] else {option: [*listed, name]}
    result = table.copy(deep=False)
    result.insert(len(names), name, column.array)
    return result, reading | typed | {"target": name}


def _as_column(y: Any, rows: int, score: str) -> pd.Series:
    if y is None:
        raise InputError(
            f"The score {score} requires y to be passed, but the target y is None. Call fit(X, y)."
        )
    if not isinstance(y, pd.Series):
        values = np.asarray(y)
        if values.ndim == 0 or values.size != len(values):
            raise InputError(f"y has shape {values.shape}; expected one column. Choose one target.")
        y = pd.Series(values.ravel())
    if len(y) != rows:
        raise InputError(f"X has {plural(rows, 'row')}, but y has {len(y):,}. Give one y a row.")
    if y.nunique() < 2:
        raise InputError("y has one class or value only, so there is nothing to predict. Add rows.")
    return y.infer_objects()
