"""The evidence for a pattern: minus the log of its probability among independent columns."""

import numpy as np

from imputeval.core.protocols import Array

# A table of independent columns shows a false rule of one kind less often than this.
_FALSE_ALARMS = 1e-6


def required(tests: int) -> float:
    """The evidence that a pattern needs when this many are tried (Bonferroni's correction)."""
    return float(np.log(max(tests, 1) / _FALSE_ALARMS))


def agreement_evidence(groups: Array, values: Array) -> float:
    """The evidence that the values are constant within groups; 0 if any group has two."""
    known = ~np.isnan(values)
    order = np.argsort(groups[known], kind="stable")
    groups, values = groups[known][order], values[known][order]
    together = groups[1:] == groups[:-1]
    if not together.any() or (values[1:] != values[:-1])[together].any():
        return 0.0
    shares = np.unique(values, return_counts=True)[1] / len(values)
    sizes, counts = np.unique(np.unique(groups, return_counts=True)[1], return_counts=True)
    # A group of k rows agrees by chance with probability Σ p^k.
    largest = shares.max()
    chance = sizes * np.log(largest) + np.log([((shares / largest) ** k).sum() for k in sizes])
    # A nearly constant column agrees almost anywhere, so each row that differs from the mode
    # counts for at most log(rows).
    rare = len(values) * (1 - largest)
    return float(min(-chance @ counts, rare * np.log(len(values))))
