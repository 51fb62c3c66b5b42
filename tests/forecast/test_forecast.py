import re

import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib.figure import Figure
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.forecast.drift import Term, drifting_regression
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import at_level, of_kind

AGES = {"r3": 3, "r4": 4, "r5": 5}
YEAR = 2020


def broods(seed=0, n=40, sigma=0.6, luck=0.0, concentration=60):
    """A simulated brood table, whole through the brood of 2019."""
    rng = np.random.default_rng(seed)
    spawners = rng.lognormal(9, 0.4, n)
    recruits = spawners * np.exp(1.4 - 5e-5 * spawners + rng.normal(0, sigma, n) + luck)
    fish = recruits[:, None] * rng.dirichlet(concentration * np.array([0.15, 0.55, 0.3]), n)
    table = pd.DataFrame(fish, columns=list(AGES))
    return table.assign(brood_year=np.arange(YEAR - n, YEAR), spawners=spawners)


def known(table, year=YEAR, filler=np.nan):
    """As the table stood in the winter before a run."""
    table = table[table["brood_year"] < year]
    return table.assign(
        **{c: table[c].mask(table["brood_year"] + age >= year, filler) for c, age in AGES.items()}
    )


def by_return(table):
    return pd.DataFrame({c[1:]: table[c].set_axis(table["brood_year"] + age) for c, age in AGES.items()})


def forecast(table, year=None, **options):
    return sr.forecast_run(sr.read_stock(table), year, **options)


def test_the_filter_is_the_conditional_mean_of_the_normal_that_it_describes():
    rng, n = np.random.default_rng(0), 12
    x, y, t = rng.normal(size=n), rng.normal(size=n), np.arange(n)
    y[4] = np.nan
    cov = (
        1e6 + 0.1 * (1 + np.minimum(t[:, None], t)) + 0.5 * 0.6 ** abs(t[:, None] - t) + 0.09 * np.outer(x, x)
    )
    for horizon in (1, 3):
        seen = np.flatnonzero(~np.isnan(y[: n - horizon]))
        weights = np.linalg.solve(cov[np.ix_(seen, seen)] + np.eye(len(seen)), cov[seen, -1])
        ours = drifting_regression(pd.DataFrame(y), [Term(pd.DataFrame(x), 0.5, 0.3)], 0.1, horizon)
        assert ours.iloc[-1, 0] == pytest.approx(0.5 * x[-1] + weights @ (y - 0.5 * x)[seen], abs=1e-6)


@pytest.mark.slow
def test_intervals_hold_simulated_runs_and_the_forecast_beats_the_plain_ones():
    inside, errors, warned = [], [], 0
    for seed in range(60):
        table = broods(seed)
        result, true = forecast(known(table)), by_return(table).loc[YEAR]
        true["total"] = true.sum()
        inside.append(true.between(result.table["lower"], result.table["upper"]))
        errors.append(result.accuracy["log_error"])
        warned += bool(at_level(result.notes, "warning"))
    # 60 runs give a standard error of 0.04.
    assert pd.DataFrame(inside).mean().between(0.78, 1).all()
    errors = pd.DataFrame(errors).mean()
    assert errors["this forecast"] < 0.75 * errors["five-year mean"]
    assert errors["this forecast"] < 1.1 * errors["sibling regression"]
    assert warned <= 3


def test_the_jacks_of_an_unfinished_brood_move_the_next_age():
    table = known(broods(concentration=500))
    doubled = table.assign(r3=table["r3"].mask(table["brood_year"] == YEAR - 4, 3 * table["r3"]))
    assert YEAR - 4 not in sr.read_stock(table).broods.index
    ratio = forecast(doubled).table["median"] / forecast(table).table["median"]
    assert 2 < ratio["4"] < 3.5
    assert ratio["5"] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("year", [2000, 2012])
def test_later_data_change_nothing(year):
    table = broods().assign(sst=np.random.default_rng(1).normal(size=40))
    changed = table.assign(
        **{c: table[c].mask(table["brood_year"] + age >= year, 50.0 * age) for c, age in AGES.items()},
        **{c: table[c].mask(table["brood_year"] >= year, 7 * table[c]) for c in ("spawners", "sst")},
    )
    versions = (table, changed, known(table, year), known(table, year, 0.0))
    first, *others = (forecast(version, year, covariates=["sst"]) for version in versions)
    for other in others:
        pd.testing.assert_frame_equal(other.draws_by_age, first.draws_by_age, check_exact=True)
        pd.testing.assert_frame_equal(other.record, first.record, check_exact=True)


