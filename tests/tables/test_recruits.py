"""Recruits that are listed by arrival, that give no yield, or that are not there at all."""

import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.core.stock import require_broods

ROWS = "\n2001,100,310\n2002,110,320\n2003,120,330\n2004,130,340\n"
SAME_ROW = {2001: 310, 2002: 320, 2003: 330, 2004: 340}
TWO_LATER = {2001: 330, 2002: 340}


def kinds(stock):
    return [note.kind for note in stock.notes if note.level == "warning"]


@pytest.mark.parametrize(
    ("header", "options", "recruits"),
    [
        ("Year,SSB,Recruitment", {}, TWO_LATER),
        ("Year,Spawning biomass (t),Recruits", {}, TWO_LATER),
        ("Calendar year,SSB,R(age 2)", {}, TWO_LATER),
        ("Year,Spawners,Recruitment age 2", {}, TWO_LATER),
        ("Year,SSB,Recruitment", {"recruits_by": "brood"}, SAME_ROW),
        ("Year,SSB,Recruitment", {"columns": {"brood_year": "Year"}}, SAME_ROW),
        ("Year class,SSB,Recruitment", {}, SAME_ROW),
        ("yrclass,SSB,Recruitment age 2", {}, SAME_ROW),
        ("Year,Spawners,Recruits", {}, SAME_ROW),
        ("Year,Stock,Recruits", {"recruits_by": "arrival"}, TWO_LATER),
        ("Year,Spawners,Smolts", {"recruits_by": "arrival"}, TWO_LATER),
    ],
)
def test_lag_moves_only_recruits_that_are_listed_by_arrival(read, header, options, recruits):
    stock = read(header + ROWS, lag=2, **options)
    assert (stock.broods.recruits.to_dict(), stock.broods.spawners[2001], stock.lag) == (recruits, 100, 2)
    other = "recruits_by='brood'" if recruits == TWO_LATER else "recruits_by='arrival'"
    assert any(other in note for note in stock.notes)
    assert "doubtful_reading" not in kinds(stock)


def test_a_salmon_brood_table_keeps_its_meaning(read):
    stock = read("Brood year,Escapement,Recruits" + ROWS, lag=2)
    assert (stock.broods.recruits.to_dict(), stock.notes) == (SAME_ROW, [])


def test_errors_move_with_their_recruits_across_gaps(read):
    stock = read("Year,SSB,Rec,Rec CV\n2001,10,31,0.1\n2002,11,32,0.2\n2004,13,34,0.4\n2005,14,35,0.5", lag=1)
    assert stock.broods.to_numpy().tolist() == [[10, 32, 0.2], [13, 35, 0.5]]


def test_a_marine_table_with_no_lag(read):
    stock = read("Year,SSB,Recruitment" + ROWS)
    assert (stock.broods.recruits.to_dict(), kinds(stock)) == (SAME_ROW, ["doubtful_reading", "no_yield"])
    assert "lag=" in stock.notes[0]
    for header, options in (("Year,SSB,Rec", {"recruits_by": "arrival"}), ("Year,SSB,Recruitment age 2", {})):
        with pytest.raises(sr.DataError, match=r"lag=.*recruits_by='brood'"):
            read(header + ROWS, **options)
    assert read("Year,SSB,Recruitment age 0" + ROWS).broods.recruits.to_dict() == SAME_ROW
    assert "doubtful_reading" in kinds(read("Year,SSB,Recruitment age 3" + ROWS, lag=2))


def test_an_assessments_summary(read):
    text = "Year,Recruitment,High,Low,SSB,High,Low,Landings,F\n"
    text += ",Age 1,,,,,,,Ages 2-4\n,thousands,,,tonnes,,,tonnes,\n"
    text += "".join(f"{2001 + i},{900 + i},999,800,{50 + i},70,40,{20 + i},0.3\n" for i in range(5))
    with pytest.raises(sr.DataError, match="lag=1"):
        read(text)
    stock = read(text, lag=1)
    assert stock.broods.loc[2002].tolist() == [51, 902]
    assert "is in tonnes" in stock.yield_obstacle
    assert "catch" not in stock.table


