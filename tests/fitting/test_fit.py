import json
import subprocess
import sys

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from small_stocks import BETA, LOG_ALPHA, assert_recovers, brood_frame, broods, draws, fit

import bayes_sr as sr
from bayes_sr.core.installed import data_folder
from bayes_sr.engine import convergence, kernel

STATES = ("true_spawners", "true_recruits", "process_error", "observation_error")


@pytest.fixture(scope="module")
def pink():
    return fit(sr.load_dataset("simulated_pink"), prior_predictive=True)


def test_counting_error_biases_regression_but_not_the_state_space_model():
    stock = broods(300, cv=0.35)
    assert_recovers(fit(stock, cv=0.35), log_alpha=LOG_ALPHA, beta=BETA, sigma_process=0.3)
    naive = sr.wood(stock).summary()
    assert abs(naive.loc["sigma_process", "mean"] - 0.3) > 5 * naive.loc["sigma_process", "sd"]


def test_the_posterior_holds_the_states_by_brood_year(pink):
    truth = json.loads((data_folder() / "simulated_truth.json").read_text())["simulated_pink"]
    assert_recovers(pink, **{name: truth[name] for name in ("log_alpha", "beta", "sigma_process")})
    for name in STATES:
        assert pink.idata.posterior[name].dims == ("chain", "draw", "brood_year")
    assert list(pink.idata.posterior["brood_year"]) == list(pink.stock.broods.index)
    spawners, recruits, process, observation = (draws(pink, name) for name in STATES)
    np.testing.assert_allclose(
        spawners * np.exp(observation), np.tile(pink.stock.broods["spawners"], (4000, 1))
    )
    curve = draws(pink, "log_alpha")[:, None] + np.log(spawners) - draws(pink, "beta")[:, None] * spawners
    np.testing.assert_allclose(np.log(recruits), curve + process)
    assert (recruits[:, :-1] > spawners[:, 1:]).all()


def test_idata_serves_arviz(pink):
    idata = pink.idata
    assert az.summary(idata, var_names=["beta"])["r_hat"].astype(float).max() < 1.01
    assert not idata.sample_stats["diverging"].any()
    inside = idata.posterior_predictive["recruits"].quantile([0.05, 0.95], ("chain", "draw"))
    observed = idata.observed_data["recruits"]
    assert 0.75 < float(((inside[0] < observed) & (observed < inside[1])).mean()) <= 1
    assert idata.prior_predictive["recruits"].shape == (1, 1000, len(observed))
    scaled = idata.prior["beta"].to_numpy().ravel() * pink.stock.broods["spawners"].max()
    assert stats.kstest(scaled, stats.halfnorm(0, 4).cdf).pvalue > 1e-3


def test_a_seed_repeats_on_any_number_of_cores(pink):
    again, other = fit(pink.stock, **pink.options, cores=2), fit(pink.stock, seed=2)
    np.testing.assert_array_equal(draws(again, "beta"), draws(pink, "beta"))
    pd.testing.assert_frame_equal(again.predict(1e6), pink.predict(1e6))
    assert not np.array_equal(draws(other, "beta"), draws(pink, "beta"))


@pytest.mark.parametrize("curve", ["ricker", "power", "general"])
def test_units_change_the_goal_and_nothing_else(curve):
    frame = brood_frame(cv=0.2)
    one = fit(sr.read_stock(frame), curve)
    thousand = fit(sr.read_stock(frame * [1, 1000, 1000]), curve)
    assert thousand.escapement().bayes_equivalent == pytest.approx(
        1000 * one.escapement().bayes_equivalent, rel=1e-5
    )
    np.testing.assert_allclose(draws(thousand, "sigma_process"), draws(one, "sigma_process"))
    np.testing.assert_allclose(thousand.predict(9e5, observed=True), 1000 * one.predict(900, observed=True))
    np.testing.assert_allclose(
        thousand.idata.log_likelihood["recruits"], one.idata.log_likelihood["recruits"], atol=1e-7
    )


