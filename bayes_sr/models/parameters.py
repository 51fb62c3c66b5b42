"""Each parameter's prior, the units that it is in, and the two sets of default priors."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.curves import Curve, is_built_in, is_per_spawner, rescaled
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, named
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior, arguments, support, untruncated
from bayes_sr.core.stock import Stock

REAL = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)
# Numbers of spawners that can take a prior in place of beta.
CAPACITIES = ("S_max", "S_eq", "S_MSY", "S_eq_mean")


@dataclass(frozen=True)
class ParameterSpec:
    """A parameter that a part of the model adds, with its default prior.

    Attributes
    ----------
    domain
        The values that it can take.
    near_zero
        Whether it is a scale whose posterior often reaches zero. A log would stretch that end into a long
        tail beside a steep wall.
    log_count
        Whether it is the logarithm of a number of fish. The default prior is then in the model's unit.
    dim
        Its dimension, if it is a vector.
    """

    prior: Prior
    domain: tuple[float, float] = POSITIVE
    near_zero: bool = False
    log_count: bool = False
    dim: str | None = None


@dataclass(frozen=True)
class PriorStructure:
    """The part of a prior that shapes the graph. Its numbers are data.

    Attributes
    ----------
    family
        A PyMC distribution, ``Flat``, or ``Reciprocal`` for 1/sigma.
    link
        What maps the real line onto its support: ``identity``, ``log``, ``above``, ``below`` or ``interval``.
    has_units
        Whether the parameter changes with the unit of fish, so that its prior must say which unit it means.
    """

    name: str
    family: str
    arguments: tuple[str, ...]
    link: str
    has_units: bool


@lru_cache(maxsize=512)
def _remembered(distribution: Any, method: str, *values: float) -> tuple[float, ...]:
    """Every refit asks again, and SciPy is slow to start."""
    return tuple(getattr(distribution, method)(values))


@dataclass(frozen=True)
class ResolvedPrior:
    """A parameter's prior, cut to the values that the model allows."""

    name: str
    unknown: ParameterSpec
    # None is the reference prior.
    prior: Prior | None
    lower: float
    upper: float
    # For a parameter with units, the prior is in the user's (user_units) or else in the model's (scaled).
    user_units: bool
    scaled: bool = False

    @property
    def plan(self) -> PriorStructure:
        links = {
            (False, False): "identity",
            (True, False): "above" if self.unknown.domain != POSITIVE or self.unknown.near_zero else "log",
            (False, True): "below",
            (True, True): "interval",
        }
        link = links[math.isfinite(self.lower), math.isfinite(self.upper)]
        if self.prior is None:
            return PriorStructure(self.name, "Reciprocal" if link == "log" else "Flat", (), link, False)
        family = {"Uniform": "Flat", "TruncatedNormal": "Normal"}.get(self.prior.distribution)
        has_units = self.user_units or self.scaled
        return PriorStructure(
            self.name, family or self.prior.distribution, tuple(arguments(self.prior)), link, has_units
        )

    @property
    def _tails(self) -> tuple[Any, float, float]:
        assert self.prior is not None
        distribution = untruncated(self.prior)
        below, above = _remembered(distribution, "cdf", self.lower, self.upper)
        return distribution, below, above

    def quantile(self, levels: Any) -> Floats:
        distribution, below, above = self._tails
        return np.asarray(distribution.ppf(below + (above - below) * np.asarray(levels)))

    @property
    def bulk(self) -> tuple[float, ...]:
        """The median, between the quantiles that a normal has one sd from it."""
        distribution, below, above = self._tails
        return _remembered(distribution, "ppf", *(below + (above - below) * p for p in (0.16, 0.5, 0.84)))

    def log_normaliser(self) -> float:
        """What the graph's density lacks to integrate to one."""
        _, below, above = self._tails
        flat = self.plan.family == "Flat"
        return -math.log(self.upper - self.lower if flat else above - below)

    def log_density(self, values: Floats) -> Floats:
        """In the prior's units. The reference prior's has no constant."""
        if self.prior is None:
            return -np.log(values) if self.plan.family == "Reciprocal" else np.zeros_like(values)
        distribution, below, above = self._tails
        return np.asarray(distribution.logpdf(values) - math.log(above - below))

    def data(self, start: float, step: float) -> dict[str, float]:
        """The prior's numbers, and the sampler's origin and unit in the prior's units."""
        numbers = arguments(self.prior) if self.prior else {}
        numbers |= {"lower": self.lower, "upper": self.upper, "start": start, "step": step}
        return {f"{self.name}_{key}": value for key, value in numbers.items() if math.isfinite(value)}

    @property
    def truncated(self) -> Prior | None:
        """The prior, with any bound that the model puts on it."""
        if self.prior is None:
            return None
        ends = zip(("lower", "upper"), (self.lower, self.upper), support(self.prior), strict=True)
        cuts = {side: end for side, end, own in ends if end != own}
        return Prior(self.prior.distribution, **self.prior.parameters | cuts)

    def describe(self) -> str:
        if self.prior is None:
            return "1/sigma" if self.plan.link == "log" else "flat"
        cut = (self.lower, self.upper) != support(self.prior)
        return repr(self.prior) + (f" cut to ({self.lower:g}, {self.upper:g})" if cut else "")


