"""The columns that could be a table's time or its group, going by their names and values."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from pandas.api import types

from imputeval.core.errors import InputError
from imputeval.core.protocols import Array
from imputeval.tables.date_text import DATE
from imputeval.tables.normal import NormalForm
from imputeval.tables.rows.groups import group_codes
from imputeval.tables.rows.times import read_times

# Only so many columns are tried: first those with a telling name or set aside, then the leftmost.
_MAX_COLUMNS = 30
# A counter may skip some numbers, and a series of working days skips the weekends.
_LEAST_SINGLE_STEPS = 0.7
_TIME_WORD = (
    "time|timestamp|datetime|date|year|yr|quarter|month|week|day|hour|minute|visit|wave|period"
    "|term|step|occasion|session"
)
_TIME_NAME = re.compile(rf"t|(.*[\W_])?({_TIME_WORD})([\W_].*|n|no|num|number)?", re.IGNORECASE)
_GROUP_NAME = re.compile(
    r"(?i:(.*[\W_])?(id|nr|key)|id[\W_].*|.*(person|subject|patient|participant|respondent).*"
    r"|household|family|firm|school|cluster|(dist|sch|hh|fam|p|subj|usubj)id|fcode)|.*[a-z]I[dD]"
)


@dataclass(frozen=True)
class Candidate:
    """A column of whole numbers, dates or text, or any that is named like a time.

    `codes` numbers its values from 0. `times` has them as numbers, if the column can be a time.
    """

    name: str
    codes: Array
    times: Array | None
    is_date: bool

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.codes)

    @property
    def looks_like_time(self) -> bool:
        return self.is_date or bool(_TIME_NAME.fullmatch(self.name))

    @property
    def looks_like_group(self) -> bool:
        return bool(_GROUP_NAME.fullmatch(self.name)) and not self.looks_like_time

    @property
    def is_stepwise(self) -> bool:
        """Whether its values are all distinct, and mostly one step apart, as in a counter."""
        if self.times is None or self.sizes.max() > 1:
            return False
        steps = np.diff(np.sort(self.times))
        return bool(np.isclose(steps, steps.min()).mean() >= _LEAST_SINGLE_STEPS)


def candidates(form: NormalForm) -> list[Candidate]:
    names = list(form.columns)

    def priority(position: int) -> tuple[bool, bool]:
        name = names[position]
        named = _TIME_NAME.fullmatch(name) or _GROUP_NAME.fullmatch(name)
        return not named, form.columns[name].kind != "set aside"

    tried = sorted(sorted(range(len(names)), key=priority)[:_MAX_COLUMNS])
    found = (_candidate(names[position], form, position) for position in tried)
    return [one for one in found if one and one.name != form.context.group and len(one.sizes) > 1]


def _candidate(name: str, form: NormalForm, position: int) -> Candidate | None:
    column, named_as_time = form.original.iloc[:, position], bool(_TIME_NAME.fullmatch(name))
    is_number, in_models = types.is_numeric_dtype(column), name in form.table
    if types.is_complex_dtype(column):
        return None
    if is_number and in_models:
        values = column.to_numpy(float, na_value=np.nan)
        if not named_as_time and (np.floor(values) < values).any():
            return None
        return Candidate(
            name, group_codes(column), values if np.isfinite(values).all() else None, False
        )
    try:
        codes = group_codes(column)
    except TypeError:  # lists and the like
        return None
    first = column.iloc[0]
    if isinstance(first, str) and not (named_as_time or DATE.fullmatch(first.strip())):
        return Candidate(name, codes, None, False)
    try:
        times = read_times(pd.Series(column.array), name)
    except (InputError, TypeError, ValueError):
        return Candidate(name, codes, None, False)
    return Candidate(name, codes, times.values, times.unit is not None)
