"""Priors as plain data, with PyMC's names for distributions and their parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from bayes_sr.core.errors import DataError, check_choice, check_number


@dataclass(frozen=True)
class _Family:
    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    # The power of its width that each of these arguments is proportional to.
    width: Mapping[str, int]
    # (scipy.stats, *arguments) -> the frozen distribution. A uniform's arguments are its bounds.
    scipy: Callable[..., Any]


_SIGMA, _SHAPES = {"sigma": 1}, {"alpha": -2, "beta": -2}
_PAIR = ("alpha", "beta")
_NORMAL = _Family(("mu", "sigma"), ("sigma",), _SIGMA, lambda st, mu, sigma: st.norm(mu, sigma))
_FAMILIES = {
    "Normal": _NORMAL,
    "HalfNormal": _Family(("sigma",), ("sigma",), _SIGMA, lambda st, sigma: st.halfnorm(0, sigma)),
    "TruncatedNormal": _NORMAL,
    "LogNormal": _Family(
        ("mu", "sigma"), ("sigma",), _SIGMA, lambda st, mu, sigma: st.lognorm(sigma, 0, math.exp(mu))
    ),
    "StudentT": _Family(
        ("nu", "mu", "sigma"), ("nu", "sigma"), _SIGMA, lambda st, nu, mu, sigma: st.t(nu, mu, sigma)
    ),
    "Cauchy": _Family(_PAIR, ("beta",), {"beta": 1}, lambda st, alpha, beta: st.cauchy(alpha, beta)),
    "HalfCauchy": _Family(("beta",), ("beta",), {"beta": 1}, lambda st, beta: st.halfcauchy(0, beta)),
    "Exponential": _Family(("lam",), ("lam",), {"lam": -1}, lambda st, lam: st.expon(0, 1 / lam)),
    "Gamma": _Family(_PAIR, _PAIR, _SHAPES, lambda st, a, b: st.gamma(a, 0, 1 / b)),
    "InverseGamma": _Family(_PAIR, _PAIR, _SHAPES, lambda st, a, b: st.invgamma(a, 0, b)),
    "Beta": _Family(_PAIR, _PAIR, _SHAPES, lambda st, a, b: st.beta(a, b)),
    "Pareto": _Family(("alpha", "m"), ("alpha", "m"), {"alpha": -1}, lambda st, a, m: st.pareto(a, 0, m)),
    "Uniform": _Family((), (), {}, lambda st, lower, upper: st.uniform(lower, upper - lower)),
}
_BOUNDS = ("lower", "upper")
_LARGEST_LOG = 100.0


class Prior:
    """A prior distribution, in the user's units: ``Prior("Normal", mu=1, sigma=2)``.

    Parameters
    ----------
    distribution
        Normal, HalfNormal, TruncatedNormal, LogNormal, StudentT, Cauchy, HalfCauchy, Exponential, Gamma,
        InverseGamma, Beta, Pareto or Uniform.
    **parameters
        As PyMC names them. ``lower`` and ``upper`` truncate any distribution.
    """

    def __init__(self, distribution: str, **parameters: float) -> None:
        family = _FAMILIES[check_choice("prior distribution", distribution, _FAMILIES)]
        needed = _BOUNDS if distribution == "Uniform" else family.arguments
        if not set(needed) <= set(parameters) <= {*needed, *_BOUNDS}:
            given = ", ".join(parameters) or "nothing"
            raise DataError(f"A {distribution} prior takes {' and '.join(needed)}; it was given {given}.")
        self.distribution = distribution
        self.parameters = {
            name: check_number(f"{name} of a {distribution} prior", parameters[name])
            for name in (*family.arguments, *_BOUNDS)
            if name in parameters
        }
        for name in family.positive:
            if self.parameters[name] <= 0:
                raise DataError(f"{name} of a {distribution} prior must be positive, not {parameters[name]}.")
        if distribution == "LogNormal" and self.parameters["mu"] > _LARGEST_LOG:
            mu = self.parameters["mu"]
            raise DataError(
                f"mu of a LogNormal prior is the log of its median: for {mu:g}, give {math.log(mu):.3g}."
            )
        if self.parameters.get("lower", -math.inf) >= self.parameters.get("upper", math.inf):
            raise DataError(f"lower must be below upper in {self!r}.")

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:g}" for name, value in self.parameters.items())
        return f"{type(self).__name__}({self.distribution!r}, {arguments})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Prior) and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.distribution, *self.parameters.items()))


class MeanCurvePrior(Prior):
    """A prior on the mean curve's S_eq, which stays one in whatever dict of priors it is put."""

    def __init__(self, distribution: str, **parameters: float) -> None:
        super().__init__(distribution, **parameters)
        # It must not equal a plain prior with these numbers, or a batch would resume from that one's fits.
        self.basis = "mean"


def by_quantity(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """Plain priors, each under the name of the quantity that it is about."""
    if not isinstance(prior := priors.get("S_eq"), MeanCurvePrior):
        return dict(priors)
    if "S_eq_mean" in priors:
        raise DataError("The prior from habitat is on S_eq_mean, so that cannot have another.")
    others = {name: other for name, other in priors.items() if name != "S_eq"}
    return {"S_eq_mean": Prior(prior.distribution, **prior.parameters)} | others


def arguments(prior: Prior) -> dict[str, float]:
    """The prior's parameters, without its bounds."""
    return {name: prior.parameters[name] for name in _FAMILIES[prior.distribution].arguments}


def widened(prior: Prior, factor: float) -> Prior:
    """The prior with ``factor`` times its scale, and the same bounds.

    That is the scale of the logarithm for a LogNormal or Pareto, and of the reciprocal for an InverseGamma.
    A Gamma keeps its mean. So does a Beta, whose bounds leave it less room than the factor asks.
    """
    powers = _FAMILIES[prior.distribution].width
    numbers = {name: value * factor ** powers.get(name, 0) for name, value in prior.parameters.items()}
    return Prior(prior.distribution, **numbers)


def untruncated(prior: Prior) -> Any:
    """SciPy's distribution, without ``lower`` and ``upper`` unless it is uniform."""
    return _frozen(prior.distribution, *(arguments(prior) or prior.parameters).values())


@lru_cache(maxsize=256)
def _frozen(distribution: str, *numbers: float) -> Any:
    """Freezing takes SciPy ten times as long as a quantile, and most fits have the same priors."""
    from scipy import stats

    return _FAMILIES[distribution].scipy(stats, *numbers)


def support(prior: Prior) -> tuple[float, float]:
    signed = prior.distribution in ("Normal", "TruncatedNormal", "StudentT", "Cauchy", "Uniform")
    lower = max(
        prior.parameters.get("lower", -math.inf), -math.inf if signed else prior.parameters.get("m", 0.0)
    )
    upper = min(prior.parameters.get("upper", math.inf), 1.0 if prior.distribution == "Beta" else math.inf)
    return lower, upper
