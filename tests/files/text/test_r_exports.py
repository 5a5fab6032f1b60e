"""Real incomplete tables as R writes them. They are exported at test time."""

import json

import pandas as pd
import pytest

from imputeval.core import defaults
from tests.support import run_r

EXPORT = """
for (name in c("boys", "nhanes2", "mammalsleep", "selfreport", "airquality")) {
  data(list = name, package = c("mice", "datasets"))
  write.csv(get(name), file.path(commandArgs(TRUE), paste0(name, "1.csv")))
  write.csv2(get(name), file.path(commandArgs(TRUE), paste0(name, "2.csv")))
}
""".strip()


@pytest.fixture(scope="module")
def exports(tmp_path_factory):
    folder = tmp_path_factory.mktemp("exports")
    run_r(EXPORT, folder)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize("name", ["boys", "nhanes2", "mammalsleep", "selfreport", "airquality"])
def test_both_exports_rank_alike_and_impute_with_no_options(exports, cli, name):
    rankings, tables = [], []
    for style, marks in (("1", {}), ("2", {"sep": ";", "decimal": ","})):
        path = exports / f"{name}{style}.csv"
        ranked = cli("rank", path, "--format", "json", "--jobs", 1, "--imputations", 1)
        rankings.append(json.loads(ranked.out)["ranking"])
        assert cli("impute", path, "-o", "out.csv", "-i", rankings[0][0]["imputer"]).code == 0
        before, after = pd.read_csv(path, **marks), pd.read_csv("out.csv", **marks)
        # prg has one value, like a tick box.
        assert list(after.columns[after.isna().any()]) == ["prg"] * (name == "selfreport")
        pd.testing.assert_frame_equal(after.mask(before.isna()), before, check_dtype=False)
        tables.append(after)
    assert [row["status"] for row in rankings[0]] == ["ok"] * len(defaults.IMPUTERS)
    assert rankings[0] == rankings[1]
    pd.testing.assert_frame_equal(*tables)
