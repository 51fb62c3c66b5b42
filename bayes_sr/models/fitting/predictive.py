"""Carry a posterior to a brood that it has not seen."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import Generator

from bayes_sr.core.arrays import Floats, Ints, Samples
from bayes_sr.core.curves import CONSTANT, parameter_names
from bayes_sr.core.densities import Normal
from bayes_sr.core.errors import DataError, check_choice, check_integer
from bayes_sr.core.females import mean_output, varying_columns
from bayes_sr.core.stock import check_period
from bayes_sr.decisions.draws import CurveDraws, Period, Posterior
from bayes_sr.models.covariates import offsets_at, standardised
from bayes_sr.models.design import StockDesign
from bayes_sr.models.fitting.year_effect import changed_period, draw_year_effect, has_year_effect
from bayes_sr.models.history import history_before
from bayes_sr.models.recruit_predictive import RecruitPredictive
from bayes_sr.models.survival import survival_draws

_NAMED_PERIODS = ("long_term", "long_run", "earliest")


def curve_at(
    design: StockDesign, samples: Samples, year: int | None = None, period: tuple[int, int] | None = None
) -> dict[str, Floats]:
    """The curve's parameters in a year, on average over a period, or by default at the end of the series."""
    parameters = {name: samples[name] for name in parameter_names(design.spec.curve)}
    return parameters | {
        name: path.mean(axis=1) for name, path in _walked(design, samples, year, period).items()
    }


def _walked(
    design: StockDesign, samples: Samples, year: int | None, period: tuple[int, int] | None
) -> dict[str, Floats]:
    """The parameter that wanders, if one does: draws by the broods that stand for the time asked about."""
    if year is not None and period is not None:
        raise DataError("Give year or period, not both.")
    year = None if year is None else check_integer("year", year)
    period = None if period is None else check_period(period)
    if not (paths := design.spec.process.paths):
        return {}
    years = design.years
    if period is not None:
        rows = np.flatnonzero((years >= period[0]) & (years <= period[1])).tolist()
    elif year is not None:
        rows = [row for row in [design.latest_brood(year)] if row is not None]
    else:
        rows = [len(years) - 1] if design.spec.process.switching else design.latest_generation.tolist()
    if not rows:
        raise DataError(
            f"The fit has no brood {'by' if year else 'in'} {year or period}: it covers "
            f"{years[0]}-{years[-1]}."
        )
    return {name: samples[path][:, rows] for name, path in paths.items()}


def log_per_spawner(design: StockDesign, samples: Samples) -> pd.DataFrame:
    """Each draw's curve for each brood, at the median escapement, where every kind of change shows alike."""
    curve, usual = design.spec.curve, float(design.stock.broods["spawners"].median())
    parameters = {name: samples[name][:, None] for name in parameter_names(curve)}
    parameters |= {name: samples[path] for name, path in design.spec.process.paths.items()}
    logs = curve.log_recruits(np.full(len(design.years), usual), parameters) - np.log(usual)
    shared = samples["productivity_offset"] if has_year_effect(samples) else 0.0
    return pd.DataFrame(logs + shared, columns=design.years)


def as_any_brood(design: StockDesign, samples: Samples) -> Samples:
    """The draws, each with the curve of one fitted brood throughout, so that all the broods have a turn."""
    rows = np.arange(len(samples["log_alpha"]))
    return dict(samples) | {
        path: np.repeat(samples[path][rows, rows % len(design.years), None], len(design.years), axis=1)
        for path in design.spec.process.paths.values()
    }


def _scores(design: StockDesign, years: Any, stated: Mapping[str, float] | None = None) -> Floats:
    """These broods' standardised covariates: the stated values, or else the table's."""
    rows = design.stock.covariates.reindex(years).assign(**(stated or {}))
    return standardised(design.stock, design.spec.covariates, design.years, rows)


def at_covariates(design: StockDesign, samples: Samples, stated: Mapping[str, float]) -> Samples:
    """The draws as if every brood had met these values. The other covariates vary as they did."""
    if not (stated and design.spec.covariates):
        return samples
    offsets = offsets_at(_scores(design, design.years), samples, _scores(design, [None], stated)[0])
    return {**samples, "productivity_offset": offsets}


def _covariate_offset(
    design: StockDesign, samples: Samples, year: int | None, given: Mapping[str, float] | None, rng: Generator
) -> Floats | float:
    """The values given, or else the table's for that year, or else those of a fitted year drawn at random."""
    if not design.spec.covariates:
        return 0.0
    effect, fitted = samples["covariate_effect"], _scores(design, design.years)
    known = _scores(design, [year], given)
    values = np.where(np.isnan(known), fitted[rng.integers(len(fitted), size=len(effect))], known)
    return np.asarray(
        (effect * np.where(np.isnan(values), rng.standard_normal(values.shape), values)).sum(axis=1)
    )


