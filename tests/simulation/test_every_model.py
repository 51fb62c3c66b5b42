"""Whatever can be fitted is simulated as that model, and as a projection has it."""

import numpy as np
import pytest
from projected import BETA, LOG_ALPHA, broods, fit_of, pinned, ricker
from rivers import SURVEYS, river, surveyed
from scipy import special, stats

import bayes_sr as sr
from bayes_sr import simulation as sim

FALL = -0.8 * (np.arange(40) > 24)


def managed(fit, manager, **options):
    loop = sim.compare_managers(fit, {"one": manager}, progress=False, **options)
    return loop.simulations["one"]


def log_productivity(truth):
    return np.log(truth["true_recruits"] / truth["true_spawners"]) + BETA * truth["true_spawners"]


@pytest.fixture(scope="module", params=["changing", "regime"])
def fallen(request):
    return fit_of(broods(shift=FALL), process=request.param)


def test_managers_meet_the_future_of_a_projection(fallen):
    ours = managed(fallen, sim.FixedHarvestRate(0.2), years=12, replicates=4000, low_escapement=100)
    future = sr.project(fallen, 0.2, 12, implementation_cv=0, seed=2)
    assert list(ours.years) == list(future.years)
    for year in (0, 11):
        assert stats.ks_2samp(ours.truth["run"][:, year], future.draws.run[0, :, year]).pvalue > 0.002


def test_a_replica_has_the_fall_of_its_record(fallen):
    truth = sim.simulate_like(fallen, replicates=500).truth
    np.testing.assert_allclose(
        truth["productivity"].mean(axis=0)[[5, 32]], LOG_ALPHA + FALL[[5, 32]], atol=0.25
    )
    crowding = truth.get("beta_by_year", fallen.sampled.samples["beta"].mean()) * truth["true_spawners"]
    errors = np.log(truth["true_recruits"] / truth["true_spawners"]) + crowding - truth["productivity"]
    assert errors.mean() == pytest.approx(0, abs=0.03)


def test_estimators_are_judged_by_the_latest_curve(fallen):
    table = sim.check_estimators(fallen, estimators=["least_squares"], replicates=40, progress=False).table
    row = table.loc["least_squares", "log_alpha"]
    assert row.truth == pytest.approx(LOG_ALPHA - 0.8, abs=0.25)
    assert row.bias > 0.3


def test_a_changing_fit_goes_on_drifting_and_stepping():
    sizes = {"sigma_walk": 0.01, "sigma_step": 0.1, "productivity": LOG_ALPHA, "beta_by_year": BETA, "phi": 0}
    fit = pinned(fit_of(broods(), process="changing"), **sizes)
    moved = log_productivity(sim.simulate(fit, years=41, replicates=20_000).truth) - LOG_ALPHA
    np.testing.assert_allclose(moved[:, 0], 0, atol=1e-12)
    assert moved[:, -1].mean() == pytest.approx(-0.05 * 40 / 80, abs=0.003)
    assert moved[:, -1].var() == pytest.approx(40 * 0.01**2 + 40 / 80 * 1.25 * 0.1**2, rel=0.06)


def test_covariates_are_replayed_and_then_vary_as_they_did():
    frame = broods().assign(temperature=np.random.default_rng(4).normal(10, 2, 40))
    offsets = 0.2 * stats.zscore(frame.temperature[:36].to_numpy(), ddof=1)
    fit = pinned(fit_of(frame, covariates=["temperature"]), covariate_effect=0.2, productivity_offset=offsets)
    np.testing.assert_allclose(log_productivity(sim.simulate_like(fit).truth)[0, :36], LOG_ALPHA + offsets)
    later = log_productivity(sim.simulate(fit, replicates=500).truth)[:, 5:] - LOG_ALPHA
    assert [later.mean(), later.std()] == pytest.approx([0, offsets.std()], abs=0.005)


def test_a_shared_year_effect_that_has_fallen_stays_down():
    stocks = {str(seed): sr.read_stock(broods(shift=FALL, seed=seed), lag=4) for seed in (1, 2, 3)}
    joint = sr.fit_hierarchical(stocks, errors="none", year_effect=True, progress=False)
    fit = pinned(joint.fits["1"], productivity_offset=FALL[:36])
    np.testing.assert_allclose(log_productivity(sim.simulate(fit).truth), LOG_ALPHA - 0.8)
    np.testing.assert_allclose(log_productivity(sim.simulate_like(fit).truth)[0, :36], LOG_ALPHA + FALL[:36])


