import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from toy_stocks import in_other_units, toy_stock, with_columns

import bayes_sr as sr
from bayes_sr.core.curves import CURVES

CV = float(np.sqrt(np.expm1(0.25)))
CASES = [
    ("ricker", "least_squares"),
    ("general", "least_squares"),
    ("beverton_holt", "least_squares"),
    ("beverton_holt", "reciprocal"),
    ("ricker", "geometric_mean"),
    ("power", "geometric_mean"),
    *((name, "nonlinear") for name in CURVES if name != "larkin"),
]


def independent_broods(curve, truth, n, *, sigma_process=0.25, sigma_obs=0.0, seed=0):
    rng = np.random.default_rng(seed)
    spawners, errors = rng.uniform(0.05, 2, n), rng.lognormal(0, sigma_obs, n + 1)
    recruits = np.exp(CURVES[curve].log_recruits(spawners, truth) + rng.normal(0, sigma_process, n))
    table = pd.DataFrame({"spawners": spawners * errors[:-1], "recruits": recruits * errors[1:]})
    return sr.Stock("simulated", table, lag=1)


def truth_for(curve):
    return {"log_alpha": 1.0} | {name: {"beta": 1.3, "gamma": 0.8}[name] for name in CURVES[curve].parameters}


@pytest.mark.parametrize(("curve", "method"), CASES)
def test_each_method_finds_a_nearly_noiseless_curve_in_any_units(curve, method):
    stock = independent_broods(curve, truth_for(curve), 30, sigma_process=1e-4)
    fit, scaled = (sr.regression(in_other_units(stock, k), curve, method) for k in (1, 1e6))
    assert fit.estimates == pytest.approx(truth_for(curve), rel=2e-3)
    assert scaled.recruits([5e5, 1e6]) == pytest.approx(1e6 * fit.recruits([0.5, 1]))


def test_the_lines_match_scipy():
    stock = independent_broods("beverton_holt", truth_for("beverton_holt"), 30)
    s, r = stock.broods.spawners, stock.broods.recruits
    line = stats.linregress(s, np.log(r / s))
    beta = sr.regression(stock).summary().loc["beta"]
    assert list(beta[:3]) == pytest.approx([-line.slope, line.stderr, -line.slope - 1.70113 * line.stderr])
    inverse = stats.linregress(np.log(r / s), s)
    steeper = sr.regression(stock, method="geometric_mean").estimates["beta"]
    assert steeper == pytest.approx(np.sqrt(line.slope / inverse.slope))
    line = stats.linregress(s, s / r)
    assert sr.regression(stock, "beverton_holt").recruits(2) == pytest.approx(2 / (line[1] + 2 * line[0]))
    line = stats.linregress(1 / s, 1 / r)
    reciprocal = sr.regression(stock, "beverton_holt", "reciprocal")
    assert reciprocal.recruits(2) == pytest.approx(1 / (line[1] + line[0] / 2))


def test_nonlinear_least_squares_matches_curve_fit():
    stock = in_other_units(independent_broods("beverton_holt", truth_for("beverton_holt"), 40), 10)
    estimate, covariance = optimize.curve_fit(
        lambda s, a, b: np.exp(a) * s / (1 + b * s), stock.broods.spawners, stock.broods.recruits, [1, 0.1]
    )
    fit = sr.regression(stock, "beverton_holt", "nonlinear")
    assert list(fit.estimates.values()) == pytest.approx(estimate, rel=1e-4)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-3)


