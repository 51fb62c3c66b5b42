"""The Bayes-equivalent and certainty-equivalent escapements (Ludwig and Walters 1981, eq. 11 and 12)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from bayes_sr.arrays import Floats
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.decisions.optimum import SEARCH_LIMIT, Status, best_peak
from bayes_sr.display import Result, format_number

# The ratio of mean to sd of a slope that lies 0.5, or 2, standard errors from zero, once a prior cuts it off
# at zero. With no evidence at all the ratio is still 1.32, a half-normal's.
_VISIBLE, _CLEAR = 1.45, 2.18
_BATCHES = 20


@dataclass(frozen=True, repr=False)
class Escapement(Result):
    """The escapement that maximises expected yield.

    Attributes
    ----------
    bayes_equivalent
        The maximum of yield averaged over the posterior; None where there is none.
    certainty_equivalent
        The maximum of yield at the point estimates; None where there is none.
    status
        ``interior``, ``extrapolated`` (past the largest observed escapement), ``no_optimum`` or
        ``no_surplus``, for the Bayes equivalent.
    expected_yield
        The yield expected at the Bayes equivalent.
    mc_error
        The Monte Carlo standard error of the Bayes equivalent; None for a closed form.
    provisional
        Whether the notes give a reason not to rely on the goal, such as weak evidence of density dependence
        or a fit that did not converge. A goal past the data is told by its ``status`` instead.
    """

    bayes_equivalent: float | None
    certainty_equivalent: float | None
    status: Status
    expected_yield: float | None
    mc_error: float | None
    notes: list[str]
    provisional: bool = False

    def _title(self) -> str:
        if self.bayes_equivalent is None:
            return f"No escapement goal ({self.status})."
        error = "" if self.mc_error is None else f", Monte Carlo error {format_number(self.mc_error)}"
        status = f"PROVISIONAL, see the notes; {self.status}" if self.provisional else self.status
        return f"Escapement goal: {format_number(self.bayes_equivalent)} spawners ({status}{error})."

    def _sections(self) -> list[pd.DataFrame | str]:
        parts = []
        if self.expected_yield is not None:
            parts.append(f"Expected yield at the goal: {format_number(self.expected_yield)}.")
        if self.certainty_equivalent is not None:
            parts.append(
                "Ignoring parameter uncertainty (the certainty equivalent) would give "
                f"{format_number(self.certainty_equivalent)} spawners."
            )
        return [" ".join(parts)] if parts else []


def escapement_from_yields(
    averaged: Callable[[Floats], Floats],
    plugged_in: Callable[[Floats], Floats],
    spawners: Floats,
    notes: Sequence[str] = (),
) -> Escapement:
    """The two escapements, from L&W's H-bar and H-hat and the observed escapements."""
    smallest, largest = float(np.min(spawners)), float(np.max(spawners))
    goal, status = best_peak(averaged, spawners)
    said = list(notes)
    if status == "no_surplus":
        said.append(
            "Expected recruits do not exceed spawners at any observed escapement: there is no surplus."
        )
    elif goal is None and averaged(np.array([largest]))[0] < averaged(np.array([smallest]))[0]:
        said.append(
            "Expected yield only rises as escapement falls towards zero, because this curve lets a few "
            "spawners produce a full return. That is no basis for a goal: use another curve."
        )
    elif goal is None:
        said.append(
            f"Expected yield has no peak below {SEARCH_LIMIT:g} times the largest observed escapement. "
            "Try larger escapements, to find where density dependence sets in."
        )
    elif status == "extrapolated":
        said.append(
            f"The goal lies past the largest observed escapement ({format_number(largest)}), so it rests on "
            "the curve's form and not on data. Read it as advice to try larger escapements."
        )
    elif goal < smallest:
        said.append(
            f"The goal lies below the smallest observed escapement ({format_number(smallest)}), so it rests "
            "on the curve's form and not on data. Do not cut escapement that far on this evidence."
        )
    return Escapement(
        bayes_equivalent=goal,
        certainty_equivalent=best_peak(plugged_in, spawners)[0],
        status=status,
        expected_yield=None if goal is None else float(averaged(np.array([goal]))[0]),
        mc_error=None,
        notes=said,
        provisional=goal is not None and (goal < smallest or bool(notes)),
    )


