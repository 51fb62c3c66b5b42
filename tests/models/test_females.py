"""Females and eggs, against the same stock with its spawners converted beforehand."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.core.curves import CURVES, parameter_names, with_output
from bayes_sr.core.notes import of_kind
from tests.small_stocks import assert_same_posterior, brood_frame, draws, fit

ROLES = {"female_share": "pF", "fecundity": "eggs"}
SHARE, EGGS = np.linspace(0.55, 0.3, 30), np.linspace(8000, 6000, 30)
OUTPUT = SHARE * EGGS / np.mean(SHARE * EGGS)
PRIORS = {"beta": sr.Prior("HalfNormal", sigma=0.01)}


def table():
    """Its recruits come from ``OUTPUT`` times its spawners."""
    frame = brood_frame()
    return frame.assign(spawners=frame["spawners"] / OUTPUT, pF=SHARE, eggs=EGGS)


@cache
def by_eggs():
    return fit(sr.read_stock(table(), columns=ROLES), errors="none", priors=PRIORS)


def test_the_curve_acts_on_eggs():
    converted = fit(sr.read_stock(brood_frame()), errors="none", priors=PRIORS)
    assert_same_posterior(by_eggs(), converted.summary())


@pytest.mark.parametrize(
    ("period", "output"), [(None, OUTPUT[-5:].mean()), ((1700, 1709), OUTPUT[:10].mean()), ("long_term", 1)]
)
def test_the_goal_is_in_all_spawners_of_the_time_asked_about(period, output):
    result, spawners = by_eggs(), np.linspace(300, 1500, 1201)
    alpha = np.exp(draws(result, "log_alpha") + draws(result, "sigma_process") ** 2 / 2)[:, None]
    recruits = alpha * output * spawners * np.exp(-draws(result, "beta")[:, None] * output * spawners)
    best = spawners[(recruits.mean(axis=0) - spawners).argmax()]
    assert result.escapement(period=period).bayes_equivalent == pytest.approx(best, abs=1)


@pytest.mark.parametrize("name", CURVES)
def test_any_curve_can_be_restated_in_all_spawners(name):
    curve, spawners = CURVES[name], np.array([0.2, 1.0, 3.0])
    values = dict.fromkeys(parameter_names(curve), 0.8)
    restated = curve.log_recruits(spawners, with_output(curve, values, 0.6))
    np.testing.assert_allclose(restated, curve.log_recruits(0.6 * spawners, values))


def test_the_result_says_how_far_the_goal_has_moved():
    result = by_eggs()
    change = result.goal / result.escapement(period="long_term").bayes_equivalent - 1
    said = " ".join(repr(result).split())
    assert f"had {OUTPUT[-5:].mean():.0%} of the record's average eggs" in said
    assert f"raises the goal by {change:.0%}" in said


def test_predictions_and_projections_use_the_right_years_eggs():
    result = by_eggs()

    def expected(eggs):
        return np.median(eggs * np.exp(draws(result, "log_alpha") - draws(result, "beta") * eggs))

    for year, output in ((None, OUTPUT[-5:].mean()), (1700, OUTPUT[0])):
        assert result.predict(300, year=year)["median"][0] == pytest.approx(expected(300 * output), rel=0.03)
    rules = {"goal": sr.simulation.FixedEscapement(300)}
    future = sr.project(
        result, rules, years=9, return_ages=4, forecast_cv=0, implementation_cv=0, progress=False
    )
    assert np.median(future.draws.run.sel(year=1738)) == pytest.approx(
        expected(300 * OUTPUT[-5:].mean()), rel=0.05
    )


def test_a_saved_fit_keeps_the_eggs(tmp_path):
    by_eggs().save(tmp_path / "eggs.nc")
    assert sr.load(tmp_path / "eggs.nc").goal == by_eggs().goal


def test_the_roles_are_used_only_when_named_and_a_blank_stays_blank():
    frame = table().assign(females=lambda own: own["spawners"] * SHARE)
    assert "female_share" not in sr.read_stock(frame.drop(columns="females")).table
    frame.loc[3, "females"] = np.nan
    stock = sr.read_stock(frame, columns={"spawners": "spawners", "female_spawners": "females"})
    np.testing.assert_allclose(stock.table["female_share"], np.where(np.arange(30) == 3, np.nan, SHARE))
    assert "1703" in of_kind(stock.notes, "filled_in")[0]


@pytest.mark.parametrize("options", [{"female_share": 0.4}, {"columns": {"female_share": 0.4}}])
def test_females_alone_are_converted_before_the_run_is_built(options):
    frame = pd.DataFrame({"year": 2000 + np.arange(12), "EFS": 400.0 + 40 * np.arange(12), "catch": 500.0})
    columns = {"female_spawners": "EFS", **options.get("columns", {})}
    stock = sr.read_stock(frame, lag=4, **options | {"columns": columns})
    assert stock.table.loc[2000, ["spawners", "recruits"]].tolist() == pytest.approx([1000, 1400 + 500])
    assert not of_kind(stock.notes, "doubtful_reading")
    assert sr.read_stock(frame, recipe=stock.recipe.as_toml()).table.equals(stock.table)


def test_one_number_for_every_year_is_said_to_change_nothing():
    stock = sr.read_stock(brood_frame(), columns={"female_share": 0.5, "fecundity": 4000})
    assert stock.table.equals(sr.read_stock(brood_frame()).table)
    assert sum("changes no result" in note for note in stock.notes) == 2


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"female_share": "eggs"}, "not a share"),
        ({"female_share": 50}, "between 0 and 1"),
        ({"female_spawners": "eggs"}, "more than all the spawners"),
        ({"fecundity": "none"}, "no fecundity"),
        ({"female_share": "none"}, "no females"),
        ({"spawners": "spawners", "female_spawners": "eggs", "female_share": 0.5}, "only two"),
    ],
)
def test_impossible_values_are_refused(columns, cause):
    with pytest.raises(sr.DataError, match=cause):
        sr.read_stock(table().assign(none=0.0), columns=columns)


def test_the_estimator_is_checked_against_a_truth_with_the_same_eggs():
    found = sr.simulation.check_estimators(
        by_eggs(), estimators=["state_space"], replicates=12, progress=False
    )
    # The recent spawners have two thirds of the average eggs, which would be a bias of 0.4.
    errors = found.estimates.query("quantity == 'log_alpha'").eval("estimate - truth")
    assert abs(errors.mean()) < 0.15


@pytest.mark.parametrize("method", [sr.wood, sr.regression])
def test_a_method_that_cannot_use_the_eggs_warns(method):
    assert "eggs" in of_kind(method(by_eggs().stock).notes, "model_dependence")[0]
