"""A model that the user extends and samples with PyMC, brought back as a `Fit`."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr
from scipy import special
from small_stocks import assert_same_posterior, broods, draws, fit

import bayes_sr as sr
from bayes_sr.engine.stack import container, groups_of

STOCK, HABITAT = broods(20, sigma=0.5), np.log(1500)


def sample(model, **options):
    options = {"draws": 1500, "tune": 500, "chains": 2, "cores": 1, "target_accept": 0.95} | options
    return pm.sample(model=model, random_seed=1, progressbar=False, **options)


@pytest.fixture(scope="module")
def extended():
    """A survey puts S_max at 1,500, with a bias of its own."""
    with sr.build_model(STOCK) as model:
        bias = pm.Normal("bias", 0, 0.2)
        model.add_coord("survey", pd.date_range("2020", periods=2))
        pm.Deterministic("bias_by_survey", bias * np.ones(2), dims="survey")
        pm.Normal("habitat", bias - pm.math.log(model["beta"]), 0.15, observed=HABITAT)
    idata = sample(model)
    return model, idata, sr.as_fit(model, idata)


def changed(idata, change):
    """Without the sampler's record, which would show that the draws were not the model's."""
    return container({"posterior": change(groups_of(idata)["posterior"])})


def test_its_posterior_is_the_plain_one_times_the_new_likelihood(extended):
    plain, result = fit(STOCK, draws=5000), extended[2]
    weights = special.softmax(-0.5 * ((HABITAT + np.log(draws(plain, "beta"))) / 0.25) ** 2)
    assert result.converged, result.notes
    for name in ("log_alpha", "beta", "sigma_process"):
        ours = draws(result, name)
        assert ours.mean() == pytest.approx(weights @ draws(plain, name), abs=0.15 * ours.std())
    assert result.escapement().bayes_equivalent > 1.05 * plain.escapement().bayes_equivalent
    assert "You extended this model with bias and habitat." in result.notes
    assert {"bias", "S_MSY"} <= set(result.idata.posterior)
    assert sr.plots.curve(result).lines


def test_pymcs_posterior_predictive_agrees_with_ours(extended):
    model, idata, result = extended
    thinned = changed(idata, lambda posterior: posterior.isel(draw=slice(None, None, 3)))
    theirs = pm.sample_posterior_predictive(thinned, model, random_seed=1, progressbar=False)
    for name in ("spawners", "recruits"):
        one, other = (np.log(data.posterior_predictive[name]) for data in (theirs, result.idata))
        np.testing.assert_allclose(one.mean(("chain", "draw")), other.mean(("chain", "draw")), atol=0.1)
        np.testing.assert_allclose(one.std(("chain", "draw")), other.std(("chain", "draw")), rtol=0.12)


def test_our_log_prior_is_pymcs(extended):
    model, idata, result = extended
    names = list(result.idata.log_prior.data_vars)
    theirs = pm.stats.compute_log_prior(
        idata, var_names=names, model=model, extend_inferencedata=False, progressbar=False
    )
    for name in names:
        np.testing.assert_allclose(result.idata.log_prior[name], theirs[name], atol=1e-8)


def test_what_would_forget_the_extension_is_refused(extended, tmp_path):
    extended[2].save(tmp_path / "fit.nc")
    loaded = sr.load(tmp_path / "fit.nc")
    xr.testing.assert_equal(loaded.idata.posterior["bias"], extended[2].idata.posterior["bias"])
    for call in (
        lambda: loaded.options,
        lambda: sr.compare({"mine": loaded, "plain": fit(STOCK)}),
        lambda: sr.simulation.check_estimators(loaded, replicates=2),
    ):
        with pytest.raises(sr.DataError, match="You extended this model with bias and habitat"):
            call()
    checks = sr.review(loaded, progress=False).checks
    assert (checks["drop_one"].concern, checks["contrast"].concern) == (None, False)
    report = sr.write_report(loaded, tmp_path / "report.html", progress=False)
    assert report.goal == loaded.escapement().bayes_equivalent
    assert "The analyst extended this model" in report.path.read_text()


def test_a_likelihood_by_brood_is_given_only_if_the_states_were_left_alone(extended):
    assert "log_likelihood" in groups_of(extended[2].idata)
    with sr.build_model(STOCK) as model:
        pm.LogNormal("weir", pm.math.log(model["true_spawners"][0]), 0.05, observed=900)
    result = sr.as_fit(model, changed(extended[1], lambda posterior: posterior))
    assert "log_likelihood" not in groups_of(result.idata)
    assert any("taken on trust" in note for note in result.notes)


def test_draws_that_are_not_the_models_are_refused(extended):
    model, idata, _ = extended
    for pair, cause in (
        ((pm.Model(), idata), "very model that build_model returned"),
        ((model, idata.posterior["beta"].to_numpy()), "result of pymc.sample"),
        ((model, changed(idata, lambda posterior: posterior.drop_vars("bias"))), "no draws of 'bias'"),
        ((model, changed(idata, lambda posterior: posterior.isel(chain=[0]))), "two or more chains"),
        ((sr.build_model(STOCK), idata), "not sampled from this model"),
        ((sr.build_model(STOCK, "beverton_holt"), idata), "not sampled from this model"),
        ((sr.build_model(broods(20, seed=1)), idata), "not sampled from this model"),
        ((sr.build_model(broods(21)), idata), "not sampled from this model"),
    ):
        with pytest.raises(sr.DataError, match=cause):
            sr.as_fit(*pair)


def test_the_users_own_variables_must_converge_too(extended):
    model, idata, _ = extended
    apart = changed(idata, lambda posterior: posterior.assign(bias=posterior["bias"] + posterior["chain"]))
    assert "for bias" in sr.as_fit(model, apart).notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["simulated_pink", "simulated_chinook"])
def test_a_run_table_sampled_by_pymc_gives_fits_posterior(name):
    stock = sr.load_dataset(name)
    model = sr.build_model(stock)
    result = sr.as_fit(model, sample(model, draws=2000))
    assert_same_posterior(result, fit(stock, draws=2500).summary())
    assert result.options["errors"] == model.bayes_sr_origin.design.spec.errors
