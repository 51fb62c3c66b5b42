import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib.figure import Figure

import bayes_sr as sr
from bayes_sr.core.notes import of_kind


def escapements(contrast, rate=0.2, **more):
    """Evenly spaced from 100, so that each percentile has a closed form."""
    spawners = np.random.default_rng(0).permutation(np.linspace(100, 100 * contrast, 14))
    catch = {} if rate is None else {"catch": spawners * rate / (1 - rate)}
    return pd.DataFrame({"year": 2000 + np.arange(14), "escapement": spawners} | catch | more)


def test_bering_river_gives_the_published_range(shared_data):
    goal = sr.percentile_goal(
        sr.read_stock(shared_data / "assessments/bering_sockeye.csv"), counts="imprecise"
    )
    assert (round(goal.lower), round(goal.upper), goal.tier, goal.advised) == (14_885, 24_220, 1, True)
    assert (round(goal.contrast, 1), round(goal.harvest_rate, 2)) == (12.8, 0.27)


@pytest.mark.parametrize(
    ("contrast", "counts", "rate", "tier", "percentiles", "advised"),
    [
        (9, "imprecise", 0.2, 1, (20, 60), True),
        (9, None, 0.2, 1, (20, 60), True),
        (9, "precise", 0.2, 2, (15, 65), True),
        (8, "imprecise", 0.2, 3, (5, 65), True),
        (4, "precise", 0.39, 3, (5, 65), True),
        (4, "imprecise", 0.2, 3, (5, 65), False),
        (9, "precise", 0.4, 4, (25, 75), False),
    ],
)
def test_the_tiers_and_where_the_rule_is_not_advised(contrast, counts, rate, tier, percentiles, advised):
    goal = sr.percentile_goal(sr.read_stock(escapements(contrast, rate)), counts)
    assert (goal.tier, goal.percentiles, goal.advised) == (tier, percentiles, advised)
    assert (goal.lower, goal.upper) == pytest.approx([100 + (contrast - 1) * p for p in percentiles])
    assert ("not advised" in repr(goal).splitlines()[0]) != advised
    assert bool(of_kind(goal.notes, "not_advised")) != advised


def test_an_unknown_harvest_rate_is_a_warning_until_it_is_given():
    stock = sr.read_stock(escapements(9, None))
    assert "harvest rate is unknown" in of_kind(sr.percentile_goal(stock).notes, "weak_evidence")[0]
    assert not sr.percentile_goal(stock, harvest_rate=0.5).advised
    assert not of_kind(sr.percentile_goal(stock, harvest_rate=0.1).notes, "weak_evidence")


def test_years_left_out_do_not_count_and_too_few_are_refused():
    table = escapements(9)
    largest = int(table["year"][table["escapement"].idxmax()])
    assert sr.percentile_goal(sr.read_stock(table, exclude=[largest])).years == 13
    for ask in (sr.percentile_goal, sr.advise):
        with pytest.raises(sr.DataError, match=r"at least 5|no usable brood"):
            ask(sr.read_stock(table[:4]))
    with pytest.raises(sr.DataError, match="precise"):
        sr.percentile_goal(sr.read_stock(table), "aerial")


@pytest.mark.parametrize("more", [{}, {"recruits": [900, 800, 700] + [np.nan] * 11}])
def test_advice_offers_it_where_no_curve_can_be_fitted(more, tmp_path):
    stock = sr.read_stock(escapements(9, None, **more))
    advice = sr.advise(stock, counts="precise")
    assert isinstance(advice, sr.Advice)
    assert (advice.status, advice.goal, advice.range, advice.confidence) == ("no_curve", None, None, None)
    assert (advice.percentile.lower, advice.percentile.upper) == pytest.approx((220, 620))
    assert "not an estimate of S_MSY" in " ".join(repr(advice).split())
    assert "<img" in advice._repr_html_()
    assert advice.plot(ax=Figure().subplots()).patches[0].get_y() == pytest.approx(220)
    for ask in (
        advice.escapement,
        advice.stock_status,
        lambda: advice.predict(100),
        lambda: sr.review(advice),
    ):
        with pytest.raises(sr.DataError, match="needs a curve"):
            ask()
    advice.save(tmp_path / "advice.nc")
    assert repr(sr.load(tmp_path / "advice.nc")) == repr(advice)


def test_the_commands_offer_it(tmp_path):
    escapements(9).to_csv(path := tmp_path / "creek.csv", index=False)
    found = run("advise", path, "--counts", "precise", "--json", "--plot", tmp_path / "goal.png").json
    assert (found["status"], found["goal"], found["percentile"]["tier"]) == ("no_curve", None, 2)
    written = run("report", path, "--out", tmp_path / "page.html", "--json").json
    assert written["percentile"]["lower"] == pytest.approx(260)
    assert "Percentile goal: 260 to 580 spawners" in (tmp_path / "page.html").read_text()
    table = sr.fit_many([sr.read_stock(path)], advise=True, workers=1, progress=False).table
    assert table[["percentile_lower", "percentile_upper"]].to_numpy().ravel() == pytest.approx([260, 580])


def test_zeros_that_were_left_out_are_a_warning():
    table = escapements(12).assign(escapement=lambda t: t["escapement"].mask(t["year"] < 2003, 0))
    stock = sr.read_stock(table)
    for result in (sr.percentile_goal(stock), sr.advise(stock)):
        (note,) = [note for note in result.notes if "2000-2002" in note and "Zero" in note]
        assert note.level == "warning"


def test_a_given_harvest_rate_counts_though_the_index_has_no_scale():
    table = escapements(12, None, harvest_rate=0.7).rename(columns={"escapement": "aerial"})
    goal = sr.percentile_goal(sr.read_stock(table, columns={"indices": ["aerial"]}))
    assert (goal.harvest_rate, goal.advised) == (pytest.approx(0.7), False)


def test_a_prior_on_catchability_puts_the_range_in_fish():
    stock = sr.read_stock(
        escapements(12, None).rename(columns={"escapement": "aerial"}), columns={"indices": ["aerial"]}
    )
    prior = sr.Prior("LogNormal", mu=np.log(0.25), sigma=0.1)
    advice = sr.advise(stock, priors={"catchability": prior})
    assert advice.percentile.lower == pytest.approx(4 * sr.percentile_goal(stock).lower)
    assert ["0.250" in note for note in of_kind(advice.notes, "splice")] == [True]
