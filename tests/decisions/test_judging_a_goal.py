from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_draws import SPAWNERS, advice_from, draws_of, ricker_draws
from reviewed import simulated
from scipy.optimize import brentq
from scipy.special import lambertw

from bayes_sr import DataError, advise, read_stock
from bayes_sr.core.notes import Note

# With no variance, the mean curve is this one.
EXACT = draws_of("ricker", log_alpha=1.5, beta=1e-3)
S_MSY = 1000 * (1 - lambertw(np.exp(1 - 1.5)).real)


def surplus(spawners, log_alpha=1.5, beta=1e-3):
    return spawners * np.expm1(log_alpha - beta * spawners)


# The escapements that give exactly 80% of MSY.
FEWEST, MOST = (
    brentq(lambda spawners: surplus(spawners) - 0.8 * surplus(S_MSY), *ends)
    for ends in ((1, S_MSY), (S_MSY, 1500))
)


def counts(spawners, per_spawner=2.0):
    spawners = np.asarray(spawners, float)
    years = range(2000, 2000 + len(spawners))
    return pd.DataFrame({"spawners": spawners, "recruits": per_spawner * spawners}, years)


@pytest.mark.parametrize(
    ("goal", "verdict"),
    [
        ((0.95 * FEWEST, S_MSY), "raise"),
        ((1.05 * FEWEST, S_MSY), "keep"),
        ((0.9 * MOST, MOST), "keep"),
        ((MOST, 1.1 * MOST), "lower"),
        (0.95 * FEWEST, "raise"),
        (S_MSY, "keep"),
        (1.05 * MOST, "lower"),
    ],
)
def test_with_a_known_curve_the_verdict_turns_where_yield_falls_to_80_percent(goal, verdict):
    assert advice_from(EXACT).evaluate_goal(goal).verdict == verdict


def test_the_risks_are_those_counted_from_the_draws():
    draws = ricker_draws()
    log_alpha, beta = draws.parameters["log_alpha"] + draws.variance / 2, draws.parameters["beta"]
    best = (1 - lambertw(np.exp(1 - log_alpha)).real) / beta
    too_few = (surplus(300, log_alpha, beta) < 0.8 * surplus(best, log_alpha, beta)) & (best > 300)
    advice = advice_from(draws)
    judged = advice.evaluate_goal((300, 900))
    assert 0.5 < too_few.mean() < 1
    assert judged.table.loc["p_overfishing", "current_lower"] == pytest.approx(too_few.mean())
    assert judged.table.loc["expected_yield", "current_upper"] == pytest.approx(
        surplus(900, log_alpha, beta).mean()
    )
    assert judged.table.loc["spawners", ["advised_lower", "advised_upper"]].tolist() == list(advice.range)
    assert f"The chance is {too_few.mean():.0%} that" in judged.reason
    assert "give a reason to raise the current goal of 300 to 900 spawners" in repr(judged)


def test_a_goal_whose_middle_is_outside_the_advised_range_is_not_kept():
    advice = advice_from(ricker_draws(500))
    low, high = advice.range
    above, below = advice.evaluate_goal((high, 1.02 * high)), advice.evaluate_goal((0.98 * low, low))
    assert (above.verdict, below.verdict) == ("unclear", "unclear")
    assert ("higher than yield needs" in repr(above), "may be too low" in repr(below)) == (True, True)


def test_failing_broods_are_never_a_reason_to_lower_a_goal():
    high = (MOST, 1.1 * MOST)
    judged = advice_from(EXACT, table=counts(SPAWNERS, 0.6)).evaluate_goal(high)
    assert judged.verdict == "unclear"
    assert "have returned poorly" in judged.reason


def test_a_stock_with_no_surplus_needs_rebuilding():
    judged = advice_from(draws_of("ricker", log_alpha=-1, beta=1e-3)).evaluate_goal((1500, 2000))
    assert judged.verdict == "rebuild"
    assert "no reason to lower" in repr(judged)


def test_a_collapse_leads_the_headline_of_a_goal_that_is_also_too_low():
    table = simulated().broods.reset_index()
    stock = read_stock(pd.concat([table, pd.DataFrame({"brood_year": [2004, 2005], "spawners": 0})]))
    judged = advise(stock, curves=["ricker"], progress=False).evaluate_goal((100, 200))
    assert judged.verdict == "raise"
    assert "The stock needs rebuilding, and the data give a reason to raise" in repr(judged)


def test_a_best_escapement_beyond_the_data_raises_only_a_goal_within_them():
    advice = advice_from(draws_of("ricker", log_alpha=1.5, beta=5e-5))
    assert [advice.evaluate_goal(goal).verdict for goal in (1000, 2500)] == ["raise", "unknown"]
    assert "cannot say how far" in advice.evaluate_goal(1000).reason


@pytest.mark.parametrize("kind", ["mixed_units", "doubtful_reading", "cycle"])
def test_a_table_in_doubt_gives_no_verdict(kind):
    advice = advice_from(EXACT)
    advice.posterior = replace(advice.posterior, warnings=(Note(kind, "Something is amiss."),))
    assert advice.evaluate_goal(100).verdict == "unknown"


def test_an_unconverged_fit_gives_no_verdict_and_no_risks():
    judged = advice_from(
        EXACT, convergence_failures=(Note("not_converged", "It did not converge."),)
    ).evaluate_goal(100)
    assert (judged.verdict, judged.table) == ("unknown", None)


def test_each_year_is_set_against_the_goal_of_that_year():
    advice = advice_from(EXACT, table=counts([100, 399, 400, 800, 801, 599, 600, 5000]))
    judged = advice.evaluate_goal({2001: (400, 800), 2005: 600})
    assert judged.years["standing"].tolist() == [
        *("no goal", "below", "within", "within", "above"),
        *("below", "within", "within"),
    ]
    assert (judged.counts, judged.lower, judged.upper) == ({"below": 2, "within": 4, "above": 1}, 600, None)
    assert "met the goal then in force in 5 of 7 years (2001-2007), and exceeded its upper bound in 1." in (
        " ".join(repr(judged).split())
    )


def test_a_year_with_no_spawners_is_below_the_goal():
    advice = advice_from(EXACT)
    advice.stock = replace(advice.stock, zeros={"spawners": [2005]})
    assert advice.evaluate_goal(400).years.loc[2005, ["spawners", "standing"]].tolist() == [0, "below"]


def test_a_goal_with_no_date_says_that_it_stands_for_every_year():
    assert "no year was given" in " ".join(repr(advice_from(EXACT).evaluate_goal(500)).split())


@pytest.mark.parametrize("goal", [(500_000, 900_000), (0.5, 0.9)])
def test_a_goal_in_another_unit_is_refused(goal):
    with pytest.raises(DataError, match="same unit as the counts"):
        advice_from(EXACT).evaluate_goal(goal)
