"""Which column plays which role."""

import numpy as np
import pytest

import bayes_sr as sr
from bayes_sr.core.messages import worded
from bayes_sr.core.options import PANEL
from bayes_sr.tables.parse.headers import meaning

NAMES = {
    "year": "BY|Yr|BROODYEAR|Brd Yr|brood.yr|Year of return|Année",
    "spawners": "S|Sp|S_t|SSB|Esc.|TOTALESC|nSpawners|Spawning stock biomass|Brood Year Escapement|Stock "
    "(000s)|Escapement¹|Fall run escapement|Spawners (x 1,000)",
    "recruits": "R|Rec|Brood year return|Recruits by brood year|Adult returns|Recruits (catch + escapement)",
    "run": "Run|Run size|Total Run",
    "catch": "Harvest|Total catch|landings",
    "spawners_cv": "cv_E|CVE|cvS|S.cv|CV(S)|Spawner CV (%)",
    "spawners_se": "SE(Esc)|Escapement std. error",
    "use": "Use?|useflag|use_in_analysis|Include (Y/N)",
    "weight": "weight|wt|Obs weight",
    None: "R/S|RS|logRpS|ln(R/S)|log_R|Return per spawner|Escapement goal|Run timing|Yield|SST|Mean weight"
    "|Weight (kg)|flag|Escapement lower CI|% spawners|N|Smolts",
}


@pytest.mark.parametrize("role", NAMES)
def test_usual_names(role):
    headers = NAMES[role].split("|")
    assert {header: meaning(header).role for header in headers} == dict.fromkeys(headers, role)


def test_the_total_is_taken_and_noted(read):
    stock = read("year,wild_spawners,total_spawners,total_hatchery_spawners,rec\n2001,7,10,3,30")
    assert stock.broods.spawners[2001] == 10
    assert "'total_spawners' was taken as spawners, rather than 'wild_spawners'" in stock.notes[0]


@pytest.mark.parametrize("pair", [("spawners", "escapement"), ("wild esc", "total hatchery esc")])
def test_a_tie_is_an_error_that_columns_settles(read, pair):
    text = f"year,{pair[0]},{pair[1]},rec\n2001,7,10,30"
    with pytest.raises(
        sr.DataError, match=f"'{pair[0]}', '{pair[1]}' could each be.*'spawners': '{pair[1]}'"
    ):
        read(text)
    assert read(text, columns={"spawners": pair[1].upper()}).broods.spawners[2001] == 10


def test_a_repeated_header_can_be_named_by_number(read):
    assert read("year,S,S,R\n2001,7,10,30", columns={"spawners": "S (2)"}).broods.spawners[2001] == 10


