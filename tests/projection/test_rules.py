"""Each kind of rule, and the errors for bad ones."""

import numpy as np
import pandas as pd
import pytest
from projected import EXACT, broods, fit_of, plain_fit

import bayes_sr as sr
from bayes_sr import simulation as sim

YEARS = np.arange(2020, 2040)


def fished(rule, **options):
    draws = sr.project(plain_fit(), rule, **{"draws": 500} | EXACT | options).draws.isel(rule=0)
    return draws.run.to_numpy(), draws.catch.to_numpy()


def test_a_plain_rate_takes_its_share_of_the_true_run():
    for rule in (0.3, sim.FixedHarvestRate(0.3)):
        run, catch = fished(rule, forecast_cv=1)
        np.testing.assert_allclose(catch, 0.3 * run)
    rates = pd.Series(np.linspace(0, 0.6, 30), np.arange(2015, 2045))
    run, catch = fished(rates[::-1])
    np.testing.assert_allclose(catch, rates.loc[2020:2039].to_numpy() * run)


def test_a_harvest_rule_follows_its_lines_and_is_level_beyond():
    run, catch = fished(sr.HarvestRule([8000, 12_000], [0.1, 0.5]))
    assert run.min() < 8000 < 12_000 < run.max()
    np.testing.assert_allclose(catch / run, np.clip(0.1 + (run - 8000) / 10_000, 0.1, 0.5))


def test_goals_keep_to_their_least_and_greatest_rates():
    run, catch = fished(sim.FixedEscapement(7000, min_rate=0.1, max_rate=0.5))
    np.testing.assert_allclose(catch, np.clip(run - 7000, 0.1 * run, 0.5 * run))
    run, catch = fished(sim.GoalRange(2000, 3000))
    assert np.quantile((run - catch)[run > 3000], [0, 0.5, 1]) == pytest.approx([2000, 2500, 3000], rel=0.01)
    truth = sim.Population({"log_alpha": 1.5, "beta": 1e-3, "sigma_process": 0.8})
    managers = {
        "goal": sim.GoalRange(900, 1100, min_rate=0.1, max_rate=0.5),
        "rule": sr.HarvestRule([500, 2000], [0.1, 0.5]),
    }
    for one in sim.compare_managers(truth, managers, replicates=20).simulations.values():
        rates = one.truth["catch"] / one.truth["run"]
        assert [rates.min(), rates.max()] == pytest.approx([0.1, 0.5])


def test_the_run_is_misjudged_and_the_fishery_misses():
    run, catch = fished(sr.HarvestRule([0], [0.1]), forecast_cv=0.4)
    errors = catch / run / 0.1
    assert [np.median(errors), errors.std() / errors.mean()] == pytest.approx([1, 0.4], abs=0.02)
    run, catch = fished(sr.HarvestRule([0], [0.9]), forecast_cv=0.4)
    assert (catch / run).max() == pytest.approx(0.95)
    run, catch = fished(0.5, implementation_cv=0.3)
    mortality = np.log(1 - catch / run) / np.log(0.5)
    assert [mortality.mean(), mortality.std()] == pytest.approx([1, 0.3], abs=0.01)


def test_every_rule_meets_the_same_luck_and_a_seed_repeats_it():
    both, alone = (
        sr.project(plain_fit(), rules, draws=200).draws for rules in ({"a": 0.0, "b": 0.4}, {"b": 0.4})
    )
    np.testing.assert_array_equal(*both.run[..., :4])
    np.testing.assert_array_equal(both.catch.sel(rule="b"), alone.catch[0])
    assert not np.array_equal(alone.catch, sr.project(plain_fit(), 0.4, draws=200, seed=2).draws.catch)


def test_a_manager_sees_the_real_record_and_the_assessed_run():
    seasons = []

    def watching(season):
        seasons.append(season)
        return 0.1

    run, catch = fished(watching, forecast_cv=0.3)
    assert [season.year for season in seasons] == YEARS.tolist()
    np.testing.assert_allclose(seasons[1].stock(0).table.spawners[:-1], broods().spawners)
    # The result's draws are shuffled.
    np.testing.assert_allclose(np.sort(seasons[1].counts["spawners"][:, -1]), np.sort((run - catch)[:, 0]))
    np.testing.assert_allclose(np.sort(catch[:, 5]), 0.1 * np.sort(seasons[5].run))
    assert np.log(catch / run).std() == pytest.approx(np.sqrt(np.log1p(0.3**2)), abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "manager", [sim.NaiveManager(), sim.PerfectKnowledge(), sim.LudwigWaltersManager(0.1)]
)
def test_managers_who_forecast_hold_the_stock_near_its_best_escapement(manager):
    run, catch = fished(manager, draws=100, years=5)
    assert np.median(run - catch) == pytest.approx(plain_fit().goal, rel=0.15)


@pytest.mark.parametrize(
    ("runs", "rates", "message"),
    [
        ([0, 10], [0, 15], "rates must be from 0 to 1 .* not 15"),
        ([0, 20, 10], [0, 0.1, 0.2], "increasing order, but 10 comes after 20"),
        ([0, 10], [0.1], "one rate for each run"),
        ([-1, 10], [0, 0.1], "positive number of fish, not -1"),
        ([0, 10], [0, np.nan], "not nan"),
    ],
)
def test_a_bad_harvest_rule_is_named(runs, rates, message):
    with pytest.raises(sr.DataError, match=message):
        sr.HarvestRule(runs, rates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": {"mine": 30}}, "rule 'mine' must be from 0 to 1"),
        ({"rules": {"mine": 45_000}}, r"FixedEscapement\(45000\)"),
        ({"rules": {"mine": pd.Series(0.2, YEARS[:-3])}}, "'mine' has no harvest rate for 2037-2039"),
        ({"rules": {"mine": pd.Series(-0.2, YEARS)}}, "rule 'mine' must be from 0 to 1"),
        ({"rules": {"mine": pd.Series(0.2, YEARS.astype(str))}}, "'mine' needs the calendar year"),
        ({"rules": {"mine": "half"}}, "rule 'mine' must be a harvest rate"),
        ({"rules": {"mine": lambda season: 2}}, "'mine' must return a harvest rate"),
        ({"rules": {}}, "dict by name"),
        ({"years": 501}, "years must be at most 500"),
        ({"draws": 100_001}, "draws must be at most 100,000"),
        ({"years": 500, "draws": 20_000}, "too much memory"),
        ({"forecast_cv": 30}, "forecast_cv must be from 0 to 2"),
        ({"productivity": "low"}, "productivity must be fitted, recent"),
        ({"productivity": (1900, 1910)}, "no fitted brood in 1900-1910"),
        ({"target": "lots"}, "target must be a number of spawners"),
        ({"return_ages": 5}, "known already"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises(sr.DataError, match=message):
        sr.project(plain_fit(), **options)


def test_it_says_what_it_cannot_project():
    with pytest.raises(sr.DataError, match="two or more stocks"):
        sr.project({"one": plain_fit()})
    with pytest.raises(sr.DataError, match="not Stock"):
        sr.project(plain_fit().stock)
    with pytest.raises(sr.DataError, match="needs the age at return") as asked:
        sr.project(fit_of(broods(), {}))
    assert [setting.option for setting in asked.value.settings] == ["lag", "return_ages"]
    with pytest.raises(sr.DataError, match="is above the greatest"):
        sim.FixedEscapement(10, min_rate=0.5, max_rate=0.4)
