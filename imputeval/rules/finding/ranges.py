"""Finding a column's bounds: its sign, the ends of a rating scale, or the top of a share."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.profiles import ColumnProfile
from imputeval.rules.language.syntax import spell, spell_value

# A column that is symmetric about zero gives 20 positive values once in a million times.
_SIGN_ROWS = 20
# A rating scale has at most this range, and this many rows for each of its points.
_SCALE_STEPS, _ROWS_PER_POINT = 10, 5
# A share or a percentage must reach 1 or 100 in this many rows.
_ROWS_AT_TOP = 3


def find_range(values: Array, profile: ColumnProfile) -> tuple[str | None, str | None]:
    """What stands left and right of the column's name in its bounds, such as "0 <=" and "<= 5"."""
    observed = values[~np.isnan(values)]
    if profile.levels or len(observed) < _SIGN_ROWS:
        return None, None
    low, high = observed.min(), observed.max()
    if (
        profile.whole
        and high - low <= _SCALE_STEPS
        and len(observed) >= _ROWS_PER_POINT * (high - low + 1)
    ):
        return f"{spell_value(low)} <=", f"<= {spell_value(high)}"
    if low >= 0:
        is_share = high in (1, 100) and np.count_nonzero(observed == high) >= _ROWS_AT_TOP
        return "0 <" if low else "0 <=", f"<= {spell_value(high)}" if is_share else None
    if high <= 0:
        return None, "< 0" if high else "<= 0"
    return None, None


def count_range(profile: ColumnProfile) -> tuple[str | None, str | None]:
    """Bounds that hold even without finding: 0 for a count, and the two codes of a binary."""
    low, high = profile.examples[[0, -1]]
    if profile.whole and len(profile.examples) == 2:
        return f"{spell_value(low)} <=", f"<= {spell_value(high)}"
    return "0 <=" if profile.whole and low >= 0 else None, None


def written(name: str, left: str | None, right: str | None) -> str | None:
    """The rule's text, such as "x >= 0" or "1 <= x <= 5"; None without a bound."""
    if left and not right:
        number, sign = left.split()
        return f"{spell(name)} {sign.replace('<', '>')} {number}"
    return " ".join(filter(None, [left, spell(name), right])) if right else None
