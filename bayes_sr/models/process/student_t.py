"""``student_t``: errors with heavy tails.

innovation[t] ~ StudentT(nu, 0, sigma_process)
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import stdtr

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.densities import ErrorDistribution, log_gamma
from bayes_sr.core.priors import Prior
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.parameters import ParameterSpec
from bayes_sr.models.process.base import ProcessComponent


@dataclass(frozen=True)
class StudentLaw(ErrorDistribution):
    nu: Tensor

    def log_density(self, residual: Tensor, scale: Tensor, xp: Any = np) -> Tensor:
        nu = self.nu
        constant = log_gamma((nu + 1) / 2, xp) - log_gamma(nu / 2, xp) - xp.log(nu * math.pi) / 2
        return constant - xp.log(scale) - (nu + 1) / 2 * xp.log1p((residual / scale) ** 2 / nu)

    def cdf(self, standard: Floats) -> Floats:
        return np.asarray(stdtr(self.nu, standard))

    def from_normal(self, normal: Floats, rng: Generator) -> Floats:
        return np.asarray(normal * np.sqrt(self.nu / rng.chisquare(self.nu, normal.shape)))

    def noise(self, size: int, rng: Generator) -> Floats:
        return rng.standard_t(self.nu, size)


class StudentT(ProcessComponent):
    name = "student_t"
    unknowns = {"nu": ParameterSpec(Prior("Gamma", alpha=2, beta=0.1, lower=2))}

    def law(self, values: Mapping[str, Tensor]) -> ErrorDistribution:
        return StudentLaw(values["nu"])

    def assumptions(self, counted: ModelData) -> list[str]:
        return ["Student-t recruits have no mean, so yields take the errors as normal with the t's scale."]
