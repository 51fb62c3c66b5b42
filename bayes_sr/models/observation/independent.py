"""Broods that are counted exactly, or each with errors of its own."""

from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.random import Generator

from bayes_sr.arrays import Floats, Samples, Tensor
from bayes_sr.models.counting import Counting, column_sigma, sigma_for, usual_sigma
from bayes_sr.models.densities import normal
from bayes_sr.models.observation.base import Counts, Observation, brood_counts
from bayes_sr.notes import Note
from bayes_sr.priors import Prior
from bayes_sr.stock import Stock

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder
    from bayes_sr.models.design import StockDesign


class Exact(Observation):
    name = "none"

    def read(self, stock: Stock, counting: Counting, harvest_rates: str) -> Counts:
        return brood_counts(stock)

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        return b["brood_log_spawners"], b["brood_log_recruits"]


def spawners_given_count(log_count: Tensor, sigma: Tensor, mean: Tensor, sd: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and variance of a count's error, given that true log spawners are normal over the years."""
    shrinkage = sigma**2 / (sigma**2 + sd**2)
    return shrinkage * (log_count - mean), shrinkage * sd**2


class Independent(Observation):
    name = "independent"
    # Under a flat distribution of true spawners the slope would stay biased however long the series.
    priors: ClassVar[dict[str, Prior]] = {
        "log_spawners_mean": Prior("Normal", mu=-1, sigma=2.5),
        "log_spawners_sd": Prior("LogNormal", mu=-0.5, sigma=1),
    }

    def read(self, stock: Stock, counting: Counting, harvest_rates: str) -> Counts:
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

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        xp = b.xp
        counted, log_recruits = b["brood_log_spawners"], b["brood_log_recruits"]
        sigma = b["brood_sigma"] * b.by_brood(b.counting_factor)
        mean = b.by_brood(b.parameter("log_spawners_mean"))
        sd = b.by_brood(b.parameter("log_spawners_sd"))
        centre, variance = spawners_given_count(counted, sigma, mean, sd)
        error = b.latent("spawners_error", centre, xp.sqrt(variance), "brood_year")
        log_spawners = counted - error
        b.term("spawners", normal(error, sigma, xp) + normal(log_spawners - mean, sd, xp))
        if b.has("brood_recruits_sigma"):
            sigma = b["brood_recruits_sigma"]
            process_variance = b.scatter / (b["brood_weight"] + 1e-9)
            share = sigma**2 / (sigma**2 + process_variance)
            centre = share * (log_recruits - b.log_median(log_spawners))
            error = b.latent("recruits_error", centre, xp.sqrt(share * process_variance), "brood_year")
            b.term("recruits", normal(error, sigma, xp))
            log_recruits = log_recruits - error
        return log_spawners, log_recruits

    def true_log_spawners(self, log_count: Floats, sigma: Floats, samples: Samples, noise: Floats) -> Floats:
        mean, sd = samples["log_spawners_mean"], samples["log_spawners_sd"]
        centre, variance = spawners_given_count(log_count, sigma, mean, sd)
        return np.asarray(log_count - centre + np.sqrt(variance) * noise)

    def recruits_error(
        self, design: "StockDesign", sigma: Floats, year: int | None, rng: Generator
    ) -> Floats:
        return rng.normal(0, usual_sigma(column_sigma(design.stock, "recruits_cv"), year), len(sigma))
