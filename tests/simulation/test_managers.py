from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import bayes_sr as sr
from bayes_sr import simulation as sim

RICKER = sim.Population({"log_alpha": 1.0, "beta": 1.0, "sigma_process": 0.25})
HISTORY = [0.1, 0.6, 0.2, 0.7, 0.3, 0.5]
S_MSY = brentq(lambda s: (1 - s) * np.exp(1 - s) - 1, 0, 1)


def compare(managers, counting=None, **options):
    return sim.compare_managers(RICKER, managers, counting, **{"history": HISTORY, "replicates": 4} | options)


def rates(result, name):
    truth = result.simulations[name].truth
    return truth["catch"] / truth["run"]


def test_the_naive_manager_reproduces_table_1():
    table = sim.walters_ludwig_table(replicates=1000)
    assert table.printed_lowest.isna().sum() == 1
    assert table.simulated.between(table.printed_lowest.fillna(0), table.printed_highest).all()
    for _, catch in table.simulated.xs("catch", level="measure").groupby("history"):
        assert (np.diff(catch) < 0).all()


def test_the_naive_manager_is_least_squares_and_a_forecast():
    result = compare({"naive": sim.NaiveManager()}, sim.Counting("catch"), years=6, replicates=12)
    for stock, rate in zip(result.simulations["naive"].stocks, rates(result, "naive")[:, -1], strict=True):
        known = stock.broods[:-1]
        slope, a = np.polyfit(known.spawners, np.log(known.recruits / known.spawners), 1)
        goal = brentq(lambda s, a=a, b=slope: (1 + b * s) * np.exp(a + b * s) - 1, 0, -1 / slope)
        parents = stock.table.spawners.iloc[-2]
        assert rate == pytest.approx(max(0, 1 - goal / (parents * np.exp(a + slope * parents))))


@pytest.mark.parametrize("manager", [sim.NaiveManager(), sim.LudwigWaltersManager(0.5)])
def test_a_learner_does_not_fish_without_broods_or_an_optimum(manager):
    assert not rates(compare({"new": manager}, history=[], years=4), "new").any()
    rising = sim.Population({"log_alpha": 0.3, "beta": -1, "sigma_process": 0.001}, initial_run=0.02)
    result = sim.compare_managers(
        rising, {"m": manager}, sim.Counting("none"), history=HISTORY, years=3, replicates=2, low_escapement=1
    )
    assert result.table.closures["m"] == 1


def test_with_little_noise_every_informed_manager_finds_s_msy():
    calm = sim.Population({"log_alpha": 1.0, "beta": 1.0, "sigma_process": 1e-4}, lag=2)
    managers = {"naive": sim.NaiveManager(), "lw": sim.LudwigWaltersManager(1), "all": sim.PerfectKnowledge()}
    result = sim.compare_managers(
        calm, managers, sim.Counting("none"), history=HISTORY, years=6, replicates=2
    )
    for simulation in result.simulations.values():
        np.testing.assert_allclose(simulation.truth["true_spawners"][:, -2:], S_MSY, rtol=0.003)


@pytest.mark.parametrize(
    ("history", "rests"), [([0.75, 0.7, 0.6] + [0.7, 0.55] * 4, True), (2 * HISTORY, False)]
)
def test_the_state_space_manager_rests_a_stock_never_seen_above_s_msy(history, rests):
    calm = sim.Population({"log_alpha": 1.0, "beta": 1.0, "sigma_process": 0.15})
    options = {"history": history, "years": 2, "replicates": 8, "workers": 1}
    result = sim.compare_managers(calm, {"m": sim.StateSpaceManager()}, sim.Counting("none"), **options)
    largest = result.simulations["m"].truth["true_spawners"][:, :-2].max(axis=1)
    assert ((largest < S_MSY) == rests).all()
    assert np.mean((rates(result, "m")[:, -2] == 0) == rests) > 0.5


def test_forecasts_add_up_the_ages():
    parameters = {"log_alpha": 1.0, "beta": 1.0, "sigma_process": 1e-4}
    calm = sim.Population(parameters, ages={2: 0.3, 3: 0.7}, age_concentration=1e9)
    managers = {"naive": sim.NaiveManager(), "perfect": sim.PerfectKnowledge()}
    result = sim.compare_managers(calm, managers, sim.Counting("none"), history=HISTORY * 2, years=3)
    for simulation in result.simulations.values():
        np.testing.assert_allclose(simulation.truth["true_spawners"][:, -3:], S_MSY, rtol=0.003)


