import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import imputeval
from imputeval.rules.language.syntax import spell_value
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


@pytest.mark.slow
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


def test_polars_types_that_arrow_lacks_come_back():
    things = [{"a": 1}, None, {2}, {"a": 1}]
    given = GIVEN.select("x").with_columns(
        small=pl.Series([1, None, 3, 5], dtype=pl.Int128),
        huge=pl.Series([2**100, None, 3, 5], dtype=pl.Int128),
        lists=pl.Series([[1], None, [], [2]], dtype=pl.List(pl.Int128)),
        things=pl.Series(things, dtype=pl.Object),
        words=pl.Series(["a", "b", "b", None], dtype=pl.Object),
    )
    filled = imputeval.impute(given, "mean")
    assert filled.schema == given.schema
    changed = {"x": FILLS["x"], "small": FILLS["n"], "words": FILLS["word"]}
    assert filled.to_dict(as_series=False) == given.to_dict(as_series=False) | changed


def test_polars_keeps_its_types_with_added_rows():
    given = GIVEN.with_columns(t=pl.Series([1, 2, 3, 5], dtype=pl.UInt8))
    filled = imputeval.impute(given, "mean", time="t", add_rows=True)
    assert (filled.schema, filled["t"].to_list()) == (given.schema, [1, 2, 3, 4, 5])


@pytest.mark.slow
@pytest.mark.parametrize("as_category", [True, False])
@pytest.mark.parametrize(
    "levels",
    [
        pd.interval_range(0, 3.0),
        pd.date_range("2020", periods=3, tz="UTC"),
        pd.to_timedelta([1, 2, 3], unit="h"),
        pd.period_range("2020", periods=3, freq="M"),
    ],
    ids=["intervals", "dates", "durations", "periods"],
)
def test_levels_of_any_type_come_back_and_serve_in_rules(levels, as_category):
    codes = np.arange(60) % 4 % 3
    column = pd.Series(levels[codes]).mask(np.arange(60) == 0)
    table = pd.DataFrame({"c": column.astype("category") if as_category else column})
    table["x"] = np.where(codes == 2, np.nan, np.sqrt(np.arange(60)))
    are_levels = as_category or isinstance(levels, pd.IntervalIndex)
    rules = [f"x only if c != {spell_value(levels[2])}"] if are_levels else []
    for given in ([], rules):
        filled = imputeval.impute(table, "mean", rules=given)
        assert filled.dtypes.equals(table.dtypes)
        assert filled["c"].hasnans != are_levels
        assert filled["x"].isna().sum() == (15 if given else 0)


def test_a_sparse_column_comes_back_sparse():
    table = pd.DataFrame({"x": pd.arrays.SparseArray([0.5, np.nan, 1.5, 4])})
    filled = imputeval.impute(table, "mean")
    assert (filled["x"].tolist(), filled["x"].dtype) == ([0.5, 2, 1.5, 4], table["x"].dtype)
