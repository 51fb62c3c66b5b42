"""A model's structure and its data, kept apart so that one compiled function serves every stock."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayes_sr.core.arrays import Floats, Ints, Samples, Tensor
from bayes_sr.core.curves import Curve, betas_by_delay, is_linear, is_per_spawner, parameter_names, rescaled
from bayes_sr.core.errors import DataError, NoCurveError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note
from bayes_sr.core.priors import Prior
from bayes_sr.core.screening import without_weightless
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.data_warnings import FEW_BROODS
from bayes_sr.models.capacity import capacity_among, capacity_unknowns
from bayes_sr.models.counting import CountingError, factor, sigma_for
from bayes_sr.models.covariates import standardised, term_values
from bayes_sr.models.history import history_obstacle, read_history
from bayes_sr.models.indices import INDEX_CV, is_about_catchability, read_indices, scale_obstacle
from bayes_sr.models.model_data import ModelData, generation_step, reliability_of
from bayes_sr.models.observation.base import Observation, ObservationOptions, ObservedCounts
from bayes_sr.models.parameters import (
    REAL,
    ParameterSpec,
    PriorStructure,
    ResolvedPrior,
    choose_priors,
    curve_unknowns,
)
from bayes_sr.models.process.parts import Process
from bayes_sr.models.reparameterization import sampler_frame
from bayes_sr.models.spec import Spec, apply_prior_information, specify, with_model
from bayes_sr.models.survival import read_survival

_COVARIATE_EFFECT = ParameterSpec(Prior("Normal", mu=0, sigma=0.5), REAL, dim="covariate")


@dataclass(frozen=True)
class Structure:
    """All that the graph depends on. It holds no count, no prior's numbers and no length."""

    curve: Curve
    observation: Observation
    process: Process
    counting: str
    plans: tuple[PriorStructure, ...]
    inputs: tuple[str, ...]


@dataclass(frozen=True)
class Design:
    """A structure with one set of data. Counts are in units of ``data["scale"]`` fish."""

    structure: Structure
    data: Mapping[str, Any]
    coords: Mapping[str, Any]


@dataclass(frozen=True)
class StockDesign(Design, ModelData):
    spec: Spec
    choices: Mapping[str, ResolvedPrior]
    notes: list[str]
    # The priors of the vectors that have no `ResolvedPrior`. None is uniform.
    other_priors: Mapping[str, Prior | None]

    def dims_of(self, name: str, ndim: int) -> tuple[str, ...]:
        """The dimensions of a named quantity, other than chain and draw."""
        if name in self.choices and (dim := self.choices[name].unknown.dim):
            return (dim,)
        if name == "earlier_spawners":
            return ("earlier_year",)
        if name == "catchability" or name.endswith("_by_regime"):
            return ("index" if name == "catchability" else "regime",)
        return self.spec.observation.dims.get(name, ("brood_year",) * ndim)


def design_for(stock: Stock, **options: Any) -> tuple[StockDesign, list[str]]:
    """The design for `fit`'s arguments, and notes on what was chosen."""
    stock = apply_prior_information(stock, options.get("priors"))
    spec, notes = specify(stock, **options)
    # It keeps its own copy, so that later edits to the table cannot come between a fit's data and draws.
    return design_model(without_weightless(deepcopy(stock)), spec), [
        *notes,
        *getattr(options.get("priors"), "notes", []),
    ]


def designs_for(stock: Stock, models: Sequence[tuple[Curve, str]], **options: Any) -> list[StockDesign]:
    """`design_for`'s design for each curve and process, from one reading of the counts, which is slow."""
    stock = apply_prior_information(stock, options.get("priors"))
    spec = specify(stock, models[0][0], process=models[0][1], **options)[0]
    stock, specs = without_weightless(deepcopy(stock)), [with_model(spec, *model) for model in models]
    for own in specs:
        _check_broods(stock, own)
    counting, counts = _read_counts(stock, spec)
    return [_design(stock, own, counting, counts) for own in specs]


def design_model(stock: Stock, spec: Spec, shared: Mapping[str, ParameterSpec] | None = None) -> StockDesign:
    """``shared`` are the parameters of a fit of several stocks."""
    _check_broods(stock, spec)
    return _design(stock, spec, *_read_counts(stock, spec), shared)


