"""How far advice trusts the curves that level off.

Poor counts make returns look level (Walters and Ludwig 1981). Such a curve then fits best, and puts S_MSY
where the stock has never been seen, by the prior on productivity alone. Trusting it wrongly overfishes, while
trusting Ricker's curve wrongly only forgoes catch. So the advice moves weight to Ricker's curve, and every
figure that is drawn from the average then agrees with the goal.
"""

import math
from collections.abc import Sequence

import numpy as np

from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal_rules import safe_goal, utilities
from bayes_sr.decisions.profiles import Outcomes

LEAST_WEIGHT = 0.5
# The goal may lie below this quantile of the observed escapements only if it is this near Ricker's own.
SELDOM_SEEN, NEAR_RICKER = 0.2, 0.95


def guarded_weights(views: Sequence[Posterior]) -> dict[str, float]:
    """The models' weights in advice, from their draws for the present and for the long term."""
    weights = dict(views[0].weights)
    rickers = {name: weights[name] for name, draws in views[0].models.items() if draws.curve.name == "ricker"}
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
    if own.place == "no_surplus":
        return 0.0
    lowest = min(NEAR_RICKER * (own.value or math.inf), float(np.quantile(ricker.spawners, SELDOM_SEEN)))
    # The goal is where the weighted slopes of utility cancel.
    gain, loss = (
        float(np.diff(side.draw_weights() @ utilities(Outcomes(side), lowest * np.array([0.99, 1.01])))[0])
        for side in (ricker, others)
    )
    return loss / (loss - gain) if loss < 0 < gain else 0.0
