"""A job that the memory cannot hold is refused before it starts."""

import subprocess
import sys
import tracemalloc

import pytest

import bayes_sr as sr
from bayes_sr.engine import convergence, memory


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces a limit on addresses.")
def test_the_command_refuses_what_would_abort_it():
    import resource

    done = subprocess.run(
        [sys.executable, "-m", "bayes_sr", "advise", "simulated_sockeye", "--draws", "250000", "--quiet"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (6_144_000_000, 6_144_000_000)),
    )
    assert done.returncode == 2
    assert "GB of memory" in done.stderr
    assert "Lower --draws" in done.stderr


@pytest.mark.slow
def test_advice_is_refused_before_any_model_by_about_what_it_is_measured_to_need(monkeypatch):
    stock = sr.load_dataset("simulated_sockeye")
    sr.advise(stock, progress=False)
    tracemalloc.start()
    sr.advise(stock, draws=2000, progress=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(memory, "_SMALL", 0)
    monkeypatch.setattr(convergence, "run_nuts", lambda *_: 1 / 0)
    monkeypatch.setattr(memory, "free_memory", lambda: 0.9 * peak)
    with pytest.raises(sr.DataError, match="for each of 2 models would need"):
        sr.advise(stock, draws=2000, progress=False)
    monkeypatch.setattr(memory, "free_memory", lambda: 2 * peak)
    with pytest.raises(ZeroDivisionError):
        sr.advise(stock, draws=2000, progress=False)
