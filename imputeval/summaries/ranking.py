"""Ordering imputers, and saying which differences are more than chance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.experiment.plan import Plan
from imputeval.summaries.collect import Collected

COLUMNS = ["imputer", "rank", "value", "se", "lower", "upper", "tied_with_best", "status", "error"]
# A variance, and its degrees of freedom.
_Part = tuple[float, int]


@dataclass(frozen=True)
class _Sample:
    """An imputer's mean value and mean influence by batch of rows, and its imputations' part."""

    value: float
    influence: Array | float
    between: list[_Part]


def ranking_of(plan: Plan, collected: Collected) -> pd.DataFrame:
    """The best imputer first. One that failed in any imputation comes last, without a value."""
    samples, rows = _samples(plan, collected), list[tuple[object, ...]]()
    for place, (label, sample) in enumerate(samples.items(), 1):
        value, (se, margin) = sample.value, _uncertainty(sample.influence, sample.between)
        behind, _, paired_margin = _difference(next(iter(samples.values())), sample)
        tied = bool(behind <= np.nan_to_num(paired_margin))
        rows.append((label, place, value, se, value - margin, value + margin, tied, "ok", None))
    for label in sorted(set(plan.labels("imputers")) - set(samples)):
        own = collected.scores[collected.scores["imputer"] == label]
        problems = own.loc[own["status"] != "ok", ["status", "error"]]
        state = problems.iloc[0] if len(problems) else ("pending", None)
        rows.append((label, None, *[np.nan] * 4, False, *state))
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})
    poolable = [entry["label"] for entry in plan.entries("imputers") if entry.get("poolable")]
    return table.assign(poolable=table["imputer"].isin(poolable))


def differences(plan: Plan, collected: Collected, among: list[str] | None = None) -> pd.DataFrame:
    """How far each ranked imputer is `behind` the best, with that distance's `se` and `margin`."""
    samples = {k: v for k, v in _samples(plan, collected).items() if among is None or k in among}
    rows = [_difference(next(iter(samples.values())), sample) for sample in samples.values()]
    return pd.DataFrame(rows, index=list(samples), columns=["behind", "se", "margin"])


def best_of(ranking: pd.DataFrame, *, poolable: bool = False) -> str | None:
    usable = ranking[(ranking["status"] == "ok") & (ranking["poolable"] | (not poolable))]
    return str(usable["imputer"].iloc[0]) if len(usable) else None


def _samples(plan: Plan, collected: Collected) -> dict[str, _Sample]:
    """The imputers that have values, the best first."""
    samples = {}
    for label, rows in collected.scores.groupby("imputer"):
        if (rows["status"] == "ok").all():
            values, influence = (
                rows["value"].to_numpy(),
                np.array(collected.influence.get(label, [0.0])),
            )
            variance = values.var(ddof=1) if np.ptp(values) else 0.0
            # Chance in single rows is in their influences already. Format 1 counted it twice.
            if len(influence) > 1 and plan.manifest["format_version"] > 1:
                variance = max(variance - influence.var(axis=0, ddof=1).sum(), 0.0)
            between = [(variance / len(values), len(values) - 1)] if len(values) > 1 else []
            samples[label] = _Sample(values.mean(), influence.mean(axis=0), between)
    return dict(sorted(samples.items(), key=lambda item: -item[1].value))


def _difference(best: _Sample, other: _Sample) -> tuple[float, float, float]:
    """Both imputers were scored on the same rows, so the rows' luck largely cancels."""
    if other is best:
        return 0.0, 0.0, 0.0
    paired = _uncertainty(best.influence - other.influence, best.between + other.between)
    return best.value - other.value, *paired


def _uncertainty(influence: Array | float, between: list[_Part]) -> tuple[float, float]:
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