def test_the_record_is_what_was_forecast_then_beside_the_plain_methods():
    table = broods()
    record, fish = forecast(known(table)).record, by_return(table)
    ends = ["lower", "median", "upper"]
    for year in (record.index[0], 2011):
        assert record.loc[year, ends].tolist() == pytest.approx(
            forecast(table, year).table.loc["total", ends].tolist()
        )
    assert record["run"].tolist() == pytest.approx(fish.sum(axis=1)[record.index].tolist())
    assert record.loc[2011, "five_year_mean"] == pytest.approx(stats.gmean(fish.loc[2006:2010].sum(axis=1)))
    logs, sibling = np.log(fish), fish.loc[2006:2010, "3"].mean()
    for young, old in ("34", "45"):
        line = stats.linregress(logs.loc[1990:2009, young], logs.loc[1991:2010, old])
        sibling += np.exp(line.intercept + line.slope * logs.loc[2010, young])
    assert record.loc[2011, "sibling"] == pytest.approx(sibling)


def test_a_run_table_gives_the_forecast_of_its_brood_table():
    table = broods()
    fish = by_return(table).loc[1985:2019]
    spawners = table.set_index("brood_year")["spawners"]
    runs = (100 * fish.div(fish.sum(axis=1), axis=0)).add_prefix("age ").add_suffix(" %")
    runs = runs.assign(run=10 * fish.sum(axis=1), spawners=spawners).rename_axis("year").reset_index()
    ours, theirs = forecast(runs), forecast(known(table))
    assert ours.year == theirs.year == YEAR
    np.testing.assert_allclose(sr.read_stock(runs).returns, 10 * fish)
    assert ours.table["median"].tolist() == pytest.approx((10 * theirs.table["median"]).tolist(), rel=0.1)

    runs.loc[runs["year"].isin([2000, 2019]), runs.filter(like="age").columns] = np.nan
    unaged = forecast(runs)
    assert "2000, 2019" in of_kind(unaged.notes, "filled_in")[0]
    assert unaged.record["run"].tolist() == pytest.approx(ours.record["run"].tolist())


def test_the_unit_and_the_seed_change_no_interval():
    table = known(broods())
    small = table.assign(**{c: table[c] / 1e6 for c in ("spawners", *AGES)})
    ours, other = forecast(table), forecast(small, seed=2)
    assert ours.table.iloc[-1, 1:].tolist() == pytest.approx((1e6 * other.table.iloc[-1, 1:]).tolist())
    assert abs(stats.spearmanr(ours.draws, other.draws).statistic) < 0.1
    assert (forecast(table).draws == ours.draws).all()


@pytest.mark.parametrize(
    ("headers", "names"),
    [(["1.1", "1.2", "2.2"], ["1.1", "1.2", "2.2"]), (["3_2", "4_2", "5_3"], ["1.1", "1.2", "2.2"])],
)
def test_ages_keep_their_years_at_sea(headers, names):
    result = forecast(known(broods()).rename(columns=dict(zip(AGES, headers, strict=True))))
    assert result.table.index.tolist() == [*names, "total"]
    assert result.weights.sum(axis=1).tolist() == pytest.approx([1, 1, 1])
    assert result.weights.loc["1.1", "siblings"] == 0


def test_zeros_and_blanks_give_a_forecast_and_say_what_was_done():
    table = known(broods())
    latest = table["brood_year"] == YEAR - 5
    usual = forecast(table).table
    blank = forecast(table.assign(r4=table["r4"].mask(latest)), YEAR)
    assert np.isfinite(blank.draws).all()
    # Age 5 is left with the jacks alone, which tell less.
    assert (
        np.log(blank.table["upper"] / blank.table["lower"])["5"]
        > np.log(usual["upper"] / usual["lower"])["5"]
    )
    assert YEAR - 1 not in blank.record.index

    zero = forecast(
        table.assign(r5=table["r5"].mask(table["brood_year"] == YEAR - 6, 0), r3=table["r3"] * 0.01)
    )
    assert "no fish of age 5" in at_level(zero.notes, "warning")[0]
    assert (zero.draws_by_age >= 0).all(axis=None)


def test_two_years_ahead_is_wider_and_has_its_own_record():
    stock = sr.read_stock(known(broods()))
    one, two = sr.forecast_run(stock), sr.forecast_run(stock, YEAR + 1)
    assert np.log(two.draws).std() > 1.15 * np.log(one.draws).std()
    assert "2 years after the last count" in of_kind(two.notes, "model")[0]
    earlier = sr.forecast_run(sr.read_stock(known(broods(), 2010)), 2011)
    assert two.record.loc[2011, "median"] == pytest.approx(earlier.table.loc["total", "median"])


