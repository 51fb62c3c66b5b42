"""A mixed-stock analysis starts from where its stocks stand, and stocks share their lasting changes."""

import numpy as np
import pandas as pd
import pytest
from projected import BETA, EXACT, LOG_ALPHA, broods, fit_of, pinned, plain_fit, troubled
from scipy.special import lambertw

import bayes_sr as sr
from bayes_sr.analysis.simulation.conditions import CommonYears, change_correlation
from bayes_sr.core.display import Display
from bayes_sr.core.notes import of_kind

SIGMA = 0.4


@pytest.fixture(scope="module")
def frames():
    """Brood tables with no ages. The last generation of the second has almost no fish."""
    healthy, depleted = broods(lag=0, seed=2), broods(lag=0, seed=3)
    depleted.loc[36:, ["spawners", "recruits"]] = [[40, 120], [60, 200], [30, 90], [50, 170]]
    return {"Healthy": healthy, "Depleted": depleted}


@pytest.fixture(scope="module")
def fits(frames):
    errors = -0.3 * (np.arange(40) >= 35)
    return {name: pinned(fit_of(frame, {}), SIGMA, process_error=errors) for name, frame in frames.items()}


def plain_loop(frame, rate, log_alpha):
    """Three generations of four years: each future's mean catch, and its last generation's spawners."""
    rng, runs, catch = np.random.default_rng(1), np.tile(frame.recruits.tail(4), (20_000, 1)), 0
    for _ in range(3):
        spawners, catch = (1 - rate) * runs, catch + rate * runs.mean(axis=1) / 3
        runs = spawners * np.exp(log_alpha - BETA * spawners + rng.normal(0, SIGMA, runs.shape))
    return catch, np.exp(np.log(spawners).mean(axis=1))


@pytest.mark.parametrize(("ending", "log_alpha"), [("", LOG_ALPHA), ("_recent", LOG_ALPHA - 0.3)])
def test_the_coming_years_are_those_of_a_plain_loop(frames, fits, ending, log_alpha):
    region, mean = sr.mixed_stock(fits, [0, 0.1, 0.5]), LOG_ALPHA + SIGMA**2 / 2
    s_gen = -lambertw(-(1 - lambertw(np.exp(1 - mean)).real) * np.exp(-mean)).real / BETA
    assert region.years == range(2020, 2032)
    for rate, row in region.table.iterrows():
        loops = {name: plain_loop(frame, rate, log_alpha) for name, frame in frames.items()}
        for name, (_, spawners) in loops.items():
            own = region.by_stock.loc[rate, name]
            assert own[f"p_next_below_s_gen{ending}"] == pytest.approx(np.mean(spawners < s_gen), abs=0.035)
            assert own[f"next_spawners{ending}"] == pytest.approx(np.median(spawners), rel=0.035)
        assert row[f"next_catch{ending}"] == pytest.approx(
            np.median(sum(c for c, _ in loops.values())), rel=0.02
        )
    # The long run alone would call this rate harmless.
    assert region.by_stock.loc[(0.5, "Depleted"), ["p_below_s_gen", "p_next_below_s_gen"]].tolist() == [0, 1]


def test_it_leads_with_the_depleted_and_shows_what_broods_really_returned(frames, fits):
    region = sr.mixed_stock(fits)
    spawners = (40 * 60 * 30 * 50) ** 0.25
    assert Display(region).headline.startswith(
        f"Of the 2 stocks, 1 is most likely depleted now: Depleted ({spawners:.1f} spawners). In 2031"
    )
    returns = sum(frame.recruits.tail(12).mean() for frame in frames.values())
    assert f"(2008-2019) really returned {round(returns, -2):,.0f} fish a year" in " ".join(
        repr(region).split()
    )
    healthy = frames["Healthy"]
    loss = 1 - healthy.spawners[-12:].sum() / healthy.recruits[-16:-4].sum()
    assert region.standing.loc["Healthy", "recent_loss"] == pytest.approx(loss)
    assert any("as if every fish returned at age 4" in note for note in region.notes)
    assert region.highest_rate()["next_below_s_gen"] >= 1


