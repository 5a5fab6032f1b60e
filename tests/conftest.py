import sys
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from imputeval.cli import main

settings.register_profile(
    "quick",
    max_examples=30,
    deadline=None,
    derandomize=True,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")
threadpool_limits(1)  # the tests already run one to a core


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