def test_smolts_return_as_adults_and_are_replayed_as_smolts():
    frame = broods().rename(columns={"recruits": "smolts"})
    fitted = fit_of(frame.assign(smolts=20 * frame.smolts), {"lag": 4, "marine_survival": 0.05})
    fit = pinned(fitted, log_alpha=LOG_ALPHA + np.log(20))
    end = sim.simulate(fit, years=400, harvest_rate=0.3).truth["true_spawners"][0, -1]
    assert end == pytest.approx((LOG_ALPHA + np.log(0.7)) / BETA)
    replica = sim.simulate_like(fit).stocks[0]
    np.testing.assert_allclose(replica.broods.recruits, 20 * ricker(frame.spawners[:36]))

    fit = pinned(fitted, 0.01, log_alpha=LOG_ALPHA + np.log(20))
    check = sim.check_estimators(fit, estimators=["least_squares"], replicates=5, progress=False)
    row = check.table.loc["least_squares", "S_MSY"]
    assert row.truth == pytest.approx((1 - special.lambertw(np.exp(1 - LOG_ALPHA)).real) / BETA)
    assert abs(row.bias) < 0.02 * row.truth


def test_repeat_spawners_count_towards_a_goal_and_are_no_part_of_the_run():
    fit = pinned(fit_of(broods(), {"lag": 4, "repeat_survival": 0.25}))
    for result in (
        managed(fit, sim.FixedEscapement(5000), years=20, replicates=2),
        sim.simulate(fit, sim.Counting("catch", cv=0), years=20, escapement=5000),
    ):
        end = [result.truth[name][0, -1] for name in ("true_spawners", "catch")]
        assert end == pytest.approx([5000, ricker(5000) - 0.75 * 5000])
        table = result.stocks[0].table
        assert [table.recruits.iloc[-5], table.repeat_share.iloc[-1]] == pytest.approx([ricker(5000), 0.25])
    grid = np.arange(1000.0, 10_000)
    best = managed(fit, sim.PerfectKnowledge(), years=20, replicates=2).truth["true_spawners"][0, -1]
    assert best == pytest.approx(grid[np.argmax(ricker(grid) - 0.75 * grid)], abs=1)


def test_hatchery_fish_are_replayed_and_then_stop():
    fit = pinned(fit_of(broods().assign(pHOS=0.4), {"lag": 4, "columns": {"hatchery_share": "pHOS"}}))
    result = sim.simulate_like(fit)
    table = result.stocks[0].table
    np.testing.assert_allclose(table.spawners * table.hatchery_share, 0.4 * broods().spawners)
    left = (result.truth["run"] - result.truth["catch"])[0, :40]
    np.testing.assert_allclose(table.spawners * (1 - table.hatchery_share), left)
    later = managed(fit, sim.FixedHarvestRate(0), years=4, replicates=2)
    np.testing.assert_allclose(later.truth["true_spawners"][0], ricker(broods().spawners.tail(4)))
    assert any("No hatchery fish" in note for note in later.notes)


@pytest.mark.slow
@pytest.mark.parametrize("errors", ["none", "catch"])
@pytest.mark.parametrize("others", [{"repeat_survival": 0.25}, {"columns": {"hatchery_share": "pHOS"}}])
def test_a_run_is_counted_without_the_other_spawners_and_managers_can_read_it(others, errors):
    truth = sim.Population({"log_alpha": 1.5, "beta": BETA, "sigma_process": 0.2}, lag=2)
    frame = sim.simulate(truth, sim.Counting("catch", cv=0)).stocks[0].table[["spawners", "catch"]]
    frame = frame.reset_index().assign(
        year=range(1990, 2020), **({"pHOS": 0.2} if "columns" in others else {})
    )
    fit = fit_of(frame, {"lag": 2, **others}, errors=errors, **({"cv": 1e-3} if errors == "catch" else {}))
    result = sim.simulate_like(fit)
    np.testing.assert_allclose(result.counts["recruits"][0, :28], result.truth["true_recruits"][0, :28], 0.01)
    for manager in (sim.NaiveManager(), sim.LudwigWaltersManager(0.1), sim.StateSpaceManager()):
        assert managed(fit, manager, years=3, replicates=2).truth["catch"].sum() > 0


@pytest.mark.slow
def test_a_replica_of_indices_is_fitted_to_its_own_counts():
    fit = sr.fit(sr.read_stock(surveyed(river(40)).drop(columns="catch"), columns=SURVEYS), progress=False)
    result = sim.simulate_like(fit)
    refit = sr.fit(result.stocks[0], **fit.options, progress=False).stock.table.dropna(subset="spawners")
    np.testing.assert_allclose(
        refit.spawners, result.counts["spawners"][0, np.isin(result.years, refit.index)]
    )
    np.testing.assert_allclose(refit.spawners_cv, fit.spawner_cvs()[refit.index])
