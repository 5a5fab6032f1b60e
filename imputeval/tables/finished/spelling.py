"""Recognising names and levels after another program has written them in its own way."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array

UNKNOWN_LEVEL = -1.0
_TRUTH_VALUES = {"true": 1.0, "t": 1.0, "false": 0.0, "f": 0.0}


def bare_name(name: object) -> str:
    """A name's letters and digits, less the X or v that R and Stata put before a digit."""
    return re.sub(r"^[xv](?=\d)", "", re.sub(r"[\W_]", "", str(name).casefold()))


def match_names(ours: Sequence[str], theirs: Sequence[str]) -> dict[str, int]:
    """The position in `theirs` of each of our names that it has, exactly or as a bare name."""
    found = {name: theirs.index(name) for name in ours if name in theirs}
    free = [position for position in range(len(theirs)) if position not in found.values()]
    lacking = _unambiguous([name for name in ours if name not in found], bare_name)
    candidates = _unambiguous(free, lambda position: bare_name(theirs[position]))
    return found | {name: candidates[key] for key, name in lacking.items() if key in candidates}


def level_codes(cells: pd.Series, levels: Sequence[Any], observed: Array) -> Array:
    """The code of each cell's level; NaN for a gap, and UNKNOWN_LEVEL for any other value.

    `observed` has the codes that are known already. A value is matched as text, then as a number
    or truth value (01 as 1, TRUE as True), and last by the level that it always stands in for.
    """
    places, distinct = pd.factorize(cells.astype(object))
    by_text = {str(level): code for code, level in enumerate(levels)}
    by_meaning = _unambiguous(range(len(levels)), lambda code: _meaning(levels[code]))
    codes = np.array(
        [by_text.get(str(v), by_meaning.get(_meaning(v), UNKNOWN_LEVEL)) for v in distinct], float
    )
    known = ~np.isnan(observed)
    for place in np.unique(places[known & (places >= 0)]):
        if codes[place] == UNKNOWN_LEVEL:
            code = observed[known & (places == place)][0]
            if np.array_equal(places[known] == place, observed[known] == code):
                codes[place] = code
    return np.asarray(np.append(codes, np.nan)[places])


def _meaning(value: Any) -> Hashable:
    text = str(value).strip()
    try:
        return _TRUTH_VALUES[text.lower()] if text.lower() in _TRUTH_VALUES else float(text)
    except ValueError:
        return text


def _unambiguous(items: Sequence[Any], key: Callable[[Any], Hashable]) -> dict[Hashable, Any]:
    """Items by their key, without those that share one."""
    counts = Counter(map(key, items))
    return {key(item): item for item in items if counts[key(item)] == 1}
