"""A brood counts only as far as its weight, and a period's goal allows for the years that differ in it."""

import numpy as np
import pytest
from scipy import signal, stats
from small_stocks import BETA, assert_same_posterior, brood_frame, broods, draws, fit

import bayes_sr as sr
from bayes_sr.decisions.escapement import escapement
from bayes_sr.decisions.reference_points import reference_points
from bayes_sr.models.compiled import bind
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.predictive import decision_draws
from bayes_sr.models.process.autoregressive import carried_from
from bayes_sr.models.spec import specify

GRID = np.linspace(100, 3000, 1451)
PRIORS = {"beta": sr.Prior("HalfNormal", sigma=2e-3)}


def remembering(n=50):
    return brood_frame(
        n, sigma=0, shift=signal.lfilter([1], [1, -0.7], np.random.default_rng(1).normal(0, 0.3, n))
    )


@pytest.mark.parametrize("row", [20, 49])
def test_under_ar1_a_brood_of_no_weight_drives_neither_the_next_nor_the_forecast(row):
    frame = remembering().assign(weight=1.0)
    frame.loc[row, ["recruits", "weight"]] = frame["recruits"][row] / 50, 1e-6
    options = {"errors": "none", "process": "ar1", "priors": PRIORS, "draws": 3000}
    faded, dropped = (fit(sr.read_stock(table), **options) for table in (frame, frame.drop(row)))
    assert_same_posterior(faded, dropped.summary(), ("log_alpha", "beta", "sigma_process", "phi"))
    np.testing.assert_allclose(faded.predict(900, year=1750), dropped.predict(900, year=1750), rtol=0.05)


def test_weights_under_ar1_average_the_likelihoods_of_the_broods_that_weigh_more():
    frame = remembering(12).assign(weight=[1, 0.3, 1, 0.6, 0.6, 1, 0.3, 0.3, 1, 0.6, 1, 0.3])
    stock = sr.read_stock(frame)
    design = design_model(stock, specify(stock, errors="none", process="ar1", priors=PRIORS)[0])
    target = bind(design)
    whole = sr.read_stock(frame.drop(columns="weight"))
    plain = design_model(whole, specify(whole, errors="none", process="ar1", priors=PRIORS)[0])
    # The same coordinates and priors, so that only the likelihood differs.
    links = {name: values for name, values in plain.data.items() if name.startswith("link_")}
    unweighted = bind(type(plain)(**vars(design) | {"data": {**design.data, **links}}))
    points = np.random.default_rng(0).normal(size=(3, target.size))
    (ours, values), theirs = target.evaluate(points), unweighted.evaluate(points)[0]
    for row, errors in enumerate(values["process_error"]):
        phi, sigma = values["phi"][row], values["sigma_process"][row]

        def exact(level, errors=errors, phi=phi, sigma=sigma):
            kept = np.flatnonzero(frame["weight"] > level)
            covariance = sigma**2 / (1 - phi**2) * phi ** np.abs(kept[:, None] - kept)
            return stats.multivariate_normal.logpdf(errors[kept], None, covariance)

        layered = 0.3 * exact(0.1) + 0.3 * exact(0.5) + 0.4 * exact(0.8)
        assert ours[row] - theirs[row] == pytest.approx(layered - exact(0))


def test_a_light_last_brood_passes_on_its_error_only_as_far_as_its_weight():
    frame = remembering().assign(weight=np.r_[np.ones(49), 0.25])
    stock = sr.read_stock(frame)
    design = design_model(stock, specify(stock, errors="none", process="ar1")[0])
    rows = carried_from(design, 1750, 10_000, np.random.default_rng(0))
    assert np.bincount(rows)[48:] / 10_000 == pytest.approx([0.75, 0.25], abs=0.02)


def test_a_brood_of_no_weight_moves_neither_the_priors_nor_the_observed_range():
    frame = brood_frame(beta=2e-4, spread=0.5).assign(weight=1.0)
    frame.loc[3, ["spawners", "weight"]] = 4 * frame["spawners"].max(), 1e-6
    faded, dropped = sr.read_stock(frame), sr.read_stock(frame.drop(3))
    for estimate in (fit, sr.wood):
        goal, expected = estimate(faded).escapement(), estimate(dropped).escapement()
        assert goal.bayes_equivalent == pytest.approx(expected.bayes_equivalent, rel=1e-3)
        assert (goal.status, goal.provisional) == (expected.status, expected.provisional)
    assert any("usual weight: the broods of 1703" in note for note in fit(faded).notes)


def test_a_periods_goal_maximises_the_yield_averaged_over_its_years():
    stock = broods(60, shift=np.linspace(-1, 1, 60), sigma=0.2)
    result = fit(stock, errors="none", process="random_walk")
    level = np.exp(draws(result, "productivity") + draws(result, "sigma_process")[:, None] ** 2 / 2).mean(1)
    yields = GRID * (level[:, None] * np.exp(-draws(result, "beta")[:, None] * GRID)).mean(0) - GRID
    goal = result.escapement(period=(1700, 1759))
    assert goal.bayes_equivalent == pytest.approx(GRID[yields.argmax()], abs=2)
    assert goal.expected_yield == pytest.approx(yields.max(), rel=1e-4)


@pytest.mark.parametrize("process", ["random_walk", "random_walk_capacity"])
@pytest.mark.parametrize("covariates", [(), ("SST",)])
def test_every_wandering_part_is_averaged_year_by_year(process, covariates):
    swing = np.linspace(-0.8, 0.8, 30)
    stock = sr.read_stock(brood_frame().assign(SST=swing))
    design = design_model(stock, specify(stock, errors="none", process=process, covariates=covariates)[0])
    log_alpha = 1.5 + swing * (process == "random_walk")
    beta, offset = BETA * np.exp(swing * (process != "random_walk")), 0.5 * swing * len(covariates)
    one = {"log_alpha": 1.5, "beta": BETA, "sigma_process": 0.3, "true_spawners": stock.broods["spawners"]}
    one |= {"productivity": log_alpha, "beta_by_year": beta, "productivity_offset": offset}
    samples = {name: np.array([value]) for name, value in one.items()}
    posterior = decision_draws(design, samples, period=(1700, 1729))
    yields = GRID * np.exp((log_alpha + offset + 0.045)[:, None] - np.outer(beta, GRID)).mean(0) - GRID
    goal, points = escapement(posterior), reference_points(posterior).table["median"]
    found = [goal.bayes_equivalent, goal.certainty_equivalent, points["S_MSY_mean"]]
    assert found == pytest.approx([GRID[yields.argmax()]] * 3, abs=2)
    assert points["MSY_mean"] == pytest.approx(yields.max(), rel=1e-4)
    assert points["S_eq"] == pytest.approx(1.5 / beta.mean())
