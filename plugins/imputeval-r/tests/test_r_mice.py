import shutil
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from imputeval_r import RMice

import imputeval
from imputeval.testing import CHECKS, check_imputer

needs_r = pytest.mark.skipif(not shutil.which("Rscript"), reason="R is absent")
ODD = '`x`); stop("run") # é'

# Runs the script named on each line, with that line's arguments, and answers with its error.
SESSION = """
input <- file("stdin", "r")
while (length(line <- readLines(input, 1))) {
  words <- strsplit(line, "\\t")[[1]]
  scope <- list2env(list(commandArgs = function(...) words[-1]))
  failure <- tryCatch({ source(words[1], scope); "" }, error = conditionMessage)
  writeLines(gsub("\\n", " ", failure))
  flush(stdout())
}
"""


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    script = tmp_path_factory.mktemp("r") / "session.R"
    script.write_text(SESSION)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(["Rscript", script], **pipes) as process:
        yield process


@pytest.fixture
def one_r(session, monkeypatch):
    """Run the plugin's script in an R that has loaded mice already, which takes over a second."""

    def run(command, **_):
        print(*command[1:], sep="\t", file=session.stdin, flush=True)
        answer = session.stdout.readline()
        return SimpleNamespace(returncode=int(answer != "\n"), stderr=answer)

    monkeypatch.setattr("imputeval_r.subprocess", SimpleNamespace(run=run, DEVNULL=None))


def mixed(rows=400):
    rng = np.random.default_rng(0)
    a, b, c = rng.normal(size=rows) + rng.normal(0, 0.6, (3, rows))
    levels = np.array(["NA", "a b", '"; q()'])[np.digitize(c, [-0.5, 0.5])]
    table = pd.DataFrame({"a": a, ODD: np.exp(b / 2), "2 kinds": pd.Categorical(levels)})
    return table.mask(rng.random(table.shape) < [0, 0.3, 0.3])


@pytest.mark.slow
@needs_r
@pytest.mark.usefixtures("one_r")
# That check calls mice some four hundred times; the test of the scores below covers `draw`.
@pytest.mark.parametrize("check", [check for check in CHECKS if check != "draw agrees with impute"])
def test_contract(check):
    check_imputer({"use": "r_mice", "method": "cart", "sweeps": 1}, check)


@pytest.mark.slow
@needs_r
def test_odd_names_and_levels_survive_and_r_starts_once_for_all_draws(monkeypatch):
    starts, run = [], subprocess.run
    monkeypatch.setattr(subprocess, "run", lambda c, **k: starts.append(c) or run(c, **k))
    table = mixed().dropna(subset=ODD).reset_index(drop=True)
    draws = RMice().draw(table, "2 kinds", 7, np.random.default_rng(0))
    assert draws.shape == (table["2 kinds"].isna().sum(), 7)
    assert set(draws.ravel()) == set(table["2 kinds"].cat.categories)
    assert len(starts) == 1


@pytest.mark.slow
@needs_r
@pytest.mark.parametrize("method", ["cart", "rf", "pmm"])
@pytest.mark.usefixtures("one_r")
def test_r_and_imputeval_score_alike(method):
    imputers = [f"mice_{method}", {"use": "r_mice", "method": method, "sweeps": 2}]
    score = {"use": "energy_i", "draws": 10, "scale": True}
    table = imputeval.rank(mixed(), imputers, score=score, imputations=2, jobs=1).table
    assert table["status"].tolist() == ["ok", "ok"]
    assert np.ptp(table["value"]) < 2 * np.hypot(*table["se"])


@pytest.mark.slow
@needs_r
def test_an_unknown_method_lists_the_known_ones():
    with pytest.raises(RuntimeError, match=r"no method 'kart'.*cart"):
        imputeval.impute(mixed(), {"use": "r_mice", "method": "kart"})


def test_a_method_cannot_be_r_code():
    with pytest.raises(imputeval.InputError, match="no method name"):
        RMice("~system('ls')")


@pytest.mark.slow
def test_without_r_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(imputeval.InputError, match="r-cran-mice"):
        imputeval.rank(mixed(), ["r_mice"])
