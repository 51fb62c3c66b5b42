from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from toy_stocks import in_other_units, toy_stock

import bayes_sr as sr
from bayes_sr.core.curves import CURVES
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.simulation import value_of_counting, value_of_experiment

BETAS, SIGMA = np.array([1.0, 0.5]), 0.5
GOALS = np.linspace(0.01, 3, 600)
YIELDS = GOALS * np.exp(1.5 - BETAS[:, None] * GOALS + SIGMA**2 / 2) - GOALS
PAST = np.exp(0.6 * stats.norm.ppf((np.arange(40) + 0.5) / 40))
# One generation's gain, undiscounted, after four broods.
ONCE = {"generations": 4, "horizon": 5, "discount_rate": 0, "limit": 3, "replicates": 20_000}


def two_curves():
    """An even bet between two Ricker curves, as a result whose answers can be worked out directly."""
    parameters = {"log_alpha": np.full(2, 1.5), "beta": BETAS}
    posterior = Posterior.single(CurveDraws(CURVES["ricker"], parameters, np.full(2, SIGMA**2)), PAST)
    return SimpleNamespace(decision_draws=lambda: posterior)


def test_an_experiment_matches_quadrature():
    result = value_of_experiment(two_curves(), spawners=1.5, **ONCE)
    mean_log = np.linspace(-3, 4, 1500)
    joint = stats.norm.pdf(mean_log[:, None], np.log(1.5) + 1.5 - 1.5 * BETAS, SIGMA / 2) / 2
    now = YIELDS.mean(axis=0)
    row = result.table.loc[1.5, 4]
    gain = np.trapezoid((joint @ YIELDS).max(axis=1), mean_log) - now.max()
    assert row.gain == pytest.approx(gain, rel=0.015)
    assert row.cost == pytest.approx(4 * (now.max() - np.interp(1.5, GOALS, now)), rel=1e-3)
    assert row.shortfall == pytest.approx(stats.norm.cdf((1.5 * BETAS - 1.5) / SIGMA).mean())
    assert result.perfect_information == pytest.approx(5 * (YIELDS.max(axis=1).mean() - now.max()), rel=1e-3)


def test_better_counting_matches_a_simulation_with_the_exact_likelihood():
    table = value_of_counting(two_curves(), cv=0, present_cv=0.4, **ONCE).table
    rng, past = np.random.default_rng(0), np.log(1.16)
    spread = np.sqrt(np.log(PAST).var(ddof=1) - past)
    true = np.exp(rng.normal(0, spread, (4000, 4, 1)))
    recruits = true * np.exp(1.5 - rng.choice(BETAS, (4000, 1, 1)) * true + rng.normal(0, SIGMA, true.shape))
    for cv, sigma in ((0, 0), (0.4, np.sqrt(past))):
        counted, returned = (np.log(values) + rng.normal(0, sigma, true.shape) for values in (true, recruits))
        x = np.linspace(-2.5, 2.5, 60) if sigma else counted
        prior = stats.norm.pdf(x, 0, spread) * stats.norm.pdf(counted, x, sigma) if sigma else 1
        likelihoods = [
            (prior * stats.norm.pdf(returned, x + 1.5 - beta * np.exp(x), np.hypot(SIGMA, sigma)))
            .sum(-1)
            .prod(-1)
            for beta in BETAS
        ]
        belief = np.transpose(likelihoods / np.sum(likelihoods, axis=0))
        gain = (belief @ (YIELDS - YIELDS[:, [YIELDS.mean(axis=0).argmax()]])).max(axis=1).mean()
        assert table.gain[cv] == pytest.approx(gain, rel=0.06)
    assert table.extra[0] == pytest.approx(table.gain[0] - table.gain[0.4])


def test_worse_counts_are_not_called_an_improvement():
    assert "None of these CVs improves" in repr(value_of_counting(two_curves(), cv=0.4, present_cv=0))


def test_discounting_starts_the_gain_after_the_experiment():
    once = value_of_experiment(two_curves(), spawners=1.5, **ONCE).table.loc[1.5, 4]
    later = ONCE | {"horizon": 20, "discount_rate": 0.1}
    row = value_of_experiment(two_curves(), spawners=1.5, **later).table.loc[1.5, 4]
    assert row.gain == pytest.approx(once.gain * sum(1.1**-t for t in range(4, 20)))
    assert row.cost == pytest.approx(once.cost / 4 * sum(1.1**-t for t in range(4)))


def test_an_endless_experiment_is_perfect_information():
    result = value_of_experiment(two_curves(), spawners=2, **ONCE | {"generations": 99, "horizon": 100})
    row = result.table.loc[2, 99]
    assert row.gain == pytest.approx(result.perfect_information / 100, abs=4 * row.gain_se)


def test_information_is_worth_between_nothing_and_perfect_information_in_any_units():
    stock, options = toy_stock(8), {"replicates": 200, "horizon": 200, "discount_rate": 0}
    result, scaled = (value_of_experiment(sr.wood(in_other_units(stock, k)), **options) for k in (1, 1000))
    counting = value_of_counting(sr.ludwig_walters(stock, ratio=0.3), present_cv=0.2, **options)
    for value in (result, counting):
        assert value.table.gain.between(0, value.perfect_information).all()
    assert (counting.table.extra > -3 * counting.table.extra_se - 1e-9).all()
    assert result.best.net == result.table.net.max() > 0
    assert scaled.best.net == pytest.approx(1000 * result.best.net, rel=1e-4)


def test_a_stock_with_no_goal_needs_a_limit_and_says_so():
    line = sr.wood(toy_stock(), "proportional")
    with pytest.raises(sr.DataError, match="Give that as limit"):
        value_of_experiment(line)
    assert "not advice" in " ".join(value_of_experiment(line, limit=5000, generations=2, replicates=10).notes)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: value_of_experiment(toy_stock()), "Expected the result"),
        (lambda: value_of_experiment(two_curves(), generations=30), "fewer than the horizon"),
        (lambda: value_of_experiment(two_curves(), discount_rate=5), "0.05 for 5%"),
        (lambda: value_of_experiment(two_curves(), spawners=1e6), "exceed the limit"),
        (lambda: value_of_counting(two_curves()), "Give present_cv"),
        (lambda: value_of_counting(two_curves(), present_cv=2), "all the spread"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.DataError, match=message):
        call()
