"""Log densities for NumPy and PyTensor alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from bayes_sr.core.arrays import Floats, Tensor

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


@dataclass(frozen=True)
class ErrorDistribution:
    """The distribution of standardised errors. Its fields are its parameters, as draws or tensors."""

    # How much finer than for a normal a grid must be to integrate it.
    fineness: ClassVar[float] = 2.0

    def log_density(self, residual: Tensor, scale: Tensor, xp: Any = np) -> Tensor:
        raise NotImplementedError

    def cdf(self, standard: Floats) -> Floats:
        raise NotImplementedError

    def from_normal(self, normal: Floats, rng: Generator) -> Floats:
        """Errors of this law from normal ones, so that simulations under two laws share their luck."""
        raise NotImplementedError

    def noise(self, size: int, rng: Generator) -> Floats:
        return self.from_normal(rng.standard_normal(size), rng)

    def log_kernel(self, standard: Floats, weight: float) -> Floats:
        """The weighted log density less that at zero. It may overwrite ``standard``."""
        return np.asarray(weight * (self.log_density(standard, 1.0) - self.log_density(0.0, 1.0)))

    def map(self, arrange: Callable[[Tensor], Tensor]) -> Self:
        """The law with each parameter indexed or reshaped."""
        return replace(self, **{name: arrange(value) for name, value in vars(self).items()})


class Normal(ErrorDistribution):
    fineness = 1.0

    def log_density(self, residual: Tensor, scale: Tensor, xp: Any = np) -> Tensor:
        return normal(residual, scale, xp)

    def cdf(self, standard: Floats) -> Floats:
        return np.asarray(special.ndtr(standard))

    def from_normal(self, normal: Floats, rng: Generator) -> Floats:
        return normal

    def log_kernel(self, standard: Floats, weight: float) -> Floats:
        standard *= standard
        standard *= -weight / 2
        return standard
