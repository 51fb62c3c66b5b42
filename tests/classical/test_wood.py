import numpy as np
import pandas as pd
import pytest
from scipy import stats
from toy_stocks import in_other_units, toy_stock, with_columns

import bayes_sr as sr
from bayes_sr.core.curves import CURVES
from bayes_sr.core.installed import data_folder


def published(row):
    first, second = (pd.read_csv(data_folder() / f"wood_1975_table{n}.csv").iloc[row] for n in (1, 2))
    cov = -first.cov_beta1_beta2
    posterior = sr.wood_from_statistics(
        log_alpha=first.beta1,
        beta=-first.beta2,
        covariance=[[first.var_beta1, cov], [cov, first.var_beta2]],
        sigma_process=second.mean_sigma,
        broods=int(first.last_year - first.first_year + 1),
    )
    return posterior, second


def test_matches_the_reference(shared_data, reference):
    expected = reference["wood"]
    posterior = sr.wood(sr.read_stock(shared_data / expected["file"]))
    for name in ("log_alpha", "beta", "sigma_process"):
        assert dict(posterior.summary().loc[name, ["mean", "sd"]]) == pytest.approx(expected[name], rel=1e-4)
    recruits = expected["predictive_recruits"]
    assert list(posterior.predict(recruits["spawners"]).iloc[0]) == pytest.approx(
        [recruits[key] for key in ("spawners", "median", "q05", "q95")], rel=1e-4
    )


@pytest.mark.parametrize("row", range(5))
def test_reproduces_table_2(row):
    posterior, printed = published(row)
    b, summary = posterior.equilibrium(), posterior.summary()
    assert b.printed_mean == pytest.approx(printed.mean_b, abs=0.002)
    assert b.first_order_variance == pytest.approx(printed.var_b, abs=0.002)
    assert summary.sd["log_alpha"] ** 2 == pytest.approx(printed.var_a)
    assert summary.sd["sigma_process"] ** 2 == pytest.approx(printed.var_sigma, abs=1e-4)


def test_the_full_second_order_mean_is_not_the_printed_one():
    assert published(1)[0].equilibrium().second_order_mean == pytest.approx(1.84, abs=0.005)


def test_the_posterior_matches_integration_on_a_grid():
    stock = with_columns(toy_stock(12), weight=np.linspace(0.4, 1.6, 13))
    s, r, w = (stock.broods[name].to_numpy() for name in ("spawners", "recruits", "weight"))
    summary = sr.wood(stock).summary()
    axes = [summary["mean"].iloc[i] + summary.sd.iloc[i] * np.linspace(-9, 9, 91) for i in (0, 1)]
    a, b, sigma = grids = np.meshgrid(*axes, np.geomspace(0.08, 4, 120), indexing="ij")
    squares = sum(wi * (np.log(ri / si) - a + b * si) ** 2 for si, ri, wi in zip(s, r, w, strict=True))
    mass = sigma ** -w.sum() * np.exp(-squares / (2 * sigma**2))
    means = [np.average(grid, weights=mass) for grid in grids]
    sds = [np.average((grid - m) ** 2, weights=mass) ** 0.5 for grid, m in zip(grids, means, strict=True)]
    assert list(summary["mean"]) == pytest.approx(means, rel=1e-4)
    assert list(summary.sd) == pytest.approx(sds, rel=2e-3)


@pytest.mark.parametrize("curve", ["ricker", "power", "general", "proportional", "constant"])
def test_draws_agree_with_the_formulas(curve):
    posterior = sr.wood(toy_stock(14), curve)
    draws, summary = posterior.sample(100_000), posterior.summary(0.8)
    for column, share in {"lower": 0.1, "median": 0.5, "upper": 0.9}.items():
        assert list((draws < summary[column]).mean()) == pytest.approx([share] * len(summary), abs=0.006)
    noise = draws.sigma_process * np.random.default_rng(5).standard_normal(len(draws))
    logs = CURVES[curve].log_recruits(1500.0, draws) + noise
    assert (logs < np.log(posterior.predict(1500).upper[0])).mean() == pytest.approx(0.95, abs=0.004)
    moments = posterior.recruit_moments(1500).iloc[0]
    assert moments.first_order_variance / moments.first_order_mean**2 == pytest.approx(logs.var(), rel=0.03)
    assert moments.second_order_mean / moments.first_order_mean - 1 == pytest.approx(logs.var() / 2, rel=0.03)


