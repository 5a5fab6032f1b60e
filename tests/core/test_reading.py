"""Flags, Python keywords and YAML keys are the same options."""

import inspect

import pandas as pd
import pytest

import imputeval
from imputeval.core.reading import READING_OPTIONS


@pytest.mark.parametrize("name", ["rank", "impute", "analyse", "ampute"])
def test_each_option_is_a_keyword_and_a_flag(cli, name):
    keywords, text = inspect.signature(getattr(imputeval, name)).parameters, cli(name, "-h").out
    for option, field in READING_OPTIONS.items():
        assert option in keywords
        assert "--" + (field.metadata["flag"].name or option).replace("_", "-") in text


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(TypeError, match="grop"):
        imputeval.impute(pd.DataFrame({"a": [1.0, None]}), "mean", grop="a")


def test_options_for_files_work_on_a_path_and_are_refused_on_a_table(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n1.5,1\n2.5,2\n3.5,3\n-9,4\n")
    assert imputeval.impute(tmp_path / "a.csv", "mean", na="-9")["a"].iloc[3] == 2.5
    with pytest.raises(imputeval.InputError, match="'na' is for reading a file"):
        imputeval.impute(pd.read_csv(tmp_path / "a.csv"), "mean", na="-9")


def test_any_dataset_takes_them_and_so_does_a_grid():
    dataset = {"use": "correlated_pair", "n": 60, "grid": {"exclude": ["x1", "x2"]}}
    study = {"datasets": [dataset], "imputers": ["mean"], "scores": ["energy_i"]}
    assert imputeval.run(study, jobs=1).columns["column"].tolist() == ["x2", "x1"]
