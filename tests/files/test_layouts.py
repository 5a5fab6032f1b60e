import json
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import imputeval
from imputeval.files.formats import read_table
from imputeval.files.layouts import require_layout, write_layout
from imputeval.files.source import ReadOptions
from tests.support import gaussian, records, run_r, with_gaps

SMALL = pd.DataFrame({"net pay": [1.5, None, 2.5], "if": ["a", "b", None], "imp": [7, 8, 9]})
FILLED = [SMALL.fillna({"net pay": pay, "if": word}) for pay, word in ((3.0, "a"), (4.0, "b"))]
PAY = [1.5, None, 2.5, 1.5, 3, 2.5, 1.5, 4, 2.5]
NUMBERS, ROWS = [0, 0, 0, 1, 1, 1, 2, 2, 2], [1, 2, 3] * 3


def load(path):
    return records(read_table(Path(path), ReadOptions()).frame)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [".csv", ".xlsx", ".dta"])
@pytest.mark.parametrize(
    ("layout", "keys", "line"),
    [
        ("stata", {"imp_2": NUMBERS, "imp_id": ROWS}, "m(imp_2) id(imp_id) imputed(net_pay vif)"),
        ("spss", {"Imputation_": NUMBERS}, "SPLIT FILE LAYERED BY Imputation_."),
        ("sas", {"_Imputation_": NUMBERS[3:]}, "BY _Imputation_;"),
    ],
)
def test_each_layout_has_its_programs_columns(tmp_path, layout, keys, line, ending):
    notes = write_layout(SMALL, FILLED, layout, tmp_path / f"long{ending}")
    written = load(tmp_path / f"long{ending}")
    assert list(written.items())[: len(keys)] == list(keys.items())
    assert written["net_pay"] == (PAY[3:] if layout == "sas" else PAY)
    assert "'net pay' as 'net_pay'" in notes[0]
    assert line in notes[-1]


def test_a_column_with_a_keys_name_makes_way(tmp_path):
    tables = [table.rename(columns={"imp": "imputation_"}) for table in (SMALL, *FILLED)]
    write_layout(tables[0], tables[1:], "spss", tmp_path / "long.sav")
    written = load(tmp_path / "long.sav")
    assert (written["Imputation_"], written["imputation__2"]) == (NUMBERS, [7, 8, 9] * 3)


def test_stata_gets_numbers_for_imputed_text(tmp_path):
    write_layout(SMALL, FILLED, "stata", tmp_path / "long.dta")
    table, meta = pyreadstat.read_dta(str(tmp_path / "long.dta"))
    assert records(table)["vif"] == [1, 2, None, 1, 2, 1, 1, 2, 2]
    assert meta.variable_value_labels == {"vif": {1: "a", 2: "b"}}
    assert "generate(vif)" in write_layout(SMALL, FILLED, "stata", tmp_path / "long.csv")[-3]


def test_codes_and_labels_stay_and_gaps_are_plain(tmp_path):
    labels = {"region": {10: "N", 20: "S", 99: "refused"}}
    pyreadstat.write_sav(
        pd.DataFrame({"region": [20.0, 99, 10]}),
        str(tmp_path / "in.sav"),
        column_labels=["Where?"],
        variable_value_labels=labels,
        missing_ranges={"region": [99]},
    )
    source = read_table(tmp_path / "in.sav", ReadOptions())
    filled = [source.frame.fillna(level) for level in "NS"]
    write_layout(source.frame, filled, "stata", tmp_path / "long.dta", source)
    table, meta = pyreadstat.read_dta(str(tmp_path / "long.dta"), user_missing=True)
    assert records(table)["region"] == [20, None, 10, 20, 10, 10, 20, 20, 10]
    assert meta.column_names_to_labels["region"] == "Where?"
    assert meta.variable_value_labels == {"region": {10: "N", 20: "S", "a": "refused"}}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("stata", Path("long.parquet"), 5), "one of the endings"),
        (("mice", Path("long.csv"), 1), "--imputations"),
        (("amelia", Path("long.csv"), 5), "Unknown layout"),
    ],
)
def test_what_could_not_be_pooled_is_refused(arguments, message):
    with pytest.raises(imputeval.InputError, match=message):
        require_layout(*arguments)


@pytest.mark.slow
def test_r_pools_the_mice_layout_by_the_line_in_the_note(tmp_path):
    table = gaussian(80, 3).rename(columns={"b": "net pay"})
    table["zip"] = np.array(["007", "7", "NA"])[np.digitize(table.pop("c"), [-0.4, 0.4])]
    table = with_gaps(table).assign(
        twin=lambda t: t["a"], remark=["late", *[None] * 79], **{".id": 5.0}
    )
    filled = [imputeval.impute(table, "mice_cart", seed=seed) for seed in range(3)]
    notes = write_layout(table, filled, "mice", tmp_path / "long.csv")
    assert "keeps gaps in 'remark'" in notes[-2]
    printed = run_r(
        notes[-1].removeprefix("In R, type: ")
        + "; fit <- mice::pool(with(imp, lm(twin ~ net_pay + zip)))$pooled"
        + '; cat("[", paste(format(c(fit$estimate, fit$b), digits = 15), collapse = ","), "]")'
    )
    fits = []
    for one in filled:
        design = np.c_[np.ones(80), one["net pay"], one["zip"] == "7", one["zip"] == "NA"]
        fits.append(np.linalg.lstsq(design, one["twin"])[0])
    expected = [*np.mean(fits, axis=0), *np.var(fits, axis=0, ddof=1)]
    np.testing.assert_allclose(json.loads(printed), expected, rtol=1e-8)


@pytest.mark.slow
def test_r_keeps_the_order_of_ordered_levels(cli):
    table, levels = gaussian(60, 2), ["low", 'so "so"', "high"]
    table["pain level"] = np.array(levels)[np.digitize(table.pop("b"), [-0.4, 0.4])]
    with_gaps(table).to_csv("t.csv", index=False)
    flags = ["-i", "mice_cart", "--imputations", 2, "--layout", "mice"]
    order = "pain level=" + ",".join(levels)
    done = cli("impute", "t.csv", "-o", "long.csv", *flags, "--ordered", order)
    line = done.err.partition("In R, type: ")[2].splitlines()[0]
    printed = run_r(
        f"{line}; x <- mice::complete(imp, 1)$pain_level; "
        "cat(is.ordered(x), anyNA(x), levels(x), sep = '|')"
    )
    assert printed.split("|") == ["TRUE", "FALSE", *levels]
