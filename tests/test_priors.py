import numpy as np
import pytest
from scipy import stats

from bayes_sr.core.priors import Prior, untruncated


@pytest.mark.parametrize(
    ("prior", "expected"),
    [
        (Prior("Normal", mu=1, sigma=2), stats.norm(1, 2)),
        (Prior("TruncatedNormal", mu=-1, sigma=0.3, lower=0), stats.norm(-1, 0.3)),
        (Prior("HalfNormal", sigma=0.25), stats.halfnorm(0, 0.25)),
        (Prior("LogNormal", mu=-0.5, sigma=0.75), stats.lognorm(0.75, 0, np.exp(-0.5))),
        (Prior("StudentT", nu=4, mu=1.4, sigma=0.6), stats.t(4, 1.4, 0.6)),
        (Prior("StudentT", sigma=2, mu=0, nu=0.7), stats.t(0.7, 0, 2)),
        (Prior("Exponential", lam=0.5), stats.expon(0, 2)),
    ],
)
def test_the_default_families_are_scipys(prior, expected):
    values = np.array([-np.inf, -3, 0, 1e-9, 0.2, 1, 7, 1e4, np.inf])
    levels, found = np.array([0, 1e-6, 0.3, 0.5, 0.999, 1]), untruncated(prior)
    assert found.cdf(values) == pytest.approx(expected.cdf(values), rel=1e-10, abs=0)
    assert found.logpdf(values) == pytest.approx(expected.logpdf(values), rel=1e-10)
    assert found.ppf(levels) == pytest.approx(expected.ppf(levels), rel=1e-9)