def test_ages_are_the_tables_or_the_users_or_a_lines_own(fits):
    given = sr.mixed_stock(fits, [0.2], return_ages={4: 0.3, 5: 0.7})
    assert (len(given.years), of_kind(given.notes, "model")) == (15, [])
    line = fit_of(broods(lag=0).iloc[1::2], {})
    assert len(sr.mixed_stock({"a": line, "b": line}, [0.2]).years) == 6
    assert len(sr.mixed_stock({"line": line, "lag": plain_fit()}, [0.2]).years) == 12
    with pytest.raises(sr.DataError, match="known already"):
        sr.mixed_stock({"a": plain_fit(), "b": plain_fit()}, return_ages=5)


def test_a_stock_that_cannot_be_projected_is_lost_or_named():
    region = sr.mixed_stock({"empty": troubled("no_spawners", lag=4), "sound": plain_fit()}, [0.0])
    assert region.by_stock["p_next_below_s_gen"].round().tolist() == [1, 0]
    early = fit_of(broods().assign(year=broods().year - 30))
    region = sr.mixed_stock({"early": early, "sound": plain_fit()}, [0.2], period=(2000, 2010))
    assert of_kind(region.notes, "stock_left_out")[0].startswith("early is not in the figures")
    assert "in the conditions of 2000-2010" in repr(region)


def test_shocks_are_shared_as_often_as_changes_are_correlated():
    changes = pd.DataFrame([[1, 0.1, 0.8, 0.1], [0.1, 1, 0.1, 0.5], [0.8, 0.1, 1, 0.1], [0.1, 0.5, 0.1, 1]])
    common = CommonYears(pd.DataFrame(np.eye(4)), changes, 4000, 1)
    drift, step = (np.vstack([common.in_year(y)[kind] for y in range(50)]).T for kind in ("drift", "step"))
    np.testing.assert_allclose(np.cov(drift), changes, atol=0.015)
    # So too for a step as rare as one in 80 years.
    np.testing.assert_allclose(np.corrcoef(step < -2.24), changes, atol=0.04)


def test_stocks_that_fell_together_go_on_changing_together():
    fall = -1.2 * (np.arange(40) > 20)
    sizes = {"sigma_walk": 0.03, "sigma_step": 0.2, "phi": 0}
    fits = {
        name: pinned(fit_of(broods(shift=shift, seed=seed), process="changing"), **sizes)
        for seed, (name, shift) in enumerate({"a": fall, "b": fall, "apart": 0.0}.items())
    }
    shared = change_correlation(fits)
    assert shared.loc["a", "b"] > max(0.5, shared.loc["a", "apart"])
    # With no errors, and one curve in every draw, the recruits show only the changes.
    fits = {
        name: pinned(fit, productivity=fall[:36] + 2, beta_by_year=BETA, process_error=0)
        for name, fit in fits.items()
    }
    fish = sr.project(fits, 0.3, 24, draws=10_000, **EXACT).draws.isel(rule=0)
    parents = fish.spawners[:, -5].to_numpy()
    levels = np.log(fish.run[:, -1].to_numpy() / parents) + BETA * parents
    assert np.corrcoef(levels.T)[0, 1] == pytest.approx(change_correlation(fits).loc["a", "b"], abs=0.04)
    # Each stock's own law is as it was: 24 years of drift, and of one step in 80.
    assert levels.var(axis=0) == pytest.approx(24 * 0.03**2 + 24 / 80 * 1.25 * 0.2**2, rel=0.08)


def test_swift_chinook_settles_as_its_long_projection_does(shared_data):
    stock = sr.read_stock(shared_data / "pacific_salmon.csv", stock="Swift-Chinook")
    advice = sr.advise(stock, curves=["ricker"], progress=False)
    found = sr.mixed_stock({"a": advice, "b": advice}, [0.4]).by_stock.iloc[0]
    future = sr.project(advice, 0.4, 500, productivity=1.0, return_ages=1, draws=2000, **EXACT).draws
    late = future.isel(rule=0, year=slice(-250, None))
    assert found["p_lost"] == pytest.approx((late.spawners.median("year") < 1).mean().item(), abs=0.05)
    assert found["yield"] == pytest.approx(late.catch.mean("year").median().item(), rel=0.15)
