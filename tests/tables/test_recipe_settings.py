"""A recipe's [settings] reach the analysis, in Python and in the command."""

from dataclasses import replace
from unittest.mock import Mock

import pandas as pd
import pytest
from command import run

import bayes_sr as sr
from bayes_sr.batch.folder import fingerprint

KEPT = {"cv": 0.07, "basis": "median", "seed": 5, "draws": 600, "return_ages": {"4": 0.6, "5": 0.4}}


def with_settings(name="simulated_sockeye", **settings):
    return sr.load_dataset(name, recipe=str(replace(sr.load_dataset(name).recipe, settings=settings)))


class StoppedError(Exception):
    pass


def test_python_and_the_command_get_what_the_arguments_would_give(tmp_path):
    stock = with_settings(**KEPT)
    assert stock.recipe.settings == KEPT
    plain = sr.load_dataset("simulated_sockeye")
    expected = sr.advise(plain, cv=0.07, basis="median", seed=5, draws=600, progress=False)
    advice = sr.advise(stock, progress=False)
    assert (advice.goal, advice.range) == (expected.goal, expected.range)
    future = sr.project(expected, 0.3, years=5, return_ages={4: 0.6, 5: 0.4})
    assert sr.project(advice, 0.3, years=5).table.equals(future.table)

    stock.recipe.save(path := tmp_path / "recipe.toml")
    printed = run("advise", "simulated_sockeye", "--recipe", path, "--json").json
    assert (printed["goal"], printed["seed"]) == (expected.goal, 5)
    next(iter(advice.fits.values())).save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc").stock.recipe.settings == KEPT


@pytest.mark.parametrize(
    ("given", "cv"),
    [({}, 0.07), ({"cv": 0.3}, 0.3), ({"cv": None}, None), ({"ratio": 1}, None), ({"errors": "none"}, None)],
)
def test_an_argument_overrules_the_recipe(monkeypatch, given, cv):
    monkeypatch.setattr("bayes_sr.models.fitting.fit.design_for", design := Mock(side_effect=StoppedError))
    with pytest.raises(StoppedError):
        sr.fit(with_settings(cv=0.07, watershed_km2=7611, life_history="ocean"), **given)
    assert design.call_args.kwargs["cv"] == cv
    assert design.call_args.kwargs["priors"] == sr.habitat_prior(7611, "ocean")


def test_several_stocks_lose_no_setting_in_silence():
    with pytest.raises(sr.DataError, match="recipes differ in cv"):
        sr.fit_hierarchical([with_settings(cv=0.07), with_settings("simulated_pink")])
    assert fingerprint(with_settings(cv=0.07), {}) != fingerprint(with_settings(cv=0.3), {})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"cvv": 0.1}, "Unknown key under"),
        ({"cv": "low"}, "settings.cv must be a number"),
        ({"life_history": "ocean"}, "go together"),
        ({"return_ages": {"old": 1.0}}, "whole age"),
    ],
)
def test_a_mistyped_setting_is_refused(settings, words):
    with pytest.raises(sr.DataError, match=words):
        with_settings(**settings)


def test_stocks_keep_their_settings_however_they_are_gathered():
    stocks = {"a": with_settings(cv=0.07), "b": with_settings("simulated_pink")}
    for given in (stocks.values(), iter(stocks.values())):
        with pytest.raises(sr.DataError, match="recipes differ in cv"):
            sr.fit_hierarchical(given)


def test_the_methods_with_no_sampler_follow_the_recipe_too():
    stock, plain = with_settings(cv=0.1, counts="precise"), sr.load_dataset("simulated_sockeye")
    assert (
        repr(sr.percentile_goal(stock))
        == repr(sr.percentile_goal(plain, "precise"))
        != repr(sr.percentile_goal(plain))
    )
    expected = sr.regression(plain, method="consistent", cv=0.1)
    assert sr.regression(stock, method="consistent").estimates == expected.estimates


def test_a_region_is_projected_with_the_recipes_ages():
    def region(stock, **options):
        return sr.mixed_stock(dict.fromkeys("ab", sr.fit(stock, progress=False)), [0, 0.5], **options)

    kept = region(with_settings(return_ages={"5": 0.5, "6": 0.5}))
    assert kept.table.equals(region(with_settings(), return_ages={5: 0.5, 6: 0.5}).table)
    assert not any("No ages" in note for note in kept.notes)


def test_one_rivers_watershed_is_no_prior_for_another():
    broods = sr.load_dataset("simulated_sockeye").broods[["spawners", "recruits"]]
    table = pd.concat({"Small": broods, "Big": 20 * broods}, names=["stock"]).reset_index()
    settings = {"cv": 0.1, "watershed_km2": 500.0, "life_history": "ocean"}
    recipe = replace(sr.read_stock(table, "Small").recipe, settings=settings)
    assert sr.read_stock(table, recipe=recipe).recipe.settings == settings
    other = sr.read_stock(table, "Big", recipe=recipe)
    assert other.recipe.settings == {"cv": 0.1}
    assert any("watershed" in note for note in other.notes)
