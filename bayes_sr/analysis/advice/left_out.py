"""Whether the broods that the user left out tell another story than the rest."""

import numpy as np
import pandas as pd

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.core.formatting import format_number, format_years
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import with_every_brood
from bayes_sr.decisions.profiles import Outcomes

# A goal this many times larger or smaller is another goal, and one within this share is the same.
_FAR_GOAL, _ALIKE = 1.4, 0.05
# Returns disagree if they are this many times off the curve, and by this many standard errors.
_FAR_RETURNS, _ERRORS = 1.5, 3.0


def left_out_warnings(advice: Advice, whole: Advice | None) -> list[Note]:
    """``whole`` is the advice from every brood, if there is any to be had."""
    stock = advice.stock
    broods = with_every_brood(stock).broods.drop(stock.broods.index)
    facts = _off_the_curve(advice, broods) if len(broods) else []
    if failed := [year for year in stock.zeros.get("recruits", []) if year in stock.excluded]:
        facts.append(f"those of {format_years(failed)} returned no fish")
    if whole is not None and whole.converged and advice.goal:
        if whole.goal is None:
            facts += ["with every brood there is no goal"] * (whole.status != "two_lines")
        elif (
            facts or _is_far(advice.goal, whole.goal) or _is_far(advice.long_term.goal, whole.long_term.goal)
        ):
            facts.append(f"with every brood the goal is {format_number(whole.goal)} spawners")
            if (usual := whole.long_term.goal) and abs(usual / whole.goal - 1) > _ALIKE:
                facts[-1] += f" at present and {format_number(usual)} in the long term"
    if not facts:
        return []
    text = (
        f"The broods that were left out ({format_years([*broods.index, *failed])}) disagree with the rest: "
        f"{', and '.join(facts)}. This advice holds only if those broods say nothing about the years to come."
    )
    return [Note("left_out_disagrees", text)]


def _is_far(goal: float | None, other: float | None) -> bool:
    return bool(goal and other and max(goal / other, other / goal) > _FAR_GOAL)


def _off_the_curve(advice: Advice, broods: pd.DataFrame) -> list[str]:
    curve = Outcomes(advice.long_term.decision_draws(), "median")
    with np.errstate(divide="ignore"):
        errors = np.log(broods["recruits"].to_numpy() / curve.recruits(broods["spawners"].to_numpy())).mean(
            axis=1
        )
    variances = np.concatenate([draws.variance for _, draws in curve.posterior.weighted()])
    mean = curve.weights @ errors
    variance = curve.weights @ ((errors - mean) ** 2 + variances / len(broods))
    if not abs(mean) > max(np.log(_FAR_RETURNS), _ERRORS * np.sqrt(variance)):
        return []
    size = f"{np.exp(mean):.0%} of" if mean < 0 else f"{np.exp(mean):,.1f} times"
    return [f"they returned {size} what this curve expects"]
