"""Column types that were asked for: by the dataset, by the user's options, or by the model."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from imputeval.core.errors import InputError, KeyedInputError, quoted, require_columns
from imputeval.core.protocols import Data
from imputeval.core.reading import TableOptions, as_tuple


def asked_types(asker: Data | TableOptions, names: list[str]) -> dict[str, str]:
    """Each column's option. A name beats `all`, and `exclude` beats both."""
    asked = {
        "numeric": listed_columns(asker.numeric, names),
        "categorical": listed_columns(asker.categorical, names),
        "exclude": listed_columns(asker.exclude, names),
    }
    forced: dict[str, str] = {}
    if both := [name for name in asked["numeric"] if name in asked["categorical"]]:
        raise InputError(f"{quoted(both)} cannot be both numeric and categorical. Choose one.")
    for option in ("numeric", "categorical"):
        if asked[option] == ["all"] and "all" not in names:
            forced, asked[option] = dict.fromkeys(names, option), []
    for option, listed in asked.items():
        require_columns(listed, names, option)
        forced |= dict.fromkeys(listed, option)
    return forced


def listed_columns(given: str | Sequence[Any], names: list[str]) -> list[str]:
    items = [str(item) for item in ([given] if isinstance(given, str | int) else given)]
    split = ([item] if item in names else item.split(",") for item in items)
    return [part.strip() for parts in split for part in parts]


def level_orders(reading: TableOptions, names: list[str]) -> dict[str, Sequence[str]]:
    """The levels of each `ordered` column, from the lowest. None listed means numeric order."""
    if isinstance(reading.ordered, Mapping):
        orders: dict[str, Sequence[str]] = dict(reading.ordered)
    else:
        orders = {}
        for text in as_tuple(reading.ordered):
            starts = [name for name in names if text == name or text.startswith(f"{name}=")]
            name = max(starts, key=len, default=text.partition("=")[0].strip())
            levels = text[len(name) :].strip().removeprefix("=")
            orders[name] = [level.strip() for level in levels.split(",")] if levels else []
    require_columns(orders, names, "ordered")
    return orders


def as_ordered(column: pd.Series, name: str, levels: Sequence[str]) -> pd.Series:
    """The column as an ordered categorical. Levels match its values as text or as numbers."""
    values = column.dropna().unique().tolist()
    places: dict[Any, float] = {_spelling(level): place for place, level in enumerate(levels)}
    if len(places) < len(levels):
        raise KeyedInputError(
            f"ordered: a level of {name!r} is listed twice. List it once.", "ordered"
        )
    if not levels:
        places = {key: key for key in map(_spelling, values) if isinstance(key, float)}
    if unlisted := [value for value in values if _spelling(value) not in places]:
        raise KeyedInputError(
            f"ordered: column {name!r} holds {quoted(unlisted)}, whose place is not given. List "
            f"all its levels from the lowest: --ordered '{name}=low,middle,high'.",
            "ordered",
        )
    order = sorted(values, key=lambda value: places[_spelling(value)])
    return column.astype(object).astype(pd.CategoricalDtype(order, ordered=True))


def _spelling(level: Any) -> Any:
    try:
        return float(level) if pd.notna(float(level)) else str(level)
    except (TypeError, ValueError):
        return str(level).strip()
