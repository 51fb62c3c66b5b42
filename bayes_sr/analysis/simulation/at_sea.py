"""The broods that were spawned before a projection begins, drawn given all that is known of them."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import digamma, expit, log_expit, polygamma

from bayes_sr.analysis.simulation.ages import FEWEST_BROODS, Maturity
from bayes_sr.analysis.simulation.productivity import Conditions
from bayes_sr.analysis.simulation.world import EXTINCT
from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.densities import ErrorLaw, Normal
from bayes_sr.core.zeros import failed_broods
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.models.design import StockDesign
from bayes_sr.models.survival import MARINE

# A year with no count is drawn from this many of the nearest counts, with at least this log sd.
_NEIGHBOURS, _LEAST_SD = 8, 0.3
# The logit of the share of a brood that has returned is Student-t, and is summed over these scores.
_FREEDOM, _SCORES = 6, np.linspace(-7, 7, 71)
_LEAST_SPREAD = 0.02
# Heavy-tailed errors have no mean. They are held within this many scales, or the largest fitted error.
_WIDEST = 4.0


def errors_and_adults(
    design: StockDesign,
    samples: Samples,
    maturity: Maturity,
    conditions: Conditions,
    innovations: Floats,
    spawners: Floats,
    shares: Floats,
    rng: Generator,
) -> tuple[Floats, Floats]:
    """Every brood's error, and the adults of the first broods, whose ``spawners`` are given.

    Those broods' ``shares`` at age are overwritten with what is known of them.
    """
    process, timeline = design.spec.process, conditions.timeline
    law, at_sea = process.law(samples), np.empty_like(spawners)
    widest: Floats | float = np.inf
    if not isinstance(law, Normal):
        sd = np.sqrt(process.variance(timeline.values))
        widest = np.maximum(_WIDEST * sd, np.abs(samples["process_error"]).max(axis=1))

    def revise(column: int, error: Floats, mean: Floats, scale: Floats) -> Floats:
        error, year = np.clip(error, -widest, widest), int(timeline.years[column])
        if column >= spawners.shape[1]:
            return error
        moved = {name: path[:, column] for name, path in conditions.parameters.items()}
        median = design.spec.curve.log_recruits(spawners[:, column], {**samples, **moved})
        adults = known_brood(design, samples, year, conditions.log_survival[:, column])
        is_whole = adults is not None
        if adults is None and np.all(spawners[:, column] > EXTINCT):
            density = partial(_log_density, law, median + mean, scale)
            if (adults := given_siblings(maturity, year, density, len(error), rng)) is not None:
                # So the broods that follow inherit the error that the siblings have shown.
                error = np.where(adults > EXTINCT, np.log(adults) - median, error)
        if adults is None:
            adults = np.exp(median + error)
        elif adults.ndim == 2:
            shares[:, column], adults = adults / adults.sum(axis=1, keepdims=True), adults.sum(axis=1)
        else:
            shares[:, column] = shares_by_age(maturity, year, adults, shares[:, column], is_whole)
        at_sea[:, column] = adults
        return error

    return process.errors(timeline, innovations, revise), at_sea


def _log_density(law: ErrorLaw, mean: Floats, scale: Floats, logs: Floats) -> Floats:
    standard = (logs - mean[:, None]) / np.maximum(scale, 1e-6)[:, None]
    return np.asarray(law.map(lambda values: values[:, None]).log_density(standard, 1.0))


def past_spawners(design: StockDesign, samples: Samples, years: Ints, rng: Generator) -> Floats:
    """The true spawners of these years, as replicates by years."""
    counts, size = counted_spawners(design.stock), len(samples["log_alpha"])
    spawners = np.empty((size, len(years)))
    nodes = list(design.coords["year"]) if design.spec.observation.by_age else []
    for column, year in enumerate(years.tolist()):
        if counts.get(year) == 0:
            drawn = np.full(size, EXTINCT)
        elif year in nodes:
            node = nodes.index(year)
            drawn = design.scale * np.exp(
                design.data["node_log_spawners"][node] - samples["counting_error"][:, node]
            )
        elif year in design.years:
            drawn = samples["true_spawners"][:, np.searchsorted(design.years, year)]
        elif year not in counts:
            line = counts[(counts > 0) & ((counts.index - year) % design.step == 0)]
            logs = np.log(line.iloc[np.abs(line.index - year).argsort()[:_NEIGHBOURS]])
            drawn = rng.lognormal(logs.mean(), max(logs.std(ddof=0), _LEAST_SD), size)
        elif design.spec.observation.exact:
            drawn = np.full(size, counts[year])
        else:
            centre, sigma = design.counting_centre(samples, year), design.counting_sigma(samples, year)
            drawn = counts[year] * np.exp(-rng.normal(centre, sigma, size))
        spawners[:, column] = drawn
    return spawners


def known_brood(design: StockDesign, samples: Samples, year: int, log_survival: Floats) -> Floats | None:
    """A brood's adults, if the fit or the table has them: in total, or from an age model by age."""
    stock = design.stock
    if year in failed_broods(stock):
        return np.full(len(log_survival), EXTINCT)
    if design.spec.observation.by_age:
        cohorts = list(design.coords["cohort"])
        return samples["true_recruits_by_age"][:, cohorts.index(year)] if year in cohorts else None
    counted = stock.left_out.get(year, stock.table["recruits"].get(year, np.nan))
    # A survival that is adults over counted smolts gives the adults only with that same count.
    if year in design.years and year not in stock.worked_out.get(MARINE, []):
        return np.asarray(
            samples["true_recruits"][:, np.searchsorted(design.years, year)] * np.exp(log_survival)
        )
    return None if np.isnan(counted) else np.asarray(counted * np.exp(log_survival))


