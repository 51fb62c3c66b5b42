import datetime
from dataclasses import replace

import pandas as pd
import pytest
from command import run
from small_stocks import brood_frame

import bayes_sr as sr
from bayes_sr import DataError
from bayes_sr.core.current_goal import typed_current
from bayes_sr.tables.goal_table import current_goal

BY_YEAR = ((1990, 52_000, 106_000), (2009, 70_000, None))


@pytest.mark.parametrize(
    ("given", "goals"),
    [
        (70_000, ((None, 70_000, None),)),
        ((70_000, None), ((None, 70_000, None),)),
        ([70_000, 150_000], ((None, 70_000, 150_000),)),
        ("70,000 to 150,000", ((None, 70_000, 150_000),)),
        ("0.5–1.25", ((None, 0.5, 1.25),)),
        ("2009: 70000; 1990: 52000-106000", BY_YEAR),
        ({2009: 70_000, 1990: (52_000, 106_000)}, BY_YEAR),
        (pd.DataFrame({"year": [1990, 2009], "lower": [52e3, 70e3], "upper": [106e3, None]}), BY_YEAR),
    ],
)
def test_a_goal_is_read_in_each_form_and_can_be_typed_again(given, goals):
    assert current_goal(given).goals == goals
    assert current_goal(typed_current(current_goal(given))).goals == goals


@pytest.mark.parametrize(
    "text",
    [
        "year,lower,upper\n1990,52000,106000\n2009,70000,\n",
        '\ufeffUpper bound,Year adopted,Lower bound\r\n,2009,"70,000"\r\n"106,000",1990,"52,000"\r\n',
        "Since;Min;Max\n1990;52000;106000\n2009;70000\n",
    ],
)
def test_a_file_of_goals_is_read_by_its_headers(tmp_path, text):
    (path := tmp_path / "goals.csv").write_bytes(text.encode())
    assert current_goal(path).goals == current_goal(str(path)).goals == BY_YEAR


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ((900, 400), "lower bound, 900, above its upper bound, 400"),
        ((0, 400), "positive number"),
        (float("nan"), "positive number"),
        ((1, 2, 3), "or a range such as"),
        (True, "number of fish"),
        ({}, "holds no goal"),
        ({90: 400}, "year that it took effect"),
        ("400-900; 500-1000", "needs the year"),
        ("2009: 400; 2009: 500", "two goals for 2009"),
        ("70,00", "takes a range"),
        ("", "takes a range"),
    ],
)
def test_a_bad_goal_is_refused_with_its_cause(given, cause):
    with pytest.raises(DataError, match=cause):
        current_goal(given)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("year,goal,note\n1990,5,a\n", "needs the columns year, lower and upper"),
        ("year,lower,upper\n1990,52,000,106,000\n", "more cells than headers"),
        ("year,lower,upper\n1990,5,9\n1990,6,9\n", "row 3: each goal needs its own first year"),
        ("year,lower,upper\n1990,5,many\n", "row 2: a bound must be a number of spawners, not 'many'"),
        ("year,lower,upper\n1990,,9\n", "row 2: a bound must be"),
    ],
)
def test_a_bad_file_of_goals_is_refused_with_its_row(tmp_path, text, cause):
    (path := tmp_path / "goals.csv").write_text(text, encoding="utf-8")
    with pytest.raises(DataError, match=cause):
        current_goal(path)


def test_an_unclear_mark_in_a_file_of_goals_points_to_no_option(tmp_path):
    (path := tmp_path / "goals.csv").write_text("year;lower;upper\n1990;52.000;106.000\n")
    with pytest.raises(DataError, match=r"thousands separator\. Write the goals with no thousands"):
        current_goal(path)


KENAI = sr.Stock("Kenai", pd.DataFrame({"spawners": 8e4, "recruits": 2e5}, range(1985, 2020)))
RIVERS = "stock,year,lower,upper\nKenai,1990,52000,106000\nKasilof,2015,14000,32000\nKENAI,2009,70000,\n"


