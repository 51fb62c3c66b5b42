"""ArviZ's own functions on our results."""

import pickle
import re
import warnings
from pathlib import Path

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pytest
from scipy import stats
from small_stocks import broods, draws, fit

import bayes_sr as sr
from bayes_sr.engine.stack import ARVIZ_1
from bayes_sr.models.fitting import fitted_model


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def result():
    return fit(broods(cv=0.2))


def loo_pit(idata):
    return np.asarray(az.loo_pit(idata)["recruits"] if ARVIZ_1 else az.loo_pit(idata, y="recruits"))


def test_the_posterior_has_the_reference_points(result):
    for name in ("S_MSY", "U_MSY", "S_max", "S_eq", "S_MSY_mean", "U_MSY_mean"):
        np.testing.assert_array_equal(draws(result, name), result.reference_points().draws[name])
    np.testing.assert_allclose(draws(result, "S_eq"), draws(result, "log_alpha") / draws(result, "beta"))


def test_log_prior_is_in_the_users_units(result):
    expected = stats.halfnorm.logpdf(draws(result, "beta"), 0, 4 / result.stock.broods["spawners"].max())
    np.testing.assert_allclose(result.idata.log_prior["beta"].to_numpy().ravel(), expected)
    assert set(result.idata.log_prior.data_vars) == set(result.priors)


def test_loo_pit_matches_a_refit_where_counting_error_is_large():
    stock = broods(25, cv=0.5, sigma=0.2)
    ours, frame = loo_pit(fit(stock, cv=0.5, draws=2500).idata), stock.broods
    for row in np.argsort(np.abs(ours - 0.5))[[8, 14, 18, 21]]:
        year, (spawners, recruits) = frame.index[row], frame.iloc[row]
        others = fit(stock.select(exclude=[year]), cv=0.5, draws=2500)
        assert ours[row] == pytest.approx(
            np.mean(others.sample_recruits(spawners, observed=True) <= recruits), abs=0.03
        )


@pytest.mark.skipif(not ARVIZ_1, reason="psense_summary came with ArviZ 1")
def test_psense_tells_a_strong_prior_from_a_weak_one(result):
    strong = fit(result.stock, priors={"log_alpha": sr.Prior("Normal", mu=2.2, sigma=0.1)})
    # Only this prior is varied, since the one on an unstated CV also has a say in log_alpha.
    weak, pulled = (
        az.psense_summary(each.idata, prior_var_names=["log_alpha"])["prior"] for each in (result, strong)
    )
    assert weak["log_alpha"] < 0.05 < pulled["log_alpha"]
    assert np.isfinite(weak["S_MSY"])


def test_traces_and_posterior_predictive_checks_are_drawn(result):
    # ArviZ 1 gives each year of a state its own panel, and refuses to draw more than 40.
    az.plot_trace(result.idata, var_names=[*result.priors, "S_MSY"] if ARVIZ_1 else None)
    assert any(ax.get_title() == "log_alpha" and ax.lines for ax in plt.gcf().axes)
    (az.plot_ppc_dist if ARVIZ_1 else az.plot_ppc)(result.idata)
    # Spawners are no observed variable, so a panel of them would have nothing to compare with.
    (ax,) = plt.gcf().axes
    assert len(ax.lines) > 10
    assert result.idata.posterior_predictive["spawners"].shape == (4, 1000, 30)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_the_guides_comparison_gives_no_warning_where_s_msy_can_be_infinite(capsys):
    fits = {curve: fit(broods(beta=0), curve) for curve in ("ricker", "power")}
    assert np.isinf(draws(fits["power"], "S_MSY")).any()
    guide = (Path(__file__).parents[2] / "docs" / "guides" / "notebook.md").read_text(encoding="utf-8")
    exec(re.search(r"(?m)^scores = .*\n.*", guide)[0], names := {"az": az, "fits": fits})
    assert "elpd_diff" in capsys.readouterr().out
    with warnings.catch_warnings(action="ignore"):
        usual = az.loo(fits["power"].idata, pointwise=True)
    pointwise = "elpd_i" if ARVIZ_1 else "loo_i"
    np.testing.assert_allclose(names["scores"]["power"][pointwise], usual[pointwise], atol=0.01)


def test_plot_compare_draws_the_best_model_highest():
    models = sr.compare(broods(), ["ricker", "power"], progress=False)
    az.plot_compare(models)
    ax = plt.gcf().axes[0]
    points = ax.collections[-1].get_offsets() if ARVIZ_1 else ax.containers[0].lines[0].get_xydata()
    names = {
        tick: label.get_text() for tick, label in zip(ax.get_yticks(), ax.get_yticklabels(), strict=True)
    }
    shown = {names[y]: x for x, y in points}
    assert shown["ricker"] - shown["power"] == pytest.approx(models.table["elpd_diff"]["power"])
    assert shown["ricker"] > shown["power"]


def test_groups_that_wait_to_be_read_behave_as_any_others(monkeypatch):
    result, calls, filtered = fit(broods()), [], fitted_model.filtered
    monkeypatch.setattr(fitted_model, "filtered", lambda *given: calls.append(1) or filtered(*given))
    az.summary(result.idata, var_names=["beta"])
    repr(result.idata)
    assert not calls
    expected = filtered(result.sampled.design, result.sampled.samples)[0].reshape(4, 1000, -1)
    for idata in (pickle.loads(pickle.dumps(result.idata)), result.idata.copy(), result.idata):
        values = idata.log_likelihood["recruits"]
        assert np.array_equal(values.isel(chain=[3, 0], draw=slice(5, 0, -2)), expected[[3, 0], 5:0:-2])
        assert np.array_equal(values.sel(brood_year=1702), expected[..., 2])
        values[0, 0, 0] = 7
        assert idata.log_likelihood["recruits"][0, 0, 0] == 7
        assert idata.posterior_predictive["recruits"].equals(result.idata.posterior_predictive["recruits"])
    assert np.array_equal(result.sampled.log_likelihood, expected.reshape(4000, -1))
    assert len(calls) == 1
