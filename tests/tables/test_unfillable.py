"""Notes on gaps that no imputer can fill rightly: where they are due, and only there."""

import shlex

import numpy as np
import pandas as pd
import pytest

from imputeval.core.notes import of_kind
from imputeval.tables.unfillable import unfillable_notes
from tests.support import gaussian, normal, rng, with_gaps


def limit(table):
    notes = of_kind("detection_limit", unfillable_notes(normal(table), ()))
    return [note.facts["columns"] for note in notes]


def apart(table, questions=()):
    notes = of_kind("never_together", unfillable_notes(normal(table), questions))
    return [(note.facts["first"], note.facts["second"]) for note in notes]


def proteins():
    return np.exp(gaussian(60, 30, 0.2) * 0.6 + rng(1).normal(10, 1, 30))


def stacked(rows=200):
    table, first = gaussian(rows), np.arange(rows) < rows / 2
    return table.assign(a=table["a"].where(first), b=table["b"].mask(first)), first


def test_a_limit_is_seen_across_columns():
    table = proteins()
    censored = table.mask(table < 12_000)
    (named,) = limit(censored)
    assert set(named) <= set(table.columns[censored.isna().any()])
    assert len(named) > 10
    assert not limit(with_gaps(table))


def test_a_limit_is_seen_in_a_floor_that_like_columns_share():
    table = gaussian(100, 8, 0) + 20
    assert len(limit(table.mask(table < 19.3))[0]) >= 5


@pytest.mark.parametrize("scale", [np.exp, np.positive])
def test_a_limit_is_seen_in_one_column_and_gaps_at_random_are_not(scale):
    table = gaussian(500)
    assert limit(table.assign(a=scale(table["a"].mask(table["a"] < -0.6)))) == [["a"]]
    at_random = table["b"] + rng(2).normal(size=500) < -0.8
    assert not limit(table.assign(a=scale(table["a"].mask(at_random))))


@pytest.mark.parametrize("law", ["normal", "lognormal", "exponential", "uniform"])
def test_a_natural_floor_is_no_limit(law):
    values = getattr(rng(), law)(size=(100, 20))
    assert not limit(with_gaps(pd.DataFrame(values + 3 * (law == "uniform"))))


def test_a_trend_whose_first_rows_are_missing_is_no_limit():
    table = gaussian(300, 2).add(np.arange(300) / 10, axis=0) + 20
    assert not limit(table.assign(a=table["a"].mask(table.index < 40)))


def test_stacked_studies_are_seen_with_or_without_their_names():
    table, first = stacked()
    named = table.assign(study=np.where(first, "x", "y"))
    for form in (table, named.sample(frac=1, random_state=0), named.rename(columns={"study": "g"})):
        assert apart(form) == [(["a"], ["b"])]
    assert apart(with_gaps(table.assign(e=table["b"] ** 2), 0.1)) == [(["a"], ["b", "e"])]


def test_a_skip_pattern_is_not_stacked_studies():
    table, first = stacked()
    assert not apart(table, questions=["a"])
    assert not apart(table.assign(smoker=np.where(first, "yes", "no")))
    for key in (np.where(first, "works", "retired"), np.where(first, 20, 66) + rng().random(200)):
        assert not apart(table.assign(key=key).sample(frac=1, random_state=0))


def test_one_shared_row_or_none_by_chance_gives_no_note():
    table, _ = stacked(3000)
    table.loc[1234, "b"] = 0.5
    assert not apart(table)
    assert not apart(with_gaps(gaussian(100, 40), 0.85))


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["inspect"],
        ["impute", "-o", "o.csv", "-i", "mean"],
        ["rank", "-i", "mean", "-j", 1],
        ["analyse", "c ~ d", "-i", "mice_sample", "--imputations", 2, "-j", 1],
    ],
    ids=lambda command: command[0],
)
def test_every_command_gives_both_notes(cli, command):
    table, _ = stacked(500)
    table.assign(c=table["c"].mask(table["c"] < -0.6)).to_csv("t.csv", index=False)
    said = cli(command[0], "t.csv", *command[1:]).err
    assert "'a' and 'b' are never observed together" in said
    (note,) = (line for line in said.splitlines() if "detection limit" in line)
    if command[0] == "analyse":
        shift = shlex.split(note[note.index("--shift") :])
        assert cli("analyse", "t.csv", *command[1:], *shift).code == 0
