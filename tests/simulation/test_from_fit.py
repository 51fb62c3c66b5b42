import numpy as np
import pandas as pd
import pytest
from scipy import signal
from small_stocks import brood_frame

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.sampling import quick_samples
from bayes_sr.models.spec import specify

TRUTH = {"log_alpha": 1.5, "beta": 1e-3, "sigma_process": 0.3}


@pytest.fixture(scope="module")
def fit():
    """A two-year fish with one line, CVs that change, and a brood left out."""
    population = sim.Population(TRUTH, lag=2, all_lines=False)
    stock = sim.simulate(population, sim.Counting("catch", cv=[0.1] * 15 + [0.3] * 15)).stocks[0]
    return sr.fit(stock.select(exclude=[11]), errors="catch", progress=False)


@pytest.fixture(scope="module")
def lagless():
    table = sim.simulate(sim.Population(TRUTH), sim.Counting("none"), years=21).stocks[0].broods
    return sr.fit(
        sr.read_stock(table.reset_index(drop=True).assign(year=range(1990, 2010))),
        errors="none",
        progress=False,
    )


def test_a_fit_is_simulated_from_its_draws_and_its_latest_counting(fit):
    result = sim.simulate(fit, replicates=2000, years=5)
    beta = fit.sampled.samples["beta"]
    assert np.isin(result.parameters.beta, beta).all()
    assert result.parameters.beta.std() == pytest.approx(beta.std(), rel=0.06)
    assert result.truth["observation_error"].std() == pytest.approx(np.sqrt(np.log(1.09)), rel=0.03)
    assert list(np.diff(result.years)) == [2] * 4


def test_replicas_keep_the_years_gaps_harvests_and_cvs(fit):
    result, table = sim.simulate_like(fit, replicates=500), fit.stock.table
    replica = result.stocks[0]
    pd.testing.assert_frame_equal(replica.table.isna(), table.isna())
    assert "simulated" in replica.name
    assert (replica.broods.recruits != fit.stock.broods.recruits).all()
    sds = result.truth["observation_error"].std(axis=0)[:30]
    np.testing.assert_allclose(sds, np.sqrt(np.log1p(table.spawners_cv**2)), rtol=0.15)
    rates = (result.truth["catch"] / result.truth["run"])[0, :30]
    assert np.corrcoef(rates, table.catch / (table.catch + table.spawners))[0, 1] > 0.8


def test_with_exact_fixed_escapements_least_squares_is_unbiased_and_covers(lagless):
    check = sim.check_estimators(lagless, estimators=["least_squares", "geometric_mean"], replicates=300)
    table = check.table.loc["least_squares"]
    assert list(table.coverage) == pytest.approx([0.9] * 3, abs=0.05)
    assert (table.bias.abs() < 0.3 * table.typical_error).all()
    steeper = check.table.loc["geometric_mean", "beta"]
    assert steeper.bias > table.typical_error["beta"]
    assert "held at their estimates" in " ".join(check.notes)


def test_every_estimator_is_checked(fit):
    check = sim.check_estimators(fit, replicates=8)
    names = ["least_squares", "nonlinear", "geometric_mean", "consistent", "ludwig_walters", "state_space"]
    assert list(check.table.index.unique("estimator")) == names
    goals = check.table.xs("S_MSY", level="quantity")
    assert (goals.bias.abs() < 0.25 * goals.truth).all()
    assert goals.coverage["state_space"] >= 0.5


def test_managers_go_on_from_the_real_record(fit):
    seasons = []

    def watching(season):
        seasons.append(season)
        return 0.5

    result = sim.compare_managers(fit, {"watching": watching}, years=3, replicates=2)
    simulation, table = result.simulations["watching"], fit.stock.table
    assert list(simulation.years) == [61, 63, 65]
    record = seasons[2].stock(0)
    pd.testing.assert_frame_equal(record.broods[:28], fit.stock.broods, check_index_type=False)
    runs = (simulation.counts["spawners"] + simulation.counts["catch"])[0]
    assert list(record.broods.recruits[-2:]) == pytest.approx(runs[:2])
    assert seasons[0].parents[0, 0] == pytest.approx(table.spawners.iloc[-1])


