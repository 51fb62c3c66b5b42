"""Recruits from runs and ages, against fish counted one brood at a time."""

import numpy as np
import pandas as pd
import pytest

import bayes_sr as sr

YEARS = np.arange(2000, 2020)
AGES = (3, 4, 5, 6)


@pytest.fixture
def fish():
    """Each brood's return by age. Age 6 is rare enough to do without."""
    rng = np.random.default_rng(1)
    broods = np.arange(1990, 2020)
    counts = np.rint(rng.uniform(0.7, 1.3, (len(broods), 4)) * [1000, 5000, 3700, 300])
    return pd.DataFrame(counts, index=broods, columns=AGES)


def brood_table(fish, unreturned):
    """As it stood at the end of 2019."""
    table = fish.loc[YEARS].where(YEARS[:, None] + AGES <= 2019, unreturned)
    return table.rename_axis("year")


def run_by_age(fish):
    return pd.DataFrame(
        {age: fish[age][YEARS - age].to_numpy() for age in AGES}, index=pd.Index(YEARS, name="year")
    )


def assert_recruits(stock, fish):
    # The brood of 2014 lacks only age 6; that of 2015 lacks age 5 too.
    expected = brood_table(fish, 0).sum(axis=1).loc[:2014]
    pd.testing.assert_series_equal(stock.broods.recruits, expected, check_names=False)
    assert stock.table.spawners.notna().sum() == len(YEARS)
    assert any(note.startswith("Incomplete") and "missing: 2015-2016." in note for note in stock.notes)


SPELLINGS = [
    ["r3", "r4", "r5", "r6"],
    ["age3", "AGE4", "age_5", "Age 6"],
    [f"Age {age} Recruits" for age in AGES],
    [3, 4, 5, 6],
    [1.1, 1.2, 1.3, 2.3],
    ["a0.2", "a0.3", "a2.2", "a1.4"],
    ["-1.1", "-1.2", "-1.3", "-1.4"],
    ["X1.1", "X1.2", "X1.3", "X1.4"],
    ["age_1_1", "age_1_2", "age_1_3", "age_1_4"],
    ["3_2", "4_2", "5_2", "6_3"],
    ["age32", "age42", "age52", "age63"],
    [2, 2.1, 2.2, 2.3],
]


@pytest.mark.parametrize("headers", SPELLINGS)
def test_spellings_of_ages(fish, headers):
    run = run_by_age(fish)
    table = run.set_axis(headers, axis=1).assign(esc=2000, run=run.sum(axis=1))
    stock = sr.read_stock(table)
    assert_recruits(stock, fish)
    assert (list(stock.ages.columns), stock.lag) == (list(AGES), None)


@pytest.mark.parametrize("whole", [1, 100])
def test_run_with_age_shares(fish, whole):
    run = run_by_age(fish)
    shares = run.div(run.sum(axis=1), axis=0)
    stock = sr.read_stock((whole * shares).add_prefix("age").assign(esc=2000, catch=run.sum(axis=1) - 2000))
    assert_recruits(stock, fish)
    np.testing.assert_allclose(stock.ages, shares)
    assert "age_sample_size" not in stock.table


@pytest.mark.parametrize("unreturned", [0, np.nan])
@pytest.mark.parametrize("form", ["counts", "counts and total", "shares and total"])
def test_incomplete_broods(fish, unreturned, form):
    table = brood_table(fish, unreturned).add_prefix("age")
    total = table.sum(axis=1)
    if form.startswith("shares"):
        table = table.div(total, axis=0)
    table = table.assign(spawners=2000, **({"recruits": total} if form.endswith("total") else {}))
    assert_recruits(sr.read_stock(table), fish)
    kept = sr.read_stock(table, keep_incomplete=True)
    assert kept.broods.recruits.loc[2015:].tolist() == total.loc[2015:2016].tolist()
    assert any("too low" in note for note in kept.notes)


def test_a_true_zero_is_not_a_missing_age(fish):
    fish.loc[2013, 4] = 0
    assert_recruits(sr.read_stock(brood_table(fish, 0).add_prefix("r").assign(spawners=2000)), fish)


def test_a_return_year_that_was_never_recorded(fish):
    table = brood_table(fish, 0).mask(YEARS[:, None] + AGES == 2010, 0).add_prefix("r").assign(spawners=2000)
    assert set(range(2000, 2015)) - set(sr.read_stock(table).broods.index) == {2005, 2006, 2007}


def test_totals_without_ages_are_not_judged(fish):
    table = fish.loc[YEARS].add_prefix("r").rename_axis("year")
    table = table.assign(recruits=table.sum(axis=1), spawners=2000)
    table.iloc[-6:, :4] = np.nan
    assert len(sr.read_stock(table).broods) == len(YEARS)


def test_ages_of_unknown_timing_need_an_option(fish):
    run = run_by_age(fish).add_prefix("age").assign(spawners=2000)
    with pytest.raises(sr.DataError, match="brood_year"):
        sr.read_stock(run)
    assert_recruits(sr.read_stock(run, columns={"return_year": "year"}), fish)
    assert sr.read_stock(run, columns={"brood_year": "year"}).broods.recruits[2000] == run.iloc[0, :4].sum()


