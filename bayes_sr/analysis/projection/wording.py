"""A projection in words, and what sets it beside the same one at recent productivity."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.analysis.projection.trajectories import Trajectories
from bayes_sr.analysis.simulation.conditions import Scenario
from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result
from bayes_sr.core.formatting import are_whole, format_chance, format_fish, format_share, format_years, listed
from bayes_sr.core.labels import LONG_TERM_BENCHMARKS, PROJECTED, glossary
from bayes_sr.core.messages import Message, Remedy, named
from bayes_sr.decisions.recent import describe_escapement
from bayes_sr.decisions.status import Benchmark

IF_RECENT = "If productivity stays as in the latest broods"
# Recent productivity differs if it lowers a chance by the first of these, or raises it by the second; or if
# it divides or multiplies a catch by these. It is held still, so it looks better for any steady stock.
_CHANCES, _CATCHES = (0.1, 0.3), (1.5, 2.0)
_RULES_IN_HEADLINE = 4


def differ(chances: Sequence[pd.Series], catches: Sequence[pd.Series] = ()) -> bool:
    """Each pair is at fitted and at recent productivity. The chances are those of a good outcome."""
    fitted, recent = chances
    if (fitted - recent >= _CHANCES[0]).any() or (recent - fitted >= _CHANCES[1]).any():
        return True
    if not catches:
        return False
    fitted, recent = catches
    return bool((fitted > _CATCHES[0] * recent).any() or (recent > _CATCHES[1] * fitted).any())


class BesideRecent(Result):
    """``_chance`` is the column of ``table`` that the headline gives."""

    _chance: ClassVar[str]
    table: pd.DataFrame
    _scenario: Scenario
    # `project`, with the arguments that were given as its defaults.
    _again: Callable[..., Any]

    @cached_property
    def recent(self) -> Any:
        """The same projection at recent productivity. None unless this one is at fitted productivity."""
        # A fit takes part of a run of poor broods for luck that will end, so it is never shown by itself.
        return self._again(productivity="recent") if self._scenario.kind == "fitted" else None

    @property
    def _differing(self) -> pd.DataFrame | None:
        """The table at recent productivity, if it tells another story."""
        if self.recent is None:
            return None
        own, other = self.table, self.recent.table
        chances, catches = ((own[name], other[name]) for name in (self._chance, "catch"))
        return other if differ(chances, catches) else None


def _fish(futures: Trajectories) -> Callable[[float], str]:
    return partial(format_fish, is_whole=are_whole(futures.counted))


def median_sizes(level: Benchmark, futures: Trajectories) -> Floats:
    """The level's median among the draws, in fish: one size, or one for each line that has its own."""
    firsts = [line[0] for line in futures.lines]
    return np.unique(np.quantile(level.draws(futures.points)[:, firsts], 0.5, axis=0, method="inverted_cdf"))


def level_in_words(level: Benchmark, futures: Trajectories) -> str:
    """With its size in fish, if it is a reference point and has one size."""
    sizes = median_sizes(level, futures)
    if level.point is None:
        return str(level)
    words = str(level).replace(level.point, f"the long-term {level.point}")
    if len(sizes) > 1 or np.isinf(sizes[0]):
        return words
    return f"{words} (about {_fish(futures)(sizes[0])} spawners)"


def judged_in(futures: Trajectories, year: int) -> str:
    """The escapement that is set against a target in that year."""
    if futures.generation == 1:
        return f"in {year}"
    first = year - futures.generation + 1
    counted = futures.counted.index[futures.counted.index >= first]
    past = f", with the counts of {format_years(counted)}" if len(counted) else ""
    return f"in {year} (by the geometric mean of {first}-{year}{past})"


def by_rule(chances: pd.Series) -> str:
    """Of many rules, only the worst and the best are given."""
    each = {rule: f"{format_chance(chance)} under “{rule}”" for rule, chance in chances.items()}
    if len(each) > _RULES_IN_HEADLINE:
        if format_chance(chances.min()) == format_chance(chances.max()):
            return f"{format_chance(chances.min())} for every rule"
        return f"from {each[chances.idxmin()]} to {each[chances.idxmax()]}"
    return listed(each.values())


