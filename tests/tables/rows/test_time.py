"""--time and --add-rows: the order of the rows, and those that are absent."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import imputeval
from imputeval.core.notes import ABSENT_ROWS, of_kind
from imputeval.core.reading import TableOptions
from imputeval.tables.normal import normalise
from tests.support import rng


def form(table, **reading):
    return normalise(imputeval.Data(table), TableOptions(**reading))


def absent(table, **reading):
    return sum(note.facts["rows"] for note in of_kind(ABSENT_ROWS, form(table, **reading).notes))


def series(times):
    return pd.DataFrame({"t": times, "y": rng().normal(size=len(times))})


def previous_value(table, context):
    groups = np.zeros(len(table)) if context.groups is None else context.groups
    return table.groupby(groups).ffill().fillna(table.mean(numeric_only=True))


def visits():
    table = pd.DataFrame({"id": np.repeat(list("abcdef"), 4), "week": [0, 1, 2, 6] * 6})
    return table.assign(arm=np.repeat(["x", "y"], 12), y=np.arange(24) * 7 % 23)


@pytest.mark.slow
@given(st.permutations(range(24)))
def test_a_file_in_any_order_gets_the_same_fills_and_keeps_its_order(order):
    table = visits().assign(y=lambda t: t["y"].mask(t.index % 4 == 2))
    expected = table.assign(y=table["y"].ffill())
    filled = imputeval.impute(table.iloc[order], previous_value, group="id", time="week")
    pd.testing.assert_frame_equal(filled, expected.iloc[order])


@pytest.mark.slow
@pytest.mark.parametrize(
    "times",
    [
        np.arange(40),
        np.arange(40) / 10,
        pd.date_range("2024-01-01", periods=40, freq="h"),
        pd.date_range("2024-01-01", periods=40, freq="15min"),
        pd.date_range("2024-01-01", periods=40, freq="B"),
        pd.date_range("2024-01-01", periods=40, freq="W"),
        pd.date_range("2024-01-01", periods=40, freq="ME"),
        pd.date_range("2024-01-01", periods=40, freq="MS") + pd.Timedelta(days=14),
        pd.date_range("2024-01-01", periods=40, freq="QS"),
        pd.date_range("2024-01-01", periods=40, freq="bh"),
        pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/Paris"),
        pd.date_range("2024-10-26 12:00", periods=40, freq="h", tz="Europe/Paris").astype(str),
        pd.date_range("2024-01-13", periods=40).strftime("%d.%m.%Y"),
        pd.period_range("2020-01", periods=40, freq="M"),
    ],
)
def test_regular_steps_are_counted_and_added(times):
    whole = series(times)
    assert absent(whole, time="t") == 0
    assert form(whole, time="t").context.steps.tolist() == list(range(40))
    assert "t" in form(whole, time="t").table or isinstance(times[0], str)
    shorter = whole.drop([7, 8, 30])
    assert absent(shorter, time="t") == 3
    filled = imputeval.impute(shorter, previous_value, time="t", add_rows=True)
    if isinstance(times[0], str) and "+" in times[0]:
        filled["t"], whole["t"] = (
            pd.to_datetime(t["t"], utc=True, format="ISO8601") for t in (filled, whole)
        )
    assert filled["t"].tolist() == whole["t"].tolist()
    assert filled["y"].tolist() == whole["y"].mask(whole.index.isin([7, 8, 30])).ffill().tolist()


def test_uneven_times_have_no_absent_steps():
    table = series(np.sort(rng().random(50)) * 100)
    assert absent(table, time="t") == 0
    assert form(table, time="t").context.steps is None


def test_absent_visits_are_added_in_place_with_the_groups_own_columns():
    whole = visits()
    shorter = whole.drop([0, 6, 7, 15])
    assert absent(shorter, group="id", time="week") == 4
    added = form(shorter, group="id", time="week", add_rows=True)
    table = added.in_given_order(added.original)
    pd.testing.assert_frame_equal(table.drop(columns="y"), whole.drop(columns="y"))
    assert table["y"].isna().to_numpy().nonzero()[0].tolist() == [0, 6, 7, 15]


def test_rows_are_added_to_a_polars_table_and_to_a_file(cli):
    shorter = visits().drop([6, 7])
    reading = {"group": "id", "time": "week", "add_rows": True}
    assert imputeval.impute(pl.from_pandas(shorter), "mean", **reading).shape == (24, 4)
    shorter.to_csv("in.csv", index=False)
    flags = ["--group", "id", "--time", "week", "--add-rows", "-i", "mean"]
    assert cli("impute", "in.csv", "-o", "out.csv", *flags).code == 0
    assert pd.read_csv("out.csv").drop(columns="y").equals(visits().drop(columns="y"))


@pytest.mark.parametrize(
    ("times", "message"),
    [
        ([1, 2, 2, 3], "repeats in 1 row, first at '2' \\(row 1\\), '2' \\(row 2\\).*--group"),
        ([1, None, 2, 3], "has gaps, at 'nan' \\(row 1\\)"),
        (["1", "2", "later", "4"], "holds 'later' \\(row 2\\)"),
        (["01/02/2024", "02/02/2024", "03/02/2024", "04/02/2024"], "day or the month"),
    ],
)
def test_a_column_that_is_no_time_is_refused(times, message):
    with pytest.raises(imputeval.InputError, match=message):
        form(series(times), time="t")


def test_add_rows_needs_a_time():
    with pytest.raises(imputeval.InputError, match="needs --time"):
        form(visits(), group="id", add_rows=True)


def test_new_rows_continue_the_training_series():
    table = series(np.arange(30.0))
    new = pd.DataFrame({"t": [32.0, 30, 31], "y": [np.nan, np.nan, 5]})
    fitted = imputeval.AutoImputer(previous_value, time="t").fit(table)
    assert fitted.transform(new)[:, 1].tolist() == [5, table["y"].iloc[-1], 5]
    assert (
        fitted.transform(table.assign(y=table["y"].mask(table.index == 9)))[9, 1] == table["y"][8]
    )
