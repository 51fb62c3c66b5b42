"""The reader's one question, its checks of the result, and tables of returns alone. All are made up."""

import json
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import run

import bayes_sr as sr
from bayes_sr.core.errors import Question
from bayes_sr.tables.options import ROLES, Role

FOLDER = Path(__file__).parent / "misread"
MISREAD = {case["files"][0]: case for case in json.loads((FOLDER / "expected.json").read_text())}
AGES = ["age 3", "age 4", "age 5"]
ALONE = {"spawners": None}


def asked(table, **options):
    with pytest.raises(Question) as caught:
        sr.read_stock(table, **options)
    return caught.value


def with_answer(options, answer):
    """The smolts' age, which no table here can tell, is 1."""
    roles = {setting.role: setting.value for setting in answer.settings if setting.role}
    others = {setting.option: 1 for setting in answer.settings if setting.option == "smolt_age"}
    return options | others | {"columns": options.get("columns", {}) | roles}


@pytest.mark.parametrize("name", MISREAD)
def test_the_right_reading_after_one_answer_at_most(name):
    case = MISREAD[name]
    try:
        stock = sr.read_stock(FOLDER / name, **case["options"])
    except Question as question:
        if not case.get("may_ask"):
            raise
        stock = sr.read_stock(FOLDER / name, **with_answer(case["options"], question.answers[0]))
    spawners = stock.escapements if "escapements" in case else stock.broods.spawners
    found = (len(stock.broods), *spawners.index[[0, -1]], spawners.sum(), stock.broods.recruits.sum())
    expected = [case[key] for key in ("broods", "first", "last", "spawners", "recruits")]
    assert found == pytest.approx(expected, abs=0.05)
    assert len(spawners) == case.get("escapements", case["broods"])
    assert case.get("no_role") not in stock.columns
    assert bool(stock.yield_obstacle) == case.get("no_yield", False)
    if "ages" in case:
        assert [sum(map(int, age.split("."))) + 1 for age in stock.returns] == case["ages"]
    for year, fish in case.get("run_of", {}).items():
        assert stock.returns.loc[int(year)].sum() == pytest.approx(fish, rel=1e-3)


def test_one_question_has_every_doubt_and_every_column(river):
    table = river.table(
        esc=river.spawners, spawners=river.run, rec=river.recruits, R=2 * river.recruits, CV=0.2
    )
    question = pickle.loads(pickle.dumps(asked(table)))
    assert (question.draft, question.is_ranked) == ({"year": ["year"]}, False)
    assert list(question.columns) == ["year", *table]
    assert question.columns["year"] == ["2000", "2001", "2002"]
    assert {setting.role for answer in question.answers for setting in answer.settings} == {
        "spawners",
        "recruits",
    }
    river.check(sr.read_stock(table, columns={"spawners": "esc", "recruits": "rec"}))


def test_the_command_shows_the_columns_apart_from_its_json(river, tmp_path):
    river.table(Weir=river.spawners, recruits=river.recruits).to_csv(path := tmp_path / "river.csv")
    found = run("check", path, "--json")
    assert "2000; 2001; 2002" in found.err
    assert "2000; 2001" not in found.out


def test_a_files_stocks_share_one_recipe(river):
    tables = [river.broods(["r1.1", "r1.2", "r1.3"], stock="A"), river.broods(["r3", "r4", "r5"], stock="B")]
    first, second = sr.read_stocks(pd.concat(tables)).values()
    assert first.recipe.ages == second.recipe.ages


def test_smolts_by_age_are_no_part_of_the_return(river):
    smolts = {"smolts age 1": 20 * river.spawners, "smolts age 2": 9 * river.spawners}
    river.check(sr.read_stock(river.broods(AGES, **smolts)))


def test_most_rows_must_give_an_escapement(river):
    table = river.table(Weir=river.spawners, catch=river.catch, run=river.run.loc[:2002])
    assert "only 3 of the 20 years" in str(asked(table, lag=4))


def test_a_patchy_catch_is_no_question(river):
    catch = river.catch.where(river.catch.index % 3 == 0)
    stock = sr.read_stock(river.table(spawners=river.spawners, catch=catch), lag=4)
    runs = (river.spawners + catch).dropna().loc[river.spawners.index[4] :]
    assert stock.broods["recruits"].to_dict() == pytest.approx(runs.rename(lambda year: year - 4).to_dict())


def test_most_old_rows_must_give_a_brood(river):
    table = river.broods(AGES, recruits=1.05 * river.recruits.loc[:2001])
    question = asked(table)
    assert "only 2 of the 12 years" in str(question)
    river.check(sr.read_stock(table, **with_answer({}, question.answers[1])))
    assert "only 2 of" in sr.read_stock(table, columns={"recruits": "recruits"}).notes[-1]


