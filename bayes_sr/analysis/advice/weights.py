"""The models' weights in advice: how far it trusts the curves that level off, and fits that did not converge.

Poor counts make returns look level (Walters and Ludwig 1981). Such a curve then fits best, and puts S_MSY
where the stock has never been seen, by the prior on productivity alone. Trusting it wrongly overfishes, while
trusting Ricker's curve wrongly only forgoes catch. So the advice moves weight to Ricker's curve, and every
figure that is drawn from the average then agrees with the goal.

At a constant escapement Larkin's curve is Ricker's, and its goal rests on crowding that the data have shown.
So the two count as one here, and share their weight by their probabilities.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from bayes_sr.core.formatting import format_share, listed
from bayes_sr.core.notes import Note, about
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal_rules import goal_of, safe_goal, utilities
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.engine.convergence import shortfalls
from bayes_sr.models.fitting.model_average import ModelAverage

LEAST_WEIGHT = 0.5
RICKERS = ("ricker", "larkin")
# The goal may lie below this quantile of the observed escapements only if it is this near Ricker's own.
SELDOM_SEEN, NEAR_RICKER = 0.2, 0.95
# Models that did not converge are left out, if together they are less probable than this.
_DISPENSABLE = 0.1
# Up to this much weight can be left out too, if that moves the goal by less than this share.
_MOST_LOST, _SAME_GOAL = 0.75, 0.05


def advised_weights(models: ModelAverage, basis: str) -> dict[str, float]:
    views = (models.decision_draws(None, None), models.decision_draws(None, "long_term"))
    return guarded_weights([replace(view, basis=basis) for view in views])


def advised_average(
    models: ModelAverage, weights: dict[str, float], basis: str
) -> tuple[ModelAverage, list[str]]:
    """The models with these weights, less any unconverged ones that can be spared; and notes on both."""
    sound, left_out = _sound_weights(replace(models, weights=weights), basis)
    return replace(models, weights=sound), [*_weight_notes(models, weights), *left_out]


def guarded_weights(views: Sequence[Posterior]) -> dict[str, float]:
    """The models' weights in advice, from their draws for the present and for the long term."""
    weights = dict(views[0].weights)
    rickers = {name: weights[name] for name, draws in views[0].models.items() if draws.curve.name in RICKERS}
    others = {name: weight for name, weight in weights.items() if name not in rickers}
    if not rickers or not any(others.values()) or views[0].yield_obstacle:
        return weights
    # A probability can be too small to hold.
    rickers = rickers if any(rickers.values()) else dict.fromkeys(rickers, np.finfo(float).tiny)
    needed = max(LEAST_WEIGHT, *(_weight_needed(view.only(rickers), view.only(others)) for view in views))
    if needed <= sum(rickers.values()):
        return weights
    for part, share in ((rickers, needed), (others, 1 - needed)):
        weights |= {name: share * (weight / sum(part.values())) for name, weight in part.items()}
    return weights


def _weight_needed(ricker: Posterior, others: Posterior) -> float:
    """The weight on Ricker's curve that puts the goal at the lowest escapement allowed."""
    own = safe_goal(Outcomes(ricker))
    if own.optimum_status == "no_surplus":
        return 0.0
    lowest = min(NEAR_RICKER * (own.value or math.inf), float(np.quantile(ricker.spawners, SELDOM_SEEN)))
    # The goal is where the weighted slopes of utility cancel.
    gain, loss = (
        float(np.diff(side.draw_weights() @ utilities(Outcomes(side), lowest * np.array([0.99, 1.01])))[0])
        for side in (ricker, others)
    )
    return loss / (loss - gain) if loss < 0 < gain else 0.0


def guarded_name(curves: Iterable[str]) -> str:
    names = [f"{name.title()}'s" for name in sorted(set(curves).intersection(RICKERS), reverse=True)]
    return f"{listed(names)} curves together" if len(names) > 1 else f"{''.join(names)} curve"


def _weight_notes(models: ModelAverage, advised: dict[str, float]) -> list[str]:
    rickers = [name for name in advised if models.models[name].spec.curve.name in RICKERS]
    was, now = (sum(own[name] for name in rickers) for own in (models.weights, advised))
    curves = guarded_name(model.spec.curve.name for model in models.models.values())
    text = (
        f"The weight of {curves} is then raised from {format_share(was)} to {format_share(now)}, "
        "because poor counts can make returns look level, and a goal that trusts that would overfish."
    )
    if not math.isclose(now, LEAST_WEIGHT):
        text += (
            f" That weight just keeps the present and long-term goals from going below both the "
            f"{100 * SELDOM_SEEN:g}th percentile of past escapements and {NEAR_RICKER:.0%} of Ricker's own."
        )
    return [Note("model", text)] if now > was else []


def _sound_weights(models: ModelAverage, basis: str) -> tuple[dict[str, float], list[str]]:
    weights = models.weights
    failed = [name for name, fit in models.models.items() if not fit.converged]
    if not failed or (lost := sum(weights[name] for name in failed)) > _MOST_LOST:
        return weights, []
    text = f"left out for not converging, with about {format_share(lost)} of the weight."
    kept = {name: weight / (1 - lost) for name, weight in weights.items() if name not in failed}
    if lost >= _DISPENSABLE:
        if not _makes_no_difference(models, kept, basis):
            return weights, []
        text += " Its draws mixed well but for some divergences, and with them the answer is the same."
    return kept, [about(listed(failed), Note("model", text))]


def _makes_no_difference(models: ModelAverage, kept: dict[str, float], basis: str) -> bool:
    """Whether the other models failed by divergences alone, and their draws would leave the goal as it is."""
    if any(shortfalls(fit.record.diagnostics, 0) for name, fit in models.models.items() if name not in kept):
        return False
    every = replace(models.decision_draws(None, None), advised=True, basis=basis, convergence_failures=())
    whole, sound = goal_of(every), goal_of(every.only(kept))
    if whole.value and sound.value:
        return abs(sound.value / whole.value - 1) < _SAME_GOAL
    return whole.optimum_status == sound.optimum_status
