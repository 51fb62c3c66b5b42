"""Several counts of one escapement, each lognormal about the spawners times its catchability.

Given the catchabilities, a year's counts say two independent things. Their mean, weighted by precision, is
one count of the spawners, which any observation model can take. How they differ from that mean tells only of
the catchabilities, and does so in every year, fitted or not.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.densities import normal
from bayes_sr.core.errors import DataError, NoCurveError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, column, named
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior, support
from bayes_sr.core.splicing import is_one_scale, splice, spliced, unknown_scale
from bayes_sr.core.stock import Stock
from bayes_sr.models.counting import CountingError, cv_to_sigma_by_year, sigma_for
from bayes_sr.models.parameters import POSITIVE, ParameterSpec, ResolvedPrior

if TYPE_CHECKING:
    from bayes_sr.models.builder import Builder

INDEX_CV = ParameterSpec(Prior("LogNormal", mu=math.log(0.3), sigma=0.5), dim="index_without_cv")
# The sd of a log catchability that has no prior. It is centred on the splice, so any unit will do.
_VAGUE = 3.0
_PINNED = 1e-5
_LEAST_SIGMA = 0.01
_BY_CHANCE = 0.001


def is_about_catchability(name: object) -> bool:
    return isinstance(name, str) and name.partition("[")[0] == "catchability"


def catchability_priors(stock: Stock, priors: Mapping[str, Prior]) -> dict[str, tuple[float, float]]:
    """The mean and sd of each log catchability that has a prior, from that prior's central 68%."""
    names = ["catchability", *(f"catchability[{index}]" for index in stock.catchabilities)]
    for name in filter(is_about_catchability, priors):
        if not stock.catchabilities:
            raise DataError(f"{stock.name} has no indices, so there is no {name} to take a prior.")
        if name not in names:
            raise DataError(f"There is no {name}. Priors can be set for: {', '.join(names)}.")
    known = {}
    for index, name in zip(stock.catchabilities, names[1:], strict=True):
        if (prior := priors.get(name, priors.get("catchability"))) is None:
            continue
        lower, upper = support(prior)
        with np.errstate(all="ignore"):
            choice = ResolvedPrior(name, ParameterSpec(prior, POSITIVE), prior, max(lower, 0.0), upper, False)
            low, high = np.log(choice.quantile([0.158655253931, 0.841344746069]))
        if not 0 < high - low < np.inf:
            raise DataError(f"{prior!r} has no weight on the values that {name} can take.")
        known[index] = (round((low + high) / 2, 9), round((high - low) / 2, 9))
    return known


def scale_obstacle(stock: Stock) -> str | None:
    """Why not even a curve in an index's own unit can be fitted, if none can."""
    if not is_one_scale(stock):
        return f"{stock.name}'s counts cannot be put on one scale. {unknown_scale(stock.unscaled)}"
    if stock.unscaled and "catch" in stock.columns and not stock.columns.keys() & {"recruits", "run"}:
        return f"A catch in fish cannot be added to an index to make a run. {unknown_scale(stock.unscaled)}"
    return None


@dataclass(frozen=True)
class Calibration:
    """What the indices add to a design."""

    data: dict[str, Any]
    coords: dict[str, Any]
    priors: dict[str, Prior]
    notes: list[str]


def read_indices(
    stock: Stock, counting: CountingError, nodes: Ints, priors: Mapping[str, Prior]
) -> Calibration:
    """``nodes`` are the years whose spawners are states. The first series has the error of ``counting``."""
    counts, cvs, notes = stock.counts, stock.count_cvs, list[str]()
    assert counts is not None
    assert cvs is not None
    if obstacle := scale_obstacle(stock):
        raise NoCurveError(obstacle)
    known, indices = catchability_priors(stock, priors), list(stock.catchabilities)
    found = splice(counts, cvs, stock.has_absolute_count, known)
    years = np.union1d(counts.index, nodes)
    offsets = np.log(counts.div(spliced(counts, cvs, stock.catchabilities), axis=0)).reindex(years)
    # A year that was added to the table stands for a count of the first series.
    offsets.iloc[~np.isin(years, counts.index), 0] = found.log_catchability.iloc[0]
    has, sigma = offsets.notna().to_numpy(), np.ones(offsets.shape)
    unrated = [name for name in counts.columns[1:] if cvs[name].isna().all()]
    for i, name in enumerate(counts.columns):
        if name not in unrated:
            sizes = np.maximum(cv_to_sigma_by_year(cvs[name]), _LEAST_SIGMA) if i else counting.sigma
            sigma[has[:, i], i] = sigma_for(sizes, years[has[:, i]], repr(name), notes)
    if unrated:
        text = f"The table has no CV for {', '.join(map(repr, unrated))}, so that is estimated as index_cv."
        notes.append(Note("model", text))

    if linking := counts.index[counts.count(axis=1) > 1].intersection(stock.excluded).tolist():
        text = (
            f"The counts of {format_years(linking)} inform the catchabilities, though their broods are left "
            "out. If the counts themselves are wrong, blank them."
        )
        notes.append(Note("reading", text))

    start = found.log_catchability[indices]
    centres = {name: known.get(name, (start[name], _VAGUE)) for name in indices}
    centres |= dict.fromkeys(found.unscaled[:1], (0.0, _PINNED))
    described = {
        f"catchability[{name}]": Prior("LogNormal", mu=round(mu, 6), sigma=sd)
        for name, (mu, sd) in centres.items()
    }
    for name in known:
        prior = priors.get(key := f"catchability[{name}]") or priors["catchability"]
        if prior.distribution != "LogNormal" or support(prior) != POSITIVE:
            text = f"Your prior on {key} is taken as {described[key]}, of equal width."
            notes.append(
                Note("model", text, Remedy("To choose it, give a LogNormal in ", named("priors"), "."))
            )
    first = int(stock.has_absolute_count)
    mean, sd = np.array(list(centres.values())).T
    data = {
        "count_has": has.astype(float),
        "count_offset": offsets.fillna(0.0).to_numpy(),
        "count_sigma": sigma,
        # Into (zero, *log catchabilities), and into (one, the counting factor, *estimated sigmas)
        "count_catchability": np.arange(counts.shape[1]) + 1 - first,
        "count_factor": np.array(
            [1, *(2 + unrated.index(n) if n in unrated else 0 for n in counts.columns[1:])]
        ),
        "count_node": np.searchsorted(years, nodes),
        "catchability_start": start.to_numpy(),
        "catchability_root": np.linalg.cholesky(found.covariance[first:, first:]),
        "catchability_mu": mean,
        "catchability_sigma": sd,
    }
    data |= {"unrated_zeros": np.zeros(len(unrated))} if unrated else {}
    coords = {"index": indices, "count_year": years} | ({INDEX_CV.dim: unrated} if unrated else {})
    return Calibration(data, coords, described, notes)  # type: ignore[arg-type]


