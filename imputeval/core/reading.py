"""The options that say how to read a table. Flags, Python keywords and YAML keys come from here."""

from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal, TypeAlias

from imputeval.core.options import Bounds

# One text or several. A text may itself list columns, with commas between them.
Texts: TypeAlias = str | tuple[str, ...]


@dataclass(frozen=True)
class Flag:
    """An option on the command line. `name` is given where it differs from the option's."""

    type: Any
    metavar: str
    help: str
    name: str | None = None


def _option(default: Any, *flag: Any, name: str | None = None) -> Any:
    return field(default=default, metadata={"flag": Flag(*flag, name=name)})  # type: ignore[misc]


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """What the columns are, and what must hold among them. The host takes these for any dataset."""

    numeric: Texts = _option(
        (), list[str], "COLUMNS", "Treat as numeric, dates too: names, or 'all'."
    )
    categorical: Texts = _option((), list[str], "COLUMNS", "Treat as categorical: names, or 'all'.")
    exclude: Texts = _option(
        (), list[str], "COLUMNS", "Neither fill nor use as predictors, but keep in the output."
    )
    ordered: Texts | dict[str, tuple[str, ...]] = _option(
        (), list[str], "COLUMN=A,B,...", "The column's levels have this order, from the lowest."
    )
    rules: Texts = _option(
        (), list[str], "RULE", "What must hold in a filled table: 'total = a + b'.", name="rule"
    )
    find_rules: bool | None = _option(
        None, bool, "", "Whether to look for formulas, sums, dummies and bounds."
    )
    group: str | None = _option(
        None, str, "COLUMN", "The column that says which rows belong together."
    )
    time: str | None = _option(
        None, str, "COLUMN", "The number or date that orders the rows, within each group if any."
    )
    add_rows: bool = _option(
        False, bool, "", "Add a row of gaps for each visit or time step that has none."
    )
    target: str | None = _option(
        None, str, "COLUMN", "The column to be predicted later: no imputer sees or fills it."
    )
    leave: Texts = _option(
        (), list[str], "COLUMNS", "Use to predict other columns, but leave their own gaps unfilled."
    )


@dataclass(frozen=True, kw_only=True)
class FileOptions:
    """Overrides of what a file's reader would infer. They are options of the `file` dataset."""

    na: Texts = _option(
        (), list[str], "TEXT", "One more way to write a gap; COLUMN=TEXT for one column."
    )
    not_na: Texts = _option(
        (), list[str], "TEXT", "A usual spelling of a gap, or a code such as .a, that is a value."
    )
    sheet: str | None = _option(None, str, "NAME", "The Excel sheet, by name or by number from 1.")
    header_row: Annotated[int, Bounds(ge=0)] | None = _option(
        None, int, "N", "The line with the column names; 0 if there is none."
    )
    separator: str | None = _option(None, str, "CHAR", "The character between cells, or 'tab'.")
    decimal: Literal[".", ","] | None = _option(None, str, "CHAR", "The decimal mark: . or ,")
    encoding: str | None = _option(None, str, "NAME", "The text encoding, such as cp1252.")


TABLE_OPTIONS = [option.name for option in fields(TableOptions)]
READING_OPTIONS = {option.name: option for option in (*fields(TableOptions), *fields(FileOptions))}


def as_tuple(texts: Texts) -> tuple[str, ...]:
    return (texts,) if isinstance(texts, str) else texts
