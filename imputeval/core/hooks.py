"""The five hooks. Each returns a mapping from name to factory."""

from collections.abc import Callable, Mapping

import pluggy

from imputeval.core.protocols import Dataset, Imputer, Missingness, Score, Task

PROJECT = "imputeval"
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def imputeval_imputers() -> Mapping[str, Callable[..., Imputer]]:
    """Offer ways to fill the gaps of a table."""
    raise NotImplementedError


@hookspec
def imputeval_missingness() -> Mapping[str, Callable[..., Missingness]]:
    """Offer ways to make gaps in a table."""
    raise NotImplementedError


@hookspec
def imputeval_scores() -> Mapping[str, Callable[..., Score]]:
    """Offer ways to judge an imputer."""
    raise NotImplementedError


@hookspec
def imputeval_tasks() -> Mapping[str, Callable[..., Task]]:
    """Offer analyses to run on completed tables."""
    raise NotImplementedError


@hookspec
def imputeval_datasets() -> Mapping[str, Callable[..., Dataset]]:
    """Offer sources of tables."""
    raise NotImplementedError
