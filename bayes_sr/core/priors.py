"""Priors as plain data, with PyMC's names for distributions and their parameters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_sr.core.errors import DataError, check_choice, check_number


@dataclass(frozen=True)
class _Family:
    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    # The power of its width that each of these arguments is proportional to.
    width: Mapping[str, int]
    # (scipy.stats, *arguments) -> the frozen distribution, for all but the uniform and the defaults
    scipy: Callable[..., Any] | None = None


_SIGMA, _SHAPES = {"sigma": 1}, {"alpha": -2, "beta": -2}
_PAIR = ("alpha", "beta")
_FAMILIES = {
    "Normal": _Family(("mu", "sigma"), ("sigma",), _SIGMA),
    "HalfNormal": _Family(("sigma",), ("sigma",), _SIGMA),
    "TruncatedNormal": _Family(("mu", "sigma"), ("sigma",), _SIGMA),
    "LogNormal": _Family(("mu", "sigma"), ("sigma",), _SIGMA),
    "StudentT": _Family(("nu", "mu", "sigma"), ("nu", "sigma"), _SIGMA),
    "Cauchy": _Family(_PAIR, ("beta",), {"beta": 1}, lambda st, alpha, beta: st.cauchy(alpha, beta)),
    "HalfCauchy": _Family(("beta",), ("beta",), {"beta": 1}, lambda st, beta: st.halfcauchy(0, beta)),
    "Exponential": _Family(("lam",), ("lam",), {"lam": -1}),
    "Gamma": _Family(_PAIR, _PAIR, _SHAPES, lambda st, a, b: st.gamma(a, 0, 1 / b)),
    "InverseGamma": _Family(_PAIR, _PAIR, _SHAPES, lambda st, a, b: st.invgamma(a, 0, b)),
    "Beta": _Family(_PAIR, _PAIR, _SHAPES, lambda st, a, b: st.beta(a, b)),
    "Pareto": _Family(("alpha", "m"), ("alpha", "m"), {"alpha": -1}, lambda st, a, m: st.pareto(a, 0, m)),
    "Uniform": _Family((), (), {}),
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


@dataclass(frozen=True)
class _FromNormal:
    """The default priors' families. Importing scipy.stats for them would add a quarter to a warm fit."""

    mu: float
    sigma: float
    family: str

    def _standard(self, values: Any) -> Any:
        with np.errstate(divide="ignore"):
            normal = np.log(np.maximum(values, 0)) if self.family == "LogNormal" else np.asarray(values)
        return (normal - self.mu) / self.sigma

    def cdf(self, values: Any) -> Any:
        from scipy.special import erf, ndtr

        z = self._standard(values)
        return erf(np.maximum(z, 0) / math.sqrt(2)) if self.family == "HalfNormal" else ndtr(z)

    def ppf(self, levels: Any) -> Any:
        from scipy.special import ndtri

        value = self.mu + self.sigma * ndtri((1 + levels) / 2 if self.family == "HalfNormal" else levels)
        with np.errstate(over="ignore"):
            return np.exp(value) if self.family == "LogNormal" else value

    def logpdf(self, values: Any) -> Any:
        z = self._standard(values)
        density = -(z**2) / 2 - math.log(self.sigma * math.sqrt(2 * math.pi))
        if self.family == "HalfNormal":
            return np.where(z < 0, -np.inf, density + math.log(2))
        return density - np.nan_to_num(self.mu + self.sigma * z, neginf=0) * (self.family == "LogNormal")


@dataclass(frozen=True)
class _StudentT:
    """This and the next are the salmon priors' families, and are here for the same reason."""

    nu: float
    mu: float
    sigma: float

    def cdf(self, values: Any) -> Any:
        from scipy.special import stdtr

        return stdtr(self.nu, (np.asarray(values) - self.mu) / self.sigma)

    def ppf(self, levels: Any) -> Any:
        from scipy.special import stdtrit

        # SciPy's function has the wrong sign, or no value, at the ends.
        standard = np.select(
            [np.equal(levels, 0), np.equal(levels, 1)], [-np.inf, np.inf], stdtrit(self.nu, levels)
        )
        return self.mu + self.sigma * standard

    def logpdf(self, values: Any) -> Any:
        from scipy.special import betaln

        squares = ((np.asarray(values) - self.mu) / self.sigma) ** 2 / self.nu
        constant = betaln(self.nu / 2, 0.5) + math.log(self.sigma * math.sqrt(self.nu))
        return -(self.nu + 1) / 2 * np.log1p(squares) - constant


@dataclass(frozen=True)
class _Exponential:
    lam: float

    def cdf(self, values: Any) -> Any:
        return -np.expm1(-self.lam * np.maximum(values, 0))

    def ppf(self, levels: Any) -> Any:
        from scipy.special import log1p

        return -log1p(np.negative(levels)) * (1 / self.lam)

    def logpdf(self, values: Any) -> Any:
        values = np.asarray(values)
        return np.where(values < 0, -np.inf, math.log(self.lam) - self.lam * values)


def untruncated(prior: Prior) -> Any:
    """The distribution without ``lower`` and ``upper``, with SciPy's ``cdf``, ``ppf`` and ``logpdf``."""
    given, frozen = arguments(prior), _FAMILIES[prior.distribution].scipy
    if family := {"StudentT": _StudentT, "Exponential": _Exponential}.get(prior.distribution):
        return family(**given)
    if given and not frozen:
        return _FromNormal(given.get("mu", 0.0), given["sigma"], prior.distribution)
    from scipy import stats

    if frozen:
        return frozen(stats, *given.values())
    lower, upper = prior.parameters["lower"], prior.parameters["upper"]
    return stats.uniform(lower, upper - lower)


def support(prior: Prior) -> tuple[float, float]:
    signed = prior.distribution in ("Normal", "TruncatedNormal", "StudentT", "Cauchy", "Uniform")
    lower = max(
        prior.parameters.get("lower", -math.inf), -math.inf if signed else prior.parameters.get("m", 0.0)
    )
    upper = min(prior.parameters.get("upper", math.inf), 1.0 if prior.distribution == "Beta" else math.inf)
    return lower, upper