def expected_yield(posterior: Posterior, escapements: Floats) -> Floats:
    """H-bar: mean recruits less spawners, averaged over draws and models."""
    with np.errstate(over="ignore"):
        means = [
            weight * np.exp(draws.log_mean(escapements)).mean(0) for weight, draws in posterior.weighted()
        ]
    return np.asarray(np.sum(means, axis=0) - escapements)


def point_estimate(posterior: Posterior) -> Posterior:
    """Each model reduced to one curve, whose `expected_yield` is H-hat."""
    return replace(posterior, models={name: _centre(draws) for name, draws in posterior.models.items()})


def _centre(draws: CurveDraws) -> CurveDraws:
    # Means, not medians: the means of correlated parameters still describe a curve through the data.
    centre = {"log_alpha": draws.parameters["log_alpha"].mean(keepdims=True)}
    for name, parameter in draws.curve.parameters.items():
        values = draws.parameters[name]
        centre[name] = (
            values.mean(keepdims=True) if parameter.linear else np.exp(np.log(values).mean(keepdims=True))
        )
    return replace(draws, parameters=centre, variance=np.median(draws.variance, keepdims=True), nu=None)


def escapement(posterior: Posterior) -> Escapement:
    """The escapement goal from posterior draws."""
    warnings = [*posterior.caveats, *posterior.doubts]
    result = escapement_from_yields(
        partial(expected_yield, posterior),
        partial(expected_yield, point_estimate(posterior)),
        posterior.spawners,
        warnings,
    )
    goal, interior = result.bayes_equivalent, result.status == "interior"
    if interior and not shows_density_dependence(posterior, _VISIBLE):
        note = (
            f"Expected yield peaks at {format_number(goal)} spawners only because the model assumes density "
            "dependence: the data do not show it. Try larger escapements, to find where it sets in."
        )
        result = Escapement(None, result.certainty_equivalent, "no_optimum", None, None, [*warnings, note])
    elif goal is not None:
        doubts = _few_draws_note(posterior, goal)
        if interior and not shows_density_dependence(posterior, _CLEAR):
            doubts.append(
                "The evidence for density dependence is weak, so the best escapement may be far above this "
                "goal. Larger escapements would tell."
            )
        result = replace(
            result,
            mc_error=_mc_error(posterior, goal),
            notes=[*result.notes, *doubts],
            provisional=result.provisional or bool(doubts),
        )
    return replace(result, notes=[*result.notes, *posterior.assumptions])


def shows_density_dependence(posterior: Posterior, ratio: float = _VISIBLE) -> bool:
    """Whether most of the weight is on models whose fall in recruits per spawner is not the prior's doing."""
    observed = np.geomspace(posterior.spawners.min(), posterior.spawners.max(), 24)
    assumed = 0.0
    for weight, draws in posterior.weighted():
        productivity = draws.log_median(observed) - np.log(observed)
        # From the highest point, since under depensation it rises before it falls.
        fall = productivity[:, productivity.mean(axis=0).argmax()] - productivity[:, -1]
        if draws.assumes_density_dependence and fall.mean() <= ratio * fall.std():
            assumed += weight
    return assumed <= 0.5


def _mc_error(posterior: Posterior, goal: float) -> float:
    """The error of H-bar's slope at the goal, from batch means, over its curvature."""
    step = 0.01 * goal
    points = goal + step * np.array([-1.0, 0.0, 1.0])
    variance = 0.0
    for weight, draws in posterior.weighted():
        recruits = np.exp(draws.log_mean(points))
        slopes = (recruits[:, 2] - recruits[:, 0]) / (2 * step)
        means = [batch.mean() for batch in np.array_split(slopes, min(_BATCHES, len(slopes)))]
        variance += weight**2 * float(np.var(means)) / max(len(means) - 1, 1)
    curvature = np.diff(expected_yield(posterior, points), 2)[0] / step**2
    return float(np.sqrt(variance) / abs(curvature))


def _few_draws_note(posterior: Posterior, goal: float) -> list[str]:
    recruits = np.concatenate([np.exp(d.log_mean(np.array([goal])))[:, 0] for _, d in posterior.weighted()])
    shares = np.sort(recruits * posterior.draw_weights())[::-1]
    few = max(1, len(shares) // 1000)
    carried = shares[:few].sum() / shares.sum()
    if len(shares) < 100 or carried < 0.05:
        return []
    return [
        f"{few} of {len(shares):,} draws carry {carried:.0%} of expected recruits at the goal, so the goal "
        "is unstable. Narrower priors or more data would settle it."
    ]
