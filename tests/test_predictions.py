import numpy as np
import pandas as pd
import pytest
from small_stocks import broods, draws, fit

import bayes_sr as sr

PINK = sr.load_dataset("simulated_pink")
RESULTS = {
    "fit": lambda: fit(broods()),
    "run table": lambda: fit(PINK),
    "average": lambda: sr.compare(broods(), progress=False),
    "wood": lambda: sr.wood(broods()),
    "ludwig_walters": lambda: sr.ludwig_walters(PINK, ratio=0.5),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_table_from_zero_starts_at_zero_and_shows_its_warning(name):
    result = RESULTS[name]()
    usual = (PINK if name in ("run table", "ludwig_walters") else broods()).broods["spawners"].median()
    table, inside = result.predict([0, usual, 100 * usual]), result.predict(usual)
    assert table.loc[0, ["lower", "median", "upper"]].tolist() == [0, 0, 0]
    pd.testing.assert_series_equal(table.loc[1], inside.loc[0], check_names=False)
    for shown in (repr(table), table._repr_html_(), str(table.round())):
        assert "Outside the observed escapements" in shown
    assert "Warning" not in repr(inside) + inside._repr_html_()
    with pytest.raises(sr.DataError, match="zero or more"):
        result.predict(-1)


def test_a_count_of_zero_has_no_error_and_a_flat_curve_keeps_its_height():
    assert not fit(broods()).sample_recruits(0, observed=True).any()
    flat = fit(broods(), "constant")
    assert flat.predict(0)["median"][0] == pytest.approx(np.exp(draws(flat, "log_alpha").mean()), rel=0.03)
    assert sr.wood(broods(), "constant").predict([0, 900])["median"].nunique() == 1


def test_an_unconverged_fits_table_says_so():
    assert "Warning: The fit did not converge" in repr(fit(broods(), draws=15).predict(900))
