"""``catch``: spawners and catch are counted separately, and add up to the run."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import Floats, Tensor
from bayes_sr.densities import normal
from bayes_sr.display import format_years
from bayes_sr.models.counted import Counted
from bayes_sr.models.counting import Counting
from bayes_sr.models.observation.base import Counts, RecruitsError
from bayes_sr.models.observation.grids import Brood, Grid, normal_grid
from bayes_sr.models.observation.harvest import (
    HARVEST_DATA,
    HARVEST_UNKNOWNS,
    Harvests,
    build_harvests,
    catch_sigma,
    harvest_data,
    harvest_frames,
    run_error,
    true_run,
)
from bayes_sr.models.observation.lines import Lines, spawners_error
from bayes_sr.models.parameters import Unknown
from bayes_sr.notes import Note
from bayes_sr.stock import Stock

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder


def _usual_log_run(counted: Counted) -> float:
    data = counted.data
    return float(np.log(counted.scale) + data["brood_log_recruits"][0] - data["brood_harvest_run"][0])


def _harvest_rates(stock: Stock) -> pd.Series:
    """For each brood, the share of its return that was not counted as spawners."""
    broods = stock.broods
    escaped = stock.table["spawners"].reindex(broods.index + int(stock.lag or 0)).to_numpy()
    return (1 - escaped / broods["recruits"]).round(10)


class Catch(Lines):
    name = "catch"
    without_rates = "shared"
    settings = {"cv": 0.2, "catch_cv": 0.0}

    def suggested_by(self, stock: Stock) -> bool:
        return bool(stock.lag)

    def unknowns(self, harvest_rates: str) -> dict[str, Unknown]:
        return HARVEST_UNKNOWNS if harvest_rates == "estimated" else {}

    def frames(self, data: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
        return harvest_frames(data, "brood")

    def obstacle(self, stock: Stock) -> str | None:
        if not stock.lag:
            return super().obstacle(stock)
        rates = _harvest_rates(stock)
        if (rates < 0).any():
            years = format_years(rates.index[rates < 0] + stock.lag)
            return f"spawners exceed the run that they came from in {years}, so catch would be negative"
        return None if rates.notna().any() else f"no brood has a count of spawners {stock.lag} years later"

    def counted_rates(self, stock: Stock) -> pd.Series:
        return _harvest_rates(stock).dropna().rename(lambda year: year + int(stock.lag or 0))

    def read(self, stock: Stock, counting: Counting, harvest_rates: str) -> Counts:
        counts = super().read(stock, counting, harvest_rates)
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
        error = spawners_error(b, 1 - harvests.rate, harvests.evidence(catch_error))
        errors = error[b["brood_child"]], catch_error
        log_ratio = true_run(harvests.rate, *errors, xp)
        b.term("catch", normal(catch_error, sigma, xp) + harvests.log_density(*errors, log_ratio, xp))
        return b["brood_log_spawners"] - error[b["brood_parent"]], b["brood_log_recruits"] + log_ratio

    def recruits_error(self, counted: Counted) -> RecruitsError:
        return run_error(counted.stock, counted.data["brood_harvest_rate"])

    def returns(
        self, brood: Brood, parents: Grid, sigma: Floats, onward: Floats | float
    ) -> tuple[Grid, Floats | float]:
        run = {name: brood.own(name) for name in HARVEST_DATA if f"brood_{name}" in brood.counted.data}
        values = {
            name: brood.samples[name][:, None, None] for name in HARVEST_UNKNOWNS if name in brood.samples
        }
        harvests, sharpness = Harvests.of(run, values, brood.weight), brood.recruits_sharpness
        rate, (by_spawners, by_catch) = harvests.rate, map(np.ravel, harvests.sharpness())
        errors, weights = normal_grid(
            sigma, np.hypot(np.hypot(sharpness * min(2 * (1 - rate), 1), onward), by_spawners)
        )
        catch_sd = np.full_like(sigma, brood.own("catch_sigma"))
        catch_errors, catch_weights = normal_grid(catch_sd, np.hypot(sharpness * rate, by_catch))
        both = errors[:, :, None], catch_errors[:1, None, :]
        log_ratio = true_run(rate, *both)
        division = harvests.log_density(*both, log_ratio, np)
        # A rate far from the usual ones must not underflow.
        shift = division.max(axis=(1, 2))
        density = brood.density(parents, brood.log_count("recruits") + log_ratio.reshape(len(sigma), -1))
        density = density.reshape(log_ratio.shape) * np.exp(division - shift[:, None, None])
        return (errors, weights * (density @ catch_weights[0])), shift

    def score_next(self, brood: Brood, past: Counted) -> Floats:
        if "harvest_logit_slope" in (samples := brood.samples):
            # Each design measures runs from its own average.
            moved = samples["harvest_logit_slope"] * (_usual_log_run(brood.counted) - _usual_log_run(past))
            brood = replace(
                brood, samples={**samples, "harvest_logit_mean": samples["harvest_logit_mean"] + moved}
            )
        return super().score_next(brood, past)
