"""The advised goal, its confidence and its warnings, from known draws."""

from dataclasses import replace

import numpy as np
import pytest
from known_draws import SPAWNERS, draws_of, ricker_draws
from scipy import special, stats

from bayes_sr.core.formatting import format_number
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.goal import describe_s_msy
from bayes_sr.decisions.goal_rules import describe_yield, goal_of
from bayes_sr.decisions.optimum import chance_beyond
from bayes_sr.decisions.profiles import Outcomes

LEVELS = (np.arange(4000) + 0.5) / 4000


def advised(draws, spawners=SPAWNERS):
    return goal_of(replace(Posterior.single(draws, spawners), advised=True))


def kinds(result):
    return [note.kind for note in result.notes]


def test_a_known_curve_gives_its_s_msy_and_the_range_of_good_yield():
    goal = advised(draws_of("ricker", log_alpha=1.5, beta=1e-3, variance=0.4))
    exact = (1 - special.lambertw(np.exp(1 - 1.7)).real) / 1e-3
    grid = np.linspace(1, 2000, 20_000)
    yields = grid * np.exp(1.7 - 1e-3 * grid) - grid
    good = grid[yields >= 0.8 * yields.max()]
    # The penalty has all but faded at S_MSY.
    assert exact < goal.value < 1.02 * exact
    assert (goal.confidence, goal.notes) == (1, [])
    assert goal.range == pytest.approx((good[0], good[-1]), rel=1e-3)
    assert goal.s_msy == pytest.approx((exact,) * 3)


def test_a_mixtures_goal_confidence_and_range_match_brute_force():
    rng = np.random.default_rng(3)
    ricker, alpha = ricker_draws(300, spread=2.5), rng.normal(1.8, 0.4, 200)
    saturating = draws_of("beverton_holt", log_alpha=alpha, beta=rng.lognormal(-6, 0.6, 200), variance=0.2)
    posterior = Posterior({"a": ricker, "b": saturating}, {"a": 0.3, "b": 0.7}, SPAWNERS)
    grid, weights = np.geomspace(5, 30_000, 8000), np.r_[np.full(300, 0.3 / 300), np.full(200, 0.7 / 200)]
    a, b = (ricker.parameters[name][:, None] for name in ("log_alpha", "beta"))
    recruits = np.vstack(
        [
            grid * np.exp(a + ricker.variance[:, None] / 2 - b * grid),
            grid * np.exp(alpha[:, None] + 0.1) / (1 + saturating.parameters["beta"][:, None] * grid),
        ]
    )
    shares = (recruits - grid) / (recruits - grid).max(axis=1, keepdims=True)
    s_msy = grid[shares.argmax(axis=1)]
    utility = weights @ (shares.clip(0) - 0.25 * special.expit(np.log(s_msy[:, None] / (2 * grid)) / 0.15))
    chances = weights @ (shares >= 0.8)

    outcomes = Outcomes(posterior, "mean")
    goal = goal_of(replace(outcomes.posterior, advised=True))
    assert goal.value == pytest.approx(grid[utility.argmax()], rel=0.005)
    assert goal.confidence == pytest.approx(chances[utility.argmax()], abs=0.01)
    assert goal.range == pytest.approx(grid[chances >= goal.range_confidence - 1e-9][[0, -1]], rel=0.02)
    ends = np.quantile(s_msy, [0.05, 0.5, 0.95], weights=weights, method="inverted_cdf")
    assert goal.s_msy == pytest.approx(ends, rel=0.005)


def test_a_few_huge_yields_move_the_bayes_equivalent_and_not_the_goal():
    beta = np.where(LEVELS < 0.03, 2e-5, 1e-3)
    draws = draws_of("ricker", log_alpha=np.where(LEVELS < 0.03, 3.5, 1.5), beta=beta)
    without = advised(draws_of("ricker", log_alpha=1.5, beta=1e-3)).value
    assert advised(draws).value == pytest.approx(without, rel=0.02)
    grid = np.arange(100.0, 2000)
    yields = grid * (0.03 * np.exp(3.5 - 2e-5 * grid) + 0.97 * np.exp(1.5 - 1e-3 * grid) - 1)
    peak = grid[np.argmax(np.diff(yields) < 0)]
    assert peak > 1.5 * without
    assert escapement(Posterior.single(draws, SPAWNERS)).bayes_equivalent == pytest.approx(peak, abs=1)


