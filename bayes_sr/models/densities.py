"""Log densities for NumPy and PyTensor alike."""

import math
from typing import Any

import numpy as np
from scipy import special

from bayes_sr.arrays import Tensor

_HALF_LOG_2PI = math.log(2 * math.pi) / 2


def normal(residual: Tensor, sd: Tensor, xp: Any = np) -> Tensor:
    return -0.5 * (residual / sd) ** 2 - xp.log(sd) - _HALF_LOG_2PI


def normal_or_t(residual: Tensor, scale: Tensor, nu: Tensor | None, xp: Any = np) -> Tensor:
    """Student's t with ``nu`` degrees of freedom, or the normal where there are none."""
    if nu is None:
        return normal(residual, scale, xp)
    gammaln = special.gammaln if xp is np else xp.gammaln
    constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - xp.log(nu * math.pi) / 2
    return constant - xp.log(scale) - (nu + 1) / 2 * xp.log1p((residual / scale) ** 2 / nu)
