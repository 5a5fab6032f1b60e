"""`imputeval impute`."""

import sys
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from imputeval.cli.actions.shared import Request, tell
from imputeval.core import defaults, specs
from imputeval.core.specs import Component
from imputeval.experiment.cases import LoadedDataset
from imputeval.files.formats import write_table
from imputeval.files.layouts import require_layout, write_layout
from imputeval.report.render.terminal import say, show_results
from imputeval.workflows.choice import balanced, choose, leaves_a_choice
from imputeval.workflows.impute import imputation_notes, imputations_of, pooling_notes
from imputeval.workflows.inputs import load_dataset
from imputeval.workflows.new_rows import learn, read_rows, require_learnable

FILES = "files"


@dataclass(frozen=True, kw_only=True)
class Order:
    """What to write. `training` is the table to learn from, if that is not the one to fill."""

    output: Path
    imputers: list[str]
    imputations: int | None
    layout: str
    training: Request | None
    score: str
    max_rows: int
    jobs: int | None

    @property
    def count(self) -> int:
        return self.imputations or (1 if self.layout == FILES else defaults.LAYOUT_IMPUTATIONS)


def impute(request: Request, order: Order) -> None:
    teacher, seed = order.training or request, request.seed
    targets = _numbered(order.output, order.count) if order.layout == FILES else [order.output]
    for reader in (request, teacher):
        reader.require_writable(targets)
    if order.layout != FILES:
        require_layout(order.layout, order.output, order.count)
    # A typo is cheaper than a read.
    spec = order.imputers[-1] if order.imputers else ""
    named = specs.resolve_one("imputers", spec, request.registry) if spec else None
    if named and len(order.imputers) > 1:
        tell([f"Of several -i, impute takes the last: {named.label}. `rank` compares them."])
    loaded = load_dataset(teacher.dataset, seed, None if named else order.max_rows)
    told: set[str] = set()

    def tell_once(notes: list[str]) -> None:
        tell(note for note in dict.fromkeys(notes) if note not in told)
        told.update(notes)

    if order.training:
        require_learnable(loaded)
        original, source, notes = read_rows(request.dataset, seed)
        tell_once([*notes, *loaded.whole.notes, *loaded.whole_case.notes])
    else:
        original, source = loaded.whole.original, loaded.source
        tell_once(imputation_notes(loaded))
    imputer = named or _best(loaded, request, order, tell_once)
    tell_once(pooling_notes(imputer) if order.count > 1 and original.isna().any(axis=None) else [])

    def tables() -> Iterator[pd.DataFrame]:
        results = (
            _new_rows(original, loaded, imputer, seed, order.count)
            if order.training
            else imputations_of(loaded, imputer, seed, order.count, order.jobs)
        )
        for table, said in results:
            tell_once(said)
            yield table

    with redirect_stdout(sys.stderr):
        if order.layout != FILES:
            tell(write_layout(original, list(tables()), order.layout, order.output, source))
            say(f"Wrote {order.output}")
            return
        for target, table in zip(targets, tables(), strict=True):
            tell_once(write_table(table, target, source))
            say(f"Wrote {target}")


def _best(
    loaded: LoadedDataset, request: Request, order: Order, tell_once: Callable[[list[str]], None]
) -> Component:
    if not order.training and not leaves_a_choice(loaded):  # any imputer gives the same table
        return specs.resolve_one("imputers", defaults.POOLABLE_IMPUTER, request.registry)
    chosen = choose(
        loaded,
        request.registry,
        seed=request.seed,
        poolable=order.count > 1,
        score=order.score,
        max_rows=order.max_rows,
        jobs=order.jobs,
    )
    tell_once([*chosen.notes, *(chosen.ranking.notes if chosen.ranking else [])])
    if chosen.ranking:
        show_results(chosen.ranking)
    if order.count > 1:
        tell([f"Imputing with {chosen.imputer.label}, the best of those that can be pooled."])
    elif not order.training and (steadier := balanced(chosen.imputer, loaded, request.registry)):
        tell(
            [
                f"Imputing with {defaults.BALANCED} around {chosen.imputer.label}, which takes "
                f"most luck out of a single table. -i {chosen.imputer.label} gives a plain draw."
            ]
        )
        return steadier
    return chosen.imputer


def _new_rows(
    rows: pd.DataFrame, training: LoadedDataset, imputer: Component, seed: int, count: int
) -> Iterator[tuple[pd.DataFrame, list[str]]]:
    for number in range(count):  # each is learnt anew, or the tables would share a model's luck
        learnt, notes = learn(training, imputer, seed, number)
        table, said = learnt.fill(rows)
        yield table, [*notes, *said]


def _numbered(output: Path, count: int) -> list[Path]:
    ending = "".join(output.suffixes[-2:]) if output.suffix.lower() == ".gz" else output.suffix
    stem = output.name.removesuffix(ending)
    return (
        [output.with_name(f"{stem}_{n}{ending}") for n in range(1, count + 1)]
        if count > 1
        else [output]
    )