def outlook(
    design: StockDesign,
    samples: Samples,
    year: int | None,
    rng: Generator,
    covariates: Mapping[str, float] | None = None,
    common_rng: Generator | None = None,
) -> RecruitPredictive:
    """The brood of ``year``, from the last state before it; without a year, the long run.

    ``common_rng`` draws the year effect, so that the stocks of one fit meet the same one.
    """
    curve, process = design.spec.curve, design.spec.process
    parameters, history = curve_at(design, samples, year), history_before(curve, design, samples, year, rng)
    ahead = RecruitPredictive(curve, parameters, samples["sigma_process"], process.law(samples), history)
    ahead.shift = _covariate_offset(design, samples, year, covariates, rng)
    for part in process.parts:
        part.ahead(ahead, design, samples, year, rng)
    scale, shift = ahead.scale, ahead.shift
    if has_year_effect(samples):
        shift = shift + draw_year_effect(design, samples, year, common_rng or rng)
    # Normal parts join the error where they can, since a density is smoother for being integrated.
    if isinstance(ahead.law, Normal):
        scale = np.sqrt(scale**2 + ahead.variance)
    else:
        shift = shift + rng.normal(0, np.sqrt(ahead.variance), len(scale))
    parameters = ahead.parameters | {"log_alpha": ahead.parameters["log_alpha"] + shift}
    return RecruitPredictive(curve, parameters, scale, ahead.law, history)


def stock_rng(design: StockDesign, seed: int) -> Generator:
    """A stream of this stock's own: if stocks shared their luck, sums over them would be too wide."""
    counts = np.round(1e4 * design.data["brood_log_recruits"]).astype("<i8")
    return np.random.default_rng([seed, 2, zlib.crc32(counts.tobytes())])


def draw_recruits(
    design: StockDesign,
    samples: Samples,
    spawners: Floats,
    year: int | None,
    observed: bool,
    covariates: Mapping[str, float] | None,
    seed: int,
    long_term: bool = False,
) -> Floats:
    """Recruits for each draw and number of spawners. Columns share their noise, so bands come out smooth."""
    rng = stock_rng(design, seed)
    samples = as_any_brood(design, samples) if long_term else samples
    ahead = outlook(design, samples, year, rng, covariates, np.random.default_rng([seed, 5]))
    if long_term:
        ahead.history = CONSTANT
    noise, log_spawners = ahead.noise(rng), np.log(np.where(spawners > 0, spawners, 1.0))[:, None]
    if observed:
        observation = design.spec.observation
        sigma = design.counting_sigma(samples, year)
        log_spawners = observation.true_log_spawners(
            log_spawners, sigma, samples, rng.standard_normal(len(noise))
        )
        later = None if year is None else year + (design.stock.lag or 0)
        noise = noise + observation.recruits_error(design)(design.counting_sigma(samples, later), year, rng)
    # A count of no fish has no error.
    true = np.exp(log_spawners) * (spawners > 0)[:, None]
    with np.errstate(over="ignore", divide="ignore"):
        return np.asarray(np.exp(ahead.log_median(true) + noise).T)


def _covariate_rows(design: StockDesign, year: int | None, period: tuple[int, int] | None) -> Ints:
    """The fitted broods whose covariates stand for the time asked about: by default, all."""
    years = design.years
    first, last = period or ((years[0], years[-1]) if year is None else (year, year))
    rows = np.flatnonzero((years >= first) & (years <= last))
    if not rows.size:
        raise DataError(
            f"The fit has no {'covariates' if design.spec.covariates else 'year effect'} for "
            f"{year or period}: its broods run from {years[0]} to {years[-1]}."
        )
    return rows


def _whole_record(design: StockDesign) -> tuple[int, int] | None:
    return (int(design.years[0]), int(design.years[-1])) if design.spec.process.paths else None


