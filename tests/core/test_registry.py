"""Plugins are found through real entry points, in distributions laid out on sys.path."""

import pytest

from imputeval.core.registry import installed
from tests.support import gaussian, with_gaps

GOOD = '''
import imputeval

class Median:
    """Fill with the median."""
    deterministic = True
    def impute(self, table, rng):
        return table.fillna(table.median())

@imputeval.hookimpl
def imputeval_imputers():
    return {"median": Median}
'''
BROKEN = {
    "import no_such_module": "No module named 'no_such_module'",
    "import sys; sys.exit(1)": "SystemExit",
    "x = 1": "It has no hooks",
    GOOD.replace("imputeval_imputers", "imputeval_imputer"): "Did you mean 'imputeval_imputers'",
    GOOD.replace('{"median": Median}', "[Median]"): "expected a mapping",
    GOOD.replace('{"median": Median}', "None"): "expected a mapping",
    GOOD.replace('{"median": Median}', "1 / 0"): "ZeroDivisionError",
    GOOD.replace("imputers()", "imputers(extra)"): "extra",
}


@pytest.fixture
def install(tmp_path, monkeypatch):
    def add(name, source):
        module, info = f"{name}_{tmp_path.name}", tmp_path / f"{name}-1.0.dist-info"
        (tmp_path / f"{module}.py").write_text(source)
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[imputeval]\n{name} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)
        installed.cache_clear()

    with_gaps(gaussian(80)).to_csv(tmp_path / "gaps.csv", index=False)
    yield add
    installed.cache_clear()


@pytest.mark.slow
@pytest.mark.parametrize(("source", "reason"), BROKEN.items(), ids=range(len(BROKEN)))
def test_a_broken_plugin_is_listed_and_hurts_only_its_own_users(cli, install, source, reason):
    install("aaa", source.replace('"median"', '"own"'))
    install("zzz", GOOD)
    listing = cli("list", "imputers")
    assert listing.code == 0
    assert reason in " ".join(listing.out.partition("did not load")[2].split())
    assert cli("rank", "gaps.csv", "-i", "median", "-j", 1).code == 0
    assert "plugin 'aaa', which did not load" in cli("rank", "gaps.csv", "-i", "own").error


@pytest.mark.slow
def test_a_name_claimed_twice_is_an_error_only_when_used(cli, install):
    install("first", GOOD)
    install("second", GOOD)
    assert "'first', 'second'" in cli("rank", "gaps.csv", "-i", "median").error
    assert cli("rank", "gaps.csv", "-i", "mean", "-j", 1).code == 0
    assert "Claimed twice" in cli("list").out


def test_what_a_plugin_prints_stays_out_of_the_results(cli, install):
    install("noisy", "print('hello')\n" + GOOD.replace("return table", "print('hi'); return table"))
    assert cli("rank", "gaps.csv", "-i", "median", "--format", "json", "-j", 1).out[0] == "{"


def test_built_ins_come_through_the_hooks():
    entries = installed().entries
    own = {
        kind: {n for n in entries[kind] if entries[kind][n][0].plugin == "imputeval"}
        for kind in entries
    }
    assert {kind: len(names) for kind, names in own.items()} == {
        "imputers": 29,
        "missingness": 6,
        "scores": 7,
        "tasks": 4,
        "datasets": 8,
    }


def test_an_optional_hook_for_another_version_of_the_host_is_passed_over(install):
    later = "\n@imputeval.hookimpl(optionalhook=True)\ndef imputeval_later(extra): return 1 / 0\n"
    install("both", GOOD + later)
    assert installed().find("imputers", "median").plugin == "both"
    assert not installed().broken
