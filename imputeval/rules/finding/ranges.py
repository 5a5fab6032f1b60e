"""Finding a column's bounds: its sign, the ends of a rating scale, or the top of a share."""

from typing import NamedTuple

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.kinds import Rule
from imputeval.rules.language.profiles import ColumnProfile
from imputeval.rules.language.syntax import spell, spell_value

# A column that is symmetric about zero gives 20 positive values once in a million times.
_SIGN_ROWS = 20
# A rating scale has at most this range, and this many rows for each of its points.
_SCALE_STEPS, _ROWS_PER_POINT = 10, 5
# A share or a percentage must reach 1 or 100 in this many rows.
_ROWS_AT_TOP = 3
_HUGE = 1e300


class _Bound(NamedTuple):
    limit: float
    sign: str = "<="  # as in: lower <= column <= upper


def bounds_text(
    name: str, values: Array, profile: ColumnProfile, declared: list[Rule], *, find: bool
) -> str | None:
    """A rule such as "x >= 0" or "1 <= x <= 5", for the sides that the `declared` ones leave open.

    There is none if the declared rules exclude all observed values, as it would contradict them.
    """
    if declared and np.any([r.broken({name: profile.examples}) for r in declared], axis=0).all():
        return None
    lower, upper = _found(values[~np.isnan(values)], profile) if find else (None, None)
    if profile.whole:  # even without `find`: a binary keeps its codes, and a count its sign
        low, high = profile.examples[[0, -1]]
        if len(profile.examples) == 2:
            lower, upper = lower or _Bound(low), upper or _Bound(high)
        elif low >= 0:
            lower = lower or _Bound(0)
    for rule in declared:
        has_lower, has_upper = rule.broken({name: np.array([-_HUGE, _HUGE])})
        lower, upper = None if has_lower else lower, None if has_upper else upper
    if upper:
        text = f"{spell(name)} {upper.sign} {spell_value(upper.limit)}"
        return f"{spell_value(lower.limit)} {lower.sign} {text}" if lower else text
    if lower:
        return f"{spell(name)} {lower.sign.replace('<', '>')} {spell_value(lower.limit)}"
    return None


def _found(observed: Array, profile: ColumnProfile) -> tuple[_Bound | None, _Bound | None]:
    if len(observed) < _SIGN_ROWS:
        return None, None
    low, high = observed.min(), observed.max()
    is_short = profile.whole and high - low <= _SCALE_STEPS
    if is_short and len(observed) >= _ROWS_PER_POINT * (high - low + 1):
        return _Bound(low), _Bound(high)
    if low >= 0:
        is_share = high in (1, 100) and np.count_nonzero(observed == high) >= _ROWS_AT_TOP
        return _Bound(0, "<" if low else "<="), _Bound(high) if is_share else None
    return None, _Bound(0, "<" if high else "<=") if high <= 0 else None