def headline(
    table: pd.DataFrame, futures: Trajectories, target: Benchmark, recent: pd.DataFrame | None
) -> str:
    """``recent`` is the table at recent productivity, if that differs."""
    if np.isinf(median_sizes(target, futures)).all():
        return Message(
            f"The chance of reaching {target} cannot be judged, since in most futures the long-term curve "
            "has no surplus or no such point.",
            Remedy("Give a number of spawners as ", named("target"), "."),
        )
    chances, who = table["p_target"], "both lines are" if len(futures.lines) > 1 else "the stock is"
    aim = f"{who} at or above {level_in_words(target, futures)} {judged_in(futures, futures.years[-1])}"
    text = f"The chance that {aim} is {by_rule(chances)}."
    if chances.max() < 0.5 and (table["harvest_rate"] == 0).any():
        text = f"Even with no fishing, the target is more likely to be missed than met. {text}"
    if recent is None:
        return text
    if differ((chances, recent["p_target"])):
        return f"{text} {IF_RECENT}, it is {by_rule(recent['p_target'])}."
    rule = (table["catch"] - recent["catch"]).abs().idxmax()
    catches = [_fish(futures)(one["catch"][rule]) for one in (table, recent)]
    return f"{text} The yearly catch under “{rule}” is {catches[0]}. {IF_RECENT}, it is {catches[1]}."


def standing(futures: Trajectories, runs: pd.Series) -> str:
    """Where one line starts from. ``runs`` are all those that the table has."""
    text = f"{describe_escapement(futures.present(futures.lines[0]))}."
    if len(known := runs[runs.index.isin(futures.years)]):
        text += (
            f" The table has no later spawners, but it has the {'runs' if len(known) > 1 else 'run'} of "
            f"{format_years(known.index)} ({listed(map(_fish(futures), known))}), and each rule is applied "
            f"from {futures.years[0]} on."
        )
    return text


def about_goals(plans: list[FishingPlan], target: float, forecast_cv: float) -> list[str]:
    """Why a rule with an escapement goal can miss the target, which its figures alone do not show."""
    goals, said = {plan.name: plan.goal for plan in plans if plan.goal}, []
    if low := [f"“{name}”" for name, goal in goals.items() if goal < target < np.inf]:
        said.append(f"{listed(low)} {'aims' if len(low) == 1 else 'aim'} for fewer spawners than the target.")
    if goals and forecast_cv:
        said.append(
            f"The manager misjudges each run, with a CV of {forecast_cv:g}. A run that is overestimated is "
            "fished below the goal."
        )
    return said


def shown_table(
    table: pd.DataFrame, futures: Trajectories, floor: float | None, prob: float, recent: pd.DataFrame | None
) -> pd.DataFrame:
    """A column for each rule."""
    last, start = futures.years[-1], futures.counted.index[-1]

    def year_reached(wait: float) -> str:
        return "there now" if wait == 0 else f"not by {last}" if np.isinf(wait) else f"{start + wait:.0f}"

    ends = table[["catch_lower", "catch_upper"]].map(_fish(futures))
    rows = {
        "p_target": table["p_target"].map(format_chance),
        "recent_p_target": None if recent is None else recent["p_target"].map(format_chance),
        "years_to_target": table["years_to_target"].map(year_reached),
        "final_spawners": table["final_spawners"].map(_fish(futures)),
        "final_generation": table["final_generation"].map(_fish(futures)) if futures.generation > 1 else None,
        "below_S_gen": table["below_S_gen"].map(format_chance),
        "above_80_S_MSY": table["above_80_S_MSY"].map(format_chance),
        "p_quasi_extinction": None if floor is None else table["p_quasi_extinction"].map(format_chance),
        "catch": table["catch"].map(_fish(futures)),
        "catch_interval": (ends["catch_lower"] + " to " + ends["catch_upper"]).where(
            table["catch_upper"] > 0, "-"
        ),
        "recent_catch": None if recent is None else recent["catch"].map(_fish(futures)),
        "catch_variation": table["catch_variation"]
        .map(lambda share: "-" if np.isnan(share) else f"{share:.0%}")
        .where(table["catch_upper"] > 0, "-"),
        "closed": table["closed"].map(format_share),
    }
    words = {"year": last, "floor": f"{floor or 0:,.12g}", "prob": f"{100 * prob:g}%"}
    words["generation"] = f"{last - futures.generation + 1}-{last}"
    shown = {PROJECTED[name].format(**words): values for name, values in rows.items() if values is not None}
    return pd.DataFrame(shown).T.rename_axis(columns=None)


def definitions(futures: Trajectories, basis: str) -> str:
    mean = (
        f"the geometric mean of {futures.generation} years' spawners"
        if futures.generation > 1
        else "each year's spawners"
    )
    return (
        f"The target and quasi-extinction are judged by {mean}. Each future is judged against its own "
        f"long-term benchmarks, from the {basis} curve. {LONG_TERM_BENCHMARKS} {glossary('S_MSY', 'S_gen')}"
    )
