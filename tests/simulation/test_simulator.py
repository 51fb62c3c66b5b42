import numpy as np
import pytest
from scipy import stats

import bayes_sr as sr
from bayes_sr.core.curves import CURVES, Parameter
from bayes_sr.simulation import Counting, Population, overexploited_stocks, simulate, spawner_range_design

RICKER = {"log_alpha": 1.5, "beta": 1e-3, "sigma_process": 0.3}
AGES = {3: 0.2, 4: 0.5, 6: 0.3}
SIGMA = np.sqrt(np.log(1.09))


def correlation(values, lag):
    return np.corrcoef(values[:, lag:].ravel(), values[:, :-lag].ravel())[0, 1]


def _depensatory(s, xp, half):
    return 2 * xp.log(s) - xp.log(s**2 + half**2)


@pytest.mark.parametrize(
    "curve",
    [
        *(curve for curve in CURVES.values() if not curve.delays),
        sr.Curve("sigmoid", _depensatory, {"half": Parameter(sr.Prior("HalfNormal", sigma=1), 1)}),
    ],
    ids=lambda curve: curve.name,
)
def test_every_curve_makes_the_next_run(curve):
    values = {"log_alpha": 1.0} | dict.fromkeys(curve.parameters, 0.6)
    population = Population(values | {"sigma_process": 0.3}, curve=curve, lag=2, initial_run=1)
    truth = simulate(population, replicates=200, harvest_rate=0.4).truth
    np.testing.assert_allclose(truth["true_spawners"], 0.6 * truth["run"])
    errors = np.log(truth["run"][:, 2:]) - curve.log_recruits(truth["true_spawners"][:, :-2], values)
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.3), abs=0.012)


def test_without_noise_or_fishing_a_stock_stays_at_equilibrium():
    population = Population({"log_alpha": np.log(4), "beta": 1e-6, "sigma_process": 0}, curve="beverton_holt")
    stock = simulate(population, Counting("none"), harvest_rate=0).stocks[0]
    np.testing.assert_allclose(stock.broods, 3e6)
    assert "simulated" in stock.name
    assert len(stock.broods) == 29


def test_ar1_is_stationary_and_keeps_to_its_line():
    population = Population(RICKER | {"phi": 0.8}, process="ar1", lag=2)
    errors = simulate(population, replicates=3000, years=12).truth["process_error"]
    np.testing.assert_allclose(errors.std(axis=0), 0.5, rtol=0.05)
    assert (correlation(errors, 1), correlation(errors, 2)) == pytest.approx((0, 0.8), abs=0.04)


def test_one_line_has_a_run_every_lag_years():
    population = Population(RICKER | {"phi": 0.8}, process="ar1", lag=2, all_lines=False)
    result = simulate(population, Counting("none"), replicates=1000, years=8)
    assert list(result.stocks[0].broods.index) == [1, 3, 5, 7, 9, 11, 13]
    assert correlation(result.truth["process_error"], 1) == pytest.approx(0.8, abs=0.03)


@pytest.mark.parametrize("walk", ["random_walk", "random_walk_capacity"])
def test_walks_spread_as_the_root_of_time_and_drive_recruits(walk):
    population = Population(RICKER | {"sigma_walk": 0.1, "phi": 0.3}, process=f"ar1+{walk}")
    truth = simulate(population, replicates=2000, years=17).truth
    log_alpha, beta = truth.get("productivity", 1.5), truth.get("beta_by_year", 1e-3)
    moved = log_alpha - 1.5 + np.log(beta / 1e-3)
    np.testing.assert_allclose(moved.std(axis=0), 0.1 * np.sqrt(np.arange(17)), rtol=0.06)
    s = truth["true_spawners"]
    np.testing.assert_allclose(
        truth["true_recruits"], s * np.exp(log_alpha - beta * s + truth["process_error"])
    )


def test_regimes_start_at_their_long_run_shares_and_persist():
    chain = {"regime_gap": 0.8, "persistence_low": 0.9, "persistence_high": 0.7}
    truth = simulate(Population(RICKER | chain, process="regime", lag=2), replicates=4000, years=12).truth
    np.testing.assert_allclose(np.unique(truth["productivity"]), [1.1, 1.9])
    high = truth["productivity"] > 1.5
    np.testing.assert_allclose(high.mean(axis=0), 0.25, atol=0.025)
    assert high[:, 1:][high[:, :-1]].mean() == pytest.approx(0.7, abs=0.015)