def test_unknown_headers_can_all_be_named(read):
    stock = read("Title\na;b;c\n2001;7;30", columns={"year": "a", "spawners": "b", "recruits": "c"})
    assert stock.broods.loc[2001].tolist() == [7, 30]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"Esc": "spawners"}}, "Unknown role"),
        ({"columns": {"spawners": "Esc"}}, "no column 'Esc' for spawners"),
        ({"columns": {"spawners": "S", "recruits": "S"}}, "cannot be spawners and recruits"),
        ({"columns": {"spawners": None}}, "no column for spawners"),
        ({"columns": ["S"]}, "maps roles"),
        ({"lag": -1}, "lag must"),
        ({"lag": 2.5}, "lag must"),
        ({"decimal": ";"}, "decimal must"),
        ({"sheet": "a"}, "not a workbook"),
        ({"encoding": "klingon"}, "Unknown encoding"),
        ({"stock": "Kenai"}, "no stock named"),
        ({"exclude": [1999]}, "Cannot exclude 1999"),
        ({"exclude": [2001]}, "no usable brood"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(sr.DataError, match=message):
        read("year,S,R\n2001,7,30", **options)


def test_run_is_not_recruits(read):
    stock = read("brood year,S,Run,Return\n2001,7,20,30\n2002,8,21,31")
    assert stock.broods.recruits.tolist() == [30, 31]
    assert "catch" not in stock.table
    with pytest.raises(sr.DataError, match="lag="):
        read("year,S,Run\n2001,7,20\n2002,8,21")


def test_stock_may_be_a_count_a_name_or_a_number(save, read):
    assert read("year,stock,rec\n2001,7,30\n2002,9,31").broods.spawners.tolist() == [7, 9]
    for first, second in (("A", "B"), ("1", "2")):
        rows = "".join(f"{name},sockeye,{year},7,30\n" for name in (first, second) for year in (2001, 2002))
        assert list(sr.read_stocks(save("stock,Sp,year,esc,rec\n" + rows))) == [first, second]


def test_a_second_column_tells_stocks_apart_only_when_it_must(save):
    rows = [f"Taku,{species},{year},7,30" for species in ("coho", "chum") for year in (2001, 2002, 2003)]
    assert list(sr.read_stocks(save("\n".join(["river,species,year,S,R", *rows])))) == [
        "Taku coho",
        "Taku chum",
    ]
    assert list(sr.read_stocks(save("name,year,S,R\nAnn,2001,7,30\nBo,2002,7,30"))) == ["river"]


def test_names_in_merged_cells(save):
    stocks = sr.read_stocks(save("stock,year,S,R\nA,2001,1,2\n,2002,3,4\nB,2001,5,6\n,2002,7,8"))
    assert stocks["B"].broods.spawners.tolist() == [5, 7]
    with pytest.raises(sr.DataError, match="row 5, column 'stock'"):
        sr.read_stocks(save("stock,year,S,R\nA,2001,1,2\nA,2002,3,4\nB,2001,5,6\n,2002,7,8"))


def test_slips_in_a_name(save):
    rows = "stock,year,S,R\n" + "".join(f"Kenai,{year},1,2\n" for year in (2001, 2002, 2003))
    assert len(sr.read_stock(save(rows + "KENAI,2004,1,2")).broods) == 4
    assert list(sr.read_stocks(save(rows + "KENAI,2003,5,6"))) == ["Kenai", "KENAI"]
    assert "Row 5 is named 'Kenia'" in sr.read_stock(save(rows + "Kenia,2004,1,2"), "Kenai").notes[0]


def test_a_bad_stock_does_not_stop_another(save):
    path = save("stock,year,S,R\nA,2001,1,2\nB,2001,lots,6\nB,2002,7,8")
    assert len(sr.read_stock(path, "a").broods) == 1
    with pytest.raises(sr.DataError, match="row 3"):
        sr.read_stocks(path)


def test_exclude_and_period(save):
    path = save("stock,year,S,R\nA,2001,1,2\nA,2002,1,2\nA,2003,1,2\nB,2003,5,6")
    assert list(sr.read_stock(path, "A", period=(2002, 2003), exclude=[2003]).broods.index) == [2002]
    assert [stock.excluded for stock in sr.read_stocks(path, exclude=[2001]).values()] == [(2001,), ()]
    with pytest.raises(sr.DataError, match="Cannot exclude 1999"):
        sr.read_stocks(path, exclude=[1999])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("use", "1 0 1"),
        ("use", "yes NO TRUE"),
        ("use", "x - x"),
        ("use", "- 0 -"),
        ("omit", "0 1 -"),
        ("wt", "1 0 2"),
    ],
)
def test_flags_and_zero_weights_exclude(read, header, cells):
    stock = read(
        f"year,S,R,{header}\n" + "".join(f"{2001 + i},7,30,{c}\n" for i, c in enumerate(cells.split()))
    )
    assert (list(stock.broods.index), stock.excluded) == ([2001, 2003], (2002,))
    assert stock.table.spawners[2002] == 7
    assert any("left out" in note and "2002" in note for note in stock.notes)


def test_weights(read):
    text = "year,S,R,weight\n2001,7,30,0.5\n2002,7,30,"
    assert read(text).broods.weight.tolist() == [0.5, 1]
    assert read(text, columns={"weight": None}).covariates.weight[2001] == 0.5
    with pytest.raises(sr.DataError, match="row 3, column 'weight'"):
        read(text + "-1")
    with pytest.raises(sr.DataError, match="'maybe' is not a flag"):
        read("year,S,R,use\n2001,7,30,maybe")


def errors_table(header, first, second):
    return f"year,S,R,{header}\n2001,1000,3000,{first}\n2002,2000,5000,{second}"


@pytest.mark.parametrize(
    "column",
    [
        ("cv_E", "20%", 0.05),
        ("cv_E", 20, 5),
        ("S CV %", 20, 5),
        ("S_se", 200, 100),
        ("var_S", 4e4, 1e4),
    ],
)
def test_errors_become_cvs(read, column):
    np.testing.assert_allclose(read(errors_table(*column)).table.spawners_cv, [0.2, 0.05])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (("cv_E", 20, 0.5), "cv_unit="),
        (("cv_E (%)", 0.2, 0.5), "cv_unit="),
        (("cv_E", 1, 2), "cv_unit="),
        (("cv_E", 900, 800), "'spawners_se': 'cv_E'"),
        (("SE", 200, 100), "'spawners_se': 'SE'"),
        (("cv", 0.2, 0.05), "'spawners_cv': 'cv'"),
        (("S_sd", 0.2, 0.1), "'spawners_cv': 'S_sd'"),
    ],
)
def test_an_ambiguous_error_is_left_out_with_the_option_that_uses_it(read, column, message):
    stock = read(errors_table(*column))
    assert list(stock.table) == ["spawners", "recruits"]
    assert message in stock.notes[0]


