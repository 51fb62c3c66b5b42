import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from small_stocks import assert_recovers, draws, fit

import bayes_sr as sr
from bayes_sr.simulation import Counting, Population, simulate

TRUTH = {"log_alpha": 1.6, "beta": 1e-4, "sigma_process": 0.35}
MATURITY = {4: 0.25, 5: 0.55, 6: 0.2}


@pytest.fixture(scope="module")
def simulated():
    population = Population(TRUTH, ages=MATURITY, age_concentration=30)
    return simulate(population, Counting("age", cv=0.15, catch_cv=0.05), years=61, seed=1)


def run_table(simulated):
    stock = simulated.stocks[0]
    table = stock.table[["spawners", "catch"]].assign(cv_E=0.15, cv_H=0.05, efn=100)
    return table.join(stock.ages.add_prefix("age")).reset_index()


def test_the_brood_table_counts_the_fish_that_are_already_back(simulated):
    result = fit(sr.read_stock(run_table(simulated)[:30]))
    begun = result.brood_table().loc[result.stock.broods.index[-1] + 1 :].dropna()
    assert len(begun) == 2
    runs = pd.Series(simulated.truth["run"][0], simulated.years)[:30]
    year = begun.index[0]
    back = sum(runs[year + age] * result.stock.ages.loc[year + age, age] for age in (4, 5))
    assert back < begun.loc[year, "recruits"] < 2 * back


def test_a_review_is_drawn_against_the_age_models_own_goal(simulated):
    result = fit(sr.read_stock(run_table(simulated)[:30]))
    review = sr.review(result, checks=["added_brood", "expansion"], progress=False)
    ax = sr.plots.sensitivity(review, ax=Figure().subplots())
    (line,) = (line for line in ax.lines if line.get_label().startswith("As fitted"))
    assert line.get_xdata()[0] == result.escapement().bayes_equivalent
    assert "Brood table" in ax.get_yticklabels()[0].get_text()


def test_parameters_and_broods_are_recovered_despite_missing_years(simulated):
    table = run_table(simulated)
    table.loc[10, "spawners"] = table.loc[20, "catch"] = np.nan
    table.loc[30:33, "efn"] = 0
    result = fit(sr.read_stock(table.drop(40)))
    assert result.options["errors"] == "age"
    assert_recovers(
        result, **TRUTH, maturity_concentration=30, **{f"maturity[{a}]": p for a, p in MATURITY.items()}
    )
    assert sum("for want of a count" in note for note in result.notes) == 2

    broods = result.brood_table(prob=0.9)
    for name in ("spawners", "recruits"):
        truth = pd.Series(simulated.truth[f"true_{name}"][0], simulated.years).reindex(broods.index)
        assert truth.between(broods[f"{name}_lower"], broods[f"{name}_upper"]).mean() > 0.75
    by_age = result.idata.posterior["true_recruits_by_age"]
    np.testing.assert_allclose(
        by_age.sel(cohort=broods.index.to_numpy()).sum("age"), result.idata.posterior["true_recruits"]
    )
    year = int(simulated.years[25])
    np.testing.assert_allclose(
        result.idata.posterior["true_run_by_age"].sel(year=year, age=5), by_age.sel(cohort=year - 5, age=5)
    )


def test_next_years_run_is_forecast_by_age(simulated, tmp_path):
    result = fit(sr.read_stock(run_table(simulated)[:-1]))
    forecast = result.forecast_run(prob=0.998)
    assert list(forecast.index) == ["4", "5", "6", "total"]
    assert set(forecast["year"]) == {simulated.years[-1]}
    by_age = [
        simulated.truth["true_recruits"][0, -1 - a] * simulated.truth["age_shares"][0, -1 - a, i]
        for i, a in enumerate(MATURITY)
    ]
    assert (
        pd.Series([*by_age, sum(by_age)], forecast.index).between(forecast["lower"], forecast["upper"]).all()
    )
    oldest = result.idata.posterior["true_recruits_by_age"].sel(cohort=simulated.years[-1] - 6, age=6)
    assert forecast.loc["6", "median"] == pytest.approx(float(oldest.median()))
    result.save(tmp_path / "age.nc")
    pd.testing.assert_frame_equal(sr.load(tmp_path / "age.nc").forecast_run(prob=0.998), forecast)


def test_exact_counts_and_ages_give_the_brood_table(simulated):
    table = run_table(simulated)[:35].assign(cv_E=0.001, cv_H=0.001, efn=1e5)
    stock = sr.read_stock(table)
    result = fit(stock)
    recruits = result.brood_table()["recruits"].reindex(stock.broods.index)
    np.testing.assert_allclose(recruits, stock.broods["recruits"], rtol=0.01)
    plain = draws(fit(stock, errors="none"), "beta")
    assert abs(draws(result, "beta").mean() - plain.mean()) < 0.5 * plain.std()


@pytest.mark.slow
def test_rare_ages_are_pooled_and_age_models_are_scored_by_future_runs():
    stock = sr.load_dataset("simulated_chinook")
    right, wrong = fit(stock), fit(stock, priors={"log_alpha": sr.Prior("Normal", mu=-1, sigma=0.01)})
    assert any("Rare ages (7)" in note for note in right.notes)
    models = sr.compare({"right": right, "wrong": wrong}, progress=False)
    assert models.method == "lfo"
    assert models.weights["right"] > 0.8


def test_other_fits_have_no_run_by_age():
    with pytest.raises(sr.DataError, match="Fit it with errors='age'"):
        fit(sr.load_dataset("simulated_sockeye")).forecast_run()
    with pytest.raises(sr.DataError, match="needs a run table"):
        fit(sr.load_dataset("simulated_sockeye"), errors="age")