def _read_counts(stock: Stock, spec: Spec) -> tuple[CountingError, ObservedCounts]:
    counting = spec.counting(stock)
    own = {} if isinstance(spec.priors, str) else spec.priors
    has_indices = stock.counts is not None and not spec.observation.exact
    counts = spec.observation.read(
        stock,
        replace(counting, sigma=1.0) if has_indices else counting,
        ObservationOptions(spec.harvest_rates, spec.pool_ages, own),
    )
    if has_indices:
        _add_indices(stock, counting, own, counts)
    elif obstacle := scale_obstacle(stock):
        raise NoCurveError(obstacle)
    return counting, counts


def _design(
    stock: Stock,
    spec: Spec,
    counting: CountingError,
    counts: ObservedCounts,
    shared: Mapping[str, ParameterSpec] | None = None,
) -> StockDesign:
    own = {} if isinstance(spec.priors, str) else spec.priors
    history = read_history(spec.curve, stock, counting, counts)
    notes = [counting.note, *counts.notes, *history.notes]
    years = counts.years
    reliability = reliability_of(stock, years)
    # The floor keeps the oldest broods of a steep discount from rounding to no weight at all.
    weight = np.maximum(reliability * spec.discount ** (years.max() - years), 1e-8)
    data = counts.data | history.data | {"brood_weight": weight}
    coords = {"brood_year": years, **counts.coords, **history.coords}
    _check_weights(stock, spec, data["brood_weight"], notes)
    data |= spec.process.read(years, generation_step(years, stock.lag), reliability, weight)
    if part := spec.process.switching:
        coords["regime"] = list(part.state_names)
    if spec.covariates:
        _add_covariates(stock, spec.covariates, years, data, coords, notes)

    defaults = curve_unknowns(spec.curve, spec.default_priors, stock) | spec.process.unknowns
    defaults |= {"covariate_effect": _COVARIATE_EFFECT} if spec.covariates else {}
    defaults |= (
        {counting.parameter: ParameterSpec(counting.prior)} if counting.parameter and counting.prior else {}
    )
    defaults |= {**spec.observation.unknowns(spec.harvest_rates), **(shared or {})}
    defaults |= {"index_cv": INDEX_CV} if INDEX_CV.dim in coords else {}
    yearly, survivals = read_survival(stock, own)
    data, defaults = data | yearly, defaults | survivals
    given = spec.priors
    if not isinstance(given, str):
        given = {n: p for n, p in given.items() if n not in counts.priors and not is_about_catchability(n)}
    if counting.parameter and counting.prior and not isinstance(given, str):
        if counting.parameter != "sigma_obs" and counting.parameter in given:
            raise DataError(f"Give the prior on {counting.parameter} as the {counting.parameter} argument.")
        given = {**given, counting.parameter: counting.prior}
    if not isinstance(given, str):
        defaults |= capacity_unknowns(spec.curve, defaults, given, stock.recruits_mismatch, notes)
    choices = choose_priors(spec.curve, defaults, given, notes)
    # Rounded for the same reason as the counts: a change of units must not change the draws.
    data = {name: np.round(value, 10) for name, value in data.items()}
    data |= sampler_frame(spec, choices, data, counts.scale) | {"scale": counts.scale}
    if capacity_among(spec.curve, choices):
        # Its default only guided the frame.
        del choices["beta"]
        data.pop("gamma_on_beta", None)
    plans = tuple(choice.plan for choice in choices.values())
    return StockDesign(
        structure=Structure(
            spec.curve, spec.observation, spec.process, counting.kind, plans, tuple(sorted(data))
        ),
        data=as_arrays(data),
        coords=coords,
        stock=stock,
        counting=counting,
        spec=spec,
        choices=choices,
        notes=notes,
        other_priors=counts.priors,
    )


def _add_indices(
    stock: Stock, counting: CountingError, priors: Mapping[str, Prior], counts: ObservedCounts
) -> None:
    found = read_indices(stock, counting, counts.coords.get("year", counts.years), priors)
    counts.data |= found.data
    counts.coords |= found.coords
    counts.priors |= found.priors
    counts.notes += found.notes


def as_arrays(data: Mapping[str, Any]) -> dict[str, Any]:
    """Contiguous float64 arrays, or int32 for indices: the two types that compiled code reads."""
    return {
        name: np.array(
            value, np.int32 if np.ndim(value) and value.dtype.kind == "i" else np.float64, order="C"
        )
        for name, value in data.items()
    }


def fewest_broods(spec: Spec) -> int:
    """Three more than there are coefficients, so that the error variance has a posterior mean."""
    return 4 + len(spec.curve.parameters) + len(spec.covariates)


