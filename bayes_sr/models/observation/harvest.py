"""How a run divides into catch and spawners: the distribution of harvest rates, U.

There is one U for each year, so a wrong distribution for it never averages out, and biases the curve however
long the series. By default ``logit U`` is normal, with an estimated mean and spread. The mean may move with
the log of the run, as it does where a fishery is managed for an escapement. A year with no catch is a
closure, and no draw from that distribution.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import chdtr, logit

from bayes_sr.core.arrays import Floats, Ints, Tensor
from bayes_sr.core.densities import log_gamma, normal
from bayes_sr.core.errors import check_choice
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Setting
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior, untruncated
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import EXACT, CountingError, by_year, column_sigma, factor, sigma_for
from bayes_sr.models.observation.base import RecruitsError
from bayes_sr.models.parameters import REAL, ParameterSpec

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

# The last is the model of format 1, in which a zero catch was a uniform rate that happened to be tiny.
HARVEST_RATES = ("auto", "estimated", "beta", "uniform", "uniform_without_closures")
_BY_CHANCE = 0.001
# The first is as counted. The others follow from it and from the distribution.
HARVEST_DATA = ("harvest_rate", "harvest_open", "harvest_logit", "harvest_run")
# The distributions that are estimated, and their parameters.
ESTIMATED = {
    "estimated": {
        "harvest_logit_mean": ParameterSpec(Prior("Normal", mu=0, sigma=2), REAL),
        # The floor keeps a table whose catch was worked out at one fixed rate from making a funnel.
        "harvest_logit_sd": ParameterSpec(Prior("LogNormal", mu=-0.5, sigma=0.8, lower=0.05)),
        "harvest_logit_slope": ParameterSpec(Prior("Normal", mu=0, sigma=1), REAL),
    },
    "beta": {
        "harvest_rate_mean": ParameterSpec(Prior("Beta", alpha=1, beta=1), (0.0, 1.0)),
        "harvest_rate_concentration": ParameterSpec(Prior("LogNormal", mu=2.5, sigma=1.2, upper=1600)),
    },
}
HARVEST_PARAMETERS = tuple(name for unknowns in ESTIMATED.values() for name in unknowns)
# Past this share of the years, estimated catches are a large part of the evidence.
_MOSTLY_COUNTED = 1 / 3


def choose_harvest_rates(given: object, applies: bool, reference: bool) -> tuple[str, list[str]]:
    """The distribution to use, which stays ``auto`` in a model with no harvest rates, and any note."""
    name = check_choice("distribution of harvest rates (harvest_rates)", given, HARVEST_RATES)
    if applies:
        return name if name != "auto" else "uniform" if reference else "estimated", []
    unused = Note(
        "model",
        Setting("harvest_rates", name),
        " has no effect: only the catch and age observation models have harvest rates.",
    )
    return "auto", [] if name == "auto" else [unused]


def too_steady(stock: Stock, rates: pd.Series, counting: CountingError) -> str | None:
    """A sentence if the counted rates vary less than the error in spawners alone would make them.

    The catch was then worked out from the spawners, and shares their error. A model that took it for a count
    of its own would conclude that the spawners have no error at all.
    """
    logits = logit(rates[(rates > 0) & (rates < 1)])
    if min(len(logits), len(stock.broods)) < 4:
        return None
    least = _least_factor(stock, rates, counting)
    sigma = sigma_for(counting.sigma, logits.index.to_numpy(), "spawner", []) * least
    if not sigma.max() > 10 * EXACT:
        return None
    squares = np.sum(((logits - np.average(logits, weights=sigma**-2)) / sigma) ** 2)
    if chdtr(len(logits) - 1, squares) > _BY_CHANCE:
        return None
    return (
        "The harvest rates vary less than the error in counting spawners would make them, so the catch "
        "seems to have been worked out from the spawners."
    )


def _least_factor(stock: Stock, rates: pd.Series, counting: CountingError) -> float:
    """A low value for the unknown that multiplies the counting error."""
    values = {"sigma_process": 1.0}
    if counting.prior and counting.parameter:
        lowest = counting.prior.parameters.get("lower", 0.0)
        values[counting.parameter] = max(untruncated(counting.prior).ppf(0.05), lowest)
    if counting.kind in ("ratio", "unknown_ratio"):
        # Residuals from a line hold the process error, and a share of two counting errors: the parents', by
        # the slope, and that in the part of the return that was counted as spawners.
        x, y = np.log(stock.broods[["spawners", "recruits"]].to_numpy(float)).T
        slope = np.cov(x, y, ddof=0)[0, 1] / max(np.var(x), 1e-12)
        share = abs(slope) + np.mean((1 - rates) ** 2)
        ratio = values.get("ratio", counting.sigma**2)
        values["sigma_process"] = 0.8 * np.std(y - slope * x) / np.sqrt(1 + share * ratio)
    return float(factor(counting.kind, values))


def true_run(harvest_rate: Tensor, spawners_error: Tensor, catch_error: Tensor, xp: Any = np) -> Tensor:
    """The log of true over counted run. ``harvest_rate`` is as counted."""
    return xp.log((1 - harvest_rate) * xp.exp(-spawners_error) + harvest_rate * xp.exp(-catch_error))


def harvest_data(
    rates: Floats, log_runs: Floats, counted: Any, years: Ints, distribution: str, notes: list[str]
) -> dict[str, Floats]:
    """What `Harvests` needs, by run. Where a rate is not ``counted``, it is a stand-in."""
    fished = (rates > 0) | (distribution == "uniform_without_closures")
    if (closed := years[~fished]).size:
        notes.append(Note("model", f"No catch in {format_years(closed)}: the fishery is taken as closed."))
    data = {"harvest_rate": rates, "harvest_open": fished.astype(float)}
    if distribution not in ESTIMATED:
        return data
    fished = fished & counted
    data |= {
        "harvest_open": fished.astype(float),
        "harvest_logit": logit(np.where(fished, np.minimum(rates, 1 - 1e-10), 0.5)),
    }
    usual = (log_runs[fished] if fished.any() else log_runs).mean()
    return data if distribution == "beta" else data | {"harvest_run": log_runs - usual}


def missing_catch_notes(missing: Ints, years: int) -> list[str]:
    if not len(missing):
        return []
    text = f"Estimated for want of a count: catch in {format_years(missing)}."
    if len(missing) <= _MOSTLY_COUNTED * years:
        return [Note("filled_in", text)]
    doubt = "That is over a third of the years, and takes their harvest rates to be like the others'."
    return [Note("model_dependence", f"{text} {doubt} If they were not, leave those broods out.")]


@dataclass(frozen=True)
class Harvests:
    """Some runs' counted harvest rates, under values of the distribution's parameters.

    Densities are of the counted log run and the counted rate, so units do not enter.

    Attributes
    ----------
    weight
        Zero for a closure.
    estimated
        None if rates are uniform. Otherwise the counted logit less its mean at the counted run, the slope
        of that mean, and the spread about it.
    shapes
        For a beta distribution, its two shapes and the counted logit. ``estimated`` then approximates it.
    """

    rate: Tensor
    weight: Tensor
    estimated: tuple[Tensor, Tensor, Tensor] | None
    shapes: tuple[Tensor, Tensor, Tensor] | None = None

    @classmethod
    def of(
        cls, data: Mapping[str, Tensor], values: Mapping[str, Tensor], weight: Tensor, xp: Any = np
    ) -> "Harvests":
        """From `harvest_data`. A brood's weight covers its return's division too, if that is estimated."""
        if "harvest_logit" not in data:
            return cls(data["harvest_rate"], data["harvest_open"], None)
        if "harvest_run" not in data:
            mean, total = (values[name] for name in ESTIMATED["beta"])
            caught, left, counted = mean * total, (1 - mean) * total, data["harvest_logit"]
            roughly = counted - xp.log(caught / left), 0.0, xp.sqrt(1 / caught + 1 / left)
            return cls(data["harvest_rate"], data["harvest_open"] * weight, roughly, (caught, left, counted))
        mean, sd, slope = (values[name] for name in ESTIMATED["estimated"])
        surprise = data["harvest_logit"] - mean - slope * data["harvest_run"]
        return cls(data["harvest_rate"], data["harvest_open"] * weight, (surprise, slope, sd))

    def log_density(self, spawners_error: Tensor, catch_error: Tensor, log_ratio: Tensor, xp: Any) -> Tensor:
        """Of the true harvest rates, U. ``log_ratio`` is `true_run`'s."""
        if self.estimated is None:
            # U ~ Uniform(0, 1), which leaves only the Jacobian from the true rate to the counted one.
            return self.weight * (-spawners_error - catch_error - 2 * log_ratio)
        surprise, slope, sd = self.estimated
        if self.shapes is None:
            # logit U ~ Normal(mean + slope z, sd). The errors turn the counted U and z into the true ones.
            density = normal(surprise + spawners_error - catch_error - slope * log_ratio, sd, xp)
        else:
            # U ~ Beta(caught, left), as a density of logit U.
            caught, left, counted = self.shapes
            true = counted + spawners_error - catch_error
            constant = log_gamma(caught + left, xp) - log_gamma(caught, xp) - log_gamma(left, xp)
            density = constant + caught * true - (caught + left) * xp.logaddexp(0.0, true)
        # From the logit to the rate, so that scores compare with those under uniform rates.
        return self.weight * (density - xp.log(xp.maximum(self.rate * (1 - self.rate), 1e-300)))

    def sharpness(self) -> tuple[Floats, Floats]:
        """How fast the density changes with each of the two errors, as the root of a precision."""
        if self.estimated is None:
            return np.ones(1), np.ones(1)
        _, slope, sd = self.estimated
        unit = np.sqrt(self.weight) / sd
        return unit * (1 + np.abs(slope) * (1 - self.rate)), unit * (1 + np.abs(slope) * self.rate)


