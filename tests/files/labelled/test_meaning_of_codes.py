"""What a file says about its codes: non-response, level of measurement and width."""

import shlex

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from imputeval.files.formats import read_table
from imputeval.files.labelled.non_response import likely_codes
from imputeval.files.source import ReadOptions
from tests.support import rng, run_r

SCALE = list(range(11))


@pytest.mark.parametrize(
    ("codes", "labels", "expected"),
    [
        ([-2, -1, *SCALE], {-2: "Ej svar", -1: "Vet ej", 10: "Nöjd"}, [-2, -1]),
        ([*SCALE, 77, 88], {0: "Låg", 10: "Hög", 77: "Vägran", 88: "Vet ej"}, [77, 88]),
        ([1, 2, 8], {1: "Yes", 2: "No", 8: "Don't know"}, [8]),
        ([-1, 1, 2], {-1: "Vet ej", 1: "Ja", 2: "Nej"}, [-1]),
        ([-2, -1, 0, 1, 2], {-2: "Against", -1: "Rather not", 2: "For"}, []),
        ([-1, 0, 1], {-1: "Worse", 0: "Same", 1: "Better"}, []),
        ([1, 2, 99], {1: "Bus", 2: "Car", 99: "Other"}, []),
        ([20, 50, 85, 99], {99: "99 or older"}, []),
    ],
)
def test_codes_that_mean_no_answer(codes, labels, expected):
    assert likely_codes(codes, labels) == expected


def test_the_note_on_non_response_has_the_labels_and_the_flags_that_work(cli):
    table = pd.DataFrame({"sat": [*SCALE, 77, 88, 88], "x": rng().random(14)})
    labels = {"sat": {0: "Low", 10: "High", 77: "Refusal", 88: "Don't know"}}
    pyreadstat.write_dta(table, "t.dta", variable_value_labels=labels)
    note = cli("inspect", "t.dta").err.splitlines()[0]
    assert "77 'Refusal' (1), 88 \"Don't know\" (2)" in note
    flags = shlex.split(note[note.index("--na") :])
    assert cli("impute", "t.dta", "-o", "o.dta", "-i", "mean", *flags).code == 0
    assert pyreadstat.read_dta("o.dta")[0]["sat"].tolist() == [*SCALE, 5, 5, 5]


def test_nominal_and_ordinal_codes_are_levels(cli, tmp_path):
    codes = [1, 1, 1, 5, 9, 9, np.nan] * 6
    table = pd.DataFrame({"race": codes, "grade": codes, "n": codes, "age": [20, *range(20, 61)]})
    measures = {"race": "nominal", "grade": "ordinal", "n": "scale", "age": "nominal"}
    pyreadstat.write_sav(table, "t.sav", variable_measure=measures)
    source = read_table(tmp_path / "t.sav", ReadOptions())
    ordered = [getattr(dtype, "ordered", None) for dtype in source.frame.dtypes]
    assert ordered == [False, True, None, None]
    assert "'age'" in source.notes[1]
    for flags, fill in (([], 1), (["--numeric", "race"], 5)):
        cli("impute", "t.sav", "-o", "o.sav", "-i", "mean", "--no-find-rules", *flags)
        filled, meta = pyreadstat.read_sav("o.sav")
        assert (filled["race"][6], meta.variable_measure) == (fill, measures)
        assert not meta.variable_value_labels


@pytest.mark.slow
@pytest.mark.parametrize("width", [1, 8, 40, 300])
def test_spss_text_keeps_its_width(cli, width):
    table = pd.DataFrame({"g": ["a".ljust(width), "b", "a", ""], "x": [1.5, 2, None, 4]})
    pyreadstat.write_sav(table, "t.sav")
    assert cli("impute", "t.sav", "-o", "o.sav", "-i", "mean").code == 0
    filled, meta = pyreadstat.read_sav("o.sav")
    assert (filled["g"].tolist(), meta.original_variable_types["g"]) == (list("abaa"), f"A{width}")


@pytest.mark.slow
def test_r_sees_numbers_as_numbers_and_every_gap_in_text(cli):
    table = pd.DataFrame(rng().integers(20, 70, (30, 2)), columns=["y", "income"], dtype=float)
    table["g"] = ["a", "b", ""] * 10
    table["remark"] = ["late", *[""] * 29]
    table.loc[:3, "income"] = np.nan
    pyreadstat.write_sav(table, "t.sav", variable_value_labels={"income": {-9: "Refused"}})
    code = 'if (!requireNamespace("haven", quietly = TRUE)) quit()'
    for target in ("o.sav", "o.dta"):
        layout = ("--layout", "mice", "--imputations", 2)
        said = cli("impute", "t.sav", "-o", target, "-i", "mean", *layout).err
        code += "; " + said.partition("In R, type: ")[2].splitlines()[0]
        code += "; cat(imp$nmis, sapply(imp$data, class), nlevels(imp$data$g), '')"
    if not (printed := run_r(code)):
        pytest.skip("R's haven is absent")
    assert printed == "0 4 10 29 numeric numeric factor factor 2 " * 2


def test_a_nominal_column_can_still_be_the_group_or_the_time(cli):
    table = pd.DataFrame({"who": np.repeat([1, 2, 3], 3), "week": [1, 2, 3] * 3, "y": 1.5}).drop(4)
    pyreadstat.write_sav(table, "t.sav", variable_measure={"who": "nominal", "week": "ordinal"})
    flags = ("--group", "who", "--time", "week", "--add-rows", "-i", "mean")
    assert cli("impute", "t.sav", "-o", "o.sav", *flags).code == 0
    assert pyreadstat.read_sav("o.sav")[0].iloc[4].tolist() == [2, 2, 1.5]
