import datetime as dt
import io
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

from imputeval import InputError
from imputeval.files.formats import read_table, write_table
from imputeval.files.source import ReadOptions
from tests.support import read, records

OLD_WORKBOOK = Path(__file__).with_name("data") / "theme.xls"  # made up; it holds a zip archive
ROWS = [["x", "city"], [1.5, "Oslo"], [None, "Bern"], [2.5, "Oslo"], [5, None]]
EXPECTED = {"x": [1.5, None, 2.5, 5], "city": ["Oslo", "Bern", "Oslo", None]}


def book(rows=ROWS):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return made


def load(made, folder, edit=None, **options):
    """Save a workbook, with an edit of its parts' XML as another program would leave it."""
    made.save(saved := io.BytesIO())
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(folder / "in.xlsx", "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b" />", b"/>").replace(b"<v></v>", b"<v/>")
            new.writestr(name, xml.replace(*edit) if edit else xml)
    return read_table(folder / "in.xlsx", ReadOptions(**options))


def test_an_old_workbook_is_read_and_its_dates_stay_dates(cli):
    assert cli("impute", OLD_WORKBOOK, "-o", "out.xlsx", "-i", "mean").code == 0
    first = next(openpyxl.load_workbook("out.xlsx").active.iter_rows(2, values_only=True))
    assert first == (27, 1037.5, dt.datetime(2024, 1, 1))


def test_a_blank_row_is_no_person(tmp_path):
    source = load(book([*ROWS[:2], [], [" "], *ROWS[2:]]), tmp_path)
    assert records(source.frame) == EXPECTED
    assert source.notes == ["Skipped blank rows: 3, 4."]


def test_a_table_may_start_anywhere_on_its_sheet(tmp_path):
    source = load(book([[], *([None, *row] for row in ROWS)]), tmp_path)
    assert records(source.frame) == EXPECTED
    source.rewrite(source.frame.fillna({"x": 7.5}), tmp_path / "out.xlsx")
    assert openpyxl.load_workbook(tmp_path / "out.xlsx").active["B4"].value == 7.5


def test_a_row_that_lost_every_value_is_still_a_row(tmp_path):
    source = load(book(), tmp_path)
    emptied = source.frame.assign(city=["Oslo", None, "Oslo", None])
    for origin in (source, None):
        write_table(emptied, tmp_path / "out.xlsx", origin)
        assert records(read_table(tmp_path / "out.xlsx", ReadOptions()).frame) == records(emptied)


def test_a_merged_value_counts_for_each_of_its_rows(tmp_path):
    made = book([["x", "city"], [1.5, "Oslo"], [2], [3], [None, "Bern"], [None, "Rome"]])
    made.active.merge_cells("B2:B4")
    made.active.merge_cells("A5:A6")
    source = load(made, tmp_path)
    assert records(source.frame)["city"] == ["Oslo", "Oslo", "Oslo", "Bern", "Rome"]
    filled = source.frame.assign(x=[1.5, 2, 3, 4, 5])
    assert "'A5:A6'" in source.rewrite(filled, tmp_path / "out.xlsx")[0]
    assert records(read_table(tmp_path / "out.xlsx", ReadOptions()).frame) == records(filled)
    assert str(openpyxl.load_workbook(tmp_path / "out.xlsx").active.merged_cells) == "B2:B4"


@pytest.mark.parametrize("result", [b"<v/>", b"", b"<v>0</v>"])
def test_a_formula_without_a_result_is_no_gap(tmp_path, result):
    with pytest.raises(InputError, match=r"'A6' have no stored result.*save it"):
        load(book([*ROWS, ["=A2*2", "Bern"]]), tmp_path, (b"<v/>", result))


def test_a_formula_with_a_result_is_that_result(tmp_path):
    made = book([*ROWS, ["=A2*2", "Bern"]])
    assert records(load(made, tmp_path, (b"<v/>", b"<v>3</v>")).frame)["x"][-1] == 3
    empty_text = (b'<c r="A6"><f>', b'<c r="A6" t="str"><f>')
    assert records(load(made, tmp_path, empty_text).frame)["x"][-1] is None


def test_numbers_typed_as_text_are_read_as_in_a_csv(tmp_path):
    rows = [["pay", "x"], ["4313,12", 1.234], [1.5, 2.345], ["1.200,5", None]]
    assert records(load(book(rows), tmp_path).frame) == {
        "pay": [4313.12, 1.5, 1200.5],
        "x": [1.234, 2.345, None],
    }


def test_hidden_sheets_are_skipped_with_a_note(tmp_path):
    made = book()
    made.create_sheet("Lists", 0).append(["yes", "no"])
    made["Lists"].append(["a", "b"])
    made["Lists"].sheet_state, made.active = "hidden", 1
    source = load(made, tmp_path)
    assert records(source.frame) == EXPECTED
    assert "hidden sheets: 'Lists'" in source.notes[0]
    assert list(load(made, tmp_path, sheet="Lists").frame) == ["yes", "no"]


def test_a_stray_cell_far_away_is_passed_over_or_refused(tmp_path):
    made = book()
    made.active["XFD100000"] = " "
    assert records(load(made, tmp_path).frame) == EXPECTED
    made.active["XFD100000"] = "x"
    with pytest.raises(InputError, match="row 100,000 has a value in column 16,384; the limit"):
        load(made, tmp_path)


def test_styles_that_openpyxl_rejects_do_not_stop_the_reading(tmp_path):
    odd = (b'<family val="2"/>', b'<family val="34"/>')
    source = load(book(), tmp_path, odd)
    assert (records(source.frame), source.rewrite) == (EXPECTED, None)


def test_a_filled_date_is_a_date_in_its_columns_format(cli):
    days = [dt.datetime(2024, 1, 1), None, dt.datetime(2024, 1, 3), dt.datetime(2024, 1, 8)]
    made = book([["n", "day"], *([n + 0.5, day] for n, day in enumerate(days))])
    made.active["B2"].number_format = "dd.mm.yyyy"
    made.save("in.xlsx")
    assert cli("impute", "in.xlsx", "-o", "out.xlsx", "-i", "mean", "--numeric", "day").code == 0
    cell = openpyxl.load_workbook("out.xlsx").active["B3"]
    assert (cell.value, cell.number_format) == (dt.datetime(2024, 1, 4), "dd.mm.yyyy")


def test_an_open_document_sheet_is_read(tmp_path):
    def cell(value):
        if value is None:
            return "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else "float"
        stated = (
            f'office:value-type="{kind}" office:{"string-" * (kind == "string")}value="{value}"'
        )
        return f"<table:table-cell {stated}></table:table-cell>"

    rows = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in ROWS)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f'<table:table table:name="One">{rows}</table:table>')
    assert records(read(tmp_path, saved.getvalue(), "in.ods").frame) == EXPECTED


def test_truth_values_and_durations_keep_their_kind(tmp_path):
    rows = [["ok", "took"], [True, dt.timedelta(hours=26)], [None, dt.timedelta(hours=1)], [False]]
    frame = load(book(rows), tmp_path).frame
    assert records(frame) == {
        "ok": [True, None, False],
        "took": [pd.Timedelta(hours=26), pd.Timedelta(hours=1), None],
    }
