"""Each part recovers what was simulated, has the density that it should, and vanishes with its parameter."""

import numpy as np
import pytest
from scipy import signal, stats
from small_stocks import (
    BETA,
    LOG_ALPHA,
    assert_recovers,
    assert_same_posterior,
    brood_frame,
    broods,
    draws,
    fit,
)

import bayes_sr as sr
from bayes_sr.core.densities import log_gamma
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import specify

TINY = sr.Prior("HalfNormal", sigma=1e-4)


def ar1(n, phi, sigma, seed):
    return signal.lfilter([1], [1, -phi], np.random.default_rng(seed).normal(0, sigma, n + 50))[50:]


def test_ar1_is_recovered_across_gaps():
    frame = brood_frame(200, sigma=0, shift=ar1(200, 0.7, 0.3, 1)).sample(frac=0.6, random_state=1)
    result = fit(sr.read_stock(frame), errors="none", process="ar1")
    assert_recovers(result, log_alpha=LOG_ALPHA, beta=BETA, phi=0.7, sigma_process=0.3)


@pytest.mark.parametrize(
    ("lag", "process"),
    [
        (None, "ar1"),
        (2, "ar1"),
        (2, "random_walk"),
        pytest.param(None, "ar1+random_walk", marks=pytest.mark.slow),
    ],
)
def test_marginal_likelihood_matches_the_multivariate_normal(lag, process):
    """With the parameters pinned, the model is a normal whose covariance can be written down."""
    frame = brood_frame(22, seed=4).drop([3, 4, 9, 15])
    stock = sr.read_stock(frame, lag=lag)
    priors = {
        "log_alpha": sr.Prior("Normal", mu=1.4, sigma=0.3),
        "beta": sr.Prior("HalfNormal", sigma=1e-6, lower=0),
        "sigma_process": sr.Prior("LogNormal", mu=np.log(0.5), sigma=1e-4),
    }
    step, years = lag or 1, frame["year"].to_numpy()
    apart = np.abs(years[:, None] - years)
    same_line, phi = apart % step == 0, 0.6 * ("ar1" in process)
    if phi:
        priors["phi"] = sr.Prior("Normal", mu=phi, sigma=1e-3, lower=0.59, upper=0.61)
    covariance = 0.3**2 + same_line * 0.5**2 / (1 - phi**2) * phi ** (apart // step)
    residual = np.log(frame["recruits"] / frame["spawners"]) - 1.4 + 0.8e-6 * frame["spawners"]
    walks = [0.0]
    if "random_walk" in process:
        walks = stats.halfnorm.ppf((np.arange(400) + 0.5) / 400, scale=0.25)
    generation = (years - years[0]) // step + 1
    walk = same_line * np.minimum.outer(generation, generation)
    exact = np.log(
        np.mean([stats.multivariate_normal.pdf(residual, None, covariance + w**2 * walk) for w in walks])
    )
    result = fit(stock, errors="none", process=process, priors=priors)
    assert result.sampled.log_evidence[0] == pytest.approx(exact, abs=0.08)


def test_a_productivity_walk_is_tracked_and_goals_follow_it():
    walk = np.cumsum(np.random.default_rng(2).normal(0, 0.12, 100))
    result = fit(broods(100, shift=walk, sigma=0.2), errors="none", process="random_walk")
    assert_recovers(result, beta=BETA, sigma_walk=0.12, sigma_process=0.2)
    path = draws(result, "productivity")
    standardised = (path.mean(axis=0) - LOG_ALPHA - walk) / path.std(axis=0)
    assert 0.6 < np.sqrt(np.mean(standardised**2)) < 1.4
    for rows, when in [
        (slice(10, 11), {"year": 1710}),
        (slice(20, 41), {"period": (1720, 1740)}),
        (slice(99, 100), {}),
    ]:
        s_eq = np.median(path[:, rows].mean(axis=1) / draws(result, "beta"))
        assert result.reference_points(**when).table.loc["S_eq", "median"] == pytest.approx(s_eq, rel=1e-3)

    near, far = (np.log(result.sample_recruits(800, year=year)).var() for year in (1800, 1820))
    assert far - near == pytest.approx(20 * np.mean(draws(result, "sigma_walk") ** 2), rel=0.15)
    with pytest.raises(sr.DataError, match="covers 1700-1799"):
        result.predict(800, year=1650)


@pytest.mark.slow
def test_a_capacity_walk_is_tracked():
    beta = BETA * np.exp(np.cumsum(np.random.default_rng(3).normal(0, 0.1, 80)))
    result = fit(broods(80, beta=beta, sigma=0.2), errors="none", process="random_walk_capacity")
    assert_recovers(result, log_alpha=LOG_ALPHA, sigma_walk=0.1, sigma_process=0.2)
    assert np.corrcoef(draws(result, "beta_by_year").mean(axis=0), beta)[0, 1] > 0.85


def test_a_capacity_walk_matches_importance_sampling_from_its_priors():
    """The sampler's centring of the walk must not move the posterior or the marginal likelihood."""
    frame = brood_frame(9, seed=2).drop(4)
    priors = {
        "log_alpha": sr.Prior("Normal", mu=LOG_ALPHA, sigma=0.3),
        "beta": sr.Prior("HalfNormal", sigma=2 * BETA),
        "sigma_process": sr.Prior("LogNormal", mu=np.log(0.5), sigma=0.2),
    }
    result = fit(
        sr.read_stock(frame), errors="none", process="random_walk_capacity", priors=priors, draws=4000
    )
    log_alpha, beta, sigma, sigma_walk, *steps = np.random.default_rng(0).standard_normal((13, 500_000))
    path = 2 * BETA * abs(beta) * np.exp(0.25 * abs(sigma_walk) * np.cumsum(steps, axis=0))[frame.index]
    spawners, recruits = frame[["spawners", "recruits"]].to_numpy().T[..., None]
    error = np.log(recruits / spawners) - LOG_ALPHA - 0.3 * log_alpha + path * spawners
    likelihood = stats.norm.pdf(error, 0, 0.5 * np.exp(0.2 * sigma)).prod(axis=0)
    assert result.sampled.log_evidence[0] == pytest.approx(np.log(likelihood.mean()), abs=0.05)
    for found, prior in [
        (draws(result, "beta"), 2 * BETA * abs(beta)),
        (draws(result, "beta_by_year")[:, -1], path[-1]),
        (draws(result, "sigma_walk"), 0.25 * abs(sigma_walk)),
    ]:
        assert found.mean() == pytest.approx(np.average(prior, weights=likelihood), abs=0.06 * found.std())


def test_student_t_is_recovered():
    noise = 0.2 * np.random.default_rng(5).standard_t(3, 300)
    result = fit(broods(300, sigma=0, shift=noise), errors="none", process="student_t")
    assert_recovers(result, log_alpha=LOG_ALPHA, beta=BETA, sigma_process=0.2, nu=3)
    assert result.summary().loc["nu", "upper"] < 8
    failed = np.mean(result.sample_recruits(800) < 800), np.mean(result.sample_recruits(1000) < 1000)
    table = result.evaluate_range(800, 1000).table
    assert table.loc["p_below_replacement", ["lower", "upper"]].tolist() == pytest.approx(failed, rel=0.3)


@pytest.mark.parametrize(
    ("process", "priors"),
    [
        ("ar1", {"phi": sr.Prior("Normal", mu=0, sigma=1, lower=-1e-3, upper=1e-3)}),
        ("random_walk", {"sigma_walk": TINY}),
        pytest.param("random_walk_capacity", {"sigma_walk": TINY}, marks=pytest.mark.slow),
        ("student_t", {"nu": sr.Prior("Gamma", alpha=100, beta=0.1)}),
    ],
)
def test_a_part_vanishes_with_its_parameter(process, priors):
    simple = fit(broods(), errors="none", draws=4000).summary()
    assert_same_posterior(fit(broods(), errors="none", process=process, priors=priors), simple)


def test_ar1_forecasts_carry_the_last_error_of_the_same_line():
    frame = brood_frame(60, sigma=0)
    frame.loc[0::2, "recruits"] *= np.exp(ar1(30, 0.8, 0.3, 6))
    frame.loc[1::2, "recruits"] *= np.exp(ar1(30, 0.8, 0.3, 7))
    result = fit(sr.read_stock(frame, lag=2), errors="none", process="ar1")
    phi, sigma, error = (draws(result, name) for name in ("phi", "sigma_process", "process_error"))
    curve = np.log(900) + draws(result, "log_alpha") - 900 * draws(result, "beta")
    for year, carried, last in [(1760, phi, -2), (1761, phi, -1), (1764, phi**3, -2), (None, 0, -1)]:
        standard = np.log(result.sample_recruits(900, year=year)) - curve - carried * error[:, last]
        standard /= sigma * np.sqrt((1 - carried**2) / (1 - phi**2))
        assert stats.kstest(standard, "norm").pvalue > 1e-3


def test_a_single_line_says_nothing_of_the_other():
    result = fit(
        sr.read_stock(brood_frame().assign(year=np.arange(1901, 1961, 2))), errors="none", process="ar1"
    )
    with pytest.raises(sr.DataError, match="only in odd years"):
        result.predict(900, year=1962)


def test_covariates_are_recovered_with_missing_values_and_used_in_predictions():
    sst = np.random.default_rng(8).normal(11, 0.5, 120)
    frame = brood_frame(120, shift=0.8 * (sst - sst.mean()), sigma=0.2).assign(SST=sst)
    frame.loc[[5, 50, 51], "SST"] = np.nan
    stock = sr.read_stock(frame)
    result = fit(stock, errors="none", covariates=["sst"])
    assert_recovers(
        result, beta=BETA, sigma_process=0.2, **{"covariate_effect[SST]": 0.8 * frame["SST"].std()}
    )
    assert any("1705, 1750-1751" in note for note in result.notes)

    cold, warm = (np.log(result.sample_recruits(900, covariates={"SST": value})) for value in (10.5, 11.5))
    assert np.mean(warm - cold) == pytest.approx(0.8, abs=0.13)
    assert np.log(result.sample_recruits(900)).std() == pytest.approx(
        np.hypot(0.2, 0.8 * sst.std()), rel=0.12
    )
    np.testing.assert_allclose(
        result.predict(900, year=1710), result.predict(900, covariates={"SST": sst[10]})
    )
    with pytest.raises(sr.DataError, match="not a covariate"):
        result.predict(900, covariates={"flow": 1})

    productivity = (
        draws(result, "log_alpha")
        + draws(result, "covariate_effect")[:, 0] * (sst[10] - frame["SST"].mean()) / frame["SST"].std()
    )
    s_eq = result.reference_points(year=1710).table.loc["S_eq", "median"]
    assert s_eq == pytest.approx(np.median(productivity / draws(result, "beta")), rel=1e-3)

    complete = sr.read_stock(frame.dropna())
    off = fit(
        complete,
        errors="none",
        covariates="SST",
        priors={"covariate_effect": sr.Prior("Normal", mu=0, sigma=1e-5)},
    )
    assert_same_posterior(off, fit(complete, errors="none", draws=4000).summary())


def test_log_gamma_in_a_graph_matches_scipy():
    class Elementary:
        log = staticmethod(np.log)

    x = np.geomspace(1e-4, 1e4, 50)
    np.testing.assert_allclose(log_gamma(x, Elementary), log_gamma(x), atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"process": "random_walk+random_walk_capacity"}, "not supported together"),
        ({"process": "random_walk_capacity", "curve": "power"}, "power curve does not have"),
        ({"process": "ar2"}, "Unknown process"),
        ({"covariates": ["flow"]}, "no covariate 'flow'"),
        ({"discount": 0}, "discount must be above 0"),
    ],
)
def test_unsupported_combinations_are_refused_by_name(options, message):
    with pytest.raises(sr.DataError, match=message):
        fit(broods(), **options)


def test_a_capacity_walk_can_start_where_beta_has_no_effect():
    ceiling = sr.Parameter(sr.Prior("LogNormal", mu=-0.5, sigma=1), units=-1)
    curve = sr.Curve("hockey_stick", lambda s, xp, beta: xp.log(xp.minimum(s, 1 / beta)), {"beta": ceiling})
    design = design_model(broods(), specify(broods(), curve, process="random_walk_capacity")[0])
    assert all(np.isfinite(values).all() for values in design.data.values())
