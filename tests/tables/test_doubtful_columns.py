"""Columns that must not be imputed blindly: ticks, remarks, censored values, a handful, dates."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval import Data, InputError
from imputeval.tables.normal import normalise
from tests.support import gaussian, rng, with_gaps

ROWS = 60
DAYS = pd.date_range("2019-12-20", periods=ROWS, freq="3D")
MOMENTS = pd.date_range("2020-03-27 08:05", periods=ROWS, freq="97min")
GAPS = np.arange(ROWS) % 7 == 3


def beside(column):
    return with_gaps(gaussian(ROWS, 2), 0.2, ["a"]).assign(z=column)


def notes(table, **overrides):
    return " ".join(normalise(Data(table, **overrides)).notes)


@pytest.mark.parametrize(
    ("mark", "rows"), [(1.0, 12), ("x", 45), (True, 50), ("withdrew consent", 1), (7.0, 20)]
)
def test_a_tick_box_or_a_remark_is_left_alone(mark, rows):
    table = beside([mark] * rows + [None] * (ROWS - rows))
    pd.testing.assert_series_equal(imputeval.impute(table, "mice_cart")["z"], table["z"])
    assert f"in {rows} of 60 rows, like a tick box" in notes(table)


@pytest.mark.parametrize("value", [1.0, "yes", "Oslo"])
def test_a_constant_with_a_few_gaps_is_filled(value):
    table = beside([value] * (ROWS - 3) + [None] * 3)
    assert imputeval.impute(table, "mice_cart")["z"].tolist() == [value] * ROWS


def test_a_handful_of_values_gets_a_note():
    assert "only 3 observed values to fill 57 gaps" in notes(beside([1.5, 2, 4] + [None] * 57))
    assert not notes(beside([*rng().random(20), *[None] * 40]))


@pytest.mark.parametrize("text", ["<0.3", "< 0,3", ">=1000", "≤5", "<LOD", "ND"])
@pytest.mark.parametrize("rows", [4, 40])
def test_censored_values_are_not_called_gaps(text, rows):
    table = beside([text] * rows + [f"{row}.5" for row in range(rows, ROWS)])
    with pytest.raises(InputError) as refusal:
        notes(table, numeric="z")
    for message in (notes(table), str(refusal.value)):
        assert "censored, not missing" in message
        assert "--na" not in message


def test_bands_are_levels_and_not_censored_values():
    assert not notes(beside(["<18", "18-65", ">65"] * 20))


def digits(dates, layout):
    return pd.Series(dates.strftime(layout).astype("int64"), dtype="Int64")


MONTHS = pd.date_range("2015-01-01", periods=ROWS, freq="MS")
DATES = {
    "ISO": DAYS.strftime("%Y-%m-%d"),
    "day first": DAYS.strftime("%d.%m.%Y"),
    "month first, unpadded": [f"{day.month}/{day.day}/{day:%y}" for day in DAYS],
    "as Stata shows them": DAYS.strftime("%d%b%Y").str.lower(),
    "in words": [f"{day:%B} {day.day}, {day.year}" for day in DAYS],
    "with a zone": MOMENTS.strftime("%Y-%m-%dT%H:%M:%S.000Z"),
    "twelve hours": MOMENTS.strftime("%m/%d/%Y %I:%M %p"),
    "times as text": MOMENTS.strftime("%H:%M:%S"),
    "yyyymmdd": digits(DAYS, "%Y%m%d"),
    "yyyymmdd as floats": digits(DAYS, "%Y%m%d").astype(float),
    "yyyymm": digits(MONTHS, "%Y%m"),
    "timestamps": DAYS,
    "firsts of the month": MONTHS,
    "local timestamps": MOMENTS.tz_localize("UTC").tz_convert("Europe/Oslo"),
    "date objects": DAYS.date,
    "Arrow dates": pd.array(DAYS.date, "date32[pyarrow]"),
    "times": MOMENTS.time,
    "durations": MOMENTS - dt.datetime(2020, 3, 27),
    "periods": MONTHS.to_period("M"),
}


@pytest.mark.slow
@pytest.mark.parametrize("style", DATES)
def test_dates_pass_through_unless_asked_for(style):
    table = beside(pd.Series(DATES[style]).mask(GAPS))
    assert "it holds dates or times" in notes(table)
    pd.testing.assert_series_equal(imputeval.impute(table, "mice_norm")["z"], table["z"])


@pytest.mark.slow
@pytest.mark.parametrize("style", DATES)
def test_a_numeric_date_comes_back_in_its_own_style(style):
    truth = pd.DataFrame({"z": DATES[style]})
    numbers = normalise(Data(truth, numeric="z")).table
    form = normalise(Data(truth.mask(GAPS[:, None]), numeric="z"))
    pd.testing.assert_frame_equal(form.with_fills(numbers + 0.3), truth)
    for wild in (1e30, -1e30):
        assert form.with_fills(numbers + wild)["z"].notna().all()


@pytest.mark.slow
@pytest.mark.parametrize("style", ["ISO", "yyyymmdd", "timestamps"])
def test_a_numeric_date_predicts(style):
    table = pd.DataFrame({"day": DATES[style], "y": np.arange(ROWS) / 7})
    filled = imputeval.impute(
        table.assign(y=table["y"].mask(GAPS)), "mice_norm_predict", numeric="day"
    )
    np.testing.assert_allclose(filled["y"], table["y"], atol=0.02)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (["01/02/2020", "03/04/2020"] * 30, "the day or the month may come first"),
        (["soon", *DAYS[1:].strftime("%Y-%m-%d")], r"'soon' \(row 0\)"),
        ([99999999, *digits(DAYS[1:], "%Y%m%d")], r"'99999999' \(row 0\)"),
    ],
)
def test_doubtful_dates_are_refused(column, message):
    with pytest.raises(InputError, match=message):
        notes(beside(column), numeric="z")


@pytest.mark.parametrize("size", [2e5, 2e7])
def test_large_amounts_are_not_dates(size):
    amounts = np.round(size * (1 + rng().random(ROWS) / 100))
    assert normalise(Data(beside(amounts))).columns["z"].kind == "numeric"


@pytest.mark.parametrize("twin", ["Yes.", "Ｙｅｓ", "yes 。"])
def test_levels_that_differ_by_a_stop_or_by_width_get_the_note(twin):
    (note,) = normalise(Data(pd.DataFrame({"a": ["Yes", "No", twin] * 5}))).notes
    assert f"'Yes', {twin!r}" in note


def test_a_set_of_codes_above_a_scale_is_named_whole():
    (note,) = normalise(Data(pd.DataFrame({"a": [*range(11), 77, 88, 99] * 3}))).notes
    assert "--na=99 --na=88 --na=77" in note
