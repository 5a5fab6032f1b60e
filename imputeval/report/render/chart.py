"""A figure with its title and caption, and the layouts that several figures use."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

# A figure with more rows or panels than its limit cannot be read, and takes minutes to draw.
# The CSV files have no such limits.
MAX_IMPUTERS = 60


@dataclass(frozen=True)
class Chart:
    """`name` is that of its SVG file."""

    name: str
    title: str
    caption: str
    figure: Figure


def shown_of(shown: int, total: int, what: str) -> str:
    """A caption's last sentence, if the figure leaves something out."""
    return f" Shown: {shown} of {total} {what}." if total > shown else ""


def first_quantities(table: pd.DataFrame, count: int) -> tuple[pd.DataFrame, str]:
    """Their rows, and the caption's sentence on the rest."""
    keys = ["task", "quantity"] if "task" in table else ["quantity"]
    groups = table.groupby(keys, sort=False)
    return table[groups.ngroup() < count], shown_of(count, groups.ngroups, "quantities")


def panels(figure: Figure, count: int, across: int) -> list[Any]:
    rows, columns = math.ceil(count / across), min(count, across)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def label_rows(axes: Any, labels: Sequence[str], margin: float = 0.6) -> None:
    """Name the rows at heights 0, 1, 2, ..., the first on top."""
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 1 + margin, -margin)
    axes.grid(axis="y")


def label_cells(axes: Any, columns: Sequence[str], rows: Sequence[str]) -> None:
    """Name the columns and rows of a heat map."""
    axes.set_xticks(
        np.arange(len(columns)) + 0.5, columns, rotation=40, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(np.arange(len(rows)) + 0.5, rows)
    axes.invert_yaxis()
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def heat_map_height(columns: Sequence[str], rows: int, row_height: float = 0.27) -> float:
    """In inches, with room for the slanted names of the columns."""
    return 0.5 + 0.055 * min(max(map(len, columns)), 28) + row_height * rows
