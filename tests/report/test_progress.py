from itertools import count

from imputeval.report.render import progress


def test_a_pipe_gets_each_line_once_however_long_a_unit_takes(monkeypatch, capsys):
    clock = count(step=20)
    monkeypatch.setattr(progress.time, "monotonic", lambda: next(clock))
    with progress.progress_display("Ranking") as update:
        for done in (0, 0, 0, 1, 1, 2, 2, 3):
            update(done, 3)
    lines = capsys.readouterr().err.splitlines()
    assert [line.split(",")[0] for line in lines] == [f"Ranking: {n} of 3 units" for n in range(3)]