@pytest.mark.parametrize(
    "header",
    [
        "SSB,Recruits",
        "Spawners (tonnes),Recruits (millions)",
        "Spawners (t),Recruits",
        "Spawners (thousands),Recruits (kg)",
        "Spawners (kg),Recruits (tonnes)",
        "Spawners,Smolts",
        "Spawners,Smolts (thousands)",
        "Adults,Fry",
        "Escapement,Juvenile recruits",
        "Escapement,Recruits (parr)",
        "Spawners,Age 1 recruits",
        "Spawner redds,Recruits",
        "Spawners,Recruits\n,tonnes,numbers",
    ],
)
def test_recruits_that_give_no_yield(read, header):
    stock = read(f"Brood year,{header}{ROWS}")
    assert stock.broods.loc[2001].tolist() == [100, 310]
    assert "adult_recruits=True" in stock.yield_obstacle
    assert [note for note in stock.notes if note.level == "warning"] == [stock.yield_obstacle]
    assert kinds(stock) == ["no_yield"]
    assert stock.select(exclude=[2002]).yield_obstacle == stock.yield_obstacle
    assert read(f"Brood year,{header}{ROWS}", adult_recruits=True).yield_obstacle is None


@pytest.mark.parametrize(
    "header",
    [
        "Spawners,Recruits",
        "S(t),R(t)",
        "Spawners (t),Recruits (t+4)",
        "Spawners (tonnes),Recruits (tonnes)",
        "Spawning biomass,Recruits (tonnes)",
        "Escapement (thousands),Adult returns (thousands)",
        "Escapement,Adult recruits from smolts",
        "Escapement,Age 4 recruits",
    ],
)
def test_ordinary_recruits_give_a_yield(read, header):
    stock = read(f"Brood year,{header}{ROWS}")
    assert (stock.yield_obstacle, kinds(stock), len(stock.broods)) == (None, [], 4)
    assert kinds(read(f"Brood year,{header}{ROWS}", adult_recruits=False)) == ["no_yield"]


def test_smolts_beside_adults_are_a_covariate(read):
    stock = read("brood year,spawners,smolts,smolt recruits,recruits\n2001,100,9000,9000,300")
    assert (stock.broods.recruits[2001], stock.yield_obstacle) == (300, None)


def test_female_spawners_are_a_warning(read):
    assert kinds(read("Brood year,Effective female spawners,Recruits" + ROWS)) == ["doubtful_reading"]


@pytest.mark.parametrize("options", [{"recruits_by": "year"}, {"adult_recruits": "no"}])
def test_bad_options(read, options):
    with pytest.raises(sr.DataError, match=next(iter(options))):
        read("year,S,R" + ROWS, **options)


def test_escapements_alone(read):
    stock = read("Year,Escapement,Weir days" + ROWS, exclude=[2002], period=(2001, 2003))
    assert (stock.broods.empty, stock.escapements.to_dict()) == (True, {2001: 100, 2003: 120})
    assert "2 escapements, 2001-2003" in repr(stock)
    assert stock.notes[0].startswith("No curve can be fitted")
    with pytest.raises(sr.DataError, match=r"No curve can be fitted.*'recruits': HEADER"):
        require_broods(stock)


def test_a_title_that_reads_like_a_header(read):
    stock = read("Spawner counts, return years 2001-2002\nYear\tEscapement\n2001\t100\n2002\t110")
    assert stock.escapements.to_dict() == {2001: 100, 2002: 110}


def test_escapements_and_catch_with_no_ages(read):
    stock = read("Year,Escapement,Harvest" + ROWS)
    assert (stock.broods.empty, stock.table.catch.to_dict()) == (True, SAME_ROW)
    with pytest.raises(sr.DataError, match="lag="):
        require_broods(stock)
    with pytest.raises(sr.DataError, match=r"lag=.*'recruits': None"):
        read("Year,Escapement,Run" + ROWS)
    assert read("Year,Escapement,Run" + ROWS, columns={"recruits": None}).table.catch[2001] == 210


@pytest.mark.parametrize(
    "table", [{"spawners": [0, 0]}, {"spawners": [5, None], "recruits": [None, 9]}, {"catch": [1, 2]}]
)
def test_a_table_with_nothing_to_use_is_still_refused(table):
    with pytest.raises(sr.DataError):
        sr.read_stock(pd.DataFrame({"year": [2001, 2002]} | table))
