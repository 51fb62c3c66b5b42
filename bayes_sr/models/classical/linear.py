"""What the closed forms share: curves whose log recruits are linear in their parameters."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import (
    CURVES,
    Curve,
    get_curve,
    is_built_in,
    is_linear,
    parameter_names,
    rescaled,
    shape_at,
)
from bayes_sr.core.errors import DataError
from bayes_sr.core.females import output_name, varying_columns
from bayes_sr.core.formatting import format_years
from bayes_sr.core.notes import Note, at_level, of_kind
from bayes_sr.core.screening import current_notes, without_weightless
from bayes_sr.core.stock import Stock, check_stock, require_broods
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.decisions.escapement import Escapement, escapement_from_yields

_DRAWS = 4000
# Residuals this small on the log scale are rounding, not noise.
_EXACT = 1e-10


@dataclass(frozen=True)
class Broods:
    """A stock's usable broods as vectors, with the notes that a result drawn from them must carry."""

    years: Floats
    spawners: Floats
    recruits: Floats
    weights: Floats
    notes: list[str]
    # The escapements that have put the curve to the test: a brood of next to no weight has not.
    tried: Floats


def usable_broods(stock: Stock, parameters: int) -> Broods:
    """The broods, once they are known to outnumber the parameters."""
    table = require_broods(check_stock(stock)).broods
    given = table.get("weight", pd.Series(1.0, table.index))
    notes = current_notes(stock)
    if stock.has_marine_survival or stock.has_repeat_spawners:
        text = "This method gives no yield for smolts or repeat spawners. Use advise or fit."
        notes.append(Note("no_yield", text))
    if varying_columns(stock):
        text = f"This method ignores the changes in {output_name(stock)} for each spawner. Use advise or fit."
        notes.append(Note("model_dependence", text))
    if given.isna().any():
        notes.append(
            Note("filled_in", f"A missing weight was taken as 1: {format_years(given.index[given.isna()])}.")
        )
    spawners, recruits, weights = (
        column.to_numpy(float) for column in (table["spawners"], table["recruits"], given.fillna(1.0))
    )
    if not all(np.all(np.isfinite(values) & (values > 0)) for values in (spawners, recruits, weights)):
        raise DataError(f"{stock.name}: spawners, recruits and weights must be positive and finite.")
    weighted = bool(np.any(weights != 1))
    if min(len(table), weights.sum()) <= parameters:
        worth = f" with a total weight of {weights.sum():.3g}" if weighted else ""
        raise DataError(
            f"{stock.name} has {len(table)} usable broods{worth}. This curve needs more than {parameters}."
        )
    if weighted:
        notes.append(f"The {len(table)} broods are weighted, and count as {weights.sum():.3g}.")
    return Broods(
        table.index.to_numpy(float),
        spawners,
        recruits,
        weights,
        notes,
        without_weightless(stock).broods["spawners"].to_numpy(float),
    )


def linear_curve(curve: str | Curve) -> Curve:
    chosen = get_curve(curve)
    if not is_built_in(chosen) or not is_linear(chosen):
        known = ", ".join(name for name, other in CURVES.items() if is_linear(other))
        raise DataError(f"The {chosen.name} curve has no closed form. Use fit, or choose from: {known}.")
    return chosen


def design(curve: Curve, spawners: Floats) -> tuple[Floats, Floats]:
    """The offset and the matrix X of ``ln r = offset + X @ parameters``."""
    zeros = dict.fromkeys(curve.parameters, 0.0)
    offset = shape_at(curve, spawners, zeros)
    # A step that is large in the parameter's own units keeps its column's digits when counts are tiny.
    steps = {name: spawners**spec.units for name, spec in curve.parameters.items()}
    columns = [
        (shape_at(curve, spawners, {**zeros, name: step}) - offset) / step for name, step in steps.items()
    ]
    return offset, np.column_stack([np.ones_like(spawners), *columns])


