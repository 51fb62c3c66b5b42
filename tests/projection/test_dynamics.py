"""Projections against closed forms and plain loops."""

import numpy as np
import pandas as pd
import pytest
from projected import BETA, EXACT, LAST, LOG_ALPHA, broods, fit_of, pinned, plain_fit, ricker
from scipy import stats

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.core.curves import CURVES


def settled(fit, rule, **options):
    return sr.project(fit, rule, 400, draws=100, **EXACT | options).draws.isel(rule=0, draw=0, year=-1)


def log_productivity(future, lag=4):
    """Each future brood's ln(R/S) with the crowding taken out, as draws by years."""
    run, spawners = (future.draws[name][0].to_numpy() for name in ("run", "spawners"))
    return np.log(run[:, lag:] / spawners[:, :-lag]) + BETA * spawners[:, :-lag]


@pytest.mark.parametrize("rate", [0.0, 0.3, 0.6])
def test_with_no_errors_it_settles_at_the_closed_form(rate):
    end, spawners = settled(pinned(plain_fit()), rate), (LOG_ALPHA + np.log(1 - rate)) / BETA
    assert [end.spawners, end.catch] == pytest.approx([spawners, spawners * rate / (1 - rate)], rel=1e-8)


def test_beverton_holt_and_a_goal_settle_at_theirs():
    fit = pinned(fit_of(broods(), curve="beverton_holt"))
    assert settled(fit, 0.4).spawners == pytest.approx((np.exp(LOG_ALPHA) * 0.6 - 1) / BETA, rel=1e-8)
    end = settled(pinned(plain_fit()), sim.FixedEscapement(5000))
    assert [end.spawners, end.catch] == pytest.approx([5000, ricker(5000) - 5000])


@pytest.mark.parametrize("curve", sorted(set(CURVES) - {"ricker", "beverton_holt", "larkin"}))
def test_every_curve_gives_the_run_that_the_fit_predicts(curve):
    fit = fit_of(broods(), curve=curve)
    runs = np.log(sr.project(fit, 0.5, 1).draws.run.to_numpy().ravel())
    expected = np.log(fit.sample_recruits(fit.stock.table.spawners[LAST - 3]))
    assert [runs.mean(), runs.std()] == pytest.approx([expected.mean(), expected.std()], abs=0.025)


def test_with_errors_it_agrees_with_a_plain_loop():
    """Three ages, autocorrelated errors, a misjudged run and a fishery that misses."""
    fit, rng, rows = fit_of(broods(lag=5), {}, process="ar1"), np.random.default_rng(5), []
    posterior = {name: v.to_numpy().reshape(4000, -1) for name, v in fit.idata["posterior"].data_vars.items()}
    counts, shares, years = fit.stock.table.spawners, {3: 0.2, 4: 0.5, 5: 0.3}, range(LAST + 1, LAST + 16)
    seen, missed = np.sqrt(np.log1p(0.4**2)), np.sqrt(np.log1p(0.2**2))
    for draw in range(4000):
        a, b, sigma, phi, error = (
            posterior[n][draw, -1] for n in ("log_alpha", "beta", "sigma_process", "phi", "process_error")
        )
        coming, catches, escaped = dict.fromkeys(range(LAST - 4, LAST + 25), 0.0), [], []
        for year in range(LAST - 4, LAST + 16):
            if year <= LAST:
                spawners = counts[year]
            else:
                assessed = coming[year] * rng.lognormal(0, seen)
                aim = min(
                    np.interp(assessed, [6000, 9000, 14000], [0, 0.3, 0.7]) * assessed / coming[year], 0.95
                )
                spawners = coming[year] * np.exp(np.log(1 - aim) * rng.lognormal(-(missed**2) / 2, missed))
                catches.append(coming[year] - spawners)
                escaped.append(spawners)
            error = phi * error + rng.normal(0, sigma)
            for age, share in zip(shares, rng.dirichlet([20 * p for p in shares.values()]), strict=True):
                coming[year + age] += share * spawners * np.exp(a - b * spawners + error)
        rows.append(
            [coming[years[0]], coming[years[-1]], escaped[7], np.mean(catches), np.mean(np.equal(catches, 0))]
        )
    rule = sr.HarvestRule([6000, 9000, 14000], [0, 0.3, 0.7])
    future = sr.project(fit, rule, 15, forecast_cv=0.4, implementation_cv=0.2, return_ages=shares)
    draws, loop = future.draws.isel(rule=0), np.transpose(rows)
    ours = [draws.run[:, 0], draws.run[:, -1], draws.spawners[:, 7], draws.catch.mean("year")]
    assert future.years.tolist() == list(years)
    assert min(stats.ks_2samp(one, other).pvalue for one, other in zip(ours, loop, strict=False)) > 0.002
    row = future.table.iloc[0]
    assert row.closed == pytest.approx(loop[-1].mean(), abs=4 * row.closed_se)


