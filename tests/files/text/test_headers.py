"""Which lines of an export are the table. No value may be invented in any of the others."""

import bz2
import gzip
import io
import lzma
import zipfile
from pathlib import Path

import pandas as pd
import pytest

from imputeval import InputError
from tests.support import read, records

HEADER = "age,income,city\n"
BODY = (
    "43,4038.96,Oslo\n45,,Bern\n57,3236.79,Oslo\n,2796.28,Oslo\n21,3268.53,Bern\n27,3507.33,\n"
    "61,3251.96,Bern\n67,4664.66,Oslo\n32,4406.05,Bern\n"
)
CLEAN = HEADER + BODY
EXPECTED = records(pd.read_csv(io.StringIO(CLEAN)))
IMPORT_IDS = ",".join(f'"{{""ImportId"":""QID{n}""}}"' for n in range(3))
AROUND = {
    "units": (HEADER + "years,EUR,\n", ""),
    "types and units": (HEADER + "int,float,text\n(y),[EUR],-\n", ""),
    "a ruled line": (HEADER + "---,-,\n", ""),
    "a Markdown fence": ("```csv\n" + HEADER, "```\n"),
    "Qualtrics": (HEADER + f"How old are you?,Income,Which city?\n{IMPORT_IDS}\n", ""),
    "SurveyMonkey": (HEADER + ",,Response\n", ""),
    "HXL tags": (HEADER + "#age,#value+eur,#loc\n", ""),
    "comments as wide as the table": ("# source: lab, 2024, v2\n# units: none\n" + HEADER, ""),
    "many comments": ("# a; b\n" * 300 + HEADER, ""),
    "comments below": (HEADER + "# checked twice\n", "# end, of, the, file\n"),
    "a preamble": ('"Source","A bank",\n\n"Updated","2024-06-28",\n\n' + HEADER, ""),
    "a padded preamble": ("Station,,\nHeight 12 m,,\n,,\n" + HEADER, ""),
}


@pytest.mark.parametrize("how", AROUND)
def test_lines_that_are_no_data_are_skipped_with_a_note_and_kept(tmp_path, how):
    above, below = AROUND[how]
    source = read(tmp_path, above + BODY + below)
    assert records(source.frame) == EXPECTED
    assert "Skipped lines" in source.notes[0]
    source.rewrite(source.frame.fillna({"age": 7, "income": 7.5, "city": "Bern"}), tmp_path / "o")
    body = BODY.replace(",,", ",7.5,").replace("\n,", "\n7,").replace(",\n", ",Bern\n")
    assert (tmp_path / "o").read_text() == above + body + below


@pytest.mark.parametrize("first", ["refused,refused,", "old,much,Oslo", "?,<100,Rome", ",,Rome"])
def test_a_first_answer_in_words_is_no_header(tmp_path, first):
    assert len(read(tmp_path, f"{HEADER}{first}\n{BODY}").frame) == 10


def test_years_under_a_preamble_are_names(tmp_path):
    rows = "".join(f'"Land {n}","GDP","{2000 + n}.5","",\n' for n in range(9))
    text = '"Source","A bank",\n\n"Updated","2024-06-28",\n\n"Name","What","2019","2020",\n' + rows
    frame = read(tmp_path, text).frame
    assert (list(frame), len(frame)) == (["Name", "What", "2019", "2020"], 9)


@pytest.mark.parametrize(
    ("header", "first"), [("# age,income,city", "# age"), ("#,income,city", "#")]
)
def test_a_header_may_begin_with_a_hash(tmp_path, header, first):
    frame = read(tmp_path, f"# made by hand\n{header}\n{BODY}").frame
    assert (list(frame), len(frame)) == ([first, "income", "city"], 9)


def test_values_may_begin_with_a_hash(tmp_path):
    assert len(read(tmp_path, "colour,x\nred,1\n#ff0000,2\nblue,3\n#N/A,4\nred,5\n").frame) == 5


