import numpy as np
import pymc as pm
import pytest

from bayes_sr.core.priors import Prior, untruncated


@pytest.mark.parametrize(
    "prior",
    [
        Prior("Normal", mu=1, sigma=2),
        Prior("TruncatedNormal", mu=-1, sigma=0.3),
        Prior("HalfNormal", sigma=0.25),
        Prior("LogNormal", mu=-0.5, sigma=0.75),
        Prior("StudentT", sigma=2, mu=1.4, nu=0.7),
        Prior("Exponential", lam=0.5),
        Prior("Uniform", upper=9, lower=0.1),
    ],
    ids=repr,
)
def test_a_priors_parameters_mean_what_they_do_in_pymc(prior):
    values = np.array([0.2, 1, 7])
    # PyMC 5 would keep a plain number such as 0.5 in single precision.
    parameters = {name: np.array(value, float) for name, value in prior.parameters.items()}
    expected = pm.logp(getattr(pm, prior.distribution).dist(**parameters), values)
    assert untruncated(prior).logpdf(values) == pytest.approx(expected.eval(mode="FAST_COMPILE"), rel=1e-10)
