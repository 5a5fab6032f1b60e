"""Finding questions that some rows never answer. These are only offered, never enforced."""

from collections.abc import Iterator

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.finding.evidence import required
from imputeval.rules.language.binding import Binder
from imputeval.rules.language.syntax import spell, spell_value

_MAX_LEVELS, _MIN_ROWS = 12, 5


def find_unasked(binder: Binder, taken: set[str]) -> dict[str, list[str]]:
    """Each condition, with the columns that have no value wherever it is false."""
    names = [n for n, values in binder.cells.items() if n not in taken and np.isnan(values).any()]
    if not names:
        return {}
    gaps = np.isnan([binder.cells[name] for name in names]).astype(np.float32)
    enough = required(len(names) * len(binder.cells)) - np.log(100)  # an offer risks little
    best: dict[str, tuple[int, str]] = {}
    for key, labels, codes in _keys(binder):
        members = (codes[:, None] == np.arange(len(labels))).astype(np.float32)
        sizes, lacking = members.sum(axis=0), gaps @ members
        nevers = (lacking == sizes) & (sizes >= _MIN_ROWS)
        for place in np.flatnonzero(nevers.any(axis=1) & ~nevers.all(axis=1)):
            name, rows = names[place], int(sizes[nevers[place]].sum())
            evidence = -rows * np.log(lacking[place].sum() / sizes.sum()) - len(labels) * np.log(2)
            if evidence >= enough and rows > best.get(name, (0, ""))[0]:
                best[name] = rows, _condition(key, labels, nevers[place])
    offers: dict[str, list[str]] = {}
    for name in names:
        if name in best:
            offers.setdefault(best[name][1], []).append(name)
    return offers


def _keys(binder: Binder) -> Iterator[tuple[str, list[str], Array]]:
    """Columns that sort rows into a few kinds: their labels, and a code a row (gaps come last)."""
    for name, scale in binder.scales.items():
        values = binder.cells[name]
        if scale.is_discrete and len(scale.examples) <= _MAX_LEVELS:
            shown = [scale.levels[int(v)] if scale.levels else v for v in scale.examples]
            yield name, list(map(spell_value, shown)), np.searchsorted(scale.examples, values)
        elif not scale.levels and scale.examples[0] == 0:
            yield name, ["0", ""], np.where(np.isnan(values), 2, values > 0)


def _condition(key: str, labels: list[str], never: Array) -> str:
    if not labels[-1]:
        return f"{spell(key)} {'>' if never[0] else '=='} 0"
    excluding = never.sum() < (~never).sum()
    listed = [label for label, out in zip(labels, never, strict=True) if out == excluding]
    if len(listed) == 1:
        return f"{spell(key)} {'!=' if excluding else '=='} {listed[0]}"
    return f"{spell(key)} {'not in' if excluding else 'in'} ({', '.join(listed)})"
