"""Ordering imputers, and saying which differences are more than chance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.experiment.plan import Plan
from imputeval.summaries.collect import Collected, succeeded

COLUMNS = ["imputer", "rank", "value", "se", "lower", "upper", "tied_with_best", "status", "error"]
# A component of variance, with its degrees of freedom.
_Variance = tuple[float, int]


@dataclass(frozen=True)
class _MeanScore:
    """An imputer's score, averaged over its imputations.

    `influence` is that of each batch of rows on `value`. `between` is the variance from the
    imputations' own randomness, and is empty if there is only one.
    """

    value: float
    influence: Array | float
    between: list[_Variance]


def ranking_of(plan: Plan, collected: Collected) -> pd.DataFrame:
    """The best imputer first. One that failed in any imputation comes last, without a value."""
    means = _mean_scores(plan, collected)
    rows: list[tuple[object, ...]] = []
    for place, (label, mean) in enumerate(means.items(), 1):
        value, (se, margin) = mean.value, _uncertainty(mean.influence, mean.between)
        behind, _, paired_margin = _difference(next(iter(means.values())), mean)
        tied = bool(behind <= np.nan_to_num(paired_margin))
        rows.append((label, place, value, se, value - margin, value + margin, tied, "ok", None))
    for label in sorted(set(plan.labels("imputers")) - set(means)):
        own = collected.scores[collected.scores["imputer"] == label]
        problems = own.loc[own["status"] != "ok", ["status", "error"]]
        state = problems.iloc[0] if len(problems) else ("pending", None)
        rows.append((label, None, *[np.nan] * 4, False, *state))
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})
    return table.assign(poolable=table["imputer"].isin(plan.labels("imputers", having="poolable")))


def differences(plan: Plan, collected: Collected, among: list[str] | None = None) -> pd.DataFrame:
    """How far each ranked imputer is `behind` the best, with that distance's `se` and `margin`."""
    means = {k: v for k, v in _mean_scores(plan, collected).items() if among is None or k in among}
    rows = [_difference(next(iter(means.values())), mean) for mean in means.values()]
    return pd.DataFrame(rows, index=list(means), columns=["behind", "se", "margin"])


def best_of(ranking: pd.DataFrame, *, poolable: bool = False) -> str | None:
    usable = succeeded(ranking[ranking["poolable"]] if poolable else ranking)
    return str(usable["imputer"].iloc[0]) if len(usable) else None


def _mean_scores(plan: Plan, collected: Collected) -> dict[str, _MeanScore]:
    """The imputers that have values, the best first."""
    means = {}
    for label, rows in collected.scores.groupby("imputer"):
        if (rows["status"] == "ok").all():
            values = rows["value"].to_numpy()
            influence = np.array(collected.influence.get(label, [0.0]))
            variance = values.var(ddof=1) if np.ptp(values) else 0.0
            # The influences already hold the part of this variance that arises row by row.
            # Format 1 counted that part twice, and keeps its figures.
            if len(influence) > 1 and plan.manifest["format_version"] > 1:
                variance = max(variance - influence.var(axis=0, ddof=1).sum(), 0.0)
            between = [(variance / len(values), len(values) - 1)] if len(values) > 1 else []
            means[label] = _MeanScore(values.mean(), influence.mean(axis=0), between)
    return dict(sorted(means.items(), key=lambda item: -item[1].value))


def _difference(best: _MeanScore, other: _MeanScore) -> tuple[float, float, float]:
    """With its standard error and margin. Both saw the same rows, so the difference is paired."""
    if other is best:
        return 0.0, 0.0, 0.0
    paired = _uncertainty(best.influence - other.influence, best.between + other.between)
    return best.value - other.value, *paired


def _uncertainty(influence: Array | float, between: list[_Variance]) -> tuple[float, float]:
    """A standard error over test rows and imputations, and the half-width of a 95% interval.

    The degrees of freedom are Welch and Satterthwaite's.
    """
    from scipy.special import stdtrit

    parts = list(between)
    if (batches := np.size(influence)) > 1:
        parts.append((np.square(influence).sum() * batches / (batches - 1), batches - 1))
    variance = sum(part for part, _ in parts)
    if not variance:
        return (0.0, 0.0) if parts else (np.nan, np.nan)
    freedom = 1 / sum((part / variance) ** 2 / df for part, df in parts)
    return float(np.sqrt(variance)), float(stdtrit(freedom, 0.975) * np.sqrt(variance))
