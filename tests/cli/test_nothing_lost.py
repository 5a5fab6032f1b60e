"""Files appear together or not at all, earlier results are kept, and bad places are found early."""

import json
import os
import signal
from pathlib import Path

import pytest

import imputeval
from imputeval.cli.actions import impute
from imputeval.files import atomic
from imputeval.files.text import delimited
from tests.support import gaussian, with_gaps

THREE = ("impute", "a.csv", "-o", "out.csv", "-i", "mice_sample", "--imputations", 3)


@pytest.fixture(autouse=True)
def _tables(cli):
    for seed, name in enumerate(("a.csv", "b.csv")):
        with_gaps(gaussian(40, 3, seed=seed)).to_csv(name, index=False)


def contents():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def failing_at(call, function, error):
    calls = []

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == call:
            raise error
        return function(*arguments)

    return failing


@pytest.mark.slow
@pytest.mark.parametrize(("error", "code"), [(KeyboardInterrupt, 130), (MemoryError, 1)])
def test_a_stop_at_the_last_table_leaves_the_old_files(cli, monkeypatch, error, code):
    cli(*THREE)
    before = contents()
    monkeypatch.setattr(impute, "write_table", failing_at(3, impute.write_table, error))
    done = cli(*THREE, "--seed", 2)
    assert (done.code, contents()) == (code, before)
    assert "Wrote" not in done.err


@pytest.mark.slow
@pytest.mark.parametrize("call", range(1, 6))
def test_a_file_that_cannot_be_replaced_brings_the_old_ones_back(cli, monkeypatch, call):
    cli(*THREE[:-1], 2)
    before = contents()
    monkeypatch.setattr(atomic, "_replace", failing_at(call, atomic._replace, OSError("busy")))
    assert (cli(*THREE, "--seed", 2).code, contents()) == (2, before)


def test_ctrl_c_does_not_cut_the_replacing_short(cli, monkeypatch):
    replace = atomic._replace
    monkeypatch.setattr(
        atomic, "_replace", lambda *paths: (signal.raise_signal(signal.SIGINT), replace(*paths))
    )
    assert cli(*THREE).code == 0
    assert len(contents()) == 5


def test_a_file_that_an_imputer_writes_meanwhile_is_not_held_back():
    with atomic.all_or_none([Path("held")]):
        for name in ("held", "own"):
            atomic.write_text(Path(name), name)
        assert (Path("held").exists(), Path("own").exists()) == (False, True)
    assert Path("held").read_text() == "held"


def test_files_of_a_longer_run_are_named_and_left(cli):
    assert "Not from this run" not in cli(*THREE[:-1], 5).err
    assert "left as they were: 'out_4.csv', 'out_5.csv'." in cli(*THREE).err
    assert Path("out_5.csv").exists()


@pytest.mark.parametrize("place", ["b.csv/x", "n" * 300, "dangling/x"])
@pytest.mark.parametrize("command", [("impute", "-o"), ("rank", "--out")])
def test_an_unwritable_place_is_refused_before_the_work(cli, study, calls, command, place):
    if os.name != "nt":
        Path("dangling").symlink_to("nowhere")
    elif place.startswith("dangling"):
        pytest.skip("links need a privilege on Windows")
    probe = ("-i", "{use: probe, log: calls.log}", "--plugin", *study["plugins"], "-j", 1)
    assert "Cannot write" in cli(command[0], "a.csv", command[1], f"{place}.csv", *probe).error
    assert not calls()


def test_running_out_of_memory_is_one_message(cli, monkeypatch):
    monkeypatch.setattr(delimited, "read", failing_at(1, None, MemoryError()))
    done = cli("inspect", "a.csv")
    assert done.code != 0
    assert done.err.count("\n") == 1
    assert "not enough memory" in done.err


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [("rank", "-i", "mice_sample"), ("analyse", "a ~ b", "-i", "mice_norm", "--imputations", 2)],
)
@pytest.mark.usefixtures("no_figures")
def test_another_tables_results_are_kept_whole(cli, command):
    def notes(table):
        done = cli(command[0], table, *command[1:], "--out", "r", "--format", "json", "-j", 1)
        assert done.code == 0
        return " ".join(json.loads(done.out)["notes"])

    notes("a.csv")
    page, first = Path("r/report.html").read_bytes(), imputeval.load("r")
    tables = {path.name: path.read_bytes() for path in Path("r").glob("*.csv")}
    Path("r/mine.txt").write_text("mine")
    assert "another table, 'a.csv'. They were moved to" in notes("b.csv")
    assert (
        Path("r/earlier/1/report.html").read_bytes() == page != Path("r/report.html").read_bytes()
    )
    assert {path.name: path.read_bytes() for path in Path("r/earlier/1").glob("*.csv")} == tables
    kept = imputeval.load("r/earlier/1")
    assert kept.scores.equals(first.scores)
    assert kept.tasks.equals(first.tasks)
    assert Path("r/mine.txt").exists()
    assert "moved" not in notes("b.csv")
