"""A table with added rows is still written in the style of its file."""

from pathlib import Path

import openpyxl
import pandas as pd
import pyarrow as pa
import pyreadstat
import pytest
from openpyxl.styles import Font
from pyarrow import parquet

from tests.support import records

FLAGS = ("--group", "who", "--time", "week", "--add-rows", "-i", "mean", "--no-find-rules")
# The first row, one in the middle and the last are absent.
PANEL = pd.DataFrame(
    {
        "who": [1, 1, 2, 2, 3, 3, 3, 4, 4],
        "week": [2, 3, 1, 3, 1, 2, 3, 1, 2],
        "arm": [10, 10, 20, 20, 10, 10, 10, 20, 20],
        "y": [1.5] * 8 + [None],
    }
)
WHOLE = {
    "who": [1, 1, 1, 2, 2, 2, 3, 3, 3, 4, 4, 4],
    "week": [1, 2, 3] * 4,
    "arm": ([10] * 3 + [20] * 3) * 2,
    "y": [1.5] * 12,
}


@pytest.mark.parametrize("end", ["", "\r\n", "\r\n\r\nSource: a made-up trial\r\n"])
def test_text_keeps_its_dialect_and_its_other_lines(cli, end):
    def text(table):
        labelled = pd.DataFrame(table).assign(arm=lambda t: t["arm"].map({10: "Köln", 20: "Bonn"}))
        body = labelled.to_csv(sep=";", decimal=",", index=False, lineterminator="\r\n")
        return f"Trial 7\r\n{body.rstrip()}{end}".encode("utf-8-sig")

    Path("in.csv").write_bytes(text(PANEL))
    assert cli("impute", "in.csv", "-o", "out.csv", *FLAGS).code == 0
    assert Path("out.csv").read_bytes() == text(WHOLE)


@pytest.mark.slow
@pytest.mark.parametrize("layout", [[], ["--layout", "mice", "--imputations", 2]])
@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_codes_and_labels_stay(cli, kind, layout):
    labels = {"arm": {10: "drug", 20: "placebo"}}
    getattr(pyreadstat, f"write_{kind}")(
        PANEL, f"in.{kind}", column_labels={"y": "Pain"}, variable_value_labels=labels
    )
    assert cli("impute", f"in.{kind}", "-o", f"out.{kind}", *FLAGS, *layout).code == 0
    table, meta = getattr(pyreadstat, f"read_{kind}")(f"out.{kind}")
    assert records(table[list(WHOLE)].tail(12)) == WHOLE
    assert (meta.variable_value_labels, meta.column_names_to_labels["y"]) == (labels, "Pain")


def test_a_workbook_keeps_its_styles_notes_and_other_sheets(cli):
    book = openpyxl.Workbook()
    for row in [list(PANEL), *zip(*records(PANEL).values(), strict=True), [], ["Source: made up"]]:
        book.active.append(row)
    book.active["D2"].font = Font(bold=True)
    book.active.merge_cells("A12:D12")
    book.active.merge_cells("A4:A5")
    book.create_sheet("Remarks")
    book.save("in.xlsx")
    assert cli("impute", "in.xlsx", "-o", "out.xlsx", *FLAGS).code == 0
    copy = openpyxl.load_workbook("out.xlsx")
    assert list(copy.active.values)[1:13] == list(zip(*WHOLE.values(), strict=True))
    assert [copy.active[cell].font.bold for cell in ("D2", "D3", "D4")] == [True, True, False]
    assert (copy.active["A15"].value, str(copy.active.merged_cells)) == (
        "Source: made up",
        "A15:D15",
    )
    assert copy.sheetnames == ["Sheet", "Remarks"]


def test_parquet_keeps_its_schema(cli):
    schema = pa.schema({"who": "int8", "week": "int16", "arm": "uint8", "y": "float32"})
    parquet.write_table(pa.table(records(PANEL), schema), "in.parquet")
    assert cli("impute", "in.parquet", "-o", "out.parquet", *FLAGS).code == 0
    assert parquet.read_table("out.parquet").equals(pa.table(WHOLE, schema))
