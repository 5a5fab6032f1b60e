"""An imputer that knows the hidden cells is not ranked, and a sound one always is."""

import sys

import numpy as np
import pandas as pd
import pytest

import imputeval
from imputeval.contracts import lookup_guard
from tests.support import gaussian, mixed, rng, with_gaps

WIDE = {"use": "energy_i_wide", "draws": 4}
SCORES = [
    WIDE,
    "masked_rmse",
    {"use": "energy_i", "draws": 2},
    {"use": "energy_i_star", "draws": 2},
]
GAPS = with_gaps(mixed(200))


def ranked(table, imputer, score=WIDE, **reading):
    return imputeval.rank(table, [imputer], score=score, imputations=1, jobs=1, **reading)


def commonest(table):
    return table.fillna(table.mode().iloc[0])


def done(table):
    """Finished badly, so that only the observed cells are worth knowing."""
    numbers = dict.fromkeys(table.select_dtypes("number"), 9999.0)
    return commonest(table.fillna(numbers))


def by_position(table, columns=None):
    finished = done(table)[columns or table.columns]
    return lambda given: commonest(given.fillna(finished))


def by_other_cells(table):
    finished = done(table).astype(object)

    def fill(given):
        cells, known = given.astype(object).to_numpy(copy=True), finished[given.columns].to_numpy()
        for row, gaps in zip(cells, given.isna().to_numpy(), strict=True):
            if len(found := known[(known == row)[:, ~gaps].all(axis=1)]):
                row[gaps] = found[0, gaps]
        return commonest(pd.DataFrame(cells, columns=given.columns).astype(given.dtypes))

    return fill


def assert_caught(result):
    assert result.table["status"].tolist() == ["failed"]
    (note,) = [note for note in result.notes if "is not ranked" in note]
    assert "`command`" in note
    assert "`filled`" in note


@pytest.mark.slow
@pytest.mark.parametrize("score", SCORES, ids=str)
@pytest.mark.parametrize("lookup", [by_position, by_other_cells])
def test_a_lookup_is_caught_under_every_score_that_hides_cells(lookup, score):
    table = with_gaps(gaussian(150), columns=["a", "b"])
    assert_caught(ranked(table, lookup(table), score))


@pytest.mark.slow
@pytest.mark.parametrize("lookup", [by_position, by_other_cells])
def test_a_lookup_is_caught_under_a_score_that_only_fits(lookup):
    class Fits:
        def score(self, trial, rng):
            rows = trial.incomplete.rename_axis("row")
            return trial.fit(rows[::2])(rows[1::2])["a"].std()

    assert_caught(ranked(GAPS, lookup(GAPS), Fits()))
    assert ranked(GAPS, commonest, Fits()).table["status"].tolist() == ["ok"]


@pytest.mark.slow
@pytest.mark.parametrize("column", ["a", "colour", "owner"])
def test_a_lookup_of_one_column_is_caught(column):
    assert_caught(ranked(GAPS, by_position(GAPS, [column])))


def test_levels_that_are_looked_up_by_the_other_cells_are_caught():
    table = with_gaps(mixed(200), columns=["colour", "owner"])
    assert_caught(ranked(table, by_other_cells(table)))


@pytest.mark.slow
@pytest.mark.parametrize("score", SCORES[:3], ids=str)
def test_returning_the_finished_table_whole_is_caught(score):
    finished = done(GAPS)
    assert_caught(ranked(GAPS, lambda table: finished, score))


def test_repeated_rows_do_not_excuse_a_lookup():
    table = with_gaps(pd.concat([gaussian(100)] * 2, ignore_index=True))
    assert_caught(ranked(table, by_position(table)))


@pytest.mark.slow
def test_a_program_that_looks_up_is_caught(tmp_path):
    table = with_gaps(gaussian(150), columns=["a"])
    done(table).to_csv(tmp_path / "done.csv", index=False)
    copy = "import shutil, sys; shutil.copy('done.csv', sys.argv[2])"
    run = [sys.executable, "-S", "-c", copy, "{input}", "{output}"]
    assert_caught(ranked(table, {"use": "command", "run": run, "directory": tmp_path}))


def derived(formula):
    """A table in which y follows from a and b, and an imputer that knows how."""
    table = np.exp(gaussian(200, 3) / 2)
    table = with_gaps(table.assign(y=formula(table)), columns=["y"])
    return table, lambda given: given.fillna({"y": formula(given)})


def repeated_rows():
    table = pd.concat([gaussian(40)] * 6, ignore_index=True)
    return with_gaps(table, 0.1), {"use": "knn", "k": 1}


def straight_line():
    table = with_gaps(gaussian(200, 2).assign(y=np.arange(200) * 0.37), columns=["y"])
    return table, lambda given: given.interpolate(limit_direction="both")


def exact_sum():
    return derived(lambda t: t["a"] + t["b"])[0], "mice_norm_predict"


def copied_levels():
    table = mixed(200)
    return with_gaps(table.assign(y=table["colour"]), columns=["y"]), "mice_cart"


SOUND = {
    "repeated rows": repeated_rows,
    "interpolation": straight_line,
    "a learnt sum": exact_sum,
    "copied levels": copied_levels,
    "a formula": lambda: derived(lambda t: np.sin(3 * t["a"]) / t["b"] ** 2),
    "a rounded formula": lambda: derived(lambda t: (20 * t["a"] / t["b"] ** 2).round(1)),
    "a recoding": lambda: derived(lambda t: np.floor(2 * t["a"]).clip(0, 4)),
    "a condition": lambda: derived(lambda t: 1.0 * ((t["a"] > 1) & (t["b"] < 1.5))),
}


@pytest.fixture
def probes(monkeypatch):
    """The columns on which an imputer was asked again."""
    asked, probe = [], lookup_guard.require_no_lookup
    monkeypatch.setattr(
        lookup_guard, "require_no_lookup", lambda *given: (asked.append(given[2]), probe(*given))
    )
    return asked


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_exact_returns_of_a_sound_imputer_are_probed_and_cleared(name, probes):
    result = ranked(*SOUND[name](), find_rules=False)
    assert probes
    assert result.table["status"].tolist() == ["ok"]


def test_a_declared_rule_is_no_lookup(probes):
    result = ranked(exact_sum()[0], "mean", "masked_rmse", rules="y = a + b")
    assert probes
    assert result.table["status"].tolist() == ["ok"]


@pytest.mark.slow
@pytest.mark.parametrize("imputer", [commonest, lambda table: table.fillna(0.0), "mice_pmm"])
def test_a_near_constant_column_raises_no_suspicion(imputer, probes):
    table = gaussian(200, 2).assign(y=np.where(rng().random(200) < 0.95, 0, rng(1).random(200)))
    assert ranked(with_gaps(table), imputer).table["status"].tolist() == ["ok"]
    assert not probes


def test_a_probe_changes_no_figure(probes, monkeypatch):
    table, imputer = copied_levels()
    guarded = ranked(table, imputer, find_rules=False).table
    assert probes
    monkeypatch.setattr(lookup_guard.LookupGuard, "__enter__", lambda self: self._trial)
    pd.testing.assert_frame_equal(ranked(table, imputer, find_rules=False).table, guarded)
