"""The built-in downstream tasks."""

from collections.abc import Callable

from imputeval.core.hooks import hookimpl
from imputeval.core.protocols import Task
from imputeval.tasks import cox, dml, predict, regression


@hookimpl
def imputeval_tasks() -> dict[str, Callable[..., Task]]:
    return {
        "cox": cox.Cox,
        "dml_plr": dml.DmlPlr,
        "regression": regression.Regression,
        "predict": predict.Predict,
    }
