"""The reader asks where a wrong guess would change the answer. Every table here is made up."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.core.messages import column
from bayes_sr.core.stock import counted_from
from bayes_sr.tables.parse.headers import meaning

TESTS = Path(__file__).parent
AGES = ["age 3", "age 4", "age 5"]


def cases(name):
    listed = json.loads((TESTS / name / "expected.json").read_text())
    return {
        case["files"][0]: case | {"paths": [TESTS / name / file for file in case["files"]]} for case in listed
    }


UNSURE = cases("unsure")
EVERY = UNSURE | cases("awkward")


def question(table, **options):
    """The options that a refusal offers."""
    with pytest.raises(sr.DataError) as caught:
        sr.read_stock(table, **options)
    return [(one.role or one.option, one.value) for one in caught.value.settings]


def answered(case):
    """The stock, with the first answer that is offered if there is a question."""
    try:
        return sr.read_stock(case["paths"], **case["options"])
    except sr.DataError as error:
        if not case.get("may_ask"):
            raise
        return sr.read_stock(
            case["paths"], columns={error.settings[0].role: error.settings[0].value}, **case["options"]
        )


def doubts(stock):
    return [note for note in stock.notes if note.kind == "doubtful_reading"]


def run_table(river, **more):
    return river.shares.add_prefix("age ").assign(spawners=river.spawners, catch=river.catch, **more)


def brood_table(river, **more):
    return river.table(**{"spawners": river.spawners, "recruits": river.recruits} | more)


@pytest.mark.parametrize("name", UNSURE)
def test_the_right_reading(name):
    case = UNSURE[name]
    stock = answered(case)
    spawners = stock.escapements if "escapements" in case else stock.broods.spawners
    found = (
        len(stock.broods),
        spawners.index[0],
        spawners.index[-1],
        spawners.sum(),
        stock.broods.recruits.sum(),
    )
    assert found == pytest.approx(
        [case[key] for key in ("broods", "first", "last", "spawners", "recruits")], abs=0.01
    )
    assert len(spawners) == case.get("escapements", case["broods"])
    assert bool(doubts(stock)) == (name in ("place_name_alone.csv", "recruits_not_yet_back.csv"))


@pytest.mark.parametrize("name", EVERY)
def test_a_stocks_columns_can_be_given_back(name):
    stock, options = answered(EVERY[name]), EVERY[name]["options"]
    again = sr.read_stock(
        EVERY[name]["paths"], **options | {"columns": options.get("columns", {}) | stock.columns}
    )
    pd.testing.assert_frame_equal(again.table, stock.table)


def test_each_role_has_its_evidence(river):
    table = river.broods(AGES, Total=river.recruits).rename(columns={"spawners": "Tessock escapement"})
    stock = sr.read_stock(table)
    assert stock.recipe.evidence == {
        "year": "known",
        "spawners": "resemblance",
        "recruits": "sums",
        "ages": "sums",
    }
    assert "only resembles" in river.check(stock, ["doubtful_reading"])
    stated = sr.read_stock(table, columns={"spawners": "Tessock escapement"})
    assert (stated.recipe.evidence["spawners"], doubts(stated)) == ("named", [])
    river.check(sr.read_stock(table.assign(stock="Tessock River")))


@pytest.mark.parametrize("decoy", ["Hatchery spawners", "Peak spawner count", "Female spawners"])
def test_a_resemblance_beside_another_count_is_a_question(river, decoy):
    table = river.table(Gytefisk=river.spawners, recruits=river.recruits, **{decoy: 0.4 * river.spawners})
    assert question(table) == [("spawners", decoy), ("spawners", "Gytefisk")]


@pytest.mark.parametrize("decoy", ["tags_rec", "Hatchery returns", "Rec no"])
def test_a_resemblance_does_not_turn_a_run_table_into_a_brood_table(river, decoy):
    table = run_table(river, **{decoy: 0.1 * river.spawners})
    if decoy == "Hatchery returns":
        assert ("recruits", None) in question(table)
    else:
        river.check(sr.read_stock(table))
    assert sr.read_stock(table, columns={"recruits": None}).broods.recruits.equals(
        sr.read_stock(run_table(river)).broods.recruits
    )


def test_rec_beside_other_fisheries_may_be_recreational(river):
    table = river.table(spawners=river.spawners, Comm=0.8 * river.catch, Rec=0.2 * river.catch)
    assert question(table)[:3] == [("catch", ["Comm", "Rec"]), ("recruits", None), ("recruits", "Rec")]


def test_a_place_name_is_no_bound_and_no_count():
    roles = {
        "Upper Tessock escapement": "spawners",
        "Date Creek spawners": "spawners",
        "Harvest Lake run": "run",
    }
    roles |= {
        "Escapement upper bound": None,
        "Lower 95% escapement": None,
        "Catch lake": "catch",
        "Harvest Lake S": None,
    }
    assert {header: meaning(header).role for header in roles} == roles


@pytest.mark.parametrize(
    ("header", "scale"), [("FRACWILD", 1), ("pNOS", 1), ("prop_natural", 1), ("% wild", 100), ("Andel", 1)]
)
def test_a_share_of_natural_spawners(river, header, scale):
    share = np.linspace(0.9, 0.4, 20)
    table = run_table(river, **{header: scale * share}).assign(spawners=river.spawners / share)
    columns = {}
    if header == "Andel":
        assert doubts(sr.read_stock(table))[0].settings[0] == column("natural_share", header)
        assert "hatchery_share" not in sr.read_stock(table, columns={"natural_share": None}).table
        columns = {"natural_share": header}
    stock = sr.read_stock(table, columns=columns)
    np.testing.assert_allclose(stock.broods.recruits, river.recruits.dropna())
    np.testing.assert_allclose(stock.table.hatchery_share, 1 - share)


def test_a_share_cannot_change_recruits_that_are_given(river):
    assert "no role: 'pNOS'" in river.check(sr.read_stock(brood_table(river, pNOS=0.7)))


def test_shares_of_something_else_are_no_question(river):
    others = {"u": river.catch / river.run, "Prop female": 0.5, "PDO": np.linspace(-0.9, 0.9, 20)}
    river.check(sr.read_stock(run_table(river, **others)))


def test_a_second_set_of_ages_is_a_question_unless_it_is_the_same(river):
    other = river.shares.set_axis([f"age {age} repeat" for age in (5, 6, 7)], axis=1)
    assert question(run_table(river).join(other))[0] == ("ages", [*AGES, *other])
    river.check(sr.read_stock(run_table(river).join((200 * river.shares).add_prefix("scales age "))))


def test_an_unknown_count_beside_age_shares_may_be_the_run(river):
    table = river.shares.add_prefix("A").assign(S=river.spawners, N=1.5 * river.spawners)
    assert question(table)[0] == ("run", ...)


def test_a_year_with_no_natural_spawners(river):
    share = pd.Series(0.8, river.run.index).mask(river.run.index == 2010, 0)
    table = river.table(spawners=river.spawners, pNOS=share, harvest_rate=0.5)
    run = 2 * share * river.spawners
    stock = sr.read_stock(table, lag=4)
    np.testing.assert_allclose(stock.broods.recruits, run.shift(-4).dropna().drop(2006))
    assert stock.zeros == {"recruits": [2006]}
    stock = sr.read_stock(table.join(river.shares.add_prefix("age ")))
    recruits = sum((run * river.shares[age]).shift(-age) for age in river.AGES)
    np.testing.assert_allclose(stock.broods.recruits, recruits.dropna())
    assert stock.ages is None


def test_a_run_that_is_headed_recruits(river):
    spawners = np.rint(river.run * np.linspace(0.45, 0.55, 20))
    table, catch = river.table(spawners=spawners, recruits=river.run), river.run - spawners
    returns = table.rename(columns={"recruits": "return"})
    assert question(returns, lag=4) == [("run", "return"), ("recruits_by", "brood")]
    assert question(returns.join(river.shares.add_prefix("age ")))[0] == ("run", "return")
    assert question(table.assign(ER=100 * catch / river.run))[0] == ("run", "recruits")
    parts = table.assign(Troll=0.3 * catch, Net=0.7 * catch)
    assert sr.read_stock(parts, lag=4).recipe.columns["run"] == ["recruits"]
    stock = sr.read_stock(table, lag=4, columns={"run": "recruits"})
    np.testing.assert_allclose(stock.broods.recruits, river.run.shift(-4).dropna())


def test_a_record_low_among_the_last_broods_may_be_incomplete(river):
    recruits = river.recruits.copy()
    recruits.loc[2016] = river.by_brood.loc[2016, 3] / 4
    (doubt,) = doubts(sr.read_stock(brood_table(river, recruits=recruits)))
    assert "may lack their older ages" in doubt
    assert "2016" in doubt


@pytest.mark.parametrize(
    ("spawners", "recruits", "lag"), [("SSB", "Recruitment age 0", 0), ("StockSize", "Recruitment", 2)]
)
def test_a_marine_summary_with_its_catch_and_total_biomass(river, spawners, recruits, lag):
    counts = {recruits: river.run, spawners: river.spawners, "TBiomass": 1.4 * river.spawners}
    stock = sr.read_stock(river.table(**counts, Landings=0.3 * river.spawners), lag=lag)
    np.testing.assert_allclose(stock.broods.recruits, river.run.shift(-lag).dropna())
    assert "biomass" in stock.yield_obstacle
    assert not doubts(stock)


@pytest.mark.parametrize(("header", "value"), [("mark rate", 0.3), ("Wild ratio", 0.7), ("NatOrig", 70)])
def test_a_header_that_names_an_origin_is_a_question(river, header, value):
    assert question(run_table(river, **{header: value}))[0][1] == header


def test_a_count_that_the_run_leaves_out_is_pointed_out(river):
    table = run_table(river, Broodstock=0.1 * river.catch).assign(catch=0.9 * river.catch)
    (doubt,) = doubts(sr.read_stock(table))
    river.check(sr.read_stock(table, columns={"catch": doubt.settings[0].value}))


def test_shares_that_lack_an_age_are_not_thousands(river):
    table = run_table(river).drop(columns="age 5")
    scale = 1000 * (table[AGES[:2]].sum(axis=1) / river.run).median()
    with pytest.raises(sr.DataError, match="Is an age missing"):
        sr.read_stock(table.assign(spawners=scale * river.spawners, catch=scale * river.catch))


def test_an_unknown_flag_is_pointed_out(river):
    table = brood_table(river, Bruk=[1] * 5 + [0] + [1] * 14)
    assert "only 0 and 1" in river.check(sr.read_stock(table), ["doubtful_reading"])


@pytest.mark.parametrize(
    "more",
    [
        {"catch": ["closed", "12O", *range(18)]},
        {"catch": 5.0, "catch_cv": [20, 0.5] * 10},
        {"Net catch": 5.0, "catch": 7.0, "harvest": 9.0},
    ],
)
def test_an_unused_column_never_blocks_the_reading(river, more):
    river.check(sr.read_stock(brood_table(river, **more)))


def test_a_bad_cell_in_a_catch_that_is_used_is_refused(river):
    table = brood_table(river, catch=river.catch.astype(object), recruits=river.run.shift(-4))
    table.loc[2010, "catch"] = "12O"
    with pytest.raises(sr.DataError, match="'12O' is not a number"):
        sr.read_stock(table)


def test_recruits_that_are_their_own_rows_run(river):
    table = river.table(spawners=river.spawners, Returns=river.run)
    assert "never fewer" in doubts(sr.read_stock(table))[0]
    assert "never fewer" in doubts(sr.read_stock(table, columns={"recruits": "Returns"}))[0]
    assert not doubts(sr.read_stock(table, recruits_by="brood"))
    assert question(brood_table(river, recruits=river.run, run=river.run))[0] == ("run", "recruits")


def test_a_return_far_below_its_spawners(river):
    assert "typically only" in doubts(sr.read_stock(brood_table(river, recruits=0.04 * river.recruits)))[0]
    table = (0.2 * river.by_return + 0.5).add_prefix("run age ").assign(spawners=river.spawners)
    with pytest.raises(sr.DataError, match="fewer fish than the spawners in most years"):
        sr.read_stock(table)


def test_broods_that_cannot_have_returned(river):
    recruits = river.recruits.copy()
    recruits.loc[2018:] = 300
    table = brood_table(river, recruits=recruits)
    assert "2018-2019" in river.check(sr.read_stock(table, lag=4), ["doubtful_reading"])
    for options in ({"lag": 4, "keep_incomplete": True}, {}):
        stock = sr.read_stock(table, **options)
        assert (stock.broods.index[-1], len(doubts(stock))) == (2019, 1)
    river.check(sr.read_stock(table.loc[:2014], lag=4))


def test_any_count_may_be_a_sum(river):
    table = river.table(
        a=0.7 * river.spawners, b=0.3 * river.spawners, c=river.recruits - 9, d=9.0 + 0 * river.recruits
    )
    columns = {"spawners": ["a", "b"], "recruits": ["c", "d"]}
    river.check(stock := sr.read_stock(table, columns=columns))
    assert counted_from(stock) == "Spawners are 'a' + 'b', and recruits are 'c' + 'd'."
    table.loc[2005, "b"] = np.nan
    assert set(stock.broods.index) - set(sr.read_stock(table, columns=columns).broods.index) == {2005}


@pytest.mark.parametrize("corner", ["Brood year", "", "Quantity"])
@pytest.mark.parametrize("mark", [",", ";", "\t"])
def test_years_across_the_top(river, read, corner, mark):
    across = river.broods(AGES, Recruits=river.recruits).T.rename_axis(corner)
    river.check(read("Made-up counts\n" + across.assign(Mean=across.mean(axis=1).round()).to_csv(sep=mark)))


def test_years_across_for_several_stocks(river):
    across = pd.concat({name: brood_table(river).T for name in "AB"}, names=["stock", "variable"])
    river.check(sr.read_stock(across, "B"))
    river.check(sr.read_stock(across.add_prefix("X"), "B"))


@pytest.mark.parametrize(
    "headers", ["1SW|2SW|3SW", "Grilse|2SW|3SW", "sea age 1|sea age 2|sea age 3", "1-ocean|2-ocean|3-ocean"]
)
def test_ages_in_sea_winters(river, headers):
    table = river.shares.set_axis(headers.split("|"), axis=1).assign(spawners=river.spawners, run=river.run)
    assert question(table) == [("smolt_age", ...)]
    river.check(stock := sr.read_stock(table, smolt_age=1))
    assert list(stock.returns) == ["1.1", "1.2", "1.3"]


def test_sea_winters_in_long_form_and_beside_recruits(river):
    rows = river.long().assign(sea_age=lambda rows: rows.age - 2).rename(columns={"fish": "run"})
    river.check(sr.read_stock(rows[["year", "spawners", "sea_age", "run"]], smolt_age=1))
    table = river.broods(["1SW", "2SW", "3SW"], recruits=river.by_brood.sum(axis=1))
    river.check(sr.read_stock(table, smolt_age=1))
    assert "Incomplete broods could not be looked for" in doubts(sr.read_stock(table))[0]
    by_return = river.by_return.set_axis(["1SW", "2SW", "3SW"], axis=1).assign(
        spawners=river.spawners, returns=river.run
    )
    assert question(by_return, smolt_age=1) == [("brood_year", "year"), ("return_year", "year")]
    river.check(sr.read_stock(by_return, smolt_age=1, columns={"return_year": "year"}))
    assert sr.read_stock(by_return, columns={"recruits": None}).has_only_escapements
    both = river.broods(AGES, recruits=river.by_brood.sum(axis=1)).join(by_return[["1SW", "2SW"]])
    river.check(sr.read_stock(both))
    with pytest.raises(sr.DataError, match="only some of"):
        sr.read_stock(both, columns={"ages": ["1SW", "age 4"]})
    with pytest.raises(sr.DataError, match="none were found"):
        sr.read_stock(run_table(river), smolt_age=1)


def test_a_run_cannot_have_lag_0(river):
    with pytest.raises(sr.DataError, match="cannot be 0 for a run table"):
        sr.read_stock(river.table(spawners=river.spawners, run=river.run), lag=0)


@pytest.mark.parametrize("error", ["#REF!", "#NAME?", "#VALUE!", "#DIV/0!", "#N/A"])
@pytest.mark.parametrize("place", range(3))
def test_an_error_as_an_ages_header_says_what_to_edit(river, error, place):
    table = river.broods(
        [error if i == place else age for i, age in enumerate(AGES)], recruits=river.by_brood.sum(axis=1)
    )
    with pytest.raises(sr.DataError, match=f"column {place + 3}, among the ages.*Type that column's age"):
        sr.read_stock(table)


@pytest.mark.parametrize("header", ["Total Stock", "Stock", "Stock size"])
def test_a_stock_that_is_spawners_plus_catch_is_the_run(river, header):
    stock = sr.read_stock(run_table(river, **{header: river.spawners + river.catch}))
    river.check(stock)
    assert (stock.columns["spawners"], stock.columns["run"]) == ("spawners", header)


def test_a_total_stock_beside_a_catch_is_not_taken_for_the_spawners(river):
    table = run_table(river, **{"Total Stock": river.spawners + river.catch}).drop(columns="spawners")
    assert "spawners" in [role for role, _ in question(table)]


def test_a_header_that_mentions_spawners_is_offered(river):
    table = brood_table(river).rename(columns={"spawners": "Total Age 3-5 Spawners"})
    assert question(table)[0] == ("spawners", "Total Age 3-5 Spawners")


def test_a_composition_is_no_share_of_natural_spawners(river):
    assert doubts(sr.read_stock(run_table(river, north=0.2, middle=0.3, south=0.5))) == []
    assert len(doubts(sr.read_stock(run_table(river, north=0.2)))) == 1
