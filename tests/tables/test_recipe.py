"""A recipe records a reading, and repeats it with no guessing. Every table here is made up.

The fixture ``every_recipe_reads_back`` also tries the recipe of each table that any other test reads.
"""

import json
import tomllib

import pandas as pd
import pytest
from command import run
from table_styles import write_workbook

import bayes_sr as sr
from bayes_sr.storage.format import decode, encode

AGES = ["age 3", "age 4", "age 5"]


@pytest.fixture
def table(river):
    return river.broods(AGES, recruits=river.by_brood.sum(axis=1), SST=9.5).reset_index()


@pytest.fixture
def recipe(table):
    return str(sr.read_stock(table).recipe)


def test_it_is_short_commented_toml(table, tmp_path):
    sr.read_stock(table, exclude=[2003]).recipe.save(path := tmp_path / "river.toml")
    assert tomllib.loads(text := path.read_text()) == {
        "recruits_by": "brood",
        "ages_by": "brood",
        "ages_are": "fish",
        "exclude": [2003],
        "unused": ["SST"],
        "columns": {"year": "brood year", "spawners": "spawners", "recruits": "recruits"},
        "ages": {"age 3": 3, "age 4": 4, "age 5": 5},
        "tables": [{"header_rows": [0]}],
    }
    assert "own sums bear it out" in text
    assert sr.read_stock(table, recipe=path, exclude=[2005]).excluded == (2003, 2005)


def test_next_years_file(river, table, save):
    recipe = sr.read_stock(save(table[:-1].to_csv(index=False, sep=";"))).recipe
    # A new title moves the header, the columns change places, and a rival for the spawners appears.
    later = "Updated\n" + table.assign(**{"Total spawners": 1.5})[
        ["Total spawners", *table.columns[::-1]]
    ].to_csv(index=False, sep=";")
    stock = sr.read_stock(save(later), recipe=recipe)
    assert "does not know of 'Total spawners'" in river.check(stock, ["doubtful_reading"])
    assert stock.table.spawners[2019] == river.spawners[2019]


@pytest.mark.parametrize("gone", ["spawners", "age 4", "brood year"])
def test_it_names_what_has_changed(table, recipe, gone):
    with pytest.raises(
        sr.DataError, match=f"made for another file.*'{gone}'.*which the recipe names.*'Renamed'"
    ):
        sr.read_stock(table.rename(columns={gone: "Renamed"}), recipe=recipe)


def test_a_column_that_was_not_used_may_go(river, table, recipe):
    river.check(sr.read_stock(table.drop(columns="SST"), recipe=recipe))


def test_headers_mean_nothing_to_a_recipe(river, save):
    table = river.shares.set_axis(["recruits", "use", "cv"], axis=1).assign(
        catch=river.spawners, spawners=river.run / 1000
    )
    recipe = """
        ages_by = "return"
        ages_are = "shares"
        [columns]
        year = "year"
        spawners = "catch"
        run = "spawners"
        [ages]
        recruits = 3
        use = 1.2
        cv = "2.2"
        [multiply]
        run = 1000
    """
    river.check(sr.read_stock(save(table.to_csv()), recipe=recipe))


def test_users_text_stays_text(river):
    header, name = 'Weir "A" \\ #1 = [x] \x1b', "Río\u2028[[tables]] '''"
    table = pd.concat(
        river.table(recruits=river.recruits, stock=one, **{header: river.spawners}) for one in (name, "B")
    )
    stock = sr.read_stock(table, name, {"spawners": header})
    assert stock.recipe.columns["spawners"] == [header]
    assert list(sr.read_stocks(table, recipe=str(stock.recipe))) == [stock.name]
    assert sr.read_stock(table, "B", recipe=stock.recipe).recipe.stock == "B"