def build_harvests(b: "Builder", prefix: str, weight: Tensor = 1.0) -> Harvests:
    """Add the distribution's parameters. The runs' data are those that start with ``prefix``."""
    data = {name: b[f"{prefix}_{name}"] for name in HARVEST_DATA if b.has(f"{prefix}_{name}")}
    values = {name: b.by_brood(b.parameter(name)) for name in HARVEST_PARAMETERS if b.has(f"{name}_start")}
    return Harvests.of(data, values, weight, b.xp)


def catch_sigma(stock: Stock, years: Any, notes: list[str]) -> Any:
    sigma = column_sigma(stock, "catch_cv")
    if isinstance(sigma, float):
        text = (
            "Catch is taken as exact: the file has no catch CVs."
            if "catch" in stock.table
            else "Catch is each run less its spawners, and is taken as exact."
        )
        notes.append(Note("model", text))
    return sigma_for(sigma, years, "catch", notes)


def run_error(stock: Stock, harvest_rates: Floats) -> RecruitsError:
    """The error in a counted run, at harvest rates drawn from the stock's own."""
    catch_sd = by_year(column_sigma(stock, "catch_cv"))[None]

    def draw(sigma: Floats, year: int | None, rng: Generator) -> Floats:
        catch_error = rng.normal(0, catch_sd, len(sigma))
        errors = sigma * rng.standard_normal(len(sigma)), catch_error
        return np.asarray(true_run(rng.choice(harvest_rates, len(sigma)), *errors))

    return draw
