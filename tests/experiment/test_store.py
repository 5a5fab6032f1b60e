import html
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.experiment.store import Store
from tests.support import gaussian, with_gaps

FORMAT_1 = Path(__file__).with_name("format_1")


@pytest.fixture
def run(tmp_path, no_figures):
    return lambda study, **changes: imputeval.run(study | changes, out=tmp_path / "out", jobs=1)


@pytest.mark.slow
def test_only_what_is_missing_is_run(study, run, calls, tmp_path):
    first = run(study).scores
    assert len(calls()) == len(first) == 6
    more = run(
        study,
        imputers=["mean", *study["imputers"]],
        tasks=["regression"],
        scores=["full_information", {"use": "full_information", "scale": False}],
    )
    assert len(calls()) == 6
    kept = more.scores.query("imputer == 'probe' and score == 'full_information'")
    assert kept["value"].tolist() == first["value"].tolist()
    assert set(more.tasks["imputer"]) == {"complete", "mean", "probe"}
    assert {path.suffix for path in (tmp_path / "out/units").glob("*/*")} == {".json", ".npy"}
    pd.testing.assert_frame_equal(imputeval.load(tmp_path / "out").scores, more.scores)


@pytest.mark.slow
def test_changed_data_options_seed_or_plugin_are_not_served_from_the_cache(
    study, run, calls, tmp_path
):
    table = with_gaps(gaussian(40))
    for name in ("t.csv", "moved.csv"):
        table.to_csv(tmp_path / name, index=False)
    study |= {"repeats": 1, "imputations": 1, "scores": [], "tasks": ["regression"]}
    for name in ("t.csv", "moved.csv"):
        study["datasets"] = [{"use": "file", "path": tmp_path / name}]
        run(study)
    assert len(calls()) == 1

    (table + 1).to_csv(tmp_path / "moved.csv", index=False)
    run(study)
    run(study, seed=2)
    run(study, imputers=[study["imputers"][0] | {"fault": "none"}])
    with (tmp_path / "probes.py").open("a") as plugin:
        plugin.write("# edited\n")
    run(study)
    assert len(calls()) == 5


@pytest.mark.slow
def test_failures_and_damaged_records_are_run_again(study, run, calls, tmp_path):
    study |= {"repeats": 1, "imputations": 1}
    value = run(study).scores["value"][0]
    for path in (tmp_path / "out/units").glob("*/*"):
        path.write_bytes(b"")
    assert run(study).scores["value"][0] == value
    study["imputers"][0]["fault"] = "raise"
    run(study)
    run(study)
    assert len(calls()) == 4


def test_fills_that_were_damaged_in_place_count_as_none(tmp_path):
    store = Store(tmp_path)
    store.save("key", {}, np.ones(50))
    assert store.fills("key").tolist() == [1] * 50
    path = next(tmp_path.rglob("*.npy"))
    path.write_bytes(path.read_bytes()[:-80] + bytes(80))
    assert store.fills("key") is None


@pytest.mark.slow
def test_the_table_is_imputed_only_if_a_score_or_the_report_reads_it(tmp_path):
    imputed, table = [], with_gaps(gaussian(40))
    score = SimpleNamespace(reads_imputed=False, score=lambda trial, rng: 0.0)

    def imputer(frame):
        imputed.append(frame)
        return frame.fillna(0)

    imputeval.rank(table, imputer, score=score, imputations=1)
    assert not imputed
    imputeval.rank(table, imputer, score=score, imputations=1, out=tmp_path)
    assert len(imputed) == 1


def test_a_directory_with_other_files_or_another_run_is_refused(study, run, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/thesis.tex").touch()
    with pytest.raises(imputeval.InputError, match=r"holds other files \('thesis.tex'\)"):
        run(study)
    (tmp_path / "out/thesis.tex").unlink()
    manifest = Store(FORMAT_1 / "run").manifest()
    busy = pytest.raises(imputeval.InputError, match="Another run is using")
    with Store(tmp_path / "out").writing(manifest), busy:
        run(study)


def test_a_later_format_is_refused(tmp_path):
    manifest = Store(FORMAT_1 / "run").manifest() | {"format_version": 99}
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    with pytest.raises(imputeval.InputError, match=r"format 99.*Upgrade"):
        imputeval.load(tmp_path)


# Each directory, a figure of its report, and words from each note that its release gave.
FOUND, DETERMINISTIC, SET_ASIDE = "double = 2 * ", "deterministic", "Column 'same'"
DIRECTORIES = [
    ("format_1/run", "tasks-1", []),
    ("format_1/rank", "distributions", []),
    ("format_2/run", "validity-1", [DETERMINISTIC]),
    ("format_2/rank", "distributions", [FOUND, "70 cells"]),
    ("format_2/analyse", "rehearsal", [FOUND]),
    ("format_2/release_0_2/run", "validity-1", ["100 rows", DETERMINISTIC, "not poolable"]),
    ("format_2/release_0_2/rank", "distributions", [SET_ASIDE, FOUND, "A word from the imputer."]),
    ("format_2/release_0_2/analyse", "shifts", ["clustered", SET_ASIDE, FOUND, DETERMINISTIC]),
]


@pytest.mark.slow
@pytest.mark.parametrize(("directory", "figure", "notes"), DIRECTORIES)
def test_a_directory_of_each_format_opens_whole(cli, directory, figure, notes):
    """Earlier versions wrote these directories. Never write them again."""
    source = Path(__file__).parent / directory
    shutil.copytree(source, "copy", ignore=shutil.ignore_patterns("*.csv"))
    done = cli("report", "copy")
    assert (done.code, "Unfinished" in done.err) == (0, False)
    tables = list(source.glob("*.csv"))
    assert len(tables) >= 5
    for path in tables:
        written = pd.read_csv(path)
        pd.testing.assert_frame_equal(
            pd.read_csv(Path("copy", path.name))[written.columns], written
        )
    assert Path(f"copy/figures/{figure}.svg").exists()
    loaded = imputeval.load("copy").notes
    page = html.unescape(Path("copy/report.html").read_text(encoding="utf-8"))
    for words in notes:
        assert sum(words in note for note in loaded) == 1, words
        assert words in page
