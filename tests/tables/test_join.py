"""Several files or sheets, joined by year."""

import numpy as np
import pandas as pd
import pytest
from table_styles import write_workbook

import bayes_sr as sr
from bayes_sr.tables.parse import grid


@pytest.fixture
def parts(river):
    return {
        "Escapement": river.table(escapement=river.spawners),
        "Harvest": river.table(catch=river.catch),
        "Ages": river.shares.add_prefix("age"),
    }


def book(tmp_path, parts, **more):
    sheets = {
        name: [["year", *part], *part.reset_index().to_numpy().tolist()] for name, part in parts.items()
    }
    return write_workbook(tmp_path / "kenai.xlsx", sheets | more)


def files(tmp_path, parts):
    for name, part in parts.items():
        part.to_csv(tmp_path / f"kenai_{name}.csv")
    return [tmp_path / f"kenai_{name}.csv" for name in parts]


def test_files_in_any_order_and_style(river, parts, tmp_path):
    paths = files(tmp_path, parts)
    parts["Ages"].rename_axis("Return year").iloc[::-1].to_csv(
        paths[2], sep=";", decimal=",", encoding="utf-16"
    )
    for sources in (paths, paths[::-1], (paths[0], parts["Harvest"], paths[2])):
        river.check(sr.read_stock(sources))
    assert sr.read_stock(paths).name == "kenai"


def test_sheets(river, parts, tmp_path):
    path = book(tmp_path, parts, Notes=[["Read me"]])
    assert "No stock's table was found on 'Notes'" in river.check(sr.read_stock(path))
    river.check(sr.read_stock(path, sheet=["escapement", 2, "Ages"]))
    river.check(sr.read_stock([path, parts["Ages"]], sheet=["Escapement", "Harvest"]))
    assert sr.read_stock(path, sheet="Escapement").broods.empty
    with pytest.raises(sr.DataError, match="no sheet 'Catch'"):
        sr.read_stock(path, sheet=["Escapement", "Catch"])


def test_a_sheet_of_counts_finds_its_ages(river, parts, tmp_path):
    counts = parts["Escapement"].join(parts["Harvest"])
    river.check(sr.read_stock(book(tmp_path, {"Counts": counts, "Ages": parts["Ages"]})))


def test_sheets_of_escapements_are_stocks(parts, tmp_path):
    rivers = {"Upper": parts["Escapement"], "Lower": 2 * parts["Escapement"]}
    assert list(sr.read_stocks(book(tmp_path, rivers))) == ["Upper", "Lower"]
    with pytest.raises(sr.DataError, match="each one to join with sheet="):
        sr.read_stocks(book(tmp_path, rivers | {"Harvest": parts["Harvest"]}))


def test_a_sheets_name_says_what_its_total_and_cv_are_of(river, parts, tmp_path):
    parts["Escapement"] = river.table(Count=river.spawners, CV=0.2)
    parts["Harvest"] = river.table(Net=river.catch - 5, Sport=5, Total=river.catch, CV=0.05)
    stock = sr.read_stock(book(tmp_path, parts))
    river.check(stock)
    assert stock.table.loc[2003, ["spawners_cv", "catch_cv"]].tolist() == [0.2, 0.05]


def test_only_the_catch_has_a_cv(river, parts):
    parts["Harvest"]["CV"] = 0.05
    table = sr.read_stock(list(parts.values())).table
    assert (table.catch_cv[2003], "spawners_cv" in table) == (0.05, False)


def test_sheets_that_each_have_their_ages(river, tmp_path):
    fish = {"Escapement": river.by_return * [0.5, 0.3, 0.2], "Catch": river.by_return * [0.5, 0.7, 0.8]}
    sheets = {name: part.add_prefix("age ").assign(Total=part.sum(axis=1)) for name, part in fish.items()}
    for options in ({}, {"sheet": list(sheets)}):
        stock = sr.read_stock(book(tmp_path, sheets), **options)
        np.testing.assert_allclose(stock.broods.recruits, river.recruits.dropna())


def test_years_with_no_match_are_listed(river, parts, tmp_path):
    parts["Harvest"] = parts["Harvest"].drop([2000, 2001, 2010])
    stock = sr.read_stock(files(tmp_path, parts))
    assert "Years with no match in kenai_Harvest.csv: 2000-2001, 2010." in stock.notes
    assert set(range(2000, 2015)) - set(stock.broods.index) == {2005, 2006, 2007}


def test_stated_units_are_converted(river, parts):
    spawners = river.table(**{"escapement (thousands)": river.spawners / 1e3})
    catch = river.table(**{"catch (millions)": river.catch / 1e6})
    river.check(sr.read_stock([spawners, catch, parts["Ages"]]), scale=1e3)


