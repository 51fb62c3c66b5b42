"""What compiled code depends on, as keys for the cache."""

import hashlib
import sys
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.curves import CURVES, Curve
from bayes_sr.errors import DataError

if TYPE_CHECKING:
    from bayes_sr.models.design import Structure


def _hashed(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def kernel_key(structure: "Structure") -> str:
    return _hashed(toolchain_key(), vars(structure) | {"curve": curve_key(structure.curve)})


@cache
def toolchain_key() -> str:
    """Our source, the libraries that compile it, and the processor that it is compiled for."""
    from numba.core.registry import cpu_target

    here = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted([*here.rglob("*.py"), here.parent / "curves.py"])]
    libraries = [version(name) for name in ("pymc", "pytensor", "numba", "llvmlite", "numpy", "scipy")]
    return _hashed(sources, libraries, sys.version, cpu_target.target_context.codegen().magic_tuple())


def is_built_in(curve: Curve) -> bool:
    return CURVES.get(curve.name) == curve


def curve_key(curve: Curve) -> str:
    """What the curve computes. A name would not do: a user may edit a curve in a notebook and fit again."""
    if is_built_in(curve):
        return curve.name
    parameters = [(name, parameter.units, parameter.linear) for name, parameter in curve.parameters.items()]
    return _hashed(parameters, _expression(curve), _values(curve))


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
