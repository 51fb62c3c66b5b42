"""The tables of estimates, and the fit as it stood at the last review."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reviewed import fit_of, simulated, sound_advice, sound_fit

import bayes_sr as sr
from bayes_sr.analysis.estimates import age_estimates, brood_estimates, yearly_estimates
from bayes_sr.analysis.last_review import since_review


def two_year_stock(cv):
    """Simulated counts, and the truth behind them. The catch is exact, and the last two broods are at sea."""
    rng = np.random.default_rng(0)
    rates, spawners, runs = rng.uniform(0.2, 0.8, 42), [], [1500.0, 900.0]
    for year, rate in enumerate(rates):
        spawners.append((1 - rate) * runs[year])
        runs.append(spawners[-1] * np.exp(1.5 - 1e-3 * spawners[-1] + rng.normal(0, 0.3)))
    years = pd.RangeIndex(1980, 2022, name="year")
    truth = pd.DataFrame({"escapement": spawners, "run": runs[:-2], "harvest_rate": rates}, years)
    counted = truth["escapement"] * rng.lognormal(0, np.sqrt(np.log1p(cv**2)), 42)
    table = pd.DataFrame({"spawners": counted, "catch": truth["run"] - truth["escapement"]})
    return sr.read_stock(table.assign(spawners_cv=cv or 0.1).reset_index(), lag=2), truth


def test_with_exact_counts_the_estimates_are_the_counts_through_the_last_year():
    stock, truth = two_year_stock(0.0)
    fit = fit_of(stock, errors="none")
    years, broods = yearly_estimates(fit), brood_estimates(fit)
    for end in ("", "_lower", "_upper"):
        assert years[truth.columns + end].to_numpy() == pytest.approx(truth.to_numpy())
    assert broods["recruits"].dropna().tolist() == pytest.approx(truth["run"].iloc[2:].tolist())
    assert broods["spawners"].tolist() == pytest.approx(truth["escapement"].tolist())


def test_the_intervals_cover_the_simulated_truth_about_nine_times_in_ten():
    stock, truth = two_year_stock(0.3)
    years = yearly_estimates(fit_of(stock))
    for name in truth:
        covered = truth[name].between(years[f"{name}_lower"], years[f"{name}_upper"])
        # Of 42 true 90% intervals, fewer than 32 cover in under one case in 400.
        assert covered.sum() >= 32
    width = np.log(years["escapement_upper"] / years["escapement_lower"])
    assert width.mean() < 2 * 1.645 * np.sqrt(np.log1p(0.3**2))


def test_the_age_models_tables_add_up():
    stock = sr.load_dataset("simulated_chinook")
    fit = fit_of(stock)
    years, ages, broods = yearly_estimates(fit), age_estimates(fit), brood_estimates(fit)
    assert years.index[-1] == ages.index[-1] == broods.index[-1] == stock.escapements.index[-1]
    assert ages.filter(regex=r"age_\d+$").sum(axis=1).to_numpy() == pytest.approx(1, abs=0.02)
    left = years["run"] * (1 - years["harvest_rate"])
    assert left.to_numpy() == pytest.approx(years["escapement"].to_numpy(), rel=0.03)
    from_broods = sum(broods.loc[2005 - int(name[4:]), name] for name in ages.filter(regex=r"age_\d+$"))
    assert from_broods == pytest.approx(years.loc[2005, "run"], rel=0.03)


def test_a_brood_table_with_ages_gives_each_years_run_harvest_rate_and_ages():
    broods = simulated().broods
    by_age = {"age_4": 0.25 * broods["recruits"], "age_5": 0.75 * broods["recruits"]}
    stock = sr.read_stock(broods.assign(**by_age).reset_index())
    fit = fit_of(stock, errors="none")
    years, ages = yearly_estimates(fit), age_estimates(fit)
    young, old = by_age["age_4"][1991], by_age["age_5"][1990]
    assert years.loc[1995, "run"] == pytest.approx(young + old)
    assert years.loc[1995, "harvest_rate"] == pytest.approx(1 - broods.loc[1995, "spawners"] / (young + old))
    assert ages.loc[1995, "age_4"] == pytest.approx(young / (young + old))
    # The five-year-olds of 1984 came from a brood before the table.
    assert np.isnan(years.loc[1984, "run"])
    assert ages.index[0] == 1985


@pytest.mark.parametrize(("result", "again"), [(sound_fit, sr.fit), (sound_advice, sr.advise)])
def test_the_earlier_fit_is_the_one_that_the_shorter_table_gives(result, again):
    update = since_review(result(), 1997)
    then = again(replace(simulated(), table=simulated().table.loc[:1997]), progress=False)
    assert update.table.loc["broods"].tolist() == [18, 24]
    assert update.table.loc["S_MSY"].tolist() == pytest.approx([then.s_msy[1], result().s_msy[1]], rel=0.02)
    assert update.sentences[0] == "Since the last review, 6 broods have been added (1998-2003)."


def test_poor_new_broods_are_said_to_have_lowered_s_msy():
    update = since_review(fit_of(simulated(np.r_[np.zeros(14), np.full(10, -1.2)])), 1993)
    before, now = update.table.loc["S_MSY"]
    assert f"has fallen by {1 - now / before:.0%}" in update.sentences[1]
    assert "It now peaks" in update.sentences[2]


def test_a_collapse_since_the_last_review_is_said_before_the_long_term_figures():
    stock = simulated(np.r_[np.zeros(14), np.full(10, -2.5)])
    update = since_review(sr.advise(stock, curves=["ricker"], progress=False), 1993)
    assert "the advised goal was" in update.sentences[1]
    assert "Now there is no goal for yield" in update.sentences[1]
    assert "in long-term average conditions" in update.sentences[2]


@pytest.mark.parametrize(
    ("year", "cause"), [(2003, "before 2003"), (1982, "leaves 3 broods"), (1.5, "whole")]
)
def test_a_last_review_that_cannot_be_fitted_is_refused_before_any_fitting(tmp_path, year, cause):
    with pytest.raises(sr.DataError, match=cause):
        sr.write_report(simulated(), tmp_path / "review.docx", last_review=year)
