"""`ampute`: making gaps in the user's table."""

from typing import Any

import pandas as pd

from imputeval.core import specs
from imputeval.core.errors import InputError
from imputeval.core.registry import Registry
from imputeval.experiment.cases import LoadedDataset


def amputed(loaded: LoadedDataset, missingness: Any, registry: Registry) -> pd.DataFrame:
    generator = specs.resolve_one("missingness", missingness, registry)
    if loaded.whole.table.empty:
        raise InputError(" ".join(["The table has no usable column.", *loaded.whole.notes]))
    form = loaded.whole
    return form.in_given_order(form.with_gaps(loaded.case(generator, 0).incomplete))