def test_the_first_runs_come_from_the_last_counts_and_any_known_recruits():
    draws = sr.project(pinned(plain_fit()), 0.2, 4, draws=100).draws
    np.testing.assert_allclose(draws.run[0, 0], ricker(broods().spawners.tail(4)))
    frame = broods(lag=2)
    future = sr.project(pinned(fit_of(frame)), 0.2, 4, draws=100)
    np.testing.assert_allclose(future.draws.run[0, 0], [*frame.recruits[-4:-2], *ricker(frame.spawners[-2:])])
    assert "has the runs of 2020-2021" in " ".join(repr(future).split())


def test_a_missing_escapement_is_drawn_and_named():
    frame = broods()
    frame.loc[37, "spawners"] = np.nan
    future = sr.project(pinned(fit_of(frame)), 0.2, 4)
    assert (future.draws.run[0].std("draw") > 1).to_numpy().tolist() == [False, True, False, False]
    assert any("spawners of 2017 were not counted" in note for note in future.notes)


def by_age(three_year_olds):
    frame, rng = broods(lag=0), np.random.default_rng(2)
    early = 1 / (1 + np.exp(-rng.normal(-1, 0.25, len(frame))))
    frame = frame.assign(r3=frame.recruits * early, r4=frame.recruits * (1 - early)).drop(columns="recruits")
    frame.loc[37:, "r3"], frame.loc[36:, "r4"] = np.nan, np.nan
    frame.loc[36, "r3"] = three_year_olds
    return frame.rename(columns={"year": "brood_year"})


@pytest.mark.parametrize("three_year_olds", [1500, 6000])
def test_fish_at_sea_are_drawn_given_their_siblings(three_year_olds):
    """Against rejection sampling of whole broods, of which those with the counted siblings are kept."""
    frame, rng = by_age(three_year_olds), np.random.default_rng(3)
    # With no parents in 2017, the run of 2020 is the four-year-olds of 2016 alone.
    frame.loc[37, "spawners"] = 1e-6
    run = sr.project(pinned(fit_of(frame, {}), 0.3), 0.0, 1).draws.run.to_numpy().ravel()
    logits = np.log(frame.r3 / frame.r4).dropna().tail(20)
    early = 1 / (1 + np.exp(-logits.mean() - logits.std() * np.sqrt(1.05) * rng.standard_t(6, 2_000_000)))
    whole = ricker(frame.spawners[36]) * rng.lognormal(0, 0.3, len(early))
    kept = np.log(whole * (1 - early))[np.abs(np.log(whole * early / three_year_olds)) < 0.02]
    assert [np.log(run).mean(), np.log(run).std()] == pytest.approx([kept.mean(), kept.std()], abs=0.02)


def test_an_age_model_starts_from_its_own_view_of_the_next_run():
    fit = sr.fit(sr.load_dataset("simulated_chinook"), progress=False)
    own, future = (
        fit.forecast_run().loc["total"],
        sr.project(fit, {"a": 0.3, "b": sim.NaiveManager()}, 3, draws=2000),
    )
    first = future.by_year.loc["a", own.year]
    assert future.years[0] == own.year
    assert [first.run_lower, first.run, first.run_upper] == pytest.approx(
        [own.lower, own["median"], own.upper], rel=0.05
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "process",
    ["ar1", "student_t", "random_walk", "random_walk_capacity", "regime", "regime_both"],
)
def test_every_process_goes_on_as_its_own_prediction_does(process):
    fit = fit_of(broods(shift=-0.7 * (np.arange(40) > 27)), process=process)
    runs = np.log(sr.project(fit, 0.3, 4).draws.run[0].to_numpy())
    for column in (0, 3):
        brood = LAST - 3 + column
        expected = np.log(fit.sample_recruits(fit.stock.table.spawners[brood], year=brood))
        quartiles = [np.quantile(values, [0.25, 0.5, 0.75]) for values in (runs[:, column], expected)]
        assert quartiles[0] == pytest.approx(quartiles[1], abs=0.05)


