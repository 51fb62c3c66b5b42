"""Sands (1995) prints goals and rates but no data, so each row's curve is recovered from what she prints."""

import numpy as np
import pandas as pd
import pytest
from known_draws import advice_from, draws_of

from bayes_sr.core.installed import data_folder

TABLES = pd.read_csv(data_folder() / "sands_1995_goals.csv")
MISPRINTED = 2


def log_alpha_giving(rate):
    """The smaller root of rate = 0.5 a - 0.07 a^2."""
    return (0.5 - np.sqrt(0.25 - 0.28 * rate)) / 0.14


def adjusted_rates(row):
    """Our adjusted rate, in percent, for every curve that gives the row's other three figures."""
    rate = (row.rate_percent + np.linspace(-0.5, 0.5, 41)) / 100
    rate = rate[rate * row.adjusted_goal / row.goal < 0.25 / 0.28]
    a = log_alpha_giving(rate)
    b = row.goal / (0.5 - 0.07 * a)
    adjusted = log_alpha_giving(row.adjusted_goal * a / b)
    draws = draws_of("ricker", 2 * (adjusted - a), log_alpha=a, beta=a / b)
    points = advice_from(draws).reference_points(method="hilborn").draws
    np.testing.assert_allclose(points["S_MSY"], row.goal)
    np.testing.assert_allclose(points["U_MSY"], rate)
    np.testing.assert_allclose(points["S_MSY_mean"], row.adjusted_goal)
    np.testing.assert_allclose(points["S_eq_mean"], b * adjusted / a)
    return 100 * points["U_MSY_mean"]


@pytest.mark.parametrize("row", list(TABLES.drop(MISPRINTED).itertuples()), ids=lambda row: str(row.goal))
def test_the_error_adjustment_gives_her_printed_rate(row):
    assert row.adjusted_rate_percent in set(adjusted_rates(row).round())


def test_the_last_columbia_row_cannot_be_right():
    row = TABLES.loc[MISPRINTED]
    assert row.adjusted_rate_percent == 80
    assert adjusted_rates(row).min() > 89
