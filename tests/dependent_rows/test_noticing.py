import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import imputeval
from imputeval import Data
from imputeval.core.reading import TableOptions
from imputeval.dependent_rows.noticing.advice import dependence_notes
from imputeval.tables.normal import normalise
from tests.support import gaussian, rng, with_gaps


def flags(table, **reading):
    notes = dependence_notes(normalise(Data(table), TableOptions(**reading)))
    return "".join(note.facts["flags"] for note in notes)


def series(rows=200):
    table = gaussian(rows, 3)
    return with_gaps(table.assign(a=lfilter([1], [1, -0.9], table["a"])), columns=["a"])


def panel():
    table = gaussian(300, 2, correlation=0)
    person, week = np.divmod(np.arange(300), 5)
    table["a"] = table["a"].groupby(person).cumsum()
    return with_gaps(table, columns=["a"]).assign(id=person, week=week)


@pytest.mark.slow
@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize(
    ("name", "times"),
    [
        ("when", pd.date_range("2024-01-01", periods=200)),
        ("when", pd.date_range("2024-01-01", periods=200, freq="h").strftime("%Y-%m-%d %H:%M")),
        ("year", np.arange(1800, 2000)),
        ("time", rng().exponential(size=200).cumsum()),
        ("reading", np.arange(200)),
    ],
)
def test_a_series_is_noticed(name, times, shuffled):
    table = series().assign(**{name: times})
    assert flags(table.sample(frac=1, random_state=0) if shuffled else table) == f"--time {name}"
    assert flags(table, time=name) == ""


def test_a_panel_gets_the_flags_that_it_lacks():
    table = panel().sample(frac=1, random_state=0)
    assert flags(table) == "--group id --time week"
    assert flags(table, group="id") == "--time week"
    assert flags(table.rename(columns={"week": "the age"})) == "--group id --time 'the age'"
    assert flags(table.drop(columns="week")) == "--group id"


def test_pupils_numbered_within_their_school_are_no_series():
    table = panel().rename(columns={"id": "school", "week": "pupil"})
    table["a"] = table["b"] + rng(3).normal(size=60)[table["school"]] + rng(4).normal(size=300)
    assert flags(with_gaps(table, columns=["a"])) == "--group school"


@pytest.mark.slow
@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 999), st.sampled_from(["x", "time"]), st.sampled_from([0, 1, 9]))
def test_a_table_sorted_by_a_measurement_is_no_series(seed, name, decimals):
    table = gaussian(300, 3, seed=seed)
    table[name] = (5 * table.pop("c")).round(decimals)
    table = table.assign(square=table[name] ** 2 + table["a"]).sort_values(name)
    assert flags(with_gaps(table, columns=["a", "square"]).assign(id=range(300))) == ""


def test_a_date_of_birth_is_no_time():
    days = rng().choice(20_000, 200, replace=False)
    table = gaussian(200).assign(born=days.astype("datetime64[D]"), age=(26_000 - days) // 365)
    assert flags(with_gaps(table, columns=["a", "age"])) == ""


def test_a_date_that_says_nothing_is_no_time():
    dates = pd.date_range("2024-01-01", periods=300)
    assert flags(with_gaps(gaussian()).assign(date=dates, id=np.arange(300) // 3)) == ""


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        ["inspect"],
        ["rank", "-i", "mean", "--jobs", "1"],
        ["impute", "-i", "mean", "-o", "out.csv"],
        ["analyse", "a ~ b", "-i", "mice_norm", "--imputations", "2", "--jobs", "1"],
    ],
)
def test_every_command_says_so_once(cli, command):
    panel().to_csv("panel.csv", index=False)
    output = cli(command[0], "panel.csv", *command[1:])
    assert " ".join(output.err.split()).count("add --group id --time week") == 1
    if command[0] in ("rank", "analyse"):
        assert "may be wrong" in " ".join(output.out.split())


@pytest.mark.slow
def test_the_verdict_is_then_not_certain():
    ranking = imputeval.rank(series().assign(t=range(200)), ["mice_norm", "mean"], jobs=1)
    assert "clearly" not in repr(ranking)
    assert "Rank again with --time t" in repr(ranking)
