"""What a component declares beyond its main method.

docs/reference/hooks.md explains each member.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from imputeval.core.context import AnalysisModel, takes


@dataclass(frozen=True, kw_only=True)
class Traits:
    """The members that any kind of component may have. A default stands for an absent member."""

    title: str | None = None
    packages: Sequence[str] = ()
    content_files: Sequence[Path] = ()
    command_line: str | None = None

    @classmethod
    def of(cls, component: object) -> Self:
        """The only place where optional members are read from a component.

        One of ours that wraps another hands its traits on whole, as `traits`.
        """
        if isinstance(handed_on := getattr(component, "traits", None), cls):
            return handed_on
        declared = {}
        for trait in fields(cls):
            if (value := getattr(component, trait.name, None)) is not None:
                declared[trait.name] = bool(value) if trait.type is bool else value
        return cls(**declared)  # type: ignore[arg-type]


@dataclass(frozen=True, kw_only=True)
class ImputerTraits(Traits):
    deterministic: bool = False
    poolable: bool = False
    numeric_only: bool = False
    notes: Sequence[str] = ()
    draw: Callable[..., Any] | None = None
    fit: Callable[..., Any] | None = None
    long_form: bool | None = None
    uses_model: bool = False
    finished_tables: Sequence[pd.DataFrame] = ()

    @classmethod
    def of(cls, component: object) -> Self:
        traits = super().of(component)
        if traits.long_form is not None:
            return traits
        # An imputer that asks for the context is taken to handle groups and time itself.
        return replace(traits, long_form=takes(getattr(component, "impute", component), "context"))


@dataclass(frozen=True, kw_only=True)
class MeasureTraits(Traits):
    """What scores and tasks have in common."""

    needs_target: bool = False
    predicts: str | None = None


@dataclass(frozen=True, kw_only=True)
class ScoreTraits(MeasureTraits):
    oracle: bool = False
    baseline: float | None = None
    plain_imputers: bool = False
    as_delivered: bool = False
    reads_imputed: bool = True
    assumes_independent_rows: bool = False


@dataclass(frozen=True, kw_only=True)
class TaskTraits(MeasureTraits):
    description: str = ""
    takes_users_table: bool = False
    variables: Callable[[pd.DataFrame], Iterable[str]] = list
    identifiers: Sequence[str] = ()
    rows: Callable[[pd.DataFrame], Any] | None = None
    products: Callable[[pd.DataFrame], Mapping[str, list[str]]] = lambda table: {}
    notes: Callable[[pd.DataFrame], Iterable[str]] = lambda table: ()
    model: Callable[[list[str]], AnalysisModel | None] = lambda columns: None
    check: Callable[[pd.DataFrame], None] = lambda table: None


@dataclass(frozen=True, kw_only=True)
class DatasetTraits(Traits):
    source: object = None
