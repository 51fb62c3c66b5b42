"""Several simulated stocks under one rule on their total run."""

import numpy as np
import pytest
from small_stocks import broods, draws, fit

import bayes_sr as sr

SHARED = np.random.default_rng(3).normal(0, 0.5, 60)
EXACT = {"forecast_cv": 0, "implementation_cv": 0, "return_ages": 4, "progress": False}


@pytest.fixture(scope="module")
def fits():
    shifts = {"strong": SHARED + 0.5, "weak": SHARED - 0.6, "apart": 0.0}
    return {
        name: fit(broods(60, seed=i, shift=shift), errors="none")
        for i, (name, shift) in enumerate(shifts.items())
    }


@pytest.fixture(scope="module")
def future(fits):
    rules = {"closed": 0.0, "hard": 0.65, "goal": sr.simulation.FixedEscapement(2000)}
    return sr.project(fits, rules, years=40, **EXACT)


def test_the_rule_sees_the_total_run_and_takes_one_share_of_each_stock(future):
    fish = future.draws.sel(rule="goal")
    run = fish["run"].sum("stock").to_numpy()
    np.testing.assert_allclose(fish["catch"].sum("stock"), np.clip(run - 2000, 0, 0.95 * run), atol=1e-6)
    assert float((fish["catch"] / fish["run"]).std("stock").max()) < 1e-9
    np.testing.assert_allclose(fish["run"], fish["catch"] + fish["spawners"])
    assert future.table.loc["goal", "catch"] == pytest.approx(
        np.median(fish["catch"].sum("stock").mean("year"))
    )


def test_under_a_plain_rate_each_stock_fares_as_it_does_alone(fits, future):
    for name, result in fits.items():
        alone = sr.project(result, {"hard": 0.65}, years=40, **EXACT).table.loc["hard"]
        joint = future.by_stock.loc["hard", name]
        for column in ("catch", "below_S_gen"):
            assert abs(joint[column] - alone[column]) <= 4 * np.hypot(
                joint[f"{column}_se"], alone[f"{column}_se"]
            )
    assert (
        future.by_stock.loc[("hard", "weak"), "below_S_gen"]
        > 0.5
        > future.by_stock.loc[("hard", "strong"), "below_S_gen"]
    )


def test_errors_are_correlated_as_the_residuals_are(fits):
    future = sr.project(fits, {"first": 0.0}, years=5, **EXACT)
    logs = np.log(future.draws["run"].isel(rule=0, year=4))
    # The fifth run's parents are known. Its variance is that of the errors and that of the curve there.
    parents = future.draws["spawners"].isel(rule=0, year=0, draw=0).to_numpy()
    curves = [
        draws(one, "log_alpha") - draws(one, "beta") * s
        for one, s in zip(fits.values(), parents, strict=True)
    ]
    covariance = np.cov(logs.to_numpy().T) - np.diag(np.var(curves, axis=1))
    found = covariance / np.sqrt(np.outer(np.diag(covariance), np.diag(covariance)))
    fitted = future.correlations.to_numpy()
    np.testing.assert_allclose(found, fitted, atol=0.08)
    assert fitted[0, 1] > 0.4 > abs(fitted[0, 2])


def test_the_total_escapement_keeps_all_above_s_gen_with_that_chance(future):
    fish = future.draws.sel(rule="closed")
    scaled = fish["spawners"] / fish["spawners"].sum("stock") * future.escapement_for_all(0.9)["closed"]
    assert float((scaled >= fish["S_gen"]).all("stock").mean()) == pytest.approx(0.9, abs=0.001)
    assert (
        future.chance_above(1).loc[future.years[-1], "closed"]
        == 1
        > future.chance_above(2500).iloc[-1]["hard"]
    )
    assert "3 stocks in one fishery" in repr(future)


def test_the_stocks_of_a_hierarchy_meet_one_year_effect(fits):
    stocks = {name: fits[name].stock for name in ("strong", "weak")}
    together = sr.fit_hierarchical(stocks, errors="none", year_effect=True, progress=False)
    runs = sr.project(together, 0.5, years=5, **EXACT).draws["run"].isel(rule=0, year=4)
    # The truth is 0.5 squared, over that and 0.3 squared.
    assert np.corrcoef(np.log(runs.to_numpy()).T)[0, 1] == pytest.approx(0.735, abs=0.15)


def test_a_manager_of_one_stock_is_refused(fits):
    with pytest.raises(sr.DataError, match="cannot manage several"):
        sr.project(fits, {"naive": sr.simulation.NaiveManager()}, **EXACT)
