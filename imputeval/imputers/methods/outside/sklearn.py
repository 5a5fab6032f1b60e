"""The imputer `sklearn`."""

from collections.abc import Mapping
from importlib import import_module, metadata
from typing import Any

from imputeval.core.errors import KeyedInputError, describe
from imputeval.core.specs.adapters import TransformerImputer


class Sklearn(TransformerImputer):
    """Fill the gaps with a scikit-learn transformer.

    `estimator` is its import path and `params` are its arguments. An argument that is itself an
    estimator is written {estimator: PATH, params: {...}}.
    """

    def __init__(
        self, estimator: str = "sklearn.impute.SimpleImputer", params: dict[str, Any] | None = None
    ) -> None:
        transformer = _build(estimator, params or {}, "fit_transform")
        if not hasattr(transformer, "fit_transform"):  # a Pipeline's depends on its last step
            raise KeyedInputError(
                f"{estimator} has no fit_transform. Name a transformer.", "estimator"
            )
        super().__init__(transformer)
        self.title = " ".join(repr(transformer).split()).removesuffix("()")
        package = estimator.partition(".")[0]
        others = metadata.packages_distributions().get(package, []) if package != "sklearn" else []
        self.packages = ("scikit-learn", *others)


def _build(path: str, params: Mapping[str, Any], method: str) -> Any:
    """The class is called only if it has `method`: other classes may run their arguments."""
    module, _, name = path.rpartition(".")
    if "__main__" in module.split(".")[1:]:  # importing a package's __main__ starts its program
        raise KeyedInputError(f"{path} is in a program. Name an estimator class.", "estimator")
    if name == "IterativeImputer":
        import_module("sklearn.experimental.enable_iterative_imputer")
    try:
        factory = getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise KeyedInputError(
            f"Cannot import {path!r} ({describe(error)}). "
            "Give a full path, such as sklearn.impute.KNNImputer.",
            "estimator",
        ) from None
    for needed in ("fit", method):
        if not hasattr(factory, needed):
            raise KeyedInputError(
                f"{path} has no `{needed}` method. Name a scikit-learn transformer, or in `params` "
                "an estimator.",
                "estimator",
            )
    arguments = {
        key: _build(value["estimator"], value.get("params", {}), "get_params")
        if isinstance(value, Mapping) and "estimator" in value
        else value
        for key, value in params.items()
    }
    return factory(**arguments)
