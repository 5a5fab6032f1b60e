"""What all figures share: colours, labels that are never read as TeX, and saving as SVG."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from imputeval.report.render.table import printable

WIDTH = 7.2
ACCENT, SECOND, MUTED, PALE = "#1f6fb2", "#d9730d", "#8b949e", "#d5dbe1"
_LABEL_LENGTH = 34
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.axisbelow": True,
    "grid.color": "#eceff2",
    "legend.frameon": False,
}


class _Figure(Figure):
    """Shows itself in a notebook, which a figure made without pyplot otherwise does not."""

    def _repr_svg_(self) -> str:
        return as_svg(self, "notebook")


@contextmanager
def styled(height: float) -> Iterator[Figure]:
    with matplotlib.rc_context(_STYLE):
        yield _Figure(figsize=(WIDTH, height), layout="constrained")


def short(labels: Iterable[object], length: int = _LABEL_LENGTH) -> list[str]:
    """Labels cut in the middle to fit, since an imputer's variants differ at the end."""
    texts = [printable(str(label)) for label in labels]
    half = length // 2
    return [text if len(text) <= length else f"{text[: half - 1]}…{text[-half:]}" for text in texts]


def as_svg(figure: Figure, name: str) -> str:
    """`name` seeds the elements' ids, so that they are unique on a page and repeatable."""
    text = io.StringIO()
    with matplotlib.rc_context({**_STYLE, "svg.hashsalt": name}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # the viewer's own fonts draw the text
        figure.savefig(
            text, format="svg", metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    return text.getvalue()[text.getvalue().index("<svg") :]
