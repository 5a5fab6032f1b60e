"""Any program as an imputer."""

import os
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.core import specs
from imputeval.core.errors import ContractError, InputError
from imputeval.core.registry import installed
from tests.support import gaussian, imputer, normal, run_r, with_gaps

PYTHON = f"{shlex.quote(sys.executable)} -S"
# Each gap gets the cell above it, and each start is logged.
CARRY = """
import csv, sys
open("starts.log", "a").write(sys.argv[3] + "\\n")
rows = list(csv.reader(open(sys.argv[1], encoding="utf-8", newline="")))
for above, row in zip(rows[1:], rows[2:]):
    row[:] = [cell or other for cell, other in zip(row, above)]
"""
WRITE = 'csv.writer(open(sys.argv[2], "w", encoding="utf-8", newline="")).writerows(rows)'
HANGS = """
import subprocess, sys, time
child = subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(100)"])
open("child.pid", "w").write(str(child.pid))
time.sleep(100)
"""
COLUMNS = {
    "my income (€)": [0.1 + 0.2, 1e-300, -5.0, 1e22, 2.5, 7.0],
    "2nd": ["NA", "a,b", 'say "hi"', "Zürich", "two\nlines", " x"],
    "a b": ["01", "02", "03", "01", "02", "03"],
    "a.b": [True, False, True, False, False, True],
    "if": ["TRUE", "FALSE", "TRUE", "TRUE", "FALSE", "FALSE"],
}
AWKWARD = normal(pd.DataFrame(COLUMNS)).iloc[np.repeat(range(6), 2)].reset_index(drop=True)
AWKWARD.iloc[1::2] = np.nan


def program(folder, text=CARRY + WRITE, **options):
    (folder / "my fill.py").write_text(text)
    run = f"{PYTHON} 'my fill.py' {{input}} {{output}} {{seed}}"
    return {"use": "command", "run": run, "directory": folder, **options}


def test_names_levels_and_gaps_survive_and_paths_may_have_spaces(tmp_path, monkeypatch):
    (tmp_path / "a b; c").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "a b; c"))
    filled = imputer(**program(tmp_path)).impute(AWKWARD)
    pd.testing.assert_frame_equal(filled, AWKWARD.ffill(), check_exact=True)
    assert not list((tmp_path / "a b; c").iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("locale", ["C", "C.UTF-8"])
def test_they_survive_r_too(tmp_path, monkeypatch, locale):
    run_r("1")
    monkeypatch.setenv("LC_ALL", locale)
    (tmp_path / "fill.R").write_text(
        'a <- commandArgs(TRUE); d <- read.csv(a[1], na.strings = "", stringsAsFactors = TRUE)\n'
        "stopifnot(colSums(is.na(d)) == 6); write.csv(d[rep(seq(1, 11, 2), each = 2), ], a[2])"
    )
    command = imputer("command", run="Rscript fill.R {input} {output}", directory=tmp_path)
    pd.testing.assert_frame_equal(command.impute(AWKWARD), AWKWARD.ffill())


def test_columns_are_matched_by_name_before_position(tmp_path):
    text = f"{CARRY}rows = [row[::-1] for row in rows]\n{WRITE}"
    pd.testing.assert_frame_equal(
        imputer(**program(tmp_path, text)).impute(AWKWARD), AWKWARD.ffill()
    )


def test_a_level_that_the_program_took_for_a_gap_is_kept_with_a_warning(tmp_path):
    text = f"{CARRY}rows[1][1] = rows[2][1] = 'a,b'\n{WRITE}"
    with pytest.warns(UserWarning, match="took the level 'NA' of '2nd' for a gap"):
        filled = imputer(**program(tmp_path, text)).impute(AWKWARD)
    assert filled["2nd"][:2].tolist() == ["NA", "a,b"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("print('x' * 9000, 'no such package', file=sys.stderr); sys.exit(3)", "3.*such package$"),
        ("print('all done'); sys.exit()", "wrote no file.*all done"),
        ("rows.pop()", "wrote 11 rows under its header; expected 12"),
        ("rows = [row[1:] for row in rows]", "no column 'my income"),
        ("rows[2][0] = 'NA'", "left 1 gap in column 'my income"),
        ("rows[2][1] = ''", "left 1 gap in column '2nd'.*na.strings"),
        ("rows[2][2] = '2.5'", "wrote '2.5' in column 'a b'"),
        ("rows[1:] = rows[:0:-1]", "changed an observed cell"),
    ],
)
@pytest.mark.filterwarnings("ignore:The program took")
def test_a_faulty_program_gets_one_clear_error(tmp_path, change, message):
    with pytest.raises(ContractError, match=message):
        imputer(**program(tmp_path, f"{CARRY}{change}\n{WRITE}")).impute(AWKWARD)


