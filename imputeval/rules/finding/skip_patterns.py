"""Finding likely skip patterns. They are suggested to the user, and not enforced."""

from collections.abc import Iterator

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.finding.evidence import required
from imputeval.rules.language.reading import RuleReader
from imputeval.rules.language.syntax import spell, spell_value

_MAX_LEVELS, _MIN_ROWS = 12, 5


def find_skip_patterns(reader: RuleReader, taken: set[str]) -> dict[str, list[str]]:
    """Each condition, with the columns that have no value wherever it is false."""
    names = [n for n, values in reader.cells.items() if n not in taken and np.isnan(values).any()]
    if not names:
        return {}
    gaps = np.isnan([reader.cells[name] for name in names]).astype(np.float32)
    enough = required(len(names) * len(reader.cells)) - np.log(100)  # less than for a rule
    best: dict[str, tuple[int, str]] = {}
    for key, labels, codes in _filter_columns(reader):
        count = 2 if labels is None else len(labels)
        members = (codes[:, None] == np.arange(count)).astype(np.float32)
        sizes, missing = members.sum(axis=0), gaps @ members
        # Columns × levels of the filter column: whether all of the level's rows are gaps.
        skipped = (missing == sizes) & (sizes >= _MIN_ROWS)
        for place in np.flatnonzero(skipped.any(axis=1) & ~skipped.all(axis=1)):
            name, rows = names[place], int(sizes[skipped[place]].sum())
            # The chance that all these rows are gaps, times the number of subsets of levels.
            evidence = -rows * np.log(missing[place].sum() / sizes.sum()) - count * np.log(2)
            if evidence >= enough and rows > best.get(name, (0, ""))[0]:
                best[name] = rows, _condition(key, labels, skipped[place])
    suggestions: dict[str, list[str]] = {}
    for name in names:
        if name in best:
            suggestions.setdefault(best[name][1], []).append(name)
    return suggestions


def _filter_columns(reader: RuleReader) -> Iterator[tuple[str, list[str] | None, Array]]:
    """Each column that could decide who is asked, with its levels and each row's level code.

    A gap's code is beyond the last level. An amount that starts at 0 has no listed levels (None):
    its code is 0 for zero, and 1 for more.
    """
    for name, profile in reader.profiles.items():
        values = reader.cells[name]
        if profile.is_discrete and len(profile.examples) <= _MAX_LEVELS:
            shown = [profile.levels[int(v)] if profile.levels else v for v in profile.examples]
            yield name, list(map(spell_value, shown)), np.searchsorted(profile.examples, values)
        elif not profile.levels and profile.examples[0] == 0:
            yield name, None, np.where(np.isnan(values), 2, values > 0)


def _condition(key: str, labels: list[str] | None, skipped: Array) -> str:
    """The shorter way to write that `key` has none of the skipped levels."""
    if labels is None:
        return f"{spell(key)} {'>' if skipped[0] else '=='} 0"
    excluding = skipped.sum() < (~skipped).sum()
    listed = [label for label, out in zip(labels, skipped, strict=True) if out == excluding]
    if len(listed) == 1:
        return f"{spell(key)} {'!=' if excluding else '=='} {listed[0]}"
    return f"{spell(key)} {'not in' if excluding else 'in'} ({', '.join(listed)})"