def least_squares(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """The coefficients, ``(X'WX)^-1`` and the weighted residual sum of squares (L&W eq. 1.6 to 1.9)."""
    root = np.sqrt(weights)
    # Columns of one length make the test of rank, and the rounding, the same in any units.
    lengths = np.maximum(np.linalg.norm(x * root[:, None], axis=0), np.finfo(float).tiny)
    left, singular, right = np.linalg.svd(x * root[:, None] / lengths, full_matrices=False)
    if singular[-1] < 1e-9 * singular[0]:
        raise DataError("The escapements take too few different values to estimate this curve.")
    half = right.T / singular / lengths[:, None]
    coefficients = half @ (left.T @ (y * root))
    return coefficients, half @ half.T, float(weights @ (y - x @ coefficients) ** 2)


def residual_sigma(squares: float, degrees_of_freedom: float) -> float:
    sigma = float(np.sqrt(squares / degrees_of_freedom))
    if sigma < _EXACT:
        raise DataError("The broods lie exactly on the curve, so there is no error to estimate.")
    return sigma


def in_other_units(curve: Curve, mean: Floats, covariance: Floats, factor: float) -> tuple[Floats, Floats]:
    """Estimates and their covariance once every count is multiplied by ``factor``."""
    names, size = parameter_names(curve), len(mean)
    # The change is affine for every built-in curve, so the differences are exact to rounding.
    steps = np.where([True, *(spec.linear for spec in curve.parameters.values())], 1.0, 1e-5 * mean)
    points = mean + np.vstack([np.zeros(size), np.diag(steps)])
    moved = rescaled(curve, dict(zip(names, points.T, strict=True)), np.full(size + 1, factor))
    images = np.array([moved[name] for name in names])
    jacobian = (images[:, 1:] - images[:, [0]]) / steps
    return images[:, 0], jacobian @ covariance @ jacobian.T


@dataclass(frozen=True)
class NormalCurve:
    """A linear curve with normal parameters and a known process error (L&W eq. 6 to 12)."""

    curve: Curve
    mean: Floats
    covariance: Floats
    sigma: float

    def log_median(self, spawners: Floats) -> Floats:
        offset, x = design(self.curve, spawners)
        return offset + x @ self.mean

    def curve_variance(self, spawners: Floats) -> Floats:
        x = design(self.curve, spawners)[1]
        return np.asarray(((x @ self.covariance) * x).sum(axis=1))

    def plugged_in_yield(self, escapements: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return np.exp(self.log_median(escapements) + self.sigma**2 / 2) - escapements

    def averaged_yield(self, escapements: Floats) -> Floats:
        variance = self.sigma**2 + self.curve_variance(escapements)
        with np.errstate(over="ignore"):
            return np.exp(self.log_median(escapements) + variance / 2) - escapements

    def escapement(self, spawners: Floats, notes: list[str]) -> Escapement:
        return escapement_from_yields(
            self.averaged_yield, self.plugged_in_yield, self.posterior(spawners, notes)
        )

    def deviations(self, rng: np.random.Generator, draws: int) -> Floats:
        """Draws of the parameters less their means."""
        return rng.standard_normal((draws, len(self.mean))) @ np.linalg.cholesky(self.covariance).T

    def posterior(self, spawners: Floats, notes: list[str]) -> Posterior:
        values = self.mean + self.deviations(np.random.default_rng(1), _DRAWS)
        parameters = dict(zip(parameter_names(self.curve), values.T, strict=True))
        return replace(
            Posterior.single(CurveDraws(self.curve, parameters, np.full(_DRAWS, self.sigma**2)), spawners),
            warnings=at_level(notes, "warning"),
            yield_obstacle=next(iter(of_kind(notes, "no_yield")), None),
        )

    def labelled(self, matrix: Floats) -> pd.DataFrame:
        names = parameter_names(self.curve)
        return pd.DataFrame(matrix, index=names, columns=names, copy=True)
