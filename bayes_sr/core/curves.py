"""Stock-recruitment curves. Each is written once, for NumPy and PyTensor alike."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from bayes_sr.core.arrays import Tensor
from bayes_sr.core.errors import DataError, check_choice
from bayes_sr.core.priors import Prior

# The names of the model's other parameters, states and data.
_RESERVED = re.compile(
    r"s|xp|phi|nu|cv|ratio|scale|year|age|cohort|stock|process|walk|spawners|recruits|catch|runs?"
    r"|cell|sample|missing|harvest_logit_(mean|sd|slope)|link_(brood|previous|linked|gap|weight)"
    r"|(log|sigma|true|brood|node|level|walk|age|cell|sample|cohort|edge|year|calendar|missing|total)_.*"
    r"|(maturity|covariate|productivity).*|.*_(error|free|by_year|start|step|unit|lower|upper|mu|sigma)"
)
# How sharply the hockey stick turns at 1 / beta spawners. A true corner would put creases in the posterior.
CORNER = 8.0


@dataclass(frozen=True)
class Parameter:
    """A curve's parameter, other than ``log_alpha``.

    Attributes
    ----------
    prior
        The default prior, with spawners measured as a share of the largest escapement observed.
    units
        The power of fish that the parameter is measured in: -1 for Ricker's beta, 0 for an exponent, 1 for
        a number of spawners.
    linear
        Whether log recruits are linear in it. If not, it must be positive.
    """

    prior: Prior
    units: int = 0
    linear: bool = False


@dataclass(frozen=True)
class History:
    """All that a brood's recruits depend on, other than the number of its parents.

    Attributes
    ----------
    output
        The females or eggs of each parent, over those of the record's average spawner.
    earlier
        The spawners of one, two and three years before, each times its own output. With none, the
        escapement has been constant.
    """

    output: Tensor = 1.0
    earlier: Sequence[Tensor] = ()


CONSTANT = History()


@dataclass(frozen=True)
class Curve:
    """Median recruits as a function of spawners: ``ln r = log_alpha + shape(s, xp, **parameters)``.

    Attributes
    ----------
    name
        The name that tables and saved fits use.
    shape
        Takes spawners, a module ``xp`` of array functions (``numpy`` or ``pytensor.tensor``), and the
        parameters by name.
    parameters
        The parameters of ``shape``.
    """

    name: str
    shape: Callable[..., Tensor] = field(repr=False)
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    # The parameters that weigh earlier years' spawners. ``shape`` is always for a constant escapement.
    delays: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for name, parameter in self.parameters.items():
            if not name.isidentifier() or _RESERVED.fullmatch(name) or not isinstance(parameter, Parameter):
                raise DataError(
                    f"Curve {self.name!r}: {name!r} must map to a Parameter, and must not be a name that the "
                    "rest of the model uses, such as log_alpha, phi, nu or sigma_process."
                )
        # A change of units may move log_alpha and nothing else, or the fit would depend on the units.
        spawners, values = np.array([0.3, 1.0, 2.9]), dict.fromkeys(self.parameters, 0.7)
        try:
            shift = self.shape(spawners * 10, np, **rescaled(self, values, 10))
            shift = shift - self.shape(spawners, np, **values)
        except (TypeError, AttributeError) as error:
            raise DataError(
                f"Curve {self.name!r}: shape(s, xp, {', '.join(self.parameters)}) failed: {error}"
            ) from error
        if np.shape(shift) != spawners.shape or not np.ptp(shift) < 1e-9:
            raise DataError(
                f"Curve {self.name!r} changes shape when fish are counted in other units, or does not give "
                "one finite value for each number of spawners. Check each Parameter's units."
            )

    def log_recruits(
        self, spawners: Tensor, parameters: Mapping[str, Tensor], xp: Any = np, history: History = CONSTANT
    ) -> Tensor:
        """The log of median recruits, by default at a constant escapement. The arguments broadcast."""
        return parameters["log_alpha"] + shape_at(self, spawners * history.output, parameters, xp)


class Larkin(Curve):
    """``ln(r / s) = log_alpha - beta_0 s - beta_1 s[t - 1] - beta_2 s[t - 2] - beta_3 s[t - 3]``.

    ``beta`` is the sum of those four, and ``delay_j`` is ``beta_j / beta_0``. So at a constant escapement it
    is Ricker's curve with the same ``beta``, and a prior or a change in capacity means the same in both.
    """

    delays = ("delay_1", "delay_2", "delay_3")

    def log_recruits(
        self, spawners: Tensor, parameters: Mapping[str, Tensor], xp: Any = np, history: History = CONSTANT
    ) -> Tensor:
        if not history.earlier:
            return super().log_recruits(spawners, parameters, xp, history)
        own, delays = spawners * history.output, [parameters[name] for name in self.delays]
        crowding = own + sum(delay * s for delay, s in zip(delays, history.earlier, strict=True))
        return parameters["log_alpha"] + xp.log(own) - parameters["beta"] / (1 + sum(delays)) * crowding


def betas_by_delay(curve: Curve, parameters: Mapping[str, Tensor]) -> dict[str, Tensor]:
    """Larkin's coefficients as they are published, ``beta_0`` to ``beta_3``. Other curves have none."""
    if not curve.delays:
        return {}
    weights = [1.0, *(parameters[name] for name in curve.delays)]
    return {f"beta_{j}": parameters["beta"] * weight / sum(weights) for j, weight in enumerate(weights)}


