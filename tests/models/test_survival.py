from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from rivers import BETA, LAG, LOG_ALPHA, SIGMA, TRUTH, river
from scipy import optimize
from small_stocks import assert_recovers, brood_frame, draws, fit

import bayes_sr as sr
from bayes_sr.core.notes import of_kind
from bayes_sr.models.survival import survival_doubts

SURVIVAL, SPREAD = 0.04, 0.5


def smolts(n=60, late=None):
    """The usual Ricker stock, had its adults been counted as smolts."""
    table = brood_frame(n).rename(columns={"year": "brood_year"})
    survival = SURVIVAL * np.random.default_rng(5).lognormal(-(SPREAD**2) / 2, SPREAD, n)
    survival[-5:] = survival[-5:] if late is None else late
    return table.assign(smolts=table.pop("recruits") / SURVIVAL, sar=survival).drop(
        columns="recruits", errors="ignore"
    )


@pytest.fixture(scope="module")
def from_smolts():
    return fit(sr.read_stock(smolts(), columns={"marine_survival": "sar"}), errors="none")


def best_escapement(result, survival=1.0, repeat=0.0):
    """By brute force on the draws: the goal and its yield."""
    alpha = survival * np.exp(draws(result, "log_alpha") + draws(result, "sigma_process") ** 2 / 2)
    beta = draws(result, "beta")
    found = optimize.minimize_scalar(
        lambda s: np.mean((1 - repeat) * s - alpha * s * np.exp(-beta * s)), bounds=(10, 3000)
    )
    return found.x, -found.fun


def test_marine_survival_turns_a_smolt_curve_into_a_goal(from_smolts):
    truth = {
        "log_alpha": LOG_ALPHA - np.log(SURVIVAL),
        "marine_survival": SURVIVAL,
        "marine_survival_sd": SPREAD,
    }
    assert_recovers(from_smolts, **TRUTH | truth)
    goal = from_smolts.escapement()
    expected = best_escapement(from_smolts, draws(from_smolts, "marine_survival"))
    assert (goal.bayes_equivalent, goal.expected_yield) == pytest.approx(expected, rel=1e-3)
    assert not goal.provisional
    true = optimize.minimize_scalar(
        lambda s: s - s * np.exp(LOG_ALPHA + SIGMA**2 / 2 - BETA * s), bounds=(10, 3000)
    )
    points = from_smolts.reference_points(prob=0.999).table
    assert points["lower"]["S_MSY_mean"] < true.x < points["upper"]["S_MSY_mean"]
    assert points["lower"]["MSY_mean"] < -true.fun < points["upper"]["MSY_mean"]
    assert points["median"]["R_max"] == pytest.approx(from_smolts.predict(1 / BETA)["median"][0], rel=0.03)


def test_a_period_takes_its_own_survival_and_a_recent_fall_is_a_warning():
    table = smolts(late=SURVIVAL / 3)
    result = fit(sr.read_stock(table, columns={"marine_survival": "sar"}), errors="none")
    assert "period=(1755, 1759)" in of_kind(result.escapement().notes, "changing")[0]
    recent = result.escapement(period=(1755, 1759))
    assert recent.bayes_equivalent == pytest.approx(
        best_escapement(result, table["sar"][-5:].mean())[0], rel=1e-3
    )
    with pytest.raises(sr.DataError, match="no marine survival for"):
        result.escapement(period=(1800, 1810))


def test_steady_survival_seldom_brings_that_warning():
    stock, rng = sr.read_stock(smolts(25), columns={"marine_survival": "sar"}), np.random.default_rng(0)
    tables = (stock.table.assign(marine_survival=rng.lognormal(-3, SPREAD, 25)) for _ in range(400))
    assert np.mean([bool(survival_doubts(replace(stock, table=table))) for table in tables]) < 0.06


