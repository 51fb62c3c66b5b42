"""Each brood's `History`: the females or eggs of its parents, and the true spawners of the years before.

An earlier year's spawners are the model's own state wherever it has one. Otherwise they are one more unknown:

    a count that no brood is fitted to:   ln s ~ Normal(ln S, tau)
    no count, as before the first year:   ln s ~ Normal(ln of the nearest count in its cycle line, d)
    a count of zero:                      s = 0

where d is the root mean square change in ln S from one cycle to the next. These are priors, and integrate to
one. So Larkin's curve is fitted to the same broods as its rivals, and its marginal likelihood is of the same
counts.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve, History
from bayes_sr.core.females import mean_output, output_name, recent_years, relative_output, varying_columns
from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.cycles import CYCLE
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.models.counting import CountingError, sigma_for
from bayes_sr.models.model_data import ModelData, generation_step, history_from
from bayes_sr.models.observation.base import ObservedCounts

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

# With no cycle to go by, a year with no count is drawn from this many of the nearest counts.
_NEIGHBOURS = 8
_LEAST_SD = 0.3
# Three more than Larkin's curve has coefficients.
_FEWEST_HISTORIES = 8


def history_obstacle(curve: Curve, stock: Stock) -> str | None:
    """Why the table cannot show what earlier spawners do to a brood, if this curve needs it to."""
    if not curve.delays:
        return None
    years, counted = stock.broods.index.to_numpy(), counted_spawners(stock).index
    if generation_step(years, stock.lag) == 2:
        return "its broods are two years apart, so they have no spawners one and three years before them"
    whole = np.isin(years[:, None] - 1 - np.arange(len(curve.delays)), counted).all(axis=1).sum()
    if whole < _FEWEST_HISTORIES:
        return (
            f"only {whole} of its broods have counts of spawners in each of the three years before, and the "
            f"curve needs {_FEWEST_HISTORIES}"
        )
    return None


def _like_its_line(counts: pd.Series, year: int) -> tuple[float, float]:
    """The mean and sd of the log spawners of a year with no count, from its line of the cycle."""
    logs = np.log(counts[counts > 0])
    line = logs[(logs.index - year) % CYCLE == 0]
    changes = logs.groupby(logs.index % CYCLE).diff().dropna()
    if line.empty or changes.empty:
        return logs.mean(), max(logs.std(ddof=0), _LEAST_SD)
    distance = np.abs(line.index - year)
    return line[distance == distance.min()].mean(), max(np.sqrt(np.mean(changes**2)), _LEAST_SD)


def _like_its_neighbours(counts: pd.Series, year: int, step: int) -> tuple[float, float]:
    line = counts[(counts > 0) & ((counts.index - year) % step == 0)]
    logs = np.log(line.iloc[np.abs(line.index - year).argsort()[:_NEIGHBOURS]])
    return logs.mean(), max(logs.std(ddof=0), _LEAST_SD)


# Data


def read_history(
    curve: Curve, stock: Stock, counting: CountingError, counts: ObservedCounts
) -> ObservedCounts:
    """What the history adds to the observation model's counts."""
    added = ObservedCounts(counts.years, counts.scale, {})
    if varying_columns(stock):
        added.data["brood_output"] = relative_output(stock, counts.years)
        text = (
            f"The curve acts on {output_name(stock)}, in units of the record's average spawner. Goals and "
            f"reference points are in all spawners, like those of {format_years(recent_years(stock))}, "
            "unless they are for another period."
        )
        added.notes.append(Note("model", text))
    if curve.delays:
        text = "Goals and reference points assume a constant escapement, so beta is beta_0 to beta_3 summed."
        added.notes.append(Note("model", text))
        _read_earlier_years(len(curve.delays), stock, counting, counts, added)
    return added


def _read_earlier_years(
    delays: int, stock: Stock, counting: CountingError, counts: ObservedCounts, added: ObservedCounts
) -> None:
    years = np.unique(counts.years[:, None] - 1 - np.arange(delays))
    # A refit before some year must see nothing later.
    counted = counted_spawners(stock).loc[: counts.years[-1]] / counts.scale
    states = pd.Index(counts.coords.get("year", counts.years))
    if "node_log_spawners" in counts.data:
        # The age model has a state for every year, counted or not.
        estimated = pd.Series(np.exp(counts.data["node_log_spawners"]), states)
        centres = counted.combine_first(estimated).reindex(years)
    else:
        centres = counted.reindex(years)
    own = years[centres.isna() | ~np.isin(years, states)]
    has_count = centres[own].notna().to_numpy()
    sd = np.zeros(len(own))
    if stock.counts is None:
        sd[has_count] = sigma_for(counting.sigma, own[has_count], "spawner", [])
    for row in np.flatnonzero(~has_count):
        mean, sd[row] = _like_its_line(counted, own[row])
        centres[own[row]] = np.exp(mean)
    added.coords |= {"earlier_year": years, "unfitted_year": own}
    added.data |= {
        "brood_last_year": np.searchsorted(years, counts.years - 1),
        "earlier_centre": centres.to_numpy(),
        "earlier_output": relative_output(stock, years),
        # Into the observation model's errors, followed by those of the unfitted years.
        "earlier_error": np.where(
            np.isin(years, own), len(states) + np.searchsorted(own, years), states.get_indexer(years)
        ),
        "unfitted_counted": 1.0 * has_count,
        "unfitted_sd": sd,
    }
    if "count_year" in counts.coords:
        added.data["unfitted_count"] = np.maximum(pd.Index(counts.coords["count_year"]).get_indexer(own), 0)
    if not has_count.all():
        text = (
            f"Larkin's curve needs the spawners of {format_years(own[~has_count])}, which have no count. "
            "They are estimated, starting from the nearest counts in the same line of a four-year cycle."
        )
        added.notes.append(Note("filled_in", text))


