"""The model of `build_model`, as a PyMC user meets it."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import stats
from small_stocks import brood_frame, broods

import bayes_sr as sr
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import design_model
from bayes_sr.models.spec import specify
from bayes_sr.models.units import in_user_units

PINK, CHINOOK = sr.load_dataset("simulated_pink"), sr.load_dataset("simulated_chinook")
WITH_SST = sr.read_stock(brood_frame().assign(SST=np.r_[np.nan, np.sin(np.arange(29))]))
MODELS = {
    "power": (broods(), {"curve": "power"}),
    "general": (broods(), {"curve": "general"}),
    "reference": (broods(), {"curve": "general", "errors": "none", "priors": "reference"}),
    "catch": (PINK, {}),
    "age": (CHINOOK, {}),
    "walk": (broods(), {"errors": "none", "process": "random_walk"}),
    "capacity": (broods(), {"errors": "none", "process": "random_walk_capacity"}),
    "ar1": (broods(), {"errors": "none", "process": "ar1"}),
    "covariate": (WITH_SST, {"errors": "none", "covariates": ["SST"]}),
    "S_eq": (broods(), {"errors": "none", "priors": {"S_eq": sr.Prior("LogNormal", mu=7, sigma=0.3)}}),
}


@pytest.fixture(autouse=True)
def no_compiling():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


@pytest.mark.parametrize("name", MODELS)
def test_it_has_the_compiled_models_density_and_values(name):
    stock, options = MODELS[name]
    model, design = sr.build_model(stock, **options), design_model(stock, specify(stock, **options)[0])
    target = bind(design)
    points = np.random.default_rng(0).normal(size=(3, target.size))
    density, outputs = target.evaluate(points)
    named = in_user_units(design, outputs)
    theirs = [model.logp(), *model.replace_rvs_by_values([model[key] for key in named])]
    function = model.compile_fn(theirs, inputs=model.value_vars, point_fn=False, on_unused_input="ignore")
    shapes = [value.shape for value in model.initial_point().values()]
    constant = sum(choice.log_normaliser() for choice in design.choices.values() if choice.prior)
    for row, point in enumerate(points):
        parts = np.split(point, np.cumsum([int(np.prod(shape)) for shape in shapes])[:-1])
        logp, *values = function(*map(np.reshape, parts, shapes))
        assert logp == pytest.approx(density[row] + constant, abs=1e-6)
        for key, value in zip(named, values, strict=True):
            np.testing.assert_allclose(value, named[key][row], rtol=1e-7, atol=1e-9, err_msg=key)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "reference"])
def test_it_can_be_drawn_from_and_drawn(name):
    stock, options = MODELS[name]
    model = sr.build_model(stock, **options)
    assert not model.potentials
    assert model["log_alpha"] in model.free_RVs
    drawn = pm.sample_prior_predictive(20, model=model, random_seed=1)
    recruits = drawn.prior_predictive["recruits"]
    assert recruits.shape == (1, 20, len(stock.broods))
    assert (recruits >= 0).all()
    np.testing.assert_array_equal(drawn.observed_data["recruits"], stock.broods["recruits"])
    assert "log_alpha -> recruits" in pm.model_to_graphviz(model).source


def test_its_priors_are_in_the_users_units():
    stock = broods()
    largest = stock.broods["spawners"].max()
    prior = pm.sample_prior_predictive(
        600, model=sr.build_model(stock, "general", cv=0.3), random_seed=1
    ).prior
    draws = {name: values.to_numpy()[0] for name, values in prior.items()}
    for values, expected in (
        (draws["beta"], stats.halfnorm(0, 4 / largest)),
        (draws["gamma"], stats.truncnorm(-1, np.inf, 0.75, 0.75)),
        (draws["log_alpha"] - (1 - draws["gamma"]) * np.log(largest), stats.norm(1, 2)),
        (draws["observation_error"][:, 3], stats.norm(0, np.sqrt(np.log(1.09)))),
    ):
        assert stats.kstest(values, expected.cdf).pvalue > 0.001


def test_prior_recruits_scatter_about_the_curve_and_its_walk():
    stock = broods(12)
    model = sr.build_model(stock, errors="none", process="random_walk")
    drawn = pm.sample_prior_predictive(300, model=model, random_seed=1)
    prior, spawners = drawn.prior, stock.broods["spawners"].to_xarray()
    steps = prior["productivity"].diff("brood_year") / prior["sigma_walk"]
    curve = prior["productivity"] - prior["beta"] * spawners
    errors = (np.log(drawn.prior_predictive["recruits"] / spawners) - curve) / prior["sigma_process"]
    for values in (steps, errors):
        assert stats.kstest(values.to_numpy().ravel(), "norm").pvalue > 0.001


def test_the_reference_prior_cannot_be_drawn_from():
    with pytest.raises(ValueError, match="reference prior is improper"):
        pm.sample_prior_predictive(2, model=sr.build_model(broods(), errors="none", priors="reference"))


def test_editing_the_table_afterwards_does_not_reach_the_model():
    stock = replace(broods())
    model = sr.build_model(stock)
    stock.table.loc[1700, "recruits"] = 5.0
    assert model.bayes_sr_origin.design.stock.broods["recruits"][1700] != 5
