import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from imputeval.cli import main
from imputeval.report.render import progress

settings.register_profile(
    "quick",
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
progress._QUIET_SECONDS = 3600  # what a command prints must not depend on the speed of the machine


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def error(self):
        """The message of a refusal, which must be one line with exit code 2."""
        assert (self.code, self.out) == (2, ""), self.err
        assert self.err.startswith("Error: ")
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, in an empty directory."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["imputeval", *map(str, arguments)])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            main()
        return Finished(stopped.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Write reports without their figures, which take most of a small run's time."""
    monkeypatch.setattr("imputeval.report.directory.charts", lambda summary: [])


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