@pytest.mark.parametrize(
    "text",
    [
        BODY,
        "43,?,36.0\n" + "".join(f"{40 + n},{n}.5,36.{n}\n" for n in range(8)),
        "".join(f"{n},{20 + n * 7 % 9},{3000 + n * 5 % 8}\n" for n in range(1, 10)),
        "".join(f"2020-01-0{n},{n * 5 % 7}.5\n" for n in range(1, 10)),
        "y,n,red\nn,n,blue\ny,y,red\nn,y,red\ny,n,blue\ny,y,blue\nn,n,red\nn,y,blue\ny,n,red\n",
    ],
    ids=["words", "a gap", "rising integers", "dates", "words alone"],
)
def test_a_file_without_a_header_is_seen_to_have_none(tmp_path, text):
    source = read(tmp_path, text)
    assert len(source.frame) == 9
    assert "--header-row 1" in source.notes[0]


@pytest.mark.parametrize("header", ["0,1,2", "item,1,2", "2019,2020,2022", "400,410,420"])
def test_numbers_that_count_columns_are_names(tmp_path, header):
    rows = "".join(f"{n % 4},{n % 3},{n % 5}\n" for n in range(1, 12))
    assert list(read(tmp_path, f"{header}\n{rows}").frame) == header.split(",")


def test_na_can_name_its_columns(tmp_path):
    text = "glucose,insulin,outcome,sum\n0,5,0,a=1\n90,0,1,b\n"
    frame = read(tmp_path, text, na=["glucose,insulin=0", "a=1"]).frame
    assert records(frame) == {
        "glucose": [None, 90],
        "insulin": [5, None],
        "outcome": [0, 1],
        "sum": [None, "b"],
    }
    assert records(read(tmp_path, "a,b\n?,?\nx,y\n", not_na=["b=?"]).frame) == {
        "a": [None, "x"],
        "b": ["?", "y"],
    }
    with pytest.raises(InputError, match="Did you mean 'insulin'"):
        read(tmp_path, text, na=["insuln=0"])


def zipped(**members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


TABLE = pd.DataFrame(EXPECTED)
OTHER_FORMS = {
    "JSON": TABLE.to_json(orient="records"),
    "indented JSON": TABLE.to_json(orient="records", indent=1),
    "JSON lines": TABLE.to_json(orient="records", lines=True),
    "fenced JSON": f"// by hand\n```json\n{TABLE.to_json(orient='records')}\n```\n",
    "zip": zipped(**{"in/d.csv": CLEAN, "__MACOSX/._d.csv": "x"}),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "gzipped Parquet": gzip.compress(TABLE.to_parquet()),
}


@pytest.mark.parametrize("form", OTHER_FORMS)
def test_other_forms_are_known_by_their_content(tmp_path, form):
    assert records(read(tmp_path, OTHER_FORMS[form]).frame) == EXPECTED


def test_names_in_brackets_are_not_json(tmp_path):
    assert list(read(tmp_path, "[Na],[K]\n1,2\n").frame) == ["[Na]", "[K]"]


REFUSED = {
    "every row repeats the header|holds numbers": "0\n0\n0\n0\n",
    "every row repeats the header": "a,b\na,b\n",
    "JSON, but not a list of records": TABLE.to_json(),
    "JSON, and 'a' holds lists": '[{"a": [1]}]',
    "JSON, but damaged": '[{"a": 1},',
    "web page.*save it as .xlsx": TABLE.to_html(),
    "UTF-8, but line 3": "town\nZürich Malmö\nK".encode() + b"\xf6ln\n" + "Århus\n".encode(),
    "XML document": '<?xml version="1.0"?>\n<Workbook/>',
    r"R object.*write\.csv": gzip.compress(b"X\n\0\0\0\3\0\4"),
    "R workspace": gzip.compress(b"RDX3\nX\n"),
    "zip archive of 2 files": zipped(a=CLEAN, b=CLEAN),
    "no Excel workbook": zipped(**{"[Content_Types].xml": "", "word/document.xml": ""}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_read_is_named(tmp_path, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, REFUSED[message], "table.xls")


def test_another_format_is_told_to_lack_the_skipped_lines(cli):
    Path("in.csv").write_text(HEADER + "years,EUR,\n" + BODY)
    assert (
        "without the input's skipped lines"
        in cli("impute", "in.csv", "-o", "o.dta", "-i", "mean").err
    )
