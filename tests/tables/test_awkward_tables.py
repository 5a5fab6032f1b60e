"""Tables that have broken imputation tools. Each must rank, and come back as it was given."""

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.core.defaults import IMPUTERS
from tests.support import gaussian, normal, records, rng, with_gaps

ROWS = 60
QUICK = {"score": {"use": "energy_i_wide", "draws": 3}, "imputations": 1, "jobs": 1}


def base(rows=ROWS):
    return with_gaps(gaussian(rows, 3), 0.25, ["a", "b"])


def gappy(values, dtype=None):
    column = pd.Series(values, dtype=dtype)
    return column.mask(rng(5).permutation(len(column)) < len(column) // 4)


def cycle(values, rows=ROWS):
    return [values[row % len(values)] for row in range(rows)]


def beside(column):
    return base(len(column)).assign(z=column)


USABLE = {
    "identical columns": lambda: base().assign(z=lambda t: t["a"]),
    "nearly collinear columns": lambda: base().assign(z=lambda t: t["c"] + 1e-12 * t["a"]),
    "an empty row": lambda: base().mask(np.arange(ROWS)[:, None] == [3, 3, 3]),
    "a single gap": lambda: gaussian(ROWS, 3).mask(np.arange(ROWS * 3).reshape(-1, 3) == 7),
    "three observed values": lambda: beside([1.5, 2.5, 4.0] + [np.nan] * (ROWS - 3)),
    "a level seen once": lambda: beside(gappy(cycle(["x", "y"])).where(np.arange(ROWS) > 0, "r")),
    "500 levels": lambda: beside(gappy([f"town {row % 500}" for row in range(1200)])),
    "nullable dtypes": lambda: (
        base()
        .convert_dtypes()
        .assign(
            n=gappy(cycle([1, 2, 5]), "Int16"),
            flag=gappy(cycle([True, False]), "boolean"),
            word=gappy(cycle(["x", "y", "z"]), "string"),
        )
    ),
    "Arrow dtypes": lambda: (
        base()
        .astype("double[pyarrow]")
        .assign(
            n=gappy(cycle([1, 2, 5]), "uint8[pyarrow]"),
            flag=gappy(cycle([True, False]), "bool[pyarrow]"),
            word=gappy(cycle(["x", "y", "z"]), "string[pyarrow]"),
        )
    ),
    "single precision": lambda: base().astype("float32"),
    "a duplicated index": lambda: base().set_axis(cycle(["p", "q"])),
    "integer names": lambda: base().set_axis([2, 0, 1], axis=1),
    "odd names": lambda: base().set_axis(["net pay", 'say "hi"', "it's [x]"], axis=1),
    "repeated and empty names": lambda: base().set_axis(["a", "a", ""], axis=1),
    "more columns than rows": lambda: with_gaps(gaussian(12, 20), 0.2, ["a", "b"]),
    "huge beside tiny": lambda: base() * [1e15, 1e-9, 1] + [1e15, 0, 0],
    "infinities": lambda: base().assign(c=lambda t: t["c"].mask(t.index < 2, np.inf)),
}
SET_ASIDE = {
    "a single value": [7.0] * ROWS,
    "no values": [np.nan] * ROWS,
    "every value is distinct": [f"P{row:04}" for row in range(ROWS)],
    "like an identifier": list(range(101, 101 + ROWS)),
    "free text": gappy([f"remark number {row % 55}" for row in range(ROWS)]),
    "dates or times": gappy(pd.date_range("2020-01-01", periods=ROWS, freq="h", tz="UTC")),
    "holds dates": gappy([f"{row % 28 + 1}/03/2021" for row in range(ROWS)]),
    "also 'ask Bob' (row 4)": ["ask Bob" if row == 4 else f"{row}.5" for row in range(ROWS)],
    "neither numbers nor text": [[row] for row in range(ROWS)],
}


@pytest.mark.slow
@pytest.mark.parametrize("case", USABLE)
def test_every_default_imputer_ranks(case):
    ranking = imputeval.rank(USABLE[case](), **QUICK).table
    assert ranking["status"].tolist() == ["ok"] * len(IMPUTERS), ranking["error"].dropna().tolist()


@pytest.mark.slow
@pytest.mark.parametrize("case", USABLE)
@pytest.mark.parametrize("use", ["mice_norm", "mice_cart"])
def test_only_the_gaps_change(case, use):
    table = USABLE[case]()
    filled = imputeval.impute(table, use)
    assert not filled.isna().any(axis=None)
    pd.testing.assert_frame_equal(filled.mask(table.isna().to_numpy()), table, check_exact=True)
    pd.testing.assert_frame_equal(table, USABLE[case]())


@pytest.mark.slow
@pytest.mark.parametrize("reason", SET_ASIDE)
def test_an_unusable_column_is_set_aside_with_a_note_and_passed_through(reason):
    table = beside(SET_ASIDE[reason])
    ranking = imputeval.rank(table, ["mice_norm"], **QUICK)
    assert ranking.notes[0].startswith("Column 'z' was set aside")
    assert reason in ranking.notes[0]
    assert (
        ranking.table["value"][0] == imputeval.rank(base(), ["mice_norm"], **QUICK).table.value[0]
    )
    pd.testing.assert_series_equal(imputeval.impute(table, "mice_norm")["z"], table["z"])


def test_a_constant_fills_its_own_gaps():
    assert records(imputeval.impute(beside(gappy([7.0] * ROWS)), "mice_norm"))["z"] == [7] * ROWS


def test_an_array_gives_what_its_frame_gives():
    filled = imputeval.impute(base().to_numpy(), "mice_pmm")
    np.testing.assert_array_equal(filled, imputeval.impute(base(), "mice_pmm"))


@pytest.mark.slow
def test_units_do_not_disturb_the_models():
    units = np.array([1e15, 1e-9, 1])
    for use in IMPUTERS:
        scaled = imputeval.impute(base() * units, use) / units
        np.testing.assert_allclose(scaled, imputeval.impute(base(), use), atol=1e-5, err_msg=use)


@pytest.mark.slow
@pytest.mark.parametrize("use", [*IMPUTERS, "sklearn"])
def test_codes_counts_and_ordered_levels_come_back_valid(use):
    grades = pd.CategoricalDtype(["low", "unused", "mid", "high"], ordered=True)
    table = base().assign(
        code=gappy(cycle([0.0, 1.0, 1.0])),
        count=gappy(cycle([0, 0, 0, 0, 1, 2, 30]), "Int64"),
        grade=gappy(cycle(["high", "low", "mid"]), grades),
    )
    filled = imputeval.impute(table, use)
    assert filled.dtypes.equals(table.dtypes)
    assert set(filled["code"]) == {0, 1}
    assert filled["count"].min() == 0
    assert set(filled["grade"]) == {"low", "mid", "high"}


def test_types_are_inferred_and_can_be_overridden():
    table = pd.DataFrame(
        {"x": [1, 2, 3, 3], "two": [0, 5, 5, 0], "flag": [True, False] * 2, "text": list("1223")}
    )

    def numeric(**overrides):
        return list(normal(table, **overrides).select_dtypes(float))

    assert numeric() == ["x"]
    assert numeric(numeric="two,text") == ["x", "two", "text"]
    assert numeric(numeric="all", categorical=["x"], exclude=["flag"]) == ["two", "text"]
    assert numeric(categorical="all") == []
    with pytest.raises(imputeval.InputError, match="Did you mean 'flag'"):
        numeric(exclude=["flags"])


def test_a_suspicious_code_gets_a_note():
    table = base().assign(c=lambda t: t["c"].mask(t.index < 3, -999))
    assert "--na=-999" in imputeval.rank(table, ["mean"], **QUICK).notes[0]


def test_too_many_levels_are_set_aside_or_refused():
    table = beside([f"level {row % 1001}" for row in range(3003)])
    assert "z" not in normal(table)
    with pytest.raises(imputeval.InputError, match="1,001 levels, and the limit is 1,000"):
        normal(table, categorical=["z"])
