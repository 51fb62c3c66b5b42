"""Priors on S_max and S_eq, against importance sampling from those very priors."""

import numpy as np
import pytest
from scipy import special, stats
from small_stocks import broods, draws, fit

import bayes_sr as sr
from bayes_sr.core.priors import MeanCurvePrior

STOCK = broods(12, sigma=0.5)
HABITAT = sr.Prior("LogNormal", mu=7.3, sigma=0.3)
OTHERS = {
    "log_alpha": sr.Prior("Normal", mu=1, sigma=1),
    "sigma_process": sr.Prior("LogNormal", mu=-0.7, sigma=0.3),
}


@pytest.mark.parametrize(
    ("curve", "name", "prior"),
    [
        ("ricker", "S_max", HABITAT),
        ("ricker", "S_eq", HABITAT),
        ("ricker", "S_eq_mean", HABITAT),
        pytest.param("ricker", "S_eq", sr.Prior("Uniform", lower=1600, upper=3000), marks=pytest.mark.slow),
        pytest.param("beverton_holt", "S_eq", HABITAT, marks=pytest.mark.slow),
    ],
)
def test_the_posterior_and_the_marginal_likelihood(curve, name, prior):
    rng, size = np.random.default_rng(0), (400_000, 1)
    capacity = rng.lognormal(7.3, 0.3, size) if prior is HABITAT else rng.uniform(1600, 3000, size)
    log_alpha = stats.truncnorm.rvs(
        -np.inf if name == "S_max" else -1, np.inf, 1, size=size, random_state=rng
    )
    spawners, recruits = STOCK.broods.to_numpy().T
    share, sigma = spawners / capacity, rng.lognormal(-0.7, 0.3, size)
    if curve == "ricker":
        crowding = share * {"S_max": 1, "S_eq": log_alpha, "S_eq_mean": log_alpha + sigma**2 / 2}[name]
    else:
        crowding = np.log1p(np.expm1(log_alpha) * share)
    logs = stats.norm.logpdf(np.log(recruits / spawners), log_alpha - crowding, sigma).sum(1)

    result = fit(STOCK, curve, "none", priors=OTHERS | {name: prior}, draws=2000, prior_predictive=True)
    assert result.converged
    found = result.reference_points().draws.assign(log_alpha=draws(result, "log_alpha"))
    for key, values in ((name, capacity), ("log_alpha", log_alpha)):
        ours = found[key].to_numpy()
        assert ours.mean() == pytest.approx(special.softmax(logs) @ values[:, 0], abs=0.07 * ours.std())
    assert result.sampled.log_evidence[0] == pytest.approx(
        special.logsumexp(logs) - np.log(len(logs)), abs=0.05
    )
    point, basis = ("S_eq", "mean") if name == "S_eq_mean" else (name, "median")
    assert f"Your prior on {point} replaces the default on beta. It is for the {basis} curve." in result.notes
    assert name in result.priors
    assert "beta" not in result.priors
    assert np.median(result.idata.prior[name]) == pytest.approx(np.median(capacity), rel=0.05)


@pytest.mark.parametrize(
    "curve",
    [
        "ricker",
        *(pytest.param(c, marks=pytest.mark.slow) for c in ("beverton_holt", "hockey_stick", "shepherd")),
    ],
)
def test_a_sharp_prior_on_the_mean_curve_allows_for_the_long_run_variance(curve):
    stock = broods(shift=0.7 * np.sin(np.arange(30) / 2))
    sharp = {"S_eq_mean": sr.Prior("LogNormal", mu=np.log(1900), sigma=1e-3)}
    points = fit(stock, curve, "none", process="ar1", priors=sharp).reference_points().table
    assert points.loc["S_eq_mean"].tolist() == pytest.approx([1900] * 3, rel=0.003)
    assert points.loc["S_eq", "median"] < 1800


@pytest.mark.slow
def test_in_a_fit_of_several_the_mean_curve_allows_for_the_year_effect_too():
    stocks = {str(seed): broods(seed=seed, shift=0.6 * np.sin(2.0 * np.arange(30))) for seed in range(3)}
    sharp = {"S_eq": MeanCurvePrior("LogNormal", mu=np.log(1700), sigma=1e-3)}
    fits = sr.fit_hierarchical(
        stocks, errors="none", year_effect=True, stock_priors={"0": sharp}, progress=False
    ).fits
    points = fits["0"].reference_points(period="long_term").table
    assert points.loc["S_eq_mean"].tolist() == pytest.approx([1700] * 3, rel=0.003)


@pytest.mark.slow
@pytest.mark.parametrize(("curve", "name"), [("general", "S_max"), ("shepherd", "S_eq")])
def test_a_sharp_prior_fixes_the_reference_point_of_that_name(curve, name):
    result = fit(broods(), curve, "none", priors={name: sr.Prior("LogNormal", mu=np.log(1400), sigma=1e-3)})
    assert result.summary().loc[name, ["lower", "upper"]].tolist() == pytest.approx([1400, 1400], rel=0.003)


def test_it_is_saved_and_reviewed(tmp_path):
    result = fit(STOCK, errors="none", priors=OTHERS | {"S_max": HABITAT})
    result.save(tmp_path / "fit.nc")
    loaded = sr.load(tmp_path / "fit.nc")
    assert (loaded.options, loaded.escapement()) == (result.options, result.escapement())
    assert sr.review(loaded, checks=["priors"]).checks["priors"].table["goal"].nunique() == 3


@pytest.mark.slow
def test_advice_says_which_curves_can_take_it():
    advice = sr.advise(STOCK, errors="none", priors={"S_max": HABITAT}, processes=["iid"], progress=False)
    assert list(advice.fits) == ["ricker"]
    assert any("have no S_max to take your prior" in note for note in advice.notes)


@pytest.mark.parametrize(
    ("curve", "names", "cause"),
    [
        ("ricker", ("S_max", "S_eq"), "S_max and S_eq both fix beta"),
        ("ricker", ("beta", "S_eq"), "S_eq and beta both fix beta"),
        ("beverton_holt", ("S_max",), "not for beverton_holt: ricker, general"),
        ("power", ("S_eq",), "not for power"),
    ],
)
def test_what_cannot_be_met_is_refused(curve, names, cause):
    with pytest.raises(sr.DataError, match=cause):
        fit(STOCK, curve, priors=dict.fromkeys(names, HABITAT))


@pytest.mark.parametrize(
    ("priors", "sign"),
    [
        ({"S_max": HABITAT}, None),
        ({"S_max": sr.Prior("LogNormal", mu=5, sigma=0.3)}, "the data pull it to"),
        ({"S_max": sr.Prior("LogNormal", mu=14, sigma=0.3)}, "the escapements run from"),
        ({"log_alpha": sr.Prior("Normal", mu=-1, sigma=0.3)}, "the data pull it to"),
    ],
)
def test_a_prior_at_odds_with_the_data_is_the_first_warning(priors, sign):
    notes = fit(broods(), errors="none", priors=priors).escapement().notes
    assert [sign in note for note in notes if note.kind == "prior_conflict"] == [True] * bool(sign)
    assert sign is None or notes[0].kind == "prior_conflict"


def test_a_median_given_for_its_log_is_named():
    with pytest.raises(sr.DataError, match=r"for 300000, give 12\.6"):
        sr.Prior("LogNormal", mu=300_000, sigma=0.3)


def test_one_capacity_is_not_given_to_many_stocks():
    with pytest.raises(sr.DataError, match="give each its own in stock_priors"):
        sr.fit_hierarchical({"a": STOCK, "b": broods()}, priors={"S_max": HABITAT})