def test_one_age_follows_the_spawners_of_its_own_line():
    rng = np.random.default_rng(0)
    spawners = rng.lognormal(9, 1, 30)
    table = pd.DataFrame({"year": 1961 + 2 * np.arange(30), "spawners": spawners})
    table["recruits"] = [*(3 * spawners * rng.lognormal(0, 0.1, 30))[:-1], np.nan]
    stock = sr.read_stock(table, lag=2)
    result = sr.forecast_run(stock)
    assert result.year == 2021
    assert result.table.loc["total", "median"] == pytest.approx(3 * spawners[-1], rel=0.35)
    assert result.accuracy.index.tolist() == ["this forecast", "five-year mean"]
    with pytest.raises(sr.DataError, match=r"0 whole run.s. in even years"):
        sr.forecast_run(stock, 2020)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["brood", "run"])
def test_a_covariate_that_drives_the_runs_helps_and_one_that_does_not_costs_little(by):
    errors = []
    for seed in range(6):
        sea = pd.DataFrame(
            np.random.default_rng([seed, 1]).normal(size=(45, 2)), 1980 + np.arange(45), ["sst", "junk"]
        )
        table = broods(seed, sigma=0.1, concentration=10).join(sea, on="brood_year")
        for column, age in AGES.items():
            table[column] *= np.exp(0.6 * sea["sst"][table["brood_year"] + age * (by == "run")].to_numpy())
        choices = [names if by == "brood" else sea[names] for names in ([], ["sst"], ["junk"])]
        errors.append(
            [forecast(known(table), covariates=given).accuracy["log_error"].iloc[0] for given in choices]
        )
    none, driver, junk = np.transpose(errors)
    assert stats.ttest_rel(driver, none, alternative="less").pvalue < 0.01
    assert junk.mean() < 1.05 * none.mean()


@pytest.mark.parametrize(("shared", "least", "most"), [(0.8, 0.55, 1), (0.0, -0.2, 0.25)])
def test_stocks_forecast_together_are_as_correlated_as_their_errors(shared, least, most):
    sea = shared * np.random.default_rng(9).normal(size=40)
    stocks = {
        name: sr.read_stock(known(broods(i, sigma=0.2, luck=sea, concentration=200)))
        for i, name in enumerate("abcd")
    }
    together = sr.forecast_run(stocks)
    assert list(together) == list(stocks)
    logs = np.log([one.draws for one in together.values()])
    assert least < np.corrcoef(logs)[np.triu_indices(4, 1)].mean() < most
    pd.testing.assert_frame_equal(together["b"].table, sr.forecast_run(stocks["b"]).table)
    assert together.table.loc["total", "upper"] == pytest.approx(
        np.quantile(np.exp(logs).sum(axis=0), 0.95), rel=0.01
    )


def test_a_goal_gives_the_chance_and_the_surplus():
    stock = sr.read_stock(known(broods()))
    lower, median, upper = sr.forecast_run(stock, prob=0.5).table.loc["total", ["lower", "median", "upper"]]
    result = sr.forecast_run(stock, goal=median * 0.9, prob=0.5)
    assert result.surplus == pytest.approx((max(lower - 0.9 * median, 0), 0.1 * median, upper - 0.9 * median))
    assert sr.forecast_run(stock, goal=lower).chance_above_goal == pytest.approx(0.75, abs=1e-3)
    ax = result.plot(ax=Figure().subplots())
    assert ax.lines[1].get_ydata().tolist() == result.record["run"].tolist()


def test_a_forecast_of_an_earlier_year_shows_the_run_that_came():
    table = broods()
    came = by_return(table).loc[2011].sum()
    result = forecast(known(table), 2011)
    assert result.run == pytest.approx(came)
    assert f"The run that came was {format_number(came)}, which is inside" in repr(result)
    assert [2011, result.run] in result.plot(ax=Figure().subplots()).lines[-1].get_xydata().tolist()
    for factor, place in ((20, "above"), (0.05, "below")):
        odd = table.assign(
            **{c: table[c].mask(table["brood_year"] + AGES[c] == 2011, factor * table[c]) for c in AGES}
        )
        assert f"which is {place} that" in " ".join(repr(forecast(known(odd), 2011)).split())
    both = sr.forecast_run(dict.fromkeys("ab", sr.read_stock(known(table))), 2011, progress=False)
    assert format_number(2 * came) in repr(both)
    # Neither a run to come nor one that lacks a main age has been counted.
    assert forecast(known(table)).run is None
    assert forecast(known(table).assign(r4=table["r4"].mask(table["brood_year"] == 2007)), 2011).run is None


