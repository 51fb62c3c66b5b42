"""Larkin's curve, against its equation written out here and a simulator that is not the package's."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import lambertw

import bayes_sr as sr
from bayes_sr.core.notes import of_kind
from bayes_sr.models.fitting.fit import quick_fit
from bayes_sr.models.fitting.fitted_model import dataset
from tests.small_stocks import assert_recovers, broods, draws, fit

LOG_ALPHA, BETAS = 2.0, np.array([1.0, 0.9, 0.6, 0.8]) / 1e4
NAMES = ["beta_0", "beta_1", "beta_2", "beta_3"]


def frame(years=48, seed=0, cv=0.0):
    """Every fish returns at four. The lines start far apart, and the strong ones keep the weak ones down."""
    rng = np.random.default_rng(seed)
    runs, spawners = np.append([30_000.0, 6000, 400, 100], np.zeros(years)), np.zeros(years)
    for year in range(years):
        spawners[year] = runs[year] * rng.uniform(0.2, 0.45)
        earlier = spawners[year::-1][:4]
        crowding = BETAS[: len(earlier)] @ earlier
        runs[year + 4] = spawners[year] * np.exp(LOG_ALPHA - crowding + rng.normal(0, 0.12))
    counts, catch = spawners * rng.lognormal(0, cv, years), runs[:years] - spawners
    table = {"year": 1950 + np.arange(years), "spawners": counts, "recruits": runs[4:], "catch": catch}
    return pd.DataFrame(table)[4:]


def cyclic(**options):
    return sr.read_stock(frame(**options).drop(columns="catch"))


@cache
def exact():
    return fit(cyclic(), "larkin", errors="none")


def median_recruits(result, spawners):
    """``spawners`` are the brood's own parents, and then those of the years before."""
    betas = np.column_stack([draws(result, name) for name in NAMES])
    return spawners[0] * np.exp(draws(result, "log_alpha") - betas @ spawners)


def test_the_betas_are_recovered_and_the_goal_comes_from_their_sum():
    assert_recovers(result := exact(), log_alpha=LOG_ALPHA, **dict(zip(NAMES, BETAS, strict=True)))
    total = sum(draws(result, name) for name in NAMES)
    best = (1 - lambertw(np.exp(1 - draws(result, "log_alpha"))).real) / total
    np.testing.assert_allclose(draws(result, "S_MSY"), best)


def with_gaps(errors):
    table = frame(cv=0.1).set_index("year")
    table.loc[1970, "spawners"] = np.nan
    if errors == "age":
        table = table.drop(columns="recruits").assign(age_4=0.9, age_5=0.1)
    elif errors == "catch":
        table = table.drop(columns="recruits")
    else:
        table = table.drop(columns="catch")
        table.loc[1977] = 0
    return sr.read_stock(table.reset_index(), lag=4 if errors == "catch" else None, exclude=[1980])


@pytest.mark.parametrize(
    ("errors", "process"),
    [
        ("independent", "iid"),
        ("independent", "changing"),
        ("catch", "iid"),
        pytest.param("age", "iid", marks=pytest.mark.slow),
        pytest.param("none", "random_walk_capacity", marks=pytest.mark.slow),
    ],
)
def test_each_brood_is_crowded_by_the_true_spawners_of_the_years_before(errors, process):
    design, samples = quick_fit(with_gaps(errors), curve="larkin", errors=errors, process=process)
    posterior = dataset(design, samples, 1)
    years, earlier, own = (
        posterior["brood_year"].values,
        posterior["earlier_spawners"],
        posterior["true_spawners"],
    )
    shared = np.intersect1d(years, earlier["earlier_year"])
    np.testing.assert_allclose(earlier.sel(earlier_year=shared), own.sel(brood_year=shared), rtol=1e-7)
    crowding = posterior["beta_0"] * own
    for j in (1, 2, 3):
        crowding = (
            crowding + posterior[f"beta_{j}"].values[..., None] * earlier.sel(earlier_year=years - j).values
        )
    crowding = crowding * posterior.get("beta_by_year", posterior["beta"]) / posterior["beta"]
    error = (
        np.log(posterior["true_recruits"] / own)
        - posterior.get("productivity", posterior["log_alpha"])
        + crowding
    )
    np.testing.assert_allclose(error, posterior["process_error"], atol=1e-7)
    # A year with no count is an unknown, and a zero is no fish.
    assert np.log(earlier.sel(earlier_year=1970)).std() > 0.05
    assert (earlier.sel(earlier_year=1977).max() == 0) == (errors in ("independent", "none"))


def test_with_no_delays_the_marginal_likelihood_is_rickers():
    """So the years that only Larkin's curve needs add no data to it."""
    stock, beta = with_gaps("independent"), {"beta": sr.Prior("HalfNormal", sigma=3e-4)}
    none = {f"delay_{j}": sr.Prior("Exponential", lam=1e6) for j in (1, 2, 3)}
    larkin, ricker = fit(stock, "larkin", priors=beta | none), fit(stock, priors=beta)
    assert larkin.sampled.log_evidence[0] == pytest.approx(ricker.sampled.log_evidence[0], abs=0.2)


def regression_score(stock, broods):
    """The latest broods' log density, each under the Student-t forecast of a regression on those before."""
    table, total = stock.table, 0.0
    x = np.column_stack([np.ones(len(table)), *(table["spawners"].shift(j) / 1e4 for j in range(4))])[3:]
    y = np.log(table["recruits"] / table["spawners"]).to_numpy()[3:]
    for n in range(len(y) - broods, len(y)):
        estimates, squares = np.linalg.lstsq(x[:n], y[:n])[:2]
        variance = squares[0] / (n - 5) * (1 + x[n] @ np.linalg.solve(x[:n].T @ x[:n], x[n]))
        total += stats.t.logpdf(y[n], n - 5, x[n] @ estimates, np.sqrt(variance))
    return total


