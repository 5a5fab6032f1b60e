"""Programs written against a release keep working."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released.surface import surface

HERE = Path(__file__).parent
RELEASES = ["0_1", "0_2"]


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES)
def test_a_program_written_against_a_release_runs(tmp_path, release):
    command = [sys.executable, HERE / f"program_{release}.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "It ran to the end.\n", done.stderr


@pytest.mark.parametrize("release", RELEASES)
def test_every_name_argument_option_and_flag_of_a_release_is_still_there(release):
    today = surface()
    for name, old in json.loads((HERE / f"surface_{release}.json").read_text()).items():
        new, positional = today[name], old.get("positional", [])
        assert set(old["named"]) <= set(new["named"]), name
        assert new.get("positional", [])[: len(positional)] == positional, name
        assert set(new.get("required", [])) <= set(old.get("required", [])), name