@pytest.mark.parametrize(
    ("run", "message"),
    [
        ("", "lacks {input}"),
        ("fill {input}", "lacks {output}"),
        ("fill {input} > {output}", "no shell"),
        ("fill 'a {input} {output}", "No closing quotation"),
    ],
)
def test_a_faulty_command_line_is_refused(run, message):
    with pytest.raises(InputError, match=message):
        imputer("command", run=run)


def test_an_absent_program_is_named():
    with pytest.raises(ContractError, match="Cannot start 'no-such-program'"):
        imputer("command", run="no-such-program {input} {output}").impute(AWKWARD)


def eventually(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(folder):
    try:
        state = Path(f"/proc/{int((folder / 'child.pid').read_text())}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return (folder / "child.pid").exists()
    return ") Z" in state


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
def test_a_timeout_ends_the_children(tmp_path):
    with pytest.raises(ContractError, match="passed its timeout of 3 s"):
        imputer(**program(tmp_path, HANGS, timeout=3)).impute(AWKWARD)
    eventually(lambda: has_ended(tmp_path))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It reads /proc")
def test_the_children_end_when_the_caller_is_killed(tmp_path):
    spec, pid = program(tmp_path, HANGS) | {"directory": str(tmp_path)}, tmp_path / "child.pid"
    code = (
        "from tests.support import gaussian, imputer, with_gaps; "
        f"imputer(**{spec}).impute(with_gaps(gaussian(20)))"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    with subprocess.Popen([sys.executable, "-c", code], env=environment) as caller:
        eventually(lambda: pid.exists() and pid.read_text())
        assert not has_ended(tmp_path)
        caller.send_signal(signal.SIGKILL)
    eventually(lambda: has_ended(tmp_path))


def test_the_cache_key_follows_the_script_and_not_its_folder(tmp_path):
    def key(name, text, helper=""):
        (folder := tmp_path / name).mkdir()
        (folder / "helper.py").write_text(helper)
        spec = program(folder, text, depends_on=["helper.py"])
        del spec["directory"]
        return specs.resolve_one("imputers", spec, installed(), folder).fingerprint

    assert key("a", "1") == key("b", "1")
    assert len({key("c", "1"), key("d", "2"), key("e", "1", "3")}) == 3


@pytest.mark.slow
def test_only_a_real_run_starts_the_program(cli, tmp_path):
    (folder := tmp_path / "my study").mkdir()
    table = gaussian(40, 2)
    table.to_csv(folder / "truth.csv", index=False)
    pd.concat([table[:1], with_gaps(table[1:])]).to_csv(folder / "gaps.csv", index=False)
    (folder / "study.yaml").write_text(
        "imputations: 2\nscores: [full_information]\n"
        "datasets: [{use: file, path: gaps.csv, complete: truth.csv}]\n"
        f'imputers: [{{use: balanced, candidates: 1, imputer: {{use: command, run: "'
        f'{program(folder)["run"]}"}}}}]'
    )
    listed = cli("run", folder / "study.yaml", "--dry-run").out
    assert f"-S 'my fill.py' {{input}} {{output}} {{seed}} (in {folder})" in listed
    assert not (folder / "starts.log").exists()
    assert cli("run", folder / "study.yaml", "--out", "out", "--jobs", 1).code == 0
    seeds = (folder / "starts.log").read_text()
    assert len(set(map(int, seeds.split()))) == 2
    assert cli("report", "out").code == 0
    assert len(imputeval.load(tmp_path / "out").scores) == 2
    assert (folder / "starts.log").read_text() == seeds