def test_the_ludwig_walters_manager_acts_on_the_corrected_count():
    result = compare({"lw": sim.LudwigWaltersManager(0.5)}, sim.Counting("shared"), years=5, replicates=2)
    table = result.simulations["lw"].stocks[0].table[:-1].copy()
    table.loc[table.index[-1], "recruits"] = np.nan
    fit = sr.ludwig_walters(sr.Stock("simulated", table, lag=1), ratio=0.5)
    parents = table.spawners.iloc[-1] / np.exp(fit.observation_error.iloc[-1])
    forecast = fit.expected_yield(parents).plugged_in[0] + parents
    assert rates(result, "lw")[0, -1] == pytest.approx(1 - fit.estimates["bayes_equivalent"] / forecast)


def test_fixed_rules_and_their_scores():
    managers = {"rate": sim.FixedHarvestRate(0.4), "goal": sim.FixedEscapement(0.9)}
    result = compare(managers | {"range": sim.GoalRange(0.2, 0.4)}, replicates=200, low_escapement=0.3)
    np.testing.assert_allclose(rates(result, "rate"), np.tile(HISTORY + [0.4] * 20, (200, 1)))
    run, row = result.simulations["goal"].truth["run"][:, 6:], result.table.loc["goal"]
    catch = np.maximum(run - 0.9, 0)
    expected = [catch.sum(1).mean(), catch.sum(1).std(ddof=1) / 200**0.5, catch.std(1, ddof=1).mean()]
    assert [row.catch, row.catch_se, row.catch_sd] == pytest.approx(expected)
    assert row.closures == pytest.approx((run <= 0.9).mean())
    assert row.gain == pytest.approx(row.catch - result.table.catch["rate"])
    assert result.table.low_escapement["range"] == pytest.approx(0.5, abs=0.03)


def test_implementation_error_is_in_the_fishing_mortality():
    result = compare({"rate": sim.FixedHarvestRate(0.4)}, implementation_cv=0.3, replicates=400)
    achieved = np.log(1 - rates(result, "rate")[:, 6:]) / np.log(0.6)
    assert (achieved.mean(), achieved.std()) == pytest.approx((1, 0.3), abs=0.012)


def test_managers_meet_the_same_luck():
    result = compare({"a": sim.FixedHarvestRate(0.2), "b": sim.NaiveManager(), "own": lambda season: 0.2})
    first, second = (result.simulations[name].truth for name in "ab")
    for name in ("process_error", "observation_error"):
        np.testing.assert_allclose(first[name], second[name])
    assert list(result.table.loc["own", ["gain", "gain_se"]]) == [0, 0]


def test_results_do_not_depend_on_the_workers():
    managers = {"naive": sim.NaiveManager(), "range": sim.GoalRange(0.3, 0.5)}
    options = {"replicates": 21, "implementation_cv": 0.1}
    alone = compare(managers, **options).catches
    with ThreadPoolExecutor(3) as executor:
        pd.testing.assert_frame_equal(compare(managers, executor=executor, **options).catches, alone)
    pd.testing.assert_frame_equal(compare(managers, workers=2, **options).catches, alone)
    pd.testing.assert_frame_equal(compare(managers, **options | {"replicates": 5}).catches, alone[:5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: compare([sim.NaiveManager()]), "dict by name"),
        (lambda: compare({"naive": sim.NaiveManager}), "must be an instance"),
        (lambda: compare({"greedy": lambda season: 1.5}), "'greedy' must return"),
        (lambda: compare({"silent": lambda season: None}), "'silent' must return"),
        (lambda: compare({"naive": sim.NaiveManager()}, history=[80]), "below 1"),
        (lambda: sim.GoalRange(5, 2), "above its upper bound"),
        (lambda: sim.FixedEscapement(0), "positive"),
        (lambda: sim.LudwigWaltersManager(1, curve="chapman"), "no closed form"),
        (lambda: sim.walters_ludwig_trial({}, history="new", error_variance=0), "Unknown history"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.DataError, match=message):
        call()