def precisions(data: Any, factor: Tensor, values: Mapping[str, Tensor], xp: Any = np) -> Tensor:
    """Of each count, as years by series, after any axis of draws; zero where there is none."""
    factors = [xp.ones_like(factor)[..., None], factor[..., None]]
    factors += [xp.sqrt(xp.log1p(values["index_cv"] ** 2))] if "index_cv" in values else []
    by_series = xp.concatenate(factors, axis=-1)[..., data["count_factor"]]
    return data["count_has"] / (data["count_sigma"] * by_series[..., None, :]) ** 2


def implied_errors(data: Any, log_catchability: Tensor, xp: Any = np) -> Tensor:
    """The error of the spliced spawners, if each count in turn were exact."""
    padded = xp.concatenate([xp.zeros_like(log_catchability[..., :1]), log_catchability], axis=-1)
    return padded[..., data["count_catchability"]][..., None, :] - data["count_offset"]


def _free_log_catchability(b: "Builder") -> tuple[Tensor, Tensor]:
    """The unknowns, sampled in uncorrelated steps from the splice, and the log Jacobian of those steps."""
    xp, root, start = b.xp, b["catchability_root"], b["catchability_start"]

    def from_prior(rng: np.random.Generator, mean: Tensor, sd: Tensor) -> Tensor:
        # Only the model of `build_model` is drawn from, and its data are constants.
        return np.linalg.solve(root.data, rng.normal(mean, sd))

    forward = (from_prior, b["catchability_mu"] - start, b["catchability_sigma"])
    steps = b.latent("catchability_steps", xp.zeros_like(start), 1.0, "index", forward)
    return start + (root * steps).sum(axis=1), xp.log((root * xp.eye(root.shape[0])).sum(axis=1))


def build_indices(b: "Builder") -> tuple[Tensor, Tensor]:
    """Add the catchabilities. Returns the mean and sd of each year's error, given its counts."""
    xp = b.xp
    log_q, jacobian = _free_log_catchability(b)
    b.term("catchability", b.normal(log_q, b["catchability_mu"], b["catchability_sigma"]) + jacobian)
    b.output("catchability", xp.exp(log_q), "index")
    if b.has("index_cv_start"):
        b.parameter("index_cv", b["unrated_zeros"] + b["index_cv_start"], dim=INDEX_CV.dim)

    # ln I ~ Normal(ln(q s), tau), less the density of the weighted mean, which the observation model adds.
    has, precision = b["count_has"], precisions(b, b.counting_factor, b.values, xp)
    implied, total = implied_errors(b, log_q, xp), precision.sum(axis=1)
    centre = (precision * implied).sum(axis=1) / total
    each = has * b.normal(implied, centre[:, None], 1 / xp.sqrt(precision + 1 - has))
    b.term("agreement", each.sum(axis=1) - normal(0.0, 1 / xp.sqrt(total), xp))
    return centre, 1 / xp.sqrt(total)


def index_doubts(data: Mapping[str, Any], factor: Floats, samples: Samples, indices: list[str]) -> list[str]:
    """Warnings if the counts disagree by more than their CVs allow, or with a prior."""
    middle = {
        name: np.median(samples[name], axis=0) for name in ("catchability", "index_cv") if name in samples
    }
    precision, log_catchability = precisions(data, np.median(factor), middle), np.log(middle["catchability"])
    implied = implied_errors(data, log_catchability)
    centre = np.average(implied, axis=1, weights=precision)
    squares, freedom = (
        np.sum(precision * (implied - centre[:, None]) ** 2),
        (data["count_has"].sum(1) - 1).sum(),
    )
    notes: list[str] = []
    if (freedom := freedom - len(indices)) > 0 and chdtrc(freedom, squares) < _BY_CHANCE:
        text = (
            f"The counts of one year disagree more than their CVs allow ({np.sqrt(squares / freedom):.1f} "
            "times as much, on average), so the catchabilities are less sure than they seem."
        )
        remedy = Remedy("To have the indices' errors estimated, give ", column("index_cvs", None), ".")
        notes.append(Note("counting_error_conflict", text, remedy))
    away = np.abs(log_catchability - data["catchability_mu"]) / data["catchability_sigma"]
    for i in np.flatnonzero(away > 3.1):
        text = (
            f"Your prior puts the catchability of {indices[i]!r} near "
            f"{np.exp(data['catchability_mu'][i]):.3g}, "
            f"but the data pull it to {middle['catchability'][i]:.3g}. Check the prior and the index's unit."
        )
        notes.append(Note("prior_conflict", text))
    return notes
