"""Text files as people save them must read as the clean file does."""

import csv
import gzip
import io
from contextlib import suppress

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputeval import InputError
from imputeval.files.text.lines import Records, split_lines
from tests.support import read, records

CLEAN = "town,size,rent\nZürich,1.5,1200\nMalmö,,950\n,2.25,\nCórdoba,-3.0,14000\n"
EXPECTED = {
    "town": ["Zürich", "Malmö", None, "Córdoba"],
    "size": [1.5, None, 2.25, -3.0],
    "rent": [1200, 950, None, 14000],
}
CONTINENTAL = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n").encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "no last line ending": CLEAN.rstrip().encode(),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "bars": CLEAN.replace(",", "|").encode(),
    "decimal commas": CONTINENTAL.encode(),
    "thousands points": CONTINENTAL.replace("1200", "1.200").replace("14000", "14.000").encode(),
    "thousands commas": CLEAN.replace("1200", '"1,200"').replace("14000", '"14,000"').encode(),
    "thousands spaces": CONTINENTAL.replace("14000", "14\u202f000").encode(),
    "dollars": CLEAN.replace("1200", '"$1,200"').replace("950", "$950").encode(),
    "euros": CONTINENTAL.replace("1200", "1200 €").replace("950", "950 €").encode(),
    "percent": CLEAN.replace(".5,", ".5%,").replace("25,", "25%,").replace(".0,", "%,").encode(),
    "accountants' minus": CLEAN.replace("-3.0", "(3.0)").encode(),
    "trailing minus": CLEAN.replace("-3.0", "3.0-").encode(),
    "full-width digits": CLEAN.replace("2.25", "２．２５").encode(),
    "decomposed accents": CLEAN.replace("ü", "u\u0308").encode(),
    "spaces": CLEAN.replace(",", " , ").encode(),
    "title rows": ("Rents in 2020\nSource: a survey\n\n" + CLEAN).encode(),
    "title row with separators": ("Rents in 2020,,\n,,\n" + CLEAN).encode(),
    "Excel's separator line": ("sep=;\n" + CONTINENTAL).encode(),
    "blank rows": (CLEAN.replace("\n", "\n\n") + ",,\n,,\n").encode(),
    "trailing separators": CLEAN.replace("\n", ",\n").encode(),
    "total row": (CLEAN + "Total,0.75,16150\n").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_as_saved_reads_as_the_clean_one(tmp_path, how):
    assert records(read(tmp_path, SAVED[how]).frame) == EXPECTED


@pytest.mark.parametrize("gap", ["", "NA", "N/A", "NaN", "NULL", "#N/A", ".", "?", " NA "])
def test_each_spelling_of_a_gap(tmp_path, gap):
    frame = read(tmp_path, f"x,word\n1.5,one\n{gap},two\n2.5,{gap}\n").frame
    assert records(frame) == {"x": [1.5, None, 2.5], "word": ["one", "two", None]}


def test_none_is_a_level_among_words_and_a_gap_among_numbers(tmp_path):
    frame = read(tmp_path, "pain,x\nNone,1\nMild,None\n").frame
    assert records(frame) == {"pain": ["None", "Mild"], "x": [1, None]}


def test_na_among_country_codes_is_namibia_unless_the_user_or_r_says_otherwise(tmp_path):
    text = "country,x\nDE,1\nNA,2\nFR,NA\n"
    source = read(tmp_path, text)
    assert records(source.frame) == {"country": ["DE", "NA", "FR"], "x": [1, 2, None]}
    assert "--na NA" in source.notes[0]
    assert records(read(tmp_path, text, na=["NA"]).frame)["country"] == ["DE", None, "FR"]
    from_r = '"country","x"\n"DE",1\nNA,2\n"FR",NA\n'
    assert records(read(tmp_path, from_r).frame)["country"] == ["DE", None, "FR"]


def test_na_adds_codes_and_not_na_takes_them_away(tmp_path):
    text = "x,answer\n1.5,?\n-999.0,refused\n-999,yes\n"
    frame = read(tmp_path, text, na=["-999", "refused"], not_na=["?"]).frame
    assert records(frame) == {"x": [1.5, None, None], "answer": ["?", None, "yes"]}


def test_codes_with_leading_zeros_and_long_integers_stay_text(tmp_path):
    frame = read(tmp_path, "zip,card\n01234,12345678901234567891\n99501,2\n").frame
    assert records(frame) == {"zip": ["01234", "99501"], "card": ["12345678901234567891", "2"]}


