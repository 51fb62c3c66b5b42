import arviz as az
import numpy as np
import pytest
from scipy.signal import lfilter

from bayes_sr.engine.convergence import diagnose


def chains(correlation, count, draws):
    return lfilter([1], [1, -correlation], np.random.default_rng(draws).standard_normal((count, draws)))


CASES = {
    "independent": chains(0, 4, 1000),
    "sticky": chains(0.97, 4, 1000),
    "antithetic": chains(-0.6, 4, 1000),
    "odd length": chains(0.5, 3, 251),
    "short": chains(0.3, 2, 11),
    "apart": chains(0.2, 4, 500) + np.arange(4)[:, None],
    "one wide": chains(0.2, 4, 500) * np.array([[1], [1], [1], [5]]),
    "tied": chains(0.5, 4, 400).round(),
    "heavy tails": np.exp(3 * chains(0.5, 4, 400)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_numbers_are_arvizs(case):
    values = CASES[case]
    tail = az.ess(values, method="tail", prob=(0.05, 0.95))
    expected = np.array([az.rhat(values), az.ess(values, method="bulk"), tail])
    assert np.array(diagnose(values)) == pytest.approx(expected, rel=1e-9)


def test_draws_that_cannot_be_judged_give_no_number():
    assert np.isnan(diagnose(chains(0, 4, 3))).all()
    assert np.isnan(diagnose(np.where(np.arange(100) == 7, np.nan, chains(0, 4, 100)))).all()
    assert np.isnan(diagnose(np.ones((4, 100)))[0])
