"""Likelihoods, evidence and cross-validation against exact answers."""

import numpy as np
import pytest
from scipy import integrate, special, stats
from small_stocks import brood_frame, broods, draws, fit

import bayes_sr as sr
from bayes_sr.analysis.comparing.scoring import leave_future_out, leave_one_out, refit_without, scored_years
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.likelihood import pointwise_log_likelihood
from bayes_sr.models.spec import specify

SIGMAS = np.exp(np.linspace(-4, 1.5, 300))
SIGMA_WEIGHTS = stats.norm.pdf(np.log(SIGMAS), -0.5, 0.75) * np.log(SIGMAS[1] / SIGMAS[0])


def likelihood(stock, parameters, **options):
    samples = {name: np.atleast_1d(value) for name, value in parameters.items()}
    return pointwise_log_likelihood(design_model(stock, specify(stock, **options)[0]), samples)[0]


def power_line_density(stock, log_alpha, gamma, sigma, sigma_obs, log_alpha_sd=0.0):
    """The power curve with shared errors is linear and normal: this is what a Kalman filter computes."""
    residual = np.log(stock.broods["recruits"]) - log_alpha - gamma * np.log(stock.broods["spawners"])
    n = len(residual)
    loading = np.eye(n, n + 1, 1) - gamma * np.eye(n, n + 1)
    covariance = sigma**2 * np.eye(n) + sigma_obs**2 * loading @ loading.T + log_alpha_sd**2
    return (
        -(residual @ np.linalg.solve(covariance, residual) + np.linalg.slogdet(2 * np.pi * covariance)[1]) / 2
    )


@pytest.mark.parametrize("sigma", [0.05, 0.5])
def test_the_filter_is_exact_for_the_power_curve(sigma):
    stock = sr.load_dataset("simulated_pink")
    parameters = {"log_alpha": 9.0, "gamma": 0.4, "sigma_process": sigma}
    ours = likelihood(stock, parameters, curve="power", errors="shared", cv=0.6)
    assert ours.sum() == pytest.approx(
        power_line_density(stock, 9.0, 0.4, sigma, np.sqrt(np.log1p(0.36))), abs=0.01
    )


@pytest.mark.parametrize("process", ["iid", "student_t"])
def test_independent_likelihood_matches_quadrature(process):
    stock, sigma_obs = broods(8, cv=0.4), np.sqrt(np.log1p(0.16))
    parameters = {
        "log_alpha": 1.5,
        "beta": 1e-3,
        "sigma_process": 0.2,
        "log_spawners_mean": 6.7,
        "log_spawners_sd": 0.7,
    }
    error = stats.t(4, scale=0.2) if process == "student_t" else stats.norm(0, 0.2)
    ours = likelihood(
        stock, parameters | ({"nu": 4.0} if process == "student_t" else {}), cv=0.4, process=process
    )
    x = np.linspace(2, 11, 20001)
    for value, (spawners, recruits) in zip(ours, stock.broods.to_numpy(), strict=True):
        given = stats.norm.pdf(x, 6.7, 0.7) * stats.norm.pdf(np.log(spawners), x, sigma_obs)
        density = np.average(error.pdf(np.log(recruits) - 1.5 - x + 1e-3 * np.exp(x)), weights=given)
        assert value == pytest.approx(np.log(density), abs=2e-3)


def test_catch_likelihood_matches_integration_over_the_harvest_rate():
    stock = sr.load_dataset("simulated_pink")
    ours = likelihood(
        stock, {"log_alpha": 1.5, "beta": 5e-7, "sigma_process": 0.45}, harvest_rates="uniform"
    )[0]
    (parent, spawners), catch = stock.table["spawners"].iloc[:2], stock.table["catch"].iloc[1]
    sigma_obs, sigma_catch = np.sqrt(np.log1p([0.3**2, 0.05**2]))
    x = np.log(parent) + np.linspace(-2, 2, 201)[:, None]
    y, rate = np.linspace(12, 18, 1201), (np.arange(1000)[:, None] + 0.5) / 1000
    run = integrate.trapezoid(
        stats.norm.pdf(x, np.log(parent), sigma_obs) * stats.norm.pdf(y, 1.5 + x - 5e-7 * np.exp(x), 0.45),
        x[:, 0],
        axis=0,
    )
    counts = stats.norm.pdf(np.log(spawners), y + np.log(1 - rate), sigma_obs) * stats.norm.pdf(
        np.log(catch), y + np.log(rate), sigma_catch
    )
    # From the two log counts to the counted log run and harvest rate
    jacobian = (spawners + catch) ** 2 / (spawners * catch)
    assert ours == pytest.approx(
        np.log(integrate.trapezoid(run * counts.mean(axis=0), y) * jacobian), abs=2e-3
    )


def test_evidence_without_counting_error_matches_quadrature_over_sigma():
    stock = broods(25)
    priors = {"log_alpha": sr.Prior("Normal", mu=1, sigma=1), "beta": sr.Prior("Normal", mu=0, sigma=2e-3)}
    estimate, error = fit(stock, errors="none", priors=priors).sampled.log_evidence
    spawners, recruits = stock.broods.to_numpy().T
    curve = 1 + 2e-3**2 * np.outer(spawners, spawners)
    densities = [
        stats.multivariate_normal.logpdf(np.log(recruits / spawners) - 1, None, curve + s**2 * np.eye(25))
        for s in SIGMAS
    ]
    exact = special.logsumexp(densities, b=SIGMA_WEIGHTS)
    assert abs(estimate - exact) < min(0.05, 4 * error)


