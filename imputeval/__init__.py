"""Find out which imputation method suits an incomplete table, without the missing values."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from imputeval.core.version import __version__ as __version__

if TYPE_CHECKING:
    from imputeval.api import ampute, analyse, impute, load, rank, run
    from imputeval.core.context import Context
    from imputeval.core.errors import InputError, NotApplicableError
    from imputeval.core.hooks import hookimpl
    from imputeval.core.protocols import Data, Estimate, Scored, Trial
    from imputeval.workflows.transformer import AutoImputer

__all__ = [
    "AutoImputer",
    "Context",
    "Data",
    "Estimate",
    "InputError",
    "NotApplicableError",
    "Scored",
    "Trial",
    "ampute",
    "analyse",
    "hookimpl",
    "impute",
    "load",
    "rank",
    "run",
]

# Names load on first use, so that `imputeval --help` and plugins pay for nothing they skip.
_HOMES = {
    **dict.fromkeys(["ampute", "analyse", "impute", "load", "rank", "run"], "api"),
    **dict.fromkeys(["InputError", "NotApplicableError"], "core.errors"),
    **dict.fromkeys(["Data", "Estimate", "Scored", "Trial"], "core.protocols"),
    "Context": "core.context",
    "hookimpl": "core.hooks",
    "AutoImputer": "workflows.transformer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'imputeval' has no attribute {name!r}")
    return getattr(import_module(f"imputeval.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
