"""What the author of a plugin sees when it fails."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.core.test_registry import install  # noqa: F401
from tests.support import gaussian, with_gaps

PLUGIN = """import imputeval

def helper(table):
    return table["no such column"]

class Own:
    def __init__(self, q: float = 1):
        self.q = 1 / q
    def impute(self, table, rng):
        return helper(table)

@imputeval.hookimpl
def imputeval_imputers():
    return {"own": Own}
"""
OWN = ("-i", "own", "--plugin", "own.py")


@pytest.fixture(autouse=True)
def _files(cli):
    Path("own.py").write_text(PLUGIN)
    with_gaps(gaussian(40, 3)).to_csv("t.csv", index=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "line"),
    [
        (("impute", "t.csv", "-o", "o.csv", *OWN), 4),
        (("rank", "t.csv", "-j", 1, "--format", "json", *OWN), 4),
        (("check", *OWN[1:]), 4),
        (("check", "{use: own, q: 0}", *OWN[2:]), 8),
    ],
)
def test_an_error_shows_the_plugins_own_line_and_on_request_its_traceback(cli, command, line):
    for flags in (["--traceback"], []):
        done = cli(*command, *flags)
        assert f"(own.py, line {line})" in done.out + done.err
        assert (f'own.py", line {line}, in' in done.err) == bool(flags)


@pytest.mark.parametrize("first", ["import no_such_module", "def broken(:", "int('x')"])
def test_an_error_in_loading_shows_its_line(cli, first):
    Path("own.py").write_text(f"\n{first}\n{PLUGIN}")
    assert cli("check", *OWN[1:]).error.count("(own.py, line 2)") == 1
    assert 'own.py", line 2' in cli("check", *OWN[1:], "--traceback").err


@pytest.mark.slow
def test_an_error_in_a_worker_shows_its_line_and_traceback(cli):
    Path("e.yaml").write_text(  # a timeout needs a worker
        "{datasets: [{use: file, path: t.csv}], imputers: [own], "
        "scores: [masked_rmse], timeout: 60}"
    )
    command = [
        "-m",
        "imputeval",
        "run",
        "e.yaml",
        "--out",
        "r",
        "-j",
        "1",
        "--plugin",
        "own.py",
        "--traceback",
    ]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert "(own.py, line 4)" in Path("r/scores.csv").read_text()
    assert done.stderr.count('own.py", line 4, in helper') == 1


def test_a_plugin_file_takes_the_place_of_an_installed_copy(cli, install):  # noqa: F811
    install("packaged", PLUGIN)
    assert "line 4)" in cli("impute", "t.csv", "-o", "o.csv", "-i", "own").err
    Path("own.py").write_text(PLUGIN.replace('table["no such column"]', "table.fillna(7.0)"))
    done = cli("impute", "t.csv", "-o", "o.csv", *OWN)
    assert done.code == 0
    assert "own.py takes the place of the installed plugin 'packaged' for 'own'" in done.err
    Path("twin.py").write_text(PLUGIN)
    assert "several plugins" in cli("check", *OWN[1:], "--plugin", "twin.py").err