@pytest.mark.parametrize("header", ['"","x","y"', '"x","y"'], ids=["write.csv", "write.table"])
def test_the_row_names_of_r_do_not_shift_the_columns(tmp_path, header):
    frame = read(tmp_path, f'{header}\n"1",5,6\n"2",7,NA\n').frame
    assert records(frame) == {"": [1, 2], "x": [5, 7], "y": [6, None]}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("a;b\n1,200;3\n", {"decimal": "."}, {"a": [1200], "b": [3]}),
        ("a\tb\n1,200\t3\n", {"decimal": ","}, {"a": [1.2], "b": [3]}),
        ("a:b\n1:2\n", {"separator": ":"}, {"a": [1], "b": [2]}),
        ("km,kg\na,b\n1,2\n", {"header_row": 2}, {"a": [1], "b": [2]}),
        ("a,b\nŁódź,2\n".encode("cp1250"), {"encoding": "cp1250"}, {"a": ["Łódź"], "b": [2]}),
    ],
)
def test_each_guess_has_an_override(tmp_path, content, options, expected):
    assert records(read(tmp_path, content, **options).frame) == expected


def test_a_file_without_a_header_keeps_its_first_row(tmp_path):
    frame = read(tmp_path, "1.5,2\n3.5,4\n", header_row=0).frame
    assert frame.to_numpy().tolist() == [[1.5, 2], [3.5, 4]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("a,b\n", "header but no rows"),
        ("1.5,2\n3.5,4\n", "--header-row 0"),
        ("a\tb\n1,200\t3\n", "'1,200' in column 'a', line 2.*--decimal"),
        ("a,b\n1,2\n3,4\n5,6,7\n", "line 4 has 3 cells"),
        ('a,b\n1,2\n"3,4\n5,6\n', "quote opened on line 3"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "gzip data is damaged"),
        (b"PK\x03\x04broken", "as Excel"),
    ],
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


@pytest.mark.parametrize(
    ("how", "note"),
    [
        ("title rows", "above the header: 1, 2"),
        ("total row", "under the table: 6"),
        ("Windows code page", "cp1252"),
    ],
)
def test_nothing_is_skipped_or_guessed_silently(tmp_path, how, note):
    assert note in " ".join(read(tmp_path, SAVED[how]).notes)


@pytest.mark.slow
@pytest.mark.parametrize("how", SAVED)
def test_writing_back_changes_the_gaps_and_no_other_byte(tmp_path, how):
    source, target = read(tmp_path, SAVED[how]), tmp_path / "out.csv"
    source.rewrite(source.frame, target)
    assert target.read_bytes() == (CLEAN.encode() if how == "gzip" else SAVED[how])
    source.rewrite(source.frame.fillna({"town": "Malmö", "size": 0.5, "rent": 7}), target)
    fills = {"town": "Malmö", "size": 0.5, "rent": 7}
    expected = records(pd.DataFrame(EXPECTED).fillna(fills))
    assert records(read(tmp_path, target.read_bytes()).frame) == expected


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_BYTES", 1000, "which is the limit"),
        ("MAX_ROWS", 50, "rows; the limit is 50"),
        ("MAX_COLUMNS", 2, "columns; the limit is 2"),
        ("MAX_CELLS", 500, "cells; the limit is 500"),
    ],
)
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_limits(tmp_path, monkeypatch, limit, value, message, pack):
    monkeypatch.setattr(f"imputeval.files.limits.{limit}", value)
    with pytest.raises(InputError, match=message):
        read(tmp_path, pack(b"a,b,c\n" + b"1,2,3\n" * 200))


@given(st.text("ab,1\r\n\x0c\u2028", max_size=30) | st.text('a," \n', max_size=30))
def test_records_cut_on_demand_are_those_of_the_csv_module(text):
    lines = split_lines(text)
    assert lines == list(io.StringIO(text, newline=""))
    expected = [row or [""] for row in csv.reader(lines, skipinitialspace=True)]
    with suppress(InputError):  # a quote that is never closed
        found = Records(lines, ",", plain=not set(text) & set('" '))
        assert list(found) == [found[place] for place in range(len(found))] == expected


def test_a_long_file_is_read_and_written_in_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr("imputeval.files.text.cells._BLOCK_CELLS", 1)
    monkeypatch.setattr("imputeval.files.text.delimited._BLOCK", 7)
    header, rows = CLEAN.split("\n", 1)
    source = read(tmp_path, f"{header}\n{rows * 301}".encode("utf-16"))
    assert records(source.frame) == {name: cells * 301 for name, cells in EXPECTED.items()}
    source.rewrite(source.frame.fillna({"size": 0.5}), tmp_path / "out.csv")
    expected = f"{header}\n{rows.replace('ö,,', 'ö,0.5,') * 301}"
    assert (tmp_path / "out.csv").read_bytes() == expected.encode("utf-16")
