"""The context reaches every component that asks for it."""

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.core.context import Context
from tests.support import gaussian, with_gaps

PLUGIN = """
import imputeval

class GroupMean:
    deterministic = True

    def impute(self, table, rng, context):
        assert context.group == "school"
        return table.fillna(table.groupby(context.groups).transform("mean"))

@imputeval.hookimpl
def imputeval_imputers():
    return {"group_mean": GroupMean}
"""


@pytest.fixture
def schools():
    table = gaussian(60, 2).assign(school=np.tile(["north", "east", "west"], 20))
    return with_gaps(table, 0.2, ["a"])


def test_a_plugin_receives_the_groups(cli, tmp_path, schools):
    (tmp_path / "plugin.py").write_text(PLUGIN)
    schools.to_csv("schools.csv", index=False)
    flags = ["-i", "group_mean", "--plugin", "plugin.py", "--group", "school"]
    assert cli("impute", "schools.csv", "-o", "out.csv", *flags).code == 0
    expected = schools["a"].fillna(schools.groupby("school")["a"].transform("mean"))
    assert pd.read_csv("out.csv")["a"].to_numpy() == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_under_a_score_the_groups_are_those_of_the_rows_given(schools):
    seen = []

    def fill(table, context):
        school = schools.set_index("b")["school"][table["b"].dropna()].to_numpy()
        seen.append(pd.crosstab(school, context.groups[table["b"].notna()]).to_numpy())
        return table.fillna(0)

    imputeval.rank(schools, [fill], score="energy_i_star", group="school", imputations=1)
    assert min(counts.sum() for counts in seen) < len(schools)
    assert all(((counts > 0).sum(axis=1) == 1).all() for counts in seen)


def test_a_generator_receives_it_too(schools):
    class FirstGroup:
        def ampute(self, table, rng, context):
            return table.assign(b=table["b"].mask(context.groups == 0))

    amputed = imputeval.ampute(schools, FirstGroup(), group="school")
    assert amputed["b"].isna().equals(schools["school"] == "north")


def test_every_field_is_in_the_digest():
    contexts = [
        Context(),
        Context(group="a", groups=np.array([0, 0, 1])),
        Context(group="b", groups=np.array([0, 0, 1])),
        Context(group="a", groups=np.array([0, 1, 1])),
    ]
    assert len({context.digest() for context in contexts}) == len(contexts)