@pytest.mark.slow
def test_a_changing_stock_drifts_and_steps_as_its_prior_says():
    """One step in 80 years, with a mean of minus half its sd. These are too small to meet any limit."""
    sizes = {"sigma_walk": 0.01, "sigma_step": 0.1, "productivity": LOG_ALPHA, "beta_by_year": BETA, "phi": 0}
    fit = pinned(fit_of(broods(), process="changing"), **sizes)
    last = log_productivity(sr.project(fit, 0.3, 40, draws=20_000))[:, -1] - LOG_ALPHA
    # That brood is 40 years after the last fitted one.
    assert last.mean() == pytest.approx(-0.05 * 40 / 80, abs=0.003)
    assert last.var() == pytest.approx(40 * 0.01**2 + 40 / 80 * 1.25 * 0.1**2, rel=0.06)


def test_regimes_switch_at_their_fitted_rates():
    fit = fit_of(broods(shift=-0.7 * (np.arange(40) > 27)), process="regime")
    fit = pinned(
        fit, persistence_low=0.9, persistence_high=0.7, regime_high=0, log_alpha_by_regime=[1.0, 1.5]
    )
    high = log_productivity(sr.project(fit, 0.3, 40)) > 1.25
    # The first of these broods is five years after the last fitted one.
    assert high.mean(axis=0) == pytest.approx(0.25 * (1 - 0.6 ** np.arange(5, 41)), abs=0.03)
    assert high[:, 1:][high[:, :-1]].mean() == pytest.approx(0.7, abs=0.01)


def test_a_walk_stays_within_reach_of_the_record():
    fit = pinned(fit_of(broods(), process="random_walk"), sigma_walk=0.3, productivity=LOG_ALPHA)
    levels = log_productivity(sr.project(fit, 0.0, 60)) - LOG_ALPHA
    assert [levels.min(), levels.max()] == pytest.approx([-np.log(4), np.log(2)])
    assert np.median(levels[:, -1]) == pytest.approx(0, abs=0.15)


def test_no_brood_is_absurdly_large():
    future = sr.project(pinned(plain_fit(), 1.5), 0.5, 50)
    # With such errors, the mean curve's unfished stock is above any count.
    assert future.draws.run.max().item() == pytest.approx(5 * (LOG_ALPHA + 1.5**2 / 2) / BETA)


def test_scenarios_hold_the_productivity_that_they_name():
    frame = broods(shift=-0.7 * (np.arange(40) > 27))
    counted = (np.log(frame.recruits / frame.spawners) + BETA * frame.spawners).set_axis(frame.year).dropna()
    fit = pinned(fit_of(frame), process_error=counted - LOG_ALPHA)
    levels = {"recent": counted.tail(5).mean(), (1990, 1999): counted.loc[1990:1999].mean()}
    for scenario, level in (levels | {"long_term": LOG_ALPHA, 0.5: LOG_ALPHA + np.log(0.5)}).items():
        assert settled(fit, 0.1, productivity=scenario).spawners == pytest.approx(
            (level + np.log(0.9)) / BETA
        )
    walked = pinned(fit_of(frame, process="random_walk"), productivity=np.linspace(2, 1, 36))
    for scenario, level in {"long_term": 1.5, 1.0: 1.0}.items():
        assert settled(walked, 0.0, productivity=scenario).spawners == pytest.approx(level / BETA)


def test_covariates_are_the_tables_and_then_vary_as_they_did():
    frame = broods().assign(temperature=np.random.default_rng(4).normal(10, 2, 40))
    fitted = frame.temperature[:36]
    offsets = 0.2 * ((frame.temperature - fitted.mean()) / fitted.std()).to_numpy()
    fit = pinned(
        fit_of(frame, covariates=["temperature"]), covariate_effect=0.2, productivity_offset=offsets[:36]
    )
    future = sr.project(fit, 0.3, 12)
    np.testing.assert_allclose(future.draws.run[0, 0, :4], (ricker(frame.spawners) * np.exp(offsets))[36:])
    later = log_productivity(future) - LOG_ALPHA
    assert [later.mean(), later.std()] == pytest.approx([0, offsets[:36].std()], abs=0.005)


