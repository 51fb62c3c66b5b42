"""A figure that was filled in or derived never enters a fit as a count of its own."""

import numpy as np
import pandas as pd
import pytest
from rivers import BETA, LAG, LOG_ALPHA, SIGMA, counted, river
from small_stocks import assert_recovers, brood_frame, draws, fit

import bayes_sr as sr
from bayes_sr.core.notes import of_kind


def test_repeat_survival_comes_from_the_counted_years_alone():
    true = river(40, repeat=0.3)
    kelts = true["kelts"].where(np.isin(np.arange(40), [5, 18, 33]))
    stock = sr.read_stock(
        true[["year", "spawners", "catch"]].assign(kelts=kelts), columns={"repeat_spawners": "kelts"}, lag=LAG
    )
    seen = (kelts / true["spawners"].shift()).dropna()
    result = fit(stock, errors="none")
    np.testing.assert_allclose(result.sampled.design.data["repeat_survival_yearly"], seen)
    lower, median, upper = np.quantile(draws(result, "repeat_survival"), [0.05, 0.5, 0.95])
    assert lower < 0.3 < upper
    assert median == pytest.approx(seen.mean(), abs=0.03)
    # The other years' first-time fish are built from that survival too.
    first = (true["spawners"] - true["kelts"]).to_numpy()
    assert np.median(np.abs(np.log(stock.first_returns.to_numpy() / first))) < 0.1


@pytest.mark.parametrize(("blank", "kind"), [(4, "filled_in"), (30, "model_dependence")])
def test_many_filled_in_hatchery_shares_are_a_warning(blank, kind):
    true = river(40, hatchery=250)
    share = (true["strays"] / true["spawners"]).mask(np.arange(40) < blank)
    stock = sr.read_stock(
        true[["year", "spawners", "catch"]].assign(p=share), columns={"hatchery_share": "p"}, lag=LAG
    )
    assert len(stock.worked_out["hatchery_share"]) == blank
    assert "share of hatchery spawners" in of_kind(stock.notes, kind)[0]


def by_rate(true, cv, name="spawners", catchability=1.0):
    rate = true["catch"] / (true["catch"] + true["spawners"] - true["strays"])
    table = true.filter(regex="year|age").assign(harvest_rate=rate)
    return table.assign(**{name: counted(true["spawners"], cv, 1, catchability)})


def test_a_catch_from_a_harvest_rate_shares_the_error_of_the_spawners():
    stock = sr.read_stock(by_rate(river(300), 0.4), lag=LAG)
    result = fit(stock, cv=0.4)
    assert result.options["errors"] == "shared"
    assert_recovers(result, log_alpha=LOG_ALPHA, beta=BETA, sigma_process=SIGMA)
    named = sr.fit(stock.select(period=(1700, 1730)), errors="catch", cv=0.4, progress=False)
    assert "shares their error" in of_kind(named.notes, "counting_error_conflict")[0]


def test_so_it_does_in_a_table_with_ages():
    true = river(120, maturity={3: 0.3, 4: 0.5, 5: 0.2})
    result = fit(sr.read_stock(by_rate(true, 0.4)), cv=0.4)
    assert result.options["errors"] == "age"
    assert_recovers(result, log_alpha=LOG_ALPHA, beta=BETA, sigma_process=SIGMA)
    samples, run = result.sampled.samples, result.stock.table[["spawners", "catch"]].sum(axis=1).to_numpy()
    np.testing.assert_allclose(
        samples["true_run_by_age"].sum(axis=2), run * np.exp(-samples["counting_error"]), rtol=1e-4
    )


@pytest.mark.slow
def test_an_indexs_catchability_then_cancels_from_productivity():
    stock = sr.read_stock(by_rate(river(60), 0.2, "aerial", 0.4), columns={"indices": ["aerial"]}, lag=LAG)
    result = fit(stock, priors={"catchability": sr.Prior("LogNormal", mu=np.log(0.4), sigma=0.5)})
    assert (
        abs(np.corrcoef(draws(result, "log_alpha"), np.log(draws(result, "catchability")[:, 0]))[0, 1]) < 0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize("told", [False, True])
def test_the_smolts_counting_error_does_not_swell_the_yield(told):
    rng, frame = np.random.default_rng(3), brood_frame(400)
    adults = frame["recruits"] * rng.lognormal(-(0.3**2) / 2, 0.3, 400)
    table = frame.assign(smolts=counted(frame["recruits"] / 0.05, 0.5, 4), recruits=adults)
    table = table.assign(smolts_cv=0.5) if told else table
    smolts = fit(sr.read_stock(table, columns={"smolts": "smolts", "recruits": "recruits"}), cv=0)
    plain = fit(sr.read_stock(frame.assign(recruits=adults)), cv=0)
    ours, theirs = (one.reference_points().table.loc["MSY_mean", "median"] for one in (smolts, plain))
    grid = np.arange(1, 3000)
    assert ours == pytest.approx(theirs, rel=0.05)
    assert ours == pytest.approx((grid * np.expm1(LOG_ALPHA + 0.3**2 / 2 - BETA * grid)).max(), rel=0.08)


def test_smolts_with_a_known_survival_get_the_advice_of_their_adults():
    frame, options = brood_frame(12, sigma=0.6), {"curves": "ricker", "processes": "iid", "progress": False}
    table = frame[["year", "spawners"]].assign(smolts=frame["recruits"] / 0.05)
    smolts = sr.advise(sr.read_stock(table, marine_survival=0.05), **options)
    adults = sr.advise(sr.read_stock(frame), **options)
    assert smolts.goal == pytest.approx(adults.goal, rel=0.02)
    assert f"mu={1.4 - np.log(0.05):.5f}" in smolts.fits["ricker"].priors["log_alpha"]
    assert any(
        "the wide priors were used" in note for note in sr.advise(sr.read_stock(table), **options).notes
    )


def test_a_brood_that_is_lost_at_sea_has_failed():
    frame = brood_frame()
    table = frame.assign(
        smolts=frame["recruits"] / 0.05, recruits=frame["recruits"].mask(frame.index == 9, 0)
    )
    stock = sr.read_stock(table, columns={"smolts": "smolts", "recruits": "recruits"})
    assert stock.zeros == {"recruits": [1709]}


def test_a_note_quotes_the_cv_that_the_data_lead_to():
    result = fit(sr.read_stock(brood_frame(150, sigma=0.15, cv=0.5)))
    said = " ".join(of_kind(result.notes, "counting_error"))
    assert f"CV to {np.median(draws(result, 'cv')):.2f}" in said
    assert "about 0.2" not in said


def test_a_brood_that_was_left_out_is_not_said_to_be_used():
    ages = pd.DataFrame({"age4": 500.0, "age5": 450.0, "age6": 30.0}, range(12))
    table = ages.assign(brood_year=range(1990, 2002), spawners=np.arange(300, 900, 50))
    table.loc[10:, "age6"] = np.nan

    def used(**options):
        return [note[-10:] for note in sr.read_stock(table, **options).notes if "used as they stand" in note]

    assert (used(), used(exclude=[2001]), used(period=(1990, 1999))) == (["2000-2001."], ["ing: 2000."], [])