def test_a_short_record_of_recruits_is_no_question(river):
    assert (
        len(sr.read_stock(river.table(spawners=river.spawners, recruits=river.recruits.loc[2010:])).broods)
        == 5
    )


def test_broods_must_add_up_to_the_runs(river):
    swings = np.tile([0.4, 2.5, 1.0], 7)[:20]
    table = river.broods(AGES, recruits=river.recruits).rename_axis("year")
    river.check(sr.read_stock(table.assign(run=river.run)))
    assert "times 'run'" in str(asked(table.assign(run=swings * river.run)))
    river.check(sr.read_stock(table.assign(run=swings * river.run), columns={"run": None}))


def test_adults_do_not_return_at_age_1(river):
    table = river.shares.set_axis(["age 1", "age 2", "age 3"], axis=1).assign(
        esc=river.spawners, run=river.run
    )
    assert asked(table).settings[0].option == "smolt_age"
    river.check(sr.read_stock(table, smolt_age=1))


def test_one_stock_of_many_with_adults_at_age_1_gets_a_warning(river):
    tables = [river.broods(["r3", "r4", "r5"], stock=name) for name in "ABCDE"]
    stocks = sr.read_stocks(pd.concat([*tables, river.broods(["r1", "r2", "r3"], stock="F")]))
    assert [name for name, stock in stocks.items() if "at age 1" in " ".join(stock.notes)] == ["F"]


def test_a_footnotes_letter_after_a_number(read):
    stock = read('Year,Escapement,Recruits\n2001,1200 a,3000\n2002,b,4000\n2003,900,"2,500 a,b"')
    assert stock.broods.to_numpy().tolist() == [[1200, 3000], [900, 2500]]


def test_a_new_role_is_one_line(river, monkeypatch):
    monkeypatch.setitem(ROLES, "tagged_share", Role("share", is_kept=True))
    table = river.table(spawners=river.spawners, recruits=river.recruits, tags=45.0)
    stock = sr.read_stocks(table, columns={"tagged_share": "tags"})["stock"]
    assert (set(stock.table.tagged_share), list(stock.covariates)) == ({0.45}, [])


@pytest.fixture
def returns(river):
    fish = river.by_return.set_axis([f"AgeClass_1.{sea}" for sea in (1, 2, 3)], axis=1)
    table = fish.assign(Total_Returns=river.run).rename_axis("ReturnYear")
    return pd.concat([(size * table).assign(System="Bay", River=name) for name, size in (("A", 1), ("B", 2))])


def test_returns_alone_are_offered_and_read(river, returns):
    assert asked(returns, stock="Bay A").answers[-1].settings[0].value is None
    stock = sr.read_stock(returns, "Bay A", ALONE)
    np.testing.assert_allclose(stock.returns, river.by_return)
    assert "returns in 20 years, 2000-2019, and no spawners" in repr(stock)
    by_brood = sr.read_stock(river.broods(AGES).drop(columns="spawners"), columns=ALONE)
    np.testing.assert_allclose(by_brood.returns.loc[2005:], river.by_return.loc[2005:])
    one_age = sr.read_stock(river.table(run=river.run), columns=ALONE, lag=4)
    np.testing.assert_allclose(one_age.returns["4"], river.run)


def test_a_forecast_from_returns_alone_is_that_from_spawners_who_tell_nothing(river, returns):
    forecasts = sr.forecast_run(sr.read_stocks(returns, columns=ALONE), progress=False)
    # Spawners that were counted only long before are not used.
    old = returns[returns.River == "A"].assign(spawners=pd.Series({2000: 100.0}))
    known = sr.forecast_run(sr.read_stock(old)).table.loc["total", "median"]
    assert forecasts.table["median"][["Bay A", "Bay B"]].tolist() == pytest.approx(
        [known, 2 * known], rel=1e-3
    )


@pytest.mark.parametrize("name", ["fit", "advise", "compare", "wood", "percentile_goal"])
def test_all_else_says_that_it_needs_spawners(returns, name):
    with pytest.raises(sr.DataError, match="serves only to forecast"):
        getattr(sr, name)(sr.read_stock(returns, "Bay A", ALONE))


def test_returns_alone_through_the_command(returns, tmp_path):
    returns.to_csv(path := tmp_path / "bay.csv")
    assert (
        "returns alone"
        in run("check", path, "--column", "spawners=", "--save-recipe", tmp_path / "r.toml").out
    )
    assert len(run("forecast", path, "--recipe", tmp_path / "r.toml", "--json").json["stocks"]) == 2
    assert "serves only to forecast" in run("advise", path, "--column", "spawners=", "--stock", "Bay A").err
