"""Simulated stocks in trouble. Before any change their recruits average 5 S exp(-S / 10,000)."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib.figure import Figure
from reviewed import sound_advice
from rivers import river
from small_stocks import brood_frame, broods

import bayes_sr as sr
from bayes_sr.analysis.advice.result import advice_figures
from bayes_sr.core.display import Display
from bayes_sr.core.formatting import format_number
from bayes_sr.decisions.cycles import cycle_warnings
from bayes_sr.decisions.data_warnings import prior_warnings

QUICK = {"curves": "ricker", "processes": "iid"}


def path(name):
    return Path(__file__).with_name("troubled") / f"simulated_{name}.csv"


def advise(stock, **options):
    return sr.advise(stock, progress=False, **options)


@cache
def troubled(name, lag=None):
    return advise(sr.read_stock(path(name), lag=lag))


def warnings(result):
    return {note.kind: note for note in reversed(result.notes) if note.level == "warning"}


def words(result):
    return " ".join(repr(result).split())


def test_a_fall_to_a_third_is_dated_and_measured_and_moves_the_goal():
    advice = troubled("productivity_fell")
    change, usual = advice.change, advice.long_term
    # The last 10 of 40 broods have a third, so the record's geometric mean is 3^(-1/4).
    assert change.ratio[0] < 3**-0.75 < change.ratio[2]
    assert (change.direction, change.chance_of_fall > 0.95, abs(change.since - 2010) <= 1) == (
        "fallen",
        True,
        True,
    )
    assert advice.s_msy[0] < 2380 < advice.s_msy[2]
    assert advice.goal == pytest.approx(2380, rel=0.25)
    assert usual.goal > 1.5 * advice.goal
    assert (advice.status, advice.notes[0].kind, usual.long_term) == ("provisional", "changing", usual)
    assert all(format_number(goal) in Display(advice).headline for goal in (advice.goal, usual.goal))
    assert words(advice).index("choice of policy") < words(advice).index("Escapement in")
    assert usual.predict(5000)["median"].item() > 2 * advice.predict(5000)["median"].item()


def test_status_keeps_the_benchmark_from_before_a_fall():
    advice = troubled("productivity_fell")
    status = advice.stock_status()
    # The true S_MSY was 6,260 before the fall, and is 2,380 after it.
    assert status.benchmarks["upper"][1] == pytest.approx(0.8 * 6260, rel=0.15)
    assert status.p_green < advice.stock_status(period="long_term").p_green
    assert status.benchmarks == advice.long_term.stock_status().benchmarks
    assert status.p_below_s_gen >= advice.stock_status(year=2019).p_below_s_gen


def test_a_decline_lowers_neither_the_benchmarks_of_status_nor_a_projections_target():
    found = []
    for survival in (1.0, 0.4):
        table = sr.load_dataset("simulated_sockeye").table.copy()
        table.loc[2006:, "recruits"] *= survival
        for year in table.index[-1] + np.arange(1, 5):
            table.loc[year, ["spawners", "spawners_cv"]] = 115_000, 0.25
        advice = advise(sr.read_stock(table))
        future = sr.project(advice, {"closed": 0.0}, 4, return_ages=4, progress=False)
        benchmarks = [size for _, size in advice.stock_status().benchmarks.values()]
        found.append([*benchmarks, future.level("S_gen"), future.level()])
    before, after = np.array(found)
    assert (after > 0.98 * before).all()
    assert advice.stock_status().p_green < advice.stock_status(period="long_term").p_green


def test_a_collapsed_stock_is_promised_no_yield():
    advice = troubled("collapsed")
    assert (advice.status, advice.goal, advice.range, advice.confidence) == ("no_surplus", None, None, None)
    assert {"changing", "not_replacing"} <= warnings(advice).keys()
    assert "none replaced itself" in words(advice)
    assert "brood yields" not in words(advice)
    assert advice.long_term.goal > 3000
    assert "In long-term average conditions. The data" in words(advice.long_term.evaluate_goal((4000, 8000)))
    assert advice.stock_status().p_red > 0.99


def test_a_steady_stock_is_told_where_it_stands_and_is_not_warned():
    advice = sound_advice()
    assert (advice.change.direction, warnings(advice)) == (None, {})
    assert advice.change.ratio[0] <= 1 <= advice.change.ratio[2]
    assert advice.range[0] < advice.long_term.goal < advice.range[1]
    recent, last = np.exp(np.log(advice.stock.escapements.tail(4)).mean()), advice.stock.broods.tail(5)
    assert f"averaged {format_number(recent)} (a geometric mean), which is " in words(advice)
    assert f"returned {last['recruits'].sum() / last['spawners'].sum():.2f} adults for each" in words(advice)


def test_models_that_allow_for_no_change_claim_to_know_of_none():
    advice = advise(sr.read_stock(path("collapsed")), **QUICK)
    assert (advice.change, advice.long_term.goal) == (None, advice.goal)
    assert "not_replacing" in warnings(advice)


@pytest.mark.parametrize(("name", "years"), [("failed_broods", "2017-2019"), ("no_spawners", "2013-2014")])
def test_recent_zeros_withhold_the_goal_and_turn_the_status_red(name, years):
    advice = troubled(name)
    assert (advice.status, advice.goal, advice.bayes_equivalent, advice.change) == (
        "recent_zeros",
        None,
        None,
        None,
    )
    assert advice.long_term.goal == pytest.approx(6260, rel=0.25)
    for result in (advice, advice.long_term, advice.stock_status(), advice.fits["ricker+changing"]):
        assert years in warnings(result)["zero_counts"]
    assert years in advice.predict(5000).attrs["notes"][0]
    assert advice.stock_status().p_red == pytest.approx(1)


def test_a_forecast_is_refused_or_warned_of_after_zeros():
    stock = sr.read_stock(path("failed_broods"), lag=4)
    with pytest.raises(sr.DataError, match="Expect few or no fish"):
        sr.forecast_run(stock, 2021)
    assert "2014-2015" in warnings(sr.forecast_run(stock, 2020))["zero_counts"]
    assert "zero_counts" not in warnings(sr.forecast_run(stock, 2016))


def test_an_old_failure_is_warned_of_and_a_zero_for_a_count_to_come_is_not():
    frame = brood_frame()
    old = advise(sr.read_stock(frame.assign(recruits=frame["recruits"].mask(frame.index == 9, 0))), **QUICK)
    assert (old.status, "1709" in warnings(old)["zero_counts"]) == ("provisional", True)
    waiting = advise(
        sr.read_stock(frame.assign(recruits=frame["recruits"].mask(frame.index > 25, 0))), **QUICK
    )
    assert (waiting.status, waiting.stock.zeros) == ("goal", {"unreturned": [1726, 1727, 1728, 1729]})
    assert "read as broods that have yet to return" in words(waiting)
    one_line = frame.set_index("year").mul(frame.index % 2, axis=0).reset_index()
    assert "spawners" not in sr.read_stock(one_line).zeros


def zeroed(table, years, columns):
    return table.assign(**{name: table[name].mask(table["year"].isin(years), 0) for name in columns})


RUNS = river(36)[["year", "spawners", "catch"]]


@pytest.mark.parametrize(
    ("table", "lag", "expected"),
    [
        (zeroed(RUNS, [1734], ["spawners", "catch"]), 3, {"spawners": [1734], "recruits": [1731]}),
        (zeroed(RUNS, [1734, 1735], ["spawners", "catch"]), 3, {"unentered": [1734, 1735]}),
        (zeroed(RUNS, [1720], ["spawners", "catch"]), 3, {}),
        (
            zeroed(brood_frame(), [1722, 1726, 1727, 1728, 1729], ["recruits"]),
            4,
            {"recruits": [1722], "unreturned": [1726, 1727, 1728, 1729]},
        ),
        (
            zeroed(
                brood_frame().mask(np.outer(np.arange(30) > 24, [False, False, True])),
                [1729],
                ["spawners", "recruits"],
            ),
            None,
            {"spawners": [1729]},
        ),
    ],
)
def test_each_zero_is_read_by_what_the_table_could_know(table, lag, expected):
    assert sr.read_stock(table, lag=lag).zeros == expected


def test_zeros_that_could_be_a_collapse_or_a_blank_are_warned_of():
    emptied = zeroed(zeroed(brood_frame(), range(1725, 1730), ["recruits"]), [1728, 1729], ["spawners"])
    for table in (emptied, zeroed(brood_frame(), range(1724, 1730), ["recruits"])):
        assert "do not hold" in warnings(advise(sr.read_stock(table), **QUICK))["zero_counts"]
    stock = sr.read_stock(zeroed(RUNS, [1734, 1735], ["spawners", "catch"]), lag=3)
    assert "1734-1735" in warnings(sr.forecast_run(stock))["zero_counts"]
    with pytest.raises(sr.DataError, match=r"Expect few or no fish .* in 1736"):
        sr.forecast_run(sr.read_stock(zeroed(RUNS, [1733], ["spawners", "catch"]), lag=3))


@pytest.mark.parametrize(
    ("name", "lag", "other"), [("failed_broods", None, "long_term"), ("unequal_lines", 2, "lines")]
)
def test_a_withheld_goal_comes_out_by_no_other_question(name, lag, other):
    advice = troubled(name, lag)
    assert (advice.escapement().bayes_equivalent, advice.risk_averse_escapement().escapement) == (None, None)
    assert (advice.goal_range().lower, advice.reference_points().table.count().sum()) == (None, 0)
    for ask in (advice.profiles, lambda: advice.evaluate_range(4000, 8000)):
        with pytest.raises(sr.DataError, match=f"Ask advice.{other}"):
            ask()


@pytest.mark.slow
def test_one_short_line_does_not_cost_the_other_its_advice(tmp_path):
    table = pd.read_csv(path("unequal_lines")).query("year % 2 == 1 or year > 2011")
    advice = advise(sr.read_stock(table, lag=2), **QUICK)
    assert (advice.status, advice.lines["even"].status) == ("two_lines", "no_curve")
    assert advice.lines["odd"].s_msy[0] < 6260 < advice.lines["odd"].s_msy[2]
    assert (
        "no goal in even years" in sr.write_report(advice, tmp_path / "report.html", progress=False).headline
    )
    advice.save(tmp_path / "advice.nc")
    assert repr(sr.load(tmp_path / "advice.nc")) == repr(advice)
    alone = advise(sr.read_stock(table, lag=2, exclude=range(2012, 2020, 2)), **QUICK)
    assert (alone.lines, alone.stock_status().years) == (None, (2019,))
    assert "with every brood" not in words(alone)


def test_unequal_lines_each_get_their_own_advice_and_status():
    advice = troubled("unequal_lines", 2)
    odd, even = advice.lines["odd"], advice.lines["even"]
    assert (advice.status, advice.goal, advice.notes[0].kind) == ("two_lines", None, "lines_apart")
    assert (advice.by_model["goal"].count(), odd.by_model["goal"].count()) == (0, 4)
    assert odd.s_msy[0] < 6260 < odd.s_msy[2]
    assert even.s_msy[0] < 2090 < even.s_msy[2]
    assert all(format_number(line.goal) in advice._title() for line in (odd, even))
    status = advice.stock_status()
    assert {name: line.years for name, line in status.lines.items()} == {"odd": (2019,), "even": (2018,)}
    assert status.p_green == min(line.stock_status().p_green for line in (odd, even))
    pd.testing.assert_frame_equal(advice.predict(3000, year=2020), even.predict(3000, year=2020))
    with pytest.raises(sr.DataError, match="needs its brood year"):
        advice.predict(3000)
    assert sound_advice().lines is None


def test_like_lines_share_a_goal_and_still_have_a_status_each():
    advice = advise(sr.read_stock(brood_frame(40), lag=2), errors="none", **QUICK)
    assert (advice.status, list(advice.lines)) == ("goal", ["odd", "even"])
    for result in (advice, advice.fits["ricker"]):
        assert [line.years for line in result.stock_status().lines.values()] == [(1739,), (1738,)]


@pytest.mark.parametrize(
    ("name", "lag", "kind"),
    [("cyclic", None, "cycle"), ("collapsed", None, "not_replacing"), ("unequal_lines", 2, "lines_apart")],
)
def test_a_warning_from_the_table_is_on_every_result(name, lag, kind):
    stock, exact = sr.read_stock(path(name), lag=lag), {"errors": "none", "progress": False}
    said = " ".join(warnings(sr.advise(stock, **QUICK, **exact))[kind].split())
    for result in (sr.fit(stock, **exact), sr.compare(stock, ["ricker", "beverton_holt"], **exact)):
        assert (result.status != "goal", kind in warnings(result), said in words(result)) == (True,) * 3


def test_a_fit_sets_its_yield_beside_recent_broods_and_says_how_they_did_once():
    collapsed = broods(40, shift=np.repeat([0.0, -2.0], [30, 10]), spread=0.4)
    said = words(sr.fit(collapsed, errors="none", progress=False))
    assert ("none of the last 10 broods left" in said, said.count("Of the last 5 broods")) == (True, 1)


def test_a_goal_beyond_the_data_has_one_name_on_every_result():
    stock, exact = broods(200, beta=2e-4, sigma=0.1, spread=0.25), {"errors": "none", "progress": False}
    for result in (sr.fit(stock, **exact), sr.advise(stock, **QUICK, **exact)):
        assert Display(result).headline.startswith(
            f"No firm goal: the best escapement, about {format_number(result.goal)} spawners, is larger"
        )


def test_cycles_are_named():
    assert "four-year cycle" in cycle_warnings(sr.read_stock(path("cyclic")))[0]
    assert "lag=2" in cycle_warnings(sr.read_stock(path("unequal_lines")))[0]
    assert not any(cycle_warnings(broods(seed=seed)) for seed in range(30))


def test_a_short_or_narrow_record_is_said_to_rest_on_the_prior():
    assert "only 12 broods" in prior_warnings(broods(12))[0]
    assert "too narrow a range" in prior_warnings(broods(20, sigma=0.6, spread=0.1))[0]
    assert not prior_warnings(broods(20, sigma=0.6))


def test_left_out_broods_are_warned_of_only_if_they_disagree():
    advice = advise(sr.read_stock(path("productivity_fell"), period=(1980, 2009)), **QUICK)
    found = re.search(r"\(2010-2019\).*returned (\d+)% of", warnings(advice)["left_out_disagrees"])
    assert (advice.status, int(found[1])) == ("provisional", pytest.approx(33, abs=8))
    assert advise(sr.read_stock(brood_frame(40), period=(1700, 1729)), **QUICK).status == "goal"


def test_the_median_basis_is_used_throughout_and_named():
    stock = broods(200, sigma=0.9)
    mean, median = (advise(stock, errors="none", basis=basis, **QUICK) for basis in ("mean", "median"))
    slope, a = np.polyfit(
        stock.broods["spawners"], np.log(stock.broods["recruits"] / stock.broods["spawners"]), 1
    )
    grid = np.arange(1, 3000)
    for advice, lift in ((median, 0), (mean, 0.9**2 / 2)):
        assert advice.goal == pytest.approx(
            grid[(grid * np.expm1(a + lift + slope * grid)).argmax()], rel=0.04
        )
        assert f"on {advice.basis} curves" in words(advice)
        assert {advice.stock_status().basis, advice.profiles().basis, advice.goal_range().basis} == {
            advice.basis
        }
    with pytest.raises(sr.DataError, match="basis"):
        advise(stock, basis="mode")


def test_the_overfishing_warning_quotes_the_draws_behind_the_interval():
    advice = advise(broods(beta=2.5e-4, sigma=0.5, cv=0.4), cv=0.4, **QUICK)
    chance, level = re.search(
        r"is (\d+)% that S_MSY is above \D*([\d,]+)", warnings(advice)["overfishing"]
    ).groups()
    above = advice.reference_points().draws["S_MSY_mean"] > float(level.replace(",", ""))
    assert int(chance) == pytest.approx(100 * above.mean(), abs=1)


def test_the_picture_shows_the_fall_and_marks_the_recent_broods():
    advice, figure = troubled("productivity_fell"), Figure(layout="constrained")
    top = advice.plot(ax=figure.subplots())
    drawn = {line.get_label(): line for line in top.lines}
    assert (
        drawn["Broods of 2010-2019"].get_xdata().tolist() == advice.stock.broods["spawners"].tail(10).tolist()
    )
    path = figure.axes[2].lines[0].get_ydata()
    assert path[-1] / path[0] == pytest.approx(1 / 3, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "lag"), [("collapsed", None), ("failed_broods", None), ("unequal_lines", 2)]
)
def test_every_surface_gives_the_same_warnings(name, lag, tmp_path):
    options = [
        path(name),
        "--json",
        "--errors",
        "none",
        "--basis",
        "median",
        *(["--lag", lag] if lag else []),
    ]
    advice = advise(sr.read_stock(path(name), lag=lag), curves="ricker", errors="none", basis="median")
    expected = [note for note in advice.notes if note.level == "warning"]
    told, (row,) = (
        run("advise", *options, "--curves", "ricker").json,
        run("batch", *options, "--advise", "--curve", "ricker", "--workers", 1).json["stocks"],
    )
    assert (told["notes"][: len(expected)], told["status"], row["status"]) == (
        expected,
        advice.status,
        advice.status,
    )
    assert told["long_term"]["goal"] == row["long_term_goal"] == advice.long_term.goal
    assert row["notes"].startswith(" ".join(expected))
    assert row["warnings"] == ", ".join(dict.fromkeys(note.kind for note in expected))
    report = sr.write_report(advice, tmp_path / "report.html", sections="all", progress=False)
    assert [note for note in report.notes if note.level == "warning"] == expected
    assert (report.status, report.headline) == (advice.status, Display(advice).headline.rstrip("."))
    assert "resent status" in report.path.read_text()


@pytest.mark.parametrize(("name", "lag"), [("no_spawners", None), ("unequal_lines", 2)])
def test_saved_advice_keeps_its_zeros_its_lines_and_its_basis(name, lag, tmp_path):
    advice = advise(sr.read_stock(path(name), lag=lag), errors="none", basis="median", **QUICK)
    for one in (advice, advice.long_term):
        one.save(tmp_path / "advice.nc")
        loaded = sr.load(tmp_path / "advice.nc")
        assert (repr(loaded), repr(advice_figures(loaded))) == (repr(one), repr(advice_figures(one)))


def test_a_users_own_hockey_stick_keeps_its_name_and_its_shape(tmp_path):
    beta = sr.Parameter(sr.Prior("HalfNormal", sigma=4), units=-1)
    own = sr.Curve(
        "hockey_stick", lambda s, xp, beta: xp.log(s) - xp.log1p((beta * s) ** 6) / 6, {"beta": beta}
    )
    result = sr.fit(broods(), own, errors="none", progress=False)
    assert result.options["curve"] is own
    result.save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc", curve=own).priors == result.priors
    with pytest.raises(sr.DataError, match="your own curve"):
        sr.load(tmp_path / "fit.nc")


@pytest.mark.slow
def test_speels_recent_broods_alone_are_not_given_a_firm_goal(shared_data):
    file, columns = shared_data / "assessments" / "Speel_sockeye.csv", {"spawners": "w", "catch": "h.b"}
    advice = advise(sr.read_stock(file, columns=columns, period=(2003, 2014)))
    assert "with every brood the goal is" in warnings(advice)["left_out_disagrees"]


def test_the_priors_on_the_size_of_a_change_raise_no_concern_for_a_well_counted_stock():
    advice = advise(broods(60), errors="none", curves="ricker")
    assert sr.review(advice, checks=["priors"], progress=False).checks["priors"].concern is False


@pytest.mark.parametrize(("older", "failed"), [(np.nan, []), (0.0, [2012])])
def test_a_brood_with_no_jacks_has_failed_only_once_its_main_ages_are_zero_too(older, failed):
    table = pd.DataFrame({"brood_year": range(2000, 2020), "spawners": np.arange(900.0, 1100, 10)})
    table[["age_3", "age_4", "age_5"]] = [20.0, 1500.0, 900.0]
    table.loc[12, ["age_3", "age_4", "age_5"]] = [0.0, older, older]
    table.loc[13:, ["age_3", "age_4", "age_5"]] = np.nan
    assert sr.read_stock(table).zeros.get("recruits", []) == failed


def test_idata_has_no_reference_point_that_the_advice_withholds():
    advice = troubled("unequal_lines", 2)
    assert "S_MSY" not in advice.idata.posterior
    assert "S_MSY" in advice.lines["odd"].idata.posterior
