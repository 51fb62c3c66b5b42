"""``catch``: spawners and catch are counted separately, and add up to the run."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats, Tensor
from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError
from bayes_sr.models.model_data import ModelData
from bayes_sr.models.observation.base import ObservationOptions, ObservedCounts, RecruitsError
from bayes_sr.models.observation.grids import Brood, Grid, normal_grid
from bayes_sr.models.observation.harvest import (
    ESTIMATED,
    HARVEST_DATA,
    HARVEST_PARAMETERS,
    Harvests,
    build_harvests,
    catch_sigma,
    harvest_data,
    missing_catch_notes,
    run_error,
    true_run,
)
from bayes_sr.models.observation.reparameterization import free_catch_errors
from bayes_sr.models.observation.shared import Shared
from bayes_sr.models.parameters import ParameterSpec

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

# The sampler's step in the log of a catch that was not counted.
_GUESS_STEP = 0.6


def _usual_log_run(counted: ModelData) -> float:
    data = counted.data
    return float(np.log(counted.scale) + data["brood_log_recruits"][0] - data["brood_harvest_run"][0])


def _harvest_rates(stock: Stock) -> pd.Series:
    """For each brood, the share of its return that was not counted as spawners."""
    broods = stock.broods
    # Every refit asks several times, and reindexing would take longer than the rest of a design.
    later = stock.table.index.get_indexer(broods.index.to_numpy() + int(stock.lag or 0))
    escaped = np.where(later < 0, np.nan, stock.first_returns.to_numpy()[later])
    return pd.Series((1 - escaped / broods["recruits"].to_numpy()).round(10), broods.index)


def _any_catch(harvests: Harvests, sharpness: Floats, spawners_errors: Floats) -> Grid:
    """Nodes that sum out a catch with no count, and leave the density of the log spawners alone."""
    assert harvests.estimated is not None
    surprise, _, sd = harvests.estimated
    reach = float(np.quantile(np.abs(surprise) + 8 * sd, 0.99) + np.abs(spawners_errors).max() / 2)
    nodes, step = np.linspace(-reach, reach, min(int(2 * reach * sharpness.max()) + 9, 301), retstep=True)
    return nodes[None], np.full((1, len(nodes)), step * harvests.rate * (1 - harvests.rate))


def _with_guessed_catch(stock: Stock) -> tuple[Stock, pd.Index]:
    """The stock with a start for each brood that lacks only its return year's catch, and those broods."""
    table, lag = stock.table, int(stock.lag or 0)
    if "catch" not in table or not table["catch"].hasnans:
        return stock, table.index[:0]
    later = table.assign(escaped=stock.first_returns).reindex(table.index + lag).set_axis(table.index)
    lacking = table["recruits"].isna() & table["spawners"].notna() & ~table.index.isin(stock.excluded)
    lacking &= later["catch"].isna() & (later["escaped"] > 0)
    rates = _harvest_rates(stock)
    if not (lacking.any() and (rates > 0).any()):
        return stock, table.index[:0]
    guess = (later["escaped"] / (1 - min(rates[rates > 0].median(), 0.95))).where(lacking)
    return replace(stock, table=table.assign(recruits=table["recruits"].fillna(guess))), table.index[lacking]


