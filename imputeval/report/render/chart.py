"""A figure with its words, drawn only when asked for."""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure

# Past its limits a figure cannot be read, or the page takes minutes; the CSV files hold all.
MAX_IMPUTERS = 60


@dataclass(frozen=True)
class Chart:
    name: str
    title: str
    caption: str
    draw: Callable[[], Figure]


def shown_of(shown: int, total: int, what: str) -> str:
    return f" Shown: {shown} of {total} {what}." if total > shown else ""
