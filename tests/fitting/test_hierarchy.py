import numpy as np
import pandas as pd
import pytest
from scipy import special
from small_stocks import LOG_ALPHA, assert_recovers, assert_same_posterior, broods, draws, fit

import bayes_sr as sr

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
    for rate, row in hierarchy.mixed_stock([0, 0.4, 0.8]).iterrows():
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
