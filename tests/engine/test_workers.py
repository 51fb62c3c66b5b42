import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock, Timeout
from worker_tasks import die_once, square

from bayes_sr import DataError
from bayes_sr.engine.workers import WorkerLost, run_tasks

SQUARES = {number: number**2 for number in range(8)}
PATIENCE = 20


@pytest.mark.parametrize("workers", [1, 2])
def test_results_carry_their_index(workers):
    assert dict(run_tasks(square, range(8), workers=workers)) == SQUARES


def test_one_worker_is_this_process_and_two_are_others():
    assert {pid for _, pid in run_tasks(lambda _: os.getpid(), range(4), workers=1)} == {os.getpid()}
    pids = {pid for _, pid in run_tasks(lambda _: os.getpid(), range(4), workers=2)}
    assert len(pids - {os.getpid()}) == 2


def test_an_exception_reaches_the_caller():
    with pytest.raises(ArithmeticError, match="negative: -1"):
        list(run_tasks(square, [1, -1, 2], workers=2))


@pytest.mark.slow
def test_a_dead_process_costs_only_the_task_that_keeps_killing_it(tmp_path):
    (tmp_path / "always").touch()
    tasks = [(number, tmp_path) for number in range(8)]
    assert dict(run_tasks(die_once, tasks, workers=2, on_lost=lambda _: "lost")) == SQUARES | {5: "lost"}
    assert (tmp_path / "died").exists()
    with pytest.raises(WorkerLost):
        list(run_tasks(die_once, tasks[4:6], workers=2))


def test_tasks_are_handed_out_only_as_results_are_taken():
    started = []
    with ThreadPoolExecutor(2) as executor:
        results = run_tasks(started.append, range(100_000), executor=executor)
        next(results)
        results.close()
        assert executor.submit(square, 3).result() == 9
    assert 0 < len(started) <= max(32, 2 * os.cpu_count())


@pytest.mark.slow
def test_a_script_needs_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from bayes_sr.engine.workers import run_tasks\n"
        "print('start')\n"
        "def double(x): return 2 * x\n"
        "print(sorted(run_tasks(double, [1, 2, 3], workers=2, progress=True)))\n"
    )
    done = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["start", "[(0, 2), (1, 4), (2, 6)]"]


@pytest.mark.slow
def test_workers_end_when_their_parent_is_killed(tmp_path):
    """Each worker holds a lock, which the system frees when that process ends."""
    script = f"""
import time
from filelock import FileLock
from bayes_sr.engine.workers import run_tasks

def hold(name):
    with FileLock(name):
        print("held", flush=True)
        time.sleep({2 * PATIENCE})

list(run_tasks(hold, "ab", workers=2))
"""
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path, stdout=subprocess.PIPE) as parent:
        assert [parent.stdout.readline().strip() for _ in "ab"] == [b"held"] * 2
        with pytest.raises(Timeout):
            FileLock(tmp_path / "a").acquire(timeout=2)
        parent.kill()
        for name in "ab":
            with FileLock(tmp_path / name, timeout=PATIENCE) as lock:
                assert lock.is_locked


@pytest.mark.slow
def test_dask_survives_a_killed_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None, silence_logs=50
    ) as cluster:
        tasks = [(number, str(tmp_path)) for number in range(8)]
        assert dict(run_tasks(die_once, tasks, executor=cluster.scheduler_address)) == SQUARES
    assert (tmp_path / "died").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers must"),
        ({"executor": 4}, "not int"),
        ({"executor": "x", "workers": 2}, "not both"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(DataError, match=message):
        list(run_tasks(square, [1], **options))
