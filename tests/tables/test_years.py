"""A mistyped year must not pass for a stock's latest, and made-up years must still be read."""

import datetime

import numpy as np
import pandas as pd
import pytest
from command import run
from small_stocks import brood_frame

import bayes_sr as sr

TODAY = datetime.date.today().year


def dated(years):
    return brood_frame(len(years)).assign(year=years)


@pytest.mark.parametrize("place", [0, 12, 29])
@pytest.mark.parametrize(("last", "slip"), [(2015, TODAY + 1), (TODAY - 1, TODAY + 1), (TODAY, TODAY + 900)])
def test_a_year_in_the_future_is_refused_by_its_row(tmp_path, place, last, slip):
    years = np.arange(last - 29, last + 1)
    years[place] = slip
    dated(years).to_csv(path := tmp_path / "river.csv", index=False)
    with pytest.raises(sr.DataError, match=f"row {place + 2}, column 'year': '{slip}' is in the future"):
        sr.read_stock(path)


def test_it_costs_only_its_own_stock(tmp_path):
    good, bad = np.arange(1986, 2016), [*range(1986, 2015), TODAY + 4]
    both = pd.concat([dated(good).assign(stock="Good"), dated(bad).assign(stock="Bad")])
    both.to_csv(path := tmp_path / "region.csv", index=False)
    found = run("check", path, "--json").json
    assert [stock["stock"] for stock in found["stocks"]] == ["Good"]
    assert "row 61" in found["errors"]["Bad"]


@pytest.mark.parametrize("slip", [2013, 1937])
def test_a_past_year_that_is_out_of_its_place_and_apart_is_refused(slip):
    years = np.arange(1960, 1990)
    years[13] = slip
    with pytest.raises(sr.DataError, match=r"row 14.* between the rows of 1972 and 1974"):
        sr.read_stock(dated(years))


@pytest.mark.parametrize(
    "years",
    [
        range(TODAY - 27, TODAY + 3),
        range(TODAY - 20, TODAY + 40, 2),
        range(TODAY + 100, TODAY + 130),
        [year for year in range(TODAY - 20, TODAY + 20) if year != TODAY + 1],
    ],
)
def test_made_up_years_are_read_and_said_to_be_simulated(years):
    stock = sr.read_stock(dated(list(years)))
    assert stock.broods.index.tolist() == list(years)
    assert any("taken to be simulated" in note for note in stock.notes)


def test_rows_that_await_their_counts_are_no_fault():
    waiting = pd.DataFrame({"year": [TODAY + 2, TODAY + 3]})
    stock = sr.read_stock(pd.concat([dated(range(1986, 2016)), waiting], ignore_index=True))
    assert stock.table.index[-1] == 2015
