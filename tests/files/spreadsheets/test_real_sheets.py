"""Sheets and their CSV exports as people keep them: errors, two header rows, notes, odd text."""

import csv
import io
import json
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from imputeval.files.formats import read_table, write_table
from imputeval.files.source import ReadOptions
from tests.files.spreadsheets.test_spreadsheets import book, load
from tests.support import read, records

BODY = [["ab"[n % 2], 20.5 + n, 50 + n % 3, 40.5 - n, 90 + n % 4] for n in range(8)]
NAMES = ["variety", "Spring height", "Spring weight", "Autumn height", "Autumn weight"]
LOWER = ["height", "weight"] * 2


@pytest.fixture(params=["xlsx", "csv"])
def saved(request, tmp_path):
    def as_csv(rows, **options):
        width, text = max(map(len, rows)), io.StringIO()
        csv.writer(text).writerows([*row, *[None] * (width - len(row))] for row in rows)
        return read(tmp_path, text.getvalue(), **options)

    if request.param == "csv":
        return as_csv
    return lambda rows, **options: load(book(rows), tmp_path, **options)


@pytest.mark.parametrize("error", ["#REF!", "#NAME?", "#DIV/0!", "#SPILL!", "#WERT!", "Err:502"])
def test_an_error_value_is_a_gap_in_any_column(saved, error):
    source = saved([["dept", "x"], [error, 1], ["a", error], ["b", 3]])
    assert records(source.frame) == {"dept": [None, "a", "b"], "x": [1, None, 3]}
    assert source.notes == [
        f"Spreadsheet errors count as gaps: '{error}', in 2 cells of 'dept', 'x'."
    ]


@pytest.mark.slow
@pytest.mark.parametrize("title", [[], [["Field trial"], []]])
@pytest.mark.parametrize(
    "header",
    [
        [["variety", "Spring", None, "Autumn", None], [None, *LOWER]],
        [["variety", "Spring", None, "Autumn", None], ["variety", *LOWER]],
        [[None, "Spring", None, "Autumn", None], ["variety", *LOWER]],
        [[None, "Spring", "Spring", "Autumn", "Autumn"], [None, *LOWER], ["variety"]],
    ],
    ids=["plain", "merged", "name below", "pandas"],
)
def test_two_header_rows_are_joined_and_kept(saved, tmp_path, title, header):
    source = saved([*title, *header, *BODY])
    assert records(source.frame) == records(pd.DataFrame(BODY, columns=NAMES))
    assert "'Spring height'" in source.notes[0]
    target = tmp_path / ("o.csv" if source.details["format"] == "text" else "o.xlsx")
    write_table(source.frame, target, source)
    assert read_table(target, ReadOptions()).notes == source.notes


def test_years_can_be_the_lower_names_and_a_flag_takes_one_row(saved):
    rows = [["variety", "Height", None, "Yield", None], [None, 2019, 2020, 2019, 2020], *BODY]
    assert list(saved(rows).frame)[1:3] == ["Height 2019", "Height 2020"]
    assert list(saved(rows, header_row=2).frame)[1:3] == ["2019", "2020"]


def test_a_header_with_a_blank_name_stays_one_row(saved):
    assert len(saved([["variety", "height", None, "x", "y"], *BODY]).frame) == len(BODY)


@pytest.mark.parametrize("answer", [["2024-03-01 10:00:00", 34, "Yes"], ["a", "b", None]])
def test_a_qualtrics_export_with_one_response(saved, answer):
    names = ["StartDate", "Q1", "Q2"]
    ids = [json.dumps({"ImportId": name}) for name in names]
    for rows in ([ids], []) if answer[1] == 34 else ([ids],):
        frame = saved(
            [names, ["Start Date", "How old are you?", "Do you smoke?"], *rows, answer]
        ).frame
        assert records(frame) == {name: [cell] for name, cell in zip(names, answer, strict=True)}


@pytest.mark.slow
@pytest.mark.parametrize("indent", [[], [None]])
@pytest.mark.parametrize(
    "below",
    [
        [[], ["Notes"], ["a)", "Heights are in cm"], ["n = 8"]],
        [["Source:", "Field station"]],
        [["Total", 192, 407, 296, 732], [], ["Source:", "ONS"], [], ["Checked by", "AB"]],
        [[], *([f"{n}. A footnote on the table"] for n in range(1, 15))],
    ],
)
def test_notes_above_and_below_a_table(saved, indent, below):
    above = [["Table 3: growth"], ["Site:", "North field"], ["Year", 2020], []]
    source = saved([*above, *([*indent, *row] for row in (NAMES, *BODY)), *below])
    assert records(source.frame[NAMES]) == records(pd.DataFrame(BODY, columns=NAMES))


def test_a_sparse_last_row_after_a_blank_is_data(saved):
    for last in (["a", 21.5], ["c"], ["c", 22.5]):
        assert saved([NAMES, *BODY, [], last]).frame["variety"].iloc[-1] == last[0]


def test_control_characters_are_read_and_written_as_excel_does(tmp_path):
    assert records(load(book([["t", "x"], ["a_x000D_\nb", 1]]), tmp_path).frame)["t"] == ["a\r\nb"]
    table = pd.DataFrame({"t": ["a\r\nb", "c\x07d", "_x000D_", "First_x0020_Name"], "x": range(4)})
    write_table(table, tmp_path / "o.xlsx")
    assert records(read_table(tmp_path / "o.xlsx", ReadOptions()).frame) == records(table)


def test_text_too_long_for_a_cell_is_named(cli):
    Path("t.csv").write_text(f"t,x\na,1.5\n{'b' * 40_000},\na,2.5\na,4\n")
    assert "cut short in 'A3'" in cli("impute", "t.csv", "-o", "o.xlsx", "-i", "mean").err
    assert len(openpyxl.load_workbook("o.xlsx").active["A3"].value) == 32_767
