import numpy as np
import pandas as pd
import pytest
from rivers import LAG, river

import bayes_sr as sr
from bayes_sr.core.notes import of_kind


@pytest.fixture(scope="module")
def true():
    return river(15, hatchery=300)


def assert_true_broods(stock, true):
    expected = true.set_index("year")[["spawners", "recruits"]][:-LAG]
    np.testing.assert_allclose(stock.broods[["spawners", "recruits"]], expected)


@pytest.mark.parametrize(
    "form",
    [
        *("count", "share", "percent", "wild", "named natural", "whole run", "natural run", "rate"),
        *("thousands", "marked and unmarked", "all origins", "wild run alone", "whole run alone"),
    ],
)
def test_hatchery_fish_are_parents_but_not_recruits(true, form):
    wild, base = true.spawners - true.strays, true[["year", "spawners", "catch", "strays"]]
    share, count = true.strays / true.spawners, {"hatchery_spawners": "strays"}
    table, columns = {
        "count": (base, count),
        "share": (base.assign(strays=share), {"hatchery_share": "strays"}),
        "percent": (base.assign(strays=100 * share), {"hatchery_share": "strays"}),
        "wild": (base.drop(columns="spawners").assign(wild_spawners=wild), count),
        "named natural": (base.assign(spawners=wild), count | {"natural_spawners": "spawners"}),
        "whole run": (base.drop(columns="catch").assign(run=true.spawners + true.catch), count),
        "natural run": (base.assign(run=wild + true.catch), count),
        "rate": (base.drop(columns="catch").assign(harvest_rate=true.catch / (true.catch + wild)), count),
        "marked and unmarked": (base.rename(columns={"spawners": "Spawners (marked + unmarked)"}), count),
        "all origins": (base.rename(columns={"spawners": "Spawners all origin"}), count),
        "wild run alone": (
            base.drop(columns="spawners").assign(wild_run=wild + true.catch),
            count | {"run": "wild_run"},
        ),
        "whole run alone": (base.drop(columns="spawners").assign(run=true.spawners + true.catch), count),
        "thousands": (
            base.assign(strays_thousands=true.strays / 1e3),
            {"hatchery_spawners": "strays_thousands"},
        ),
    }[form]
    assert_true_broods(sr.read_stock(table, columns=columns, lag=LAG), true)


@pytest.mark.parametrize(
    "thousands",
    [["catch"], ["spawners", "catch"], ["catch", "strays"], ["run", "catch", "strays"]],
    ids=" ".join,
)
def test_hatchery_fish_follow_the_spawners_into_another_unit(true, thousands):
    table = true[["year", "spawners", "catch", "strays"]]
    if "run" in thousands:
        table = table.assign(run=true.spawners + true.catch).drop(columns="spawners")
    if "spawners" in thousands:
        table = table.assign(strays=true.strays / 1e3)
    table = table.assign(**{f"{name} (thousands)": table[name] / 1e3 for name in thousands})
    header = "strays (thousands)" if "strays" in thousands else "strays"
    stock = sr.read_stock(table.drop(columns=thousands), columns={"hatchery_spawners": header}, lag=LAG)
    assert_true_broods(stock, true.assign(spawners=true.spawners / 1e3, recruits=true.recruits / 1e3))


def test_smolts_with_no_unit_are_single_fish_where_the_spawners_were(true):
    table = true[["year", "spawners"]].assign(
        smolts=20 * true.recruits, recruits_thousands=true.recruits / 1e3
    )
    stock = sr.read_stock(table, columns={"smolts": "smolts"})
    np.testing.assert_allclose(stock.table["marine_survival"], 0.05)
    assert stock.life["smolt_unit"] == pytest.approx(1e-3)


def test_a_count_of_hatchery_fish_is_no_share_of_an_unscaled_index(true):
    table = true[["year", "recruits", "strays"]].assign(aerial=true.spawners / 2)
    with pytest.raises(sr.DataError, match="'hatchery_share': HEADER"):
        sr.read_stock(table, columns={"indices": ["aerial"], "hatchery_spawners": "strays"})


def test_hatchery_fish_left_among_the_recruits_are_a_question(true):
    table = true[["year", "spawners", "catch", "strays"]]
    with pytest.raises(sr.DataError, match="'hatchery_spawners': 'strays'"):
        sr.read_stock(table, lag=LAG)
    with pytest.raises(sr.DataError, match="add a column of their share"):
        sr.read_stock(table.drop(columns="strays").assign(wild=true.spawners - true.strays), lag=LAG)
    turned_down = sr.read_stock(table, columns={"hatchery_share": None}, lag=LAG)
    assert not of_kind(turned_down.notes, "doubtful_reading")
    assert_true_broods(
        sr.read_stock(table.drop(columns="strays").assign(pHOS=true.strays / true.spawners), lag=LAG), true
    )


