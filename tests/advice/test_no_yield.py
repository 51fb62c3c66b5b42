"""Where recruits are smolts, or in another unit, there is a curve and a prediction but no yield."""

import numpy as np
import pytest
from small_stocks import BETA, LOG_ALPHA, assert_recovers, brood_frame, broods, fit

import bayes_sr as sr


@pytest.fixture(scope="module")
def smolts():
    frame = brood_frame()
    return sr.read_stock(frame.assign(smolts=5000 * frame.pop("recruits")), lag=2)


@pytest.fixture(scope="module")
def result(smolts):
    return fit(smolts)


def test_the_curve_is_fitted_whatever_the_multiple(result):
    assert result.options["errors"] == "independent"
    assert_recovers(result, log_alpha=LOG_ALPHA + np.log(5000), beta=BETA)
    assert result.predict(1000)["median"][0] == pytest.approx(5e6 * np.exp(LOG_ALPHA - 1), rel=0.15)


def test_no_result_gives_a_goal(smolts, result):
    for goal in (
        result.escapement(),
        sr.wood(smolts).escapement(),
        sr.ludwig_walters(smolts, ratio=0).escapement(),
    ):
        assert (goal.status, goal.bayes_equivalent, goal.certainty_equivalent) == ("no_yield", None, None)
        assert [note.kind for note in goal.notes].count("no_yield") == 1
    assert (result.goal_range().status, result.risk_averse_escapement().escapement) == ("no_yield", None)
    points = result.reference_points().table["median"].dropna()
    assert list(points.index) == ["S_max", "R_max", "S_max_mean", "R_max_mean"]
    assert "No goal: recruits and spawners cannot be compared" in repr(result)
    assert "<img" in result._repr_html_()


@pytest.mark.parametrize(
    "ask",
    [
        sr.Fit.profiles,
        sr.Fit.stock_status,
        lambda result: result.evaluate_range(400, 800),
        lambda result: result.reference_points(method="hilborn"),
        lambda result: sr.wood(result.stock).equilibrium(),
        lambda result: sr.ludwig_walters(result.stock),
        lambda result: sr.fit_hierarchical({"a": result.stock, "b": broods()}),
        sr.plots.kobe,
        sr.plots.yield_curves,
        sr.simulation.value_of_experiment,
    ],
)
def test_questions_about_yield_are_refused_with_the_reason(result, ask):
    with pytest.raises(sr.DataError, match="smolts"):
        ask(result)


def test_advice_reports_and_saved_fits_say_why(smolts, result, tmp_path):
    advice = sr.advise(smolts, curves="ricker", processes="iid", progress=False)
    assert (advice.status, advice.goal, advice.bayes_equivalent) == ("no_yield", None, None)
    report = sr.write_report(advice, tmp_path / "report.html", progress=False)
    assert (report.status, report.goal, report.notes[0].kind) == ("no_yield", None, "no_yield")
    assert "parameters" in report.tables
    assert not {"goal_ranges", "reference_points", "profiles", "yield_table"} & set(report.tables)
    result.save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc").escapement().status == "no_yield"