class Catch(Shared):
    name = "catch"
    without_rates = "shared"
    settings = {"cv": 0.2, "catch_cv": 0.0}

    def build(self, b: "Builder") -> tuple[Tensor, Tensor]:
        bias, tau = b.counting_error("node")
        harvests = build_harvests(b, "brood", b["brood_weight"])
        v, w = free_catch_errors(b, bias, tau, harvests)  # S = s exp(v), and C = c exp(w)
        v_return = v[b["brood_child"]]
        log_ratio = true_run(harvests.rate, v_return, w, b.xp)  # ln(r / R), where r = s + c

        b.term("spawners", b.normal(v, bias, tau))
        catch = b["brood_has_catch"] * b.normal(w, 0, b["brood_catch_sigma"])
        b.term("catch", catch + harvests.log_density(v_return, w, log_ratio, b.xp))
        b.output("counting_error", v, "year")
        return b["brood_log_spawners"] - v[b["brood_parent"]], b["brood_log_recruits"] + log_ratio

    def suggested_by(self, stock: Stock) -> bool:
        return bool(stock.lag)

    def unknowns(self, harvest_rates: str) -> dict[str, ParameterSpec]:
        return ESTIMATED.get(harvest_rates, {})

    def unsupported_reason(self, stock: Stock) -> str | None:
        if not stock.lag:
            return super().unsupported_reason(stock)
        rates = _harvest_rates(stock)
        if (rates < 0).any():
            years = format_years(rates.index[rates < 0] + stock.lag)
            return f"spawners exceed the run that they came from in {years}, so catch would be negative"
        return None if rates.notna().any() else f"no brood has a count of spawners {stock.lag} years later"

    def counted_rates(self, stock: Stock) -> pd.Series:
        return _harvest_rates(stock).dropna().rename(lambda year: year + int(stock.lag or 0))

    def read(self, stock: Stock, counting: CountingError, given: ObservationOptions) -> ObservedCounts:
        # Under uniform rates a missing catch could be any size, and its brood would tell nothing.
        is_estimated = given.harvest_rates in ESTIMATED
        stock, guessed = _with_guessed_catch(stock) if is_estimated else (stock, stock.table.index[:0])
        counts = super().read(stock, counting, given)
        rates, returns = _harvest_rates(stock), counts.years + int(stock.lag or 0)
        counted = rates.notna().to_numpy()
        if not counted.all():
            text = (
                f"The runs of {format_years(returns[~counted])} have no count of spawners: the stock's "
                "median harvest rate sets how much of each carries that error."
            )
            counts.notes.append(Note("filled_in", text))
        filled, log_runs = rates.fillna(rates.median()).to_numpy(float), counts.data["brood_log_recruits"]
        data = harvest_data(filled, log_runs, counted, returns, given.harvest_rates, counts.notes)
        counts.data |= {f"brood_{name}": values for name, values in data.items()}
        has_catch, sigma = ~np.isin(counts.years, guessed), np.full(len(returns), _GUESS_STEP)
        sigma[has_catch] = catch_sigma(stock, returns[has_catch], counts.notes)
        counts.data |= {"brood_catch_sigma": sigma, "brood_has_catch": has_catch.astype(float)}
        counts.notes += missing_catch_notes(returns[~has_catch], len(returns))
        return counts

    def recruits_error(self, counted: ModelData) -> RecruitsError:
        return run_error(counted.stock, counted.data["brood_harvest_rate"])

    def returns(
        self, brood: Brood, parents: Grid, error: tuple[Floats, Floats], onward: Floats | float
    ) -> tuple[Grid, Floats | float]:
        run = {name: brood.own(name) for name in HARVEST_DATA if f"brood_{name}" in brood.counted.data}
        values = {
            name: brood.samples[name][:, None, None] for name in HARVEST_PARAMETERS if name in brood.samples
        }
        harvests, sharpness = Harvests.of(run, values, brood.weight), brood.recruits_sharpness
        rate, (by_spawners, by_catch) = harvests.rate, map(np.ravel, harvests.sharpness())
        centre, sigma = error
        errors, weights = normal_grid(
            sigma, np.hypot(np.hypot(sharpness * min(2 * (1 - rate), 1), onward), by_spawners)
        )
        errors = errors + centre[:, None]
        if brood.own("has_catch"):
            catch_sd = np.full_like(sigma, brood.own("catch_sigma"))
            catch_errors, catch_weights = normal_grid(catch_sd, np.hypot(sharpness * rate, by_catch))
        else:
            catch_errors, catch_weights = _any_catch(harvests, np.hypot(sharpness, by_catch), errors)
        # The longer grid comes last, where NumPy is fastest.
        both = errors[:, None, :], catch_errors[:1, :, None]
        log_ratio = true_run(rate, *both)
        division = harvests.log_density(*both, log_ratio, np)
        # A rate far from the usual ones must not underflow.
        shift = division.max(axis=(1, 2))
        density = brood.density(parents, brood.log_count("recruits") + log_ratio.reshape(len(sigma), -1))
        density = density.reshape(log_ratio.shape) * np.exp(division - shift[:, None, None])
        return (errors, weights * (catch_weights[0] @ density)), shift

    def score_next(self, brood: Brood, past: ModelData) -> Floats:
        if "harvest_logit_slope" in (samples := brood.samples):
            # Each design measures runs from its own average.
            moved = samples["harvest_logit_slope"] * (_usual_log_run(brood.counted) - _usual_log_run(past))
            brood = replace(
                brood, samples={**samples, "harvest_logit_mean": samples["harvest_logit_mean"] + moved}
            )
        return super().score_next(brood, past)
