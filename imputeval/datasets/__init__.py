"""The built-in datasets."""

from collections.abc import Callable

from imputeval.core.hooks import hookimpl
from imputeval.core.protocols import Dataset
from imputeval.datasets import file, simulations, sipp, textbook


@hookimpl
def imputeval_datasets() -> dict[str, Callable[..., Dataset]]:
    return {
        "file": file.File,
        "wooldridge": textbook.Wooldridge,
        "sipp401k": sipp.Sipp401k,
        "uniform": simulations.Uniform,
        "dependent_uniform": simulations.DependentUniform,
        "gaussian_mixture": simulations.GaussianMixture,
        "nonlinear_mixture": simulations.NonlinearMixture,
        "correlated_pair": simulations.CorrelatedPair,
    }