def test_doubtful_or_impossible_origins_are_refused(true):
    table, count = true[["year", "spawners", "catch", "strays"]], {"hatchery_spawners": "strays"}
    with pytest.raises(sr.DataError, match=r"natural_spawners.*total_spawners"):
        sr.read_stock(table.rename(columns={"spawners": "natural spawners"}), columns=count, lag=LAG)
    with pytest.raises(sr.DataError, match="in 1700, hatchery fish"):
        sr.read_stock(table.assign(strays=2 * true.spawners), columns=count, lag=LAG)
    with pytest.raises(sr.DataError, match="only one of hatchery_spawners and hatchery_share"):
        sr.read_stock(table.assign(p=0.1), columns=count | {"hatchery_share": "p"}, lag=LAG)


def test_a_blank_share_is_filled_in_with_a_note(true):
    table = true[["year", "spawners", "catch"]].assign(p=[0.1] * 5 + [np.nan] + [0.3] * 9)
    stock = sr.read_stock(table, columns={"hatchery_share": "p"}, lag=LAG)
    assert stock.table["hatchery_share"][1705] == pytest.approx(0.2)
    assert "1705" in of_kind(stock.notes, "filled_in")[0]


def test_repeat_spawners_are_not_recruits_again():
    true = river(15, repeat=0.3)
    table = true[["year", "spawners", "catch", "kelts"]]
    assert_true_broods(sr.read_stock(table, columns={"repeat_spawners": "kelts"}, lag=LAG), true)


def test_a_repeat_survival_gives_the_lecture_notes_recruits():
    spawners, catch = np.array([100.0, 150, 120, 200, 90]), np.array([10.0, 20, 30, 40, 50])
    table = pd.DataFrame({"year": range(2000, 2005), "spawners": spawners, "catch": catch})
    stock = sr.read_stock(table, lag=1, repeat_survival=0.25)
    np.testing.assert_allclose(stock.broods["recruits"], (spawners + catch)[1:] - 0.25 * spawners[:-1])
    assert sr.wood(stock).escapement().status == "no_yield"
    with pytest.raises(sr.DataError, match="outnumber those of 2004"):
        sr.read_stock(table, lag=1, repeat_survival=0.5)


SMOLTS = pd.DataFrame(
    {"brood_year": range(2000, 2004), "spawners": [50, 80, 20, 60], "smolts": [4e3, 5e3, 2e3, 4e3]}
)


@pytest.mark.parametrize(
    ("more", "columns"),
    [
        ({"sar": [0.05, 0.02, 0.1, np.nan]}, {"marine_survival": "sar"}),
        ({"sar": [5, 2, 10, np.nan]}, {"marine_survival": "sar"}),
        ({"sar": ["5%", "2%", "10%", ""]}, {"marine_survival": "sar", "smolts": "smolts"}),
        ({"recruits": [200, 100, 200, np.nan]}, {"smolts": "smolts"}),
    ],
)
def test_smolts_become_the_recruits_with_a_survival_beside_them(more, columns):
    stock = sr.read_stock(SMOLTS.assign(**more), columns=columns)
    np.testing.assert_allclose(stock.broods["recruits"], SMOLTS["smolts"])
    np.testing.assert_allclose(stock.table["marine_survival"], [0.05, 0.02, 0.1, np.nan])
    assert stock.yield_obstacle is None
    assert not [note for note in stock.notes if note.level == "warning"]


def test_smolts_keep_their_unit_and_a_wrong_one_is_noticed():
    thousands = SMOLTS.assign(smolts=SMOLTS["smolts"] / 1e3)
    stated = sr.read_stock(thousands.rename(columns={"smolts": "smolts (thousands)"}), marine_survival=0.05)
    assert stated.life == {"marine_survival": 0.05, "smolt_unit": 1000}
    assert not of_kind(stated.notes, "odd_productivity")
    assert of_kind(sr.read_stock(thousands, marine_survival=0.05).notes, "odd_productivity")


def test_survival_without_smolts_and_smolts_without_survival():
    assert "marine_survival=" in sr.read_stock(SMOLTS).yield_obstacle
    with pytest.raises(sr.DataError, match="no column was read as smolts"):
        sr.read_stock(SMOLTS.rename(columns={"smolts": "recruits"}), marine_survival=0.05)
    with pytest.raises(sr.DataError, match=r"0\.05 for 5%"):
        sr.read_stock(SMOLTS, marine_survival=5)
    with pytest.raises(sr.DataError, match="fewer than the adults"):
        sr.read_stock(SMOLTS.assign(recruits=9000), columns={"smolts": "smolts"})