def test_it_records_the_sheet(river, tmp_path):
    def rows(scale):
        return [
            ["year", "spawners", "recruits"],
            *([y, scale * river.spawners[y], scale * r] for y, r in river.recruits.dropna().items()),
        ]

    path = write_workbook(tmp_path / "rivers.xlsx", {"A": rows(2), "B": rows(1)})
    recipe = sr.read_stock(path, "B").recipe
    river.check(sr.read_stock(path, recipe=recipe))
    with pytest.raises(sr.DataError, match="has no sheet 'B'"):
        sr.read_stock(write_workbook(tmp_path / "later.xlsx", {"A": rows(2), "C": rows(1)}), recipe=recipe)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[columns]", "[columns", "not valid TOML"),
        ("unused =", "unusd =", "Unknown key 'unusd'"),
        ("unused =", 'lag = "four"\nunused =', "lag must be a whole number"),
        ("unused =", "lag = -1\nunused =", "lag must be"),
        ("unused =", 'percent = ["SST"]\nunused =', "has no role"),
        ("unused =", "period = [2005]\nunused =", "period must be"),
        ('ages_by = "brood"', 'ages_by = "year"', "Choose from: brood, return"),
        ('ages_by = "brood"', "", "go together"),
        ('recruits_by = "brood"', 'recruits_by = "arrival"', "needs a column of recruits and a lag"),
        ('spawners = "spawners"', 'spawner = "spawners"', "Unknown role"),
        ('year = "brood year"', "", "must name the year and the spawners"),
        ('spawners = "spawners"', 'spawners = "recruits"', "cannot be spawners and recruits"),
        ('"age 3" = 3', '"age 3" = 0', "The age of 'age 3'"),
        ("[[tables]]", "[multiply]\ncatch = 10\n[[tables]]", "under .multiply."),
        ("[[tables]]", "[multiply]\nrecruits = 0\n[[tables]]", "must be positive"),
        ("[[tables]]", "[[tables]]\nfile = 2\n[[tables]]", "is for 2 file"),
    ],
)
def test_a_bad_edit_is_named(table, recipe, old, new, message):
    assert old in recipe
    with pytest.raises(sr.DataError, match=message):
        sr.read_stock(table, recipe=recipe.replace(old, new, 1))


def test_an_option_beside_a_recipe_is_used_or_refused(table, recipe, tmp_path):
    assert len(sr.read_stock(table, recipe=recipe, keep_incomplete=True).broods) == 17
    with pytest.raises(sr.DataError, match="columns cannot be given beside a recipe"):
        sr.read_stock(table, recipe=recipe, columns={"spawners": "SST"})
    with pytest.raises(sr.DataError, match="Cannot read the recipe"):
        sr.read_stock(table, recipe=tmp_path / "absent.toml")


def test_it_survives_saving(river):
    recipe = sr.read_stock(
        river.long()[["year", "spawners", "age", "fish"]], columns={"return_year": "year"}
    ).recipe
    loaded = decode(json.loads(json.dumps(encode(recipe))))
    assert (loaded, str(loaded)) == (recipe, str(recipe))


def test_the_command_saves_and_takes_one(table, tmp_path):
    table.rename(columns={"spawners": "Weir"}).to_csv(data := tmp_path / "river.csv", index=False)
    first = run(
        "check", data, "--column", "spawners=Weir", "--save-recipe", path := tmp_path / "river.toml", "--json"
    )
    assert run("check", data, "--recipe", path, "--json").json["broods"] == first.json["broods"]
    before = data.read_bytes()
    assert "would overwrite" in run("check", data, "--recipe", path, "--save-recipe", data).err
    assert data.read_bytes() == before


def test_stocks_that_are_read_alike_share_one(table, tmp_path):
    pd.concat(table.assign(stock=name) for name in "AB").to_csv(data := tmp_path / "rivers.csv", index=False)
    run("check", data, "--save-recipe", path := tmp_path / "rivers.toml")
    assert list(sr.read_stocks(data, recipe=path)) == ["A", "B"]
