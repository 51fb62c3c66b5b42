"""Reference points with intervals, for the median curve and the mean curve."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.curves import CURVES
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_probability
from bayes_sr.core.formatting import format_share
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import CURVE_BASES, labelled
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note, as_note
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.optimum import reach_warnings
from bayes_sr.decisions.solving import POINTS, hilborn
from bayes_sr.decisions.solving import reference_point_draws as reference_point_draws

_SUMMARY_ROWS = ("S_MSY", "U_MSY", "S_max", "S_eq", "S_MSY_mean", "U_MSY_mean")


@dataclass(frozen=True, repr=False, eq=False)
class ReferencePoints(Result):
    """Reference points, for the median curve and (names ending in ``_mean``) for the mean curve.

    Attributes
    ----------
    table
        ``lower``, ``median`` and ``upper`` of ``S_MSY``, ``U_MSY`` and ``MSY``; ``S_max``, the escapement
        that gives the most recruits, ``R_max``; ``S_eq``, the unfished equilibrium; and ``S_gen``, the
        escapement that rebuilds to ``S_MSY`` in one generation.
    draws
        The same points for each draw, with the draw's probability in ``weight``.
    prob
        The probability between ``lower`` and ``upper``.
    method
        ``exact`` or ``hilborn``.
    """

    table: pd.DataFrame
    draws: pd.DataFrame
    prob: float
    method: str
    notes: list[str]

    def _title(self) -> str:
        how = ", S_MSY and U_MSY by Hilborn's approximations" if self.method == "hilborn" else ""
        return f"Reference points with {100 * self.prob:g}% intervals{how}"

    def _sections(self) -> list[Shown]:
        return [labelled(self.table, "index"), CURVE_BASES]


def pooled_points(posterior: Posterior, *, mean: bool) -> dict[str, Floats]:
    """Every weighted model's `reference_point_draws`, in the order of ``posterior.draw_weights()``."""
    largest = float(posterior.spawners.max())
    parts = [reference_point_draws(draws, largest, mean=mean) for _, draws in posterior.weighted()]
    points = {name: np.concatenate([part[name] for part in parts]) for name in POINTS}
    if posterior.yield_obstacle:
        # Only the peak of recruits makes no comparison of recruits with spawners.
        points |= {name: np.full_like(points[name], np.nan) for name in POINTS if not name.endswith("_max")}
    return points


def chance_higher(values: Floats, weights: Floats, others: Floats, other_weights: Floats) -> float:
    """The probability that one quantity exceeds an independent other. Ties and missing values count half."""
    known = ~np.isnan(others)
    order = np.argsort(others[known])
    ranked, below = others[known][order], np.concatenate([[0], other_weights[known][order].cumsum()])
    beaten = sum(below[np.searchsorted(ranked, values, side)] for side in ("left", "right")) / 2
    return float(weights @ np.where(np.isnan(values), 0.5, beaten + (1 - below[-1]) / 2))


def reference_points(posterior: Posterior, prob: float = 0.9, method: str = "exact") -> ReferencePoints:
    """Every reference point, with its interval and its draws."""
    prob = check_probability("prob", prob)
    check_choice("method", method, ("exact", "hilborn"))
    points, weights = _both_curves(posterior), posterior.draw_weights()
    warnings = [] if posterior.yield_obstacle else reach_warnings(posterior)
    if posterior.withheld:
        points = {name: np.full_like(values, np.nan) for name, values in points.items()}
        warnings = [as_note(reason) for reason in posterior.withheld[1:] if reason not in posterior.warnings]
    notes = [*posterior.convergence_failures, *posterior.warnings, *warnings, *posterior.assumptions]
    notes += _limit_notes(points, weights)
    if method == "hilborn":
        posterior.require_yield()
        posterior.require_present()
        notes += _approximate(posterior, points)
    table = _table(points, weights, points, prob)
    return ReferencePoints(table, pd.DataFrame({**points, "weight": weights}), prob, method, notes)


def reference_point_rows(posterior: Posterior, prob: float = 0.9) -> tuple[pd.DataFrame, list[str]]:
    """The rows that a summary shows, and notes on the draws that lack a point."""
    points, weights = _both_curves(posterior), posterior.draw_weights()
    table = _table(points, weights, _SUMMARY_ROWS, check_probability("prob", prob))
    return table, _limit_notes(points, weights)


def summary_draws(posterior: Posterior) -> dict[str, Floats]:
    """The draws behind those rows."""
    points = _both_curves(posterior)
    return {name: points[name] for name in _SUMMARY_ROWS}


def _both_curves(posterior: Posterior) -> dict[str, Floats]:
    on_mean = pooled_points(posterior, mean=True)
    return pooled_points(posterior, mean=False) | {f"{name}_mean": on_mean[name] for name in POINTS}


def _table(points: Mapping[str, Floats], weights: Floats, names: Iterable[str], prob: float) -> pd.DataFrame:
    rows = {name: interval(points[name], weights, prob) for name in names}
    return pd.DataFrame.from_dict(rows, orient="index", columns=["lower", "median", "upper"])


def _limit_notes(points: Mapping[str, Floats], weights: Floats) -> list[str]:
    goal = np.stack([points["S_MSY"], points["S_MSY_mean"]])
    harvest = np.stack([points["MSY"], points["MSY_mean"]])
    kinds = {
        "there is no surplus: S_MSY, U_MSY and S_eq count as zero": harvest == 0,
        "yield has no maximum: S_MSY counts as infinite, and U_MSY is taken from the other draws": np.isinf(
            goal
        ),
        "yield is greatest as escapement nears zero: S_MSY counts as zero": (goal == 0) & (harvest > 0),
        "recruits never peak: S_max counts as infinite": np.isinf(np.stack([points["S_max"]] * 2)),
    }
    notes: list[str] = []
    for consequence, found in kinds.items():
        on_median, on_mean = (format_share(share) for share in found @ weights)
        if found.any():
            differs = "" if on_median == on_mean else f" ({on_mean} for the mean curve)"
            notes.append(Note("draws", f"In {on_median} of draws{differs} {consequence}."))
    return notes


def _approximate(posterior: Posterior, points: dict[str, Floats]) -> list[str]:
    """Put Hilborn's values in place of the exact ones, in the draws that have a peak."""
    models = [draws.in_spawners() for _, draws in posterior.weighted()]
    if any(draws.curve not in (CURVES["ricker"], CURVES["larkin"]) for draws in models):
        raise DataError(
            "Hilborn's approximations are for the Ricker curve only.",
            Remedy("Use ", code("method='exact'"), "."),
        )
    beta = np.concatenate([draws.parameters["beta"] for draws in models])
    notes: list[str] = []
    for suffix, curve, share in (("", "median", 0.0), ("_mean", "mean", 0.5)):
        log_alpha = np.concatenate([d.parameters["log_alpha"] + share * d.variance for d in models])
        peaked = (log_alpha > 0) & (beta > 0)
        goal, rate = np.maximum(hilborn(log_alpha[peaked], beta[peaked]), 0)
        points[f"S_MSY{suffix}"][peaked], points[f"U_MSY{suffix}"][peaked] = goal, rate
        if outside := posterior.draw_weights()[peaked & (log_alpha >= 3)].sum():
            text = (
                f"In {format_share(outside)} of draws the {curve} curve's ln alpha is 3 or more, past the "
                "range for which Hilborn's approximations hold. Use the exact method."
            )
            notes.append(Note("unstable", text))
    return notes
