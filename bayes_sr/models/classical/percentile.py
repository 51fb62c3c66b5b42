"""The percentile rule of Clark and others (2014, ADF&G Fishery Manuscript 14-06), for escapements alone."""

from dataclasses import dataclass

import numpy as np

from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_number
from bayes_sr.core.formatting import format_number
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.recipe_settings import follows_recipe
from bayes_sr.core.screening import current_notes
from bayes_sr.core.splicing import is_one_scale
from bayes_sr.core.stock import Stock, check_stock
from bayes_sr.decisions.recent import harvest_rates

COUNTS = ("precise", "imprecise")
FEWEST_YEARS = 5
_PERCENTILES = {1: (20, 60), 2: (15, 65), 3: (5, 65), 4: (25, 75)}
_HIGH_CONTRAST, _LOW_CONTRAST = 8.0, 4.0
_HEAVY_HARVEST = 0.4
_ENOUGH_YEARS = 10


@dataclass(frozen=True, repr=False, eq=False)
class PercentileGoal(Result):
    """A goal range from the percentiles of past escapements.

    Attributes
    ----------
    lower, upper
        The range, unrounded and in the unit of the counts.
    tier, percentiles
        The rule's tier, from 1 to 3, or 4 for a heavily fished stock; and the two percentiles that it takes.
    contrast
        The largest escapement over the smallest.
    harvest_rate
        The mean over the years; None if it is unknown.
    advised
        False where the rule's authors advise against it. The notes say why.
    years
        The number of escapements.
    """

    lower: float
    upper: float
    tier: int
    percentiles: tuple[int, int]
    contrast: float
    harvest_rate: float | None
    advised: bool
    years: int
    notes: list[str]

    def _title(self) -> str:
        ends = f"{format_number(self.lower)} to {format_number(self.upper)} spawners"
        if self.advised:
            return f"Percentile goal: {ends}."
        return f"The percentile rule is not advised for this stock. It would give {ends}."

    def _sections(self) -> list[Shown]:
        rate = "" if self.harvest_rate is None else f", and a mean harvest rate of {self.harvest_rate:.0%}"
        source = f"tier {self.tier} of Clark and others (2014)"
        if self.tier == 4:
            source = "the least that ADF&G asks of a heavily fished stock"
        return [
            f"These are the {self.percentiles[0]}th and {self.percentiles[1]}th percentiles of {self.years} "
            f"past escapements: {source}, for a contrast "
            f"of {self.contrast:.1f}{rate}. The range keeps a lightly fished stock where it has been. It is "
            "not an estimate of S_MSY, and says nothing of yield."
        ]


@follows_recipe
def percentile_goal(
    stock: Stock, counts: str | None = None, *, harvest_rate: float | None = None
) -> PercentileGoal:
    """A goal range for a stock that has escapements, but too little else to fit a curve.

    Parameters
    ----------
    stock
        A stock with five or more escapements. It needs no recruits.
    counts
        ``precise`` for a weir or a tower, or ``imprecise`` for aerial or foot surveys, which is assumed.
    harvest_rate
        The mean over the years, in place of the one from the table's catch.

    Returns
    -------
    The range, as ``lower`` and ``upper``, with the ``percentiles`` that it takes. ``advised`` is False where
    the rule's authors advise against it.

    References
    ----------
    Clark and others (2014). Alaska Department of Fish and Game, Fishery Manuscript 14-06.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> goal = sr.percentile_goal(sr.load_dataset("simulated_pink"), "precise", harvest_rate=0.3)
    >>> goal.percentiles, round(goal.lower), round(goal.upper)
    ((15, 65), 762119, 1709569)
    """
    escapements = check_stock(stock).escapements
    if counts is not None:
        check_choice("kind of counts", counts, COUNTS)
    if len(escapements) < FEWEST_YEARS:
        raise DataError(
            f"{stock.name} has {len(escapements)} escapement(s), and percentiles need at least "
            f"{FEWEST_YEARS}."
        )
    if not is_one_scale(stock):
        raise DataError(f"{stock.name}'s counts are not on one scale. ", stock.yield_obstacle)
    contrast, is_precise = float(escapements.max() / escapements.min()), counts == "precise"
    tier = 3 if contrast <= _HIGH_CONTRAST else 2 if is_precise else 1
    notes: list[str] = [*of_kind(current_notes(stock), "unit", "suspect_count", "mixed_units", "requested")]
    for zeros in of_kind(stock.notes, "zero_escapement"):
        notes.append(Note("suspect_count", f"{zeros} If no fish spawned then, the percentiles are too high."))
    rate = _mean_rate(stock, harvest_rate, notes)
    if rate is not None and rate >= _HEAVY_HARVEST:
        tier = 4
        text = (
            f"The mean harvest rate is {rate:.0%}. From {_HEAVY_HARVEST:.0%} up the rule is not "
            "advised, since past escapements may all have been too low. If it must be used, ADF&G's "
            "guidance is a lower end at the 25th percentile, and an upper end at the 75th or above."
        )
        notes.append(Note("not_advised", text))
    if contrast <= _LOW_CONTRAST and not is_precise:
        text = (
            f"The contrast is only {contrast:.1f}. At {_LOW_CONTRAST:g} or less the rule is not advised for "
            "imprecise counts, since their spread may be mostly counting error."
        )
        notes.append(Note("not_advised", text))
    if counts is None and not _LOW_CONTRAST < contrast <= _HIGH_CONTRAST:
        remedy = Remedy("For a weir or a tower, give ", Setting("counts", "precise"), ".")
        notes.append(Note("model", "The counts were taken as imprecise.", remedy))
    if len(escapements) < _ENOUGH_YEARS:
        notes.append(
            Note("few_broods", f"With only {len(escapements)} years, each percentile is poorly known.")
        )
    if stock.unscaled:
        notes.append(
            Note("unit", f"The range is in the unit of the index {stock.unscaled[0]!r}, not in fish.")
        )
    lower, upper = np.percentile(escapements, _PERCENTILES[tier]).tolist()
    advised = not of_kind(notes, "not_advised")
    return PercentileGoal(
        lower, upper, tier, _PERCENTILES[tier], contrast, rate, advised, len(escapements), notes
    )


def _mean_rate(stock: Stock, given: float | None, notes: list[str]) -> float | None:
    if given is not None:
        return check_number("harvest_rate (0.3 for 30%)", given, 0, 1)
    rates = harvest_rates(stock).reindex(stock.escapements.index)
    # A catch in fish says nothing of the rate on an index, but a rate that was given needs no scale.
    if (stock.unscaled and "harvest_rate" not in stock.columns) or not (rates >= 0).any():
        text = (
            f"The harvest rate is unknown. The rule is only for stocks fished at under {_HEAVY_HARVEST:.0%}: "
            "check that. Give the table a catch or a harvest_rate column, or percentile_goal a harvest_rate."
        )
        notes.append(Note("weak_evidence", text))
        return None
    return float(rates[rates >= 0].mean())