def test_equilibrium_quantiles_match_fiellers():
    posterior = sr.wood(toy_stock())
    mean, nu = posterior.summary()["mean"].to_numpy()[:2], posterior.degrees_of_freedom
    direction = np.array([1, -posterior.equilibrium().upper])
    scale = np.sqrt(direction @ posterior.covariance.to_numpy() @ direction * (nu - 2) / nu)
    assert stats.t.cdf(-direction @ mean / scale, nu) == pytest.approx(0.95, abs=0.003)


def test_statistics_give_back_the_posterior_that_made_them():
    stock = toy_stock()
    posterior, spawners = sr.wood(stock), stock.broods.spawners
    rebuilt = sr.wood_from_statistics(
        **posterior.summary()["mean"],
        covariance=posterior.covariance,
        broods=25,
        spawner_range=(spawners.min(), spawners.max()),
    )
    pd.testing.assert_frame_equal(rebuilt.predict([100, 900]), posterior.predict([100, 900]))
    assert rebuilt.escapement().bayes_equivalent == pytest.approx(posterior.escapement().bayes_equivalent)


def test_a_period_uses_only_its_broods():
    stock = toy_stock()
    part = stock.broods.loc[1975:1985]
    line = stats.linregress(part.spawners, np.log(part.recruits / part.spawners))
    posterior = sr.wood(stock, period=(1975, 1985))
    assert posterior.summary()["mean"]["beta"] == pytest.approx(-line.slope)
    assert "1975-1985" in repr(posterior)


@pytest.mark.parametrize("factor", [1e-9, 1e6])
def test_units_change_nothing(factor):
    stock = toy_stock()
    before, after = sr.wood(stock, "general"), sr.wood(in_other_units(stock, factor), "general")
    np.testing.assert_allclose(after.predict(700 * factor) / factor, before.predict(700), rtol=1e-8)


def test_three_broods_have_quantiles_but_no_moments():
    posterior = sr.wood(toy_stock(3))
    assert not np.isfinite(posterior.summary()[["mean", "sd"]]).any(axis=None)
    assert np.isfinite(posterior.summary()[["lower", "median", "upper"]]).all(axis=None)
    assert "no variance" in repr(posterior)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.wood(toy_stock(2)), "2 usable broods"),
        (lambda: sr.wood(with_columns(toy_stock(), weight=0.05)), "total weight of 1.25"),
        (lambda: sr.wood(with_columns(toy_stock(), spawners=500.0)), "too few different values"),
        (lambda: sr.wood(with_columns(toy_stock(), recruits=500.0), "power"), "exactly on the curve"),
        (lambda: sr.wood(toy_stock(), "shepherd"), "no closed form"),
        (lambda: sr.wood(toy_stock().table), "Expected a Stock"),
        (lambda: sr.wood(toy_stock(), "power").equilibrium(), "for the ricker curve"),
        (lambda: sr.wood(toy_stock()).predict(500, prob=90), "prob"),
        (lambda: published(0)[0].escapement(), "spawner_range"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.DataError, match=message):
        call()


@pytest.mark.parametrize(
    ("covariance", "message"),
    [([1, 2], "2 by 2"), ([[1, 2], [2, 1]], "correlation"), ([[1, -0.5], [-0.5, 1]], "change the sign")],
)
def test_a_bad_covariance_is_named(covariance, message):
    with pytest.raises(sr.DataError, match=message):
        sr.wood_from_statistics(log_alpha=1, beta=1, covariance=covariance, sigma_process=0.5, broods=15)
