"""The changing process against dense normal densities, written out case by case."""

import numpy as np
import pytest
from pymc.model.transform.conditioning import remove_value_transforms
from scipy import special, stats
from small_stocks import BETA, LOG_ALPHA, brood_frame, draws, fit

import bayes_sr as sr
from bayes_sr.models.process.changing import CAPACITY_FALL, CAPACITY_RISE, DRIFT, STEADY, STEP, Changing


def cases(table, at, step):
    """Each way that the stock may have changed: its kind, its prior chance, the mean and covariance of the
    shift in log productivity, with any other change in log recruits."""
    years, spawners = table["year"].to_numpy(), table["spawners"].to_numpy()
    size, chances = len(years), Changing.chances
    none = np.zeros(size)
    yield STEADY, chances[STEADY], none, np.zeros((size, size)), none
    same = (years[:, None] - years) % step == 0
    centre = np.eye(size) - same / same.sum(axis=0)
    walk = same * (np.minimum.outer(years, years) - years[0]) / step * at["sigma_walk"] ** 2
    yield DRIFT, chances[DRIFT], none, centre @ walk @ centre.T, none
    firsts = np.arange(3, size - 2)
    spans = years[firsts] - years[firsts - 1]
    for first, share in zip(firsts, spans / spans.sum(), strict=True):
        after = np.arange(size) >= first
        shape = at["sigma_step"] * (after - after.mean())
        yield STEP, chances[STEP] * share, -0.5 * shape, np.outer(shape, shape), none
        for kind, sign in ((CAPACITY_FALL, 1), (CAPACITY_RISE, -1)):
            beta = at["beta"] * np.exp(sign * at["log_capacity_step"] * (after - 0.5))
            yield kind, chances[kind] * share, none, np.zeros((size, size)), (at["beta"] - beta) * spawners


def by_hand(table, at, step):
    """Each case's kind, its log density, and the posterior mean and variance of the last brood's shift."""
    years = table["year"].to_numpy()
    apart = np.abs(years[:, None] - years)
    noise = (
        (apart % step == 0) * at["phi"] ** (apart // step) * at["sigma_process"] ** 2 / (1 - at["phi"] ** 2)
    )
    errors = (
        np.log(table["recruits"] / table["spawners"]) - at["log_alpha"] + at["beta"] * table["spawners"]
    ).to_numpy()
    rows = []
    for kind, chance, mean, spread, other in cases(table, at, step):
        gain = np.linalg.solve(noise + spread, spread[-1])
        density = stats.multivariate_normal.logpdf(errors, mean + other, noise + spread)
        moments = mean[-1] + gain @ (errors - mean - other), spread[-1, -1] - gain @ spread[-1]
        rows.append((kind, np.log(chance) + density, *moments))
    return np.array(rows).T


@pytest.mark.parametrize("lag", [None, 2])
def test_every_kind_of_change_is_summed_out_and_drawn_as_by_listing_them(lag):
    table = brood_frame(16, sigma=0.4, shift=-0.6 * (np.arange(16) > 9)).drop([4, 5, 12])
    stock = sr.read_stock(table, lag=lag)
    samples = fit(stock, errors="none", process="changing").sampled.samples
    model = sr.build_model(stock, errors="none", process="changing")
    plain = remove_value_transforms(model)
    density = plain.compile_logp(vars=[plain["recruits"]])
    picked = range(0, 4000, 10)
    listed = [by_hand(table, {name: values[i] for name, values in samples.items()}, lag or 1) for i in picked]
    ours = [density({v.name: samples[v.name][i] for v in model.free_RVs}) for i in picked[:20]]
    np.testing.assert_allclose(ours, [special.logsumexp(rows[1]) for rows in listed[:20]], atol=1e-7)

    kinds, logs, means, variances = np.moveaxis(listed, 1, 0)
    chances = special.softmax(logs, axis=1) / len(listed)
    drawn = samples["change_kind"][:, -1]
    for kind in range(5):
        assert np.mean(drawn == kind) == pytest.approx(chances[kinds == kind].sum(), abs=0.04)
    shift = samples["productivity"][:, -1] - samples["log_alpha"]
    assert shift.mean() == pytest.approx((chances * means).sum(), abs=0.03)
    assert np.mean(shift**2) == pytest.approx((chances * (means**2 + variances)).sum(), rel=0.15)


def test_a_step_in_productivity_and_one_in_capacity_are_told_apart():
    later = np.arange(60) >= 35
    result = fit(sr.read_stock(brood_frame(60, shift=-1.0 * later)), errors="none", process="changing")
    np.testing.assert_allclose(
        draws(result, "productivity").mean(0)[[0, -1]], [LOG_ALPHA, LOG_ALPHA - 1], atol=0.2
    )
    assert np.mean(draws(result, "change_kind")[:, -1] == STEP) > 0.9

    table = brood_frame(60, beta=BETA * (1 + 1.5 * later))
    result = fit(sr.read_stock(table), errors="none", process="changing")
    np.testing.assert_allclose(draws(result, "beta_by_year").mean(0)[[0, -1]], [BETA, 2.5 * BETA], rtol=0.15)
    assert np.mean(draws(result, "change_kind")[:, -1] == CAPACITY_FALL) > 0.9


def test_predictions_widen_with_the_years_by_the_change_that_may_come():
    result = fit(sr.read_stock(brood_frame(30)), errors="none", process="changing")
    near, far = (np.log(result.sample_recruits(800, year)).var() for year in (1739, 1769))
    assert far - near == pytest.approx(
        30 * np.mean(draws(result, "sigma_walk") ** 2 + draws(result, "sigma_step") ** 2 / 80), rel=0.12
    )


def test_it_is_joined_to_no_other_process():
    with pytest.raises(sr.DataError, match="join nothing to it"):
        fit(sr.read_stock(brood_frame()), process="changing+student_t")


def test_a_fall_whose_odds_would_overflow_is_still_sampled():
    # The log odds of this step are over 709, the log of the largest float.
    stock = sr.read_stock(brood_frame(30, sigma=0.1, shift=-2.5 * (np.arange(30) > 14)))
    result = fit(stock, errors="none", process="changing")
    path = result.sampled.samples["productivity"].mean(axis=0)
    assert result.converged
    assert path[-1] - path[0] == pytest.approx(-2.5, abs=0.15)