def shape_at(curve: Curve, spawners: Tensor, parameters: Mapping[str, Tensor], xp: Any = np) -> Tensor:
    return curve.shape(spawners, xp, **{name: parameters[name] for name in curve.parameters})


def parameter_names(curve: Curve) -> list[str]:
    return ["log_alpha", *curve.parameters]


def probe(curve: Curve) -> list[float]:
    """A few of the curve's values, to tell it from another. Saved fits hold them, so they cannot change."""
    parameters = {name: 0.4 + 0.3 * i for i, name in enumerate(sorted(curve.parameters))}
    return [float(value) for value in shape_at(curve, np.geomspace(0.01, 3, 12), parameters)]


def is_linear(curve: Curve) -> bool:
    return all(parameter.linear for parameter in curve.parameters.values())


def is_per_spawner(curve: Curve) -> bool:
    """Whether alpha is recruits per spawner, and so the same in any units."""
    values = {"log_alpha": 0.0, **dict.fromkeys(curve.parameters, 0.7)}
    return bool(abs(rescaled(curve, values, 10.0)["log_alpha"]) < 1e-9)


def rescaled(
    curve: Curve, parameters: Mapping[str, Tensor], factor: Tensor, xp: Any = np
) -> dict[str, Tensor]:
    """The parameters of the same curve once every count is multiplied by ``factor``."""
    scaled = {name: parameters[name] * factor**spec.units for name, spec in curve.parameters.items()}
    if "log_alpha" in parameters:
        before = curve.log_recruits(xp.ones_like(factor), parameters, xp)
        scaled = {"log_alpha": before + xp.log(factor) - shape_at(curve, factor, scaled, xp), **scaled}
    return scaled


def with_output(curve: Curve, parameters: Mapping[str, Tensor], output: float) -> dict[str, Tensor]:
    """The parameters of ``f(output * s)``: the same curve, for spawners with so many times the eggs."""
    if output == 1:
        return {name: parameters[name] for name in parameter_names(curve)}
    scaled = rescaled(curve, parameters, np.array(1 / output))
    return scaled | {"log_alpha": scaled["log_alpha"] + np.log(output)}


def _ricker(s: Tensor, xp: Any, beta: Tensor, **delays: Tensor) -> Tensor:
    return xp.log(s) - beta * s


def _power(s: Tensor, xp: Any, gamma: Tensor) -> Tensor:
    return gamma * xp.log(s)


def _general(s: Tensor, xp: Any, beta: Tensor, gamma: Tensor) -> Tensor:
    return gamma * xp.log(s) - beta * s


def _proportional(s: Tensor, xp: Any) -> Tensor:
    return xp.log(s)


def _beverton_holt(s: Tensor, xp: Any, beta: Tensor) -> Tensor:
    return xp.log(s) - xp.log1p(beta * s)


def _shepherd(s: Tensor, xp: Any, beta: Tensor, gamma: Tensor) -> Tensor:
    return xp.log(s) - xp.log1p(xp.exp(gamma * (xp.log(beta) + xp.log(s))))


def _chapman(s: Tensor, xp: Any, beta: Tensor) -> Tensor:
    return xp.log(-xp.expm1(-beta * s)) - xp.log(beta)


def _hockey_stick(s: Tensor, xp: Any, beta: Tensor) -> Tensor:
    return xp.log(s) - xp.logaddexp(0.0, CORNER * (xp.log(beta) + xp.log(s))) / CORNER


def _constant(s: Tensor, xp: Any) -> Tensor:
    return xp.zeros_like(s)


_DECLINE = Parameter(Prior("HalfNormal", sigma=4), units=-1, linear=True)
_EXPONENT = Parameter(Prior("Normal", mu=0.75, sigma=0.75, lower=0), linear=True)
_SATURATION = Parameter(Prior("LogNormal", mu=1, sigma=2), units=-1)
_ABRUPTNESS = Parameter(Prior("LogNormal", mu=0.3, sigma=0.5))
_DELAYS = dict.fromkeys(Larkin.delays, Parameter(Prior("Exponential", lam=1)))

CURVES: dict[str, Curve] = {
    curve.name: curve
    for curve in (
        Curve("ricker", _ricker, {"beta": _DECLINE}),
        Curve("power", _power, {"gamma": _EXPONENT}),
        Curve("general", _general, {"beta": _DECLINE, "gamma": _EXPONENT}),
        Curve("proportional", _proportional),
        Curve("beverton_holt", _beverton_holt, {"beta": _SATURATION}),
        Curve("shepherd", _shepherd, {"beta": _SATURATION, "gamma": _ABRUPTNESS}),
        Curve("chapman", _chapman, {"beta": _SATURATION}),
        Curve("hockey_stick", _hockey_stick, {"beta": _SATURATION}),
        Curve("constant", _constant),
        Larkin("larkin", _ricker, {"beta": _DECLINE, **_DELAYS}),
    )
}


def is_built_in(curve: Curve) -> bool:
    return CURVES.get(curve.name) == curve


def get_curve(curve: "str | Curve") -> Curve:
    if not isinstance(curve, Curve):
        return CURVES[check_choice("curve", curve, CURVES)]
    # Users had hockey sticks of their own before there was a built-in one, and those keep their name.
    if curve.name in CURVES and curve.name != "hockey_stick" and not is_built_in(curve):
        raise DataError(f"{curve.name!r} is the name of a built-in curve: give yours another.")
    return curve
