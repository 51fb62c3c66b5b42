"""Signs that a table would give a plausible but wrong goal."""

from dataclasses import replace

import numpy as np

from bayes_sr.core.formatting import format_number, format_years
from bayes_sr.core.notes import Note, as_note
from bayes_sr.core.stock import Stock
from bayes_sr.core.zeros import zero_warnings

GUESSED_UNIT = (
    "Only some headers state a unit. The others were taken as single fish, since that is more believable. "
    "State a unit in every header to be sure."
)
_MIXED_UNITS = "they are probably in different units. Yields and escapement goals need both in the same one."
_MISTYPED = "Check for a typing slip: one such count can move the goal far."
# Among 179 real stocks no count of a brood is over 4.1 times the next largest.
_STANDS_APART = 5.0
_ENOUGH_TO_JUDGE = 8
_NEGLIGIBLE = 0.01


def in_one_unit(productivity: float) -> bool:
    """Whether a stock could really have this median of recruits per spawner."""
    return 0.05 <= productivity <= 200


def suspected_slips(stock: Stock) -> list[str]:
    """A sentence for each sign, outside the years that were left out."""
    kept = ~np.isin(stock.table.index, stock.excluded)
    years, columns = (
        stock.table.index[kept],
        dict(zip(stock.table, stock.table.to_numpy(float)[kept].T, strict=True)),
    )
    series = {"count of spawners": columns["spawners"], "count of recruits": columns["recruits"]}
    if "catch" in columns:
        # Catch alone may fairly leap from nothing.
        series["run"] = columns["spawners"] + columns["catch"]
    slips: list[str] = []
    productivity = columns["recruits"] / columns["spawners"]
    known = productivity[~np.isnan(productivity)]
    if stock.has_marine_survival:
        survival = stock.life.get("marine_survival") or stock.table["marine_survival"].median()
        known = known * survival * stock.life["smolt_unit"]
    if known.size and not stock.yield_obstacle and not in_one_unit(median := float(np.median(known))):
        recruits = "smolts times their survival" if stock.has_marine_survival else "recruits"
        text = f"The median of {recruits} per spawner is {median:.3g}: {_MIXED_UNITS}"
        slips.append(Note("odd_productivity", text))
    for name, counts in series.items():
        ranked = np.sort(counts[counts > 0])
        if len(ranked) >= _ENOUGH_TO_JUDGE and (times := ranked[-1] / ranked[-2]) > _STANDS_APART:
            text = (
                f"The {name} for {years[np.nanargmax(counts)]} ({format_number(ranked[-1])}) is {times:.1f} "
                f"times the next largest. {_MISTYPED}"
            )
            slips.append(Note("suspect_count", text))
    return slips


def without_weightless(stock: Stock) -> Stock:
    """The stock without the broods that weigh next to nothing beside the others.

    Their densities fade with their weight, but their counts would still scale the priors, widen the range of
    observed escapements and stand out in every check.
    """
    if "weight" not in stock.table:
        return stock
    weights = stock.broods["weight"].fillna(1.0)
    if (years := weights.index[weights < _NEGLIGIBLE * weights.median()]).empty:
        return stock
    text = f"Left out, with under {_NEGLIGIBLE:.0%} of the usual weight: the broods of {format_years(years)}."
    notes = [*stock.notes, Note("left_out", text)]
    return replace(stock.select(exclude=years), left_out=stock.left_out, notes=notes, recipe=stock.recipe)


def current_notes(stock: Stock) -> list[str]:
    """The stock's notes, screened again: a suspect count may have been edited or left out since."""
    kept = [
        note for note in map(as_note, stock.notes) if note.kind not in ("odd_productivity", "suspect_count")
    ]
    obstacle = [Note("no_yield", stock.yield_obstacle)] if stock.yield_obstacle else []
    return list(dict.fromkeys([*obstacle, *kept, *suspected_slips(stock), *zero_warnings(stock)]))
