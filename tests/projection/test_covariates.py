"""Goals and projections at stated values of covariates, against closed forms and plain loops."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from command import run
from matplotlib.figure import Figure
from projected import BETA, EXACT, LAST, LOG_ALPHA, broods, fit_of, pinned, plain_fit, ricker
from scipy.special import lambertw

import bayes_sr as sr
from bayes_sr.core.notes import of_kind

POWER, USUAL, TERMS = 0.7, 0.02, ["log(survival)"]
LOW = {"survival": 0.01}


def table():
    """Simulated broods whose recruits go as a power of survival. The last four are at sea."""
    rng = np.random.default_rng(7)
    survival, heat = rng.lognormal(np.log(USUAL), 0.7, 40), rng.normal(10, 2, 40)
    return broods(shift=POWER * np.log(survival / USUAL)).assign(survival=survival, heat=heat)


@cache
def fitted(*terms):
    return fit_of(table(), covariates=terms or TERMS)


@cache
def advised():
    return sr.advise(sr.read_stock(table(), lag=4), covariates=TERMS, errors="none", progress=False)


def score(values, past):
    return (values - past[:36].mean()) / past[:36].std()


def s_msy(log_alpha, beta):
    return np.where(log_alpha > 0, (1 - lambertw(np.exp(1 - log_alpha)).real) / beta, 0)


def exact(sigma=0.0):
    """A fit whose every draw has the true curve."""
    logs = np.log(table().survival)
    effect, level = POWER * logs[:36].std(), LOG_ALPHA + POWER * (logs[:36].mean() - np.log(USUAL))
    offsets = effect * score(logs, logs)[:36].to_numpy()
    return pinned(fitted(), sigma, log_alpha=level, covariate_effect=effect, productivity_offset=offsets)


def gain(survival):
    return (np.asarray(survival) / USUAL) ** POWER


def test_a_log_term_is_the_fit_of_a_column_of_logs():
    own = fit_of(table().assign(logs=np.log(table().survival)), covariates=["logs"])
    np.testing.assert_allclose(
        fitted().sample_recruits(5000, covariates=LOW),
        own.sample_recruits(5000, covariates={"logs": np.log(0.01)}),
    )


def test_reference_points_are_rickers_closed_form_in_every_draw():
    draws, logs = fitted().sampled.samples, np.log(table().survival)
    level = draws["log_alpha"] + draws["covariate_effect"][:, 0] * score(np.log(0.01), logs)
    points = fitted().reference_points(covariates=LOW).draws
    np.testing.assert_allclose(points["S_MSY"], s_msy(level, draws["beta"]))
    # Only the process error is left to raise the mean curve.
    mean = level + draws["sigma_process"] ** 2 / 2
    np.testing.assert_allclose(points["S_MSY_mean"], s_msy(mean, draws["beta"]))


@pytest.mark.parametrize("period", [None, (1990, 2000)])
def test_the_other_covariates_vary_as_they_did(period):
    fit, frame = fitted("log(survival)", "heat"), table().set_index("year")
    draws, first, last = fit.sampled.samples, *(period or (1980, 2015))
    heat = score(frame.heat, table().heat).loc[first:last].to_numpy()
    level = draws["log_alpha"] + draws["covariate_effect"][:, 0] * score(
        np.log(0.01), np.log(table().survival)
    )
    level += np.log(np.exp(draws["covariate_effect"][:, 1:] * heat).mean(axis=1))
    points = fit.reference_points(covariates=LOW, period=period).draws
    expected = s_msy(level + draws["sigma_process"] ** 2 / 2, draws["beta"])
    np.testing.assert_allclose(points["S_MSY_mean"], expected)


def test_a_stated_value_replaces_an_estimated_one():
    fit = fit_of(table().assign(survival=table().survival.mask(table().year == 1990)), covariates=TERMS)
    ((_, curve),) = fit.decision_draws(covariates=LOW).weighted()
    np.testing.assert_allclose(curve.variance, fit.sampled.samples["sigma_process"] ** 2)


def test_the_goal_gives_the_most_yield_by_brute_force():
    draws, logs = fitted().sampled.samples, np.log(table().survival)
    level = draws["log_alpha"] + draws["covariate_effect"][:, 0] * score(np.log(0.04), logs)
    level, grid = level + draws["sigma_process"] ** 2 / 2, np.arange(3000, 9000, 5.0)[:, None]
    best = grid[(grid * (np.exp(level - draws["beta"] * grid) - 1)).mean(axis=1).argmax(), 0]
    found = fitted().goal_at(covariates={"survival": 0.04})
    assert found.goal == pytest.approx(best, abs=5)
    assert found.goal == fitted().escapement(covariates={"Survival": 0.04}).bayes_equivalent
    assert "for survival of 0.04." in repr(found)


@pytest.mark.slow
def test_advice_finds_the_true_goal_at_each_survival_and_keeps_its_own():
    before = advised().goal
    for survival in (0.01, 0.04):
        truth = s_msy(LOG_ALPHA + np.log(gain(survival)) + 0.3**2 / 2, BETA)
        for result in (advised(), advised().long_term, advised().models):
            found = result.goal_at(covariates={"survival": survival})
            assert found.s_msy[0] < truth < found.s_msy[2]
            assert found.goal == pytest.approx(truth, rel=0.25)
    assert advised().goal_at().goal == before
    assert advised().goal_at(period="long_term").goal == advised().long_term.goal


def test_every_question_moves_with_the_value():
    def answers(survival):
        result, at = advised(), {"covariates": {"survival": survival}}
        return np.array(
            [
                result.goal_range(prob=0.5, **at).upper,
                result.risk_averse_escapement(**at).escapement,
                result.profiles([7000], **at).table["yield_80"].iloc[0],
                result.stock_status(**at).p_below_s_msy,
                result.evaluate_range(4000, 6000, **at).table.filter(like="yield", axis=0).iloc[0, 0],
                result.models.regret(**at).table.max(axis=None),
            ]
        )

    assert (answers(0.04) > answers(0.01)).all()


def test_models_without_the_covariate_keep_their_curve_and_are_named():
    models = sr.compare({"with": fitted(), "without": fit_of(table())}, progress=False)
    both = sr.Advice(models.stock, models, weights={"with": 0.7, "without": 0.3})
    points = both.reference_points(covariates=LOW)
    each = [fitted().reference_points(covariates=LOW), both.fits["without"].reference_points()]
    np.testing.assert_allclose(points.draws["S_MSY"], np.concatenate([one.draws["S_MSY"] for one in each]))
    for result in (points, sr.project(both, 0.0, covariates=LOW, draws=100)):
        assert "30% of the weight leave out survival" in of_kind(result.notes, "stated_covariate")[0]


def test_a_value_outside_the_fitted_ones_and_a_survival_without_its_log_are_warned_of():
    def warned(fit, value):
        return of_kind(fit.goal_at(covariates={"survival": value}).notes, "stated_covariate")

    assert not warned(fitted(), 0.01)
    assert "Outside that range" in warned(fitted(), 0.001)[0]
    assert warned(fitted("survival"), 0.01)[0].settings[0].value == TERMS


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sst": 1.0}, r"'sst' is not a covariate of this fit \(survival\)"),
        ({"heat": 9.0}, r"fit with covariates=\['heat'\]"),
        ({"marine_survival": 0.01}, "not a covariate"),
        ({"survival": 0.0}, "log scale"),
        ({"survival": 1e4}, "table's units"),
        ({"survival": np.nan}, "finite number"),
        ({"survival": [0.01, 0.02]}, "finite number"),
        ({"survival": 0.01, "SURVIVAL": 0.02}, "twice"),
        (["survival"], "dict of values"),
    ],
)
def test_bad_values_are_refused_with_the_cause(given, cause):
    for ask in (fitted().reference_points, lambda **stated: sr.project(fitted(), **stated)):
        with pytest.raises(sr.DataError, match=cause):
            ask(covariates=given)


def test_a_log_needs_positive_values_and_a_plain_fit_takes_none():
    with pytest.raises(sr.DataError, match="zero or less in 1980"):
        fit_of(table().assign(survival=[0, *table().survival[1:]]), covariates=TERMS)
    with pytest.raises(sr.DataError, match="it has none"):
        plain_fit().escapement(covariates=LOW)


def test_broods_at_sea_keep_the_tables_values_and_the_stock_settles_at_the_closed_form():
    future = sr.project(exact(), 0.2, 400, covariates=LOW, draws=100, **EXACT)
    at_sea = table()[36:]
    np.testing.assert_allclose(future.draws.run[0, 0, :4], ricker(at_sea.spawners) * gain(at_sea.survival))
    settled = (LOG_ALPHA + np.log(0.8 * gain(0.01))) / BETA
    np.testing.assert_allclose(future.draws.spawners[0, :, -1], settled)
    assert future.level() == sr.project(exact(), 0.2, draws=100).level()
    assert "at survival of 0.01." in repr(future)


def test_a_series_gives_each_brood_its_own_value():
    path = pd.Series(np.linspace(0.005, 0.05, 8), range(LAST + 1, LAST + 9))
    future = sr.project(exact(), 0.2, 12, covariates={"survival": path}, draws=100, **EXACT)
    runs, spawners = future.draws.run[0, 0], future.draws.spawners[0, 0].to_numpy()
    np.testing.assert_allclose(runs[4:], ricker(spawners[:8]) * gain(path))
    with pytest.raises(sr.DataError, match=f"no value for the broods of {LAST + 8}"):
        sr.project(exact(), 0.2, 12, covariates={"survival": path.iloc[:-1]})


def test_the_rebuilding_table_agrees_with_a_plain_loop():
    future = sr.project(exact(0.5), years=16, target=5000, draws=10_000, **EXACT)
    found = future.rebuilding_table({"survival": [0.02, 0.01]}, [0.0, 0.3])
    rng, at_sea = np.random.default_rng(1), table()[36:]
    for (rate, survival), chance in found.table.stack().items():
        spawners, met = [*at_sea.spawners], [*at_sea.survival, *[survival] * 12]
        for brood in range(16):
            recruits = ricker(spawners[brood]) * gain(met[brood]) * rng.lognormal(0, 0.5, 40_000)
            spawners.append((1 - rate) * recruits)
        assert chance == pytest.approx((np.log(spawners[-4:]).mean(axis=0) >= np.log(5000)).mean(), abs=0.02)
    ax = found.plot(ax=Figure().add_subplot())
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    np.testing.assert_allclose([drawn["0.01"], drawn["0.02"]], found.table.T)
    assert "<table" in found._repr_html_()


def test_a_stock_of_smolts_takes_its_marine_survival():
    frame = broods().rename(columns={"recruits": "smolts"})
    frame = frame.assign(smolts=50 * frame.smolts, marine_survival=table().survival.where(frame.year < 2018))
    reading = {"lag": 4, "columns": {"marine_survival": "marine_survival"}}
    fit, stated = pinned(fit_of(frame, reading), log_alpha=LOG_ALPHA + np.log(50)), {"marine_survival": 0.03}
    points = fit.reference_points(covariates=stated).table["median"]
    np.testing.assert_allclose(points[["S_MSY", "S_MSY_mean"]], s_msy(LOG_ALPHA + np.log(1.5), BETA))
    future = sr.project(fit, 0.0, 400, covariates=stated, draws=100)
    adults = 50 * ricker(frame.spawners) * frame.marine_survival.fillna(0.03)
    np.testing.assert_allclose(future.draws.run[0, 0, :4], adults[36:])
    np.testing.assert_allclose(future.draws.spawners[0, :, -1], (LOG_ALPHA + np.log(1.5)) / BETA)
    with pytest.raises(sr.DataError, match="between 0 and 1"):
        fit.reference_points(covariates={"marine_survival": 3})
    with pytest.raises(sr.DataError, match="read with no marine survival"):
        fit_of(frame).reference_points(covariates=stated)
    with pytest.raises(sr.DataError, match="of smolts"):
        fit.predict(5000, covariates=stated)


def test_a_table_of_two_lines_of_smolts_is_the_closed_forms():
    frame = broods(lag=2).rename(columns={"recruits": "smolts"})
    fit = fit_of(frame.assign(smolts=50 * frame.smolts), {"lag": 2, "marine_survival": 0.02})
    future = sr.project(
        pinned(fit, log_alpha=LOG_ALPHA + np.log(50)), 0.0, 60, target=9000, draws=100, **EXACT
    )
    rates, survivals = np.array([0.0, 0.3]), np.array([0.01, 0.02, 0.03])
    settled = (LOG_ALPHA + np.log(np.outer(1 - rates, 50 * survivals))) / BETA
    for one in (future, future.lines["odd"]):
        found = one.rebuilding_table({"marine_survival": survivals}, rates)
        np.testing.assert_array_equal(found.table, settled >= 9000)
        assert "by the marine_survival that" in repr(found)


def test_several_stocks_meet_the_value_if_they_have_the_covariate():
    stocks = {"with": exact(), "without": pinned(plain_fit())}
    future = sr.project(stocks, 0.0, 400, covariates=LOW, draws=100)
    settled = (LOG_ALPHA + np.log([gain(0.01), 1])) / BETA
    np.testing.assert_allclose(future.by_stock["final_spawners"], settled)
    assert of_kind(future.notes, "stated_covariate")[0].startswith("without: ")


def test_a_saved_fit_gives_the_same_answer(tmp_path):
    fitted().save(tmp_path / "fit.nc")
    assert sr.load(tmp_path / "fit.nc").goal_at(covariates=LOW).goal == fitted().goal_at(covariates=LOW).goal


def test_the_commands_give_what_python_does(tmp_path, monkeypatch):
    table().to_csv(file := tmp_path / "simulated.csv", index=False)
    data, advice = (file, "--lag", 4, "--covariate", *TERMS, "--errors", "none", "-q"), advised()
    at = run("fit", *data, "--at", "survival=0.01", "--json").json["at"]
    assert at["goal"] == pytest.approx(fitted().goal_at(covariates=LOW).goal, rel=0.03)
    monkeypatch.setattr(sr, "advise", lambda *given, **options: advice)
    assert "for survival of 0.01." in run("advise", *data, "--at", "survival=1%").out
    future = sr.project(advice, 0.2, 6, covariates=LOW)
    plan = ("project", *data, "--years", 6, "--rate", 0.2)
    for text in ("survival=0.01", "survival=2020:0.01,2021:0.01"):
        assert run(*plan, "--at", text, "--json").json["table"][0]["catch"] == future.table["catch"].iloc[0]
    rows = run(*plan, "--at", "survival=0.01,0.04", "--json", "--plot", tmp_path / "table.png").json["table"]
    assert [row["survival"] for row in rows] == [0.01, 0.04]
    assert rows[0]["chance"] == future.table["p_target"].iloc[0] < rows[1]["chance"]
    assert (tmp_path / "table.png").stat().st_size
    monkeypatch.setattr(sr, "advise", None)
    assert "--covariate heat" in " ".join(run(*plan, "--at", "heat=9,10").err.split())
    assert run(*plan, "--at", "survival=0.01,0.02", "--goal", 5000).status == 2