def test_joint_regimes_have_their_gap_at_the_initial_run():
    chain = {"regime_gap": 0.8, "regime_capacity_gap": 0.5, "persistence_low": 0.8, "persistence_high": 0.8}
    truth = simulate(Population(RICKER | chain, process="regime_both", initial_run=700), replicates=9).truth
    assert np.ptp(truth["productivity"] - 700 * truth["beta_by_year"]) == pytest.approx(0.8)
    assert np.ptp(np.log(truth["beta_by_year"])) == pytest.approx(0.5)


def test_a_changing_stock_has_one_kind_of_change_about_its_average():
    sizes = {"phi": 0.5, "sigma_walk": 0.1, "sigma_step": 0.6, "log_capacity_step": 0.7}
    population = Population(RICKER | sizes, process="changing", lag=4)
    truth = simulate(population, replicates=10_000, years=20).truth
    steps, capacity = np.diff(truth["productivity"]), np.diff(np.log(truth["beta_by_year"])).sum(axis=1)
    moves = (steps != 0).sum(axis=1)
    kinds = [(moves == 0) & (capacity == 0), moves == 19, moves == 1, capacity > 0, capacity < 0]
    assert np.mean(kinds, axis=1) == pytest.approx([0.4, 0.15, 0.25, 0.12, 0.08], abs=0.015)
    np.testing.assert_allclose(truth["productivity"].mean(axis=1), 1.5)
    np.testing.assert_allclose(np.abs(capacity[capacity != 0]), 0.7)
    size = steps[moves == 1].sum(axis=1)
    assert (size.mean(), size.std()) == pytest.approx((-0.3, 0.6), abs=0.04)
    assert steps[moves == 19].std() == pytest.approx(0.1, rel=0.02)
    assert correlation(truth["process_error"], 1) == pytest.approx(0.5, abs=0.01)


def test_student_t_errors_have_sigma_as_their_scale():
    errors = simulate(Population(RICKER | {"nu": 4}, process="student_t"), replicates=500).truth[
        "process_error"
    ]
    assert stats.kstest(errors.ravel(), stats.t(4, scale=0.3).cdf).statistic < 0.015


def test_independent_errors():
    result = simulate(Population(RICKER), Counting(cv=0.3, recruits_cv=0.1), replicates=500)
    spawners, recruits = (
        np.log(result.counts[k] / result.truth[f"true_{k}"]) for k in ("spawners", "recruits")
    )
    assert (spawners.std(), np.nanstd(recruits)) == pytest.approx((SIGMA, 0.09975), rel=0.02)
    assert abs(np.corrcoef(spawners[:, 1:].ravel(), recruits[:, :-1].ravel())[0, 1]) < 0.03
    assert set(result.stocks[0].table) == {"spawners", "recruits", "spawners_cv", "recruits_cv"}


def test_shared_errors_leave_the_harvest_rate_known():
    result = simulate(Population(RICKER, lag=2), Counting("shared", cv=0.3), harvest_rate=0.4, replicates=300)
    np.testing.assert_allclose(result.counts["spawners"][:, 2:] / result.counts["recruits"][:, :-2], 0.6)
    assert result.truth["observation_error"].std() == pytest.approx(SIGMA, rel=0.03)


def test_a_counted_run_is_counted_spawners_plus_counted_catch():
    counting = Counting("catch", cv=[0.3] * 15 + [0] * 15, catch_cv=0.3)
    result = simulate(Population(RICKER, lag=2), counting, replicates=500)
    counts, errors = result.counts, result.truth["observation_error"]
    np.testing.assert_allclose(counts["recruits"][:, :-2], (counts["spawners"] + counts["catch"])[:, 2:])
    assert np.log(counts["catch"] / result.truth["catch"]).std() == pytest.approx(SIGMA, rel=0.02)
    assert (errors[:, :15].std(), errors[:, 15:].std()) == pytest.approx((SIGMA, 0), rel=0.03)


def test_ages_are_dirichlet_by_brood_and_multinomial_by_sample():
    population = Population(RICKER, ages=AGES, age_concentration=30)
    result = simulate(population, Counting("age", age_sample_size=40), replicates=400, years=20)
    truth, mean = result.truth, np.array(list(AGES.values()))
    np.testing.assert_allclose(truth["age_shares"].var(axis=(0, 1)), mean * (1 - mean) / 31, rtol=0.06)
    returns = truth["true_recruits"][..., None] * truth["age_shares"]
    fish = np.stack([returns[:, 6 - age : 20 - age, i] for i, age in enumerate(AGES)], axis=-1)
    np.testing.assert_allclose(fish.sum(axis=-1), truth["run"][:, 6:])
    shares = fish / fish.sum(axis=-1, keepdims=True)
    scores = (result.counts["ages"][:, 6:] - shares) / np.sqrt(shares * (1 - shares) / 40)
    np.testing.assert_allclose(scores.mean(axis=(0, 1)), 0, atol=0.05)
    np.testing.assert_allclose(scores.std(axis=(0, 1)), 1, atol=0.05)
    stock = result.stocks[0]
    by_age = stock.ages.mul(stock.table.spawners + stock.table.catch, axis=0)
    assert stock.broods.recruits[5] == pytest.approx(sum(by_age.loc[5 + age, age] for age in AGES))


