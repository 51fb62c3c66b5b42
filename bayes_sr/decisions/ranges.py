"""Escapement goal ranges: finding one that meets a standard, and judging one that is proposed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import bisect

from bayes_sr.core.arrays import Floats
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import check_choice, check_probability
from bayes_sr.core.fish import read_range
from bayes_sr.core.formatting import format_chance, format_fish, format_number
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import labelled
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.draws import Posterior
from bayes_sr.decisions.goal import why_none
from bayes_sr.decisions.optimum import SEARCH_LIMIT
from bayes_sr.decisions.profiles import KINDS, Outcomes

_TARGETS = {"yield": "maximum sustained yield", "recruitment": "maximum recruitment"}
_GRID = np.concatenate([np.geomspace(1e-6, 0.01, 30, endpoint=False), np.geomspace(0.01, SEARCH_LIMIT, 200)])
# Sums of draw weights are a rounding error away from the exact share.
_ROUNDING = 1e-9
_POINTS_IN_RANGE = 100
_PLACES = {"lower": "Lower end", "middle": "Middle", "upper": "Upper end", "overall": "Average across it"}


@dataclass(frozen=True, repr=False)
class EscapementRange(Result):
    """The escapements with at least probability ``prob`` of reaching ``level`` of the best there is.

    Attributes
    ----------
    lower, upper
        The range's ends; None where there is no range. ``upper`` is infinite where it has no end.
    status
        ``interior``; ``extrapolated``, if it reaches outside the observed escapements; ``not_met``, if no
        escapement is sure enough; or, if there is no goal, the status that says why.
    best_escapement, best_probability
        The peak of the profile; None if the fit supports no goal.
    objective, level, prob, basis
        The standard that was asked for.
    """

    lower: float | None
    upper: float | None
    status: str
    best_escapement: float | None
    best_probability: float | None
    objective: str
    level: float
    prob: float
    basis: str
    notes: list[str]

    def _title(self) -> str:
        if self.lower is None:
            return (
                "No goal range: "
                f"{'no escapement is sure enough' if self.status == 'not_met' else why_none(self.status)}."
            )
        return f"Goal range: {describe_ends(self)}."

    def _sections(self) -> list[Shown]:
        return [] if self.best_probability is None else [describe_standard(self)]


def describe_ends(found: EscapementRange) -> str:
    if found.upper == np.inf:
        return f"{format_number(found.lower)} spawners or more"
    return f"{format_number(found.lower)} to {format_number(found.upper)} spawners"


def describe_standard(found: EscapementRange) -> str:
    """What the range promises or, where there is none, how near any escapement comes."""
    chance = f"a chance of at least {100 * found.prob:g}%"
    target = f"{100 * found.level:g}% or more of {_TARGETS[found.objective]} ({found.basis} curve)"
    if found.lower is not None:
        return f"Every escapement in the range has {chance} of giving {target}."
    none = f"No escapement has {chance} of giving {target}."
    if not found.best_probability:
        return none
    best = f"{format_chance(found.best_probability)}, at {format_number(found.best_escapement)} spawners"
    return f"{none} The best chance is {best}."


def range_from(
    outcomes: Outcomes, status: str, said: list[str], level: float, prob: float, objective: str
) -> EscapementRange:
    """The stretch about the profile's peak that meets the standard, given the goal's status and notes."""
    level, prob = check_probability("level", level), check_probability("prob", prob)
    check_choice("objective", objective, _TARGETS)
    result = partial(EscapementRange, objective=objective, level=level, prob=prob, basis=outcomes.basis)
    if status not in ("interior", "extrapolated"):
        return result(None, None, status, None, None, notes=list(said))

    observed = outcomes.posterior.spawners
    chance = partial(outcomes.chance, objective, level)
    spawners, chances = _profile_with_fine_peak(chance, _GRID * observed.max())
    top = np.flatnonzero(chances >= chances.max() - _ROUNDING)
    peak = top[0] if top[-1] == len(chances) - 1 else top[len(top) // 2]
    best = (float(spawners[peak]) if chances[peak] > 0 else None, float(chances[peak]))
    notes = [*said, *outcomes.notes([objective])]
    met = chances >= prob - _ROUNDING
    if not met[peak]:
        return result(None, None, "not_met", *best, notes=notes)
    lower, upper = stretch_around(chance, spawners, chances, int(peak), prob)
    # Close to the ends, Monte Carlo error alone can take the profile back over the line.
    if (apart := spawners[met & ((spawners < 0.9 * lower) | (spawners > 1.1 * upper))]).size:
        notes.append(
            f"A separate stretch, which includes {format_number(apart[0])}, also meets the standard."
        )
    outside = _outside_notes(lower, upper, observed)
    return result(lower, upper, "extrapolated" if outside else "interior", *best, notes=[*notes, *outside])


def stretch_around(
    chance: Callable[[Floats], Floats], spawners: Floats, chances: Floats, index: int, prob: float
) -> tuple[float, float]:
    """Where the profile, given on a grid, first falls below ``prob`` on each side of that grid point."""

    def crossing(before: int) -> float:
        def excess(spawners: float) -> float:
            return float(chance(np.array([spawners]))[0]) - prob + _ROUNDING

        return float(bisect(excess, spawners[before], spawners[before + 1], xtol=1e-7 * spawners[before]))

    changes = np.flatnonzero(np.diff(chances >= prob - _ROUNDING))
    below, above = changes[changes < index], changes[changes >= index]
    return crossing(below[-1]) if below.size else 0.0, crossing(above[0]) if above.size else np.inf


def _profile_with_fine_peak(chance: "partial[Floats]", spawners: Floats) -> tuple[Floats, Floats]:
    """The profile on the grid, with more points at its peak, where a narrow range could hide."""
    chances = chance(spawners)
    high = np.flatnonzero(chances >= 0.85 * chances.max())
    first, last = np.clip([high[0] - 1, high[-1] + 1], 0, len(spawners) - 1)
    extra = np.geomspace(spawners[first], spawners[last], 152)[1:-1]
    both, order = np.unique(np.concatenate([spawners, extra]), return_index=True)
    return both, np.concatenate([chances, chance(extra)])[order]


def _outside_notes(lower: float, upper: float, observed: Floats) -> list[str]:
    if observed.min() <= lower and upper <= observed.max():
        return []
    text = (
        f"The range reaches outside the observed escapements ({format_number(observed.min())} to "
        f"{format_number(observed.max())}). That part rests on the curve's form and not on data."
    )
    return [Note("beyond_data", text)]


@dataclass(frozen=True, repr=False, eq=False)
class RangeEvaluation(Result):
    """The yield and the risks of a proposed range.

    Attributes
    ----------
    table
        Columns for the range's ``lower`` end, ``middle`` and ``upper`` end, and ``overall`` for escapements
        spread evenly across it. Rows: ``spawners``; ``expected_yield``; ``yield_lower`` and ``yield_upper``,
        the interval of sustained yield; ``p_yield``, ``p_overfishing`` and ``p_recruitment``, the three
        profiles; and ``p_below_replacement``, the chance that one brood returns fewer fish than spawned it.
    lower, upper, level, prob, basis
        As asked.
    """

    table: pd.DataFrame
    lower: float
    upper: float
    level: float
    prob: float
    basis: str
    notes: list[str]

    def _title(self) -> str:
        ends = f"{format_number(self.lower)} to {format_number(self.upper)}"
        return f"A goal range of {ends} spawners ({self.basis} curve, {100 * self.prob:g}% intervals)"

    def _sections(self) -> list[Shown]:
        overall = self.table["overall"]
        return [
            Table(
                "proposed_range",
                "",
                self.table.rename_axis("figure"),
                shown_risks(self.table, self.level, self.prob).rename(columns=_PLACES),
            ),
            f"Escapements spread over this range give an expected yield of "
            f"{format_number(overall['expected_yield'])}. The chance of {100 * self.level:g}% or more of "
            f"maximum sustained yield is {format_chance(overall['p_yield'])}, and the chance of missing that "
            f"through too few spawners is {format_chance(overall['p_overfishing'])}.",
        ]


def shown_risks(table: pd.DataFrame, level: float, prob: float) -> pd.DataFrame:
    shown = table.astype(object)
    chances = shown.index.str.startswith("p_")
    shown.loc[chances] = shown.loc[chances].map(format_chance)
    # The first row has the spawners. Beside hundreds of those, a fraction of a fish means nothing.
    shown.loc[~chances] = shown.loc[~chances].map(format_fish, is_whole=table.iloc[0].median() >= 100)
    return labelled(shown, "index", level=level, prob=prob).rename_axis(None)


def across(lower: float, upper: float) -> Floats:
    """Escapements spread evenly over a range."""
    return lower + (upper - lower) * (np.arange(_POINTS_IN_RANGE) + 0.5) / _POINTS_IN_RANGE


def risks_at(outcomes: Outcomes, places: Mapping[str, ArrayLike], level: float, prob: float) -> pd.DataFrame:
    """A column for each place, which is one escapement or several to average over."""
    return pd.DataFrame({name: _judge(outcomes, np.array(at), level, prob) for name, at in places.items()})


def check_proposed(proposed: object, stock: Stock) -> tuple[float, float] | None:
    return None if proposed is None else read_range(proposed, stock.table["spawners"])


def evaluate_range(
    posterior: Posterior,
    said: list[str],
    lower: float,
    upper: float,
    level: float = 0.8,
    prob: float = 0.9,
    basis: str | None = None,
) -> RangeEvaluation:
    """Yield and risk at the ends and the middle of a range, and averaged across it."""
    level, prob = check_probability("level", level), check_probability("prob", prob)
    posterior.require_present()
    outcomes = Outcomes(posterior, basis)
    places = {"lower": [lower], "middle": [(lower + upper) / 2], "upper": [upper]}
    table = risks_at(outcomes, {**places, "overall": across(lower, upper)}, level, prob)
    notes = [
        *said,
        *outcomes.notes(),
        *_outside_notes(lower, upper, posterior.spawners),
    ]
    if (table.loc["expected_yield"] < 0).any():
        notes.append("A negative yield means that the stock cannot hold that escapement even unfished.")
    return RangeEvaluation(table, lower, upper, level, prob, outcomes.basis, notes)


def _judge(outcomes: Outcomes, spawners: Floats, level: float, prob: float) -> dict[str, float]:
    yields = outcomes.yields(spawners).mean(1)
    chances = outcomes.chances([(kind, level) for kind in KINDS], spawners).mean(1)
    least, _, most = interval(yields, outcomes.weights, prob)
    return {
        "spawners": float(spawners.mean()),
        "expected_yield": outcomes.mean_yield(yields),
        "yield_lower": least,
        "yield_upper": most,
        **{f"p_{kind}": float(chance) for kind, chance in zip(KINDS, chances, strict=True)},
        "p_below_replacement": outcomes.posterior.chance_below_replacement(spawners),
    }
