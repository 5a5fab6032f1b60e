"""An experiment file is validated whole, and each error says where it is."""

from pathlib import Path

import pytest

from imputeval.experiment.config import build_experiment, read_experiment
from imputeval.experiment.manifest import prepare
from tests.support import ROOT, gaussian, with_gaps

VALID = """\
name: small
repeats: 2
datasets:
  - {use: correlated_pair, n: 60}
imputers:
  - mean
  - use: knn
    grid: {k: [3, 5]}
scores: [energy_i]
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "parts"),
    [
        ("repeats", "repeets", ["line 2", "'repeets'", "Did you mean 'repeats'"]),
        ("repeats: 2", "repeats: two", ["line 2", "repeats cannot be 'two'"]),
        ("repeats: 2", "repeats: 0", ["line 2", "greater than or equal to 1"]),
        ("- mean", "- meen", ["line 6, imputers", "Did you mean 'mean'"]),
        ("{k:", "{kk:", ["line 8, imputers", "Did you mean 'k'"]),
        ("n: 60", "n:60", ["line 4", "a space after the colon"]),
        ("[3, 5]", "[3, -5]", ["line 8", "k cannot be -5"]),
        ("name: small", "scores: [dr_i]", ["line 9", "'scores' is already on line 1"]),
        ("n: 60}", "n: 60", ["line 5", "not valid YAML"]),
        ("- mean", "- mean\n  - mean", ["'mean' is listed 2 times"]),
        ("{use: correlated_pair, n: 60}", "{use: file, path: no.csv}", ["line 4", "not exist"]),
        ("[energy_i]", "[]\ntasks: [{use: regression, outcome: x9}]", ["line 10", "'x9'"]),
        ("repeats: 2", "repeats: 900000", ["line 2", "the limit is 1,000,000"]),
        (VALID, "", ["describes no experiment"]),
    ],
)
def test_an_error_gives_its_line_before_any_work(cli, old, new, parts):
    Path("e.yaml").write_text(VALID.replace(old, new))
    error = cli("run", "e.yaml", "--out", "out").error
    assert [part for part in parts if part not in error] == []
    assert not Path("out").exists()


def test_a_dry_run_prints_the_plan_and_writes_nothing(cli):
    Path("e.yaml").write_text(VALID)
    done = cli("run", "e.yaml", "--out", "out", "--dry-run")
    assert done.out.startswith("small: 6 units")
    assert "mean, knn(k=3), knn(k=5)" in done.out
    assert not Path("out").exists()


def test_paths_are_relative_to_the_file(cli):
    Path("study").mkdir()
    with_gaps(gaussian(40)).to_csv("study/t.csv", index=False)
    Path("study/e.yaml").write_text("datasets: [{use: file, path: t.csv}]")
    assert "t.csv (40 × 4)" in cli("run", "study/e.yaml", "--dry-run").out


@pytest.mark.slow
def test_a_plan_of_100_000_units_has_a_key_for_each():
    described = {
        "repeats": 500,
        "imputations": 100,
        "datasets": [{"use": "uniform", "n": 20}],
        "imputers": ["mice_rf", "mice_norm"],
    }
    plan = prepare(build_experiment(described)).plan
    assert len({unit.key for unit in plan}) == len(plan) == 100_000


@pytest.mark.parametrize("path", sorted(ROOT.glob("experiments/**/*.yaml")), ids=lambda p: p.stem)
def test_the_shipped_experiments_are_valid(path):
    assert read_experiment(path, {}).name == path.stem


@pytest.mark.parametrize(("times", "joined"), [(["x1", "x1"], True), (["x1", None], False)])
def test_the_imputers_in_time_are_defaults_if_every_dataset_has_a_time(times, joined):
    datasets = [{"use": "correlated_pair", "n": 60 + n, "time": t} for n, t in enumerate(times)]
    imputers = build_experiment({"datasets": datasets}).components["imputers"]
    labels = {imputer.label for imputer in imputers}
    assert "mice_norm" in labels
    assert ({"autoregression", "interpolate", "locf"} <= labels) == joined