@pytest.mark.slow
@pytest.mark.parametrize("method", ["loo", "lfo"])
def test_it_is_scored_on_the_same_broods_and_wins_only_where_it_is_true(method):
    options = {"errors": "none", "method": method, "progress": False}
    true, plain = (sr.compare(one, ["ricker", "larkin"], **options) for one in (cyclic(), broods(40)))
    assert true.table.loc["larkin", "posterior_probability"] > 0.99
    assert true.table.loc["larkin", "elpd"] > true.table.loc["ricker", "elpd"]
    if method == "lfo":
        assert true.table.loc["larkin", "elpd"] == pytest.approx(regression_score(cyclic(), 20), abs=2)
    assert plain.table.loc["larkin", "posterior_probability"] < 0.05


def test_a_prediction_says_what_history_it_assumes():
    result = exact()
    latest = result.stock.table["spawners"].to_numpy()[:-4:-1]
    for year, history, said in ((None, [5000] * 3, "same number"), (1998, latest, "1995-1997")):
        found = result.predict(5000, year=year)
        expected = np.median(median_recruits(result, np.array([5000, *history])))
        assert found["median"][0] == pytest.approx(expected, rel=0.03)
        assert said in repr(found)
    assert "no count for 1998-1999" in repr(result.predict(5000, year=2000))


def test_the_simulator_feeds_the_spawners_back():
    delays = {f"delay_{j}": BETAS[j] / BETAS[0] for j in (1, 2, 3)}
    parameters = {"log_alpha": LOG_ALPHA, "beta": BETAS.sum(), "sigma_process": 0.3, **delays}
    truth = sr.simulation.simulate(sr.simulation.Population(parameters, curve="larkin", lag=4)).truth
    spawners, recruits, errors = (
        truth[name][0] for name in ("true_spawners", "true_recruits", "process_error")
    )
    expected = LOG_ALPHA - np.convolve(spawners, BETAS, "valid") + errors[3:]
    np.testing.assert_allclose(np.log(recruits / spawners)[3:], expected)


def test_a_projection_starts_from_the_counted_history():
    result = fit(sr.read_stock(frame().drop(columns="recruits"), lag=4), "larkin", errors="none")
    runs = sr.project(result, {"closed": 0.0}, years=8, draws=4000, progress=False).draws.run[0]
    counts = result.stock.table["spawners"].to_numpy()
    # The run of 1998 is the brood of 1994. Unfished, it spawns after the counts of 1995-1997.
    first = np.median(median_recruits(result, counts[-4:-8:-1]))
    second = np.median(median_recruits(result, np.array([first, *counts[:-4:-1]])))
    assert np.median(runs.sel(year=1998)) == pytest.approx(first, rel=0.04)
    assert np.median(runs.sel(year=2002)) == pytest.approx(second, rel=0.15)


def test_a_saved_fit_gives_the_same_answers(tmp_path):
    exact().save(tmp_path / "larkin.nc")
    opened = sr.load(tmp_path / "larkin.nc")
    assert opened.goal == exact().goal
    pd.testing.assert_frame_equal(opened.predict(5000, year=1999), exact().predict(5000, year=1999))


def test_what_cannot_have_delays_is_refused_with_the_cause():
    stock = cyclic()
    sparse = replace(stock, table=stock.table[stock.table.index % 4 != 0])
    for call, cause in (
        (lambda: fit(sr.load_dataset("simulated_pink"), "larkin"), "two years apart"),
        (lambda: fit(sparse, "larkin"), "only 0 of its broods"),
        (lambda: fit(stock, "larkin", priors="reference"), "reference prior"),
        (lambda: sr.regression(stock, "larkin", "nonlinear"), "earlier years"),
        (lambda: sr.fit_hierarchical({"a": stock, "b": cyclic(seed=1)}, curve="larkin"), "Larkin"),
    ):
        with pytest.raises(sr.DataError, match=cause):
            call()


def test_advice_weighs_it_for_a_cyclic_stock_and_gives_status_by_line():
    advice = sr.advise(stock := cyclic(), errors="none", progress=False)
    best = (1 - lambertw(np.exp(1 - LOG_ALPHA)).real) / BETAS.sum()
    assert advice.by_model.loc["larkin", "weight"] > 0.95
    assert advice.s_msy[0] < best < advice.s_msy[2] < advice.by_model.loc["ricker", "S_MSY"]
    (warning,) = of_kind(advice.notes, "cycle")
    assert "of the weight" in warning
    assert "same escapement every year" in warning
    lines = advice.stock_status().cycle_lines
    assert lines["spawners"].equals(stock.table["spawners"].tail(4))
    assert lines.sort_values("spawners")["p_below_s_msy"].round().tolist()[::3] == [1, 0]
    assert "By cycle line" in repr(advice)
    assert "larkin" in of_kind(fit(stock, errors="none").notes, "cycle")[0]
    assert "larkin" not in sr.advise(broods(), errors="none", progress=False).by_model.index


def test_an_added_brood_is_predicted_after_the_real_counts():
    (check,) = sr.review(exact(), checks=["added_brood"], progress=False).checks.values()
    words = [label.replace(",", "").split() for label in check.table.index[1:]]
    year = int(exact().stock.broods.index[-1]) + 1
    expected = exact().predict(float(words[0][3]), year=year).iloc[0][["lower", "upper"]]
    assert [float(one[0]) for one in words] == pytest.approx(expected.tolist(), rel=0.01)
