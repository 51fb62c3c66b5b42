"""A model's structure and its data, kept apart so that one compiled function serves every stock."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.arrays import Floats, Ints
from bayes_sr.curves import Curve, is_linear
from bayes_sr.display import format_years
from bayes_sr.errors import DataError
from bayes_sr.models import parameters
from bayes_sr.models.counting import Counting
from bayes_sr.models.defaults import curve_priors
from bayes_sr.models.frame import sampler_frame
from bayes_sr.models.observation import OBSERVATIONS
from bayes_sr.models.observation.harvest import HARVEST_PRIORS
from bayes_sr.models.parameters import Choice, Plan
from bayes_sr.models.process import PARTS, Process, generation_step, process_data
from bayes_sr.models.spec import Spec
from bayes_sr.notes import Note
from bayes_sr.priors import Prior
from bayes_sr.stock import Stock

_FEW_BROODS = 10


@dataclass(frozen=True)
class Structure:
    """All that the graph depends on. It holds no count, no prior's numbers and no length."""

    curve: Curve
    errors: str
    process: Process
    counting: str
    plans: tuple[Plan, ...]
    inputs: tuple[str, ...]


@dataclass(frozen=True)
class Design:
    """A structure with one set of data. Counts are in units of ``data["scale"]`` fish."""

    structure: Structure
    data: Mapping[str, Any]
    coords: Mapping[str, Any]


@dataclass(frozen=True)
class StockDesign(Design):
    stock: Stock
    spec: Spec
    counting: Counting
    choices: Mapping[str, Choice]
    notes: list[str]

    @property
    def years(self) -> Ints:
        return np.asarray(self.coords["brood_year"])

    @property
    def scale(self) -> float:
        return float(self.data["scale"])

    @property
    def step(self) -> int:
        return generation_step(self.years, self.stock.lag)

    @property
    def reliability(self) -> Floats:
        """The table's weights for the fitted broods, before any discount."""
        return _reliability(self.stock, self.years)

    @property
    def observed_spawners(self) -> Floats:
        return np.asarray(self.stock.table["spawners"].reindex(self.years).dropna(), dtype=float)


def design_model(stock: Stock, spec: Spec, extra_priors: Mapping[str, Prior] | None = None) -> StockDesign:
    _check_broods(stock, spec)
    observation = OBSERVATIONS[spec.errors]
    counting = spec.counting(stock)
    counts = observation.read(stock, counting, spec.harvest_rates)
    notes = [counting.note, *counts.notes]
    years = counts.years
    reliability = _reliability(stock, years)
    # The floor keeps the oldest broods of a steep discount from rounding to no weight at all.
    weight = np.maximum(reliability * spec.discount ** (years.max() - years), 1e-8)
    data = counts.data | {"brood_weight": weight}
    coords = {"brood_year": years, **counts.coords}
    _check_weights(stock, spec, data["brood_weight"], notes)
    data |= process_data(spec.process, years, generation_step(years, stock.lag), reliability, weight)
    if spec.covariates:
        _add_covariates(stock, spec.covariates, years, data, coords, notes)

    defaults = curve_priors(spec.curve, spec.default_priors, stock)
    defaults |= {PARTS[part].parameter: PARTS[part].prior for part in spec.process.parts}
    defaults |= {"covariate_effect": parameters.COVARIATE_EFFECT} if spec.covariates else {}
    defaults |= {counting.parameter: counting.prior} if counting.parameter and counting.prior else {}
    defaults |= HARVEST_PRIORS if spec.harvest_rates == "estimated" else {}
    defaults |= {**observation.priors, **(extra_priors or {})}
    given = spec.priors
    if counting.parameter and counting.prior and not isinstance(given, str):
        if counting.parameter != "sigma_obs" and counting.parameter in given:
            raise DataError(f"Give the prior on {counting.parameter} as the {counting.parameter} argument.")
        given = {**given, counting.parameter: counting.prior}
    choices = parameters.choose_priors(spec.curve, defaults, given, notes)
    # Rounded for the same reason as the counts: a change of units must not change the draws.
    data = {name: np.round(value, 10) for name, value in data.items()}
    data |= sampler_frame(spec.curve, choices, data, counts.scale, spec.process.walks) | {
        "scale": counts.scale
    }
    structure = Structure(
        curve=spec.curve,
        errors=spec.errors,
        process=spec.process,
        counting=counting.kind,
        plans=tuple(choice.plan for choice in choices.values()),
        inputs=tuple(sorted(data)),
    )
    return StockDesign(structure, as_arrays(data), coords, stock, spec, counting, choices, notes)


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
        raise DataError(
            f"{stock.name} has too few broods for this {spec.curve.name} model: {len(spawners)} usable, "
            f"and it "
            f"needs at least {needed}."
        )
    if spec.curve.parameters and spawners.nunique() <= (
        len(spec.curve.parameters) if is_linear(spec.curve) else 1
    ):
        raise DataError(
            f"{stock.name} has only {spawners.nunique()} distinct escapement(s), too few to show the shape "
            f"of a "
            f"{spec.curve.name} curve."
        )


def _reliability(stock: Stock, years: Ints) -> Floats:
    return np.asarray(stock.table.get("weight", pd.Series(dtype=float)).reindex(years).fillna(1.0), float)


def _check_weights(stock: Stock, spec: Spec, weight: Floats, notes: list[str]) -> None:
    if np.any(weight != 1):
        notes.append(
            Note("requested", f"The broods are weighted: {len(weight)} count as {weight.sum():.1f}.")
        )
    if spec.priors == "reference" and weight.sum() < fewest_broods(spec):
        raise DataError(
            f"The weights of {stock.name} add up to {weight.sum():.1f} broods, and the reference prior "
            f"needs at "
            f"least {fewest_broods(spec)}."
        )
    if weight.sum() < _FEW_BROODS:
        text = f"With fewer than {_FEW_BROODS} broods, the priors have a real say in the result."
        notes.append(Note("few_broods", text))


def standardised_covariates(stock: Stock, names: Iterable[str], years: Ints) -> pd.DataFrame:
    """Every year's covariates, in standard deviations from their mean over the fitted broods."""
    values = stock.covariates[list(names)].astype(float)
    fitted = values.reindex(years)
    return (values - fitted.mean()) / fitted.std()


def _add_covariates(
    stock: Stock,
    names: tuple[str, ...],
    years: Ints,
    data: dict[str, Any],
    coords: dict[str, Any],
    notes: list[str],
) -> None:
    for name in names:
        column = stock.covariates[name].reindex(years)
        if column.count() < 3 or column.nunique() < 2:
            raise DataError(
                f"Covariate {name!r} must vary, and have values for at least three of the broods."
            )
        text = f"The effect of {name} is on log productivity, per standard deviation ({column.std():.3g})."
        notes.append(Note("detail", text))
        if column.isna().any():
            text = f"{name} is missing for {format_years(years[column.isna()])}, and is estimated there."
            notes.append(Note("filled_in", text))
    values = standardised_covariates(stock, names, years).reindex(years).to_numpy()
    rows, columns = np.nonzero(np.isnan(values))
    data |= {"covariates": np.nan_to_num(values), "missing_brood": rows, "missing_covariate": columns}
    coords |= {"covariate": list(names), "missing": np.arange(len(rows))}
