import json
import shutil
from pathlib import Path

import pytest

import imputeval
from imputeval.core.notes import SET_ASIDE, of_kind
from imputeval.experiment.plan import Plan
from imputeval.experiment.run_kind import RunKind
from imputeval.experiment.store import Store
from imputeval.summaries.run_summary import RunSummary
from tests.support import gaussian, with_gaps

HERE = Path(__file__).parent


@pytest.mark.parametrize(
    ("kept", "kind"),
    [
        ("format_1/run", RunKind.STUDY),
        ("format_1/rank", RunKind.RANK),
        ("format_2/run", RunKind.STUDY),
        ("format_2/analyse", RunKind.ANALYSE),
        ("format_2/analyse/rehearsal", RunKind.REHEARSAL),
    ],
)
def test_an_earlier_directory_gets_its_kind(kept, kind):
    assert Plan(Store(HERE / kept).manifest()).kind is kind


@pytest.mark.parametrize(("version", "kind"), [(2, RunKind.BENCHMARK), (3, RunKind.STUDY)])
def test_only_format_2_knows_a_benchmark_by_its_name(tmp_path, version, kind):
    manifest = json.loads((HERE / "format_2/run/manifest.json").read_text())
    manifest["config"]["name"], manifest["format_version"] = "textbook-1", version
    Store(tmp_path).describe(manifest)
    assert Plan(Store(tmp_path).manifest()).kind is kind


def test_the_bare_sentences_of_format_2_are_read_as_notes(tmp_path):
    store = Store(shutil.copytree(HERE / "format_2/rank", tmp_path / "copy"))
    store.describe(store.manifest() | {"notes": ["A sentence."]})
    note = RunSummary.of(store).notes[0]
    assert (note, note.kind) == ("A sentence.", "unknown")


def test_format_1_does_not_say_which_imputers_are_poolable():
    assert "for standard errors, use" not in repr(imputeval.load(HERE / "format_1/rank"))


@pytest.mark.slow
def test_a_note_keeps_its_kind_and_facts_in_a_directory(tmp_path):
    table = with_gaps(gaussian(40)).assign(k=1)
    result = imputeval.rank(table, "mean", score="masked_rmse", out=tmp_path, jobs=1)
    (note,) = of_kind(SET_ASIDE, RunSummary.of(Store(tmp_path)).notes)
    assert note.facts == {"column": "k"}
    assert note in result.notes
    assert {type(text) for text in result.notes} == {str}
