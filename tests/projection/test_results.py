"""A projection's figures, its search, and what it tells of stocks in trouble."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from projected import BETA, EXACT, LOG_ALPHA, broods, fit_of, pinned, plain_fit, ricker, troubled
from scipy.special import lambertw

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import of_kind

RULES = {"goal": sim.FixedEscapement(8000), "heavy": 0.72}


def test_the_table_is_what_the_draws_give():
    future = sr.project(plain_fit(), RULES, target=8200, quasi_extinction=900, draws=1001)
    for rule, row in future.table.iterrows():
        draws = future.draws.sel(rule=rule)
        catch, spawners = draws.catch.to_pandas(), draws.spawners.to_pandas()
        np.testing.assert_allclose(catch + spawners, draws.run)
        record = np.hstack([np.tile(broods().spawners[-3:], (1001, 1)), spawners])
        means = np.exp(pd.DataFrame(np.log(record).T).rolling(4).mean().dropna().to_numpy().T)
        waits = [next((year + 1 for year, value in enumerate(own) if value >= 8200), np.inf) for own in means]
        expected = {
            "catch": catch.mean(axis=1).median(),
            "catch_upper": catch.mean(axis=1).quantile(0.95),
            "catch_typical_year": np.median(catch),
            "catch_variation": (catch.diff(axis=1).abs().mean(axis=1) / catch.mean(axis=1)).quantile(
                0.5, "lower"
            ),
            "closed": (catch == 0).mean(axis=None),
            "below_S_gen": (draws.spawners < draws.S_gen).mean().item(),
            "above_80_S_MSY": (draws.spawners > 0.8 * draws.S_MSY).mean().item(),
            "final_spawners": spawners.iloc[:, -1].median(),
            "final_generation": np.median(means[:, -1]),
            "p_target": np.mean(means[:, -1] >= 8200),
            "years_to_target": np.median(waits),
            "p_quasi_extinction": np.mean(means.min(axis=1) < 900),
        }
        assert row[list(expected)].to_dict() == pytest.approx(expected)
        np.testing.assert_allclose(future.chance_above(3000)[rule], (means >= 3000).mean(axis=0))
        np.testing.assert_allclose(
            future.chance_reached()[rule], [np.mean(np.less_equal(waits, n)) for n in range(1, 21)]
        )
    assert 0 < future.table.p_quasi_extinction["heavy"] < 1
    assert 1 < future.table.years_to_target["goal"] < 20


def test_a_short_projection_says_which_years_and_benchmarks_its_figures_are_for():
    future, counts = sr.project(pinned(plain_fit()), 0.9, 1, **EXACT), broods().spawners.to_numpy()
    spawners = 0.1 * ricker(counts[-4])
    mean = np.prod([*counts[-3:], spawners]) ** 0.25
    shown = tables(future)["projection"].iloc[:, 0]
    assert shown["Spawners in 2020 (median)"] == format_number(spawners)
    assert shown["Geometric mean of 2017-2020 (median)"] == format_number(mean)
    assert "80% of the long-term S_MSY" in Display(future).headline
    assert "with the counts of 2017-2019" in Display(future).headline


def tables(future):
    return {block.name: block.cells for block in Display(future).answer if isinstance(block, Table)}


def test_the_headline_gives_both_productivities_where_they_differ():
    """The fit's stock settles at 9,770 under this rate, and the last five broods' at 3,770."""
    fallen = pinned(plain_fit(), process_error=-0.6 * (np.arange(36) > 30))
    future = sr.project(fallen, {"light": 0.2}, 60, target=6000, draws=100, **EXACT)
    assert Display(future).headline.endswith(
        "is over 99% under “light”. If productivity stays as in the latest broods, "
        "it is under 1% under “light”."
    )
    assert future.recent.table.final_spawners.item() == pytest.approx((0.6 + np.log(0.8)) / BETA, rel=0.01)
    assert tables(future)["projection"].loc["That chance at recent productivity"].item() == "under 1%"
    found = future.highest_rate(4000)
    rates = [np.floor(100 * (1 - np.exp(0.4 - level))) / 100 for level in (LOG_ALPHA, LOG_ALPHA - 0.6)]
    assert [found.rate, found.recent.rate] == rates
    assert Display(found).headline.endswith(f"the highest is {rates[1]:.0%}.")
    # A target that both meet must not hide the smaller catch.
    assert "The yearly catch" in Display(sr.project(fallen, 0.2, 60, target=2000, draws=100)).headline
    assert (
        "If productivity stays"
        in Display(sr.project({"a": fallen, "b": fallen}, 0.4, 60, draws=100)).headline
    )
    steady = sr.project(pinned(plain_fit(), process_error=0.0), 0.2, target=6000, draws=100)
    assert "recent" not in repr(steady).lower()
    assert sr.project(fallen, 0.2, productivity="long_term", draws=100).recent is None


def test_harrison_is_given_both_chances(shared_data):
    stock = sr.read_stock(shared_data / "agency" / "Harrison_chinook_broodtable.csv")
    advice = sr.advise(stock, curves=["ricker"], progress=False)
    fitted, recent = (
        sr.project(advice, 0.2, target=75_100, return_ages=4, productivity=name)
        for name in ("fitted", "recent")
    )
    for future in (fitted, recent):
        assert f"{future.table.p_target.item():.0%} under" in Display(fitted).headline


def test_each_future_is_judged_by_its_own_curve():
    """With no errors, an unfished future settles where its own draw says, and that fixes its S_MSY."""
    log_alpha = np.linspace(0.8, 1.6, 4000)
    draws = sr.project(pinned(plain_fit(), log_alpha=log_alpha), 0.0, 200, draws=200).draws
    own = BETA * draws.spawners[0, :, -1].to_numpy()
    np.testing.assert_allclose(draws.S_MSY, (1 - lambertw(np.exp(1 - own)).real) / BETA, rtol=1e-6)


def test_monte_carlo_errors_match_the_spread_among_seeds():
    tables = pd.DataFrame(
        [sr.project(plain_fit(), 0.6, 10, draws=200, seed=seed).table.iloc[0] for seed in range(60)]
    )
    for name in ("catch", "below_S_gen", "p_target", "final_spawners"):
        assert tables[name].std() / tables[f"{name}_se"].mean() == pytest.approx(1, abs=0.3)


def test_the_highest_rate_is_the_closed_forms():
    future = sr.project(pinned(plain_fit()), 0.0, 120, draws=100, **EXACT)
    assert future.highest_rate(5000).rate == np.floor(100 * (1 - np.exp(BETA * 5000 - LOG_ALPHA))) / 100
    beyond = future.highest_rate(1.1 * LOG_ALPHA / BETA)
    assert beyond.rate is None
    assert "not even zero" in Display(beyond).title


def test_the_highest_rate_gives_the_chance_and_one_more_does_not():
    found = sr.project(plain_fit(), draws=500).highest_rate(6000, year=2030, chance=0.8)
    rules = {"found": found.rate, "more": found.rate + 0.01}
    chances = sr.project(plain_fit(), rules, draws=500).chance_above(6000).loc[2030]
    assert chances["found"] == found.table.chance[found.rate] >= 0.8 > chances["more"]
    with pytest.raises(sr.DataError, match="from 2020 to 2039; not 2050"):
        sr.project(plain_fit(), draws=100).highest_rate(year=2050)


def test_the_usual_rules_are_no_fishing_the_recent_rate_and_the_goal():
    frame, future = broods(), sr.project(plain_fit(), draws=100)
    recent = (1 - frame.spawners / frame.recruits.shift(4)).tail(5).clip(lower=0).mean()
    rates = future.intended_rates([3 * plain_fit().goal]).iloc[0].to_dict()
    assert rates == pytest.approx(
        {"No fishing": 0, "Recent harvest rate": recent, "Advised goal": 2 / 3}, abs=6e-4
    )


def test_a_comparison_is_projected_by_its_weights():
    fits = [plain_fit(), fit_of(broods(), curve="beverton_holt")]
    models = sr.compare(fits, progress=False)
    sizes = sr.project(models, 0.2, 1).draws.S_MSY.to_numpy()
    first = np.isin(sizes, sr.project(fits[0], 0.2, 1, draws=60_000).draws.S_MSY)
    assert first.mean() == pytest.approx(models.goal_weights["ricker"], abs=0.002)


def test_a_collapsed_stock_is_not_promised_a_recovery():
    advice = troubled("collapsed", lag=4)
    future = sr.project(advice)
    assert Display(future).headline.startswith("Even with no fishing")
    assert future.table.p_target.max() < 0.05
    assert future.table.final_spawners.max() < advice.stock.table.spawners.tail(4).mean()
    usual = sr.project(advice.long_term)
    assert usual.table.iloc[:1].equals(sr.project(advice, productivity="long_term").table.iloc[:1])
    assert usual.table.final_spawners["No fishing"] > 100 * future.table.final_spawners["No fishing"]
    assert "at long-term productivity" in Display(usual).title
    assert any("counts on better conditions" in note for note in usual.notes)


def test_a_steady_model_of_a_fallen_stock_is_warned_of():
    fallen = fit_of(broods(shift=-0.9 * (np.arange(40) > 27)))
    (warning,) = of_kind(sr.project(fallen).notes, "changing")
    assert [(setting.option, setting.value) for setting in warning.settings] == [("productivity", "recent")]
    assert not of_kind(sr.project(fallen, productivity="recent").notes, "changing")
    assert not [note for note in sr.project(plain_fit()).notes if note.level == "warning"]


@pytest.mark.parametrize("name", ["failed_broods", "no_spawners"])
def test_recent_zeros_are_refused_and_then_kept(name):
    with pytest.raises(sr.DataError, match="cannot be projected in its present conditions"):
        sr.project(troubled(name, lag=4))
    future = sr.project(troubled(name, lag=4), productivity="long_term")
    assert "only if the conditions before the latest zeros come back" in Display(future).headline
    assert future.draws.run[..., 3].max() == 0


def test_a_curve_with_no_best_escapement_has_no_target_to_miss():
    fit = fit_of(broods(), curve="proportional")
    future = sr.project(fit, 0.0, 40, draws=200)
    assert "cannot be judged" in Display(future).headline
    assert of_kind(future.notes, "beyond_data")
    assert sr.project(fit, 0.0, draws=200, target=6000).table.p_target.item() > 0.9


def test_no_curve_and_no_convergence_are_said():
    with pytest.raises(sr.DataError, match="needs a curve"):
        sr.project(sr.advise(sr.read_stock(broods()[["year", "spawners"]])))
    sampled = plain_fit().sampled
    future = sr.project(sr.Fit(replace(sampled, record=replace(sampled.record, misses=["R-hat is 1.3"]))))
    assert Display(future).headline.startswith("NOT CONVERGED")
    assert future.notes[0].kind == future.highest_rate().notes[0].kind == "not_converged"


@pytest.mark.slow
def test_lines_that_differ_each_have_their_own_curve_goal_and_table():
    advice = troubled("unequal_lines", lag=2)
    future = sr.project(advice, **EXACT)
    assert future.years.tolist() == list(range(2020, 2040))
    for name, line in future.lines.items():
        fished = line.draws.sel(rule="Advised goal")
        assert np.median(fished.spawners) == pytest.approx(advice.lines[name].goal)
        assert line.level() == pytest.approx(
            advice.lines[name].stock_status().benchmarks["upper"][1], rel=0.03
        )
        assert (future.table.p_target <= line.table.p_target).all()
        assert f"{name.title()} years. Escapement" in repr(future)
    assert of_kind(sr.project(sr.fit(advice.stock, errors="none", progress=False)).notes, "lines_apart")


def test_quasi_extinction_is_in_fish_or_is_asked_for():
    small = broods().assign(spawners=broods().spawners / 1000, recruits=broods().recruits / 1000)
    unknown = sr.project(fit_of(small), draws=100)
    assert unknown.table.p_quasi_extinction.isna().all()
    assert any("quasi_extinction" in note for note in unknown.notes)
    named = small.rename(columns={"spawners": "spawners (thousands)", "recruits": "recruits (thousands)"})
    assert sr.project(fit_of(named), draws=100).quasi_extinction == 0.05


def test_birkenhead_has_no_absurd_future(shared_data):
    stock = sr.read_stock(shared_data / "forecasts" / "broods_by_age.csv", stock="Birkenhead-Sockeye")
    future = sr.project(sr.fit(stock, process="random_walk", progress=False), 0.6, 50)
    assert future.draws.catch.max() < 6 * stock.table.recruits.max()
    assert future.table.catch_upper.item() < stock.table.recruits.max() / 2
