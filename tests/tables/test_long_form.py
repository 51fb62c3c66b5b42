"""Tables with a row for each year and age, quantity or fishery."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as sr
from bayes_sr.tables.parse import grid


def by_age(river, **names):
    return river.long()[["year", "spawners", "age", "fish"]].rename(columns={"fish": "run"} | names)


@pytest.mark.parametrize(
    "spellings",
    [
        (3, 4, 5),
        (1.1, 1.2, 1.3),
        ("Age 3", "Age 4", "Age 5"),
        ("3_2", "4_2", "5_2"),
        (32, 42, 52),
        (11, 12, 22),
        ("3.0", "4.0", "5.0"),
        (2, 12, 13),
    ],
)
def test_spellings_of_a_rows_age(river, spellings):
    table = by_age(river).sample(frac=1, random_state=1)
    table["age"] = table.age.map(dict(zip(river.AGES, spellings, strict=True)))
    stock = sr.read_stock(table)
    assert "long form" in river.check(stock)
    np.testing.assert_allclose(stock.ages, river.shares)


@pytest.mark.parametrize("headers", [("fw_age", "o_age"), ("Fresh.Water.Age", "Salt.Water.Age")])
def test_freshwater_and_ocean_ages(river, headers):
    rows = by_age(river, year="return year", fish="number")
    parts = [
        rows.assign(**{headers[0]: fresh, headers[1]: rows.age - fresh - 1}, number=share * rows.number)
        for fresh, share in ((0, 0.25), (1, 0.75))
    ]
    river.check(sr.read_stock(pd.concat(parts).drop(columns="age")))


@pytest.mark.parametrize("spawned_in", ["brood_yr", "adult_return_year"])
def test_both_years_give_the_age_and_the_spawners_show_which_is_theirs(river, spawned_in):
    rows = river.long().rename(columns={"year": "adult_return_year", "brood": "brood_yr", "fish": "recruits"})
    rows["spawners"] = rows[spawned_in].map(river.spawners)
    rows = rows.assign(key=[f"row {i}" for i in range(len(rows))], method=["old", "new", "new", "new"] * 15)
    river.check(sr.read_stock(rows))
    river.check(sr.read_stock(rows.drop(columns="age")))


def test_shares_by_age_beside_yearly_counts(river):
    rows = by_age(river, fish="proportion")
    rows = rows.assign(
        proportion=rows.proportion / rows.year.map(river.run), catch=rows.year.map(river.catch)
    )
    stock = sr.read_stock(rows.assign(cv_E=0.2, SST=rows.year / 100, length=500 + rows.age))
    assert "differ among a year's rows: 'length'" in river.check(stock)
    assert (stock.table.spawners_cv[2003], stock.covariates.SST[2003]) == (0.2, 20.03)


def test_catch_and_escapement_by_age_and_sex(river):
    rows = river.long()
    escaped = rows.fish * rows.year.map(river.spawners / river.run)
    rows = rows[["year", "age"]].assign(escapement=escaped / 2, catch=(rows.fish - escaped) / 2)
    river.check(sr.read_stock(pd.concat([rows.assign(sex="F"), rows.assign(sex="M")])))


def test_rows_of_totals_are_not_added_again(river):
    totals = river.table(spawners=river.spawners, age="Total", run=river.run).reset_index()
    river.check(sr.read_stock(pd.concat([by_age(river), totals])))


def test_several_stocks_and_one_with_a_slip(river):
    table = pd.concat([by_age(river).assign(Gewässer=name) for name in "ABC"], ignore_index=True)
    table.loc[61, "spawners"] += 1000
    with pytest.raises(sr.DataError, match=r"row 62, column 'spawners': .* differs from .* in row 61"):
        sr.read_stock(table, "B")
    river.check(sr.read_stock(table, "A"))


def test_repeated_rows(river):
    table = by_age(river)
    assert "repeated copies" in river.check(sr.read_stock(pd.concat([table, table.iloc[[4]]])))
    with pytest.raises(sr.DataError, match="row 61, column 'year': 2001 is repeated from row 5"):
        sr.read_stock(pd.concat([table, table.iloc[[4]].assign(run=7)]))


def test_a_bad_cell_is_traced_to_its_own_row(river):
    table = by_age(river).astype({"run": object})
    table.loc[7, "run"] = "12O4"
    with pytest.raises(sr.DataError, match=r"row 8, column 'run age 4': '12O4' is not a number"):
        sr.read_stock(table)


def test_an_age_that_is_a_stocks_own_is_not_long_form(river):
    rows = river.table(spawners=river.spawners, recruits=river.recruits)
    table = pd.concat([rows.assign(tag="north", age=3), (2 * rows).assign(tag="south", age=4)])
    river.check(sr.read_stock(table, "north"))


def by_quantity(table, variable="variable", value="value"):
    return table.rename_axis(columns=variable).stack().dropna().rename(value).reset_index()


@pytest.mark.parametrize(
    "headers", [("variable", "value"), ("parameter", "estimate"), ("tsid", "tsvalue"), ("a", "b")]
)
def test_a_row_for_each_quantity(river, save, headers):
    table = by_quantity(river.table(Spawners=river.spawners, Recruits=river.recruits, SST=0.5), *headers)
    stock = sr.read_stock(save(table.to_csv(index=False, sep=";", decimal=",")))
    river.check(stock)
    assert stock.covariates.SST[2001] == 0.5


def test_quantities_with_errors_units_and_stocks(river):
    wide = river.shares.add_prefix("age ").assign(escapement=river.spawners / 1000, catch=river.catch / 1e6)
    table = by_quantity(wide)
    table["unit"] = table.variable.map({"escapement": "thousands", "catch": "millions"})
    table["cv"] = table.variable.map({"escapement": 0.2, "catch": 0.05})
    for stock in sr.read_stocks(pd.concat([table.assign(river=name) for name in "AB"])).values():
        river.check(stock, scale=1000)
        assert stock.table.loc[2003, ["spawners_cv", "catch_cv"]].tolist() == [0.2, 0.05]


def test_quantity_and_age_together(river):
    runs = river.long()[["year", "age", "fish"]].assign(type="run")
    spawners = river.spawners.rename("fish").reset_index().assign(type="escapement")
    river.check(sr.read_stock(pd.concat([spawners, runs])))


def test_unusual_headers_can_be_named(river):
    table = by_quantity(river.table(Laicher=river.spawners, Nachkommen=river.recruits), "was", "wieviel")
    columns = {"quantity": "was", "spawners": "Laicher", "recruits": "Nachkommen"}
    with pytest.raises(sr.DataError, match="'value': HEADER"):
        sr.read_stock(table.assign(Güte=table.index), columns=columns)
    river.check(sr.read_stock(table.assign(Güte=table.index), columns=columns | {"value": "wieviel"}))
    table = by_age(river, age="Alter", fish="Anzahl")
    with pytest.raises(sr.DataError, match="'age': HEADER"):
        sr.read_stock(table)
    river.check(sr.read_stock(table, columns={"age": "Alter", "run": "Anzahl"}))
    with pytest.raises(sr.DataError, match="'ages': HEADER"):
        sr.read_stock(river.broods(["r3", "r4", "r5"]), columns={"age": "r3"})


@pytest.mark.parametrize("total", [False, True])
def test_a_row_for_each_fishery(river, total):
    parts = {"net": 0.75, "sport": 0.25} | ({"Total": 1} if total else {})
    catch = pd.concat([river.table(catch=share * river.catch, fishery=name) for name, share in parts.items()])
    river.check(sr.read_stock([river.shares.add_prefix("p").assign(esc=river.spawners), catch]))


def test_a_long_table_cannot_widen_past_the_limits():
    rows = [(2000 + i, f"{name} {i}", 1) for i in range(grid.MAX_COLUMNS) for name in ("x", "y")]
    with pytest.raises(sr.DataError, match="1,000 columns"):
        sr.read_stock(pd.DataFrame(rows, columns=["year", "what", "value"]), columns={"quantity": "what"})


def test_equal_rows_could_be_halves_or_copies(river):
    halves = [river.table(sex=sex, spawners=river.spawners, recruits=river.recruits) for sex in "MF"]
    river.check(sr.read_stock(pd.concat(halves)), ["doubtful_reading"])
