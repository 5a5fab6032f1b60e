"""Ordering imputers, and saying which differences are more than chance."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.experiment.plan import Plan
from imputeval.summaries.collect import Collected, succeeded

COLUMNS = ["imputer", "rank", "value", "se", "lower", "upper", "tied_with_best", "status", "error"]
# A component of variance, with its degrees of freedom.
_Variance = tuple[float, float]
# In earlier formats a tie was a 95% interval around zero, pair by pair. They keep those ties.
_STRICT_TIES_SINCE = 3
# The chance that a given imputer clearly beats its equal, and that any of them beats the true best.
_FALSE_LEAD, _FALSE_LEAD_OF_ANY = 0.01, 0.05
# An imputation's parameters are drawn once for all rows, so the influences do not show their noise,
# and one or two imputations cannot. Over nine settings, its variance was up to 0.22 of the rows'.
_NOISE_OF_PARAMETERS = 0.25
# A poor imputer's score is noisy, and its tie would tie all above it. So below an imputer that is
# clearly worse than the best, this share of the margin suffices: about a one-sided test at 5%.
_MARGIN_AFTER_CLEARLY_WORSE = 2 / 3


@dataclass(frozen=True)
class MeanScore:
    """An imputer's score, averaged over its imputations.

    `influence` is that of each batch of rows on `value`. `between` is the variance from the
    imputations' own randomness, and is empty if there is only one.
    """

    value: float
    influence: Array | float
    between: list[_Variance]
    imputations: int
    is_random: bool


def ranking_of(plan: Plan, collected: Collected) -> pd.DataFrame:
    """The best imputer first. One that failed in any imputation comes last, without a value."""
    means = _mean_scores(plan, collected)
    is_tied = ties(means, plan.manifest["format_version"])
    rows: list[tuple[object, ...]] = []
    for place, (label, mean) in enumerate(means.items(), 1):
        value, (se, margin) = mean.value, _uncertainty(mean.influence, mean.between)
        tied = bool(is_tied[place - 1])
        rows.append((label, place, value, se, value - margin, value + margin, tied, "ok", None))
    for label in sorted(set(plan.labels("imputers")) - set(means)):
        own = collected.scores[collected.scores["imputer"] == label]
        problems = own.loc[own["status"] != "ok", ["status", "error"]]
        state = problems.iloc[0] if len(problems) else ("pending", None)
        rows.append((label, None, *[np.nan] * 4, False, *state))
    table = pd.DataFrame(rows, columns=COLUMNS).astype({"rank": "Int64"})
    return table.assign(poolable=table["imputer"].isin(plan.labels("imputers", having="poolable")))


def differences(plan: Plan, collected: Collected, among: list[str] | None = None) -> pd.DataFrame:
    """How far each ranked imputer is `behind` the best, with that distance's `se`, and the `margin`
    within which it is a tie."""
    means = {k: v for k, v in _mean_scores(plan, collected).items() if among is None or k in among}
    return _differences(means, plan.manifest["format_version"])


def best_of(ranking: pd.DataFrame, *, poolable: bool = False) -> str | None:
    usable = succeeded(ranking[ranking["poolable"]] if poolable else ranking)
    return str(usable["imputer"].iloc[0]) if len(usable) else None


def _mean_scores(plan: Plan, collected: Collected) -> dict[str, MeanScore]:
    """The imputers that have values, the best first."""
    means, deterministic = {}, plan.labels("imputers", having="deterministic")
    for label, rows in collected.scores.groupby("imputer"):
        if (rows["status"] == "ok").all():
            means[label] = mean_score(
                rows["value"].to_numpy(),
                np.array(collected.influence.get(label, [0.0])),
                plan.manifest["format_version"],
                is_random=label not in deterministic,
            )
    return dict(sorted(means.items(), key=lambda item: -item[1].value))


def mean_score(values: Array, influence: Array, version: int, *, is_random: bool) -> MeanScore:
    """From each imputation's value and influences, as a run directory of that format reads them."""
    variance = values.var(ddof=1) if np.ptp(values) else 0.0
    # The influences already hold the part of this variance that arises row by row.
    # Format 1 counted that part twice, and keeps its figures.
    if len(influence) > 1 and version > 1:
        variance = max(variance - influence.var(axis=0, ddof=1).sum(), 0.0)
    between: list[_Variance] = (
        [(variance / len(values), len(values) - 1)] if len(values) > 1 else []
    )
    return MeanScore(values.mean(), influence.mean(axis=0), between, len(values), is_random)


def _variance_for_tie(mean: MeanScore, rival: MeanScore) -> list[_Variance]:
    """What a tie allows for the variance between imputations: NaN if nothing is known of it.

    Its lower limit falls with their number. Equal imputers have the same variance over rows, so
    the limit goes by the smaller of the two, and a noisy poor imputer gains no tie by it.
    """
    if not mean.is_random:
        return mean.between
    if np.size(mean.influence) == 1:  # the score has no term for rows
        return mean.between or [(np.nan, np.nan)]
    over_rows = min(np.square(one.influence).sum() for one in (mean, rival))
    least = _NOISE_OF_PARAMETERS * over_rows / mean.imputations**2
    if mean.between and mean.between[0][0] >= least:
        return mean.between
    return [(least, np.size(mean.influence))]


def _differences(means: dict[str, MeanScore], version: int) -> pd.DataFrame:
    """All imputers saw the same rows, so differences are paired.

    The best was picked from several, so the margins have Bonferroni's correction.
    """
    tail = min(_FALSE_LEAD, _FALSE_LEAD_OF_ANY / max(len(means) - 1, 1))
    tail = 0.025 if version < _STRICT_TIES_SINCE else tail
    ordered = list(means.values())
    rows = [(0.0, 0.0, 0.0) for _ in ordered[:1]]
    for other in ordered[1:]:
        best = ordered[0]
        influence = best.influence - other.influence
        allowed = best.between + other.between
        se = _uncertainty(influence, allowed)[0]
        if version >= _STRICT_TIES_SINCE:
            allowed = _variance_for_tie(best, other) + _variance_for_tie(other, best)
        margin = _uncertainty(influence, allowed, tail)[1]
        if np.isnan(margin) and not allowed:  # nothing is random, and there is no term for rows
            margin = 0.0
        rows.append((best.value - other.value, se, margin))
    return pd.DataFrame(rows, index=list(means), columns=["behind", "se", "margin"])


def ties(means: dict[str, MeanScore], version: int) -> Array:
    """Which of the imputers, listed best first, are tied with the best.

    One is tied if it is within its margin or has none, and so is every imputer above it.
    """
    behind, _, margin = _differences(means, version).to_numpy(float).T
    worse = behind > margin
    if version < _STRICT_TIES_SINCE:
        return np.asarray(~worse)
    worse |= np.logical_or.accumulate(worse) & (behind > _MARGIN_AFTER_CLEARLY_WORSE * margin)
    return np.logical_or.accumulate(~worse[::-1])[::-1]


def _uncertainty(
    influence: Array | float, between: list[_Variance], tail: float = 0.025
) -> tuple[float, float]:
    """A standard error over test rows and imputations, and the half-width of a t interval.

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
    return float(np.sqrt(variance)), float(stdtrit(freedom, 1 - tail) * np.sqrt(variance))
