import datetime as dt
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputeval import Data, InputError
from imputeval.files.formats import read_table, write_table
from imputeval.files.source import ReadOptions
from imputeval.tables.normal import normalise
from tests.support import imputer, records

ENDINGS = [".csv", ".tsv", ".csv.gz", ".xlsx", ".parquet", ".dta", ".sav"]
WORDS = ["red", "a,b", 'say "hi"', "=1+1", "Ünï", "two\nlines", "None", "x;y", "日本"]
CELLS = [
    st.floats(-1e12, 1e12).map(lambda value: float(f"{value:.12g}") if abs(value) > 1e-9 else 0.5),
    st.integers(-(10**12), 10**12),
    st.sampled_from(WORDS),
]


@st.composite
def tables(draw):
    rows = draw(st.integers(3, 12))
    columns = {"first": [row + 0.5 for row in range(rows)]}
    for number, cells in enumerate(draw(st.lists(st.sampled_from(CELLS), min_size=1, max_size=4))):
        rest = draw(st.lists(st.none() | cells, min_size=rows - 1, max_size=rows - 1))
        values = [draw(cells), *rest]
        columns[f"c{number}"] = pd.array(values, "Int64" if type(values[0]) is int else None)
    return pd.DataFrame(columns)


def load(path, **options):
    return read_table(path, ReadOptions(**options))


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
@given(table=tables())
def test_tables_survive_each_format_and_the_normal_form(tmp_path, ending, table):
    path, out = tmp_path / f"in{ending}", tmp_path / f"out{ending}"
    write_table(table, path)
    source = load(path)
    assert records(source.frame) == records(table)

    form = normalise(Data(source.frame))
    write_table(form.with_fills(imputer("mice_sample").impute(form.table)), out, source)
    for name, after in records(load(out).frame).items():
        before = records(table)[name]
        if form.columns[name].kind == "set aside" and not form.columns[name].constant:
            assert after == before
            continue
        assert all(
            new == old if old is not None else new is not None and new in before
            for old, new in zip(before, after, strict=True)
        )


def test_spss_labels_become_levels_and_user_missing_codes_gaps(tmp_path, cli):
    codes = pd.DataFrame({"mood": [1, 2, 3, 9, 1, 3.0], "age": [20, -99, 31.5, 44, 50, 61]})
    labels = {"mood": {1.0: "low", 2.0: "fair", 3.0: "high", 9.0: "refused"}}
    pyreadstat.write_sav(
        codes,
        "in.sav",
        column_labels={"mood": "How are you?"},
        variable_value_labels=labels,
        missing_ranges={"mood": [9], "age": [{"lo": -99, "hi": -1}]},
        variable_measure={"mood": "ordinal"},
    )
    frame = load(tmp_path / "in.sav").frame
    assert records(frame) == {
        "mood": ["low", "fair", "high", None, "low", "high"],
        "age": [20, None, 31.5, 44, 50, 61],
    }
    assert frame["mood"].dtype == pd.CategoricalDtype(["low", "fair", "high"], ordered=True)

    assert cli("impute", "in.sav", "-o", "out.sav", "-i", "mean").code == 0
    written, meta = pyreadstat.read_sav("out.sav", user_missing=True)
    assert records(written) == {"mood": [1, 2, 3, 2, 1, 3], "age": [20, 41.3, 31.5, 44, 50, 61]}
    assert (meta.variable_value_labels, meta.column_labels[0]) == (labels, "How are you?")


def test_stata_labels_extended_missing_values_and_dates(tmp_path, cli):
    days = [dt.date(2020, 1, day) for day in range(1, 5)]
    pyreadstat.write_dta(
        pd.DataFrame({"job": [1, 2, "a", 2], "pay": [1.5, np.nan, 2.5, 5.0], "day": days}),
        "in.dta",
        variable_value_labels={"job": {1: "clerk", 2: "cook"}},
        missing_user_values={"job": ["a"]},
    )
    assert records(load(tmp_path / "in.dta").frame)["job"] == ["clerk", "cook", None, "cook"]
    assert cli("impute", "in.dta", "-o", "out.dta", "-i", "mean").code == 0
    assert records(pd.read_stata("out.dta")) == {
        "job": ["clerk", "cook", "cook", "cook"],
        "pay": [1.5, 3.0, 2.5, 5.0],
        "day": list(map(pd.Timestamp, days)),
    }


def test_sas_is_read_but_not_written(tmp_path, cli):
    table = pd.DataFrame({"X": [1.5, np.nan, 2.5], "WORD": ["a", "b", ""]})
    pyreadstat.write_xport(table, "in.xpt")
    expected = {"X": [1.5, None, 2.5], "WORD": ["a", "b", None]}
    assert records(load(tmp_path / "in.xpt").frame) == expected
    assert "'.csv'" in cli("impute", "in.xpt", "-o", "out.xpt", "-i", "mean").error


def workbook(path):
    book = openpyxl.Workbook()
    book.active.title, book.active["A1"] = "About", "A survey"
    sheet = book.create_sheet("Data")
    rows = [["Wave 1"], [], ["zip", "x", "word"], ["007", 1.5, "=A1"], ["012", "#N/A", "=A1"]]
    for row in [*rows, ["007", 2.5, None], ["012", 5, "b"]]:
        sheet.append(row)
    sheet["C4"].data_type = sheet["C5"].data_type = "s"
    book.save(path)
    return path


