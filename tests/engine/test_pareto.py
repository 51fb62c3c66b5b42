import warnings

import arviz as az
import numpy as np
import pytest
import xarray as xr

from bayes_sr.analysis.comparing.scoring import stacking_weights
from bayes_sr.engine.reweighting import pointwise_loo, resampled, smoothed_weights
from bayes_sr.engine.stack import ARVIZ_1, container


def arviz_loo(log_likelihood, efficiency=1.0):
    group = xr.Dataset({"y": (("chain", "draw", "point"), log_likelihood[None])})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return az.loo(
            container({"posterior": group, "log_likelihood": group}), pointwise=True, reff=efficiency
        )


# ArviZ 0.23 rounds the length of the tail up, and ArviZ 1 down. The first three lengths are whole.
@pytest.mark.parametrize(
    ("draws", "efficiency"), [(400, 1.0), (3600, 1.0), (3600, 0.25), *[(4000, 0.4)] * ARVIZ_1]
)
def test_leave_one_out_is_arvizs_from_light_tails_to_heavy(draws, efficiency):
    noise = np.random.default_rng(draws).standard_normal((draws, 12))
    log_likelihood = -((np.geomspace(0.1, 1.5, 12) * noise + 1) ** 2) / 2
    elpd, pareto_k = pointwise_loo(log_likelihood, efficiency)
    theirs = arviz_loo(log_likelihood, efficiency)
    assert pareto_k.min() < 0.3 < 1 < pareto_k.max()
    assert pareto_k == pytest.approx(np.array(theirs.pareto_k), abs=1e-6)
    assert elpd == pytest.approx(np.array(theirs.elpd_i if ARVIZ_1 else theirs.loo_i), abs=1e-6)


def test_smoothed_weights_narrow_a_normal_as_its_power_does():
    draws = np.random.default_rng(1).standard_normal(20_000)
    for power in (0.7, 4.0):
        weights = smoothed_weights((power - 1) * -(draws**2) / 2)[0]
        assert weights.sum() == pytest.approx(1)
        assert weights @ draws**2 == pytest.approx(1 / power, rel=0.05)


def test_weights_with_no_tail_are_left_as_they_are():
    weights, k = smoothed_weights(np.append(np.zeros(100), -np.inf))
    assert (weights.tolist(), k) == ([0.01] * 100 + [0], np.inf)


@pytest.mark.parametrize("rest", [-np.inf, -5000.0])
def test_weights_that_a_few_draws_hold_are_not_reliable(rest):
    weights, k = smoothed_weights(np.append(np.log([0.5, 0.3, 0.2]), np.full(397, rest)))
    assert weights == pytest.approx([0.5, 0.3, 0.2] + [0] * 397)
    assert k == np.inf


def test_resampling_keeps_the_order_and_the_shares():
    assert resampled(np.array([0.5, 0, 0.125, 0.375]), 8).tolist() == [0, 0, 0, 0, 2, 3, 3, 3]


@pytest.mark.parametrize("seed", range(5))
def test_stacking_weights_are_arvizs(seed):
    rng = np.random.default_rng(seed)
    scores = {name: rng.normal(mean, 0.7, 30) for name, mean in zip("abcd", (0, 0, -0.1, -2), strict=True)}
    # ArviZ takes a likelihood. One that hardly varies has these scores as its leave-one-out.
    ripple = 1e-6 * rng.uniform(-1, 1, (100, 1))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        loos = {name: arviz_loo(values + ripple) for name, values in scores.items()}
        table = az.compare(loos, method="stacking", **({"round_to": "none"} if ARVIZ_1 else {}))
    assert stacking_weights(scores) == pytest.approx(table["weight"].to_dict(), abs=2e-3)


def test_stacking_gives_each_model_the_share_of_points_that_only_it_explains():
    scores = {
        "a": np.array([0, 0, 0, -900.0]),
        "b": np.array([-900, -900, -900, 5.0]),
        "c": np.full(4, -50.0),
    }
    assert stacking_weights(scores) == pytest.approx({"a": 0.75, "b": 0.25, "c": 0}, abs=1e-6)
