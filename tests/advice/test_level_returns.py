"""The advice's guard against level returns, and the table of goals by model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from command import run
from known_draws import draws_of
from reviewed import sound_advice
from scipy.special import expit, lambertw
from small_stocks import brood_frame, broods

import bayes_sr as sr
from bayes_sr.analysis.advice.weights import guarded_weights
from bayes_sr.core.formatting import format_number
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal_rules import goal_of

RICKER = draws_of("ricker", log_alpha=1.5, beta=1e-3)
LEVEL = draws_of("beverton_holt", log_alpha=3.0, beta=0.015)
GRID = np.arange(5.0, 1500)


def best_by_brute_force(weight):
    total = 0
    for share, per_spawner in (
        (weight, np.exp(1.5 - GRID / 1000)),
        (1 - weight, np.e**3 / (1 + 0.015 * GRID)),
    ):
        yields = GRID * (per_spawner - 1)
        short = expit(np.log(GRID[yields.argmax()] / (2 * GRID)) / 0.15)
        total = total + share * ((yields / yields.max()).clip(0) - 0.25 * short)
    return GRID[total.argmax()]


def average(probability, smallest):
    """The 20th percentile of its escapements is ``smallest`` + 100."""
    weights = {"a": probability, "b": 1 - probability}
    return Posterior({"a": RICKER, "b": LEVEL}, weights, smallest + np.linspace(0, 500, 11), advised=True)


@pytest.mark.parametrize(("probability", "weight"), [(0.0, 0.5), (0.02, 0.5), (0.7, 0.7)])
def test_ricker_keeps_half_of_the_weight_where_the_shoulder_has_been_seen(probability, weight):
    assert guarded_weights([average(probability, 100)]) == pytest.approx({"a": weight, "b": 1 - weight})


@pytest.mark.parametrize(("smallest", "lowest"), [(440, 540), (2000, 0.95 * best_by_brute_force(1))])
def test_it_gets_just_the_weight_that_keeps_the_goal_among_escapements_seen_or_near_its_own(smallest, lowest):
    posterior = average(0.02, smallest)
    weights = guarded_weights([posterior])
    assert best_by_brute_force(0.5) < 0.97 * lowest
    assert best_by_brute_force(weights["a"]) == pytest.approx(lowest, abs=2)
    assert goal_of(replace(posterior, weights=weights)).value == pytest.approx(lowest, abs=2)


def test_a_goal_below_the_data_is_not_sure_however_sure_the_curve_is():
    seen = Posterior.single(RICKER, np.linspace(200, 1200, 11))
    sure, unseen = (goal_of(replace(seen, spawners=seen.spawners + more, advised=True)) for more in (0, 800))
    assert (sure.value, sure.confidence, sure.status) == (pytest.approx(unseen.value, rel=1e-3), 1, "goal")
    # Returns are level down to a corner anywhere below the 10th percentile, which is 1,100.
    level, corners = 1100 * np.exp(1.5 - 1.1), np.arange(0.5, 1100)
    good = level * np.minimum(unseen.value / corners, 1) - unseen.value >= 0.8 * (level - corners)
    assert unseen.confidence == pytest.approx((1 + good.mean()) / 2, abs=1e-3)
    assert unseen.confidence < 0.7
    assert unseen.range == pytest.approx(sure.range, rel=1e-3)
    assert unseen.range_confidence <= unseen.confidence
    assert "weak_evidence" in {note.kind for note in unseen.notes}


def words(result):
    return " ".join(repr(result).split())


@cache
def level_stock():
    """Its recruits do not depend on its spawners at all."""
    frame = brood_frame(40, spread=0.4)
    return sr.read_stock(frame.assign(recruits=np.random.default_rng(1).lognormal(np.log(3000), 0.3, 40)))


@cache
def level_advice():
    return sr.advise(level_stock(), progress=False)


def test_level_returns_get_a_goal_that_every_figure_agrees_with():
    advice, table = level_advice(), level_advice().by_model
    lowest = min(level_stock().broods["spawners"].quantile(0.2), 0.95 * table.loc["ricker", "goal"])
    assert advice.goal > 0.995 * lowest
    assert table.loc["ricker", "weight"] >= max(0.5, advice.models.goal_weights["ricker+changing"])
    assert advice.s_msy[0] < advice.goal < advice.s_msy[2]
    assert advice.confidence > 0.9 * advice.profiles().table["yield_80"].max()
    assert advice.profiles([advice.goal]).table["yield_80"].item() == pytest.approx(advice.confidence)
    assert advice.evaluate_goal(advice.range).verdict == "keep"
    checked = sr.review(advice, checks=["priors"], progress=False).checks["priors"].table
    assert checked["goal"].iloc[0] == pytest.approx(advice.goal)


def test_each_curves_row_is_the_advice_from_that_curve_alone():
    table = level_advice().by_model
    assert list(table.index) == ["advised", "ricker", "beverton_holt", "classic"]
    for row, curves in (("advised", None), ("beverton_holt", "beverton_holt")):
        alone = sr.advise(level_stock(), curves=curves, progress=False) if curves else level_advice()
        expected = [alone.goal, alone.long_term.goal, alone.s_msy[1]]
        assert table.loc[row, ["goal", "long_term_goal", "S_MSY"]].tolist() == pytest.approx(expected)
    shown = words(level_advice())
    assert f"Beverton-Holt alone {format_number(table.loc['beverton_holt', 'goal'])}" in shown
    assert "+changing" not in shown


def regression_s_msy(table):
    slope, log_alpha = np.polyfit(table["spawners"], np.log(table["recruits"] / table["spawners"]), 1)
    return (1 - lambertw(np.exp(1 - log_alpha)).real) / -slope


def test_the_classic_row_is_the_regression_on_its_median_curve():
    row, s_msy = sound_advice().by_model.loc["classic"], regression_s_msy(sound_advice().stock.broods)
    assert row[["goal", "long_term_goal", "S_MSY"]].tolist() == pytest.approx([s_msy] * 3)
    assert row["S_MSY_lower"] < s_msy < row["S_MSY_upper"]


def test_a_regression_with_no_crowding_gives_no_classic_goal_and_no_curve_gives_no_rows():
    rising = sr.advise(broods(beta=-2e-4), curves="ricker", processes="iid", errors="none", progress=False)
    assert rising.by_model.loc["classic", "S_MSY"] == np.inf
    assert np.isnan(rising.by_model.loc["classic", "goal"])
    assert sr.advise(sr.read_stock(brood_frame()[["year", "spawners"]]), progress=False).by_model.empty


def test_the_headline_says_when_the_verdict_depends_on_the_model():
    # With returns this variable, the mean curve needs many more spawners than the median one.
    stock = broods(120, sigma=1.1)
    advice = sr.advise(stock, curves="ricker", processes="iid", errors="none", progress=False)
    classic = advice.by_model.loc["classic", "S_MSY"]
    judged = advice.evaluate_goal((0.8 * advice.range[0], 1.6 * classic))
    assert judged.by_model["verdict"].to_dict() == {"advised": "raise", "ricker": "raise", "classic": "keep"}
    assert "That depends on the model: the classic analysis would keep it." in words(judged)
    assert "depends on the model" not in words(advice.evaluate_goal((classic / 10, classic / 5)))


def test_the_printed_advice_is_short_and_has_the_rest_on_request(tmp_path):
    advice = sound_advice()
    assert len(repr(advice).split()) < 175
    assert "counting error was assumed" in words(advice)
    everything = " ".join(advice.details.split())
    assert all(" ".join(note.split()) in everything for note in advice.notes)
    assert "Wild Salmon Policy" not in everything
    brood_frame().to_csv(path := tmp_path / "simulated.csv", index=False)
    quick = ["advise", path, "--curves", "ricker", "--processes", "iid"]
    plain, full = run(*quick), run(*quick, "--details", "--benchmarks", "S_gen", "0.8S_MSY")
    for said in ("S_MSY, is about", "Wild Salmon Policy"):
        assert (said in plain.out, said in full.out) == (False, True)
    assert "present" not in full.out


@pytest.mark.slow
def test_chilkat_and_kenai_beside_their_published_figures(shared_data):
    columns = {"spawners": "DS", "indices": ["mr", "weir"], "catch": "hbelow"}
    chilkat = sr.read_stock(shared_data / "assessments" / "chilkat_sockeye.csv", columns=columns)
    advice = sr.advise(chilkat, progress=False)
    assert (advice.goal > 55_000, advice.long_term.goal > 62_000) == (True, True)
    kenai = sr.advise(sr.read_stock(shared_data / "agency" / "Kenai_Brood_Table_2023.csv"), progress=False)
    assert "the classic analysis would keep it" in words(kenai.evaluate_goal((750_000, 1_300_000)))