def test_no_fraction_of_a_fish_is_shown_unless_the_unit_is_larger():
    table = known(broods())
    for scale, decimals in ((1 / 500, 0), (1 / 5000, 3)):
        scaled = table.assign(**{c: (scale * table[c]).round(decimals) for c in (*AGES, "spawners")})
        shown = Display(forecast(scaled))
        cells = " ".join([shown.title, *shown.more[0].cells.to_numpy().ravel()])
        assert bool(re.search(r"\d\.\d", cells)) == bool(decimals)


def test_broods_that_are_left_out_do_not_shape_it():
    table = known(broods())
    spoiled = table.assign(
        **{c: table[c].mask(table["brood_year"].between(1990, 1994), 3 * table[c]) for c in ("r4", "r5")}
    )
    ends = [
        sr.forecast_run(sr.read_stock(one, exclude=years), 2001).table.loc["total", "median"]
        for one, years in ((table, range(1990, 1995)), (spoiled, range(1990, 1995)), (spoiled, ()))
    ]
    assert abs(np.log(ends[1] / ends[0])) < 0.5 * abs(np.log(ends[2] / ends[0]))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"year": 1990}, "too few years"),
        ({"year": 1900}, "too few years"),
        ({"year": 2030}, "latest year that can be forecast is 2024"),
        ({"year": "next"}, "year must be a whole number"),
        ({"goal": -1}, "goal must be a positive"),
        ({"prob": 90}, "between 0 and 1"),
        ({"covariates": ["sst"]}, "no covariate 'sst'"),
        ({"covariates": pd.DataFrame({"sst": [1.0]}, [2000])}, "no value that bears on"),
    ],
)
def test_bad_requests_are_named(options, cause):
    with pytest.raises(sr.DataError, match=cause):
        forecast(known(broods()), **options)


def test_tables_that_cannot_give_a_run_say_why():
    table = broods()
    with pytest.raises(sr.DataError, match=r"has no ages.*lag="):
        forecast(table[["brood_year", "spawners"]].assign(recruits=table["r4"]))
    stock = sr.read_stock(table)
    thousands = sr.read_stock(table.rename(columns={"spawners": "spawners (thousands)"}))
    for stocks, options, cause in (
        ({}, {}, "no stocks"),
        ({"a": stock, "b": thousands}, {}, "one unit"),
        ({"a": stock}, {"goal": 5}, "by its name"),
        ({"a": stock}, {"goal": {"b": 5}}, "no such stock"),
        (table, {}, "Expected a Stock"),
    ):
        with pytest.raises(sr.DataError, match=cause):
            sr.forecast_run(stocks, **options)


def test_the_command_gives_the_same_for_one_stock_and_for_several(tmp_path):
    tables = {"<b>$x_$": known(broods()), "other": known(broods(1))}
    pd.concat(table.assign(stock=name) for name, table in tables.items()).to_csv(
        tmp_path / "a.csv", index=False
    )
    expected = sr.forecast_run(sr.read_stocks(tmp_path / "a.csv"), goal={"<b>$x_$": 9000})
    one = run(
        "forecast",
        tmp_path / "a.csv",
        "--stock",
        "<b>$x_$",
        "--goal",
        9000,
        "--json",
        "--plot",
        tmp_path / "a.png",
    )
    assert one.json["table"][-1] == pytest.approx({"age": "total", **expected["<b>$x_$"].table.iloc[-1]})
    assert one.json["chance_above_goal"] == expected["<b>$x_$"].chance_above_goal
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    assert run("forecast", tmp_path / "a.csv", "--json").json["total"] == expected.table.iloc[-1].to_dict()
    assert "The runs of 2020" in run("forecast", tmp_path / "a.csv").out
    assert run("forecast", tmp_path / "a.csv", "--goal", 9000).status == 2
    for result in (expected, expected["<b>$x_$"]):
        assert "<b>" not in result._repr_html_()
        assert "<b>$x_$" in repr(result)


def with_run(table, year, **fish):
    return table.assign(
        **{c: table[c].mask(table["brood_year"] + AGES[c] == year, n) for c, n in fish.items()}
    )