def _earliest(design: StockDesign, samples: Samples) -> tuple[int, int] | None:
    """The broods that stand for the stock before any change that the model allows."""
    if not (design.spec.process.paths or changed_period(design, samples)):
        return None
    # A year effect is noisy, and so is a covariate. It takes many broods to average either out.
    is_noisy = has_year_effect(samples) or design.spec.covariates
    return int(design.years[0]), int(design.years[len(design.years) // 2 if is_noisy else 1])


def decision_draws(
    design: StockDesign,
    samples: Samples,
    year: int | None = None,
    period: Period = None,
    convergence_failures: Sequence[str] = (),
) -> Posterior:
    """The curve, and the long-run variance about it, as decision code takes them."""
    is_long_term = isinstance(period, str) and period == "long_term"
    if whole := isinstance(period, str):
        check_choice("period, other than (first year, last year)", period, _NAMED_PERIODS)
        if year is not None:
            raise DataError("Give year or period, not both.")
        if period == "long_run":
            return _long_run(design, samples, convergence_failures)
        period = _earliest(design, samples) if period == "earliest" else _whole_record(design)
    assert not isinstance(period, str)
    parameters = curve_at(design, samples, year, period)
    output = 1.0 if is_long_term else mean_output(design.stock, (year, year) if year else period)
    if year is None and period is None and not whole:
        period = changed_period(design, samples)
    # The year effects of a stated time are known, and those of any other are more scatter.
    is_dated = has_year_effect(samples) and not (year is None and period is None)
    variance = design.spec.process.variance(samples) + (
        0.0 if is_dated else samples.get("sigma_year", 0.0) ** 2
    )
    if design.spec.priors == "reference":
        # Under 1/sigma, exp(sigma^2 / 2) has no posterior mean. L&W fix sigma at its estimate.
        variance = np.full_like(variance, 1 / np.mean(1 / variance))
    walked = _walked(design, samples, year, period)
    if whole:
        # The long term is one curve, with the average capacity and with the swings in productivity.
        walked = {name: path for name, path in walked.items() if name == "log_alpha"}
    by_year = {name: path - parameters[name][:, None] for name, path in walked.items() if path.shape[1] > 1}
    if design.spec.covariates or is_dated:
        offsets = samples["productivity_offset"][:, _covariate_rows(design, year, period)]
        parameters["log_alpha"] = parameters["log_alpha"] + offsets.mean(axis=1)
        offsets = offsets - offsets.mean(axis=1, keepdims=True)
        if period is None:
            variance = variance + _as_variance(offsets)
        else:
            # These are the years of the walk too, and the two may rise and fall together.
            by_year["log_alpha"] = by_year.get("log_alpha", 0.0) + offsets
    if list(by_year) == ["log_alpha"]:
        variance = variance + _as_variance(by_year.pop("log_alpha"))
    beta = design.choices.get("beta")
    leans = design.spec.priors != "reference" and not (beta and beta.lower < 0)
    counted = design.stock.table["spawners"].reindex(design.years).notna().to_numpy()
    largest = samples["true_spawners"][:, counted].max(axis=1)
    law = design.spec.process.law(samples)
    draws = CurveDraws(design.spec.curve, parameters, variance, leans, law, by_year, largest)
    survival = survival_draws(
        design.stock, design.years, samples, None if whole else period or (year and (year, year)) or None
    )
    catchability = samples["catchability"] if design.stock.catchabilities else None
    draws = replace(draws, survival=survival, catchability=catchability).with_output(output)
    single = Posterior.single(draws, design.observed_spawners, convergence_failures)
    can_change = bool(design.spec.process.paths) or has_year_effect(samples)
    can_change = can_change or bool(varying_columns(design.stock))
    return replace(single, yield_obstacle=design.stock.yield_obstacle, can_change=can_change)


def _long_run(design: StockDesign, samples: Samples, convergence_failures: Sequence[str]) -> Posterior:
    """The mean curve is each hidden state's, by the share of the time that it holds."""
    if not (moving := [part for part in design.spec.process.parts if part.paths]):
        return decision_draws(design, samples, period="long_term", convergence_failures=convergence_failures)
    present = decision_draws(design, samples, convergence_failures=convergence_failures)
    states, shares = moving[0].states(samples)
    ((name, draws),) = present.models.items()
    draws = draws.with_output(1 / (output := mean_output(design.stock)))
    latest = curve_at(design, samples)
    centre = {key: (shares * values).sum(axis=1) for key, values in states.items()}
    by_state = {key: values - centre[key][:, None] for key, values in states.items()}
    # Covariates have already moved log_alpha.
    parameters = {
        key: values + centre.get(key, latest[key]) - latest[key] for key, values in draws.parameters.items()
    }
    variance = design.spec.process.variance(samples)
    if design.spec.covariates:
        offsets = samples["productivity_offset"]
        variance = variance + _as_variance(offsets - offsets.mean(axis=1, keepdims=True))
    draws = replace(draws, parameters=parameters, variance=variance, by_year=by_state, shares=shares)
    return replace(present, models={name: draws.with_output(output)})


def _as_variance(departures: Floats) -> Floats:
    """The normal variance that would raise mean recruits as much as these departures in productivity do."""
    return np.asarray(2 * np.log(np.exp(departures).mean(axis=1)))
