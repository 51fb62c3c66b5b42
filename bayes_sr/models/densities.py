"""Log densities for NumPy and PyTensor alike."""

import math
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.arrays import Tensor

_HALF_LOG_2PI = math.log(2 * math.pi) / 2


def log_gamma(x: Tensor, xp: Any = np) -> Tensor:
    """ln Gamma(x) for positive x.

    In a graph it is Stirling's series, good to 1e-9. PyTensor 2 differentiates its own through a pointer into
    SciPy, which would keep the whole model out of the disk cache.
    """
    if xp is np:
        return special.gammaln(x)
    z = x + 7
    series = (1 / 12 - (1 / 360 - 1 / (1260 * z**2)) / z**2) / z
    # x (x + 1) ... (x + 6), multiplied from the outside in
    pair = x * (x + 6)
    return (
        (z - 0.5) * xp.log(z) - z + _HALF_LOG_2PI + series - xp.log(pair * (pair + 5) * (pair + 8) * (x + 3))
    )


def normal(residual: Tensor, sd: Tensor, xp: Any = np) -> Tensor:
    return -0.5 * (residual / sd) ** 2 - xp.log(sd) - _HALF_LOG_2PI


def normal_or_t(residual: Tensor, scale: Tensor, nu: Tensor | None, xp: Any = np) -> Tensor:
    """Student's t with ``nu`` degrees of freedom, or the normal where there are none."""
    if nu is None:
        return normal(residual, scale, xp)
    constant = log_gamma((nu + 1) / 2, xp) - log_gamma(nu / 2, xp) - xp.log(nu * math.pi) / 2
    return constant - xp.log(scale) - (nu + 1) / 2 * xp.log1p((residual / scale) ** 2 / nu)