@pytest.fixture(scope="module")
def power_line():
    stock = sr.load_dataset("simulated_pink").select(period=(1955, 1999))
    priors = {"log_alpha": sr.Prior("Normal", mu=8, sigma=3), "gamma": sr.Prior("Normal", mu=0.5, sigma=0.5)}
    return fit(stock, "power", errors="shared", cv=0.3, priors=priors)


def power_line_evidence(stock):
    gammas, sigma_obs = np.linspace(-0.8, 1.6, 49), np.sqrt(np.log1p(0.09))
    densities = [[power_line_density(stock, 8, g, s, sigma_obs, 3) for s in SIGMAS[::5]] for g in gammas]
    return special.logsumexp(
        densities, b=np.outer(stats.norm.pdf(gammas, 0.5, 0.5) * 0.05, 5 * SIGMA_WEIGHTS[::5])
    )


def test_evidence_for_the_power_curve_with_shared_error(power_line):
    assert power_line.sampled.log_evidence[0] == pytest.approx(
        power_line_evidence(power_line.stock), abs=0.05
    )


@pytest.mark.slow
def test_leave_future_out_along_a_line_is_a_ratio_of_evidences(power_line):
    ours = leave_future_out(power_line.sampled.design, np.array([1997, 1999]), 1).pointwise
    evidence = [
        power_line_evidence(power_line.stock.select(period=(1955, last))) for last in (1995, 1997, 1999)
    ]
    np.testing.assert_allclose(ours, np.diff(evidence), atol=0.08)


def test_a_refit_along_a_line_agrees_with_psis(power_line):
    assert refit_without(power_line.sampled.design, 7, 1)[0] == pytest.approx(
        leave_one_out(power_line, 1).pointwise.iloc[7], abs=0.05
    )


def student_t_score(stock, train, test):
    spawners, recruits = stock.broods.to_numpy().T
    x, y = np.column_stack([np.ones(len(spawners)), spawners]), np.log(recruits / spawners)
    coefficients, (squares,), *_ = np.linalg.lstsq(x[train], y[train])
    nu, leverage = len(y[train]) - 2, x[test] @ np.linalg.inv(x[train].T @ x[train]) @ x[test]
    return stats.t.logpdf(y[test], nu, x[test] @ coefficients, np.sqrt(squares / nu * (1 + leverage)))


def test_loo_and_lfo_match_woods_student_t_and_an_outlier_is_refitted():
    frame = brood_frame(20)
    frame.loc[5, ["spawners", "recruits"]] = 6000, 400
    stock = sr.read_stock(frame)
    result = fit(stock, errors="none", priors="reference")
    scores = leave_one_out(result, 1)
    assert 1705 in scores.refitted
    exact = [student_t_score(stock, np.arange(20) != row, row) for row in range(20)]
    np.testing.assert_allclose(scores.pointwise, exact, atol=0.25)
    future = leave_future_out(result.sampled.design, np.arange(1715, 1720), 1).pointwise
    np.testing.assert_allclose(
        future, [student_t_score(stock, slice(row), row) for row in range(15, 20)], atol=0.08
    )


def test_leave_future_out_sees_nothing_later():
    frame = brood_frame(20)
    changed = frame.assign(spawners=frame["spawners"].where(frame["year"] <= 1715, 1e5))
    first, second = (
        leave_future_out(fit(sr.read_stock(f), cv=0.2).sampled.design, np.array([1715]), 1)
        for f in (frame, changed)
    )
    assert first.pointwise[1715] == pytest.approx(second.pointwise[1715], abs=1e-7)


def test_loo_agrees_with_refitting_without_each_skeena_year(shared_data):
    stock = sr.read_stock(shared_data / "examples" / "SockeyeSR.csv")
    total, x = 0.0, np.linspace(3, 8.5, 150)[:, None]
    for year, (spawners, recruits) in stock.broods.iterrows():
        rest = fit(stock.select(exclude=[year]), draws=500).sampled.samples
        given = stats.norm.pdf(x, rest["log_spawners_mean"], rest["log_spawners_sd"]) * stats.norm.pdf(
            np.log(spawners), x, rest["sigma_obs"]
        )
        density = stats.norm.pdf(
            np.log(recruits), rest["log_alpha"] + x - rest["beta"] * np.exp(x), rest["sigma_process"]
        )
        total += np.log(np.mean((given * density).sum(axis=0) / given.sum(axis=0)))
    whole = fit(stock)
    assert draws(whole, "beta").min() > 0
    assert leave_one_out(whole, 1).pointwise.sum() == pytest.approx(total, abs=0.5)


def test_only_years_that_can_be_forecast_are_scored():
    def years(stock, **options):
        return scored_years([design_model(stock, specify(stock, **options)[0])]).tolist()

    frame = brood_frame(34).assign(dam=np.arange(34) > 25)
    late_line = sr.read_stock(frame.drop(range(1, 24, 2)), lag=2)
    assert years(late_line, errors="none", process="ar1") == [1720, 1722, 1724, *range(1726, 1734)]
    assert years(sr.read_stock(frame.astype(int)), covariates=["dam"]) == list(range(1727, 1734))
    assert max(years(sr.load_dataset("simulated_chinook").select(period=(1988, 2008)))) == 2012
