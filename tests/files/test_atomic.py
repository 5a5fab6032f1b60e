from pathlib import Path
from types import SimpleNamespace

import pytest

from imputeval import InputError
from imputeval.files.atomic import atomic, write_text


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    def fail():
        with atomic(path) as partial:
            partial.write_text("half")
            raise KeyboardInterrupt

    write_text(path := tmp_path / "out.csv", "old")
    with pytest.raises(KeyboardInterrupt):
        fail()
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "old")]


def test_an_impossible_place_is_named(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match=r"Cannot write '.*out\.csv'"):
        write_text(tmp_path / "file" / "out.csv", "")


def test_on_windows_a_file_in_use_is_waited_for_and_then_named(tmp_path, monkeypatch):
    replace, refusals = Path.replace, [2]

    def in_use(partial, path):
        refusals[0] -= 1
        if refusals[0] >= 0:
            raise PermissionError(13, "Access is denied")
        return replace(partial, path)

    monkeypatch.setattr("imputeval.files.atomic.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr("imputeval.files.atomic._PAUSES", (0, 0, 0))
    monkeypatch.setattr(Path, "replace", in_use)
    write_text(path := tmp_path / "out.csv", "old")
    refusals[0] = 100
    with pytest.raises(InputError, match="close the program that has it open"):
        write_text(path, "new")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("out.csv", "old")]
