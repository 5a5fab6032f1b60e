"""Settling a dataset's target, which the dataset, a score or a task may name."""

from collections.abc import Sequence
from dataclasses import replace

from imputeval.core.errors import KeyedInputError, quoted
from imputeval.core.specs import Component
from imputeval.core.traits import MeasureTraits


def with_target_of(measures: Sequence[Component], data: Component) -> Component:
    """The dataset, read with the target that it or any of these scores and tasks names."""
    traits = {measure.label: MeasureTraits.of(measure.build()) for measure in measures}
    named = [data.reading.target, *(each.predicts for each in traits.values())]
    targets = list(dict.fromkeys(name for name in named if name is not None))
    if len(targets) > 1:
        raise KeyedInputError(
            f"A table has one target, but {quoted(targets)} are named. Choose one.", "target"
        )
    if targets:
        return replace(data, reading=replace(data.reading, target=targets[0]))
    if lacking := [label for label, each in traits.items() if each.needs_target]:
        raise KeyedInputError(
            f"{lacking[0]} needs the column to predict. Name it with --target COLUMN, or in "
            "Python and YAML with `target`.",
            "target",
        )
    return data
