"""What the broods since the last review have changed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.analysis.advice.result import Advice
from bayes_sr.analysis.comparing.compare import weigh
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.analysis.reviewing.sensitivity import SMALLEST_BLOCK, up_to
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.formatting import format_chance, format_number, format_years
from bayes_sr.core.messages import named
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.goal import GOOD_YIELD, Goal, why_none
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.engine.convergence import limited_retries
from bayes_sr.engine.workers import local_cores
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.fit import fit
from bayes_sr.models.fitting.result import all_fits

# A smaller change in S_MSY could be the sampler's own.
_SAME = 0.03


@dataclass(frozen=True, eq=False)
class Update:
    """The two results that are compared, a column of figures for each, and what has moved, in words."""

    earlier: Assessment
    now: Assessment
    table: pd.DataFrame
    sentences: list[str]


def check_last_review(stock: Stock, last: object) -> int:
    year, broods = check_integer("last_review", last), stock.broods.index
    if broods.empty:
        raise DataError(named("last_review"), " needs broods to fit a curve to, and this table has none.")
    if year >= broods[-1]:
        raise DataError(
            named("last_review"),
            f" is the last brood year that the previous review used, so it must be before {broods[-1]}, the "
            f"latest brood here. It cannot be {year}.",
        )
    if (count := int((broods <= year).sum())) < SMALLEST_BLOCK:
        raise DataError(
            named("last_review"),
            f" of {year} leaves {count} broods for the earlier fit, which needs {SMALLEST_BLOCK}. The broods "
            f"begin in {broods[0]}.",
        )
    return year


def as_it_stood(result: Assessment, last: int) -> Assessment:
    """The same models with the same options, fitted and weighed again on the broods up to ``last``."""
    stock = up_to(result.stock, check_last_review(result.stock, last))
    if any(one.sampled.record.pooled_with for one in all_fits(result).values()):
        raise DataError("This stock was fitted together with others, which a refit would leave out.")
    with limited_retries():
        fits = {name: fit(stock, progress=False, **one.options) for name, one in all_fits(result).items()}
    models = result.models if isinstance(result, Advice) else result
    if not isinstance(models, Comparison):
        return next(iter(fits.values()))
    state, seed = models.state(), next(iter(fits.values())).sampled.record.seed
    chances = state["evidence"]["prior_probability"].to_dict()
    has_evidence = state["evidence"]["posterior_probability"].notna().all()
    evidence = weigh(fits, chances if has_evidence else None, local_cores())
    earlier = Comparison(fits, evidence, Scoring(fits, models.method, seed, False), state["weights"])
    if not isinstance(result, Advice):
        return earlier
    advice = Advice(earlier.stock, earlier, [], result.basis)
    return advice.long_term if result.decision_draws().period else advice


def since_review(result: Assessment, last: int) -> Update:
    """Raises where the earlier fit cannot be made or trusted."""
    earlier, when = as_it_stood(result, last), ""
    if not earlier.converged:
        raise DataError(f"The fit to the broods up to {last} did not converge.")
    sides, present = [earlier, result], []
    if any(side.decision_draws().withheld or _has_no_surplus(side) for side in sides):
        present = [f"With the earlier broods, {_present(earlier, 'was')}. Now {_present(result, 'is')}."]
        sides, when = [getattr(side, "long_term", side) for side in sides], " in long-term average conditions"
    added = result.stock.broods.index.difference(earlier.stock.broods.index)
    said = [
        f"Since the last review, {len(added)} brood{' has' if len(added) == 1 else 's have'} been added "
        f"({format_years(added)})."
    ]
    table = pd.DataFrame({"earlier": _figures(sides[0]), "now": _figures(sides[1])}).rename_axis("figure")
    if not result.stock.yield_obstacle:
        goals = [goal_of(side.decision_draws()) for side in sides]
        said += [*present, _describe_s_msy(goals[0], goals[1], when), *_describe_profile(table, when)]
    return Update(sides[0], sides[1], table, said)


def _has_no_surplus(result: Assessment) -> bool:
    """Advice with no surplus at present has no S_MSY to compare, though its long-term view may have one."""
    return isinstance(result, Advice) and goal_of(result.decision_draws()).status == "no_surplus"


def _present(result: Assessment, verb: str) -> str:
    """The long-term figures that follow would hide a collapse."""
    if result.goal is None:
        is_collapsed = verb == "is" and result.status in ("no_surplus", "recent_zeros")
        why = f", because {why_none(result.status)}" if is_collapsed else ""
        return f"there {verb} no goal for yield{why}"
    return f"the advised goal {verb} {format_number(result.goal)} spawners"


def _figures(result: Assessment) -> dict[str, float]:
    goal = goal_of(result.decision_draws())
    figures: dict[str, float | None] = {"broods": len(result.stock.broods)}
    if goal.status != "no_surplus":
        figures |= dict(zip(("S_MSY_lower", "S_MSY", "S_MSY_upper"), goal.s_msy, strict=True))
    if goal.is_recommended:
        found = result.goal_range(level=GOOD_YIELD, prob=0.8)
        figures |= {"goal": goal.value, "peak": found.best_escapement, "peak_chance": found.best_probability}
        figures |= {"range_lower": found.lower, "range_upper": found.upper}
    if isinstance(result, Advice) and result.change and result.long_term is not result:
        figures["long_term_goal"] = result.long_term.goal
    return {name: np.nan if value is None else value for name, value in figures.items()}


def _estimate(goal: Goal) -> str:
    lower, median, upper = goal.s_msy
    if goal.status in ("no_surplus", "no_optimum") or not np.isfinite(median):
        return f"unknown, because {why_none(goal.status if goal.value is None else 'no_optimum')}"
    end = format_number(upper) if np.isfinite(upper) else "no limit"
    return f"{format_number(median)} (90% interval {format_number(lower)} to {end})"


def _describe_s_msy(before: Goal, now: Goal, when: str) -> str:
    name = f"S_MSY ({now.basis} curve){when}"
    if not all(goal.value and 0 < goal.s_msy[1] < np.inf for goal in (before, now)):
        return f"With the earlier broods, {name} was {_estimate(before)}. It is now {_estimate(now)}."
    change = now.s_msy[1] / before.s_msy[1] - 1
    moved = (
        "hardly moved"
        if abs(change) < _SAME
        else f"{'risen' if change > 0 else 'fallen'} by {abs(change):.0%}"
    )
    return f"{name} has {moved}, from {_estimate(before)} to {_estimate(now)}."


def _describe_profile(table: pd.DataFrame, when: str) -> list[str]:
    if "peak" not in table.index or table.loc["peak"].isna().any():
        return []
    (was, now), chances = map(format_number, table.loc["peak"]), table.loc["peak_chance"].map(format_chance)
    return [
        f"The yield profile{when}, which is the chance of at least {GOOD_YIELD:.0%} of MSY, peaked at "
        f"{chances['earlier']} with {was} spawners. It now peaks at {chances['now']} with {now}."
    ]
