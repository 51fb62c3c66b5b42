"""The mixed-stock trade-off, from known draws."""

import numpy as np
import pytest
from known_draws import advice_from, draws_of
from matplotlib.figure import Figure
from scipy import special

import bayes_sr as sr

LOG_ALPHA, BETA = np.array([0.5, 1.2, 2.0]), np.array([1e-3, 5e-4, 2e-3])
STOCKS = {
    name: advice_from(draws_of("ricker", log_alpha=a, beta=b, variance=0.3))
    for name, a, b in zip("abc", LOG_ALPHA, BETA, strict=True)
}


@pytest.mark.parametrize(("basis", "lift"), [("mean", 0.15), ("median", 0.0)])
def test_it_is_rickers_closed_form(basis, lift):
    region, a = sr.mixed_stock(STOCKS, basis=basis), LOG_ALPHA + lift
    u_msy = 1 - special.lambertw(np.exp(1 - a)).real
    s_gen = -special.lambertw(-u_msy * np.exp(-a)).real / BETA
    for rate, row in region.table.iterrows():
        spawners = np.maximum(a + np.log(1 - rate), 0) / BETA
        assert region.by_stock.loc[rate, "spawners"].tolist() == pytest.approx(spawners)
        assert row[["total_spawners", "total_yield"]].tolist() == pytest.approx(
            spawners.sum() * np.array([1, rate / (1 - rate)])
        )
        counts = [(rate > u_msy).sum(), (spawners < s_gen).sum(), (spawners == 0).sum()]
        assert row[["overfished", "below_s_gen", "lost"]].tolist() == counts
    for share, limit in ((0, u_msy[0]), (0.34, u_msy[1])):
        safe = region.highest_rate(share)
        assert limit - 0.001 < safe["harvest_rate"] <= limit
        assert safe["total_spawners"] == pytest.approx(
            (np.maximum(a + np.log1p(-safe["harvest_rate"]), 0) / BETA).sum()
        )


def test_a_model_average_is_mixed_by_weight_and_stocks_are_independent():
    def unsure():
        return advice_from(
            draws_of("ricker", log_alpha=0.2, beta=1e-3),
            draws_of("beverton_holt", log_alpha=2.0, beta=1e-3),
            weights=[0.3, 0.7],
        )

    region = sr.mixed_stock({str(i): unsure() for i in range(20)}, [0.5], "median")
    assert region.by_stock["p_lost"].tolist() == pytest.approx([0.3] * 20)
    assert region.by_stock["spawners"].tolist() == pytest.approx(
        [(0.5 * np.exp(2) - 1) / 1e-3] * 20, rel=2e-3
    )
    # The 5% and 95% points of a binomial with 20 tries at 0.3.
    assert region.table[["lost_lower", "lost_upper"]].iloc[0].tolist() == pytest.approx([3, 9], abs=1)


def test_the_picture_draws_the_table():
    region, figure = sr.mixed_stock(STOCKS), Figure()
    region.plot(ax=figure.add_subplot())
    assert figure.axes[0].lines[0].get_ydata().tolist() == region.table["total_yield"].tolist()
    assert figure.axes[1].lines[2].get_ydata().tolist() == region.table["lost"].tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((STOCKS, [1.0]), "below 1"),
        ((STOCKS, [40]), "from 0 to 1"),
        ((STOCKS, None, "mode"), "Unknown basis"),
        ((STOCKS["a"],), "two or more"),
        (([STOCKS["a"], STOCKS["b"]],), "name of its own"),
        (({"a": 1, "b": 2},), "Expected the result"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(sr.DataError, match=message):
        sr.mixed_stock(*arguments)
