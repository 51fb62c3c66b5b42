"""The mixed-stock trade-off, from known draws."""

import numpy as np
import pytest
from known_draws import advice_from, draws_of
from matplotlib.figure import Figure
from scipy import special

import bayes_sr as sr
from bayes_sr.core.notes import KINDS, Note, at_level, of_kind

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


def simulated(recruits, rate, shares, years=3000):
    """The spawners of 400 futures' last 1,000 years, from a plain loop with errors of sd 0.8."""
    rng, broods = np.random.default_rng(1), [np.full(400, 500.0)] * len(shares)
    spawners = []
    for _ in range(years):
        spawners.append((1 - rate) * sum(share * broods[-age] for age, share in enumerate(shares, 1)))
        broods.append(recruits(spawners[-1]) * rng.lognormal(0, 0.8, 400))
    return np.array(spawners[-1000:])


@pytest.mark.parametrize("rate", [0.3, 0.57])
def test_the_default_is_what_a_fixed_rate_does_in_a_plain_loop(rate):
    log_alpha = 1.1 + 0.5 * special.ndtri((np.arange(400) + 0.5) / 400)
    stock = advice_from(draws_of("ricker", log_alpha=log_alpha, beta=1e-3, variance=0.64))
    found = sr.mixed_stock({"a": stock, "b": stock}, [rate]).by_stock.iloc[0]
    one_age, three_ages = (
        simulated(lambda s: s * np.exp(log_alpha - 1e-3 * s), rate, shares)
        for shares in ([1.0], [0, 0, 0.25, 0.5, 0.25])
    )
    # The mean curves give 2% and 13% lost, and yields of 456 and 764.
    assert found["p_lost"] == pytest.approx(np.mean(one_age.max(axis=0) < 1e-3), abs=0.025)
    assert found["yield"] == pytest.approx(np.median(one_age.mean(axis=0)) * rate / (1 - rate), rel=0.08)
    # Several ages even out the errors, so the default is then on the cautious side.
    assert found["p_lost"] >= np.mean(three_ages.max(axis=0) < 1e-3)
    assert found["spawners"] <= np.median(three_ages.mean(axis=0))


def test_beverton_holt_is_lost_at_the_rate_that_a_plain_loop_shows():
    stock = advice_from(draws_of("beverton_holt", log_alpha=1.0, beta=1e-3, variance=0.64))
    for rate, lost in sr.mixed_stock({"a": stock, "b": stock}, [0.55, 0.68]).table["share_lost"].items():
        spawners = simulated(lambda s: np.e * s / (1 + 1e-3 * s), rate, [1.0])
        assert lost == np.mean(spawners.max(axis=0) < 1e-3)


def test_s_gen_is_that_of_the_stocks_own_status_by_default():
    mean = LOG_ALPHA + 0.15
    s_gen = -special.lambertw(-(1 - special.lambertw(np.exp(1 - mean)).real) * np.exp(-mean)).real
    for rate, count in sr.mixed_stock(STOCKS).table["below_s_gen"].items():
        assert count == (LOG_ALPHA + np.log(1 - rate) < s_gen).sum()


@pytest.mark.parametrize("kind", [kind for kind, level in KINDS.items() if level == "warning"])
def test_every_kind_of_warning_stays_a_warning_and_names_its_stock(kind):
    troubled = advice_from(draws_of("ricker", log_alpha=1.2, beta=1e-3))
    troubled.notes = [Note(kind, "Words that say it has risen, and that no code may read.")]
    notes = at_level(sr.mixed_stock({"Sound": STOCKS["b"], "Troubled": troubled}, [0.2]).notes, "warning")
    (note,) = of_kind(notes, kind)
    assert ("Troubled" in note, "Sound" in note, "risen for" in note) == (True, False, False)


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