def _check_broods(stock: Stock, spec: Spec) -> None:
    spawners, needed = stock.broods["spawners"], fewest_broods(spec)
    if len(spawners) < needed:
        raise NoCurveError(
            f"{stock.name} has too few broods for this {spec.curve.name} model: {len(spawners)} usable, "
            f"and it needs at least {needed}."
        )
    if obstacle := history_obstacle(spec.curve, stock):
        raise DataError(f"{stock.name} cannot be fitted with Larkin's curve: {obstacle}.")
    if spec.curve.parameters and spawners.nunique() <= (
        len(spec.curve.parameters) if is_linear(spec.curve) else 1
    ):
        raise NoCurveError(
            f"{stock.name} has only {spawners.nunique()} distinct escapement(s), too few to show the shape "
            f"of a {spec.curve.name} curve."
        )


def _check_weights(stock: Stock, spec: Spec, weight: Floats, notes: list[str]) -> None:
    if np.any(weight != 1):
        notes.append(
            Note("requested", f"The broods are weighted: {len(weight)} count as {weight.sum():.1f}.")
        )
    if spec.priors == "reference" and weight.sum() < fewest_broods(spec):
        raise DataError(
            f"The weights of {stock.name} add up to {weight.sum():.1f} broods, and the reference prior "
            f"needs at least {fewest_broods(spec)}."
        )
    if weight.sum() < FEW_BROODS:
        text = f"With fewer than {FEW_BROODS} broods, the priors have a real say in the result."
        notes.append(Note("few_broods", text))


def _add_covariates(
    stock: Stock,
    names: tuple[str, ...],
    years: Ints,
    data: dict[str, Any],
    coords: dict[str, Any],
    notes: list[str],
) -> None:
    for name in names:
        column = term_values(stock, names)[name].reindex(years)
        if column.count() < 3 or column.nunique() < 2:
            raise DataError(
                f"Covariate {name!r} must vary, and have values for at least three of the broods."
            )
        text = f"The effect of {name} is on log productivity, per standard deviation ({column.std():.3g})."
        notes.append(Note("detail", text))
        if column.isna().any():
            text = f"{name} is missing for {format_years(years[column.isna()])}, and is estimated there."
            notes.append(Note("filled_in", text))
    values = standardised(stock, names, years, stock.covariates.reindex(years))
    rows, columns = np.nonzero(np.isnan(values))
    data |= {"covariates": np.nan_to_num(values), "missing_brood": rows, "missing_covariate": columns}
    coords |= {"covariate": list(names), "missing": np.arange(len(rows))}


def in_user_units(design: StockDesign, values: Mapping[str, Tensor], xp: Any = np) -> dict[str, Tensor]:
    """The posterior's named quantities. Draws, if there are any, run down the first axis."""
    scale, curve = design.scale, design.spec.curve
    named = rescaled(curve, {name: values[name] for name in parameter_names(curve)}, scale, xp)
    named |= betas_by_delay(curve, named)
    named |= {name: value for name, value in values.items() if name not in named}
    if curve.delays:
        named["earlier_spawners"] = scale * values["earlier_spawners"]
    named |= {
        name: values[name] + np.log(scale)
        for name, choice in design.choices.items()
        if choice.unknown.log_count
    }
    for name, path in design.spec.process.paths.items():
        if path not in values:
            continue
        if name == "log_alpha":
            shift = 0.0 if is_per_spawner(curve) else (named[name] - values[name])[..., None]
            named[path] = values[path] + shift
        else:
            named[path] = values[path] * scale ** curve.parameters[name].units

    size, sigma = factor(design.counting.kind, values, xp), design.counting.sigma
    by_year = not isinstance(sigma, float)
    named["sigma_obs"] = size[..., None] * sigma_for(sigma, design.years, "", []) if by_year else size * sigma

    named["true_spawners"] = scale * xp.exp(named.pop("log_spawners"))
    named["true_recruits"] = scale * xp.exp(named.pop("log_recruits"))
    named["observation_error"] = observation_error(design, named["true_spawners"], xp)
    named = design.spec.observation.in_fish(design, named, xp)
    return with_states(design, named) if xp is np else named


def observation_error(design: StockDesign, true_spawners: Tensor, xp: Any = np) -> Tensor:
    """The log of each brood's counted over its true spawners, or NaN where they were not counted."""
    counted = np.where(design.stock.table["spawners"].reindex(design.years).isna(), np.nan, design.scale)
    return xp.log(counted * np.exp(design.data["brood_log_spawners"]) / true_spawners)


def with_states(design: StockDesign, samples: Samples) -> dict[str, Floats]:
    """The draws, with those of any hidden states."""
    curve, process = design.spec.curve, design.spec.process
    part = process.summed_out
    return part.draw_states(curve, process.law(samples), design, samples) if part else dict(samples)