def test_a_shared_year_effect_that_has_fallen_stays_down():
    fall = -1.0 * (np.arange(40) > 24)
    stocks = {str(seed): sr.read_stock(broods(shift=fall, seed=seed), lag=4) for seed in (1, 2, 3)}
    joint = sr.fit_hierarchical(stocks, errors="none", year_effect=True, progress=False)
    fit = pinned(joint.fits["1"], productivity_offset=fall[:36])
    assert log_productivity(sr.project(fit, 0.0)).mean() == pytest.approx(LOG_ALPHA - 1)
    usual = log_productivity(sr.project(fit, 0.0, productivity="long_term"))
    assert usual.mean() == pytest.approx(LOG_ALPHA + fall[:36].mean(), abs=0.01)


def test_smolts_come_back_as_adults():
    frame = broods().rename(columns={"recruits": "smolts"})
    fit = fit_of(frame.assign(smolts=20 * frame.smolts), {"lag": 4, "marine_survival": 0.05})
    end = settled(pinned(fit, log_alpha=LOG_ALPHA + np.log(20)), 0.3)
    assert end.spawners == pytest.approx((LOG_ALPHA + np.log(0.7)) / BETA)
    with pytest.raises(sr.DataError, match="smolts"):
        sr.project(fit_of(frame))


def test_marine_survival_varies_as_the_table_shows():
    roles = {"smolts": "smolts", "marine_survival": "marine_survival"}
    survival = np.random.default_rng(6).lognormal(np.log(0.05), 0.4, 40)
    frame = broods().assign(
        smolts=20 * broods().recruits, marine_survival=np.where(np.arange(40) < 36, survival, np.nan)
    )
    fit = pinned(
        fit_of(frame.drop(columns="recruits"), {"lag": 4, "columns": roles}), log_alpha=LOG_ALPHA + np.log(20)
    )
    logs, counted = log_productivity(sr.project(fit, 0.3, 20)) - LOG_ALPHA, np.log(20 * survival[:36])
    assert [logs.mean(), logs.std()] == pytest.approx([counted.mean(), counted.std()], abs=0.04)


def test_repeat_spawners_add_to_the_spawners_and_count_towards_a_goal():
    fit = pinned(fit_of(broods(), {"lag": 4, "repeat_survival": 0.25}))
    assert settled(fit, 0.4).spawners == pytest.approx((LOG_ALPHA + np.log(0.6 / 0.75)) / BETA)
    end = settled(fit, sim.FixedEscapement(5000))
    assert [end.spawners, end.catch] == pytest.approx([5000, ricker(5000) - 0.75 * 5000])


def test_hatchery_fish_are_parents_of_the_first_runs_and_then_stop():
    fit = pinned(fit_of(broods().assign(pHOS=0.4), {"lag": 4, "columns": {"hatchery_share": "pHOS"}}))
    future = sr.project(fit, 0.0, 4, draws=100)
    np.testing.assert_allclose(future.draws.spawners[0, 0], ricker(broods().spawners.tail(4)))
    np.testing.assert_allclose(future.history.spawners.dropna(), 0.6 * broods().spawners)
    assert any("No hatchery fish" in note and note.level == "warning" for note in future.notes)


def test_one_line_of_pinks_has_a_run_every_other_year():
    frame = broods(lag=2).query("year % 2 == 1")
    future = sr.project(pinned(fit_of(frame, {"lag": 2})), 0.3, 7, draws=100, **EXACT)
    assert (future.years.tolist(), future.lines) == ([2021, 2023, 2025], None)
    first = ricker(frame.spawners.iloc[-1])
    np.testing.assert_allclose(future.draws.run[0, 0, :2], [first, ricker(0.7 * first)])


def test_fishing_one_line_leaves_the_other_alone():
    years = np.arange(2020, 2040)
    rules = {"none": 0.0, "odd": pd.Series(0.9 * (years % 2), years)}
    lines = sr.project(fit_of(broods(lag=2), {"lag": 2}, process="ar1"), rules, draws=500).lines
    np.testing.assert_array_equal(*lines["even"].draws.spawners)
    assert lines["odd"].table.p_target["odd"] == 0 < 0.8 < lines["even"].table.p_target["odd"]
