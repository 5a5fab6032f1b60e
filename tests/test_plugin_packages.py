import shutil

import pytest

import imputeval


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is absent")
@pytest.mark.usefixtures("no_figures")
def test_one_experiment_uses_all_three_packages_through_their_entry_points(tmp_path):
    study = {
        "datasets": [{"use": "ring", "n": 100}],
        "missingness": [{"use": "detection_limit", "column": "x"}],
        "imputers": ["hot_deck", {"use": "miceforest", "trees": 5}, "r_mice"],
        "scores": ["in_range"],
        "tasks": [{"use": "column_mean", "column": "x"}],
    }
    scores = imputeval.run(study, out=tmp_path, jobs=1).scores
    assert scores["value"].tolist() == [1, 1, 1]  # all three give observed values
    manifest = (tmp_path / "manifest.json").read_text()
    assert all(f'"imputeval-{name}"' in manifest for name in ("example", "miceforest", "r"))
