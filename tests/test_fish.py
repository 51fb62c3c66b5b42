"""Every number of fish that a user types is read in one way, and must be in the unit of the counts."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from command import run
from reviewed import sound_fit
from small_stocks import brood_frame, fit

import bayes_sr as sr
from bayes_sr.core.fish import check_size, read_bounds, read_fish
from bayes_sr.engine import convergence
from bayes_sr.present.app.controls import Plans
from bayes_sr.present.cli.flags import with_bounds_joined
from bayes_sr.present.cli.rules_file import read_rules
from bayes_sr.present.typed import read_points

WRONG_UNIT = "does not seem to be in the table's unit"


def large_frame():
    """Escapements of about 800,000."""
    return (brood_frame() * [1, 1000, 1000]).assign(year=np.arange(1980, 2010))


@cache
def large_fit():
    return fit(sr.read_stock(large_frame(), lag=4), errors="none")


@pytest.fixture
def data(tmp_path):
    large_frame().to_csv(path := tmp_path / "large.csv", index=False)
    return path, "--lag", 4


@pytest.mark.parametrize("text", ["855000", "855,000", "855 000", "855_000", "8.55e5", " 8.55E+05 "])
def test_a_number_is_read_however_it_is_written(text):
    assert read_fish("It", text) == 855_000


@pytest.mark.parametrize(
    "text", ["140,000 to 320,000", "140000-320000", "1.4e+5 – 3.2e5", "14000000e-2-32e4"]
)
def test_a_range_is_read_however_it_is_written(text):
    assert read_bounds("It", text) == (140_000, 320_000)


@pytest.mark.parametrize(
    "given", ["85,50", "1,5", "30%", "-5", "0", "nan", "1e999", "", "4-5", True, None, [4]]
)
def test_what_is_no_number_of_fish_is_refused(given):
    with pytest.raises(sr.DataError, match=r"It must be a (positive )?number of fish"):
        read_fish("It", given)


def test_each_function_takes_text_as_it_takes_the_number():
    result = large_fit()
    assert result.evaluate_goal("140,000 to 3.2e5").current.latest[1:] == (140_000, 320_000)
    assert result.evaluate_range("140,000", "3.2e5").table.equals(result.evaluate_range(14e4, 32e4).table)
    as_text, as_numbers = (
        result.stock_status(benchmarks=ends) for ends in (("2e5", "855,000"), (2e5, 855e3))
    )
    assert as_text.p_amber == as_numbers.p_amber
    assert sr.forecast_run(result.stock, goal="855,000").goal == 855_000
    assert sr.forecast_run(result.stock, goal="140,000 to 320,000").goal == 140_000
    assert sr.project(result, 0.3, 5, target="855,000", draws=100).level() == 855_000
    assert sr.simulation.FixedEscapement("855,000") == sr.simulation.FixedEscapement(855_000)
    assert sr.simulation.GoalRange("140,000", "3.2e5") == sr.simulation.GoalRange(140_000, 320_000)
    assert sr.HarvestRule(["0", "855,000"], [0, 0.5]).runs == (0, 855_000)


def test_typed_rules_take_the_same_text(tmp_path):
    assert read_points("--rule", "0:0,7,000,000:15%, 2e7:0.7")[1] == sr.HarvestRule(
        [0, 7e6, 2e7], [0, 0.15, 0.7]
    )
    plans = Plans.of({"plan_goals": "a=855,000; b=140,000 to 320,000", "quasi_extinction": "1,000"})
    rules = plans.rules()
    assert (rules["a"].goal, rules["b"].upper, plans.options["quasi_extinction"]) == (855_000, 320_000, 1000)
    (path := tmp_path / "rules.csv").write_text('rule,goal,goal_upper\na,"140,000",3.2e5\n', encoding="utf-8")
    assert read_rules(path) == [("a", sr.simulation.GoalRange(140_000, 320_000))]


@pytest.mark.parametrize("flag", ["--current", "--proposed", "--goal"])
@pytest.mark.parametrize("words", [["140,000", "3.2e5"], ["140,000", "to", "3.2e5"], ["140,000 to 3.2e5"]])
def test_a_flag_takes_a_range_in_one_word_or_several(flag, words):
    _, text, rest = with_bounds_joined([flag, *words, "data.csv"])
    assert (read_bounds(flag, text), rest) == ((140_000, 320_000), "data.csv")


@pytest.mark.parametrize("slip", [623, 623e6])
@pytest.mark.parametrize(
    "ask",
    [
        lambda result, fish: result.evaluate_goal(fish),
        lambda result, fish: result.evaluate_goal(sorted([fish, 623e3])),
        lambda result, fish: result.evaluate_goal({1990: fish, 2000: 623e3}),
        lambda result, fish: result.evaluate_range(*sorted([fish, 623e3])),
        lambda result, fish: result.stock_status(benchmarks=(fish, "S_MSY")),
        lambda result, fish: sr.plots.advice(result, proposed=sorted([fish, 623e3])),
        lambda result, fish: sr.write_report(result, proposed=sorted([fish, 623e3])),
        lambda result, fish: sr.forecast_run(result.stock, goal=fish),
        lambda result, fish: sr.forecast_run({"a": result.stock}, goal={"a": fish}),
        lambda result, fish: sr.project(result, target=fish),
        lambda result, fish: sr.project(result, 0.3, 5, draws=100).chance_above(fish),
    ],
)
def test_python_refuses_another_unit(ask, slip):
    with pytest.raises(sr.DataError, match=WRONG_UNIT):
        ask(large_fit(), slip)


@pytest.mark.parametrize(
    "words",
    [
        "advise --current 600 1200000",
        "advise --current 600000 1.2e9",
        "advise --proposed 600 1200",
        "advise --benchmarks 200 S_MSY",
        "report --proposed 600 to 1200",
        "forecast --goal 623",
        "project --target 623",
    ],
)
def test_the_command_refuses_another_unit_before_sampling(data, words, monkeypatch):
    monkeypatch.setattr(convergence, "run_nuts", lambda *_: pytest.fail("sampling started"))
    command, *flags = words.split()
    done = run(command, *data, *flags)
    assert (done.status, done.out) == (2, "")
    assert WRONG_UNIT in done.err


def test_a_collapsed_stock_may_have_a_small_target_but_a_cyclic_one_may_not():
    check_size("It", [1000], pd.Series([500_000] * 20 + [400] * 5))
    with pytest.raises(sr.DataError, match=WRONG_UNIT):
        check_size("It", [1000], pd.Series([2_000_000, 50_000, 800, 400] * 6))


def test_published_goals_pass_and_a_slip_of_a_thousand_does_not(shared_data):
    broods = pd.read_csv(shared_data / "published" / "broods.csv").groupby("stock")["spawners"]
    goals = pd.read_csv(shared_data / "published" / "s_msy.csv", index_col="stock")
    for (name, _), fish in goals[["S_MSY", "goal_lower", "goal_upper"]].stack().dropna().items():
        check_size(name, [fish], broods.get_group(name))
        for slip in (fish / 1000, fish * 1000):
            with pytest.raises(sr.DataError, match=WRONG_UNIT):
                check_size(name, [slip], broods.get_group(name))


def test_a_prediction_and_a_profile_take_the_same_text():
    result = sound_fit()
    assert result.predict("1,200").equals(result.predict(1200))
    assert result.profiles(["1,200", 6e2]).table.equals(result.profiles([1200, 600]).table)