def test_shares_of_a_total_that_was_completed_give_only_the_fish_that_are_back():
    whole, table = broods(), known(broods())
    totals = whole[list(AGES)].sum(axis=1)
    shares = table[list(AGES)].div(totals, axis=0).rename(columns=lambda name: f"p{name[1]}")
    given = table[["brood_year", "spawners"]].join(shares).assign(recruits=totals.where(table["r3"].notna()))
    pd.testing.assert_frame_equal(sr.read_stock(given).returns, sr.read_stock(table).returns)


def test_a_blank_in_a_run_is_a_zero_only_if_the_other_ages_make_it_up():
    fish = by_return(broods()).loc[1985:2019]
    fish.loc[2010, "3"] = 0
    runs = fish.add_prefix("age ").assign(run=fish.sum(axis=1), spawners=1000 + fish["4"] / 9)
    runs.loc[[2010, 2019], "age 3"] = fish.loc[2019, "3"] = np.nan
    stock = sr.read_stock(runs.rename_axis("year").reset_index())
    np.testing.assert_allclose(stock.returns, fish)
    assert "Age 3 has no count in 2019" in of_kind(sr.forecast_run(stock, YEAR).notes, "left_out")[0]


def test_fish_that_have_lately_gone_unaged_are_a_warning():
    table = known(broods())
    half = np.where(table["brood_year"] >= 2008, 0.5, 1.0)
    table = table.assign(
        Total=table[list(AGES)].sum(axis=1, skipna=False), **{c: half * table[c] for c in AGES}
    )
    assert any("50% of the recruits" in note for note in at_level(forecast(table).notes, "warning"))


def test_a_collapse_is_followed_and_not_taken_for_a_year_that_was_not_counted():
    table = known(broods())
    failed = forecast(with_run(table, YEAR - 1, r3=4, r4=0, r5=0))
    assert failed.year == YEAR
    assert np.median(failed.draws) < 0.1 * np.median(forecast(table).draws)

    fallen = table.assign(
        **{c: table[c] / np.where(table["brood_year"] < 2007, 1, 1000) for c in [*AGES, "spawners"]}
    )
    assert np.median(forecast(fallen).draws) == pytest.approx(
        np.median(forecast(table).draws) / 1000, rel=0.6
    )


@pytest.mark.parametrize("fish", [{"r3": 0, "r4": 0, "r5": 0}, {"r3": 0, "r4": 0}, {"r4": np.nan}])
def test_the_default_year_is_the_first_with_no_count(fish):
    table = with_run(known(broods()), YEAR - 1, **fish)
    assert table.set_index("brood_year")["spawners"].last_valid_index() == YEAR - 1
    assert forecast(table).year == YEAR


def test_a_default_year_that_has_already_come_is_a_warning():
    table = known(broods())
    for year in range(YEAR - 6, YEAR):
        table = with_run(table, year, r3=np.nan, r4=np.nan, r5=np.nan)
    result = forecast(table)
    assert result.year == YEAR - 6
    assert "counts as late as 2019" in at_level(result.notes, "warning")[0]


def test_ages_that_stop_or_begin_to_be_recorded_are_kept_out_of_other_years_runs():
    table, fish = known(broods()), by_return(broods())
    stopped = forecast(table.assign(r5=table["r5"].where(table["brood_year"] < 2005)))
    assert (stopped.year, stopped.table.index.tolist()) == (YEAR, ["3", "4", "total"])
    assert "Age 5 has no count after 2009" in at_level(stopped.notes, "warning")[0]
    record = forecast(table.assign(r5=table["r5"].where(table["brood_year"] >= 1995))).record
    assert record["run"].tolist() == pytest.approx(fish.loc[2008:2019].sum(axis=1).tolist())


def test_a_weak_line_of_pinks_is_forecast_from_its_own_years():
    rng, years = np.random.default_rng(0), np.arange(1980, 2022)
    size = np.where(years % 2, 1e6, 1e3)
    table = pd.DataFrame({"year": years, "spawners": size * rng.lognormal(-0.7, 0.3, 42)})
    table["recruits"] = np.where(years < 2020, size * rng.lognormal(0, 0.3, 42), np.nan)
    for year, usual in ((2022, 1e3), (2023, 1e6)):
        result = sr.forecast_run(sr.read_stock(table, lag=2), year)
        assert result.accuracy["forecast"].tolist() == pytest.approx([usual, usual], rel=0.4)
    stray = sr.read_stock(table[(years % 2 == 1) | (years == 1990)], lag=2)
    assert sr.forecast_run(stray).year == 2023
