"""Finding the values that a column keeps to: a sign, a short scale, a share."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.rules.language.scales import Scale
from imputeval.rules.language.syntax import spell, spell_value

# Half of a symmetric column's values are negative: 20 in a row are not, once in a million.
_SIGN_ROWS = 20
_SCALE_STEPS, _ROWS_A_STEP = 10, 5
_HEAP = 3


def find_range(values: Array, scale: Scale) -> tuple[str | None, str | None]:
    """What stands left and right of the column's name in its bounds, such as "0 <=" and "<= 5"."""
    observed = values[~np.isnan(values)]
    if scale.levels or len(observed) < _SIGN_ROWS:
        return None, None
    low, high = observed.min(), observed.max()
    if (
        scale.whole
        and high - low <= _SCALE_STEPS
        and len(observed) >= _ROWS_A_STEP * (high - low + 1)
    ):
        return f"{spell_value(low)} <=", f"<= {spell_value(high)}"
    if low >= 0:
        is_share = high in (1, 100) and np.count_nonzero(observed == high) >= _HEAP
        return "0 <" if low else "0 <=", f"<= {spell_value(high)}" if is_share else None
    return None, None if high > 0 else "< 0" if high else "<= 0"


def count_range(scale: Scale) -> tuple[str | None, str | None]:
    """The least that is always kept: counts stay at or above zero, and two codes stay those."""
    low, high = scale.examples[[0, -1]]
    if scale.whole and len(scale.examples) == 2:
        return f"{spell_value(low)} <=", f"<= {spell_value(high)}"
    return "0 <=" if scale.whole and low >= 0 else None, None


def written(name: str, left: str | None, right: str | None) -> str | None:
    if left and not right:
        number, sign = left.split()
        return f"{spell(name)} {sign.replace('<', '>')} {number}"
    return " ".join(filter(None, [left, spell(name), right])) if right else None
