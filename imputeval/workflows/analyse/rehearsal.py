"""`analyse --rehearse`: the same analysis on the table's complete rows, with gaps made anew."""

from dataclasses import replace

import numpy as np

from imputeval.core import defaults, specs
from imputeval.core.errors import NotApplicableError, plural
from imputeval.core.registry import Registry
from imputeval.core.seeds import digest
from imputeval.experiment.cases import LoadedDataset
from imputeval.experiment.config import Experiment
from imputeval.experiment.finished import finished_count
from imputeval.experiment.run_kind import RunKind
from imputeval.rules.enforcing import skips
from imputeval.rules.language.profiles import cells_of
from imputeval.tables.matrix import Matrix
from imputeval.tables.normal import content_hash

REPEATS, IMPUTATIONS = 100, 5
_LEAST_ROWS, _ROWS_A_COLUMN, _LARGEST_SAMPLE = 100, 6, 2000


def rehearsal(
    experiment: Experiment, loaded: LoadedDataset, variables: list[str], registry: Registry
) -> tuple[Experiment, LoadedDataset]:
    """The experiment, and its population. NotApplicableError says why there can be none."""
    if any(map(finished_count, experiment.components["imputers"])):
        raise NotApplicableError(
            "There is no rehearsal: it imputes anew, which finished tables cannot do. Run the "
            "program that made them as the imputer `command`."
        )
    form, rule_set = loaded.whole, loaded.whole_case.rules
    # A complete table has no place for cells that do not apply: their rows go, or their columns.
    asked = skips.eligibility(rule_set, cells_of(Matrix.of(form.table)))
    table = form.table.drop(columns=[name for name in asked if name not in variables])
    applies = np.ones(len(table), bool)
    for name in set(asked) & set(variables):
        applies &= asked[name] != 0
    if form.context.times is not None:
        raise NotApplicableError(
            "There is no rehearsal: with --time, the complete rows are no unbroken series. "
            "Simulate such data in an experiment with `sample` instead."
        )
    rows = np.flatnonzero(applies & table.notna().all(axis=1))
    if len(rows) < (least := max(_LEAST_ROWS, _ROWS_A_COLUMN * table.shape[1])):
        raise NotApplicableError(
            f"There is no rehearsal: it needs {least:,} complete rows, and the table has too few "
            f"({plural(len(rows), 'row')}). Leaving out columns with many gaps, by --exclude, "
            "may give more."
        )
    if len(rows) == applies.sum():
        raise NotApplicableError("There is no rehearsal: the table has no gaps to imitate.")
    like = table[applies]
    generator = specs.resolve_one(
        "missingness", {"use": defaults.IMITATION, "like": like}, registry
    )
    generator = replace(generator, identity=digest(content_hash(like)), options={}, versions={})
    # In a larger sample, too many gaps would have a copy of their own row as a donor.
    size = min(len(rows) // 2, _LARGEST_SAMPLE)
    population = replace(form, table=table, complete=None, notes=[]).with_rows(rows)
    components = {
        **experiment.components,
        "missingness": [generator],
        "tasks": experiment.components["tasks"][:1],
    }
    return (
        Experiment(
            kind=RunKind.REHEARSAL,
            name=f"{experiment.name}: rehearsal",
            components=components,
            seed=experiment.seed,
            repeats=REPEATS,
            imputations=IMPUTATIONS,
            sample=size,
            delivered=True,
        ),
        loaded.as_population(population, replace(rule_set.within(table.columns), skips=()), size),
    )
