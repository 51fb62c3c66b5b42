import numpy as np
import pytest
from rivers import LAG, SURVEYS, river, surveyed

import bayes_sr as sr

AGES = {3: 0.3, 4: 0.5, 5: 0.2}


def test_repeat_spawners_count_towards_a_goal_for_all_spawners():
    table = river(40, repeat=0.3)[["year", "spawners", "catch"]]
    stock, goal = sr.read_stock(table, lag=LAG, repeat_survival=0.15), 1400
    forecast, again = sr.forecast_run(stock, goal=goal), 0.15 * table["spawners"].iloc[-1]
    assert forecast.repeat_spawners == pytest.approx(again)
    assert (
        forecast.chance_above_goal == np.mean(forecast.draws + again > goal) > np.mean(forecast.draws > goal)
    )
    assert forecast.surplus[2] == pytest.approx(forecast.table.loc["total", "upper"] + again - goal)


def with_shares(true, origin, column):
    share = (true[column] / true["spawners"]).mask(np.isin(np.arange(len(true)), range(26, 34)))
    return true.filter(regex="year|spawners|catch|age").assign(p=share), {f"{origin}_share": "p"}


@pytest.mark.parametrize("maturity", [None, AGES])
@pytest.mark.parametrize("case", ["indices", "hatchery", "repeat"])
def test_a_forecast_is_the_one_that_the_table_would_have_given_then(case, maturity):
    true = river(
        40, hatchery=250.0 * (case == "hatchery"), repeat=0.3 * (case == "repeat"), maturity=maturity
    )
    if case == "indices":
        table, columns = surveyed(true).drop(columns="recruits"), SURVEYS
    else:
        table, columns = with_shares(true, case, "strays" if case == "hatchery" else "kelts")
    now, then = (
        sr.forecast_run(sr.read_stock(rows, columns=columns, lag=None if maturity else LAG), 1730, goal=900)
        for rows in (table, table[table["year"] < 1730])
    )
    np.testing.assert_allclose(now.table.loc["total"], then.table.loc["total"], rtol=1e-6)
    assert now.repeat_spawners == pytest.approx(then.repeat_spawners)