def test_catch_and_escapement_by_age_can_be_named_together(fish):
    run = run_by_age(fish)
    table = pd.concat([(run / 4).add_prefix("esc age "), (3 * run / 4).add_prefix("catch age ")], axis=1)
    stock = sr.read_stock(table.assign(esc=2000, run=run.sum(axis=1)), columns={"ages": list(table)})
    assert_recruits(stock, fish)


def test_age_samples(fish):
    table = pd.DataFrame({"year": YEARS, "esc": 2000, "run": 10_000, "age4": 30 + YEARS % 7, "age5": 20.0})
    table.loc[5, ["age4", "age5"]] = np.nan
    stock = sr.read_stock(table)
    assert stock.table.age_sample_size[[2000, 2005]].tolist() == [55, 0]
    assert stock.ages.loc[2005].isna().all()
    assert stock.broods.recruits[2001] == pytest.approx(1e4 * (stock.ages[4].mean() + stock.ages[5][2006]))
    assert any("mean age composition" in note and "2005" in note for note in stock.notes)


def test_alaskan_convention(read):
    stock = read("""
        year,Esc,Run,a0.1,a0.2,cv_N,cv_E,cv_H,efn
        2000,400,1000,60,40,0.05,,0.05,100
        2001,500,1500,50,50,0.05,0.09,,100
        2002,300,2000,75,25,0.01,,0.05,0
        2003,200,1000,10,90,0.10,,0.05,25
    """)
    table = stock.table
    # Errors of 30 and 40 fish make one of 50.
    assert table.spawners_cv[2000] == pytest.approx(40 / 400)
    assert table.catch_cv[2001] == pytest.approx(60 / 1000)
    assert np.isnan(table.spawners_cv[2002])
    assert table.catch.tolist() == [600, 1000, 1700, 800]
    assert stock.broods.recruits.to_dict() == {2000: 1500 + 900}
    assert table.recruits_cv[2000] == pytest.approx(np.hypot(15, 90) / 2400)
    assert table.age_sample_size.tolist() == [100, 100, 0, 25]
    assert stock.ages[2].isna().tolist() == [False, False, True, False]


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("year,esc,catch", "100,300 200,0 50,150 80,20"),
        ("year,esc,run", "100,400 200,200 50,200 80,100"),
        ("return year,esc,return", "100,400 200,200 50,200 80,100"),
        ("year,run,catch", "400,300 200,0 200,150 100,20"),
        ("year,esc,harvest rate", "100,75 200,0 50,75 80,20"),
        ("year,esc,catch,return", "100,300,400 200,0,200 50,150,200 80,20,100"),
        ("year,esc,sport catch,run", "100,3,400 200,0,200 50,1,200 80,2,100"),
    ],
)
def test_two_year_run_tables(read, header, cells):
    stock = read("\n".join([header, *(f"{2001 + 2 * i},{row}" for i, row in enumerate(cells.split()))]))
    np.testing.assert_allclose(stock.broods, [[100, 200], [200, 200], [50, 100]])
    np.testing.assert_allclose(stock.table.catch, [300, 0, 150, 20])
    assert stock.lag == 2
    assert any("lag 2" in note for note in stock.notes)


def test_gaps_never_make_neighbours(read):
    stock = read("year,esc,catch\n2001,1,2\n2002,,\n2003,3,4\n2007,5,6\n2009,,8\n2011,9,\n2013,1,1")
    assert stock.broods.recruits.to_dict() == {2001: 7, 2011: 2}
    assert (stock.table.catch[2009], stock.table.spawners[2011]) == (8, 9)


def test_lag_is_inferred_from_recruits_and_checked(read):
    text = "year,S,catch,R\n2001,100,300,460\n2002,150,500,790\n2003,120,100,940\n"
    text += "2004,160,300,\n2005,190,600,\n2006,140,800,"
    assert read(text).lag == 3
    with pytest.raises(sr.DataError, match="lag is given as 2"):
        read(text, lag=2)
    contradicted = read(text.replace("790", "500"), lag=3)
    assert "catch" not in contradicted.table
    assert any("Not used: 'catch'" in note for note in contradicted.notes)


def test_a_run_smaller_than_its_spawners(read):
    stock = read("year,esc,run\n2001,100,400\n2002,200,100\n2003,50,200", lag=1)
    assert list(stock.broods.index) == [2002]
    assert "The run was left out where it is smaller than the spawners: 2002." in stock.notes
    with pytest.raises(sr.DataError, match="Check units"):
        read("year,esc,run\n2001,100,4\n2002,200,1\n2003,50,2", lag=1)


def test_recruits_by_return_year_are_ambiguous(read):
    with pytest.raises(sr.DataError, match="rows are return years"):
        read("return year,S,recruits\n2001,1,2")


def test_covariates_are_not_mistaken_for_ages(read):
    assert list(read("year,S,R,x1,x2\n2001,1,2,0.5,0.1").covariates) == ["x1", "x2"]
