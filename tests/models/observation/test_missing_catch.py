import numpy as np
import pytest
from rivers import LAG, TRUTH, counted, river
from scipy import integrate, special, stats
from small_stocks import assert_recovers, draws, fit

import bayes_sr as sr
from bayes_sr.analysis.comparing.scoring import before
from bayes_sr.core.notes import of_kind
from bayes_sr.models.design import design_for, design_model

MISSING = np.arange(7, 120, 5)


def stock_of(true, missing=MISSING, cv=0.1):
    table = true[["year", "catch"]].assign(spawners=counted(true["spawners"], cv, 0))
    table.loc[missing, "catch"] = np.nan
    return sr.read_stock(table, lag=LAG)


def test_broods_with_no_catch_are_fitted_and_their_returns_recovered():
    true = river(120)
    result = fit(stock_of(true), cv=0.1)
    assert_recovers(result, **TRUTH)
    assert len(result.sampled.years) == 120 - LAG
    assert "catch in 1707, 1712" in of_kind(result.notes, "filled_in")[0]
    logs = np.log(draws(result, "true_recruits")[:, MISSING - LAG])
    scores = (np.log(true["recruits"][MISSING - LAG]) - logs.mean(0)) / logs.std(0)
    assert stats.chi2.ppf(0.001, len(MISSING)) < (scores**2).sum() < stats.chi2.ppf(0.999, len(MISSING))
    # The spawners that it left tell of a run too, so it is better known than from the curve alone.
    assert np.median(logs.std(0)) < 0.9 * TRUTH["sigma_process"]


@pytest.mark.parametrize("rates", ["estimated", pytest.param("beta", marks=pytest.mark.slow)])
def test_such_a_broods_likelihood_is_that_of_the_spawners_it_left(rates):
    true = river(60)
    result = fit(stock_of(true, [20], cv=0.0), cv=0.0, harvest_rates=rates)
    assert_recovers(
        result, **({"harvest_rate_mean": 0.5, "harvest_rate_concentration": 10} if rates == "beta" else TRUTH)
    )
    design, parent, left = result.sampled.design, *true["spawners"][[20 - LAG, 20]]
    usual = np.log(design.scale) + np.mean(design.data["brood_log_recruits"])
    for draw in (0, 1500):
        at = {name: values[draw] for name, values in result.sampled.samples.items()}

        def density(rate, at=at):
            log_run = np.log(left / (1 - rate))
            median = at["log_alpha"] + np.log(parent) - at["beta"] * parent
            if rates == "beta":
                mean, total = at["harvest_rate_mean"], at["harvest_rate_concentration"]
                of_rate = stats.beta.pdf(rate, mean * total, (1 - mean) * total)
            else:
                mean = at["harvest_logit_mean"] + at["harvest_logit_slope"] * (log_run - usual)
                of_rate = stats.norm.pdf(special.logit(rate), mean, at["harvest_logit_sd"]) / (
                    rate * (1 - rate)
                )
            return of_rate * stats.norm.pdf(log_run, median, at["sigma_process"])

        expected = np.log(integrate.quad(density, 0, 1)[0])
        assert result.sampled.log_likelihood[draw, 20 - LAG] == pytest.approx(expected, abs=1e-3)


def test_they_stay_out_under_uniform_rates_when_excluded_and_when_still_to_come():
    stock = stock_of(river(40), [10, 30])
    assert len(design_for(stock, harvest_rates="uniform")[0].years) == 35
    assert 1707 not in design_for(stock.select(exclude=[1707]))[0].years
    design = design_for(stock)[0]
    assert design_model(before(stock, 1720), design.spec).years.tolist() == list(range(1700, 1720))


def test_a_long_era_with_no_catch_is_a_warning():
    notes = design_for(stock_of(river(40), np.arange(20)))[0].notes
    assert "over a third" in of_kind(notes, "model_dependence")[0]
