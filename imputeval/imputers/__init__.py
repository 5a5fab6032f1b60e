"""The built-in imputers."""

from collections.abc import Callable

from imputeval.core.hooks import hookimpl
from imputeval.core.protocols import Imputer
from imputeval.imputers.methods.areg import Areg
from imputeval.imputers.methods.balanced import Balanced
from imputeval.imputers.methods.compatible import Compatible
from imputeval.imputers.methods.em_bootstrap import EmBootstrap
from imputeval.imputers.methods.gain import Gain
from imputeval.imputers.methods.knn import Knn
from imputeval.imputers.methods.low_rank import LowRank
from imputeval.imputers.methods.mean import Mean
from imputeval.imputers.methods.mice.mice_cart import MiceCart
from imputeval.imputers.methods.mice.mice_drf import MiceDrf
from imputeval.imputers.methods.mice.mice_hybrid import MiceHybrid
from imputeval.imputers.methods.mice.mice_norm import MiceNorm
from imputeval.imputers.methods.mice.mice_norm_nob import MiceNormNob
from imputeval.imputers.methods.mice.mice_norm_predict import MiceNormPredict
from imputeval.imputers.methods.mice.mice_pmm import MicePmm
from imputeval.imputers.methods.mice.mice_rf import MiceRf
from imputeval.imputers.methods.mice.mice_sample import MiceSample
from imputeval.imputers.methods.mice.mice_xgboost import MiceXgboost
from imputeval.imputers.methods.missforest import MissForest
from imputeval.imputers.methods.outside.command import Command
from imputeval.imputers.methods.outside.filled import Filled
from imputeval.imputers.methods.outside.sklearn import Sklearn
from imputeval.imputers.methods.simulation.dep_runif import DepRunif
from imputeval.imputers.methods.simulation.rnorm import Rnorm
from imputeval.imputers.methods.simulation.runif import Runif
from imputeval.imputers.methods.simulation.runifsq import RunifSq
from imputeval.imputers.methods.time.autoregression import Autoregression
from imputeval.imputers.methods.time.interpolate import Interpolate
from imputeval.imputers.methods.time.locf import Locf


@hookimpl
def imputeval_imputers() -> dict[str, Callable[..., Imputer]]:
    return {
        "mean": Mean,
        "mice_sample": MiceSample,
        "mice_norm_predict": MiceNormPredict,
        "mice_norm_nob": MiceNormNob,
        "mice_norm": MiceNorm,
        "mice_pmm": MicePmm,
        "mice_cart": MiceCart,
        "mice_rf": MiceRf,
        "mice_xgboost": MiceXgboost,
        "mice_hybrid": MiceHybrid,
        "mice_drf": MiceDrf,
        "areg": Areg,
        "em_bootstrap": EmBootstrap,
        "low_rank": LowRank,
        "compatible": Compatible,
        "balanced": Balanced,
        "missforest": MissForest,
        "knn": Knn,
        "gain": Gain,
        "interpolate": Interpolate,
        "locf": Locf,
        "autoregression": Autoregression,
        "sklearn": Sklearn,
        "command": Command,
        "filled": Filled,
        "runif": Runif,
        "runifsq": RunifSq,
        "dep_runif": DepRunif,
        "rnorm": Rnorm,
    }
