import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from toy_stocks import in_other_units, toy_stock, with_columns

import bayes_sr as sr

FREE = {"ricker": [0, 1], "power": [0, 2], "general": [0, 1, 2], "proportional": [0], "constant": [0]}
NAMES = np.array(["log_alpha", "beta", "gamma"])


@pytest.fixture(scope="module")
def pinks(shared_data):
    return sr.read_stock(shared_data / "examples" / "fr_pk_spw_har.csv")


def awkward_stock():
    """Two lines, unequal weights, a missing row and a brood left out, in units near 1."""
    stock = with_columns(in_other_units(toy_stock(22, lag=2), 1e-3), weight=np.linspace(0.5, 1.5, 24))
    table = stock.table.drop(1979)
    table.loc[1977, "recruits"] = np.nan
    return replace(stock, table=table).select(exclude=[1984])


def brute_force(stock, curve, ratio):
    """Equation 1.13 given to a general optimiser, with the errors looked up by year."""
    s, r, w = (stock.broods[name].to_numpy() for name in ("spawners", "recruits", "weight"))
    spawned = stock.broods.index
    years, size = spawned.union(spawned + stock.lag), len(FREE[curve])
    parents, returns = years.get_indexer(spawned), years.get_indexer(spawned + stock.lag)
    error_weights = np.array([stock.table.weight[y if y in spawned else y - stock.lag] for y in years])

    def residuals(x):
        full, v = np.array([0.0, 0.0, curve != "constant"]), x[size:]
        full[FREE[curve]] = x[:size]
        true = s * np.exp(-v[parents])
        u = np.log(r) - v[returns] - full[0] + full[1] * true - full[2] * np.log(true)
        return np.concatenate([np.sqrt(w) * u, np.sqrt(error_weights / ratio) * v])

    best = least_squares(residuals, np.zeros(size + len(years)), "3-point", xtol=1e-14, ftol=1e-14, gtol=None)

    def half_squares(step):
        return (residuals(best.x + step) ** 2).sum() / 2

    steps = 1e-4 * np.eye(len(best.x))
    hessian = [
        [
            half_squares(i + j) - half_squares(i - j) - half_squares(j - i) + half_squares(-i - j)
            for i in steps
        ]
        for j in steps
    ]
    variance = 2 * best.cost / (w.sum() - size)
    return best.x[:size], best.x[size:], variance * np.linalg.inv(np.array(hessian) / 4e-8)[:size, :size]


def test_matches_the_reference(pinks, reference):
    for curve in ("ricker", "power", "general"):
        for ratio, expected in reference["ludwig_walters"][curve].items():
            estimates = sr.ludwig_walters(pinks, curve, float(ratio)).estimates
            for name, value in expected.items():
                tolerance = 1e-3 if name.endswith("equivalent") else 1e-4
                assert estimates[name] == pytest.approx(value, rel=tolerance), (curve, ratio, name)


@pytest.mark.parametrize("curve", FREE)
def test_matches_brute_force_across_gaps_lines_and_weights(curve):
    stock = awkward_stock()
    parameters, errors, covariance = brute_force(stock, curve, 0.4)
    fit = sr.ludwig_walters(stock, curve, 0.4)
    assert [fit.estimates[name] for name in NAMES[FREE[curve]]] == pytest.approx(parameters, abs=1e-6)
    np.testing.assert_allclose(fit.observation_error, errors, atol=1e-6)
    np.testing.assert_allclose(fit.covariance, covariance, rtol=1e-4)


def test_corrected_data_lie_one_process_error_from_the_curve():
    fit = sr.ludwig_walters(awkward_stock())
    table = fit.corrected
    curve = fit.predict(table.true_spawners)["median"].to_numpy()
    np.testing.assert_allclose(table.true_recruits, curve * np.exp(table.process_error))


def test_bands_and_yields_match_simulation():
    fit, rng = sr.ludwig_walters(in_other_units(toy_stock(12), 1e-3)), np.random.default_rng(0)
    found = fit.estimates
    a, b = rng.multivariate_normal([found["log_alpha"], found["beta"]], fit.covariance, 400_000).T
    curve, noise = 2 * np.exp(a - 2 * b), np.exp(rng.normal(0, found["sigma_process"], len(a)))
    bands, yields = fit.predict(2.0, 0.8).iloc[0], fit.expected_yield(2.0).iloc[0]
    assert [bands.curve_lower, bands.curve_upper] == pytest.approx(np.quantile(curve, [0.1, 0.9]), rel=0.005)
    assert [bands.lower, bands.upper] == pytest.approx(np.quantile(curve * noise, [0.1, 0.9]), rel=0.005)
    assert yields.averaged + 2 == pytest.approx(np.mean(curve * noise), rel=0.003)
    assert yields.plugged_in + 2 == pytest.approx(bands["median"] * noise.mean(), rel=0.003)


