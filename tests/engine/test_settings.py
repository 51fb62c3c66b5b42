"""``tune``, ``chains`` and ``target_accept`` reach the sampler from everywhere."""

from unittest.mock import Mock

import pytest
from command import run
from small_stocks import broods, fit

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.engine import convergence, nuts

SETTINGS = {"tune": 333, "chains": 3, "target_accept": 0.93}
OPTIONS = SETTINGS | {"errors": "none", "progress": False}
STOCK = broods(14)
POPULATION = sim.Population({"log_alpha": 1.0, "beta": 1.0, "sigma_process": 0.25})
FLAGS = ("--tune", "333", "--chains", "3", "--target-accept", "0.93", "--errors", "none")


@pytest.fixture
def asked(monkeypatch):
    calls, launch = [], nuts._launch

    def recorded(lib, target, settings, *rest):
        calls.append({name: getattr(settings, name) for name in SETTINGS})
        return launch(lib, target, settings, *rest)

    monkeypatch.setattr(nuts, "_launch", recorded)
    return calls


@pytest.mark.parametrize(
    "call",
    [
        lambda: sr.fit(STOCK, **OPTIONS),
        lambda: sr.advise(STOCK, curves=["ricker"], **OPTIONS),
        lambda: sr.compare(STOCK, ["ricker", "power"], **OPTIONS),
        lambda: sr.fit_many([STOCK], workers=1, **OPTIONS),
        lambda: sr.fit_hierarchical({"a": STOCK, "b": broods()}, **OPTIONS),
        lambda: run("fit", "simulated_pink", *FLAGS),
        lambda: sim.compare_managers(
            POPULATION,
            {"m": sim.StateSpaceManager(SETTINGS)},
            sim.Counting("none"),
            history=[0.1, 0.6, 0.2, 0.7, 0.3, 0.5, 0.2],
            years=2,
            replicates=2,
            workers=1,
        ),
    ],
)
def test_each_entry_point_passes_them_on(asked, call):
    call()
    assert asked[0] == SETTINGS


def test_refits_keep_the_tuning_even_after_saving(asked, tmp_path):
    sr.fit(STOCK, **OPTIONS).save(tmp_path / "fit.nc")
    loaded = sr.load(tmp_path / "fit.nc")
    assert loaded.options.items() >= SETTINGS.items()
    asked.clear()
    sr.review(loaded, checks=["retrospective"], progress=False)
    sr.compare({"a": loaded, "b": loaded}, method="lfo", progress=False)
    assert {(call["tune"], call["target_accept"]) for call in asked} == {(333, 0.93)}


def test_a_retry_never_lowers_them(asked):
    fit(STOCK, errors="none", draws=10, tune=2000, target_accept=0.9999)
    assert len(asked) > 1
    assert {(call["tune"], call["target_accept"]) for call in asked} == {(2000, 0.9999)}


@pytest.mark.parametrize(
    "bad", [{"tune": 0}, {"tune": 10**9}, {"target_accept": 95}, {"target_accept": "high"}]
)
def test_bad_values_are_named(bad):
    for call in (lambda: fit(STOCK, **bad), lambda: sr.fit_many([STOCK], **bad)):
        with pytest.raises(sr.DataError, match=next(iter(bad))):
            call()


def test_limited_retries_stop_when_their_shared_allowance_is_spent(monkeypatch):
    tries = Mock(side_effect=convergence.run_nuts)
    monkeypatch.setattr(convergence, "run_nuts", tries)
    monkeypatch.setattr(convergence, "_MOST_WASTE", 0)
    monkeypatch.setattr(convergence, "_MOST_FIRST_TRIES", 0.5)
    with convergence.limited_retries():
        assert not fit(broods(), errors="none", draws=20).converged
    assert tries.call_count == 1
    fit(broods(), errors="none", draws=20)
    assert tries.call_count == 5
