"""A design as the engine takes it: a blueprint, under a key that tells its graph from every other."""

import inspect
from pathlib import Path

import numpy as np

from bayes_sr.core.curves import Curve, is_built_in
from bayes_sr.core.errors import DataError
from bayes_sr.core.installed import model_sources
from bayes_sr.engine.cache import Assembled, Blueprint, hashed, source_key, toolchain_key
from bayes_sr.engine.kernel import get_kernel
from bayes_sr.engine.target import Target
from bayes_sr.models.design import Design, Structure


def bind(design: Design) -> Target:
    def assemble() -> Assembled:
        # Only a model that is not in the cache needs PyMC.
        from bayes_sr.models import graph

        return graph.assemble(design)

    blueprint = Blueprint(kernel_key(design.structure), assemble)
    return get_kernel(blueprint).bind(design.data, design.coords)


def kernel_key(structure: Structure) -> str:
    parts = [_source_file(type(part)) for part in (structure.observation, *structure.process.parts)]
    sources = source_key(*model_sources(), *parts)
    return hashed(toolchain_key(), sources, vars(structure) | {"curve": curve_key(structure.curve)})


def _source_file(part: type) -> Path:
    try:
        return Path(inspect.getfile(part)).resolve(strict=True)
    except (TypeError, OSError):
        raise DataError(
            f"{part.__name__} must be defined in a file, not in a notebook or at a prompt: compiled models "
            "are kept under their source, so that an edit is never missed."
        ) from None


def curve_key(curve: Curve) -> str:
    """What the curve computes. A name would not do: a user may edit a curve in a notebook and fit again."""
    if is_built_in(curve):
        return curve.name
    parameters = [(name, parameter.units, parameter.linear) for name, parameter in curve.parameters.items()]
    return hashed(parameters, _expression(curve), _values(curve))


def _expression(curve: Curve) -> list[object]:
    """The graph that will be compiled, with each constant in full: one may matter only at rare values."""
    import pytensor
    import pytensor.tensor as pt
    from pytensor.graph.basic import Constant
    from pytensor.graph.traversal import ancestors

    with pytensor.config.change_flags(floatX="float64"):
        parameters = {name: pt.dscalar(name) for name in curve.parameters}
        try:
            shape = pt.as_tensor(curve.shape(pt.dvector("s"), pt, **parameters))
        except (TypeError, AttributeError, ValueError, NotImplementedError) as error:
            raise DataError(
                f"Curve {curve.name!r} cannot be compiled: its shape must use only arithmetic and functions "
                f"that both NumPy and pytensor.tensor have ({error})."
            ) from error
    constants = [np.asarray(node.data).tolist() for node in ancestors([shape]) if isinstance(node, Constant)]
    return [pytensor.dprint(shape, file="str", print_type=True), constants]


def _values(curve: Curve) -> bytes:
    """A graph does not show the inside of a user's own operation, but its values do."""
    rng = np.random.default_rng(0)
    values = {name: np.exp(rng.normal(0, 1.5, 512)) for name in curve.parameters}
    with np.errstate(all="ignore"):
        return np.asarray(curve.shape(np.geomspace(1e-5, 30, 512), np, **values)).tobytes()