def test_a_vanishing_ratio_is_woods_fit():
    stock = toy_stock()
    goal = sr.wood(stock).escapement().bayes_equivalent
    for fit in (sr.ludwig_walters(replace(stock, lag=None), ratio=0), sr.ludwig_walters(stock, ratio=1e-9)):
        assert fit.estimates["bayes_equivalent"] == pytest.approx(goal, rel=1e-6)


@pytest.mark.parametrize("curve", ["ricker", "power", "general"])
def test_units_change_nothing(curve):
    before, after = (sr.ludwig_walters(in_other_units(toy_stock(), k), curve, 0.5) for k in (1, 1000))
    np.testing.assert_allclose(after.expected_yield([2e5, 9e5]), 1000 * before.expected_yield([200, 900]))
    assert after.escapement().status == before.escapement().status


def test_no_density_dependence_gives_no_confident_goal():
    rng = np.random.default_rng(0)
    spawners = rng.uniform(500, 1000, 15)
    table = pd.DataFrame({"spawners": spawners, "recruits": 3 * spawners * rng.lognormal(0, 0.4, 15)})
    goal = sr.ludwig_walters(sr.Stock("simulated", table, lag=1), ratio=0.1).escapement()
    assert goal.status in {"no_optimum", "extrapolated"}


def test_the_general_curve_breaks_down_on_the_fraser_pinks(pinks):
    assert sr.ludwig_walters(pinks, "general", 0.9).estimates["gamma"] == pytest.approx(1.05, abs=0.005)
    for ratio in (1, 5):
        with pytest.raises(sr.InformationExhausted, match=r"ratio \(lambda\) of 0\.98"):
            sr.ludwig_walters(pinks, "general", ratio)


def test_uncertainty_explodes_as_the_information_runs_out():
    limits = {}
    for stock in (toy_stock(10, seed=seed, sigma_obs=0.6) for seed in range(8)):
        try:
            sr.ludwig_walters(stock, "general", 1000)
        except sr.InformationExhausted as failure:
            limits[stock] = pickle.loads(pickle.dumps(failure)).ratio
    assert limits
    for stock, limit in limits.items():
        near, far = (sr.ludwig_walters(stock, "general", share * limit) for share in (0.9999, 0.1))
        assert near.estimates["sd_gamma"] > 3 * far.estimates["sd_gamma"]
        assert "breaking down" in " ".join(near.notes)
        assert "breaking down" not in " ".join(far.notes)
        ratios = sr.ludwig_walters_likelihood_ratio(stock, ["constant", "proportional", "general"], 2 * limit)
        assert ratios.table.loc["general"].isna().all()
        assert "breaks down" in " ".join(ratios.notes)


def test_the_likelihood_ratio_is_equation_17():
    result = sr.ludwig_walters_likelihood_ratio(toy_stock(25), ratio=0.5)
    sigma, ratios = result.table.sigma_process, result.table.likelihood_ratio
    assert ratios["ricker"] / ratios["power"] == pytest.approx((sigma["power"] / sigma["ricker"]) ** 51)
    extra_parameter = np.exp(0.5) * (sigma["ricker"] / sigma["general"]) ** 51
    assert ratios["general"] / ratios["ricker"] == pytest.approx(extra_parameter)
    assert "not model probabilities" in repr(result)


def test_the_likelihood_ratios_carry_the_warnings_on_the_broods():
    stock = replace(toy_stock(25), zeros={"recruits": [int(toy_stock(25).table.index[0]) - 1]})
    notes = sr.ludwig_walters_likelihood_ratio(stock, ratio=0.5).notes
    assert [note.kind for note in notes if note.level == "warning"] == ["zero_counts"]


def test_a_run_smaller_than_its_spawners_is_noted():
    assert "Check the lag" in " ".join(sr.ludwig_walters(replace(toy_stock(), lag=3), ratio=0.1).notes)
    assert "Check the lag" not in " ".join(sr.ludwig_walters(toy_stock()).notes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.ludwig_walters(replace(toy_stock(), lag=None)), "has no lag"),
        (lambda: sr.ludwig_walters(toy_stock(), ratio=-1), "ratio must be at least 0"),
        (lambda: sr.ludwig_walters(toy_stock(3), "general"), "needs more than 3"),
        (lambda: sr.ludwig_walters_likelihood_ratio(toy_stock(), "ricker"), "at least two"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.DataError, match=message):
        call()


def test_the_closed_forms_import_no_pymc():
    code = "import sys, bayes_sr as sr; sr.wood, sr.ludwig_walters; sys.exit('pytensor' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
