"""Long series from a simulator that shares no prior with the models, and the harvest rates' own density."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats
from small_stocks import fit

import bayes_sr as sr
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.likelihood import pointwise_log_likelihood
from bayes_sr.models.fitting.sampling import quick_samples
from bayes_sr.models.spec import specify

LOG_ALPHA, BETA, SIGMA, CV = 1.2, 1.2e-4, 0.4, 0.53
SIGMA_OBS = np.sqrt(np.log1p(CV**2))


def s_msy(log_alpha, beta):
    return (1 - special.lambertw(np.exp(1 - log_alpha)).real) / beta


def fishery(errors, years, pattern, log_alpha=LOG_ALPHA, sigma=SIGMA):
    """Harvest rates are beta-distributed about a level that is steady, or swings over the decades."""
    rng, ages = np.random.default_rng(0), np.array([4, 5] if errors == "age" else [1])
    level = 0.5 + 0.15 * np.sin(np.arange(years) / 6) * (pattern == "drifting")
    rates = rng.beta(40 * level, 40 * (1 - level)) * (rng.random(years) > 0.25 * (pattern != "steady"))
    by_age = np.full((years + ages[-1], len(ages)), 8000 / len(ages))
    for year in range(years):
        spawners = by_age[year].sum() * (1 - rates[year])
        recruits = spawners * np.exp(log_alpha - BETA * spawners + rng.normal(0, sigma))
        shares = rng.uniform(1, 2, len(ages))
        by_age[year + ages, np.arange(len(ages))] = recruits * shares / shares.sum()
    run, error = by_age[:years].sum(axis=1), rng.lognormal(0, SIGMA_OBS * (errors != "none"), years)
    table = pd.DataFrame({"year": 1000 + np.arange(years), "spawners": run * (1 - rates) * error})
    if errors in ("none", "independent"):
        return sr.read_stock(table.assign(recruits=by_age[1:, 0]))
    table["catch"] = run * rates * (error if errors == "shared" else 1)
    if errors != "age":
        return sr.read_stock(table, lag=1)
    table[["age4", "age5"]] = rng.multinomial(200, by_age[:years] / run[:, None]) / 200
    return sr.read_stock(table.assign(efn=200))


def draws_for(stock, errors, **options):
    spec = specify(stock, errors=errors, cv=None if errors == "none" else CV, **options)[0]
    return quick_samples(design_model(stock, spec), 1)[0]


def errors_from_truth(draws, log_alpha=LOG_ALPHA, sigma=SIGMA):
    """How many posterior sds each estimate lies from the truth."""
    found = {
        "log_alpha": (draws["log_alpha"], log_alpha),
        "sigma_process": (draws["sigma_process"], sigma),
        "S_MSY": (np.log(s_msy(draws["log_alpha"], draws["beta"])), np.log(s_msy(log_alpha, BETA))),
    }
    return {name: abs(values.mean() - truth) / values.std() for name, (values, truth) in found.items()}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("errors", "pattern"),
    [
        *((errors, "drifting") for errors in ("none", "independent", "shared", "catch", "age")),
        ("catch", "steady"),
        ("catch", "closures"),
        ("age", "steady"),
    ],
)
def test_a_long_series_recovers_the_curve(errors, pattern):
    draws = draws_for(fishery(errors, 600, pattern), errors)
    assert max(errors_from_truth(draws).values()) < 3.3, errors_from_truth(draws)
    # Narrow enough that a bias of a quarter could not hide.
    assert np.log(s_msy(draws["log_alpha"], draws["beta"])).std() < 0.085


@pytest.mark.slow
def test_uniform_rates_miss_an_unproductive_stock_that_estimated_ones_recover():
    """The bias needs escapements that vary little beside their counting error."""
    stock = fishery("catch", 600, "steady", 1.0, 0.3)
    uniform, estimated = (
        max(errors_from_truth(draws_for(stock, "catch", harvest_rates=name), 1.0, 0.3).values())
        for name in ("uniform", "estimated")
    )
    assert estimated < 3.3 < uniform


@pytest.mark.parametrize(
    "harvest_rates",
    ["estimated", pytest.param("uniform", marks=pytest.mark.slow)],
)
def test_a_zero_catch_is_a_closure(harvest_rates):
    """With no catch in any year, the run is the spawners, which is the model with shared errors."""
    table = fishery("catch", 40, "steady").table[["spawners"]].assign(catch=0.0).reset_index()
    stock = sr.read_stock(table, lag=1)
    closed, shared = (
        fit(stock, errors="catch", cv=0.3, harvest_rates=harvest_rates),
        fit(stock, errors="shared", cv=0.3),
    )
    assert any("taken as closed" in note for note in closed.notes)
    ratio = closed.brood_table()["spawners"] / shared.brood_table()["spawners"]
    assert np.log(ratio).mean() == pytest.approx(0, abs=0.01)
    assert closed.sampled.log_evidence[0] == pytest.approx(shared.sampled.log_evidence[0], abs=0.1)


def test_the_likelihood_matches_integration_over_the_run_and_its_harvest_rate():
    stock = sr.load_dataset("simulated_pink")
    values = {"log_alpha": 1.5, "beta": 5e-7, "sigma_process": 0.45}
    values |= {"harvest_logit_mean": -0.2, "harvest_logit_sd": 0.25, "harvest_logit_slope": 0.6}
    samples = {name: np.array([value]) for name, value in values.items()}
    ours = pointwise_log_likelihood(design_model(stock, specify(stock)[0]), samples)[0, 0]

    (parent, spawners), catch = stock.table["spawners"].iloc[:2], stock.table["catch"].iloc[1]
    sigma_obs, sigma_catch = np.sqrt(np.log1p([0.3**2, 0.05**2]))
    x, y = np.log(parent) + np.linspace(-2, 2, 201)[:, None], np.linspace(12, 18, 1201)
    parents = stats.norm.pdf(x, np.log(parent), sigma_obs)
    run = integrate.trapezoid(parents * stats.norm.pdf(y, 1.5 + x - 5e-7 * np.exp(x), 0.45), x[:, 0], axis=0)
    logit = np.linspace(-4, 4, 1601)[:, None]
    division = stats.norm.pdf(logit, -0.2 + 0.6 * (y - np.log(stock.broods["recruits"]).mean()), 0.25)
    counts = stats.norm.pdf(np.log(spawners), y + special.log_expit(-logit), sigma_obs)
    counts *= stats.norm.pdf(np.log(catch), y + special.log_expit(logit), sigma_catch)
    exact = integrate.trapezoid(run * integrate.trapezoid(division * counts, logit[:, 0], axis=0), y)
    # From the two log counts to the counted log run and harvest rate
    assert ours == pytest.approx(np.log(exact * (spawners + catch) ** 2 / (spawners * catch)), abs=2e-3)


def test_a_catch_worked_out_from_the_spawners_is_not_taken_for_a_count():
    derived, counted = fishery("shared", 30, "steady"), fishery("catch", 30, "steady")
    assert [specify(stock, cv=CV)[0].errors for stock in (derived, counted)] == ["shared", "catch"]
    assert [specify(stock, ratio=2)[0].errors for stock in (derived, counted)] == ["shared", "catch"]
    said = [[note.kind for note in specify(stock, errors="catch", cv=CV)[1]] for stock in (derived, counted)]
    assert said == [["counting_error_conflict"], []]


@pytest.mark.slow
def test_the_two_distributions_are_compared_on_one_scale():
    stock = fishery("catch", 40, "steady")
    fits = {name: fit(stock, cv=CV, harvest_rates=name) for name in ("uniform", "estimated")}
    gain = sr.compare(fits, progress=False).pointwise.diff(axis=1)["estimated"].mean()
    # A uniform rate has a log density of zero, and the counted rates about that of their own normal.
    rates = 1 - stock.table["spawners"].to_numpy()[1:] / stock.broods["recruits"].to_numpy()
    assert gain == pytest.approx(-stats.norm(0, rates.std()).entropy(), abs=0.2)


def test_the_reference_prior_keeps_uniform_rates_and_other_models_have_none():
    stock = sr.load_dataset("simulated_pink")
    assert specify(stock)[0].harvest_rates == "estimated"
    assert specify(stock, priors="reference")[0].harvest_rates == "uniform"
    assert "has no effect" in specify(stock, errors="shared", harvest_rates="uniform")[1][0]
    with pytest.raises(sr.DataError, match="Unknown distribution of harvest rates"):
        specify(stock, harvest_rates="gamma")
