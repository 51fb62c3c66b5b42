import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special
from small_stocks import LOG_ALPHA, assert_recovers, assert_same_posterior, broods, draws, fit

import bayes_sr as sr
from bayes_sr.core.notes import of_kind

RNG = np.random.default_rng(1)
PRODUCTIVITY, CAPACITY, YEAR = RNG.normal(0, 0.4, 12), RNG.uniform(5e-4, 2e-3, 12), RNG.normal(0, 0.3, 30)
STOCKS = {
    f"simulated {i}": broods(30 - i, seed=i, beta=CAPACITY[i], shift=PRODUCTIVITY[i] + YEAR[: 30 - i])
    for i in range(12)
}


def pooled(stocks=STOCKS, **options):
    return sr.fit_hierarchical(stocks, errors="none", year_effect=True, progress=False, cores=1, **options)


@pytest.fixture(scope="module")
def hierarchy():
    return pooled()


def test_shared_and_own_parameters_are_recovered(hierarchy):
    assert list(hierarchy.summary().index) == ["log_alpha_mean", "log_alpha_sd", "sigma_year"]
    for i, result in enumerate(hierarchy.fits.values()):
        own = {"log_alpha": LOG_ALPHA + PRODUCTIVITY[i], "beta": CAPACITY[i], "sigma_process": 0.3}
        assert_recovers(result, **own, log_alpha_mean=LOG_ALPHA, log_alpha_sd=0.4, sigma_year=0.3)
    prior = hierarchy.productivity_prior().parameters
    assert prior["mu"] == pytest.approx(LOG_ALPHA + PRODUCTIVITY.mean(), abs=0.2)
    assert prior["sigma"] > hierarchy.summary().loc["log_alpha_sd", "mean"]


def test_each_stock_is_an_ordinary_fit(hierarchy, tmp_path):
    result = hierarchy.fits["simulated 3"]
    assert hierarchy.goals().loc["simulated 3", "bayes_equivalent"] == result.escapement().bayes_equivalent
    # A new brood has a year effect of its own to come.
    assert np.log(result.sample_recruits(800)).std() == pytest.approx(np.hypot(0.3, 0.3), rel=0.2)
    result.save(tmp_path / "one.nc")
    pd.testing.assert_frame_equal(sr.load(tmp_path / "one.nc").predict(800), result.predict(800))
    with pytest.raises(sr.DataError, match="hierarchical"):
        sr.compare({"pooled": result, "alone": fit(result.stock, errors="none")})


def test_without_pooling_or_year_effects_it_is_separate_fits():
    priors = {
        "log_alpha_mean": sr.Prior("Normal", mu=1, sigma=1e-4),
        "log_alpha_sd": sr.Prior("HalfNormal", sigma=1e-3, lower=0),
        "sigma_year": sr.Prior("HalfNormal", sigma=1e-5),
    }
    stocks = {"a": broods(25, seed=1), "b": broods(15, seed=2, beta=2e-3)}
    alone = {"log_alpha": sr.Prior("Normal", mu=1, sigma=8e-4)}
    for name, result in pooled(stocks, priors=priors).fits.items():
        separate = fit(stocks[name], errors="none", priors=alone, draws=4000).summary()
        assert_same_posterior(result, separate, ("beta", "sigma_process"))


def test_the_mixed_stock_trade_off_matches_rickers_formulas(hierarchy):
    a, beta = (
        np.array([draws(result, name) for result in hierarchy.fits.values()])
        for name in ("log_alpha", "beta")
    )
    for rate, row in hierarchy.mixed_stock([0, 0.4, 0.8], period="long_term").iterrows():
        spawners = np.maximum(a + np.log(1 - rate), 0) / beta
        assert row["total_yield"] == pytest.approx(
            np.median(spawners.sum(axis=0)) * rate / (1 - rate), rel=1e-3
        )
        assert row["share_lost"] == pytest.approx(np.mean(spawners == 0))
        assert row["share_overfished"] == pytest.approx(
            np.mean(rate > 1 - special.lambertw(np.exp(1 - a)).real)
        )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "power"}, "power curve"),
        ({"process": "random_walk"}, "random_walk"),
        ({"priors": "reference"}, "reference"),
    ],
)
def test_what_cannot_be_pooled_is_refused_by_name(options, message):
    with pytest.raises(sr.DataError, match=f"{message}.* not supported"):
        pooled(**options)


