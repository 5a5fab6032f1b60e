"""Choosing the imputer for a command that was given none."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from imputeval.core import defaults, specs
from imputeval.core.errors import ImputerError, NotApplicableError
from imputeval.core.registry import Registry
from imputeval.core.specs import Component
from imputeval.core.traits import ImputerTraits, ScoreTraits
from imputeval.experiment.cases import LoadedDataset
from imputeval.rules.listing import listing
from imputeval.summaries.ranking import best_of
from imputeval.summaries.run_summary import RunSummary
from imputeval.tables.matrix import is_categorical
from imputeval.workflows.ampute import amputed
from imputeval.workflows.analyse.imputer import is_short_panel
from imputeval.workflows.inputs import dataset
from imputeval.workflows.rank import default_imputers, ranking_experiment, run_ranking

# Balancing takes ten imputations, and in a longer table random variation averages out.
_BALANCED_ROWS = 50_000
# In a series the candidates are averaged. The mean of 30 has 1.6% more error than that of endless
# many, and the mean of ten 5%, which has to do for a table of more than this many cells.
_SERIES_CANDIDATES, _SERIES_CELLS = 30, 20_000
# It chooses among whole rows, which gains little once a row has dozens of gaps.
_BALANCED_COLUMNS = 500


@dataclass(frozen=True)
class Chosen:
    """`ranking` is what decided it, if a ranking was needed and possible."""

    imputer: Component
    ranking: RunSummary | None
    notes: list[str]


def leaves_a_choice(loaded: LoadedDataset) -> bool:
    """Whether any gap is left to an imputer."""
    case = loaded.whole_case
    return bool(listing(case.rules, case.incomplete, case.context)["gaps_left"])


def choose(
    loaded: LoadedDataset,
    registry: Registry,
    *,
    seed: int,
    poolable: bool = False,
    among: Any = None,
    score: Any = defaults.SCORE,
    max_rows: int = defaults.RANK_MAX_ROWS,
    jobs: int | None = None,
) -> Chosen:
    """Rank on the table's own gaps, or on gaps made at random if it leaves no choice."""
    data, notes, own_gaps = loaded.component, [], leaves_a_choice(loaded)
    experiment = ranking_experiment(data, among, score, registry, seed=seed, max_rows=max_rows)
    candidates = experiment.components["imputers"]
    if poolable and among is None and not any(map(_is_poolable, candidates)):
        field = default_imputers(data)
        experiment = ranking_experiment(data, field, score, registry, seed=seed, max_rows=max_rows)
        experiment = replace(experiment, has_default_imputers=True)
    imputers = {imputer.label: imputer for imputer in experiment.components["imputers"]}
    try:
        # A ranking for prediction has the target as its second column.
        needs_target = ScoreTraits.of(experiment.components["scores"][0].build()).needs_target
        if len(loaded.whole.table.columns) + needs_target < 2:
            raise NotApplicableError("The table has under two usable columns.")
        if not own_gaps:
            data = _with_random_gaps(loaded, registry)
            experiment = replace(
                experiment, components={**experiment.components, "datasets": [data]}
            )
            notes.append(
                "The training rows have no gaps, so imputers were ranked on gaps made at random."
            )
        reused = loaded if own_gaps and experiment.delivered else None
        summary = run_ranking(experiment, None, jobs=jobs, loaded=reused)
    except NotApplicableError as error:
        preferred = [defaults.TIME_IMPUTERS[0]] if loaded.whole.context.time else []
        preferred += [defaults.POOLABLE_IMPUTER, *imputers]
        fallback = next(imputers[label] for label in preferred if label in imputers)
        return Chosen(
            fallback, None, [f"Took {fallback.label}, as no ranking is possible: {error}"]
        )
    if (label := best_of(summary.ranking, poolable=poolable)) is None:
        errors = "; ".join(summary.ranking["error"].dropna().unique()[:2])
        wanted = "poolable imputer" if poolable else "imputer"
        raise ImputerError(f"No {wanted} could be ranked: {errors}")
    # The ranking of a short series is noisy, and a lead within chance is no reason to change.
    usual = defaults.SERIES_IMPUTER
    tied = set(summary.ranking.loc[summary.ranking["tied_with_best"], "imputer"])
    if among is None and not needs_target and usual in tied - {label} and _is_series(loaded):
        notes.append(f"{label} is not clearly better than {usual}, the usual choice for a series.")
        label = usual
    return Chosen(imputers[label], summary, notes)


def _is_series(loaded: LoadedDataset) -> bool:
    return bool(loaded.whole.context.time) and not is_short_panel(loaded.whole_case)


def _is_poolable(imputer: Component) -> bool:
    return ImputerTraits.of(imputer.build()).poolable


def balanced(imputer: Component, loaded: LoadedDataset, registry: Registry) -> Component | None:
    """The imputer inside `balanced`, unless that would gain nothing or take too long."""
    table = loaded.whole.table
    is_large = len(table) > _BALANCED_ROWS or table.isna().any().sum() > _BALANCED_COLUMNS
    if is_large or ImputerTraits.of(imputer.build()).deterministic:
        return None
    spec: dict[str, Any] = {"use": defaults.BALANCED, "imputer": imputer.spec}
    if loaded.whole.context.time and loaded.whole.table.size <= _SERIES_CELLS:
        spec["candidates"] = _SERIES_CANDIDATES
    return specs.resolve_one("imputers", spec, registry)


def _with_random_gaps(loaded: LoadedDataset, registry: Registry) -> Component:
    form = loaded.whole
    reading: dict[str, Any] = asdict(loaded.component.reading) | {"add_rows": False}
    # The new gaps must not change any column's type.
    for option, kind in {
        "numeric": "numeric",
        "categorical": "categorical",
        "exclude": "set aside",
    }.items():
        reading[option] = [name for name, typed in form.columns.items() if typed.kind == kind]
    if (target := form.target) is not None:
        reading["exclude"].remove(target.name)
        reading["categorical" if is_categorical(target) else "numeric"].append(target.name)
    return dataset(amputed(loaded, defaults.MISSINGNESS, registry), registry, **reading)
