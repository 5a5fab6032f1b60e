import shutil
from pathlib import Path

import pytest


@pytest.fixture
def study(tmp_path):
    """A small experiment around the probe imputer, which appends a line a call to calls.log."""
    plugin = shutil.copy(Path(__file__).with_name("probes.py"), tmp_path)
    return {
        "repeats": 2,
        "imputations": 3,
        "plugins": [str(plugin)],
        "datasets": [{"use": "correlated_pair", "n": 60}],
        "imputers": [{"use": "probe", "label": "probe", "log": str(tmp_path / "calls.log")}],
        "scores": ["full_information"],
    }


@pytest.fixture
def calls(tmp_path):
    """The probe's calls so far, each as its process id and thread limit."""
    log = tmp_path / "calls.log"
    return lambda: [line.split() for line in log.read_text().splitlines()] if log.exists() else []
