from dataclasses import replace

import numpy as np
import pytest
from known_draws import advice_from, ricker_draws
from scipy import special, stats

from bayes_sr.core.curves import CURVES
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.decisions.escapement import escapement

LEVELS = np.random.default_rng(1).permutation((np.arange(4000) + 0.5) / 4000)


def goal(log_alpha, beta, largest=1000.0, variance=0.0, assumed=False):
    ones = np.ones(4000)
    draws = CurveDraws(
        CURVES["ricker"], {"log_alpha": log_alpha * ones, "beta": beta * ones}, variance * ones, assumed
    )
    return escapement(Posterior.single(draws, np.array([100.0, largest])))


@pytest.mark.parametrize(("largest", "status"), [(1000, "interior"), (300, "extrapolated")])
def test_a_known_curve_gives_its_s_msy(largest, status):
    result = goal(1.5, 1e-3, largest, variance=0.4)
    exact = (1 - special.lambertw(np.exp(1 - 1.7)).real) / 1e-3
    assert (result.status, result.provisional) == (status, False)
    assert [result.bayes_equivalent, result.certainty_equivalent] == pytest.approx([exact, exact], rel=1e-6)


@pytest.mark.parametrize(
    ("log_alpha", "beta", "status"),
    [(1, 1e-6, "no_optimum"), (1, -1e-4, "no_optimum"), (-0.2, 1e-3, "no_surplus")],
)
def test_the_edge_of_the_search_is_never_an_answer(log_alpha, beta, status):
    result = goal(log_alpha, beta)
    assert (result.status, result.bayes_equivalent, result.expected_yield) == (status, None, None)


def test_the_first_peak_is_taken_where_yield_later_rises_without_bound():
    beta = stats.norm.ppf(LEVELS, 1.5e-3, 7e-4)
    grid = np.linspace(1, 10_000, 2000)
    expected = (grid * np.exp(1.5 - beta[:, None] * grid)).mean(axis=0) - grid
    assert expected.argmax() == len(grid) - 1
    assert goal(1.5, beta).bayes_equivalent == pytest.approx(grid[np.argmax(np.diff(expected) < 0)], abs=5)


@pytest.mark.parametrize(
    ("errors", "status", "provisional"),
    [(0, "no_optimum", False), (1.2, "interior", True), (3, "interior", False)],
)
def test_a_peak_that_only_the_priors_sign_makes_is_no_goal(errors, status, provisional):
    """The slope's estimate lies this many standard errors from zero."""
    beta = stats.truncnorm.ppf(LEVELS, -errors, np.inf, errors * 1e-3, 1e-3)
    result = goal(0.7 + 500 * beta, beta, assumed=True)
    assert (result.status, result.provisional) == (status, provisional)


def test_a_mean_carried_by_a_few_draws_is_flagged():
    variance = np.r_[14.0, np.zeros(3999)]
    assert any("draws carry" in note for note in goal(1.5, 1e-3, variance=variance).notes)
    assert not goal(1.5, 1e-3).notes


def general(gamma, beta, observed):
    """Draws of a general curve through 20,000 recruits at 5,000 spawners, with their yield by brute force."""
    log_alpha = np.log(20_000) - gamma * np.log(5000) + beta * 5000
    parameters = {"log_alpha": log_alpha, "beta": beta, "gamma": gamma}
    draws = CurveDraws(CURVES["general"], parameters, np.zeros(4000), True)
    grid = np.geomspace(0.1, observed[1], 2000)
    expected = (
        np.exp(log_alpha[:, None] + np.outer(gamma, np.log(grid)) - np.outer(beta, grid)).mean(0) - grid
    )
    return escapement(Posterior.single(draws, np.array(observed))), grid, expected


@pytest.mark.parametrize("smallest", [0.1, 2000.0])
def test_a_bump_at_a_few_fish_is_not_the_goal(smallest):
    gamma = np.where(LEVELS < 0.002, 0.5, 1.8)
    result, grid, expected = general(gamma, np.full(4000, 1e-4), (smallest, 40_000.0))
    assert grid[np.argmax(np.diff(expected) < 0)] < 100
    assert result.bayes_equivalent == pytest.approx(grid[expected.argmax()], rel=0.01)


def test_compensation_counts_even_where_productivity_first_rises():
    """Recruits per spawner are the same at the two ends of the data, and clearly higher between."""
    ends = (1000.0, 30_000.0)
    beta = stats.norm.ppf(LEVELS, 0.8 * np.log(30) / 29_000, 1e-5)
    result, grid, expected = general(np.full(4000, 1.8), beta, ends)
    assert (result.status, result.provisional) == ("interior", False)
    assert result.bayes_equivalent == pytest.approx(grid[expected.argmax()], rel=0.01)


def test_a_goal_below_every_count_is_provisional():
    result = goal(1.5, 1e-2)
    assert result.bayes_equivalent < 100
    assert result.provisional


def test_doubts_reach_every_kind_of_goal():
    sound = advice_from(ricker_draws())
    assert not sound.escapement().provisional
    doubted = replace(sound, posterior=replace(sound.posterior, warnings=["A doubt."]))
    assert doubted.escapement().provisional
    ranges = doubted.goal_range(), doubted.evaluate_range(400, 800), doubted.profiles()
    for result in (*ranges, doubted.escapement(), doubted.risk_averse_escapement(), doubted.stock_status()):
        assert "A doubt." in result.notes