@pytest.mark.parametrize(("curve", "method"), [*CASES[:6], ("ricker", "nonlinear"), ("ricker", "consistent")])
def test_a_weight_of_two_is_the_brood_listed_twice(curve, method):
    stock = with_columns(independent_broods(curve, truth_for(curve), 30, sigma_process=0.1), spawners_cv=0.1)
    twice = sr.Stock("simulated", pd.concat([stock.table, stock.table[:10]], ignore_index=True))
    weighted = sr.regression(with_columns(stock, weight=[2] * 10 + [1] * 20), curve, method)
    assert weighted.estimates == pytest.approx(sr.regression(twice, curve, method).estimates, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(("curve", "slope"), [("ricker", "beta"), ("power", "gamma")])
def test_consistent_estimators_converge_where_least_squares_does_not(curve, slope):
    truth, errors = truth_for(curve), []
    for n in (300, 300_000):
        stocks = [independent_broods(curve, truth, n, sigma_obs=0.5, seed=seed) for seed in range(4)]
        found = [sr.regression(stock, curve, "consistent", cv=CV).estimates for stock in stocks]
        errors.append(np.sqrt(((pd.DataFrame(found) - pd.Series(truth)) ** 2).mean()))
    assert (errors[1] < 0.015).all()
    assert (errors[1] < errors[0] / 5).all()
    missed = pd.Series(sr.regression(stocks[0], curve).estimates) - pd.Series(truth)
    assert abs(missed[slope]) > 0.2
    predicted = sr.least_squares_bias(stocks[0], cv=CV, **{slope: truth[slope]})
    assert dict(missed) == pytest.approx(predicted, abs=0.015)


def test_jackknife_errors_match_the_spread_over_replicates():
    truth = truth_for("power")
    stocks = [independent_broods("power", truth, 60, sigma_obs=0.2, seed=seed) for seed in range(200)]
    rows = pd.DataFrame(
        sr.regression(s, "power", "consistent", cv=0.2).summary().loc["gamma"] for s in stocks
    )
    assert np.sqrt((rows.sd**2).mean()) == pytest.approx(rows.estimate.std(), rel=0.15)


def test_the_overexploitation_test_matches_scipy():
    stock = toy_stock(8)
    s, r = stock.broods.spawners, stock.broods.recruits
    table, line = sr.overexploitation_test(stock).table, stats.linregress(s, r)
    assert table.p_value["slope"] == pytest.approx(stats.linregress(s, np.log(r / s), "less").pvalue)
    assert list(table.loc["intercept"][:2]) == pytest.approx([line.intercept, line.intercept_stderr])
    assert table.p_value["intercept"] == pytest.approx(stats.t.sf(line.intercept / line.intercept_stderr, 6))


def test_the_overexploitation_test_holds_its_level_only_with_exact_counts():
    def rejections(sigma_obs):
        stocks = (
            independent_broods("proportional", {"log_alpha": 1}, 30, sigma_obs=sigma_obs, seed=seed)
            for seed in range(300)
        )
        return np.mean([sr.overexploitation_test(stock).rejected for stock in stocks])

    assert rejections(0) == pytest.approx(0.05, abs=0.035)
    assert rejections(0.5) > 0.3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.regression(toy_stock(), method="eye"), "Unknown method"),
        (lambda: sr.regression(toy_stock(), method="reciprocal"), "fits only beverton_holt"),
        (lambda: sr.regression(toy_stock(), method="consistent"), "give cv"),
        (lambda: sr.regression(toy_stock(), cv=0.2), "no use of cv"),
        (lambda: sr.regression(toy_stock(), method="consistent", cv=3), "no information on the slope"),
        (lambda: sr.regression(with_columns(toy_stock(), spawners=5.0), method="geometric_mean"), "too few"),
        (lambda: sr.least_squares_bias(toy_stock(), cv=0.2), "just one"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.DataError, match=message):
        call()


@pytest.mark.parametrize("method", ["least_squares", "reciprocal", "nonlinear"])
@pytest.mark.parametrize("gamma", [-1.0, 1.6])
def test_data_that_no_beverton_holt_curve_fits_are_refused(method, gamma):
    stock = independent_broods("power", {"log_alpha": 1, "gamma": gamma}, 30, sigma_process=0.05)
    with pytest.raises(sr.DataError, match=r"no Beverton-Holt curve|no finite estimate"):
        sr.regression(stock, "beverton_holt", method)