# Density


def true_history(b: "Builder", log_spawners: Tensor) -> History:
    """Add the earlier years that the observation model has no state for. It has given ``log_spawners``."""
    if not b.curve.delays:
        return b.history
    counted, sd = b["unfitted_counted"], b["unfitted_sd"]
    steps = b.latent("unfitted_steps", b.xp.zeros_like(sd), 1.0, "unfitted_year")
    b.term("unfitted_spawners", b.normal(steps, 0, 1.0))
    if b.indexed:
        bias, tau = (values[b["unfitted_count"]] for values in b.indexed)
    else:
        bias, tau = 0.0, sd * b.counting_factor
    own = counted * (bias + tau * steps) + (1 - counted) * sd * steps
    by_year = b.outputs.get("counting_error")
    errors = b.xp.concatenate([by_year[0] if by_year else b["brood_log_spawners"] - log_spawners, own])
    spawners = b["earlier_centre"] * b.xp.exp(-errors[b["earlier_error"]])
    b.output("earlier_spawners", spawners, "earlier_year")
    return history_from(b.curve, b, spawners)


# Years that were not fitted


def past_spawners(curve: Curve, counted: ModelData, samples: Samples, years: Ints, rng: Generator) -> Floats:
    """The true spawners of any years, as draws by years."""
    counts, size = counted_spawners(counted.stock), len(samples["log_alpha"])
    fitted: dict[int, Any] = {}
    if "earlier_spawners" in samples:
        fitted.update(zip(counted.coords["earlier_year"], samples["earlier_spawners"].T, strict=True))
    fitted.update(zip(counted.years, samples["true_spawners"].T, strict=True))
    spawners = np.empty((size, len(years)))
    for column, year in enumerate(years.tolist()):
        if counts.get(year) == 0:
            drawn = np.zeros(size)
        elif year in fitted:
            drawn = fitted[year]
        elif "node_log_spawners" in counted.data and year in counted.coords["year"]:
            node = year - counted.coords["year"][0]
            logs = counted.data["node_log_spawners"][node] - samples["counting_error"][:, node]
            drawn = counted.scale * np.exp(logs)
        elif year in counts:
            centre, sigma = counted.counting_centre(samples, year), counted.counting_sigma(samples, year)
            drawn = counts[year] * np.exp(-rng.normal(centre, sigma, size))
        elif curve.delays:
            drawn = rng.lognormal(*_like_its_line(counts, year), size)
        else:
            drawn = rng.lognormal(*_like_its_neighbours(counts, year, counted.step), size)
        spawners[:, column] = drawn
    return spawners


def history_before(
    curve: Curve, counted: ModelData, samples: Samples, year: int | None, rng: Generator
) -> History:
    """That of the brood of any year. With no year, a constant escapement of fish like the recent ones."""
    if year is None:
        return History(mean_output(counted.stock))
    years = year - np.arange(len(curve.delays) + 1)
    output = relative_output(counted.stock, years)
    if not curve.delays:
        return History(output[0])
    return History(output[0], tuple((past_spawners(curve, counted, samples, years[1:], rng) * output[1:]).T))


def describe_history(curves: Iterable[Curve], stock: Stock, year: int | None, long_term: bool) -> list[Note]:
    """What a prediction for this year assumes, under any of these curves."""
    delays = max((len(curve.delays) for curve in curves), default=0)
    texts = []
    if delays and year is None:
        texts.append(
            "Under Larkin's curve, this takes the same number of fish to have spawned in each of the three "
            "years before. A prediction for a stated brood year uses the counts of those years."
        )
    elif delays and year is not None:
        years = np.arange(year - delays, year)
        texts.append(f"Under Larkin's curve, this allows for the spawners of {format_years(years)}.")
        if (lacking := np.setdiff1d(years, counted_spawners(stock).index)).size:
            texts[0] += (
                f" With no count for {format_years(lacking)}, those are taken to be like the nearest counts "
                "in the same line of a four-year cycle."
            )
    if varying_columns(stock):
        recent = recent_years(stock)
        like = format_years(recent if year is None or year > recent[-1] else [year])
        like = "the whole record" if long_term and year is None else like
        texts.append(f"The {output_name(stock)} for each spawner are taken to be as in {like}.")
    return [Note("model", text) for text in texts]
