"""The built-in scores. Higher is better in every one."""

from collections.abc import Callable

from imputeval.core.hooks import hookimpl
from imputeval.core.protocols import Score
from imputeval.scores import dr_i, energy_i, energy_i_star, full_information, prediction, rmse
from imputeval.scores.energy_i_wide.score import EnergyIWide


@hookimpl
def imputeval_scores() -> dict[str, Callable[..., Score]]:
    return {
        "energy_i_wide": EnergyIWide,
        "energy_i": energy_i.EnergyI,
        "energy_i_star": energy_i_star.EnergyIStar,
        "dr_i": dr_i.DrI,
        "full_information": full_information.FullInformation,
        "masked_rmse": rmse.MaskedRmse,
        "prediction": prediction.Prediction,
    }
