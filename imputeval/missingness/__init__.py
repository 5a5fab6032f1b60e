"""The built-in missingness generators."""

from collections.abc import Callable

from imputeval.core.hooks import hookimpl
from imputeval.core.protocols import Missingness
from imputeval.missingness import cellwise, imitate, over_time, patterns


@hookimpl
def imputeval_missingness() -> dict[str, Callable[..., Missingness]]:
    return {
        "mcar": cellwise.Mcar,
        "columnwise": cellwise.Columnwise,
        "ampute": patterns.Ampute,
        "imitate": imitate.Imitate,
        "runs": over_time.Runs,
        "dropout": over_time.Dropout,
    }
