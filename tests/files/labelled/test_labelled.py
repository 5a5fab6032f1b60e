"""Stata, SPSS and SAS files: whatever is not a gap comes back unchanged, or a note says why not."""

from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given
from hypothesis import strategies as st

from imputeval.files.formats import read_table
from imputeval.files.labelled.time_encodings import time_encoding_of
from imputeval.files.source import ReadOptions
from tests.support import records

PAY = [1.5, np.nan, 2.5, 5.0]
REGIONS = {10: "N", 20: "S", 40: "W"}


def raw(path):
    read = pyreadstat.read_dta if path.endswith(".dta") else pyreadstat.read_sav
    table, meta = read(path, user_missing=True, disable_datetime_conversion=True)
    return records(table), meta


def imputed(cli, source, target, *flags):
    finished = cli("impute", source, "-o", target, "-i", "mean", *flags)
    assert finished.code == 0, finished.err
    return (*raw(target), " ".join(finished.err.split()))


@pytest.mark.slow
@pytest.mark.parametrize("target", ["out.dta", "out.sav"])
@pytest.mark.parametrize("source", ["in.dta", "in.sav"])
def test_codes_and_labels_survive_between_any_two_formats(cli, source, target):
    write = pyreadstat.write_dta if source.endswith(".dta") else pyreadstat.write_sav
    write(
        pd.DataFrame({"region": [20, 10, np.nan, 20], "pay": PAY}),
        source,
        file_label="Wave 1",
        column_labels={"region": "Where?"},
        variable_value_labels={"region": REGIONS},
    )
    table, meta, _ = imputed(cli, source, target)
    assert table == {"region": [20, 10, 20, 20], "pay": [1.5, 3, 2.5, 5]}
    assert meta.variable_value_labels == {"region": REGIONS}
    assert (meta.column_labels, meta.file_label) == (["Where?", None], "Wave 1")


@pytest.fixture
def wages(cli):
    pyreadstat.write_dta(
        pd.DataFrame({"wage": [1.5, "a", "b", 2.5, 5.0], "job": [1, "a", "b", 2, 2]}),
        "in.dta",
        variable_value_labels={
            "wage": {"a": "Not employed", "b": "Refused"},
            "job": {1: "clerk", 2: "cook", "a": "Not employed"},
        },
        missing_user_values={"wage": ["a", "b"], "job": ["a", "b"]},
    )


def test_statas_missing_codes_are_listed_and_keep_their_labels(cli, wages):
    table, meta, notes = imputed(cli, "in.dta", "out.dta")
    assert table["wage"] == [1.5, 3, 3, 2.5, 5]
    assert ".a 'Not employed' (1), .b 'Refused' (1)" in notes
    assert meta.variable_value_labels["wage"] == {"a": "Not employed", "b": "Refused"}


@pytest.mark.parametrize("code", [".a", "Not employed"])
def test_not_na_leaves_a_missing_code_as_it_is(cli, wages, code):
    table, _, _ = imputed(cli, "in.dta", "out.dta", "--not-na", code)
    assert table == {"wage": [1.5, "a", 3, 2.5, 5], "job": [1, "a", 2, 2, 2]}


@pytest.mark.slow
def test_missing_codes_cross_between_the_programs(cli, wages):
    table, meta, _ = imputed(cli, "in.dta", "out.sav", "--not-na", "wage=.a")
    assert table == {"wage": [1.5, -101, 3, 2.5, 5], "job": [1, 2, 2, 2, 2]}
    assert meta.variable_value_labels["wage"] == {-101: "Not employed", -102: "Refused"}
    assert meta.missing_ranges["wage"] == [{"lo": -102, "hi": -101}]
    table, meta, _ = imputed(cli, "out.sav", "back.dta", "--not-na=-101")
    assert meta.variable_value_labels["wage"][table["wage"][1]] == "Not employed"
    assert cli("impute", "in.dta", "-o", "o.csv", "-i", "mean", "--not-na", ".a").code == 0
    assert Path("o.csv").read_text().splitlines()[2] == ".a,Not employed"