def test_each_replicate_takes_one_whole_draw():
    population = Population({"log_alpha": [1, 2], "beta": [1, 4], "sigma_process": 0})
    result = simulate(population, replicates=400, harvest_rate=0, years=3)
    np.testing.assert_allclose(result.truth["run"][:, 2], 1 / result.parameters.log_alpha)
    assert result.parameters.log_alpha.mean() == pytest.approx(1.5, abs=0.08)


def test_a_seed_repeats_and_more_replicates_keep_the_first():
    def counts(replicates, seed):
        return simulate(
            Population(RICKER, ages=AGES), Counting("age"), replicates=replicates, seed=seed
        ).counts

    np.testing.assert_array_equal(counts(2, 1)["recruits"], counts(5, 1)["recruits"][:2])
    assert (counts(2, 1)["spawners"] != counts(2, 2)["spawners"]).all()


def test_an_escapement_never_exceeds_the_run():
    truth = simulate(Population(RICKER), escapement=1400, replicates=20).truth
    np.testing.assert_array_equal(truth["true_spawners"], np.minimum(truth["run"], 1400))


def test_counting_error_flattens_an_overexploited_stock():
    result = overexploited_stocks(stocks=200, years=6)
    np.testing.assert_allclose(result.truth["true_spawners"].mean(axis=0), 1)
    true = np.log([result.truth[name][:, 1].ravel() for name in ("true_spawners", "true_recruits")])
    counted = np.log([result.counts[name][:, 1].ravel() for name in ("spawners", "recruits")])
    assert stats.linregress(*true).slope == pytest.approx(1, abs=0.2)
    assert stats.linregress(*counted).slope == pytest.approx(0.1 / 0.35, abs=0.15)


def test_the_spawner_range_has_the_chosen_width_and_error():
    population = Population(RICKER | {"log_alpha": 3})
    truth = spawner_range_design(population, centre=300, width=1, ratio=4, replicates=400).truth
    assert (
        stats.kstest(np.log(truth["true_spawners"] / 300).ravel(), stats.uniform(-0.5).cdf).statistic < 0.025
    )
    assert truth["observation_error"].std() == pytest.approx(0.6, rel=0.03)


def test_a_stock_that_dies_out_is_noted():
    assert "died out" in repr(simulate(Population(RICKER, initial_run=1e7), harvest_rate=0))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Population(RICKER, process="ar1"), "take the parameters .*phi"),
        (lambda: Population(RICKER | {"phi": 0.5}), "given: .*phi"),
        (lambda: Population(RICKER | {"phi": 1}, process="ar1"), "between -1 and 1"),
        (lambda: Population(RICKER | {"beta": -1}, curve="chapman"), "beta must be positive"),
        (lambda: Population(RICKER | {"beta": [1, 2], "log_alpha": [1, 2, 3]}), "as long as"),
        (lambda: Population(RICKER | {"beta": np.nan}), "finite"),
        (lambda: Population(RICKER, process="arima"), "Unknown process"),
        (lambda: Population(RICKER, curve="power", process="random_walk_capacity"), "does not have"),
        (lambda: Population(RICKER, lag=2, ages=AGES), "not both"),
        (lambda: Population(RICKER, ages={4: 30, 5: 70}), "sum to 1"),
        (lambda: Counting("none", cv=0.2), "no use of cv"),
        (lambda: Counting(cv=-0.2), "at least 0"),
        (lambda: simulate(RICKER), "Expected a Population"),
        (lambda: simulate(Population(RICKER), "catch"), "must be a Counting"),
        (lambda: simulate(Population(RICKER), Counting(cv=[0.1, 0.2])), "2 values"),
        (lambda: simulate(Population(RICKER), Counting("age")), "with ages"),
        (lambda: simulate(Population(RICKER, ages=AGES), Counting("catch")), "one age"),
        (lambda: simulate(Population(RICKER), harvest_rate=60), "below 1"),
        (lambda: simulate(Population(RICKER | {"log_alpha": -1})), "give initial_run"),
        (lambda: simulate(Population(RICKER | {"beta": -1}, initial_run=10)), "without limit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.DataError, match=message):
        call()
