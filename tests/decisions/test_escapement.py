import numpy as np
import pytest
from scipy import special, stats

from bayes_sr.curves import CURVES
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.decisions.escapement import escapement

LEVELS = np.random.default_rng(1).permutation((np.arange(4000) + 0.5) / 4000)


def goal(log_alpha, beta, largest=1000.0, variance=0.0, assumed=False):
    ones = np.ones(4000)
    draws = CurveDraws(
        CURVES["ricker"], {"log_alpha": log_alpha * ones, "beta": beta * ones}, variance * ones, assumed
    )
    return escapement(Posterior.single(draws, np.array([100.0, largest])))


@pytest.mark.parametrize(("largest", "status"), [(1000, "interior"), (300, "extrapolated")])
def test_a_known_curve_gives_its_s_msy(largest, status):
    result = goal(1.5, 1e-3, largest, variance=0.4)
    exact = (1 - special.lambertw(np.exp(1 - 1.7)).real) / 1e-3
    assert (result.status, result.provisional) == (status, False)
    assert [result.bayes_equivalent, result.certainty_equivalent] == pytest.approx([exact, exact], rel=1e-6)


@pytest.mark.parametrize(
    ("log_alpha", "beta", "status"),
    [(1, 1e-6, "no_optimum"), (1, -1e-4, "no_optimum"), (-0.2, 1e-3, "no_surplus")],
)
def test_the_edge_of_the_search_is_never_an_answer(log_alpha, beta, status):
    result = goal(log_alpha, beta)
    assert (result.status, result.bayes_equivalent, result.expected_yield) == (status, None, None)


def test_the_first_peak_is_taken_where_yield_later_rises_without_bound():
    beta = stats.norm.ppf(LEVELS, 1.5e-3, 7e-4)
    grid = np.linspace(1, 10_000, 2000)
    expected = (grid * np.exp(1.5 - beta[:, None] * grid)).mean(axis=0) - grid
    assert expected.argmax() == len(grid) - 1
    assert goal(1.5, beta).bayes_equivalent == pytest.approx(grid[np.argmax(np.diff(expected) < 0)], abs=5)


@pytest.mark.parametrize(
    ("errors", "status", "provisional"),
    [(0, "no_optimum", False), (1.2, "interior", True), (3, "interior", False)],
)
def test_a_peak_that_only_the_priors_sign_makes_is_no_goal(errors, status, provisional):
    """The slope's estimate lies this many standard errors from zero."""
    beta = stats.truncnorm.ppf(LEVELS, -errors, np.inf, errors * 1e-3, 1e-3)
    result = goal(0.7 + 500 * beta, beta, assumed=True)
    assert (result.status, result.provisional) == (status, provisional)


def test_a_mean_carried_by_a_few_draws_is_flagged():
    variance = np.r_[14.0, np.zeros(3999)]
    assert any("draws carry" in note for note in goal(1.5, 1e-3, variance=variance).notes)
    assert not goal(1.5, 1e-3).notes
