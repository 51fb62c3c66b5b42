"""The PyMC models against Wood, Ludwig and Walters, and answers computed elsewhere."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytensor
import pytest
from scipy import optimize, stats
from small_stocks import assert_same_posterior, brood_frame, broods, fit

import bayes_sr as sr
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import specify


def test_no_error_and_the_reference_prior_is_wood():
    stock = broods(18)
    result, exact = fit(stock, errors="none", priors="reference"), sr.wood(stock)
    assert_same_posterior(result, exact.summary())
    np.testing.assert_allclose(result.predict([300, 1500]), exact.predict([300, 1500]), rtol=0.04)
    assert result.escapement().bayes_equivalent == pytest.approx(
        exact.escapement().bayes_equivalent, rel=0.01
    )


def test_weights_and_a_discount_are_woods_weights():
    frame = brood_frame(40).assign(weight=np.tile([1, 0.5], 20))
    result = fit(sr.read_stock(frame), errors="none", priors="reference", discount=0.97)
    both = frame.assign(weight=frame["weight"] * 0.97 ** np.arange(39, -1, -1))
    assert_same_posterior(result, sr.wood(sr.read_stock(both)).summary())


@pytest.mark.parametrize("errors", ["independent", "catch"])
@pytest.mark.parametrize("cv", [0, 0.001])
def test_a_vanishing_cv_gives_no_error(errors, cv):
    stock = sr.load_dataset("simulated_pink")
    stock = sr.read_stock(stock.table[["spawners", "catch"]].reset_index())
    assert_same_posterior(fit(stock, errors=errors, cv=cv), fit(stock, errors="none", draws=4000).summary())


@pytest.fixture(scope="module")
def shared_model():
    """The stock, and the model's density without Jacobians and its named values, from one flat vector."""
    stock = sr.load_dataset("simulated_pink")
    model = sr.build_model(stock, errors="shared", ratio=0.7, priors="reference")
    named = model.replace_rvs_by_values(
        [model[n] for n in ("log_alpha", "beta", "sigma_process", "counting_error")]
    )
    outputs = [model.logp(jacobian=False), model.logp(), *named]
    function = model.compile_fn(outputs, inputs=model.value_vars, point_fn=False, mode="FAST_COMPILE")
    return stock, lambda x: function(*x[:3], x[3:])


def test_shared_density_is_ludwig_and_walterss_likelihood(shared_model):
    stock, evaluate = shared_model
    spawners, recruits = stock.broods["spawners"].to_numpy(), stock.broods["recruits"].to_numpy()
    n, differences = len(spawners), []
    for point in np.random.default_rng(1).normal(size=(6, n + 4)):
        logp, _, a, beta, sigma, v = evaluate(point)
        u = a - beta * spawners * np.exp(-v[:-1]) - np.log(recruits / spawners) - v[:-1] + v[1:]
        likelihood = (
            stats.norm.logpdf(u, 0, sigma).sum() + stats.norm.logpdf(v, 0, np.sqrt(0.7) * sigma).sum()
        )
        differences.append(logp - (likelihood - np.log(sigma)))
    assert np.ptp(differences) < 1e-6


def test_shared_mode_is_ludwig_and_walterss_estimate(shared_model):
    stock, evaluate = shared_model
    size = len(stock.broods) + 4
    # The first coordinate is sigma_process, held fixed.
    best = optimize.minimize(
        lambda x: -evaluate(np.r_[0.0, x])[0], np.zeros(size - 1), method="L-BFGS-B", tol=1e-13
    )
    _, _, log_alpha, beta, _, errors = evaluate(np.r_[0.0, best.x])
    theirs = sr.ludwig_walters(stock, ratio=0.7)
    assert [log_alpha, beta] == pytest.approx(
        [theirs.estimates["log_alpha"], theirs.estimates["beta"]], rel=1e-4
    )
    np.testing.assert_allclose(errors, theirs.observation_error, atol=1e-4)


def test_the_sampler_gets_the_density_of_build_model(shared_model):
    stock, evaluate = shared_model
    target = bind(design_model(stock, specify(stock, errors="shared", ratio=0.7, priors="reference")[0]))
    points = np.random.default_rng(2).normal(size=(4, target.size))
    np.testing.assert_allclose(
        target.evaluate(points)[0], [evaluate(point)[1] for point in points], rtol=1e-10
    )


@pytest.mark.filterwarnings("ignore:`find_MAP` will:FutureWarning")
def test_build_model_can_be_extended():
    stock = broods()
    with sr.build_model(stock, errors="none", priors="reference") as model:
        pm.Normal("expert", model["log_alpha"], 1e-3, observed=1.2)
        with pytensor.config.change_flags(mode="FAST_COMPILE"):
            mode = pm.find_MAP(progressbar=False)
    spawners, recruits = stock.broods.to_numpy().T
    through_the_intercept = spawners @ (1.2 - np.log(recruits / spawners)) / (spawners @ spawners)
    assert [mode["log_alpha"], mode["beta"]] == pytest.approx([1.2, through_the_intercept], rel=1e-3)


@pytest.mark.parametrize(("errors", "ratio"), [("shared", 1), ("catch", None)])
def test_fraser_pink_posteriors(shared_data, reference, errors, ratio):
    case = reference[f"{errors}_posterior"]
    result = fit(sr.read_stock(shared_data / case["file"]), errors=errors, ratio=ratio, priors="reference")
    assert_same_posterior(result, pd.DataFrame({k: v for k, v in case.items() if isinstance(v, dict)}).T)


@pytest.mark.parametrize("errors", ["shared", "catch"])
def test_broods_of_next_to_no_weight_fade_away(errors):
    stock = sr.load_dataset("simulated_pink")
    faded = replace(stock, table=stock.table.assign(weight=np.where(stock.table.index < 1981, 1e-4, 1.0)))
    priors = {"beta": sr.Prior("HalfNormal", sigma=1e-6)}
    dropped = fit(stock.select(period=(1981, 2023)), errors=errors, priors=priors, draws=4000)
    assert_same_posterior(fit(faded, errors=errors, priors=priors), dropped.summary())


def test_vague_uniform_priors_in_the_users_units_give_woods_posterior():
    stock = sr.load_dataset("simulated_pink")
    priors = {
        "log_alpha": sr.Prior("Uniform", lower=-20, upper=100),
        "beta": sr.Prior("Uniform", lower=0, upper=10),
        "sigma_process": sr.Prior("LogNormal", mu=0, sigma=50),
    }
    assert_same_posterior(fit(stock, errors="none", priors=priors), sr.wood(stock).summary())
