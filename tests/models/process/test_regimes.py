from itertools import product

import numpy as np
import pytensor
import pytest
from command import run
from matplotlib.figure import Figure
from pymc.model.transform.conditioning import remove_value_transforms
from rivers import BETA, LOG_ALPHA, SIGMA, shifting
from scipy import optimize, special, stats
from small_stocks import assert_recovers, draws, fit

import bayes_sr as sr
from bayes_sr.engine.recursions import TwoStateFilter

GAP = 1.2


@pytest.fixture(scope="module")
def shifted():
    return fit(sr.read_stock(shifting(gap=GAP)[0]), errors="none", process="regime")


def test_regimes_in_productivity_are_recovered(shifted):
    assert_recovers(shifted, log_alpha=LOG_ALPHA, beta=BETA, sigma_process=SIGMA, regime_gap=GAP)
    found = shifted.regimes()
    assert found.found
    assert np.mean((found.probability > 0.5) == shifting()[1]) > 0.9
    assert (np.diff(draws(shifted, "log_alpha_by_regime")) > 0).all()
    np.testing.assert_allclose(draws(shifted, "regime_high").mean(0), found.probability, atol=0.03)


def test_the_states_are_summed_out_as_by_listing_every_path():
    table = shifting(11, gap=GAP, spell=4)[0].drop([3, 4])
    result = fit(sr.read_stock(table), errors="none", process="regime")
    samples, paths = result.sampled.samples, np.array(list(product((0, 1), repeat=9)))
    by_hand = []
    for draw in (3, 400, 800):
        at = {name: values[draw] for name, values in samples.items()}
        low, high = at["persistence_low"], at["persistence_high"]
        moves = np.array([[low, 1 - low], [1 - high, high]])
        long_run = np.linalg.solve([moves[:, 0] - [1, 0], [1, 1]], [0, 1])
        logs = np.log(long_run[paths[:, 0]])
        for i, gap in enumerate(np.diff(table["year"])):
            logs += np.log(np.linalg.matrix_power(moves, gap)[paths[:, i], paths[:, i + 1]])
        medians = (
            at["log_alpha"] + at["regime_gap"] * (paths - 0.5) - at["beta"] * table["spawners"].to_numpy()
        )
        ratios = np.log(table["recruits"] / table["spawners"]).to_numpy()
        logs += stats.norm.logpdf(ratios, medians, at["sigma_process"]).sum(axis=1)
        np.testing.assert_allclose(at["regime_probability"], special.softmax(logs) @ paths, atol=1e-8)
        by_hand.append(special.logsumexp(logs))

    model = sr.build_model(result.stock, errors="none", process="regime")
    names = [variable.name for variable in model.free_RVs]
    plain = remove_value_transforms(model)
    density = plain.compile_logp(vars=[plain["recruits"]])
    ours = [density({name: samples[name][draw] for name in names}) for draw in (3, 400, 800)]
    np.testing.assert_allclose(ours, by_hand, atol=1e-7)


def test_the_filters_gradient_matches_finite_differences():
    rng = np.random.default_rng(0)
    linked = np.arange(7) > 0
    values = [rng.normal(0, 2, 7), rng.uniform(0.05, 0.2, 7), rng.uniform(0.3, 0.7, 7)]
    pytensor.gradient.verify_grad(
        lambda evidence, base, carried: TwoStateFilter()(evidence, base, carried * linked),
        values,
        rng=rng,
        mode="FAST_COMPILE",
    )


def test_goals_for_the_present_and_the_long_run_match_brute_force(shifted):
    log_alphas, beta, sigma = (
        draws(shifted, name) for name in ("log_alpha_by_regime", "beta", "sigma_process")
    )
    low, high = draws(shifted, "persistence_low"), draws(shifted, "persistence_high")
    chances = {
        "present": draws(shifted, "regime_probability")[:, -1],
        "long_run": (1 - low) / (2 - low - high),
        "low": 0.0,
        "high": 1.0,
    }
    goals = shifted.regimes().goals["goal"]
    for name, chance in chances.items():
        alpha = (np.exp(log_alphas[:, 0]) * (1 - chance) + np.exp(log_alphas[:, 1]) * chance) * np.exp(
            sigma**2 / 2
        )
        best = optimize.minimize_scalar(
            lambda s, a=alpha: s - np.mean(a * s * np.exp(-beta * s)), bounds=(10, 2000)
        )
        assert goals[name] == pytest.approx(best.x, rel=2e-3)
    assert goals["low"] < goals["long_run"] < goals["present"]
    assert shifted.escapement().bayes_equivalent == goals["present"]
    assert shifted.escapement(period="long_run").bayes_equivalent == goals["long_run"]


