import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import imputeval
from tests.support import gaussian, mixed, with_gaps

PLUGIN = """
import imputeval

class Broken:
    def impute(self, table, rng):
        print("chatter")
        return table

@imputeval.hookimpl
def imputeval_imputers():
    return {"broken": Broken}
"""


@pytest.fixture(autouse=True)
def _files(cli):
    with_gaps(mixed(80)).round(3).to_csv("gaps.csv", index=False)
    gaussian(400).round(3).to_csv("full.csv", index=False)
    Path("empty.csv").touch()
    Path("plugin.py").write_text(PLUGIN)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("rank absent.csv", "'absent.csv' does not exist"),
        ("rank empty.csv", "it is empty"),
        ("rank full.csv", "no gaps in full.csv"),
        ("rank gaps.csv -i mice_fr", "Did you mean 'mice_rf'"),
        ("rank gaps.csv -i {use:knn}", "a space after each colon"),
        ("rank gaps.csv --exclude color", "Did you mean 'colour'"),
        ("rank gaps.csv --numeric colour", "cannot be numeric"),
        ("rank gaps.csv -i mean -j 1 --score full_information", "needs the true values"),
        ("rank gaps.csv --out .", "holds other files"),
        ("impute gaps.csv -o ./gaps.csv", "never overwritten"),
        ("impute gaps.csv -o out.doc", "Unknown file ending"),
        ("ampute full.csv -o full.csv", "never overwritten"),
        ("report .", "no run directory"),
        ("list imputter", "Did you mean 'imputers'"),
    ],
)
def test_bad_input_gets_one_line_and_exit_code_2(cli, command, message):
    assert message in cli(*command.split()).error


@pytest.mark.slow
def test_rank_prints_json_alone_with_failures_last(cli):
    flags = ["-i", "broken", "-i", "mean", "-i", "mice_pmm", "--plugin", "plugin.py", "-j", 1]
    done = cli("rank", "gaps.csv", *flags, "--format", "json")
    printed = json.loads(done.out)
    first, _, last = printed["ranking"]
    assert (done.code, printed["score"], printed["notes"]) == (0, "energy_i_wide", [])
    assert (first["imputer"], first["rank"], first["tied_with_best"]) == ("mice_pmm", 1, True)
    assert (last["status"], last["value"]) == ("failed", None)
    assert "left" in last["error"]
    as_csv = pd.read_csv(io.StringIO(cli("rank", "gaps.csv", *flags, "--format", "csv").out))
    assert as_csv["value"][0] == pytest.approx(first["value"])
    assert imputeval.rank("gaps.csv", ["mice_pmm"], jobs=1).table["value"][0] == first["value"]


def test_rank_exits_1_when_nothing_could_be_ranked(cli):
    assert cli("rank", "gaps.csv", "-i", "broken", "--plugin", "plugin.py", "-j", 1).code == 1


@pytest.mark.slow
def test_impute_without_an_imputer_writes_tables_of_the_best_poolable_one(cli):
    done = cli("impute", "gaps.csv", "-o", "out.csv", "--imputations", 2, "-j", 1)
    best = next(line.split()[1] for line in done.out.splitlines() if line.endswith(" yes"))
    cli("impute", "gaps.csv", "-o", "best.csv", "-i", best)
    first, second = (Path(f"out_{number}.csv").read_text() for number in (1, 2))
    assert first == Path("best.csv").read_text() != second
    assert not pd.read_csv("out_2.csv").isna().any(axis=None)


def test_impute_says_which_of_several_imputers_it_takes(cli):
    done = cli("impute", "gaps.csv", "-o", "out.csv", "-i", "knn", "-i", "mean")
    assert "impute takes the last: mean" in done.err


def test_impute_changes_nothing_but_the_gaps(cli):
    text = (
        "Survey\r\nzip;card;x;n;say\r\n"
        '007;12345678901234567890;1,50;1;"=1+1"\r\n'
        '012;12345678901234567891;{x};5;"a;b"\r\n'
        "007;12345678901234567892;2,5; {n} ;{say}\r\n"
        '012;12345678901234567893; 5,00;3;"=1+1"\r\n'
    )
    Path("in.csv").write_bytes(text.format(x="NA", n="", say="").encode("utf-8-sig"))
    assert cli("impute", "in.csv", "-o", "out.csv", "-i", "mean").code == 0
    expected = text.replace(" {n} ", "3").format(x="3,0", say='"=1+1"')
    assert Path("out.csv").read_bytes() == expected.encode("utf-8-sig")


def test_ampute_reports_the_share_achieved_in_each_column(cli):
    spec = "{use: mcar, proportion: 0.3, keep_complete: [a]}"
    done = cli("ampute", "full.csv", "-o", "out.csv", "--missingness", spec)
    written = pd.read_csv("out.csv")
    rows = [line.split() for line in done.out.splitlines()]
    for name, share in written.isna().mean().items():
        assert [name, "0.0%", f"{share:.1%}"] in rows
        assert share == pytest.approx(0.3 * (name != "a"), abs=0.07)
    assert written.equals(imputeval.ampute(pd.read_csv("full.csv"), spec))


def test_inspect_shows_types_gaps_and_what_is_set_aside(cli):
    Path("t.csv").write_text("x;day;\x1b[31m[bold]\n1,5;2020-01-01;a\n;2020-01-02;b\n2;;a\n3;;b\n")
    lines = [" ".join(line.split()) for line in cli("inspect", "t.csv").out.splitlines()]
    assert "separator: semicolon; decimal mark: comma" in lines[0]
    assert "x numeric 1 25.0% 1.5 to 3" in lines
    assert any(line.startswith("day set aside 2 50.0% it holds dates") for line in lines)
    assert r"\x1b[31m[bold] categorical 0 0.0% 2 levels: 'a', 'b'" in lines


def test_list_shows_components_and_broken_plugins(cli):
    Path("bad.py").write_text("import absent_package")
    done = cli("list", "imputers", "--plugin", "plugin.py", "--plugin", "bad.py")
    assert done.code == 0
    for text in ("mice_rf", "k=10", "broken", "No module named 'absent_package'"):
        assert text in done.out


@pytest.mark.slow
def test_check_exits_1_on_a_fault(cli):
    assert cli("check", "mean").out.endswith("mean passed 9 of 9 checks.\n")
    done = cli("check", "broken", "--plugin", "plugin.py")
    assert (done.code, done.out[:6]) == (1, "FAILED")


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "imputeval", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "rank" in done.stdout
    assert "numpy" not in done.stderr