def read(tmp_path, text, stock=KENAI):
    (path := tmp_path / "goals.csv").write_text(text, encoding="utf-8")
    return current_goal(path, stock).goals


@pytest.mark.parametrize(
    "text",
    [
        RIVERS,
        RIVERS.replace("stock", "River"),
        "System,Since,Min,Max\nKenai,1990,52000,106000\n,2009,70000,\nKasilof,2009,14000,32000\n",
        "Goals\n\nfirst_year,last_year,lower,upper,type\n1990,2008,52000,106000,BEG\n2009,present,70000,,SEG\n",
        "LastYear,FirstYear,Lower,Upper\n2008,1990,52000,106000\n2019,2009,70000,\n",
    ],
)
def test_a_stock_gets_its_own_goals_from_their_first_years(tmp_path, text):
    assert read(tmp_path, text) == BY_YEAR


def test_a_stock_that_is_named_after_its_file_finds_its_goals(tmp_path):
    stock = replace(KENAI, name="kenai_sockeye_2020")
    assert read(tmp_path, "stock,year,lower\nKenai,2009,70000\n", stock) == BY_YEAR[1:]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stock,year,lower,upper\nKasilof,2015,14000,32000\n", "None of those has the name of this stock"),
        ("stock,year,lower\nKenai early,2015,14000\nKenai late,2009,70000\n", "None of those"),
        ("river,species,year,lower\nKenai,coho,2015,14000\nKenai,pink,2009,70000\n", "More than one"),
        (RIVERS.replace("KENAI", "Kenia"), "row 4: 'Kenia' may be a slip"),
        ("weir,year,lower,upper\nA,2015,14000,32000\nB,2009,70000,\n", "'weir', which may tell whose"),
        ("last year,lower,upper\n2008,52000,106000\n", "The year is the first"),
        ("year reviewed,lower,upper\n2008,52000,106000\n", "The year is the first"),
        ("year,last year,lower\n1990,2000,52000\n2009,,70000\n", "row 2: the goal of 1990 ends in 2000"),
        ("year,last year,lower\n1990,2008,52000\n", "row 2: the latest goal ended in 2008"),
        ("year,lower,upper\n1990,52000,106000\n2009,90000,70000\n", "row 3: the goal has a lower bound"),
    ],
)
def test_goals_that_may_be_of_another_stock_or_time_are_refused(tmp_path, text, cause):
    with pytest.raises(DataError, match=cause):
        read(tmp_path, text)


def test_a_goal_of_the_future_is_not_the_current_one():
    today = datetime.date.today().year
    with pytest.raises(DataError, match=f"goal of {today + 1} is dated in the future"):
        current_goal({2009: 70_000, today + 1: 90_000}, KENAI)
    simulated = replace(KENAI, table=KENAI.table.set_axis(range(today, today + 35)))
    assert current_goal({today + 20: 90_000}, simulated).latest.since == today + 20


def test_a_forecast_is_set_against_the_goal_of_its_year():
    stock, goals = sr.load_dataset("simulated_chinook"), {2012: (9000, 15_000), 2020: 21_000}
    for year, goal in ((2011, None), (2016, 9000), (2020, 21_000), (None, 21_000)):
        found = sr.forecast_run(stock, year, goal=goals)
        assert (found.goal, found.chance_above_goal) == (goal, goal and (found.draws > goal).mean())
    done = run("forecast", "simulated_chinook", "--year", 2016, "--goal", typed_current(goals), "--json")
    assert done.json["goal"] == 9000


def test_a_neighbouring_river_with_a_like_name_is_no_slip():
    rows = {"stock": ["Chilkat", "Chilkoot"], "year": [2009, 2012], "lower": [700, 380], "upper": [1500, 860]}
    stock = sr.read_stock(brood_frame().assign(stock="Chilkat", year=range(1990, 2020)))
    assert current_goal(pd.DataFrame(rows), stock).latest[1:] == (700, 1500)