STATA_TIMES = {
    "%d": (20000, "2014-10-04"),
    "%tdCCYY-NN-DD": (-1, "1959-12-31"),
    "%tcHH:MM:SS": (90_000_500, "1960-01-02 01:00:00.5"),
    "%tC": (1000, "1960-01-01 00:00:01"),
    "%tw": (53, "1961-01-08"),
    "%tm": (-1, "1959-12-01"),
    "%tq": (5, "1961-04-01"),
    "%th": (3, "1961-07-01"),
    "%ty": (2020, "2020-01-01"),
}


@pytest.mark.slow
@pytest.mark.parametrize("display", STATA_TIMES)
def test_statas_times_are_read_filled_and_keep_their_formats(cli, display):
    count, meaning = STATA_TIMES[display]
    counts = [count, count + 1, np.nan, count + 5]
    formats = {"when": display, "pay": "%12.2fc"}
    pyreadstat.write_dta(
        pd.DataFrame({"when": counts, "pay": PAY}), "in.dta", variable_format=formats
    )
    assert read_table(Path("in.dta"), ReadOptions()).frame["when"][0] == pd.Timestamp(meaning)
    table, meta, _ = imputed(cli, "in.dta", "out.dta")
    assert (table["when"], meta.original_variable_types) == (raw("in.dta")[0]["when"], formats)
    assert imputed(cli, "in.dta", "out.dta", "--numeric", "when")[0]["when"][2] == count + 2


@given(st.sampled_from(list(STATA_TIMES)), st.lists(st.integers(1000, 4000), min_size=1))
def test_a_time_encoding_gives_back_its_counts(display, counts):
    encoding = time_encoding_of("Stata", display)
    assert (
        encoding.to_counts(pd.Series(encoding.to_times(np.array(counts, float)))).tolist() == counts
    )


def test_statas_storage_types_stay_unless_a_fill_needs_more(cli):
    table = pd.DataFrame({"n": pd.array([1, None, 3, 5], "Int8"), "x": np.float32(PAY)})
    table.to_stata("in.dta", write_index=False)
    _, meta, _ = imputed(cli, "in.dta", "out.dta")
    assert meta.readstat_variable_types == {"n": "int8", "x": "float"}


def test_durations_past_a_day_stay_as_long(cli):
    table = pd.DataFrame({"took": [0, 7200, 93_600.0, 200_000], "pay": PAY, "on": 13_797_302_400.0})
    pyreadstat.write_sav(table, "in.sav", variable_format={"took": "TIME8", "on": "ADATE10"})
    written, meta, _ = imputed(cli, "in.sav", "out.sav")
    assert (written["took"], meta.original_variable_types["took"]) == (list(table.took), "TIME8")
    in_stata = imputed(cli, "in.sav", "out.dta")[0]
    assert (in_stata["took"][2], in_stata["on"][2]) == (93_600_000, 21_916)
    assert cli("impute", "in.sav", "-o", "out.csv", "-i", "mean").code == 0
    assert Path("out.csv").read_text().splitlines()[3] == "26:00:00,2.5,2020-01-02"


def test_labels_that_stata_cannot_hold_get_a_note(cli):
    pyreadstat.write_sav(
        pd.DataFrame({"pay": PAY}), "in.sav", variable_value_labels={"pay": {1.5: "low"}}
    )
    assert "labels or missing codes were lost in 'pay'" in imputed(cli, "in.sav", "out.dta")[2]


def test_a_portable_file_is_read(tmp_path):
    pyreadstat.write_por(pd.DataFrame({"PAY": PAY}), str(tmp_path / "in"))
    assert records(read_table(tmp_path / "in", ReadOptions()).frame) == {"PAY": [1.5, None, 2.5, 5]}