def test_a_unit_in_a_title_is_not_lost(river, parts, tmp_path):
    parts["Harvest"] /= 1000
    paths = files(tmp_path, parts)
    paths[1].write_text("Harvest, in thousands of fish\n" + paths[1].read_text())
    river.check(sr.read_stock(paths), ["mixed_units"], scale=1e3)


@pytest.mark.parametrize(("header", "factor"), [("catch", 1e-3), ("catch", 1e3), ("catch (thousands)", 1)])
def test_units_that_may_differ_are_a_warning(river, parts, header, factor):
    parts["Harvest"] = river.table(**{header: factor * river.catch})
    assert "mixed_units" in [getattr(note, "kind", "") for note in sr.read_stock(list(parts.values())).notes]


@pytest.mark.parametrize("header", ["catch (tonnes)", "catch_lbs", "Harvest (kg)", "Landings (t)"])
def test_weight_is_never_added_to_numbers(river, parts, header):
    parts["Harvest"] = river.table(**{header: river.catch})
    with pytest.raises(sr.DataError, match="cannot make up a run"):
        sr.read_stock(list(parts.values()))


def test_stocks_are_matched_by_name(river, parts):
    spawners = pd.concat(
        [parts["Escapement"].assign(stock="Big Creek"), parts["Escapement"].assign(stock="Taku")]
    )
    catch = pd.concat([parts["Harvest"].assign(Stock="BIG_CREEK"), parts["Harvest"].assign(Stock="Stikine")])
    stocks = sr.read_stocks([spawners, catch, parts["Ages"]])
    assert "used for every one" in river.check(stocks["Big Creek"])
    assert stocks["Taku"].broods.empty
    assert "DataFrame 2 has no row for this stock." in stocks["Taku"].notes
    with pytest.raises(sr.DataError, match="which of the 2 stocks"):
        sr.read_stocks([spawners, parts["Harvest"]])


def test_stocks_under_different_headers(river, parts):
    tables = [
        pd.concat([part.assign(**{header: name}) for name in ("Taku", "Alsek")])
        for part, header in zip(parts.values(), ("river", "system", "stock"), strict=True)
    ]
    river.check(sr.read_stock(tables, "Alsek"))


def test_a_column_in_two_tables_must_agree(river):
    table = river.table(spawners=river.spawners, recruits=river.recruits)
    river.check(sr.read_stock([table.loc[:2010], table.loc[2008:]]))
    with pytest.raises(
        sr.DataError, match=r"'spawners' for 2000 is .* in DataFrame 1, row 1, but .* DataFrame 2"
    ):
        sr.read_stock([table, 2 * table])


def test_returns_by_return_year_are_not_recruits(river, parts):
    returns = river.table(returns=river.run).rename_axis("return year")
    river.check(sr.read_stock([parts["Escapement"].rename_axis("brood year"), returns, parts["Ages"]]))
    with pytest.raises(sr.DataError, match="lag="):
        sr.read_stock([parts["Escapement"].rename_axis("brood year"), returns])


def test_a_fault_names_its_own_file_and_row(parts, tmp_path):
    parts["Harvest"] = parts["Harvest"].astype(object).iloc[::-1]
    parts["Harvest"].loc[2018] = "1O"
    with pytest.raises(sr.DataError, match=r"kenai_Harvest.csv, row 3, column 'catch': '1O'"):
        sr.read_stock(files(tmp_path, parts))
    parts["Harvest"] = parts["Harvest"].rename({2018: 2019})
    with pytest.raises(sr.DataError, match=r"kenai_Harvest.csv, row 3, column 'year': 2019 is repeated"):
        sr.read_stock(files(tmp_path, parts))


@pytest.mark.parametrize("sources", [[], [[]], ["no/such.csv", "nor/this.csv"], [pd.DataFrame(), 3]])
def test_bad_lists(sources):
    with pytest.raises(sr.DataError):
        sr.read_stock(sources)


def test_the_limits_hold_for_the_inputs_together(parts, tmp_path):
    paths = files(tmp_path, parts)
    with paths[1].open("wb") as file:
        file.truncate(grid.MAX_FILE_BYTES - 10)
    with pytest.raises(sr.DataError, match="with what was read before it, has more than 50,000,000 bytes"):
        sr.read_stock(paths)
    half = pd.DataFrame({"year": np.full(grid.MAX_ROWS // 2 + 1, 2000)})
    with pytest.raises(sr.DataError, match="200,000 rows"):
        sr.read_stock([half, half])
    wide = [
        pd.DataFrame(1, [2000], [f"{name}_{i}" for i in range(100, 700)]).rename_axis("year") for name in "vw"
    ]
    with pytest.raises(sr.DataError, match="1,000 columns"):
        sr.read_stock(wide)
    with pytest.raises(sr.DataError, match="5,000 years"):
        sr.read_stock([parts["Escapement"], pd.DataFrame({"year": range(9000, 9005), "catch": np.nan})])
