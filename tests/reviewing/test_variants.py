import numpy as np
import pandas as pd
import pytest

from bayes_sr import Stock
from bayes_sr.analysis.reviewing import sensitivity
from bayes_sr.analysis.reviewing.diagnostics import chance_higher, neighbours, serial_correlation


def stock_of(years, spawners, recruits, **fields):
    table = pd.DataFrame(
        {"spawners": spawners, "recruits": recruits}, pd.Index(years, name="year"), dtype=float
    )
    return Stock("simulated", table, **fields)


PINK = stock_of([2001, 2003, 2005], [10, 20, 30], [50, 70, np.nan], lag=2)


def test_expanding_an_index_leaves_each_years_catch_alone():
    changed, guessed = sensitivity.expanded(PINK, 3)
    assert changed.table["spawners"].tolist() == [30, 60, 90]
    assert (changed.broods["recruits"] - [60, 90]).tolist() == [50 - 20, 70 - 30]
    assert guessed.empty


def test_expanding_shares_spawners_among_broods_by_age():
    years = [2000, 2001, 2002, 2003]
    ages = pd.DataFrame({1: [0.5, 0.2, 0.6, 0.1], 2: [0.5, 0.8, 0.4, 0.9]}, years)
    stock = stock_of(years, [10, 20, 30, 40], [100, 200, np.nan, np.nan], ages=ages)
    recruits = sensitivity.expanded(stock, 2)[0].broods["recruits"]
    assert recruits.tolist() == pytest.approx([100 + 0.2 * 20 + 0.4 * 30, 200 + 0.6 * 30 + 0.9 * 40])


def test_without_ages_later_escapements_stand_in_and_the_years_are_named():
    stock = stock_of(range(2000, 2006), [5, 6, 7, 10, 20, 60], [100, 15, np.nan, 100, np.nan, np.nan])
    changed, guessed = sensitivity.expanded(stock, 2)
    # The mean of 2003-2005; no more than the brood had; and the median, for want of later years.
    assert changed.broods["recruits"].tolist() == [100 + 30, 15 + 15, 100 + 8.5]
    assert list(guessed) == [2000, 2001, 2003]


def test_an_added_brood_stays_in_its_line_and_replaces_nothing():
    table = sensitivity.with_brood(PINK, 99, 5).table
    pd.testing.assert_frame_equal(table.iloc[:3], PINK.table)
    assert table.iloc[3:].to_dict("index") == {2007: {"spawners": 99, "recruits": 5}}


def test_a_retrospective_stock_holds_nothing_from_later_years():
    cut = sensitivity.up_to(PINK, 2001)
    assert (list(cut.table.index), list(cut.broods.index)) == ([2001, 2003], [2001])


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        (1915, [(1915, 1929), (1930, 1944), (1945, 1959), (1960, 1974)]),  # Wood's own
        (1955, [(1955, 1964), (1965, 1974)]),
        (1960, []),
    ],
)
def test_sub_periods(first, expected):
    assert sensitivity.sub_periods(stock_of(range(first, 1975), 1, 2)) == expected


def test_serial_correlation_pairs_neither_across_gaps_nor_across_lines():
    pairs = neighbours(PINK, pd.Index([2000, 2001, 2002, 2003, 2007]))
    assert np.transpose(pairs).tolist() == [[0, 2], [1, 3]]
    assert serial_correlation(np.array([1.0, -2, 2, -1, 0]), pairs) == pytest.approx((2 + 2) / 2 / 2)


def test_the_chance_of_being_higher_matches_every_pair():
    rng = np.random.default_rng(1)
    values, others = rng.choice([0, 1, 2, np.inf, np.nan], (2, 30))
    weights, other_weights = rng.dirichlet(np.ones(30), 2)
    pairs = 0.5 + 0.5 * (values[:, None] > others) - 0.5 * (values[:, None] < others)
    assert chance_higher(values, weights, others, other_weights) == pytest.approx(
        weights @ pairs @ other_weights
    )


def test_an_added_brood_follows_the_last_fitted_one():
    stock = stock_of(range(2000, 2040), 10, 30).select(period=(2000, 2009))
    changed = sensitivity.with_brood(stock, 99, 5)
    assert changed.broods.index.tolist() == list(range(2000, 2011))
    assert 2010 not in changed.excluded