@pytest.mark.parametrize("spread", [0.1, 1, 3, 6])
def test_the_range_holds_the_goal_however_unsure_it_is(spread):
    goal = advised(ricker_draws(1000, spread))
    assert goal.range[0] < 0.9 * goal.value < 1.1 * goal.value < goal.range[1]
    assert 0 < goal.range_confidence <= min(0.8, goal.confidence)
    assert (goal.confidence < 0.75) <= any(note.level == "warning" for note in goal.notes)


def test_the_range_moves_smoothly_with_the_confidence():
    found = [advised(ricker_draws(1000, spread)) for spread in np.linspace(2, 4, 21)]
    assert [goal.range_confidence for goal in found] == pytest.approx(
        [min(0.8, 0.9 * s.confidence) for s in found]
    )


def test_no_goal_is_offered_that_is_expected_to_lose_fish():
    # Under half of the draws have no surplus, but they lose more than the others gain.
    goal = advised(draws_of("ricker", log_alpha=np.where(LEVELS < 0.4, -2, 0.3), beta=3e-4))
    assert (goal.value, goal.status) == (None, "no_surplus")


def test_the_average_yield_is_the_mean_and_a_far_lower_median_is_given_too():
    draws = replace(ricker_draws(1000, 3), variance=np.full(1000, 1.5))
    alpha, beta = np.exp(draws.parameters["log_alpha"]), draws.parameters["beta"]
    said = describe_yield(Outcomes(replace(Posterior.single(draws, SPAWNERS), advised=True)), 600)
    assert (
        f"yields {format_number(np.mean(600 * (alpha * np.exp(0.75 - 600 * beta) - 1)))} on average" in said
    )
    typical = float(said.split("typical brood yields about ")[1].split(".")[0].replace(",", ""))
    assert typical == pytest.approx(np.median(600 * (alpha * np.exp(-600 * beta) - 1)), rel=0.01)


@pytest.mark.parametrize(("rare_beta", "limited"), [(4e-6, True), (2e-6, False)])
def test_an_end_past_a_hundred_times_the_data_is_no_limit(rare_beta, limited):
    goal = advised(draws_of("ricker", log_alpha=1.5, beta=np.where(LEVELS < 0.08, rare_beta, 1e-3)))
    assert goal.s_msy[2] == (pytest.approx(0.595 / rare_beta, rel=0.01) if limited else np.inf)
    assert ("the data set no upper limit" in describe_s_msy(goal)[-1]) != limited


@pytest.mark.parametrize(
    ("draws", "status", "help"),
    [
        (draws_of("ricker", log_alpha=1.5, beta=5e-5), "no_optimum", "Try larger escapements"),
        (draws_of("ricker", log_alpha=1.5, beta=-1e-4), "no_optimum", "Try larger escapements"),
        (draws_of("ricker", log_alpha=-0.3, beta=1e-3), "no_surplus", "include the catch"),
        (draws_of("constant", log_alpha=8.0), "no_optimum", "default curves"),
    ],
)
def test_with_no_goal_it_says_what_would_help(draws, status, help):
    goal = advised(draws)
    assert (goal.value, goal.status, goal.range, goal.confidence) == (None, status, None, None)
    assert kinds(goal) == ["no_goal"]
    assert help in goal.notes[0]


def test_the_chance_of_overfishing_is_judged_against_true_escapements():
    draws = draws_of("ricker", log_alpha=1.5, beta=stats.lognorm.ppf(LEVELS, 0.7, 0, 1e-3))
    for largest in (2000, 1000):
        known = replace(draws, largest=np.full(4000, float(largest)))
        exact = stats.lognorm.cdf((1 - special.lambertw(np.exp(-0.5)).real) / largest, 0.7, 0, 1e-3)
        assert chance_beyond(Posterior.single(known, SPAWNERS)) == pytest.approx(exact, abs=1e-3)
        assert ("overfishing" in kinds(advised(known))) == (exact > 0.1) == (largest == 1000)


@pytest.mark.parametrize(("errors", "weak"), [(1.2, True), (1.8, True), (3.5, False)])
def test_weak_density_dependence_is_flagged_where_beta_may_take_either_sign(errors, weak):
    """The slope's estimate lies this many standard errors from zero."""
    beta = stats.norm.ppf(LEVELS, 2e-3, 2e-3 / errors)
    goal = escapement(
        Posterior.single(draws_of("ricker", log_alpha=0.7 + 400 * beta, beta=beta), SPAWNERS / 2)
    )
    assert (goal.status, goal.provisional) == ("interior", weak)
    assert bool({"overfishing", "weak_evidence"} & set(kinds(goal))) == weak
