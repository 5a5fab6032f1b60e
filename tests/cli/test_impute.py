import json
from pathlib import Path

import pandas as pd
import pytest

from imputeval.core import defaults
from imputeval.workflows import impute
from tests.rules.tables import parts, smokers, together
from tests.support import gaussian, mixed, with_gaps


@pytest.fixture
def table(cli, monkeypatch):
    monkeypatch.setattr(defaults, "IMPUTERS", ("mice_cart", "mice_norm", "mean"))
    curved = gaussian(300, 3).assign(c=lambda t: (t["a"].abs() > 0.7) * 5 + t["c"] / 9).round(3)
    with_gaps(curved, columns=["c"]).to_csv("t.csv", index=False)
    return pd.read_csv("t.csv")


@pytest.mark.parametrize("flags", [[], ["-i", "mice_cart"]])
def test_a_file_without_gaps_is_copied(cli, flags):
    Path("t.csv").write_text("a;b\r\n1,50;x\r\n2;y\r\n3;x\r\n")
    done = cli("impute", "t.csv", "-o", "out.csv", *flags)
    assert (done.code, done.out) == (0, "")
    assert Path("out.csv").read_bytes() == Path("t.csv").read_bytes()
    assert "no gaps" in done.err


@pytest.mark.slow
def test_several_tables_come_from_the_best_poolable_imputer(cli, table):
    done = cli("impute", "t.csv", "-o", "auto.csv", "--imputations", 2, "-j", 1)
    assert "Use mice_cart" in done.out
    assert "Imputing with mice_norm" in done.err
    named = cli("impute", "t.csv", "-o", "named.csv", "--imputations", 2, "-i", "mice_norm")
    assert "poolable" not in named.err
    assert Path("auto_2.csv").read_text() == Path("named_2.csv").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("imputer", "note"), [("mice_cart", "not poolable"), ("mean", "all alike")]
)
def test_several_tables_of_another_imputer_get_a_note(cli, table, imputer, note):
    assert note in cli("impute", "t.csv", "-o", "out.csv", "--imputations", 2, "-i", imputer).err
    assert note not in cli("impute", "t.csv", "-o", "out.csv", "-i", imputer).err


@pytest.mark.slow
def test_workers_write_the_same_tables(cli, table, monkeypatch):
    monkeypatch.setattr(impute, "_WORTH_WORKERS", 0)
    for jobs in (1, 2):
        cli(
            "impute",
            "t.csv",
            "-o",
            f"{jobs}.csv",
            "--imputations",
            4,
            "-i",
            "mice_norm",
            "-j",
            jobs,
        )
    texts = [[Path(f"{jobs}_{n}.csv").read_text() for n in range(1, 5)] for jobs in (1, 2)]
    assert texts[0] == texts[1]
    assert len(set(texts[0])) == 4


@pytest.mark.slow
def test_a_layout_is_one_long_file_of_the_same_tables(cli, table):
    done = cli("impute", "t.csv", "-o", "long.csv", "-i", "mice_norm", "--layout", "mice")
    cli("impute", "t.csv", "-o", "one.csv", "-i", "mice_norm")
    long = pd.read_csv("long.csv").set_index([".imp", ".id"])
    assert "as.mids" in done.err
    assert long.index.levels[0].tolist() == list(range(21))
    pd.testing.assert_frame_equal(long.loc[0].reset_index(drop=True), table)
    pd.testing.assert_frame_equal(long.loc[1].reset_index(drop=True), pd.read_csv("one.csv"))


@pytest.mark.slow
def test_new_rows_are_filled_from_another_file(cli):
    with_gaps(mixed().join(parts())).to_csv("old.csv", index=False)
    Path("new.csv").write_text("ref;total;p3;p2;p1;a;b;colour;owner\nk1;30;;5;5;0,5;;;\n")
    flags = ["-o", "out.csv", "--learn-from", "old.csv", "-i", "mice_cart"]
    assert cli("impute", "new.csv", *flags).code == 0
    assert Path("out.csv").read_text().splitlines()[1].startswith("k1;30;20;5;5;0,5;")
    result = pd.read_csv("out.csv", sep=";", decimal=",").iloc[0]
    assert result["colour"] in ("red", "green", "blue")
    assert abs(result["b"]) < 4
    assert "never overwritten" in cli("impute", "new.csv", *flags, "-o", "old.csv").error
    Path("new.csv").write_text("a,b\n1,\n")
    assert "no column 'colour'" in cli("impute", "new.csv", *flags).err


@pytest.mark.slow
def test_rules_reach_every_command_and_the_report(cli):
    together(smokers(), ["per_day", "a"]).to_csv("t.csv", index=False)
    rule = ["--rule", "per_day only if smoker == 'yes'"]
    assert rule[1] in cli("impute", "t.csv", "-o", "all.csv", "-i", "mean").err
    cli("impute", "t.csv", "-o", "out.csv", "-i", "mice_norm", *rule)
    result = pd.read_csv("out.csv")
    assert result["per_day"].notna().equals(result["smoker"] == "yes")
    ranked = cli(
        "rank",
        "t.csv",
        "-i",
        "mice_norm",
        "-i",
        "mice_sample",
        *rule,
        "--out",
        "r",
        "-j",
        1,
        "--format",
        "json",
    )
    values = {row["imputer"]: row["value"] for row in json.loads(ranked.out)["ranking"]}
    assert values["mice_sample"] < 0.25  # cells that do not apply earn it nothing
    assert values["mice_norm"] > 0.3
    assert "per_day only if smoker == &#39;yes&#39;" in Path("r/report.html").read_text()
    assert "Unknown column 'x'" in cli("inspect", "t.csv", "--rule", "x > 0").error


@pytest.mark.slow
def test_the_paper_s_scores_and_experiments_find_no_rules_unless_asked(cli):
    with_gaps(parts()).to_csv("t.csv", index=False)
    rank = ["rank", "t.csv", "-i", "mean", "-j", 1]
    assert "total = p1 + p2 + p3" in cli(*rank).err
    assert "total =" not in cli(*rank, "--no-find-rules").err
    assert "total =" not in cli(*rank, "--score", "energy_i").err
    for option, expected in (("", False), (", find_rules: true", True)):
        Path("e.yaml").write_text(f"datasets: [{{use: file, path: t.csv{option}}}]\nimputers: mean")
        assert ("total =" in cli("run", "e.yaml", "--out", "e", "-j", 1).err) == expected


@pytest.mark.slow
def test_one_table_without_an_imputer_is_balanced_and_says_so(cli, table):
    done = cli("impute", "t.csv", "-o", "auto.csv", "-j", 1)
    assert "Imputing with balanced around mice_cart" in done.err
    cli("impute", "t.csv", "-o", "named.csv", "-i", "{use: balanced, imputer: mice_cart}")
    assert Path("auto.csv").read_text() == Path("named.csv").read_text()