def test_forecasts_of_two_stocks_share_the_year_effect_and_nothing_else(hierarchy):
    one, other = list(hierarchy.fits.values())[:2]
    logs = [np.log(result.sample_recruits(800)) for result in (one, other)]
    assert np.cov(logs)[0, 1] == pytest.approx(np.mean(draws(one, "sigma_year") ** 2), rel=0.2)
    alone = [np.log(fit(result.stock, errors="none").sample_recruits(800)) for result in (one, other)]
    assert abs(np.corrcoef(alone)[0, 1]) < 0.1


def test_a_review_sets_refits_against_the_stock_fitted_alone(hierarchy):
    result = hierarchy.fits["simulated 11"]
    check = sr.review(result, checks=["retrospective"], progress=False).checks["retrospective"]
    alone = fit(result.stock, errors="none").escapement().bayes_equivalent
    assert check.table["goal"].iloc[0] == alone != result.escapement().bayes_equivalent
    assert "fitted alone" in check.sentence


@pytest.fixture(scope="module")
def fallen():
    """Six simulated stocks whose last five broods all met a fifth of the usual productivity."""
    shift = np.where(np.arange(30) >= 25, np.log(0.2), 0.0) + YEAR / 2
    return pooled({f"simulated {i}": broods(30, seed=i, shift=shift) for i in range(6)})


def test_a_fall_in_the_year_effect_is_drawn_warned_of_and_taken_as_the_present(fallen, hierarchy):
    result = fallen.fits["simulated 0"]
    years = result.stock.broods.index
    line = sr.plots.productivity(result, ax=Figure().add_subplot()).lines[0].get_ydata()
    assert np.exp(np.log(line[-5:]).mean() - np.log(line[:-5]).mean()) == pytest.approx(0.2, rel=0.3)
    assert "has fallen" in of_kind(fallen.notes, "changing")[0]
    now, usual = (fallen.mixed_stock([0.4], period=period) for period in (None, "long_term"))
    assert usual["share_overfished"].item() < 0.1 < 0.9 < now["share_overfished"].item()
    assert "has fallen for" in repr(now)
    early, late = (result.predict(500, year=int(year))["median"].item() for year in years[[0, -1]])
    assert late / early == pytest.approx(0.2 * np.exp((YEAR[-1] - YEAR[0]) / 2), rel=0.4)
    assert result.predict(500, year=int(years[-1]) + 3)["median"].item() < 0.4 * early
    assert not of_kind(hierarchy.notes, "changing")


def test_a_year_or_a_period_takes_its_own_year_effects(fallen):
    result = fallen.fits["simulated 0"]
    years, effects = result.stock.broods.index, draws(result, "productivity_offset").reshape(4000, -1)
    for asked, rows in (({"year": int(years[27])}, [27]), ({"period": (years[0], years[9])}, range(10))):
        log_alpha = draws(result, "log_alpha") + effects[:, rows].mean(axis=1)
        found = result.reference_points(**asked).draws["S_eq"]
        np.testing.assert_allclose(found, np.maximum(log_alpha, 0) / draws(result, "beta"))
    with pytest.raises(sr.DataError, match="no year effect for"):
        result.reference_points(year=int(years[-1]) + 1)


def test_the_trade_off_on_the_mean_curves_is_near_the_goals_yield(hierarchy):
    best = hierarchy.mixed_stock(np.arange(0.4, 0.8, 0.02), basis="mean")["total_yield"].max()
    assert 0.85 < best / hierarchy.goals()["expected_yield"].sum() < 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["S_eq", "S_max"])
def test_each_stock_takes_its_own_prior_on_capacity(name):
    stocks = dict(list(STOCKS.items())[:4])
    tight = {name: sr.Prior("LogNormal", mu=np.log(2500), sigma=0.01)}
    result = pooled(stocks, stock_priors={"simulated 1": tight})
    found = [
        fit.reference_points(period="long_term").table.loc[name, "median"] for fit in result.fits.values()
    ]
    assert result.converged
    assert found[1] == pytest.approx(2500, rel=0.02)
    truth = (LOG_ALPHA + PRODUCTIVITY[0] if name == "S_eq" else 1) / CAPACITY[0]
    assert found[0] == pytest.approx(truth, rel=0.3)
    assert "vague" in " ".join(result.notes)
    with pytest.raises(sr.DataError, match="not one of the stocks"):
        pooled(stocks, stock_priors={"another": tight})
