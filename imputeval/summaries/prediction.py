"""What a ranking for prediction says of indicators, and of not imputing at all."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.notes import Note
from imputeval.predicting.variants import WITH_INDICATORS, WITHOUT_IMPUTING, WITHOUT_INDICATORS
from imputeval.summaries.collect import Collected, succeeded

_CLEAR_LEAD = 1.96  # standard errors


@dataclass(frozen=True)
class WithoutImputing:
    """The score of a learner that takes gaps as they are, and its `lead` on the best imputer."""

    value: float
    se: float
    lead: float
    lead_se: float

    @property
    def wins(self) -> bool:
        return self.lead > 0

    @property
    def wins_clearly(self) -> bool:
        return self.lead > _CLEAR_LEAD * self.lead_se


def with_variants(ranking: pd.DataFrame, collected: Collected) -> pd.DataFrame:
    """The ranking with each imputer's score with and without indicators, and which is better."""
    ranked = succeeded(ranking)["imputer"]
    if not len(ranked) or WITHOUT_IMPUTING not in collected.variants.get(ranked.iloc[0], [{}])[0]:
        return ranking
    means = {
        variant: ranked.map({label: _mean(collected.variants[label], variant) for label in ranked})
        for variant in (WITHOUT_INDICATORS, WITH_INDICATORS)
    }
    helps = means[WITH_INDICATORS].fillna(-np.inf) > means[WITHOUT_INDICATORS].fillna(-np.inf)
    return ranking.assign(indicators=helps.astype("boolean"), **means)


def without_imputing(ranking: pd.DataFrame, collected: Collected) -> WithoutImputing | None:
    if "indicators" not in ranking:
        return None
    best = succeeded(ranking).iloc[0]
    own = collected.variants[best["imputer"]][0][WITHOUT_IMPUTING]
    influence = np.array(own["influence"])
    paired = influence - np.mean(collected.influence[best["imputer"]], axis=0)
    return WithoutImputing(
        own["value"], _se(influence), float(own["value"] - best["value"]), _se(paired)
    )


def without_imputing_notes(found: WithoutImputing | None) -> list[Note]:
    if found is None or not found.wins:
        return []
    chance = "" if found.wins_clearly else ", which may be chance"
    text = (
        "Boosted trees that take the gaps as they are predict better than the learner does with "
        f"any imputer, by {found.lead:.3g} ± {found.lead_se:.2g}{chance}. With such a model, as "
        "XGBoost or scikit-learn's HistGradientBoosting, you may need no imputation."
    )
    return [Note(WITHOUT_IMPUTING, text)]


def _mean(imputations: list[dict[str, Any]], variant: str) -> float:
    return float(np.mean([each.get(variant, {}).get("value", np.nan) for each in imputations]))


def _se(influence: Any) -> float:
    """From the influences of batches of rows."""
    batches = len(influence)
    return float(np.sqrt(np.square(influence).sum() * batches / max(batches - 1, 1)))
