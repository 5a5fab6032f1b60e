"""`rank`: an experiment with one dataset, one repeat and one score."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from imputeval.core import defaults, specs
from imputeval.core.errors import InputError
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.core.traits import ScoreTraits
from imputeval.experiment.config import COMPLETE, Experiment, listed
from imputeval.experiment.run_kind import RunKind
from imputeval.summaries.ranking import differences
from imputeval.summaries.run_summary import RunSummary
from imputeval.workflows.inputs import whole_number
from imputeval.workflows.run import run_experiment

# An imputer this many standard errors behind will not win, however often it is run.
_OUT_OF_REACH = 2.5
# For the estimate of the time left: the leaders' usual share of the time of all imputers.
_LEADERS_SHARE = 0.35


def default_imputers(data: Component, *, for_prediction: bool = False) -> tuple[str, ...]:
    """The imputers to compare on this dataset, if the user names none.

    Once the table has been read, `fitted_to_shape` drops those that do not suit its width.
    """
    usual_imputers: tuple[str, ...] = defaults.IMPUTERS + defaults.WIDE_IMPUTERS
    if for_prediction:
        usual_imputers = defaults.PREDICTION_IMPUTERS
    return (
        usual_imputers if data.reading.time is None else (*usual_imputers, *defaults.TIME_IMPUTERS)
    )


def ranking_experiment(
    data: Component,
    imputers: Any,
    score: Any,
    registry: Registry,
    *,
    imputations: int | None = None,
    seed: int,
    max_rows: int,
) -> Experiment:
    """Without `imputations`, each imputer starts with one, and `run_ranking` adds more."""
    scorer = specs.resolve_one("scores", score, registry)
    for_prediction = ScoreTraits.of(scorer.build()).needs_target
    usual_imputers = default_imputers(data, for_prediction=for_prediction)
    wanted = listed(usual_imputers if imputers is None else imputers)
    found = [c for spec in wanted for c in specs.resolve("imputers", spec, registry)]
    if not found or any(imputer.label == COMPLETE for imputer in found):
        raise InputError(f"Name at least one imputer, and label none {COMPLETE!r}.")
    # The default imputers for prediction hardly vary from one run to the next.
    usual_count = 1 if for_prediction and imputers is None else defaults.RANK_IMPUTATIONS
    count = usual_count if imputations is None else imputations
    return Experiment(
        kind=RunKind.RANK,
        name=data.label,
        seed=whole_number("seed", seed),
        imputations=whole_number("imputations", count, least=1),
        counts={imputer.label: 1 for imputer in found if imputations is None},
        max_rows=whole_number("max_rows", max_rows or 0, least=0),
        has_default_imputers=imputers is None,
        delivered=not ScoreTraits.of(scorer.build()).plain_imputers,
        components={
            "datasets": [data],
            "missingness": [],
            "imputers": specs.distinctly_labelled("imputers", found),
            "scores": [scorer],
            "tasks": [],
        },
    )


def run_ranking(experiment: Experiment, out: Path | None, **how: Any) -> RunSummary:
    """As `run_experiment`, spending the further imputations on those that might yet come first."""
    again = partial(_more_for_leaders, experiment)
    further = _LEADERS_SHARE * (experiment.imputations - 1) if experiment.counts else 0.0
    return run_experiment(experiment, out, again=again, further=further, **how)


def _more_for_leaders(experiment: Experiment, so_far: RunSummary) -> Experiment | None:
    entries = so_far.plan.entries("imputers")
    counts = {entry["label"]: so_far.plan.imputations(entry) for entry in entries}
    leaders: set[str] = set()
    # The verdict has two places to fill: the best of all, and the best of the poolable.
    for among in (None, [entry["label"] for entry in entries if entry["poolable"]]):
        distances = differences(so_far.plan, so_far.collected, among)
        # One that is still tied with the best is within reach too.
        near = distances.index[
            ~(
                distances["behind"]
                > np.maximum(_OUT_OF_REACH * distances["se"], distances["margin"])
            )
        ]
        leaders.update(near if among is None or len(near) > 1 else ())
    leaders -= {entry["label"] for entry in entries if entry["finished"]}
    more = counts | dict.fromkeys(leaders, experiment.imputations)
    return None if more == counts else replace(experiment, counts=more)
