from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from known_draws import advice_from, draws_of
from scipy.stats import norm

import bayes_sr as sr
from bayes_sr import DataError

# Beverton-Holt with alpha = 4 has S_MSY = 1 / beta, S_gen a third of that, and U_MSY = 1/2.
DRAWS = draws_of("beverton_holt", log_alpha=np.log(4), beta=1 / np.array([300, 500, 700, 900, 2400]))
TABLE = pd.DataFrame(
    {"spawners": [1000.0, 500, 400, 900], "recruits": [1000.0, 3000, np.nan, np.nan]}, index=range(2000, 2004)
)


def test_status_counts_draws_against_the_last_generation():
    table = pd.concat(
        [
            pd.DataFrame({"spawners": 700.0, "recruits": 1000.0}, [1999]),
            TABLE.assign(recruits=[3000, *[np.nan] * 3]),
        ]
    )
    assert advice_from(DRAWS, table=table, lag=3).stock_status().years == (2001, 2002, 2003)
    status = advice_from(DRAWS, table=table, lag=3).stock_status(recent=2)
    assert (status.years, status.spawners) == ((2002, 2003), pytest.approx(600))
    assert (status.p_below_s_msy, status.p_below_s_gen) == pytest.approx((0.6, 0.2))
    assert (status.harvest_rate, status.p_above_u_msy) == pytest.approx((0.65, 1))
    assert status.history.loc[2003].tolist() == pytest.approx([900, 0.7, 900 / 700, 1.4], rel=1e-5)
    assert any("as exact" in note for note in status.notes)


def test_the_tables_catch_and_cv_are_used():
    table = TABLE.assign(catch=100.0, spawners_cv=0.3)
    status = advice_from(DRAWS, table=table).stock_status(recent=2)
    error = np.sqrt(np.log(1.09) / 2)
    expected = norm.cdf(-np.log(600 * DRAWS.parameters["beta"]) / error).mean()
    assert status.p_below_s_msy == pytest.approx(expected, rel=1e-5)
    assert (status.harvest_rate, status.p_above_u_msy) == (pytest.approx(0.15), 0)
    assert any("In 20% of draws the S_MSY behind the status is past" in note for note in status.notes)
    assert not any("as exact" in note for note in status.notes)


def test_without_ages_or_catch_the_assumption_is_stated_and_no_rate_is_made_up():
    status = advice_from(DRAWS, table=TABLE).stock_status()
    assert (len(status.years), status.harvest_rate, status.p_above_u_msy) == (4, None, None)
    assert any("4-year generation" in note for note in status.notes)


def test_a_stock_with_no_surplus_is_not_called_healthy():
    status = advice_from(draws_of("ricker", log_alpha=-0.2, beta=0.001), table=TABLE, lag=2).stock_status()
    assert (status.p_below_s_gen, status.p_below_s_msy, status.p_above_u_msy) == (1, 1, 1)
    assert "is below" not in repr(status).split("In the zones")[0]


@pytest.mark.parametrize(
    ("options", "chances"),
    [
        # Against 600 spawners, S_gen is 100 to 800, and 80% of S_MSY is 240, 400, 560, 720 and 1,920.
        ({}, (0.2, 0.2, 0.6)),
        ({"benchmarks": ("S_gen", "S_MSY")}, (0.2, 0.4, 0.4)),
        ({"benchmarks": ("0.7 S_MSY", "85% of s_msy")}, (0.4, 0.0, 0.6)),
        ({"benchmarks": (500, "700")}, (0, 1, 0)),
        ({"benchmarks": (650, "0.8S_MSY")}, (1, 0, 0)),
    ],
)
def test_the_wild_salmon_policys_zones_count_draws(options, chances):
    status = advice_from(DRAWS, table=TABLE).stock_status(recent=2, **options)
    assert (status.p_red, status.p_amber, status.p_green) == pytest.approx(chances)


def test_the_zones_allow_for_counting_error_and_name_their_benchmarks():
    status = advice_from(DRAWS, table=TABLE).stock_status(recent=2, cv=0.3)
    true = 600 * np.random.default_rng(0).lognormal(0, np.sqrt(np.log(1.09) / 2), (200_000, 1))
    s_msy = 1 / DRAWS.parameters["beta"]
    expected = np.mean(true < s_msy / 3), np.mean(true > 0.8 * s_msy)
    assert (status.p_red, status.p_green) == pytest.approx(expected, abs=2e-3)
    assert status.benchmarks["upper"] == ("80% of S_MSY", pytest.approx(560))
    assert "Red is below S_gen (233)" in " ".join(repr(status).split())


def test_hatchery_fish_do_not_make_a_stock_green():
    status = advice_from(DRAWS, table=TABLE.assign(hatchery_share=0.9)).stock_status(recent=2)
    assert (status.spawners, status.p_red) == pytest.approx((60, 1))


@pytest.mark.parametrize(
    "benchmarks", ["S_gen", ("S_gen", 0.8), ("S_gen", "80 S_MSY"), (900, 300), ("MSY", 300)]
)
def test_doubtful_benchmarks_are_refused(benchmarks):
    with pytest.raises(DataError, match="enchmark"):
        advice_from(DRAWS, table=TABLE).stock_status(benchmarks=benchmarks)


def test_reversed_benchmarks_are_refused_or_said_to_leave_no_amber():
    advice = advice_from(DRAWS, table=TABLE)
    with pytest.raises(DataError, match="is above the upper one"):
        advice.stock_status(benchmarks=("S_MSY", "S_gen"))
    status = advice.stock_status(benchmarks=(1e4, "S_MSY"))
    assert status.p_amber == pytest.approx(0)
    assert "green is above both that and S_MSY" in " ".join(repr(status).split())


def test_a_zero_count_is_red_and_two_lines_are_never_averaged():
    known = advice_from(DRAWS, table=TABLE)
    known.stock.zeros["spawners"] = [2004]
    assert (known.stock_status().spawners, known.stock_status().p_red) == (0, 1)
    status = advice_from(DRAWS, table=TABLE, lag=2).stock_status()
    assert [line.spawners for line in status.lines.values()] == pytest.approx([900, 400])
    assert (status.years, status.p_below_s_msy) == ((2002,), pytest.approx(0.8))


def test_a_brood_tables_ages_set_the_generation():
    ages = pd.DataFrame({"age4": 100.0, "age5": 700.0, "age6": 200.0}, range(12))
    stock = sr.read_stock(ages.assign(brood_year=range(1990, 2002), spawners=np.arange(300, 900, 50)))
    known = advice_from(DRAWS)
    known.stock = stock
    assert known.stock_status().years == tuple(range(1997, 2002))
    assert not any("assumes" in note for note in known.stock_status().notes)


def test_the_harvest_rate_moves_with_each_draws_catchability():
    table = pd.DataFrame({"year": range(2000, 2008), "weir": 500.0, "aerial": 250.0, "catch": 450.0})
    table.loc[4:, "weir"] = np.nan
    catchability = np.array([[0.3], [0.4], [0.6], [0.7], [0.8]])
    known = advice_from(replace(DRAWS, catchability=catchability))
    known.stock = sr.read_stock(table, columns={"spawners": "weir", "indices": ["aerial"]}, lag=3)
    status = known.stock_status()
    assert status.harvest_rate < 0.5
    assert status.p_above_u_msy == pytest.approx(np.mean(450 / (450 + 250 / catchability) > 0.5))