def test_a_number_a_unit_and_a_prior_give_the_same_goal_as_adults_would():
    table = smolts().drop(columns="sar")
    adults = fit(sr.read_stock(brood_frame(60)), errors="none").escapement().bayes_equivalent
    thousands = table.assign(smolts=table["smolts"] / 1e3).rename(columns={"smolts": "smolts (thousands)"})
    for source in (table, thousands):
        result = fit(sr.read_stock(source, marine_survival=SURVIVAL), errors="none")
        assert result.escapement().bayes_equivalent == pytest.approx(adults, rel=0.01)
    prior = sr.Prior("LogNormal", mu=np.log(SURVIVAL), sigma=0.05)
    result = fit(sr.read_stock(table), errors="none", priors={"marine_survival": prior})
    assert result.escapement().bayes_equivalent == pytest.approx(adults, rel=0.01)
    assert not of_kind(result.notes, "no_yield")


@pytest.fixture(scope="module")
def steelhead():
    table = river(100, repeat=0.3)[["year", "spawners", "catch", "kelts"]]
    return fit(sr.read_stock(table, columns={"repeat_spawners": "kelts"}, lag=LAG), errors="none")


def test_repeat_spawners_are_recovered_and_need_no_replacing(steelhead):
    assert_recovers(steelhead, **TRUTH, repeat_survival=0.3)
    goal = steelhead.escapement()
    expected = best_escapement(steelhead, repeat=draws(steelhead, "repeat_survival"))
    assert (goal.bayes_equivalent, goal.expected_yield) == pytest.approx(expected, rel=1e-3)


def test_their_reference_points_are_where_a_population_really_settles(steelhead):
    points = steelhead.reference_points().draws.iloc[0]
    alpha, beta, repeat = (draws(steelhead, name)[0] for name in ("log_alpha", "beta", "repeat_survival"))

    def settled(rate):
        spawners = 500.0
        for _ in range(2000):
            run = spawners * np.exp(alpha - beta * spawners)
            spawners = run * (1 - rate) + repeat * spawners
        return spawners, run * rate

    best = optimize.minimize_scalar(
        lambda rate: -settled(rate)[1], bounds=(0.1, 0.8), options={"xatol": 1e-7}
    )
    found = (best.x, *settled(best.x), settled(0)[0])
    np.testing.assert_allclose(points[["U_MSY", "S_MSY", "MSY", "S_eq"]], found, rtol=1e-4)
    judged = steelhead.evaluate_range(800, 800).table["middle"]["expected_yield"]
    recruits = np.exp(
        draws(steelhead, "log_alpha")
        + draws(steelhead, "sigma_process") ** 2 / 2
        - 800 * draws(steelhead, "beta")
    )
    assert judged == pytest.approx(800 * np.mean(recruits - 1 + draws(steelhead, "repeat_survival")))


def test_they_are_advised_saved_and_reported(from_smolts, tmp_path):
    advice = sr.advise(from_smolts.stock, curves=["ricker"], processes=["iid"], errors="none", progress=False)
    assert advice.goal == pytest.approx(from_smolts.escapement().bayes_equivalent, rel=0.05)
    advice.save(tmp_path / "advice.nc")
    assert repr(sr.load(tmp_path / "advice.nc")) == repr(advice)
    (line,) = (line for line in advice.plot().lines if line.get_label() == "Replacement")
    slope = line.get_ydata()[-1] / line.get_xdata()[-1]
    assert slope == pytest.approx(1 / np.median(draws(advice.fits["ricker"], "marine_survival")), rel=1e-3)


def test_a_survival_that_has_no_place_is_refused():
    beta = sr.Prior("Beta", alpha=3, beta=7)
    with pytest.raises(sr.DataError, match="for a stock of smolts"):
        sr.fit(sr.read_stock(brood_frame()), priors={"marine_survival": beta})
    runs = sr.read_stock(pd.DataFrame(river(20)[["year", "spawners", "catch"]]), lag=LAG)
    with pytest.raises(sr.DataError, match="repeat_survival= as well"):
        sr.fit(runs, priors={"repeat_survival": beta})
