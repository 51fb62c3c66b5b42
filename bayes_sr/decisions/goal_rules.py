"""The two rules that give a `Goal`, and its range.

The advised goal is the escapement that gives the largest expected share of each draw's own MSY.
Expected yield in fish is carried by the few draws with a huge MSY. A share is bounded, so every plausible
curve has the same say. Too few spawners cost more than too many, since they also risk the stock and teach
nothing of its capacity, so a goal under half of a draw's S_MSY is charged a penalty besides.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize_scalar

from bayes_sr.core.arrays import Floats
from bayes_sr.core.formatting import format_chance, format_number
from bayes_sr.core.intervals import interval
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.escapement import (
    batch_variance,
    escapement,
    expected_yield,
    outside_warnings,
)
from bayes_sr.decisions.goal import GOOD_YIELD, Goal
from bayes_sr.decisions.optimum import (
    FAR,
    SEARCH_LIMIT,
    chance_beyond,
    reach_warnings,
    shows_density_dependence,
)
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.ranges import stretch_around

# The share of MSY charged for a goal under half of S_MSY, and the width in logs over which it sets in.
_PENALTY, _ONSET = 0.25, 0.15
_GRID = np.geomspace(1e-4, SEARCH_LIMIT, 51)
# Past this multiple of the largest escapement, the end of an interval is the prior's and not the data's.
_NO_LIMIT = 100.0
_CONFIDENT = 0.8
# The quantile of the observed escapements below which the curve has hardly been seen.
_LOW_END = 0.1
# A goal with a smaller chance of a good yield is provisional. Chosen with benchmarks/advice.py.
_FIRM = 0.75
# Where crowding is not plain, there is no goal if S_MSY is this likely to lie far past the data. Below that,
# a provisional goal wins more than none.
_OPEN = 0.3
_WORTH_SAYING = 0.05
# An average yield this many times the typical one would mislead by itself.
_SKEWED = 1.5


def goal_of(posterior: Posterior) -> Goal:
    """The goal of the result that these draws came from, so that its plots and refits follow one rule."""
    return posterior.remembered("goal", lambda: _judged(Outcomes(posterior)))


def point_goal(outcomes: Outcomes) -> Goal:
    """The goal with its status and Monte Carlo error, but not its range or S_MSY, which take longer."""
    posterior = outcomes.posterior
    goal = safe_goal(outcomes) if posterior.advised else _bayes_equivalent(posterior)
    if posterior.convergence_failures:
        return replace(
            goal, value=None, converged=False, notes=[*posterior.convergence_failures, *posterior.warnings]
        )
    return goal


def _judged(outcomes: Outcomes) -> Goal:
    posterior, goal = outcomes.posterior, point_goal(outcomes)
    if posterior.convergence_failures or posterior.yield_obstacle or posterior.withheld:
        return goal
    lower, median, upper = s_msy_interval(outcomes)
    goal = replace(
        goal,
        basis=outcomes.basis,
        s_msy=(lower, median, math.inf if goal.optimum_status == "no_optimum" else upper),
    )
    return (
        goal if not goal.value or goal.status == "extrapolated" else _with_range(outcomes, goal, goal.value)
    )


def _bayes_equivalent(posterior: Posterior) -> Goal:
    found = escapement(posterior)
    return Goal(
        "bayes_equivalent",
        found.bayes_equivalent,
        found.status,
        found.mc_error,
        found.notes,
        is_beyond_data=_is_beyond_data(found.bayes_equivalent, posterior),
    )


def _is_beyond_data(goal: float | None, posterior: Posterior) -> bool:
    return goal is not None and not posterior.spawners.min() <= goal <= posterior.spawners.max()


def unseen_below(posterior: Posterior, goal: float) -> float | None:
    """The low end of the observed escapements, if the advised goal lies below it."""
    edge = float(np.quantile(posterior.spawners, _LOW_END))
    return edge if posterior.advised and goal < edge else None


def trust_in(outcomes: Outcomes, goal: float) -> float:
    """The factor, of one or less, on the curves' chances of a good yield about this goal.

    Below the observed escapements, only the curves' form and the prior on productivity say where returns
    start to fall. So a goal there is also judged as if returns were level down to a corner, which is equally
    likely to be anywhere below the data. That view's say grows to a half at the smallest escapement.
    """
    if not (edge := unseen_below(outcomes.posterior, goal)):
        return 1.0
    level = edge + interval(outcomes.yields(np.array([edge]))[:, 0], outcomes.weights, 0.5)[1]
    # The corners for which the goal is neither too high nor too low.
    lowest, highest = np.clip([level - (level - goal) / GOOD_YIELD, goal / GOOD_YIELD], 0, edge)
    cornered, fitted = (
        max(highest - lowest, 0) / edge,
        outcomes.chance("yield", GOOD_YIELD, np.array([goal]))[0],
    )
    say = np.interp(goal, [outcomes.posterior.spawners.min(), edge], [0.5, 0.0])
    return float(1 - say * (1 - cornered / fitted)) if cornered < fitted else 1.0


def _with_range(outcomes: Outcomes, goal: Goal, value: float) -> Goal:
    chance, seen = partial(outcomes.chance, "yield", GOOD_YIELD), outcomes.posterior.spawners
    fitted, trust, notes = float(chance(np.array([value]))[0]), trust_in(outcomes, value), list(goal.notes)
    # A standard that the goal barely met would give a narrow range, and look precise where we know least.
    confidence, standard = trust * fitted, min(_CONFIDENT, 0.9 * fitted)
    spawners = value * np.geomspace(1e-3, 1e3, 61)
    ends = stretch_around(chance, spawners, chance(spawners), len(spawners) // 2, standard)
    if unseen_below(outcomes.posterior, value):
        text = (
            f"Of {len(seen)} escapements, {(seen > value).sum()} were above the goal, so the data do not "
            "show where returns start to fall. The chance of a good yield allows for that."
        )
        notes.append(Note("weak_evidence", text))
    if confidence < _FIRM and not of_kind(notes, "overfishing", "weak_evidence"):
        text = (
            f"The curve is poorly known: the chance is {format_chance(1 - confidence)} that this goal loses "
            f"over {1 - GOOD_YIELD:.0%} of the yield. More years, over a wider range of escapements, would "
            "help."
        )
        notes.append(Note("weak_evidence", text))
    return replace(goal, notes=notes, confidence=confidence, range=ends, range_confidence=trust * standard)


def utilities(outcomes: Outcomes, spawners: Floats) -> Floats:
    """Draws by spawners. A draw with no surplus, or no limit to it, prefers no escapement to another."""
    best, most = outcomes.points["S_MSY"][:, None], outcomes.points["MSY"][:, None]
    with np.errstate(all="ignore"):
        shares = np.clip(outcomes.yields(spawners) / most, 0, 1)
        # The logistic function of ln(best / 2 spawners) / onset, with no power taken of every pair.
        shortfall = 1 / (
            1 + (2 * spawners / spawners[0]) ** (1 / _ONSET) * (spawners[0] / best) ** (1 / _ONSET)
        )
    return np.asarray(np.where((most > 0) & np.isfinite(most), shares, 0.0) - _PENALTY * shortfall)


def chance_of_no_surplus(outcomes: Outcomes) -> float:
    return float(outcomes.weights @ (outcomes.points["MSY"] == 0))


def safe_goal(outcomes: Outcomes) -> Goal:
    posterior, weights = outcomes.posterior, outcomes.weights
    notes, largest = [*posterior.convergence_failures, *posterior.warnings], float(posterior.spawners.max())

    def none(status: str, text: str) -> Goal:
        return Goal(
            "share_of_msy", None, status, None, [*notes, Note("no_goal", text), *posterior.assumptions]
        )

    if posterior.yield_obstacle or posterior.withheld:
        return replace(_bayes_equivalent(posterior), rule="share_of_msy")
    barren = chance_of_no_surplus(outcomes)
    no_surplus = (
        f"The chance is {format_chance(barren)} that the stock does not replace itself at any escapement, so "
        "no yield can be counted on. The stock needs rebuilding, and not a goal for yield."
    )
    if not of_kind(notes, "changing"):
        no_surplus += " First check that recruits include the catch and are in the spawners' unit."
    if barren >= 0.5:
        return none("no_surplus", no_surplus)
    peak = int(outcomes.average(partial(utilities, spawners=_GRID * largest), len(_GRID)).argmax())
    far = chance_beyond(posterior, FAR)
    is_open = far >= _OPEN and not shows_density_dependence(posterior)
    if peak == len(_GRID) - 1 or far >= 0.5 or is_open:
        text = f"Returns show little or no sign of crowding at up to {format_number(largest)} spawners"
        if of_kind(notes, "cycle"):
            return none(
                "no_optimum", f"{text}. In a cyclic stock, that is no reason to try larger escapements."
            )
        return none(
            "no_optimum",
            f"{text}, so the best escapement may be far above it, and the data "
            "cannot say where. Try larger escapements for several years, or give a prior on S_max from the "
            "area of habitat.",
        )
    if peak == 0:
        return none(
            "no_optimum",
            "These curves let a few spawners produce a full return, which is no basis for a goal. Use the "
            "default curves.",
        )
    best = minimize_scalar(
        lambda x: -float(weights @ utilities(outcomes, largest * np.exp([x]))[:, 0]),
        bounds=np.log(_GRID[[peak - 1, peak + 1]]),
        method="bounded",
        options={"xatol": 1e-4},
    )
    goal = largest * math.exp(best.x)
    yields = outcomes.yields(np.array([goal]))[:, 0]
    if min(weights @ yields, interval(yields, weights, 0.5)[1]) <= 0:
        return none("no_surplus", f"Even the best escapement is not expected to replace itself. {no_surplus}")
    notes += [*reach_warnings(posterior), *outside_warnings(goal, posterior.spawners), *posterior.assumptions]
    return Goal(
        "share_of_msy",
        goal,
        "interior" if goal <= largest else "extrapolated",
        _mc_error(outcomes, goal),
        notes,
        is_beyond_data=_is_beyond_data(goal, posterior),
    )


def _mc_error(outcomes: Outcomes, goal: float) -> float:
    """The error of the utility's slope at the goal, over its curvature, with the models' weights as known."""
    step = 0.05 * goal
    values = utilities(outcomes, goal + step * np.array([-1.0, 0.0, 1.0]))
    slopes = (values[:, 2] - values[:, 0]) / (2 * step)
    curvature = np.diff(outcomes.weights @ values, 2)[0] / step**2
    return float(np.sqrt(batch_variance(outcomes.posterior, slopes)) / abs(curvature))


def describe_yield(outcomes: Outcomes, goal: float) -> str:
    posterior, at = outcomes.posterior, np.array([goal])
    if not posterior.advised:
        harvest = format_number(expected_yield(posterior, at)[0])
        return f"The goal maximises expected yield, at {harvest} from each brood."
    yields = outcomes.yields(at)[:, 0]
    lower, _, upper = interval(yields, outcomes.weights, 0.9)
    mean = outcomes.mean_yield(yields)
    harvest = format_number(mean)
    when = " in long-term average conditions" if posterior.period else " in present conditions"
    typical = f"a brood yields {harvest} on average"
    if outcomes.basis == "median":
        typical = f"a typical brood yields {harvest}"
    least = format_number(lower) if lower > 0 else "no yield"
    text = (
        f"At the goal{when if posterior.can_change else ''}, {typical} (90% interval {least} to "
        f"{format_number(upper)})."
    )
    middle = interval(Outcomes(posterior, "median").yields(at)[:, 0], outcomes.weights, 0.5)[1]
    if outcomes.basis == "mean" and _SKEWED * middle < mean:
        found = f"about {format_number(middle)}" if middle > 0 else "nothing"
        text += f" A few good years carry that average: a typical brood yields {found}."
    if (barren := chance_of_no_surplus(outcomes)) >= _WORTH_SAYING:
        text += f" The chance is {format_chance(barren)} that the stock has no surplus at any escapement."
    return text


def s_msy_interval(outcomes: Outcomes) -> list[float]:
    ends = interval(outcomes.points["S_MSY"], outcomes.weights, 0.9)
    return list(np.where(ends > _NO_LIMIT * outcomes.posterior.spawners.max(), np.inf, ends).tolist())
