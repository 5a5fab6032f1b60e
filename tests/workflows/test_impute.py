"""Python gives what the command line gives."""

import pandas as pd
import pytest

import imputeval
from imputeval.core import defaults
from tests.support import gaussian, with_gaps


@pytest.fixture
def table(cli, monkeypatch):
    monkeypatch.setattr(defaults, "IMPUTERS", ("mice_norm", "mice_norm_nob", "mean"))
    with_gaps(gaussian(80, 3)).to_csv("in.csv", index=False)
    return pd.read_csv("in.csv")


def test_without_an_imputer_both_rank_first(cli, table, caplog):
    assert cli("impute", "in.csv", "-o", "out.csv", "-j", 1).code == 0
    filled = imputeval.impute(table, jobs=1)
    pd.testing.assert_frame_equal(filled, pd.read_csv("out.csv"), rtol=1e-5)
    assert "Imputing with balanced around mice_norm" in caplog.text


def test_several_imputations_are_the_commands_files(cli, table):
    assert cli("impute", "in.csv", "-o", "out.csv", "--imputations", 3, "-j", 1).code == 0
    tables = imputeval.impute(table, imputations=3, jobs=1)
    assert len(tables) == 3
    assert not tables[0].equals(tables[1])
    for number, filled in enumerate(tables, 1):
        pd.testing.assert_frame_equal(filled, pd.read_csv(f"out_{number}.csv"), rtol=1e-5)


def test_asking_for_one_imputation_gives_a_list_of_one(table):
    (only,) = imputeval.impute(table, "mean", imputations=1)
    assert only.equals(imputeval.impute(table, "mean"))


def test_a_functions_attributes_count(table, caplog):
    def noisy(frame, rng):
        return frame.fillna(pd.DataFrame(rng.normal(size=frame.shape), columns=frame.columns))

    def zero(frame):
        return frame.fillna(0)

    noisy.poolable = zero.deterministic = True
    ranking = imputeval.rank(table, [noisy, zero], imputations=1).table.set_index("imputer")
    assert ranking["poolable"].to_dict() == {"noisy": True, "zero": False}
    imputeval.impute(table, noisy, imputations=2)
    assert "poolable" not in caplog.text
    imputeval.impute(table, zero, imputations=2)
    assert "zero is deterministic" in caplog.text
