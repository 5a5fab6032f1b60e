"""The package works away from the checkout, even where nothing can be written."""

import json
import os
import subprocess
import sys

import pytest

from tests.support import ROOT, gaussian, with_gaps


@pytest.mark.slow
def test_an_installed_copy_ranks_without_a_writable_cache(tmp_path):
    site = tmp_path / "site"
    pip = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index"]
    subprocess.run(
        [*pip, "--no-build-isolation", "--no-compile", "--target", site, ROOT], check=True
    )
    # A file in a folder's place stops even root, whom permissions do not.
    for blocked in (site / "imputeval/trees/__pycache__", tmp_path / "home"):
        blocked.touch()
    environment = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONPATH": str(site)}
    environment |= dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(tmp_path / "home"))
    with_gaps(gaussian(80)).to_csv(tmp_path / "t.csv", index=False)

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    assert run(sys.executable, "-c", "import imputeval; print(imputeval.__file__)").startswith(
        str(site)
    )
    printed = run(site / "bin/imputeval", "rank", "t.csv", "-iknn", "--out=out", "--format=json")
    assert json.loads(printed)["ranking"][0]["status"] == "ok"
    assert (tmp_path / "out/report.html").exists()
