"""``shared``: Ludwig and Walters's model, in which one error multiplies a year's run and its spawners.

The fish have one age at return, so one brood's recruits are the next brood's run. Each year of a line is a
node with one counting error. A brood links its parent node to its child node, ``lag`` years on. Where a link
is missing the line restarts, with a flat prior on log spawners: that is the same as conditioning on the first
count, so marginal likelihoods stay defined.
"""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError, sigma_for
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.observation.base import (
    Observation,
    ObservationOptions,
    ObservedCounts,
    RecruitsError,
    brood_counts,
)
from bayes_sr.models.observation.grids import Brood, Grid, normal_grid
from bayes_sr.models.observation.reparameterization import free_line_error

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


class Shared(Observation):
    name = "shared"
    splits_run = True
    settings = {"cv": 0.2}
    dims = {"counting_error": ("year",)}
    indices = {"brood_parent": "year", "brood_child": "year"}

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        bias, tau = b.counting_error("node")
        v = free_line_error(b, bias, tau)
        # L&W 1.13 also weights the counting errors. That suits a mode, but once those errors are integrated
        # out, a brood of no weight would still push sigma up instead of fading away.
        b.term("spawners", b.normal(v, bias, tau))
        log_s = b["brood_log_spawners"] - v[b["brood_parent"]]  # L&W 2
        log_r = b["brood_log_recruits"] - v[b["brood_child"]]
        b.output("counting_error", v, "year")
        return log_s, log_r

    def unsupported_reason(self, stock: Stock) -> str | None:
        return None if stock.lag else "it needs a stock that was read with one age at return (a lag)"

    def read(self, stock: Stock, counting: CountingError, given: ObservationOptions) -> ObservedCounts:
        counts = brood_counts(stock)
        returns = counts.years + int(stock.lag or 0)
        years = counts.coords["year"] = np.union1d(counts.years, returns)
        counts.data |= {
            "brood_parent": np.searchsorted(years, counts.years),
            "brood_child": np.searchsorted(years, returns),
            "node_sigma": sigma_for(counting.sigma, years, "spawner", counts.notes),
        }
        starts = pd.Series(np.setdiff1d(counts.years, returns))
        if restarts := starts[(starts % stock.lag).duplicated()].tolist():
            counts.notes.append(
                Note("detail", f"The line restarts after a gap, in {format_years(restarts)}.")
            )
        if "recruits_cv" in stock.table:
            text = "The file's recruit CVs are not used: recruits share their error with spawners."
            counts.notes.append(Note("model", text))
        return counts

    def recruits_error(self, counted: ModelData) -> RecruitsError:
        return lambda sigma, year, rng: sigma * rng.standard_normal(len(sigma))

    def returns(
        self, brood: Brood, parents: Grid, error: tuple[Floats, Floats], onward: Floats | float
    ) -> tuple[Grid, Floats | float]:
        """Nodes for the return year's error, with their joint densities, and the log of a factor left out.

        ``error`` is its mean and sd by the counts, and ``onward`` is how tightly the next brood holds it.
        """
        errors, weights = normal_grid(error[1], np.hypot(brood.recruits_sharpness, onward))
        errors = errors + error[0][:, None]
        return (errors, weights * brood.density(parents, brood.log_count("recruits") - errors)), 0.0

    def parents(self, brood: Brood) -> Grid:
        return brood.parents(*brood.count_error(brood.year))

    def score(self, brood: Brood, parents: Grid) -> tuple[Floats, Grid | None]:
        data, child = brood.counted.data, brood.own("child")
        following = next(
            (replace(brood, row=int(row)) for row in np.flatnonzero(data["brood_parent"] == child)), None
        )
        error = brood.count_error(brood.counted.coords["year"][child])
        onward = following.spawners_sharpness(error[1]) if following else 0.0
        (errors, joint), shift = self.returns(brood, parents, error, onward)
        total = joint.sum(axis=1)
        after = (following.log_count("spawners") - errors, joint / total[:, None]) if following else None
        return np.log(total) + shift, after

    def score_next(self, brood: Brood, past: ModelData) -> Floats:
        if (year := brood.year) not in past.coords["year"]:
            return super().score_next(brood, past)
        # Its spawners were the last brood's return, so the posterior already holds their error.
        error = brood.samples["counting_error"][:, np.searchsorted(past.coords["year"], year)]
        return self.score(brood, (brood.log_count("spawners") - error[:, None], np.ones((len(error), 1))))[0]
