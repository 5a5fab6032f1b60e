"""However a run is carried out or cut short, it gives the same figures."""

import signal
import subprocess
import sys
import time
from contextlib import closing, suppress

import cloudpickle
import dask
import psutil
import pytest
import yaml
from distributed import LocalCluster

import imputeval
from imputeval.execution.worker import WorkerError, Workers
from tests.support import gaussian, with_gaps

pytestmark = pytest.mark.workers


def figures(results):
    return results.scores.drop(columns="seconds").to_dict("records")


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    return True


@pytest.fixture
def held(study, calls, tmp_path):
    """Start the command line on the study, and return when two units are done and others wait."""
    started = []

    def start(*flags):
        (tmp_path / "hold").touch()
        (tmp_path / "e.yaml").write_text(yaml.safe_dump(study))
        command = [sys.executable, "-m", "imputeval", "run", "e.yaml", "--out", "out", *flags]
        started.append(
            subprocess.Popen(
                command,
                cwd=tmp_path,
                stderr=subprocess.PIPE,
                text=True,
                # A shell's background jobs, such as CI's, ignore Ctrl-C and pass that on.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
        )
        until(lambda: len(calls()) >= 3 and len(list(tmp_path.glob("out/units/*/[!.]*.json"))) > 0)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.mark.slow
def test_one_worker_and_two_agree_and_use_one_thread_each(study, calls, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    study["imputers"].append("mice_rf")
    assert figures(imputeval.run(study, jobs=1)) == figures(imputeval.run(study, jobs=2))
    assert {threads for _, threads in calls()} == {"1"}


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_leaves_no_worker_and_resumes(study, held, calls, tmp_path, cli, stop):
    process = held("--jobs", "1")
    until(lambda: len(imputeval.load(tmp_path / "out").scores) == 2)
    process.send_signal(stop)
    said = process.communicate(timeout=60)[1]
    until(lambda: all(gone(pid) for pid, _ in calls()))
    if stop == signal.SIGINT:
        assert process.returncode == 130
        assert "run the same command to resume" in said
    assert "Unfinished: 4 of 6 units" in cli("report", "out").err

    (tmp_path / "hold").unlink()
    resumed = imputeval.run(tmp_path / "e.yaml", out=tmp_path / "out", jobs=1)
    assert len(calls()) == 3 + 4
    assert figures(resumed) == figures(imputeval.run(study, jobs=1))


@pytest.mark.slow
def test_units_that_raise_die_or_overrun_fail_alone(study, cli, tmp_path):
    probe = study["imputers"][0]
    faulty = [probe | {"label": fault, "fault": fault} for fault in ("raise", "die", "hang")]
    study |= {"repeats": 1, "imputations": 1, "timeout": 4, "imputers": [*faulty, probe]}
    (tmp_path / "e.yaml").write_text(yaml.safe_dump(study))
    done = cli("run", "e.yaml", "--out", "out", "--jobs", 2)
    errors = imputeval.load("out").scores.set_index("imputer")["error"]
    assert (done.code, errors["probe"], errors["raise"]) == (
        1,
        "",
        "ValueError: no luck (probes.py, line 24)",
    )
    assert "died (exit code 9)" in errors["die"]
    assert "timeout of 4 s" in errors["hang"]
    assert "3 units failed" in done.out


@pytest.mark.slow
def test_dask_agrees_although_a_worker_is_killed(study, held, calls, tmp_path):
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, silence_logs=100, **settings) as cluster:
        process = held("--scheduler", cluster.scheduler_address)
        plugin = (tmp_path / "probes.py").read_text()
        (tmp_path / "probes.py").unlink()  # workers share no files with the client
        victim = psutil.Process(int(calls()[-1][0])).parent()
        assert victim.pid in [worker.pid for worker in cluster.workers.values()]
        victim.kill()
        (tmp_path / "hold").unlink()
        assert process.wait(120) == 0, process.stderr.read()
        (tmp_path / "probes.py").write_text(plugin)
        expected = figures(imputeval.run(study, jobs=1))
        assert figures(imputeval.load(tmp_path / "out")) == expected

        study["imputers"] = [lambda table: table.fillna(0.0)]
        live = imputeval.run(study, scheduler=cluster.scheduler_address)
        assert set(live.scores["status"]) == {"ok"}


@pytest.mark.slow
def test_a_function_from_a_notebook_runs_in_workers():
    fill = 0.25
    imputers = [{"use": lambda table: table.fillna(fill), "label": "quarter"}]
    here, there = (imputeval.rank(with_gaps(gaussian(80)), imputers, jobs=j).table for j in (1, 2))
    assert here["status"][0] == "ok"
    assert here.equals(there)


@pytest.mark.slow
def test_all_imputers_of_a_repeat_face_the_same_gaps(tmp_path):
    class Gaps:
        def score(self, trial, rng):
            return float(trial.incomplete.fillna(0).to_numpy().sum())

    gaussian(50).to_csv(tmp_path / "t.csv", index=False)
    study = {
        "repeats": 3,
        "datasets": [{"use": "file", "path": tmp_path / "t.csv"}],
        "missingness": ["mcar"],
        "imputers": ["mean", "mice_norm"],
        "scores": [Gaps()],
    }
    scores = imputeval.run(study, jobs=1).scores
    assert scores.groupby("repeat")["value"].nunique().tolist() == [1, 1, 1]
    assert scores["value"].nunique() == 3


@pytest.mark.slow
@pytest.mark.parametrize("lost", ["scheduler", "client"])
def test_losing_dask_leaves_finished_units_and_no_process(held, calls, tmp_path, lost):
    settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # Dask workers in this process outlive their scheduler, as those of a real cluster may.
    settings |= {"processes": False, "protocol": "tcp://"}
    impatient = dask.config.set({"distributed.comm.timeouts.connect": "5s"})
    with impatient, LocalCluster(n_workers=1, silence_logs=100, **settings) as cluster:
        process = held("--scheduler", cluster.scheduler_address)
        until(lambda: len(imputeval.load(tmp_path / "out").scores) == 2)
        if lost == "client":
            process.kill()
        else:
            cluster.sync(cluster.scheduler.close)
            said = process.communicate(timeout=120)[1]
            assert process.returncode == 2
            assert "Traceback" not in said
            assert "went away. Finished units are kept" in said.splitlines()[-1]
        until(lambda: all(gone(pid) for pid, _ in calls()))
        assert list(imputeval.load(tmp_path / "out").scores["status"]) == ["ok", "ok"]


@pytest.mark.slow
def test_compiling_does_not_count_towards_a_timeout():
    class SlowToCompile:
        def __init__(self, afterwards):
            self.afterwards = afterwards

        def run(self):
            import numba
            from numba.extending import overload

            def step():
                pass

            @overload(step)
            def while_compiling():
                time.sleep(1.5)
                return lambda: 7

            result = numba.njit(lambda: step())()
            time.sleep(self.afterwards)
            return result

    with closing(Workers()) as workers:
        assert workers.run(cloudpickle.dumps(SlowToCompile(0)), 1) == 7
        with pytest.raises(WorkerError, match="timeout of 1 s"):
            workers.run(cloudpickle.dumps(SlowToCompile(60)), 1)
