"""``independent``: each brood's spawners and recruits are counted with errors of their own."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from bayes_sr.core.arrays import Floats, Samples, Tensor
from bayes_sr.core.densities import normal
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.stock import Stock
from bayes_sr.models.counted import Counted
from bayes_sr.models.counting import CountingError, by_year, column_sigma, sigma_for
from bayes_sr.models.observation.base import Given, Observation, ObservedCounts, RecruitsError, brood_counts
from bayes_sr.models.observation.grids import Brood, Grid, normal_grid
from bayes_sr.models.parameters import REAL, Unknown

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


def spawners_given_count(log_count: Tensor, sigma: Tensor, mean: Tensor, sd: Tensor) -> tuple[Tensor, Tensor]:
    """The mean and variance of a count's error, given that true log spawners are normal over the years."""
    shrinkage = sigma**2 / (sigma**2 + sd**2)
    return shrinkage * (log_count - mean), shrinkage * sd**2


class Independent(Observation):
    name = "independent"
    settings = {"cv": 0.2, "recruits_cv": 0.0}

    def suggested_by(self, stock: Stock) -> bool:
        return True

    def unknowns(self, harvest_rates: str) -> dict[str, Unknown]:
        # Under a flat distribution of true spawners the slope would stay biased however long the series.
        return {
            "log_spawners_mean": Unknown(Prior("Normal", mu=-1, sigma=2.5), REAL, log_count=True),
            "log_spawners_sd": Unknown(Prior("LogNormal", mu=-0.5, sigma=1)),
        }

    def frames(self, data: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
        logs = data["brood_log_spawners"]
        spread = max(float(logs.std()), 0.1)
        return {
            "log_spawners_mean": (logs.mean(), spread / np.sqrt(len(logs))),
            "log_spawners_sd": (spread, spread / np.sqrt(2 * len(logs))),
        }

    def read(self, stock: Stock, counting: CountingError, given: Given) -> ObservedCounts:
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
        if b.indexed:
            counted, sigma = counted - b.indexed[0], b.indexed[1]
        else:
            sigma = b["brood_sigma"] * b.by_brood(b.counting_factor)
        mean = b.by_brood(b.parameter("log_spawners_mean"))
        sd = b.by_brood(b.parameter("log_spawners_sd"))
        centre, variance = spawners_given_count(counted, sigma, mean, sd)
        error = b.error("spawners_error", centre, xp.sqrt(variance), "brood_year", sigma)
        log_spawners = counted - error
        b.term("spawners", normal(error, sigma, xp) + normal(log_spawners - mean, sd, xp))
        if b.has("brood_recruits_sigma"):
            sigma = b["brood_recruits_sigma"]
            process_variance = b.scatter / (b["brood_weight"] + 1e-9)
            share = sigma**2 / (sigma**2 + process_variance)
            centre = share * (log_recruits - b.log_median(log_spawners))
            error = b.error("recruits_error", centre, xp.sqrt(share * process_variance), "brood_year", sigma)
            b.term("recruits", normal(error, sigma, xp))
            log_recruits = log_recruits - error
        return log_spawners, log_recruits

    def true_log_spawners(self, log_count: Floats, sigma: Floats, samples: Samples, noise: Floats) -> Floats:
        mean, sd = samples["log_spawners_mean"], samples["log_spawners_sd"]
        centre, variance = spawners_given_count(log_count, sigma, mean, sd)
        return np.asarray(log_count - centre + np.sqrt(variance) * noise)

    def recruits_error(self, counted: Counted) -> RecruitsError:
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
