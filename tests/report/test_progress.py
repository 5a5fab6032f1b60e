import threading

import pytest

from imputeval.execution.time_left import TimeLeft
from imputeval.report.render import progress


def test_a_pipe_gets_each_stage_the_first_estimate_and_then_occasional_lines(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    work, lines = progress.Progress("Reading"), progress._Lines()
    lines.show(work.state)
    work.begin("Ranking")
    for now, done, left in [(1, 0, None), (2, 1, 90), (3, 2, 80), (23, 2, 80), (60, 2, 80)]:  # noqa: B007
        work(done, 4, left)
        lines.show(work.state)
    assert capsys.readouterr().err.splitlines() == [
        "Reading",
        "Ranking: 0 of 4 units",
        "Ranking: 1 of 4 units, about 0:01:30 left",
        "Ranking: 2 of 4 units, about 0:01:00 left",
    ]


def test_work_that_reports_nothing_is_shown_too(monkeypatch):
    shown = threading.Event()
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(progress._Lines, "show", lambda self, state: shown.set())
    with progress.progress_display(progress.READING):
        assert shown.wait(30)


def test_the_estimate_weighs_units_by_their_cost_until_they_have_been_timed():
    left = TimeLeft()
    left.plan(["slow", "quick", "quick", "broken"], {"slow": 10, "quick": 1, "broken": 5})
    left.finish("broken", None)
    assert left.seconds(workers=1) is None
    left.finish("slow", 20)
    assert (left.seconds(workers=1), left.seconds(workers=8)) == (4, 2)
    left.finish("quick", 7)
    assert left.seconds(workers=1) == 7
    left.plan(["slow", "slow"], {}, further=0.5)
    assert left.seconds(workers=1) == pytest.approx(60)
