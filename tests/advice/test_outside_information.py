"""Priors from habitat and on S_MSY, and what they give with few broods or none."""

import numpy as np
import pandas as pd
import pytest
from known_draws import draws_of
from matplotlib.figure import Figure
from scipy import special, stats
from small_stocks import broods, fit

import bayes_sr as sr
from bayes_sr.core.curves import CURVES
from bayes_sr.decisions.solving import reference_point_draws
from bayes_sr.models.capacity import beta_times
from bayes_sr.models.fitting.prior_share import learning
from bayes_sr.models.process.parts import Process


@pytest.mark.parametrize("life", ["stream", "ocean"])
def test_the_habitat_prior_is_the_regressions_prediction_for_a_new_stock(life, shared_data):
    table = pd.read_csv(shared_data / "habitat" / "chinook_watersheds.csv").query("life_history == @life")
    x, y = np.column_stack([np.ones(len(table)), np.log(table["watershed_km2"])]), np.log(table["S_eq"])
    line, squares = np.linalg.lstsq(x, y, rcond=None)[:2]
    new = np.array([1, np.log(500)])
    sd = np.sqrt(squares[0] / (len(x) - 2) * (1 + new @ np.linalg.inv(x.T @ x) @ new))
    assert list(sr.habitat_prior(500, life)["S_eq"].parameters.values()) == pytest.approx(
        [new @ line, sd], abs=0.005
    )


def test_it_gives_the_printed_estimate_for_the_nass_and_warns_outside_its_areas():
    prior = sr.habitat_prior(16_615, "stream")
    assert np.exp(prior["S_eq"].parameters["mu"] + 0.240 / 2) == pytest.approx(46_400, rel=0.01)
    assert "Chinook" in repr(prior)
    with pytest.warns(UserWarning, match="outside those"):
        assert sr.habitat_prior(16_615, "ocean").notes[-1].level == "warning"
    for arguments in ((0, "ocean"), (-5, "ocean"), (500, "lake")):
        with pytest.raises(sr.DataError):
            sr.habitat_prior(*arguments)


@pytest.mark.parametrize("curve", ["ricker", "beverton_holt", "hockey_stick"])
def test_beta_follows_from_s_msy(curve):
    log_alpha = np.geomspace(0.01, 8, 50)
    beta = beta_times("S_MSY", CURVES[curve], Process(()), {"log_alpha": log_alpha}) / 700
    np.testing.assert_allclose(
        reference_point_draws(draws_of(curve, log_alpha=log_alpha, beta=beta), 1e3)["S_MSY"], 700, rtol=1e-9
    )


@pytest.mark.parametrize(("sigma", "least", "most"), [(0.005, 0.85, 1), (2, 0, 0.02)])
def test_the_priors_share_is_all_of_a_tight_one_and_none_of_a_vague_one(sigma, least, most):
    result = fit(
        broods(), errors="none", priors={"S_MSY": sr.Prior("LogNormal", mu=np.log(550), sigma=sigma)}
    )
    found = learning([(1.0, result.sampled)])
    assert least <= found.share <= most
    assert np.median(found.posterior) == pytest.approx(
        result.reference_points().table.loc["S_MSY", "median"], rel=0.01
    )
    assert found.sentence in " ".join(repr(result).split())
    assert (
        "of what is known"
        in sr.plots.prior_and_posterior(result, ax=Figure().add_subplot()).lines[0].get_label()
    )


def test_the_habitat_prior_stays_on_the_mean_curve_in_any_dict_and_a_users_own_does_not(tmp_path):
    habitat = sr.habitat_prior(100, "stream")["S_eq"]
    own = sr.Prior("LogNormal", **habitat.parameters)
    assert habitat != own
    for prior, name in (habitat, "S_eq_mean"), (own, "S_eq"):
        result = fit(broods(12, sigma=0.5), errors="none", priors={"S_eq": prior})
        result.save(tmp_path / "fit.nc")
        for each in result, sr.load(tmp_path / "fit.nc"):
            assert each.options["priors"] == {name: own}
            np.testing.assert_allclose(
                each.idata.log_prior[name],
                stats.lognorm.logpdf(
                    each.idata.posterior[name], own.parameters["sigma"], 0, np.exp(own.parameters["mu"])
                ),
            )
    with pytest.raises(sr.DataError, match="cannot have another"):
        fit(broods(), priors={"S_eq": habitat, "S_eq_mean": own})


@pytest.mark.parametrize("life", ["stream", "ocean"])
def test_the_habitat_prior_alone_gives_the_s_msy_of_the_stocks_that_it_came_from(life, shared_data):
    table = pd.read_csv(shared_data / "habitat" / "chinook_watersheds.csv").query("life_history == @life")
    medians = [
        sr.advise(broods(3), priors=sr.habitat_prior(km2, life)).s_msy[1] for km2 in table["watershed_km2"]
    ]
    assert np.log(medians / table["S_MSY"]).mean() == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("from_habitat", "asked", "basis"), [(1, "mean", "mean"), (1, "median", "median"), (0, "mean", "median")]
)
def test_with_too_few_broods_the_prior_alone_gives_a_marked_range(from_habitat, asked, basis, tmp_path):
    stock, prior = broods(3), sr.habitat_prior(300, "ocean")
    if not from_habitat:
        prior = {"S_eq": sr.Prior("LogNormal", **prior["S_eq"].parameters)}
    advice, rng = sr.advise(stock, priors=prior, basis=asked), np.random.default_rng(1)
    a = stats.t(4, 1.4, 0.6).rvs(400_000, random_state=rng)
    a = a[(a > 0) & (a < 50)]
    phi = stats.truncnorm(-1.9, 1.9, 0, 0.5).rvs(len(a), random_state=rng)
    lift = rng.lognormal(-0.5, 0.75, len(a)) ** 2 / (1 - phi**2) / 2
    beta = (a + from_habitat * lift) / rng.lognormal(*prior["S_eq"].parameters.values(), len(a))
    s_msy = (1 - special.lambertw(np.exp(1 - a - (basis == "mean") * lift)).real) / beta
    assert advice.s_msy == pytest.approx(np.quantile(s_msy, [0.05, 0.5, 0.95]), rel=0.01)
    assert advice.basis == basis
    assert f"Ricker's {basis} curve" in " ".join(repr(advice).split())
    assert (advice.status, advice.goal, advice.range) == ("no_curve", None, advice.s_msy[::2])
    assert "From the prior alone" in repr(advice).splitlines()[0]
    assert ("for Chinook salmon only" in " ".join(advice.notes)) == from_habitat
    advice.save(tmp_path / "advice.nc")
    assert repr(sr.load(tmp_path / "advice.nc")) == repr(advice)
    assert sr.write_report(advice, tmp_path / "report.html").range == advice.range
    assert ("Parken, C. K." in (tmp_path / "report.html").read_text("utf-8")) == from_habitat