def test_another_stock_compiles_nothing_in_this_process_or_the_next(monkeypatch):
    fit(broods(20))
    monkeypatch.setattr(kernel, "_compile", lambda *_: pytest.fail("compiled again"))
    assert fit(broods(47, seed=3), priors={"beta": sr.Prior("HalfNormal", sigma=0.01)}).converged
    code = (
        "import sys, bayes_sr as sr; from bayes_sr.engine import kernel; kernel._compile = None;"
        "stock = sr.read_stock(sr.load_dataset('simulated_sockeye').broods[['spawners', "
        "'recruits']].reset_index());"
        "assert sr.fit(stock).converged and 'pymc' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_goal_maximises_mean_yield_over_the_draws(pink):
    a, beta, sigma = (draws(pink, name)[:, None] for name in ("log_alpha", "beta", "sigma_process"))
    grid = np.linspace(5e5, 3e6, 2501)
    best = grid[np.argmax((grid * np.exp(a - beta * grid + sigma**2 / 2)).mean(axis=0) - grid)]
    goal = pink.escapement()
    assert (goal.status, goal.bayes_equivalent) == ("interior", pytest.approx(best, rel=1e-3))
    repeats = [fit(pink.stock, seed=seed).escapement().bayes_equivalent for seed in range(10)]
    assert 0.4 < np.std(repeats, ddof=1) / goal.mc_error < 2.5


@pytest.mark.parametrize("spread", [0.1, 0.3, 0.8])
@pytest.mark.parametrize("curve", ["ricker", "power", "general"])
def test_no_visible_density_dependence_gives_no_confident_goal(curve, spread):
    frame = brood_frame(beta=0, spread=spread)
    # Take out the slope that chance put in.
    logs = np.log(frame["recruits"] / frame["spawners"])
    frame["recruits"] *= np.exp(-np.polyfit(frame["spawners"], logs, 1)[0] * (frame["spawners"] - 800))
    assert fit(sr.read_stock(frame), curve).escapement().status in ("no_optimum", "extrapolated")


def test_a_stock_that_cannot_replace_itself_has_no_surplus():
    goal = fit(broods(shift=-2.5)).escapement()
    assert (goal.status, goal.bayes_equivalent) == ("no_surplus", None)


def test_predictions_from_a_count_add_both_counting_errors():
    stock = sr.load_dataset("simulated_pink")
    result = fit(stock, errors="shared", cv=0.4)
    a, beta, sigma = (draws(result, name) for name in ("log_alpha", "beta", "sigma_process"))
    rng, sigma_obs = np.random.default_rng(1), np.sqrt(np.log1p(0.16))
    true = 4e5 * rng.lognormal(0, sigma_obs, 4000)
    recorded = true * np.exp(a - beta * true + rng.normal(0, np.hypot(sigma, sigma_obs)))
    assert stats.ks_2samp(result.sample_recruits(4e5, observed=True), recorded).pvalue > 1e-3
    assert result.sample_recruits([4e5, 8e5]).shape == (4000, 2)
    assert list(result.predict(4e5).columns) == ["spawners", "median", "lower", "upper"]


def test_the_counting_error_comes_from_the_first_source_there_is(pink):
    stock, years = pink.stock, pink.stock.broods.index
    from_file = np.sqrt(np.log1p(stock.broods["spawners_cv"] ** 2))
    np.testing.assert_allclose(draws(pink, "sigma_obs")[0], from_file)
    by_year = fit(stock, cv={int(year): 0.1 + 0.2 * (year > 2000) for year in years})
    np.testing.assert_allclose(
        draws(by_year, "sigma_obs")[0], np.sqrt(np.log1p(np.where(years > 2000, 0.09, 0.01)))
    )
    assert any(f"No spawner CV for {years[-1] + 2}" in note for note in by_year.notes)
    both = fit(stock, errors="shared", ratio=0.25, cv=0.9, priors="reference")
    np.testing.assert_allclose(draws(both, "sigma_obs"), 0.5 * draws(both, "sigma_process"))
    assert any("in place of cv and the file's CVs" in note for note in both.notes)
    assumed = fit(broods())
    assert "assumed" in repr(assumed)
    assert "assumed" in " ".join(assumed.summary().attrs["notes"])
    assert "assumed" not in " ".join(fit(broods(), cv=0.2).notes)


def test_zero_catch_and_gaps_are_legal():
    table = sr.load_dataset("simulated_pink").table[["spawners", "catch"]].reset_index()
    table.loc[[4, 5], "catch"] = 0
    result = fit(sr.read_stock(table.drop([12, 13])), cv=0.2)
    assert result.converged
    assert any("restarts after a gap, in 1983" in note for note in result.notes)
    np.testing.assert_allclose(draws(result, "true_recruits")[:, 3], draws(result, "true_spawners")[:, 4])


def test_recruits_with_a_cv_are_latent_too():
    frame = brood_frame(200, cv=0.2).assign(recruits_cv=0.4)
    frame["recruits"] *= np.random.default_rng(9).lognormal(0, np.sqrt(np.log1p(0.16)), 200)
    result = fit(sr.read_stock(frame), cv=0.2)
    assert_recovers(result, log_alpha=LOG_ALPHA, beta=BETA, sigma_process=0.3)
    assert result.summary().loc["sigma_process", "upper"] < 0.45


def test_a_miss_is_retried_and_then_said_plainly(monkeypatch):
    tried, run_nuts = [], convergence.run_nuts
    monkeypatch.setattr(
        convergence,
        "run_nuts",
        lambda t, settings, *rest: tried.append(settings) or run_nuts(t, settings, *rest),
    )
    result = fit(broods(), draws=15)
    assert [settings.draws for settings in tried] == [15, 30, 60, 120]
    assert not result.converged
    assert "did not converge" in result.notes[0]
    assert "more draws" in result.escapement().notes[0]
    assert "No goal: the fit did not converge" in repr(result)


@pytest.mark.parametrize(("divergences", "tries"), [(1, 5), (50, 4)])
def test_divergences_get_smaller_steps_and_a_near_miss_one_more_try(monkeypatch, divergences, tries):
    tried, run_nuts = [], convergence.run_nuts

    def diverging(target, settings, *rest):
        tried.append(settings.target_accept)
        chains = run_nuts(target, settings, *rest)
        chains.statistics["diverging"][0, :divergences] = True
        return chains

    monkeypatch.setattr(convergence, "run_nuts", diverging)
    assert not fit(broods(), errors="none").converged
    assert tried == [0.85, 0.97, 0.99, 0.998, 0.9997][:tries]


def test_a_counting_error_far_above_its_prior_is_noted():
    constant = brood_frame(40, spread=2).assign(recruits=np.random.default_rng(1).lognormal(8, 0.3, 40))
    assert any("far above its prior" in note for note in fit(sr.read_stock(constant), draws=50).notes)
    assert not any("far above its prior" in note for note in fit(broods(cv=0.2)).notes)


def test_a_name_stays_text_in_html():
    result = fit(sr.read_stock(brood_frame().assign(stock="<b>A&B</b>")))
    assert "&lt;b&gt;A&amp;B" in result._repr_html_()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"curve": "rickers"}, "Unknown curve 'rickers'"),
        ({"errors": "shared"}, "read with one age at return"),
        ({"errors": "none", "cv": 0.2}, "do not apply"),
        ({"cv": 20}, "0.2 for 20%"),
        ({"cv": [0.1, 0.2]}, "has 2 values"),
        ({"ratio": -1}, "ratio must be at least 0"),
        ({"priors": "flat"}, "priors must be"),
        ({"priors": {"alpha": sr.Prior("Normal", mu=0, sigma=1)}}, "no parameter 'alpha'"),
        ({"priors": {"sigma_process": sr.Prior("Uniform", lower=-2, upper=-1)}}, "no weight"),
        ({"priors": "reference", "curve": "beverton_holt"}, "improper"),
        ({"priors": "reference", "prior_predictive": True}, "no prior predictive"),
        ({"seed": -1}, "seed must be"),
    ],
)
def test_bad_arguments_name_their_cause(options, message):
    with pytest.raises(sr.DataError, match=message):
        fit(broods(), **options)