def test_predictions_fade_from_the_present_regime_to_the_long_run(shifted):
    low, high = draws(shifted, "persistence_low"), draws(shifted, "persistence_high")
    share, now = (1 - low) / (2 - low - high), draws(shifted, "regime_probability")[:, -1]
    base = draws(shifted, "log_alpha_by_regime")[:, 0] + np.log(500) - 500 * draws(shifted, "beta")
    for steps in (1, 5, 200):
        chance = share + (low + high - 1) ** steps * (now - share)
        expected = np.mean(base + chance * draws(shifted, "regime_gap"))
        assert np.log(shifted.sample_recruits(500, 1749 + steps)).mean() == pytest.approx(expected, abs=0.04)


@pytest.mark.slow
@pytest.mark.parametrize("phi", [0.0, 0.6])
def test_a_stock_with_no_regimes_is_said_to_show_none(phi):
    results = [
        fit(sr.read_stock(shifting(seed=s, phi=phi)[0]), errors="none", process="regime") for s in range(3)
    ]
    assert not any(result.regimes().found for result in results)
    assert "no clear regimes" in repr(results[0])
    assert "High broods" not in repr(results[0])


@pytest.mark.slow
def test_it_is_saved_and_served_by_the_command(shifted, tmp_path):
    shifted.save(tmp_path / "fit.nc")
    assert repr(sr.load(tmp_path / "fit.nc").regimes()) == repr(shifted.regimes())
    shifting(gap=GAP)[0].to_csv(tmp_path / "stock.csv", index=False)
    found = run("fit", tmp_path / "stock.csv", "--errors", "none", "--process", "regime", "--json").json[
        "regimes"
    ]
    assert found["goals"]["long_run"]["goal"] == pytest.approx(shifted.regimes().goals["goal"]["long_run"])
    assert found["probability"]["1749"] > 0.9


@pytest.mark.slow
def test_it_is_weighed_in_advice_and_shown_in_the_report(shifted, tmp_path):
    advice = sr.advise(
        shifted.stock, curves=["ricker"], processes=["iid", "regime"], errors="none", progress=False
    )
    assert advice.models.goal_weights["ricker+regime"] > 0.99
    assert advice.models.table["elpd"].idxmax() == "ricker+regime"
    review = sr.review(advice, checks=["trend", "predictive"], progress=False)
    written = sr.write_report(advice, tmp_path / "page.html", review=review, progress=False)
    assert "seems to have two regimes" in written.path.read_text()
    assert "regimes" in written.tables
    assert sr.plots.regimes(shifted, ax=Figure().subplots()).get_title("left") == shifted.stock.name


def test_what_it_cannot_do_is_refused(shifted):
    stock = shifted.stock
    for options, message in (
        ({"process": "ar1+regime"}, "not supported together"),
        ({"process": "regime", "priors": "reference"}, "improper"),
        ({"process": "regime_capacity", "curve": "power"}, "does not have"),
    ):
        with pytest.raises(sr.DataError, match=message):
            sr.fit(stock, **options)
    with pytest.raises(sr.DataError, match="has no regimes"):
        fit(stock, errors="none").regimes()


@pytest.mark.slow
@pytest.mark.parametrize(("process", "gap"), [("regime_capacity", 0.0), ("regime_both", 0.7)])
def test_regimes_in_capacity_and_in_both_are_recovered(process, gap):
    table, high = shifting(96, gap=gap, capacity=2.5)
    result = fit(sr.read_stock(table), errors="none", process=process)
    truth = {"beta_by_regime[low]": BETA * 2.5**0.5, "beta_by_regime[high]": BETA / 2.5**0.5}
    assert_recovers(result, log_alpha=LOG_ALPHA, sigma_process=SIGMA, regime_capacity_gap=np.log(2.5))
    np.testing.assert_allclose(draws(result, "beta_by_regime").mean(0), list(truth.values()), rtol=0.25)
    assert result.regimes().found
    assert np.mean((result.regimes().probability > 0.5) == high) > 0.9
