"""The model of `build_model`, as a PyMC user meets it."""

from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.model_graph import ModelGraph
from scipy import stats
from small_stocks import brood_frame, broods

import bayes_sr as sr
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import design_model, in_user_units
from bayes_sr.models.spec import specify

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


def printed(model):
    return {" ".join(line.split()) for line in model.str_repr().splitlines()}


def test_it_prints_its_priors_in_the_users_units():
    stock = broods()
    largest = stock.broods["spawners"].max()
    assert printed(sr.build_model(stock, process="ar1+random_walk")) >= {
        "log_alpha ~ Normal(1, 2)",
        f"beta ~ HalfNormal({4 / largest:.3g})",
        "sigma_process ~ LogNormal(-0.5, 0.75)",
        "phi ~ TruncatedNormal(0, 0.5, -0.95, 0.95)",
        f"log_spawners_mean ~ Normal({np.log(largest) - 1:.3g}, 2.5)",
        "spawners_error ~ State(cv, log_spawners_mean, log_spawners_sd)",
        "walk ~ Walk(sigma_walk)",
    }
    assert "log_alpha ~ Normal(f(gamma), 2)" in printed(sr.build_model(stock, "general"))
    assert "beta ~ Flat()" in printed(sr.build_model(stock, errors="none", priors="reference"))
    copy = pm.do(sr.build_model(stock), {"cv": 0.2})
    assert "log_alpha ~ Normal(1, 2)" in printed(copy)
    assert r"\operatorname{Normal}(1,~2)" in copy.str_repr(formatting="latex")


def with_default(prior, units):
    """Ricker's curve, with this default prior on 1/beta or on beta."""
    shape = lambda s, xp, size: xp.log(s) - s * size**-units  # noqa: E731
    return {"curve": sr.Curve("own", shape, {"size": sr.Parameter(prior, units=units)})}


OWN_DEFAULTS = [
    with_default(sr.Prior("LogNormal", mu=0.2, sigma=0.5, upper=3), 1),
    with_default(sr.Prior("StudentT", nu=5, mu=1, sigma=0.5), -1),
    with_default(sr.Prior("Cauchy", alpha=1, beta=0.5), 1),
    with_default(sr.Prior("HalfCauchy", beta=0.5), -1),
    with_default(sr.Prior("Gamma", alpha=3, beta=2), 1),
    with_default(sr.Prior("InverseGamma", alpha=3, beta=2), -1),
    with_default(sr.Prior("Pareto", alpha=3, m=0.2), 1),
    with_default(sr.Prior("Uniform", lower=0.2, upper=3), 1),
]


@pytest.mark.parametrize(
    "options",
    [
        {"curve": "general", "process": "ar1+student_t"},
        {"curve": "beverton_holt", "process": "regime"},
        {"default_priors": "salmon", "process": "changing"},
        {"default_priors": "salmon", "priors": sr.habitat_prior(200, "ocean")},
        *OWN_DEFAULTS,
    ],
)
def test_each_printed_prior_is_pymcs_distribution_of_that_name_and_those_arguments(options):
    model = sr.build_model(broods(), **options)
    names = list(model.bayes_sr_origin.design.choices)
    written = []
    for value in map(model.__getitem__, names):
        family = value.str_repr(include_params=False).split(" ~ ")[1]
        numbers, plain = value.owner.op.dist_params(value.owner), family.removeprefix("Truncated")
        numbers, ends = (numbers, []) if plain == family else (numbers[:-2], numbers[-2:])
        keys = {"StudentT": ["nu", "mu", "sigma"]}.get(plain)
        made = getattr(pm, plain).dist
        whole = made(**dict(zip(keys, numbers, strict=True))) if keys else made(*numbers)
        # PyMC 5 has no cdf at infinity for Student's t.
        levels = [pm.math.switch(end < np.inf, np.exp(pm.logcdf(whole, end)), 1.0) for end in ends]
        lower, upper = levels or (0.0, 1.0)
        written.append(pm.logp(whole, value) - np.log(upper - lower))
    outputs = [*model.replace_rvs_by_values(written), *model.logp([model[n] for n in names], False, False)]
    function = model.compile_fn(outputs, inputs=model.value_vars, on_unused_input="ignore")
    found = function({key: value + 0.7 for key, value in model.initial_point().items()})
    np.testing.assert_allclose(found[: len(names)], found[len(names) :], rtol=1e-7)


def test_its_graph_has_the_models_arrows_and_none_of_the_samplers():
    def parents(*arguments, **options):
        return ModelGraph(sr.build_model(broods(), *arguments, **options)).make_compute_graph()

    walked = parents(process="ar1+random_walk", cv=0.2)
    assert not any(walked[name] for name in ("log_alpha", "beta", "sigma_process", "phi", "sigma_obs"))
    assert walked["walk"] == {"sigma_walk"}
    assert walked["productivity"] == {"log_alpha", "walk"}
    assert walked["recruits"] >= {"log_alpha", "beta", "sigma_process", "phi", "true_spawners"}
    # The default prior on this curve's alpha is in largest escapements, to the power 1 - gamma.
    general = parents("general")
    assert (general["gamma"], general["log_alpha"]) == (set(), {"gamma"})
    with sr.build_model(broods()) as model:
        pm.Normal("own", model["log_alpha"], model["sigma_process"])
    source = pm.model_to_graphviz(model).source
    assert "log_alpha -> own" in source
    assert "-> log_alpha" not in source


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


def test_catchability_and_maturity_are_drawn_from_their_priors():
    table = brood_frame().assign(aerial=lambda own: own["spawners"] * np.exp(np.sin(own["year"]) / 5) / 4)
    indexed = sr.read_stock(table, columns={"indices": ["aerial"]})
    model = sr.build_model(indexed, priors={"catchability": sr.Prior("LogNormal", mu=-1, sigma=0.5)})
    catchability = pm.draw(model["catchability"], 400, random_seed=1)[:, 0]
    assert stats.kstest(np.log(catchability), stats.norm(-1, 0.5).cdf).pvalue > 0.001

    model = sr.build_model(CHINOOK, priors={"maturity": sr.Prior("Beta", alpha=6, beta=3)})
    shares = pm.draw(model["maturity"], 400, random_seed=1)
    for chance in shares[:, 0], shares[:, 1] / (1 - shares[:, 0]):
        assert stats.kstest(chance, stats.beta(6, 3).cdf).pvalue > 0.001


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
