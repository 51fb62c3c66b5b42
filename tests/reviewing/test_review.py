import numpy as np
import pandas as pd
import pytest
from reviewed import average, fit_of, simulated, sound_fit, sound_review, unconverged_fit

import bayes_sr as sr
from bayes_sr.analysis.reviewing.refits import Refits, tabulate
from bayes_sr.analysis.reviewing.sensitivity import conclude, expanded


def check_of(fit, name, **options):
    return sr.review(fit, checks=[name], progress=False, **options).checks[name]


def assert_same_goal(row, fit, scale=1):
    full = fit.escapement()
    error = np.hypot(scale * row["mc_error"], full.mc_error)
    assert scale * row["goal"] == pytest.approx(full.bayes_equivalent, abs=4 * error)


def test_a_sound_stock_passes_the_checks_of_its_data_and_each_check_ends_in_a_sentence():
    review = sound_review()
    assert len(review.checks) == 11
    assert review.table["concern"].notna().all()
    quiet = ["contrast", "autocorrelation", "trend", "predictive", "drop_one", "periods", "priors"]
    assert not review.table.loc[quiet, "concern"].any()
    assert all(sentence.endswith(".") and "nan" not in sentence for sentence in review.table["sentence"])
    assert review.checks["contrast"].table.loc["broods", "value"] == 24


def test_refits_agree_with_full_fits_of_the_same_data():
    checks, stock = sound_review().checks, simulated()
    assert_same_goal(checks["drop_one"].table.loc[1985], fit_of(stock.select(exclude=[1985])))
    assert_same_goal(checks["retrospective"].table.loc[1994], fit_of(stock.select(period=(1980, 1994))))
    assert_same_goal(
        checks["periods"].table.loc["1992-2003 alone"], fit_of(stock.select(period=(1992, 2003)))
    )
    assert_same_goal(checks["counting_error"].table.loc["a CV of 0"], fit_of(stock, errors="none"))
    doubled = expanded(stock, 2)[0]
    assert_same_goal(checks["expansion"].table.iloc[1], fit_of(doubled), 2)


def test_added_broods_and_expansion_move_the_goal_the_way_that_sands_found():
    added = check_of(sound_fit(), "added_brood", added=[(3000, 150), (3000, 9000)])
    assert added.table["change"].iloc[1] < 0 < added.table["change"].iloc[2]
    expansion = sound_review().checks["expansion"].table
    assert (expansion.iloc[1][["goal", "U_MSY_mean"]] < expansion.iloc[0][["goal", "U_MSY_mean"]]).all()


def test_a_fall_in_productivity_is_found_by_three_checks():
    fit = fit_of(simulated(np.repeat([0.6, -0.6], 12)), cv=0.2)
    review = sr.review(fit, checks=["autocorrelation", "trend", "periods"], progress=False)
    assert review.table["concern"].all()
    assert "fallen" in review.checks["trend"].sentence
    assert "U_MSY has fallen" in review.checks["periods"].sentence


def test_the_same_fit_gives_the_same_review_in_whatever_order_threads_finish():
    again = check_of(sound_fit(), "retrospective").table
    pd.testing.assert_frame_equal(again, sound_review().checks["retrospective"].table)


def test_a_failed_brood_is_named_by_the_predictive_check_and_by_dropping_it():
    year = simulated(broods=14).broods["spawners"].idxmax()
    fit = fit_of(simulated(np.where(np.arange(1980, 1994) == year, -4, 0), broods=14))
    dropped = check_of(fit, "drop_one")
    assert dropped.concern
    assert f"without {year}" in dropped.sentence
    middling = fit_of(simulated(np.where(np.arange(24) == 5, -4, 0)))
    assert "in 1985" in check_of(middling, "predictive").sentence


def test_thin_data_are_flagged_and_checks_that_cannot_run_say_so():
    fit = fit_of(simulated(broods=8))
    review = sr.review(fit, checks=["contrast", "retrospective", "periods"], progress=False)
    assert review.table["concern"].tolist() == [True, None, None]
    assert "fewer than 15 broods" in review.checks["contrast"].sentence
    short = check_of(sound_fit(), "periods", periods=[(1980, 1982), (1983, 2003)])
    assert short.table["status"].tolist() == ["interior", "refused", "interior"]
    assert "too few broods" in short.notes[0]


def test_the_users_other_priors_are_refitted():
    noisy = {"sigma_process": sr.Prior("LogNormal", mu=0, sigma=0.01)}
    row = check_of(sound_fit(), "priors", priors={"noisy": noisy}).table.loc["using noisy"]
    assert_same_goal(row, fit_of(simulated(), priors=noisy))


def test_an_average_is_reviewed_as_an_average():
    models = average()
    review = sr.review(models, checks=["predictive", "retrospective", "priors"], progress=False)
    first = review.checks["retrospective"].table.loc["as fitted", "goal"]
    assert first == pytest.approx(models.escapement().bayes_equivalent, rel=0.01)
    assert review.table["concern"].notna().all()


def test_an_unconverged_fit_passes_no_check():
    review = sr.review(unconverged_fit(), progress=False)
    assert review.table["concern"].isna().all()
    assert "did not converge" in repr(review)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"checks": ["vibes"]}, "Unknown check"),
        ({"added": (100, 200)}, "list of \\(spawners, recruits\\)"),
        ({"added": [(100, -1)]}, "positive"),
        ({"periods": [(2000, 1990)]}, "ends before"),
        ({"expansion": 0.5}, "at least 1"),
        ({"priors": {"beta": sr.Prior("HalfNormal", sigma=1)}}, "maps a name"),
    ],
)
def test_bad_arguments_are_named(options, cause):
    with pytest.raises(sr.DataError, match=cause):
        sr.review(sound_fit(), progress=False, **options)


def test_a_stock_is_not_a_fit():
    with pytest.raises(sr.DataError, match="result of advise, fit or compare"):
        sr.review(simulated())


@pytest.mark.parametrize(
    ("goal", "concern", "remark"),
    [(110, False, None), (118, False, "might raise a"), (78, True, "might not raise"), (130, True, None)],
)
def test_a_verdict_that_the_monte_carlo_error_could_turn_says_so(goal, concern, remark):
    row = {"goal": 100, "mc_error": 2, "status": "interior"}
    check = conclude("drop_one", Refits(tabulate({"as fitted": row, 1990: row | {"goal": goal}}), []), "")
    assert check.concern is concern
    assert remark in check.sentence if remark else not check.sentence


def test_a_very_long_record_drops_its_latest_broods_and_those_that_move_the_regression_most():
    stock = simulated(broods=130)
    x, y = stock.broods["spawners"], np.log(stock.broods["recruits"] / stock.broods["spawners"])
    line = np.polyfit(x, y, 1)
    moved = pd.Series(
        {
            year: (np.polyval(np.polyfit(x.drop(year), y.drop(year), 1) - line, x) ** 2).sum()
            for year in x.index
        }
    )
    check = check_of(fit_of(stock, errors="none"), "drop_one")
    assert set(check.table.index[1:]) == {*x.index[-10:], *moved.iloc[:-10].nlargest(90).index}
    assert "Of the 130 broods, the last 10 were tried, and the 90 others" in check.sentence