def test_excel_sheets_are_chosen_not_guessed(tmp_path):
    path = workbook(tmp_path / "in.xlsx")
    assert "Skipped sheets with one cell a row: 'About'" in load(path).notes[0]
    book = openpyxl.load_workbook(path)
    book["About"]["B1"] = "of rents"
    book.save(path)
    with pytest.raises(InputError, match=r"'About', 'Data'.*--sheet"):
        load(path)
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        load(path, sheet="data")
    for sheet in ("Data", "2"):
        assert records(load(path, sheet=sheet).frame)["x"] == [1.5, None, 2.5, 5]


def test_excel_output_keeps_the_workbook_and_text_stays_text(tmp_path, cli):
    workbook(tmp_path / "in.xlsx")
    assert cli("impute", "in.xlsx", "--sheet", "Data", "-o", "out.xlsx", "-i", "mean").code == 0
    book = openpyxl.load_workbook("out.xlsx")
    sheet = book["Data"]
    assert (book["About"]["A1"].value, sheet["A1"].value) == ("A survey", "Wave 1")
    assert (sheet["A4"].value, sheet["B5"].value) == ("007", 3)
    assert [(cell.value, cell.data_type) for cell in sheet["C"][3:6]] == [("=A1", "s")] * 3


def test_parquet_keeps_its_schema(cli):
    table = pa.table(
        {
            "id": pa.array([2**60 + row for row in range(4)]),
            "n": pa.array([1, None, 3, 5], pa.int8()),
            "x": pa.array([0.5, 1.5, None, 4], pa.float32()),
            "ok": pa.array([True, None, True, False]),
            "word": pa.array(["a", "b", "b", None]).dictionary_encode(),
            "tags": pa.array([[1], [], None, [2, 3]]),
        }
    )
    pq.write_table(table, "in.parquet")
    assert cli("impute", "in.parquet", "-o", "out.parquet", "-i", "mean").code == 0
    written = pq.read_table("out.parquet")
    assert written.schema == pq.read_schema("in.parquet")
    assert written.to_pydict() == table.to_pydict() | {
        "n": [1, 3, 3, 5],
        "x": [0.5, 1.5, 2, 4],
        "ok": [True, True, True, False],
        "word": ["a", "b", "b", "b"],
    }


@pytest.mark.parametrize("ending", [".dta", ".sav"])
def test_names_that_a_format_forbids_are_changed_with_a_note(tmp_path, ending):
    notes = write_table(pd.DataFrame({"net pay": [1.5], "2nd": [2.5]}), tmp_path / f"t{ending}")
    assert "'net pay' as 'net_pay', '2nd' as 'v2nd'" in notes[0]


def test_a_misnamed_file_is_read_by_its_content(tmp_path):
    path = workbook(tmp_path / "in.xlsx").rename(tmp_path / "export.csv")
    assert load(path, sheet="Data").details["format"] == "Excel"


def test_feather_is_read(tmp_path):
    pd.DataFrame({"x": [1.5, None], "n": [1, 0]}).to_feather(tmp_path / "in.feather")
    frame = load(tmp_path / "in.feather", na=["n=0"]).frame
    assert records(frame) == {"x": [1.5, None], "n": [1, None]}


def test_parquet_is_held_to_the_limit_as_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr("imputeval.files.limits.MAX_BYTES", 100_000)
    pq.write_table(pa.table({"text": ["x" * 50] * 1000}), tmp_path / "fits.parquet")
    assert len(load(tmp_path / "fits.parquet").frame) == 1000
    pq.write_table(pa.table({"text": ["x" * 500] * 1000}), tmp_path / "grows.parquet")
    with pytest.raises(InputError, match="which is the limit"):
        load(tmp_path / "grows.parquet")


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
def test_fills_from_another_table_need_not_fit_the_files_own_types(tmp_path, ending):
    path, out = tmp_path / f"in{ending}", tmp_path / f"out{ending}"
    empty = [np.nan] * 2
    table = {"k": [0.5, 1.5], "word": empty, "x": pd.array([None] * 2, "string"), "day": empty}
    level = pd.Categorical(["a", None], ["a", "b"])
    write_table(pd.DataFrame(table | {"n": pd.array([1, None], "Int8"), "level": level}), path)
    fills = {"word": ["p", "q"], "x": [1.5, 2.5], "n": [1, 2.5], "level": ["a", "new"]}
    source = load(path)
    filled = source.frame.assign(**fills, day=pd.to_datetime(["2020-01-01 10:00"] * 2))
    write_table(filled, out, source)
    written = records(load(out).frame)
    assert pd.Timestamp(written.pop("day")[1]) == pd.Timestamp("2020-01-01 10:00")
    assert written == {"k": [0.5, 1.5]} | fills


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
def test_ampute_only_empties_cells_in_each_format(cli, ending):
    table = pd.DataFrame(
        {
            "x": np.arange(30) / 4,
            "level": pd.Categorical(["a", "b", "c"] * 10),
            "day": pd.date_range("2020-01-01", periods=30),
            "word": ["p", "q"] * 15,
        }
    )
    write_table(table, path := Path(f"in{ending}"))
    flags = ["--missingness", "{use: mcar, proportion: 0.3}", "--numeric", "day"]
    assert cli("ampute", path, "-o", f"out{ending}", *flags).code == 0
    before = records(load(path).frame)
    for name, after in records(load(Path(f"out{ending}")).frame).items():
        assert None in after
        assert all(new in (None, old) for old, new in zip(before[name], after, strict=True))
