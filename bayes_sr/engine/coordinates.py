"""Free variables whose sampling coordinates may depend on other variables.

Centring and scaling are PyMC transforms, so the model's density without Jacobians is the natural one, and its
mode is the usual estimate.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.transforms import Transform
from pymc.model_graph import ModelGraph

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.engine.recursions import ForwardSum


def _logit_frame(start: Tensor, step: Tensor, lower: Tensor, upper: Tensor) -> tuple[Tensor, Tensor]:
    """Start and step on the logit scale. A vague interval's middle can be far from any plausible value."""
    margin = pt.minimum(step, (upper - lower) / 2)
    above, below = pt.maximum(start - lower, margin), pt.maximum(upper - start, margin)
    return pt.log(above / below), pt.minimum(step / above + step / below, 1.0)


class _Coordinate(Transform):  # type: ignore[misc]
    """Maps a number of steps from a start onto the support. The last four inputs of the variable set both."""

    name = "steps"
    ndim_supp = 0

    def __init__(self, link: str) -> None:
        self.link = link

    def _map(
        self, steps: Tensor, start: Tensor, step: Tensor, lower: Tensor, upper: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The value, and the log of its derivative."""
        if self.link == "scaled":
            return step * steps, pt.log(step)
        if self.link == "identity":
            return start + step * steps, pt.log(step) + pt.zeros_like(steps)
        if self.link == "log":
            width = pt.maximum(start - lower, step)
            log_value = pt.log(width) + step / width * steps
            return lower + pt.exp(log_value), log_value + pt.log(step / width)
        if self.link == "interval":
            centre, pace = _logit_frame(start, step, lower, upper)
            logit = centre + pace * steps
            log_slope = pt.log((upper - lower) * pace) - pt.softplus(logit) - pt.softplus(-logit)
            return lower + (upper - lower) * pt.sigmoid(logit), log_slope
        # Softplus is linear away from its bound, so a posterior that is normal there stays normal.
        bound, sign = (lower, 1.0) if self.link == "above" else (upper, -1.0)
        inside = sign * (start - bound) / step + steps
        return bound + sign * step * pt.softplus(inside), pt.log(step) - pt.softplus(-inside)

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        return self._map(value, *inputs[-4:])[0]

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        return self._map(value, *inputs[-4:])[1]

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        start, step, lower, upper = inputs[-4:]
        if self.link in ("identity", "scaled"):
            return (value - start) / step
        if self.link == "log":
            width = pt.maximum(start - lower, step)
            return pt.log((value - lower) / width) * width / step
        if self.link == "interval":
            centre, pace = _logit_frame(start, step, lower, upper)
            return (pt.log((value - lower) / (upper - value)) - centre) / pace
        bound, sign = (lower, 1.0) if self.link == "above" else (upper, -1.0)
        distance = sign * (value - bound) / step
        return distance + pt.log1mexp(-distance) - sign * (start - bound) / step


class _Chained(Transform):  # type: ignore[misc]
    """Steps from a start that moves with the entry before. The last four inputs of the variable set them."""

    name = "steps"
    ndim_supp = 0

    def backward(self, value: Tensor, *inputs: Any) -> Tensor:
        start, step, carry, previous = inputs[-4:]
        return ForwardSum()(start + step * value, carry, previous)

    def log_jac_det(self, value: Tensor, *inputs: Any) -> Tensor:
        return pt.log(inputs[-3])

    def forward(self, value: Tensor, *inputs: Any) -> Tensor:
        start, step, carry, previous = inputs[-4:]
        return (value - start - carry * value[previous]) / step


class Reparameterization(NamedTuple):
    """A variable's sampling coordinates: steps from a start, mapped onto its support by ``link``.

    ``rest`` are its bounds. Under the link ``chained`` they are ``carry`` and ``previous``, and entry i
    starts from ``start[i] + carry[i] * x[previous[i]]``.
    """

    link: str
    start: Tensor
    step: Tensor
    rest: tuple[Tensor, Tensor] = (0.0, 0.0)

    def moved(self, offset: Tensor, unit: Tensor) -> "Reparameterization":
        """The same coordinates, for ``offset + unit`` times the variable."""
        lower, upper = (offset + unit * bound for bound in self.rest)
        return Reparameterization(self.link, offset + unit * self.start, unit * self.step, (lower, upper))


def variable(
    name: str,
    frame: Reparameterization,
    dim: str | None,
    family: str = "Free",
    given: Sequence[Tensor] = (),
    draw: Callable[..., Floats] | None = None,
    logp: Callable[..., Tensor] = lambda value, *_: pt.zeros_like(value),
    shown: Sequence[Tensor] = (),
) -> Tensor:
    """A free variable shaped like its frame, by default with a flat density.

    ``logp`` takes its value and ``given``, and ``draw`` a generator and ``given``, each of its shape.
    ``shown`` are the parameters that PyMC prints and draws, in place of those and the frame.
    """
    coordinate = _Chained() if frame.link == "chained" else _Coordinate(frame.link)

    def random(*inputs: Floats, rng: Any, size: Any) -> Floats:
        assert draw is not None
        return draw(rng, *np.broadcast_arrays(*inputs[len(shown) :])[:-4])

    value = pm.CustomDist(
        name,
        *shown,
        *given,
        frame.start,
        frame.step,
        *frame.rest,
        logp=lambda value, *inputs: logp(value, *inputs[len(shown) : -4]),
        random=draw and random,
        support_point=lambda rv, size, *inputs: coordinate.backward(
            pt.zeros_like(inputs[-4] + inputs[-3]), *inputs
        ),
        default_transform=coordinate,
        signature=",".join([*core_shapes(shown), *["()"] * (len(given) + 4)]) + "->()",
        dims=dim,
        class_name=family,
    )
    # Each CustomDist has a class of its own, which stays with it in a copy of the model.
    own = type(value.owner.op)
    own.shown_parameters = len(shown)
    own.dist_params = lambda op, node: node.inputs[2 : 2 + op.shown_parameters]
    return value


def core_shapes(inputs: Sequence[Tensor]) -> list[str]:
    """For the signature of a variable that takes each of these scalars and vectors whole."""
    return [f"(d{i})" if value.ndim else "()" for i, value in enumerate(inputs)]


@cache
def teach_graphs() -> None:
    """PyMC draws an arrow from every input, and a frame must be among the inputs to reach its transform.

    Without frames that follow other variables, a Beverton-Holt curve has a twentieth of the effective draws.
    So PyMC's search for parents is narrowed, for the variables made here and no others.
    """
    search = ModelGraph.get_parent_names

    def get_parent_names(graph: ModelGraph, value: Tensor) -> Any:
        if value.owner and hasattr(op := value.owner.op, "shown_parameters"):
            value = pt.stack([0.0, *(parameter.sum() for parameter in op.dist_params(value.owner))])
        return search(graph, value)

    ModelGraph.get_parent_names = get_parent_names