def choose_priors(
    curve: Curve, defaults: Mapping[str, ParameterSpec], given: Mapping[str, Prior] | str, notes: list[str]
) -> dict[str, ResolvedPrior]:
    """The user's prior for each parameter, or else the default."""
    own = {} if isinstance(given, str) else given
    if unknown := [name for name in own if name not in defaults]:
        in_place = f", or for one of {', '.join(CAPACITIES)} in place of beta"
        known = ", ".join(defaults) + in_place * ("beta" in defaults)
        raise DataError(f"This model has no parameter {unknown[0]!r}. Priors can be set for: {known}.")
    choices = {}
    for name, default in defaults.items():
        parameter = curve.parameters.get(name)
        lower, upper = default.domain
        if given == "reference" and (parameter or name in ("log_alpha", "sigma_process")):
            choices[name] = ResolvedPrior(name, default, None, lower, upper, False)
            continue
        prior = own.get(name, default.prior)
        has_units = (
            default.log_count
            or name in CAPACITIES
            or bool(parameter and parameter.units)
            or (name == "log_alpha" and not is_per_spawner(curve))
        )
        lower, upper = max(lower, support(prior)[0]), min(upper, support(prior)[1])
        choice = choices[name] = ResolvedPrior(
            name, default, prior, lower, upper, has_units and name in own, has_units and name not in own
        )
        if name in own and not (lower < upper and np.ptp(choice.quantile([0.25, 0.75])) > 0):
            raise DataError(f"{prior!r} has no weight on the values that {name} can take.")
        if (lower, upper) != support(prior):
            text = f"The prior on {name} is {choice.describe()}, the values that it can take."
            notes.append(
                Note("model", text, Remedy("To choose its bounds, give them in ", named("priors"), "."))
            )
    return choices


def user_units(
    curve: Curve, name: str, values: Mapping[str, Tensor], scale: Tensor, xp: Any = np
) -> tuple[Tensor, Tensor]:
    """The offset and factor that take a parameter that has units from the model's to the user's."""
    if name == "log_alpha":
        return rescaled(curve, {**values, "log_alpha": 0.0}, scale, xp)["log_alpha"], 1.0
    if name in curve.parameters:
        return 0.0, scale ** curve.parameters[name].units
    return (0.0, scale) if name in CAPACITIES else (xp.log(scale), 1.0)


# In the default priors, fish are in largest escapements.
DEFAULT_PRIORS = ("wide", "salmon")

_LOG_ALPHA = Prior("Normal", mu=1, sigma=2)
# No stock follows its curve exactly, and a prior that allowed it would let counting error explain everything.
SIGMA_PROCESS = Prior("LogNormal", mu=-0.5, sigma=0.75)

