import datetime as dt

import polars as pl
import pyarrow as pa
import pytest

import imputeval
from imputeval.tables.python_tables import as_frame, in_type_of

GIVEN = pl.DataFrame(
    {
        "n": pl.Series([1, None, 3, 5], dtype=pl.Int8),
        "x": pl.Series([0.5, 1.5, float("nan"), 4], dtype=pl.Float32),
        "ok": [True, None, True, False],
        "word": ["a", "b", "b", None],
        "kind": pl.Series(["p", "q", "q", None], dtype=pl.Categorical),
        "grade": pl.Series([None, "hi", "hi", "lo"], dtype=pl.Enum(["lo", "unused", "hi"])),
        "day": [dt.date(2020, 1, 1), None, dt.date(2020, 1, 3), dt.date(2020, 1, 8)],
        "tags": [[1], [], None, [2, 3]],
    }
)
FILLS = {
    "n": [1, 3, 3, 5],
    "x": [0.5, 1.5, 2, 4],
    "ok": [True, True, True, False],
    "word": ["a", "b", "b", "b"],
    "kind": ["p", "q", "q", "q"],
    "grade": ["hi", "hi", "hi", "lo"],
    "day": [dt.date(2020, 1, day) for day in (1, 4, 3, 8)],
    "tags": [[1], [], None, [2, 3]],
}


@pytest.mark.parametrize(
    "given",
    [GIVEN, GIVEN.to_arrow(), GIVEN.to_arrow().to_batches()[0]],
    ids=["polars", "table", "batch"],
)
def test_polars_and_arrow_come_back_as_they_came(given):
    filled = in_type_of(given, imputeval.impute(as_frame(given), "mean", numeric="day"))
    assert type(filled) is type(given)
    assert filled.schema == given.schema
    assert pa.table(filled).to_pydict() == FILLS


def test_a_lazy_frame_is_refused_with_the_remedy():
    with pytest.raises(imputeval.InputError, match=r"collect\(\)"):
        imputeval.impute(GIVEN.lazy(), "mean")
