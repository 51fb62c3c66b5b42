"""Fish with one age at return, where one brood's recruits are the next brood's run.

Each year of a line is a node with one counting error. A brood links its parent node to its child node,
``lag`` years on. Where a link is missing the line restarts, with a flat prior on log spawners: that is the
same as conditioning on the first count, so marginal likelihoods stay defined.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_sr.arrays import Floats, Tensor
from bayes_sr.display import format_years
from bayes_sr.models.counting import Counting, sigma_for
from bayes_sr.models.densities import normal
from bayes_sr.models.observation.base import Counts, Observation, brood_counts
from bayes_sr.models.observation.harvest import build_harvests, catch_sigma, harvest_data, run_error, true_run
from bayes_sr.notes import Note
from bayes_sr.stock import Stock

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder
    from bayes_sr.models.design import StockDesign

_NEEDS_LAG = "it needs one age at return: give lag when reading the stock"


def _read_nodes(stock: Stock, counting: Counting) -> Counts:
    counts = brood_counts(stock)
    returns = counts.years + int(stock.lag or 0)
    years = np.union1d(counts.years, returns)
    counts.coords["year"] = years
    counts.data |= {
        "brood_parent": np.searchsorted(years, counts.years),
        "brood_child": np.searchsorted(years, returns),
        "node_sigma": sigma_for(counting.sigma, years, "spawner", counts.notes),
    }
    starts = pd.Series(np.setdiff1d(counts.years, returns))
    if restarts := starts[(starts % stock.lag).duplicated()].tolist():
        counts.notes.append(Note("detail", f"The line restarts after a gap, in {format_years(restarts)}."))
    if "recruits_cv" in stock.table:
        counts.notes.append(
            Note("model", "The file's recruit CVs are not used: recruits share their error with spawners.")
        )
    return counts


def _spawners_error(b: "Builder", share_of_run: Tensor, by_catch: tuple[Tensor, Tensor] = (0, 0)) -> Tensor:
    """Each node's error. The brood that returned in that year narrows it, and so does the catch."""
    xp = b.xp
    sigma = b["node_sigma"] * b.by_node(b.counting_factor)
    surprise = b["brood_log_recruits"] - b.log_median(b["brood_log_spawners"])
    information = b["brood_weight"] * share_of_run / b.scatter
    precision = xp.inc_subtensor((1 / sigma**2)[b["brood_child"]], information * share_of_run + by_catch[0])
    pull = xp.inc_subtensor(xp.zeros_like(sigma)[b["brood_child"]], information * surprise + by_catch[1])
    error = b.latent("spawners_error", pull / precision, 1 / xp.sqrt(precision), "year")
    b.term("spawners", normal(error, sigma, xp))
    b.output("counting_error", error, "year")
    return error


class Shared(Observation):
    """Ludwig and Walters: one error multiplies a year's run and its spawners."""

    name = "shared"

    def obstacle(self, stock: Stock) -> str | None:
        return None if stock.lag else _NEEDS_LAG

    def read(self, stock: Stock, counting: Counting, harvest_rates: str) -> Counts:
        # L&W 1.13 also weights the counting errors. That suits a mode, but once those errors are integrated
        # out, a brood of no weight would still push sigma up instead of fading away.
        return _read_nodes(stock, counting)

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        error = _spawners_error(b, 1.0)
        return (
            b["brood_log_spawners"] - error[b["brood_parent"]],
            b["brood_log_recruits"] - error[b["brood_child"]],
        )

    def recruits_error(
        self, design: "StockDesign", sigma: Floats, year: int | None, rng: Generator
    ) -> Floats:
        return sigma * rng.standard_normal(len(sigma))


def _harvest_rates(stock: Stock) -> pd.Series:
    """For each brood, the share of its return that was not counted as spawners."""
    broods = stock.broods
    escaped = stock.table["spawners"].reindex(broods.index + int(stock.lag or 0)).to_numpy()
    return (1 - escaped / broods["recruits"]).round(10)


class Catch(Observation):
    """Spawners and catch are counted separately, and add up to the run."""

    name = "catch"
    has_harvest_rates = True

    def obstacle(self, stock: Stock) -> str | None:
        if not stock.lag:
            return _NEEDS_LAG
        rates = _harvest_rates(stock)
        if (rates < 0).any():
            years = format_years(rates.index[rates < 0] + stock.lag)
            return f"spawners exceed the run that they came from in {years}, so catch would be negative"
        return None if rates.notna().any() else f"no brood has a count of spawners {stock.lag} years later"

    def counted_rates(self, stock: Stock) -> pd.Series:
        return _harvest_rates(stock).dropna().rename(lambda year: year + int(stock.lag or 0))

    def read(self, stock: Stock, counting: Counting, harvest_rates: str) -> Counts:
        counts = _read_nodes(stock, counting)
        rates, returns = _harvest_rates(stock), counts.years + int(stock.lag or 0)
        counted = rates.notna().to_numpy()
        if not counted.all():
            text = (
                f"The runs of {format_years(returns[~counted])} have no count of spawners: the stock's "
                "median harvest rate sets how much of each carries that error."
            )
            counts.notes.append(Note("filled_in", text))
        filled, log_runs = rates.fillna(rates.median()).to_numpy(float), counts.data["brood_log_recruits"]
        data = harvest_data(filled, log_runs, counted, returns, harvest_rates, counts.notes)
        counts.data |= {f"brood_{name}": values for name, values in data.items()}
        counts.data["brood_catch_sigma"] = catch_sigma(stock, returns, counts.notes)
        return counts

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        xp, sigma = b.xp, b["brood_catch_sigma"]
        harvests = build_harvests(b, "brood", b["brood_weight"])
        catch_error = b.latent("catch_error", None, sigma, "brood_year")
        error = _spawners_error(b, 1 - harvests.rate, harvests.evidence(catch_error))
        errors = error[b["brood_child"]], catch_error
        log_ratio = true_run(harvests.rate, *errors, xp)
        b.term("catch", normal(catch_error, sigma, xp) + harvests.log_density(*errors, log_ratio, xp))
        return b["brood_log_spawners"] - error[b["brood_parent"]], b["brood_log_recruits"] + log_ratio

    def recruits_error(
        self, design: "StockDesign", sigma: Floats, year: int | None, rng: Generator
    ) -> Floats:
        return run_error(design.stock, design.data["brood_harvest_rate"], sigma, rng)
