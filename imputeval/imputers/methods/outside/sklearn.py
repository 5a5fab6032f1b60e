"""The imputer `sklearn`."""

from collections.abc import Mapping
from importlib import import_module, metadata
from typing import Any

from imputeval.core.adapters import TransformerImputer
from imputeval.core.errors import KeyedInputError, describe


class Sklearn(TransformerImputer):
    """Fill the gaps with a scikit-learn transformer.

    `estimator` is its import path and `params` are its arguments. An argument that is itself an
    estimator is written {estimator: PATH, params: {...}}.
    """

    def __init__(
        self, estimator: str = "sklearn.impute.SimpleImputer", params: dict[str, Any] | None = None
    ) -> None:
        transformer = _build(estimator, params or {})
        if not hasattr(transformer, "fit_transform"):
            raise KeyedInputError(
                f"{estimator} has no fit_transform. Name a transformer.", "estimator"
            )
        super().__init__(transformer)
        self.title = " ".join(repr(transformer).split()).removesuffix("()")
        package = estimator.partition(".")[0]
        others = metadata.packages_distributions().get(package, []) if package != "sklearn" else []
        self.packages = ("scikit-learn", *others)


def _build(path: str, params: Mapping[str, Any]) -> Any:
    module, _, name = path.rpartition(".")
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
    if not hasattr(factory, "fit"):
        raise KeyedInputError(f"{path} has no `fit` method. Name an estimator class.", "estimator")
    arguments = {
        key: _build(value["estimator"], value.get("params", {}))
        if isinstance(value, Mapping) and "estimator" in value
        else value
        for key, value in params.items()
    }
    return factory(**arguments)
