import json
import os
import re
import shutil
import subprocess
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import pandas as pd
import pytest

import imputeval
from tests.support import mixed, with_gaps

NAME = "<b>x</b> $a_b$"


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ranking")
    table = with_gaps(mixed(100)).rename(columns={"a": NAME, "b": "=1+1"})
    imputers = ["mean", {"use": "mice_pmm", "label": "<script>throw 1</script>"}]
    imputeval.rank(table, imputers, out=folder, jobs=1)
    return folder


def open_in_chromium(page, folder):
    """The page as the browser holds it, its console's messages, and the requests that it made."""
    if not shutil.which("chromium"):
        pytest.skip("Chromium is absent")
    flags = [
        *["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"],
        *["--disable-background-networking", "--disable-component-update"],
        *["--host-resolver-rules=MAP * ~NOTFOUND", "--enable-logging=stderr", "--dump-dom"],
        *[f"--user-data-dir={folder / 'profile'}", f"--log-net-log={folder / 'net.json'}"],
        *["--no-sandbox"] * (os.geteuid() == 0),
    ]
    done = subprocess.run(
        ["chromium", *flags, page.as_uri()], capture_output=True, text=True, timeout=120, check=True
    )
    # The browser's own requests have no page as their initiator.
    requests = re.findall(
        r'"initiator":"(?!not an origin)[^\n]*?"url":("[^"]*")', (folder / "net.json").read_text()
    )
    messages = [line for line in done.stderr.splitlines() if "CONSOLE" in line]
    return done.stdout, messages, list(map(json.loads, requests))


@pytest.mark.slow
def test_the_page_opens_without_errors_or_requests_and_text_stays_text(out, tmp_path):
    dom, messages, requests = open_in_chromium(out / "report.html", tmp_path)
    assert (messages, requests) == ([], [])
    assert NAME in map(unescape, re.findall("<text[^>]*>([^<]*)</text>", dom))
    assert "<b>" not in dom
    assert "<script" not in dom
    assert dom.count("<svg") == 4
    assert dom.index('class="verdict"') < dom.index("<table")


@pytest.mark.slow
def test_the_browser_check_sees_an_error_and_a_request(tmp_path):
    page = tmp_path / "bad.html"
    page.write_text("<script>throw 1</script><img src='http://page.invalid/x.png'>")
    _, messages, requests = open_in_chromium(page, tmp_path)
    assert "Uncaught" in messages[0]
    assert "http://page.invalid/x.png" in requests


@pytest.mark.slow
def test_figures_are_saved_as_svg(out):
    files = {path.stem: path for path in (out / "figures").iterdir()}
    assert set(files) == {"ranking", "columns", "gaps", "distributions"}
    assert NAME in ElementTree.parse(files["columns"]).getroot().itertext()


def test_no_name_becomes_a_formula_in_the_tables(out):
    assert "'=1+1" in pd.read_csv(out / "columns.csv")["column"].tolist()


@pytest.mark.slow
def test_plot_and_the_notebook_display_use_the_same_figure(out):
    ranking = imputeval.load(out)
    labels = [label.get_text() for label in ranking.plot().axes[0].get_yticklabels()]
    assert labels == ranking.table["imputer"].tolist()
    assert (out / "figures/ranking.svg").read_text() in ranking._repr_html_()


@pytest.mark.slow
def test_an_experiments_page_has_its_figures_tables_and_failures(tmp_path):
    study = {
        "repeats": 2,
        "datasets": [{"use": "correlated_pair", "n": 80}],
        "imputers": ["mean", "mice_norm", {"use": lambda table: table, "label": "lazy"}],
        "scores": ["masked_rmse", "full_information"],
        "tasks": [{"use": "regression", "covariates": ["x2"]}],
    }
    printed = repr(imputeval.run(study, out=tmp_path, jobs=1)).splitlines()
    assert printed[-1].startswith(f"{printed[3].split()[0]} comes first by masked_rmse.")
    headings = re.findall("<h2>(.*)</h2>", Path(tmp_path, "report.html").read_text())
    assert headings == [
        *["Scores", "Agreement", "Failures"],
        *["Scores: correlated_pair", "Task estimates: correlated_pair", "Timings"],
    ]


@pytest.mark.slow
def test_control_characters_reach_neither_the_page_nor_the_tables(tmp_path):
    table = with_gaps(mixed(80)).rename(columns={"a": "a\x1b[31m\x07", "b": "b\u202e"})
    table["colour"] = table["colour"].cat.rename_categories({"red": "r\x08\x00ed"})
    imputer = {"use": "mice_pmm", "label": "p\x1bmm"}
    imputeval.rank(table, imputer, imputations=1, out=tmp_path / "rank", jobs=1)
    imputeval.analyse(table, "regression", imputer, imputations=2, out=tmp_path / "fit", jobs=1)
    texts = [p.read_text() for p in tmp_path.rglob("*") if p.suffix in (".html", ".csv", ".svg")]
    assert not re.search("[\x00-\x09\x0b-\x1f\u202e]", "".join(texts))
    assert (
        r"colour[r\x08\x00ed]" in pd.read_csv(tmp_path / "fit/estimates.csv")["quantity"].tolist()
    )


@pytest.mark.slow
def test_a_study_of_several_tables_leads_with_standings(tmp_path):
    study = {
        "datasets": [{"use": "correlated_pair", "grid": {"n": [40, 50, 60]}}],
        "imputers": ["mean", "mice_norm"],
        "scores": ["full_information"],
    }
    printed = repr(imputeval.run(study, out=tmp_path, jobs=1))
    figures = {path.stem for path in (tmp_path / "figures").iterdir()}
    assert {"standings", "tables", "scores-1"} <= figures
    assert "\nScores\n" in printed
    assert printed.startswith("Standings")
