"""Long files are pooled, and ordinary tables are not taken for them."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval import InputError
from imputeval.files.layouts import LAYOUTS, write_layout
from imputeval.tables.finished.long_files import split_long
from tests.support import gaussian, mixed, rng

FOLDER = Path(__file__).with_name("long_files")
LONG = pd.read_csv(FOLDER / "mice_with_incomplete.csv")
# The estimate, se, df and fmi of mice's pool(), as long_files/write.R prints them.
FROM_R = [
    [1.2816955777, 0.2195776424, 9.749335145, 0.4443794562],
    [0.9238500419, 0.1395171138, 27.730049561, 0.1480023601],
    [0.2715373009, 0.2695883996, 31.550976937, 0.1005648452],
    [0.1978605573, 0.4860286856, 2.849696087, 0.8078411996],
]


def pooled(table, **options):
    found = imputeval.analyse(table, "y ~ x + g", **options).table
    found = found[found["imputer"] != "complete_cases"]
    return found.sort_values("estimate", ascending=False)[["estimate", "se", "df", "fmi"]]


@pytest.mark.parametrize("name", ["mice_with_incomplete.csv", "mice_without_incomplete.csv"])
def test_files_of_mice_pool_to_its_figures(name):
    np.testing.assert_allclose(pooled(FOLDER / name), FROM_R, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("ending", [".csv", ".dta", ".sav"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_that_is_written_is_pooled(tmp_path, layout, ending):
    if (layout, ending) == ("sas", ".sav"):
        ending = ".xlsx"
    incomplete, *tables = (rows.iloc[:, 2:] for _, rows in LONG.groupby(".imp"))
    write_layout(incomplete, tables, layout, tmp_path / f"long{ending}")
    np.testing.assert_allclose(pooled(tmp_path / f"long{ending}"), FROM_R, rtol=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize(
    "keys", [(".imp", ".id"), ("imp", "imp_id"), ("_mi_m", "_mi_id"), ("Imputation_",), ("imp",)]
)
def test_rows_may_stand_in_any_order_that_tells_them_apart(keys, first):
    table = LONG[LONG[".imp"] >= first]
    if len(keys) == 2:
        table = table.sample(frac=1, random_state=0)
    else:
        table = table.sort_values([".id", ".imp"]).drop(columns=".id")
    table = table.rename(columns=dict(zip((".imp", ".id"), keys, strict=False)))
    np.testing.assert_allclose(pooled(table), FROM_R, rtol=1e-8)


def test_fractions_in_a_binary_column_are_pooled_as_they_are():
    table = LONG.assign(g=(LONG["g"] == "b").mask(LONG["g"].isna()).astype(float))
    was_gap = np.tile(LONG["g"][:40].isna(), 4) & (LONG[".imp"] > 0)
    table.loc[was_gap, "g"] = rng().random(was_gap.sum())
    fits = [
        np.linalg.lstsq(rows.assign(one=1)[["one", "x", "g"]], rows["y"])[0]
        for _, rows in table[40:].groupby(".imp")
    ]
    np.testing.assert_allclose(pooled(table)["estimate"], np.sort(np.mean(fits, axis=0))[::-1])


def test_other_imputers_need_the_incomplete_table():
    assert len(pooled(LONG, imputers=["mice_norm"], imputations=2)) == 8
    with pytest.raises(InputError, match="lacks the incomplete table"):
        pooled(LONG[40:], imputers=["mice_norm"])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (LONG.assign(**{".imp": LONG[".imp"].mask(LONG.index == 7)}), "row 8 has nan"),
        (LONG[:-1], "from 39 to 40 rows"),
        (LONG.assign(**{".id": range(160)}), "do not have the same rows"),
        (LONG.assign(y=LONG["y"] + LONG[".imp"]), "observed cells of 'y' differ"),
        (pd.concat([LONG[40:80], LONG[40:80].assign(**{".imp": 2})]), "all alike"),
    ],
)
def test_a_damaged_long_file_is_refused(table, message):
    with pytest.raises(InputError, match=message):
        pooled(table)


@pytest.mark.parametrize("name", ["mice_with_incomplete.csv", "mice_without_incomplete.csv"])
@pytest.mark.parametrize("command", [["rank"], ["impute", "-o", "out.csv"]])
def test_rank_and_impute_say_that_it_is_imputed(cli, command, name):
    assert "already imputed" in cli(*command, FOLDER / name).error


def test_a_column_computed_after_imputing_can_be_excluded():
    table = LONG.assign(z=LONG["x"] - LONG.groupby(".imp")["x"].transform("mean"))
    np.testing.assert_allclose(pooled(table, exclude="z"), FROM_R, rtol=1e-8)
    with pytest.raises(InputError, match="'z' has gaps that are not filled"):
        imputeval.analyse(table, "y ~ z", exclude="z")


def test_repeated_times_are_put_down_to_the_imputations():
    with pytest.raises(InputError, match="already imputed"):
        imputeval.rank(LONG.assign(day=LONG[".id"]), time="day")


def test_excluding_the_key_makes_it_an_ordinary_table():
    assert not imputeval.impute(LONG, "mean", exclude=".imp,.id").isna().any(axis=None)


@pytest.mark.parametrize("name", ["imp", "Imputation"])
@pytest.mark.parametrize("first", [0, 1])
def test_an_ordinary_column_of_that_name_is_no_key(name, first):
    waves = np.repeat([first, first + 1], 60)
    people = pd.concat([mixed(60)] * 2, ignore_index=True)
    for table in (
        gaussian(120),
        mixed(120)[["colour", "owner"]],
        (3 * gaussian(120)).round(),
        people.assign(weight=rng().random(120)),
        people.assign(smokes=rng().integers(2, size=120)),
    ):
        assert split_long(table.assign(**{name: waves})) is None
    assert split_long(people.assign(**{name: rng().random(120)})) is None


@pytest.mark.slow
def test_the_report_does_not_claim_to_have_imputed(tmp_path):
    result = imputeval.analyse(
        FOLDER / "mice_with_incomplete.csv", "y ~ x", out=tmp_path, rehearse=True
    )
    assert any("no rehearsal" in note for note in result.notes)
    page = (tmp_path / "report.html").read_text()
    assert "made by another program" in page
    assert "we made" not in page
    pd.testing.assert_frame_equal(imputeval.load(tmp_path).table, result.table)