def test_the_state_space_manager_forecasts_from_true_spawners(fit):
    rates, expected = [], []

    def manager(season):
        stock = season.stock(0)
        design = design_model(stock, specify(stock, errors="catch")[0])
        draws = quick_samples(design, int(season.uniform[0] * 2**31))[0]
        # Catch is exact, so the parents are their true run less that catch.
        spawners = draws["true_recruits"][:, -1] - stock.table.catch.iloc[-1]
        growth = np.exp(draws["log_alpha"] + draws["sigma_process"] ** 2 / 2)[:, None]
        grid = np.arange(100.0, 1500)
        goal = grid[((growth * grid * np.exp(-draws["beta"][:, None] * grid)).mean(axis=0) - grid).argmax()]
        expected.append(
            max(0, 1 - goal / np.mean(growth[:, 0] * spawners * np.exp(-draws["beta"] * spawners)))
        )
        rates.append(sim.StateSpaceManager()(season)[0])
        return rates[-1]

    sim.compare_managers(fit, {"state-space": manager}, years=2, replicates=2)
    assert min(rates) > 0
    assert rates == pytest.approx(expected, abs=0.002)


def test_the_value_of_counting_starts_from_the_fits_own_cv(fit):
    value = sim.value_of_counting(fit, cv=0.05, replicates=300)
    assert list(value.table.index) == pytest.approx([0.3, 0.05])
    assert value.goal == fit.escapement().bayes_equivalent
    assert 0 < value.table.gain.iloc[0] < value.table.gain.iloc[1] < value.perfect_information


def test_bad_input_is_named(lagless):
    with pytest.raises(sr.DataError, match="Unknown estimator for this fit 'ludwig_walters'"):
        sim.check_estimators(lagless, estimators=["ludwig_walters"])
    with pytest.raises(sr.DataError, match="Expected the result of fit"):
        sim.simulate_like(lagless.stock)


def test_managers_inherit_a_run_of_bad_years():
    noise = signal.lfilter([1], [1, -0.8], np.random.default_rng(1).normal(0, 0.2, 41))
    frame = brood_frame(41, sigma=0, shift=noise - 0.8 * (np.arange(41) > 36))
    frame.loc[40, "recruits"] = np.nan
    fitted = sr.fit(sr.read_stock(frame, lag=1), errors="none", process="ar1", progress=False)
    loop = sim.compare_managers(fitted, {"none": lambda season: 0.0}, years=2, replicates=4000, workers=1)
    runs = np.log(loop.simulations["none"].truth["run"][:, 0])
    forecast = np.log(fitted.sample_recruits(frame["spawners"][40], year=1740))
    assert forecast.mean() < np.log(fitted.sample_recruits(frame["spawners"][40])).mean() - 0.3
    assert [runs.mean(), runs.std()] == pytest.approx([forecast.mean(), forecast.std()], abs=0.02)


def test_each_line_resumes_its_own_walk():
    """The two lines end far apart, and the last six years have spawners only."""
    years = np.arange(50)
    frame = brood_frame(50, sigma=0.15, shift=0.02 * years * (-1) ** years)
    frame.loc[44:, "recruits"] = np.nan
    fitted = sr.fit(sr.read_stock(frame, lag=2), errors="none", process="random_walk", progress=False)
    loop = sim.compare_managers(fitted, {"none": lambda season: 0.0}, years=2, replicates=4000, workers=1)
    for column, brood in enumerate((48, 49)):
        runs = np.log(loop.simulations["none"].truth["run"][:, column])
        forecast = np.log(fitted.sample_recruits(frame["spawners"][brood], year=1700 + brood))
        assert [runs.mean(), runs.std()] == pytest.approx([forecast.mean(), forecast.std()], abs=0.02)
    either = fitted.predict(800).iloc[0]
    assert all(either.lower < fitted.predict(800, year=y)["median"][0] < either.upper for y in (1742, 1743))
    assert any("drifted apart" in note for note in fitted.escapement().notes)
    assert not any("drifted apart" in note for note in fitted.escapement(year=1742).notes)


def test_a_stock_with_no_ages_is_simulated_in_years_and_not_in_generations(lagless):
    result = sim.simulate(lagless, years=12, replicates=3)
    np.testing.assert_allclose(result.truth["run"][:, 4:], result.truth["true_recruits"][:, :-4])
    assert any("returns at age 4" in note for note in result.notes)
