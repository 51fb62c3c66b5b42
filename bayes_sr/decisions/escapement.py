"""The Bayes-equivalent and certainty-equivalent escapements (Ludwig and Walters 1981, eq. 11 and 12)."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import cast

import numpy as np

from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.decisions.draws import CurveDraws, Posterior
from bayes_sr.decisions.goal import bayes_headline
from bayes_sr.decisions.optimum import (
    SEARCH_LIMIT,
    Status,
    best_peak,
    reach_warnings,
    shows_density_dependence,
)

_BATCHES = 20
# A Monte Carlo error under this share of the goal is not worth a reader's time.
_ROUGH = 0.05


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
        ``no_surplus``, for the Bayes equivalent; or ``no_yield``, as when recruits are smolts.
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
        is_provisional = self.provisional or self.status == "extrapolated"
        return f"{bayes_headline(self.bayes_equivalent, self.status, is_provisional)}."

    def _sections(self) -> list[Shown]:
        parts = []
        if self.expected_yield is not None:
            parts.append(f"Expected yield at the goal: {format_number(self.expected_yield)}.")
        if self.mc_error and self.mc_error > _ROUGH * (self.bayes_equivalent or 0):
            parts.append(
                f"Another seed could move it by about {format_number(self.mc_error)}, so more draws are "
                "needed."
            )
        if self.certainty_equivalent is not None:
            parts.append(
                "Ignoring parameter uncertainty (the certainty equivalent) would give "
                f"{format_number(self.certainty_equivalent)} spawners."
            )
        return [" ".join(parts)] if parts else []


def outside_warnings(goal: float, spawners: Floats) -> list[Note]:
    if goal > spawners.max():
        text = (
            f"The goal lies past the largest observed escapement ({format_number(spawners.max())}), so it "
            "rests on the curve's form and not on data. Read it as advice to try larger escapements."
        )
    elif goal < spawners.min():
        text = (
            f"The goal lies below the smallest observed escapement ({format_number(spawners.min())}), so it "
            "rests on the curve's form and not on data. Do not cut escapement that far on this evidence."
        )
    else:
        return []
    return [Note("beyond_data", text)]


def escapement_from_yields(
    averaged: Callable[[Floats], Floats], plugged_in: Callable[[Floats], Floats], posterior: Posterior
) -> Escapement:
    """The two escapements, from L&W's H-bar and H-hat, with the warnings that the posterior raises."""
    spawners, notes = posterior.spawners, [*posterior.convergence_failures, *posterior.warnings]
    if posterior.yield_obstacle:
        said = [*notes, Note("no_yield", posterior.yield_obstacle)]
        return Escapement(None, None, "no_yield", None, None, list(dict.fromkeys(said)))
    if posterior.withheld:
        said = list(dict.fromkeys([*notes, posterior.withheld[1]]))
        return Escapement(None, None, cast(Status, posterior.withheld[0]), None, None, said)
    (goal, status), plain = best_peak(averaged, spawners), best_peak(plugged_in, spawners)[0]
    if status == "interior" and not shows_density_dependence(posterior):
        status, reason = (
            "no_optimum",
            (
                f"Expected yield peaks at {format_number(goal)} spawners only because the model assumes "
                "density dependence: the data do not show it. Try larger escapements, to find where it sets "
                "in."
            ),
        )
    elif goal is None:
        reason = _why_no_peak(averaged, spawners, status)
    else:
        notes += reach_warnings(posterior) if status == "interior" else []
        provisional = bool(notes) or goal < spawners.min()
        harvest = float(averaged(np.array([goal]))[0])
        said = [*notes, *outside_warnings(goal, spawners)]
        return Escapement(goal, plain, status, harvest, None, said, bool(provisional))
    return Escapement(None, plain, status, None, None, [*notes, Note("no_goal", reason)])


def _why_no_peak(averaged: Callable[[Floats], Floats], spawners: Floats, status: Status) -> str:
    if status == "no_surplus":
        return "Expected recruits do not exceed spawners at any observed escapement: there is no surplus."
    if np.diff(averaged(np.array([spawners.min(), spawners.max()])))[0] < 0:
        return (
            "Expected yield only rises as escapement falls towards zero, because this curve lets a few "
            "spawners produce a full return. That is no basis for a goal: use another curve."
        )
    return (
        f"Expected yield has no peak below {SEARCH_LIMIT:g} times the largest observed escapement. "
        "Try larger escapements, to find where density dependence sets in."
    )


def expected_yield(posterior: Posterior, escapements: Floats) -> Floats:
    """H-bar: mean recruits less spawners, averaged over draws and models."""
    posterior.require_yield()
    blocks = posterior.blocks(len(escapements))
    return np.asarray(sum(weights @ draws.yields(escapements) for _, weights, draws in blocks))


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
    by_year = {}
    for name, departures in draws.by_year.items():
        values = draws.parameters[name][:, None] + departures
        is_linear = name == "log_alpha" or draws.curve.parameters[name].linear
        by_year[name] = (values.mean(0) if is_linear else np.exp(np.log(values).mean(0))) - centre[name][
            :, None
        ]
    return CurveDraws(
        draws.curve,
        centre,
        np.median(draws.variance, keepdims=True),
        by_year=by_year,
        shares=None if draws.shares is None else draws.shares.mean(axis=0, keepdims=True),
        survival=draws.survival and draws.survival.map(lambda values: np.median(values, keepdims=True)),
    )


def escapement(posterior: Posterior) -> Escapement:
    """The escapement goal from posterior draws."""
    result = escapement_from_yields(
        partial(expected_yield, posterior), partial(expected_yield, point_estimate(posterior)), posterior
    )
    if (goal := result.bayes_equivalent) is not None:
        warnings = _few_draws_note(posterior, goal)
        result = replace(
            result,
            mc_error=_mc_error(posterior, goal),
            notes=[*result.notes, *warnings],
            provisional=result.provisional or bool(warnings),
        )
    return replace(result, notes=[*result.notes, *posterior.assumptions])


def batch_variance(posterior: Posterior, values: Floats) -> float:
    """The Monte Carlo variance of the posterior mean of a value for each draw, from batch means."""
    variance, start = 0.0, 0
    for weight, draws in posterior.weighted():
        own, start = values[start : start + len(draws)], start + len(draws)
        means = [batch.mean() for batch in np.array_split(own, min(_BATCHES, len(own)))]
        variance += weight**2 * float(np.var(means)) / max(len(means) - 1, 1)
    return variance


def _mc_error(posterior: Posterior, goal: float) -> float:
    """The error of H-bar's slope at the goal, over its curvature."""
    step = 0.01 * goal
    points = goal + step * np.array([-1.0, 0.0, 1.0])
    yields = posterior.yields(points)
    curvature = np.diff(posterior.draw_weights() @ yields, 2)[0] / step**2
    slopes = (yields[:, 2] - yields[:, 0]) / (2 * step)
    return float(np.sqrt(batch_variance(posterior, slopes)) / abs(curvature))


def _few_draws_note(posterior: Posterior, goal: float) -> list[str]:
    recruits = np.concatenate([np.exp(d.log_mean(np.array([goal])))[:, 0] for _, d in posterior.weighted()])
    shares = np.sort(recruits * posterior.draw_weights())[::-1]
    few = max(1, len(shares) // 1000)
    carried = shares[:few].sum() / shares.sum()
    if len(shares) < 100 or carried < 0.05:
        return []
    text = (
        f"{few} of {len(shares):,} draws carry {carried:.0%} of expected recruits at the goal, so the goal "
        "is unstable. Narrower priors or more data would settle it."
    )
    return [Note("unstable", text)]