def test_an_ambiguous_cv_that_was_named_is_a_question(read):
    with pytest.raises(sr.DataError, match="cv_unit="):
        read(errors_table("cv_E", 20, 0.5), columns={"spawners_cv": "cv_E"})


def test_a_weight_that_is_always_over_1_may_be_the_fishes(read):
    text = "year,S,R,Weight\n2001,7,30,2.6\n2002,7,30,2.9"
    assert "weight" not in read(text).table
    assert read(text, columns={"weight": "Weight"}).broods.weight.tolist() == [2.6, 2.9]


def test_cv_unit_settles_it(read):
    assert read(errors_table("cv_E", 20, 0.5), cv_unit="percent").table.spawners_cv.tolist() == [0.2, 0.005]


def test_a_bare_error_belongs_to_the_count_on_its_left(read):
    row = read("Year,Escapement,SE,Return,SE\n2001,1000,100,3000,600").table.loc[2001]
    assert (row.spawners_cv, row.recruits_cv) == (0.1, 0.2)


def test_covariates_keep_years_without_counts(read):
    stock = read("year,S,R,SST,observer\n2000,,,-1.5,Ann\n2001,7,30,0,Bo")
    assert stock.covariates.to_dict() == {"SST": {2000: -1.5, 2001: 0}}
    assert list(stock.table.index) == [2001]


def test_units(read):
    assert "different units" in read("year,S,R\n2001,7,30000").notes[0]
    assert read("year,S (thousands),R (millions)\n2001,700,3").broods.loc[2001].tolist() == [700, 3000]


def test_a_merged_heading_covers_the_columns_under_it(read):
    text = "Year,Spawners,,,,Recruits\n,Wild,Hatchery,Total,CV,\n2001,100,10,110,0.2,300"
    assert read(text).broods.loc[2001].tolist() == [110, 300, 0.2]
    with pytest.raises(sr.DataError, match="'Spawners Wild', 'Spawners Hatchery' could each be"):
        read("Year,Spawners,,Recruits\n,Wild,Hatchery,\n2001,100,10,300")


def test_parts_of_a_catch_can_be_added(read):
    text = "year,esc,net catch,sport catch\n2001,10,5,1\n2003,20,7,\n2005,30,,"
    with pytest.raises(sr.DataError, match="If they add up to the catch"):
        read(text)
    stock = read(text, columns={"catch": ["net catch", "sport catch"]})
    np.testing.assert_equal(stock.table.catch.to_numpy(), [6, 7, np.nan])
    assert "A missing part of the catch was taken as zero in: 2003." in stock.notes


@pytest.mark.parametrize(
    ("text", "counts", "taken"),
    [
        ("year,S (thousands),R\n2001,7,30000", [7, 30], "single fish"),
        ("year,S,R (thousands)\n2001,7000,30", [7, 30], "single fish"),
        ("year,S (thousands),R\n2001,7,30", [7, 30], "the same one"),
        ("year,S,catch (thousands)\n2001,7000,9\n2003,10000,20", [7, 30], "single fish"),
        ("year,S (thousands),catch\n2001,7,9000\n2003,10,20000", [7, 30], "single fish"),
    ],
)
def test_a_count_with_no_stated_unit_takes_the_only_believable_one(read, text, counts, taken):
    stock = read(text)
    assert stock.broods.loc[2001].tolist() == counts
    assert any(taken in note for note in stock.notes)
    assert "Numbers of fish are in thousands, as in the table." in stock.notes


def test_a_count_with_a_zero_too_many_is_pointed_out(read):
    rows = "year,S,R\n" + "".join(f"{2000 + i},{100 + 10 * i},{400 - i}\n" for i in range(9))
    assert not read(rows).notes
    assert "spawners for 2009 (1,500) is 8.3 times" in read(rows + "2009,1500,").notes[-1]
    assert "typing slip" in sr.wood(read(rows + "2009,150,4000")).escapement().notes[0]


def test_an_unknown_keyword_is_refused(read):
    with pytest.raises(TypeError, match="'lags'"):
        read("year,S,R\n2001,7,30", lags=2)


def test_an_error_carries_its_options_as_data(read):
    with pytest.raises(sr.DataError) as caught:
        read("year,S,Run\n2001,7,20\n2002,8,21")
    assert caught.value.settings[0].option == "lag"
    assert worded(caught.value, PANEL).endswith("the ages that would assign it to broods.")