def given_siblings(
    maturity: Maturity, year: int, log_density: Callable[[Floats], Floats], size: int, rng: Generator
) -> Floats | None:
    """A brood's adults, given those of its ages that have returned; None if none has.

    The share that has returned varies as it did among the stock's whole broods. Each possible share implies a
    size for the brood, and ``log_density`` weighs the log of that size by the curve, for each replicate.
    """
    if year not in maturity.counted.index or not (seen := maturity.counted.loc[year].notna()).any():
        return None
    returned = float(maturity.counted.loc[year].sum())
    if seen.all():
        return np.full(size, max(returned, EXTINCT))
    broods = maturity.whole_broods
    early, late = broods.loc[:, seen].sum(axis=1), broods.loc[:, ~seen].sum(axis=1)
    # A zero is taken as half of the fewest fish that were ever counted.
    least_early, least_late = (fish[fish > 0].min() / 2 for fish in (early, late))
    if len(broods) >= FEWEST_BROODS:
        logits: pd.Series = np.log(early.clip(lower=least_early) / late.clip(lower=least_late))
        mean, sd = logits.mean(), max(logits.std() * np.sqrt(1 + 1 / len(logits)), _LEAST_SPREAD)
    else:
        shapes = maturity.concentration * np.array([early.sum(), late.sum()]) / broods.sum().sum()
        mean, sd = digamma(shapes) @ [1, -1], np.sqrt(polygamma(1, shapes).sum())
    fish = returned or least_early
    logs = log_density(np.log(fish) - log_expit(mean + sd * _SCORES)[None])
    logs = logs - (_FREEDOM + 1) / 2 * np.log1p(_SCORES**2 / _FREEDOM)
    total = np.exp(logs - logs.max(axis=1, keepdims=True)).cumsum(axis=1)
    picked = (total < rng.random((size, 1)) * total[:, -1:]).sum(axis=1)
    scores = _SCORES[picked] + (_SCORES[1] - _SCORES[0]) * (rng.random(size) - 0.5)
    return np.asarray(returned + fish * (1 / expit(mean + sd * scores) - 1))


def shares_by_age(maturity: Maturity, year: int, adults: Floats, drawn: Floats, is_whole: bool) -> Floats:
    """A brood's shares, in which the ages that were counted have their counts and the rest are as drawn."""
    if year not in maturity.counted.index or not (fish := maturity.counted.loc[year].to_numpy()).size:
        return drawn
    unseen = np.isnan(fish) * (drawn + 1e-12)
    if is_whole:
        counted = np.nan_to_num(fish) / max(np.nansum(fish), EXTINCT)
        return np.asarray(counted * (1 - unseen.sum(axis=1, keepdims=True)) + unseen)
    counted = np.nan_to_num(fish) / adults[:, None]
    rest = np.maximum(1 - counted.sum(axis=1, keepdims=True), 0.0)
    return np.asarray(counted + rest * unseen / np.maximum(unseen.sum(axis=1, keepdims=True), EXTINCT))
