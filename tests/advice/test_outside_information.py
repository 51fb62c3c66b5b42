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
    beta = beta_times("S_MSY", CURVES[curve], {"log_alpha": log_alpha}) / 700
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


def test_with_too_few_broods_the_prior_alone_gives_a_marked_range(tmp_path):
    stock, prior = broods(3), sr.habitat_prior(300, "ocean")
    advice, rng = sr.advise(stock, priors=prior), np.random.default_rng(1)
    a = stats.t(4, 1.4, 0.6).rvs(400_000, random_state=rng)
    a = a[(a > 0) & (a < 50)]
    s_msy = (
        rng.lognormal(*prior["S_eq"].parameters.values(), len(a))
        * (1 - special.lambertw(np.exp(1 - a)).real)
        / a
    )
    assert advice.s_msy == pytest.approx(np.quantile(s_msy, [0.05, 0.5, 0.95]), rel=0.01)
    assert (advice.status, advice.goal, advice.range) == ("no_curve", None, advice.s_msy[::2])
    assert "From the prior alone" in repr(advice).splitlines()[0]
    assert "for Chinook salmon only" in " ".join(advice.notes)
    advice.save(tmp_path / "advice.nc")
    assert repr(sr.load(tmp_path / "advice.nc")) == repr(advice)
    assert sr.write_report(advice, tmp_path / "report.html").range == advice.range