# Ricker's ln alpha is about Normal(1.4, 0.6) among real salmon. Heavy tails let the data overrule that.
PRODUCTIVITY = Prior("StudentT", nu=4, mu=1.4, sigma=0.6)
# Flat recruits cannot bound a saturating curve's alpha from above. A heavy tail there would be all the
# prior's doing, and would put the best escapement at a handful of fish.
_SATURATING = {"log_alpha": Prior("Normal", mu=1.4, sigma=0.7), "beta": Prior("Exponential", lam=0.1)}
# Each beta centres S_MSY at 0.2 to 0.4 of the largest escapement. Its density must not vanish at zero, or a
# stock with no density dependence would get a confident goal from the prior alone.
_SALMON = {
    **{
        name: {"log_alpha": PRODUCTIVITY, "beta": Prior("Exponential", lam=0.5)}
        for name in ("ricker", "larkin")
    },
    "beverton_holt": _SATURATING,
    "chapman": _SATURATING,
    "shepherd": _SATURATING,
    "hockey_stick": {
        "log_alpha": Prior("Normal", mu=1.5, sigma=0.5),
        "beta": Prior("Exponential", lam=1 / 6),
    },
}


def knows_salmon(curve: Curve, which: str, stock: Stock) -> bool:
    """Whether the salmon priors are asked for, and alpha can be turned into adults per spawner."""
    in_adults = not stock.recruits_mismatch or (stock.has_marine_survival and not stock.yield_obstacle)
    return which == "salmon" and is_per_spawner(curve) and in_adults


def curve_unknowns(curve: Curve, which: str, stock: Stock) -> dict[str, ParameterSpec]:
    signed = ["log_alpha", *(name for name, parameter in curve.parameters.items() if parameter.linear)]
    priors = _curve_priors(curve, which, stock)
    if curve.delays:
        priors["beta"] = _for_mean_escapement(priors["beta"], stock)
    return {
        name: ParameterSpec(prior, REAL if name in signed else POSITIVE, near_zero=name in curve.delays)
        for name, prior in priors.items()
    }


def _curve_priors(curve: Curve, which: str, stock: Stock) -> dict[str, Prior]:
    own = {name: parameter.prior for name, parameter in curve.parameters.items()}
    priors = {"log_alpha": _LOG_ALPHA, **own, "sigma_process": SIGMA_PROCESS}
    if stock.recruits_mismatch and not knows_salmon(curve, which, stock):
        # Smolts, or numbers for each tonne, can be any multiple of spawners.
        usual = np.log(stock.broods["recruits"] / stock.broods["spawners"]).median()
        return priors | {"log_alpha": Prior("Normal", mu=round(float(usual), 6) + 1, sigma=2)}
    if knows_salmon(curve, which, stock):
        priors |= (is_built_in(curve) and _SALMON.get(curve.name)) or {"log_alpha": PRODUCTIVITY}
        if stock.has_marine_survival:
            priors["log_alpha"] = _for_smolts(priors["log_alpha"], stock)
    return priors


def _for_mean_escapement(ricker: Prior, stock: Stock) -> Prior:
    """Ricker's prior on beta, as if the largest escapement were three times the mean, as it often is.

    Under Larkin's curve it is the mean that crowds a brood, and a cyclic stock's largest is far above that.
    """
    spawners = stock.broods["spawners"]
    factor = round(float(spawners.max() / spawners.mean() / 3), 6)
    if ricker.distribution == "Exponential":
        return Prior("Exponential", lam=round(ricker.parameters["lam"] / factor, 6))
    return Prior("HalfNormal", sigma=round(ricker.parameters["sigma"] * factor, 6))


def _for_smolts(adults: Prior, stock: Stock) -> Prior:
    """The same prior, for the smolts that make that many adults at the usual survival."""
    survival = stock.life.get("marine_survival") or stock.table["marine_survival"].median()
    mu = adults.parameters["mu"] - np.log(survival * stock.life["smolt_unit"])
    return Prior(adults.distribution, **{**adults.parameters, "mu": round(float(mu), 6)})
