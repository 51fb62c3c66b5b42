"""``independent``: each brood's spawners and recruits are counted with errors of their own."""

from typing import TYPE_CHECKING

import numpy as np

from bayes_sr.core.arrays import Floats, Samples, Tensor
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError, by_year, column_sigma, sigma_for
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.observation.base import (
    Observation,
    ObservationOptions,
    ObservedCounts,
    RecruitsError,
    brood_counts,
)
from bayes_sr.models.observation.grids import Brood, Grid, normal_grid, spawners_given_count
from bayes_sr.models.observation.reparameterization import free_recruits_error, free_spawners_error
from bayes_sr.models.parameters import REAL, ParameterSpec

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class Independent(Observation):
    name = "independent"
    settings = {"cv": 0.2, "recruits_cv": 0.0}

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        bias, tau = b.counting_error("brood")
        log_S, log_R = b["brood_log_spawners"], b["brood_log_recruits"]
        log_S = log_S - bias if b.indexed else log_S
        mean = b.by_brood(b.parameter("log_spawners_mean"))
        sd = b.by_brood(b.parameter("log_spawners_sd"))

        v = free_spawners_error(b, log_S, tau, mean, sd)
        log_s = log_S - v  # W&L 3
        b.term("spawners", b.normal(v, 0, tau) + b.normal(log_s, mean, sd))
        if not b.has("brood_recruits_sigma"):
            return log_s, log_R

        w = free_recruits_error(b, log_s, b["brood_recruits_sigma"])
        b.term("recruits", b.normal(w, 0, b["brood_recruits_sigma"]))
        return log_s, log_R - w

    def suggested_by(self, stock: Stock) -> bool:
        return True

    def unknowns(self, harvest_rates: str) -> dict[str, ParameterSpec]:
        # Under a flat distribution of true spawners the slope would stay biased however long the series.
        return {
            "log_spawners_mean": ParameterSpec(Prior("Normal", mu=-1, sigma=2.5), REAL, log_count=True),
            "log_spawners_sd": ParameterSpec(Prior("LogNormal", mu=-0.5, sigma=1)),
        }

    def read(self, stock: Stock, counting: CountingError, given: ObservationOptions) -> ObservedCounts:
        counts = brood_counts(stock)
        counts.data["brood_sigma"] = sigma_for(counting.sigma, counts.years, "spawner", counts.notes)
        recruits = column_sigma(stock, "recruits_cv")
        if not isinstance(recruits, float):
            counts.data["brood_recruits_sigma"] = sigma_for(recruits, counts.years, "recruit", counts.notes)
            counts.notes.append(
                Note(
                    "counting_error",
                    "Recruits carry counting errors of their own, from the file's recruit CVs.",
                )
            )
        return counts

    def true_log_spawners(self, log_count: Floats, sigma: Floats, samples: Samples, noise: Floats) -> Floats:
        mean, sd = samples["log_spawners_mean"], samples["log_spawners_sd"]
        centre, variance = spawners_given_count(log_count, sigma, mean, sd)
        return np.asarray(log_count - centre + np.sqrt(variance) * noise)

    def recruits_error(self, counted: ModelData) -> RecruitsError:
        sd = by_year(column_sigma(counted.stock, "recruits_cv"))
        return lambda sigma, year, rng: rng.normal(0, sd.get(year, sd[None]), len(sigma))

    def parents(self, brood: Brood) -> Grid:
        population = brood.samples["log_spawners_mean"], brood.samples["log_spawners_sd"]
        shift, sigma = brood.count_error(brood.year)
        centre, variance = spawners_given_count(brood.log_count("spawners") - shift, sigma, *population)
        return brood.parents(shift + centre, np.sqrt(variance))

    def score(self, brood: Brood, parents: Grid) -> tuple[Floats, Grid | None]:
        sd = brood.own("recruits_sigma") if "brood_recruits_sigma" in brood.counted.data else 0
        errors, weights = normal_grid(np.full_like(brood.ahead.scale, sd), brood.recruits_sharpness)
        return np.log(
            (weights * brood.density(parents, brood.log_count("recruits") - errors)).sum(axis=1)
        ), None