def test_bad_data_names_its_cause(pink):
    with pytest.raises(sr.DataError, match="too few broods"):
        fit(broods(4))
    with pytest.raises(sr.DataError, match="distinct escapement"):
        fit(sr.read_stock(brood_frame().assign(spawners=900)))
    with pytest.raises(sr.DataError, match="Expected a Stock"):
        fit(brood_frame())
    for arguments in [(-1,), ([],), ("many",), (1e6, 90)]:
        with pytest.raises(sr.DataError):
            pink.predict(*arguments)


def test_a_goal_is_doubted_where_counting_error_could_fake_the_density_dependence():
    stock = broods(25, cv=0.45, beta=0, shift=-1.1, sigma=0.15, spread=0.2)
    assert not fit(stock, errors="none").escapement().provisional
    kinds = {note.kind for note in fit(stock, cv=0.45).escapement().notes}
    assert kinds & {"overfishing", "no_goal"}
    assert not fit(broods(cv=0.2), cv=0.2).escapement().provisional


def test_a_goal_says_what_was_assumed_and_doubts_a_likely_slip():
    frame = brood_frame()
    sound = fit(sr.read_stock(frame))
    assert not sound.escapement().provisional
    assert any("error was assumed" in note for note in sound.escapement().notes)
    assert [len(sound.predict(count).attrs["notes"]) for count in (800, 1e6)] == [0, 1]
    frame.loc[frame["spawners"].idxmax(), "spawners"] *= 10
    slipped = fit(sr.read_stock(frame), cv=0.2).escapement()
    assert slipped.provisional
    assert any("typing slip" in note for note in slipped.notes)
