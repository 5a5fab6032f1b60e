import pandas as pd
import pytest

import imputeval
from imputeval.core.reading import TableOptions
from imputeval.tables.normal import normalise

TABLE = pd.DataFrame({"size": ["big", "small", None, "middle"] * 3, "grade": [3.0, 1, 2, None] * 3})


@pytest.mark.parametrize(
    "ordered",
    [
        ("size=small, middle,big", "grade"),
        {"size": ("small", "middle", "big"), "grade": ("1", "2", "3")},
    ],
)
def test_levels_get_the_order_that_is_given(ordered):
    table = normalise(imputeval.Data(TABLE), TableOptions(ordered=ordered)).table
    assert table["size"].dtype == pd.CategoricalDtype(["small", "middle", "big"], ordered=True)
    assert table["grade"].dtype == pd.CategoricalDtype([1.0, 2.0, 3.0], ordered=True)


def test_the_output_keeps_its_dtypes():
    filled = imputeval.impute(TABLE, "mice_sample", ordered={"grade": [3, 2, 1]})
    assert filled.dtypes.equals(TABLE.dtypes)
    assert set(filled["grade"]) == {1, 2, 3}


def test_a_level_that_is_not_listed_is_refused():
    with pytest.raises(imputeval.InputError, match="holds 'middle', whose place is not given"):
        imputeval.impute(TABLE, "mean", ordered="size=small,big")
