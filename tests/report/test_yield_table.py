from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from reviewed import simulated

import bayes_sr as sr

# The brood of 2004 failed, and that of 2007 has yet to return.
BROODS = pd.DataFrame(
    {
        "brood_year": range(2000, 2008),
        "spawners": [120, 200, 199, 310, 250, 690, 150, 400],
        "recruits": [500, 900, 600, 800, 0, 590, 750, None],
    }
)


def test_a_table_worked_out_on_paper():
    table = sr.yield_table(sr.read_stock(BROODS), 200)
    assert table.index.tolist() == [(100, 300), (200, 400), (300, 500), (400, 600), (500, 700)]
    # The yields are 380, 700, 401, 490, -250, -100 and 600.
    expected = [
        [5, 183.8, 550, 366.2, -250, 700],
        [3, 760 / 3, 1700 / 3, 940 / 3, -250, 700],
        [1, 310, 800, 490, 490, 490],
        [0, *[np.nan] * 5],
        [1, 690, 590, -100, -100, -100],
    ]
    np.testing.assert_allclose(table, expected)


def test_an_excluded_brood_is_left_out():
    table = sr.yield_table(sr.read_stock(BROODS, exclude=[2001, 2004]), 200)
    assert table.loc[(100, 300), ["broods", "min_yield", "max_yield"]].tolist() == [3, 380, 600]


@pytest.mark.parametrize("unit", [1e-3, 1, 7, 1e4])
def test_the_default_bins_are_few_and_hold_every_brood(unit):
    stock = replace(simulated(), table=unit * simulated().table)
    table, spawners = sr.yield_table(stock), stock.broods["spawners"]
    assert 5 <= len(table) <= 13
    assert table.index[0][0] <= spawners.min()
    assert spawners.max() < table.index[-1][1]
    assert table["broods"].tolist() == [sum(low <= s < high for s in spawners) for low, high in table.index]


@pytest.mark.parametrize(
    ("stock", "cause"),
    [
        (replace(simulated(), life={"smolt_unit": 1.0, "marine_survival": 0.1}), "smolts"),
        (replace(simulated(), life={"repeat_survival": 0.2}), "spawn again"),
        (replace(simulated(), yield_obstacle="The spawners are an index."), "an index"),
        (replace(simulated(), table=simulated().table.assign(recruits=np.nan)), "no brood"),
        (BROODS, "Expected a Stock"),
    ],
)
def test_it_is_refused_where_recruits_less_spawners_is_no_yield(stock, cause):
    with pytest.raises(sr.DataError, match=cause):
        sr.yield_table(stock)


def test_a_width_in_the_wrong_unit_is_refused():
    with pytest.raises(sr.DataError, match="table's unit"):
        sr.yield_table(simulated(), 0.2)
