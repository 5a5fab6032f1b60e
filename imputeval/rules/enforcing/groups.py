"""Rows that belong together: columns that are constant within groups."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import first_in_group
from imputeval.rules.finding.evidence import agreement_evidence
from imputeval.rules.language.profiles import Cells

# The log of the odds against a column being constant within groups by chance.
_EVIDENCE = 5.0


def constant_columns(cells: Cells, groups: Array) -> tuple[str, ...]:
    return tuple(name for name in cells if agreement_evidence(groups, cells[name]) > _EVIDENCE)


def filled_from_group(values: Array, donors: Array, groups: Array) -> Array:
    """Each gap gets the first value that `donors` has in its group, if there is any."""
    return np.where(np.isnan(values), first_in_group(donors, groups)[groups], values)
