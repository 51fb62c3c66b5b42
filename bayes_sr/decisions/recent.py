"""Where a stock stands by its latest counts alone, zeros included."""

from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from bayes_sr.core.arrays import Floats
from bayes_sr.core.formatting import are_whole, format_fish, format_number, format_years, listed
from bayes_sr.core.notes import of_kind
from bayes_sr.core.stock import USUAL_GENERATION, Stock, generation_length
from bayes_sr.core.zeros import empty_years, failed_broods, overdue_broods, recent_failures
from bayes_sr.decisions.cycles import CYCLE, has_four_year_cycle

RECENT_BROODS = 5


def counted_spawners(stock: Stock) -> pd.Series:
    counts = stock.table["spawners"].dropna()
    if not (empty := empty_years(stock)):
        return counts
    zeros = pd.Series(0.0, pd.Index(empty, dtype=int))
    return counts.combine_first(zeros).rename_axis(counts.index.name).rename("spawners")


def latest_years(stock: Stock, span: int | None = None) -> pd.Index:
    """The counted years of the last generation, or of the last ``span`` years."""
    years = counted_spawners(stock).index
    return years[years > years[-1] - (span or generation_length(stock) or USUAL_GENERATION)]


def geometric_mean(counts: pd.Series) -> float:
    with np.errstate(divide="ignore"):
        return float(np.exp(np.log(counts).mean()))


def harvest_rates(stock: Stock) -> pd.Series:
    """Catch over run by return year, from the catch or else from the brood that returned; NaN if unknown."""
    table = stock.table
    rates = pd.Series(np.nan, index=table.index)
    if "catch" in table:
        rates = table["catch"] / (table["catch"] + stock.first_returns)
    if stock.lag and not stock.recruits_mismatch:
        run = table["recruits"].set_axis(table.index + stock.lag).reindex(table.index)
        rates = rates.fillna(1 - stock.first_returns / run)
    return rates


def moved_rates(stock: Stock, rates: pd.Series, factors: Floats) -> Floats:
    """These harvest rates, if the spawners were these multiples of their counts: draws by years."""
    taken = rates.to_numpy()
    if "harvest_rate" in stock.columns:
        return np.asarray(taken * np.ones_like(factors))
    # As in the models, the catch stays as it was counted.
    return np.asarray(taken / (taken + (1 - taken) * factors))


def recent_broods(stock: Stock, count: int = RECENT_BROODS) -> pd.DataFrame:
    """The latest broods' ``spawners``, the adults that ``returned``, and those ``needed`` to replace them.

    It is empty where recruits cannot be counted as adults.
    """
    table, life = stock.table, stock.life
    adults = table["recruits"].mask(table.index.isin(failed_broods(stock)), 0.0)
    if stock.has_marine_survival:
        survival = life.get("marine_survival") or table["marine_survival"].fillna(
            table["marine_survival"].mean()
        )
        adults = adults * survival * life["smolt_unit"]
    repeat = life.get("repeat_survival", table["repeat_share"].mean() if "repeat_share" in table else 0.0)
    broods = table[["spawners"]].assign(returned=adults, needed=table["spawners"] * (1 - repeat)).dropna()
    return broods.tail(0 if stock.yield_obstacle else count)


def falls_short(broods: pd.DataFrame) -> bool:
    """Whether these broods did not replace themselves, either all together or in most years."""
    short = broods["returned"] < broods["needed"]
    return bool(broods["returned"].sum() < broods["needed"].sum() or short.mean() > 0.5)


def is_failing(stock: Stock) -> bool:
    """Whether a full set of recent broods fell short."""
    return len(broods := recent_broods(stock)) == RECENT_BROODS and falls_short(broods)


def has_failed(stock: Stock) -> bool:
    """Whether the latest broods show no surplus through failures that no model has seen."""
    return bool(recent_failures(stock)) and falls_short(recent_broods(stock))


def describe_escapement(counts: pd.Series) -> str:
    """Without a full stop, for a comparison to follow."""
    years, fish = format_years(counts.index), partial(format_fish, is_whole=are_whole(counts))
    if len(counts) == 1 or counts.min() == 0:
        return f"Escapement in {years} was {listed(map(fish, counts))}"
    return f"Escapement in {years} averaged {fish(geometric_mean(counts))} (a geometric mean)"


def describe_standing(stock: Stock, goals: Mapping[str, float | None], said: Iterable[str] = ()) -> str:
    """Recent escapement against these goals, and how recent broods did, unless a warning has ``said`` it."""
    counts = counted_spawners(stock)[latest_years(stock)]
    known = {name: goal for name, goal in goals.items() if goal}
    known = known or {"the record's median escapement": float(counted_spawners(stock).median())}
    text, level = describe_escapement(counts), geometric_mean(counts)
    if has_four_year_cycle(stock):
        lines = cycle_lines(counted_spawners(stock))
        text, level = _describe_cycle(lines), lines["spawners"].mean()
    if level > 0 and all(known.values()):
        text += f", which is {listed(_against(level, goal, name) for name, goal in known.items())}"
    sentences = [
        f"{text}.",
        *([] if of_kind(said, "not_replacing") else describe_broods(recent_broods(stock))),
    ]
    # Overdue broods have a warning of their own.
    if (years := stock.zeros.get("unreturned")) and not overdue_broods(stock):
        sentences.append(
            f"The zero recruits of {format_years(years)} were read as broods that have yet to return. If "
            "they have had time to, those broods failed, and this advice does not hold."
        )
    return " ".join(sentences)


def cycle_lines(counts: pd.Series) -> pd.DataFrame:
    """Each line of a four-year cycle, by the year of its latest count: that count, and the line's median."""
    lines = counts.groupby(counts.index % CYCLE)
    return lines.tail(1).to_frame("spawners").assign(line_median=lines.transform("median"))


def _describe_cycle(lines: pd.DataFrame) -> str:
    """Without a full stop. The mean is arithmetic, since that is what crowds a brood under Larkin's curve."""
    latest = listed(f"{format_number(fish)} in {year}" for year, fish in lines["spawners"].items())
    return (
        f"By cycle line, the latest escapements were {latest}. Those lines' medians are "
        f"{listed(map(format_number, lines['line_median']))}. The latest cycle's mean is "
        f"{format_number(lines['spawners'].mean())}"
    )


def _against(level: float, goal: float, name: str) -> str:
    if (ratio := level / goal) >= 2:
        return f"{ratio:,.1f} times {name}"
    if abs(ratio - 1) < 0.005:
        return f"level with {name}"
    return f"{min(abs(ratio - 1), 0.99):.0%} {'above' if ratio > 1 else 'below'} {name}"


def unseen_yield(stock: Stock, expected: float) -> list[str]:
    """A sentence, if no recent brood has left as large a surplus as the curve expects on average."""
    broods = recent_broods(stock, 2 * RECENT_BROODS)
    if len(broods) < RECENT_BROODS or (best := (broods["returned"] - broods["needed"]).max()) >= expected:
        return []
    surplus = f"a surplus over {format_number(best)}" if best > 0 else "any surplus"
    return [
        f"Do not plan on the curve's yield of {format_number(expected)} yet: none of the last {len(broods)} "
        f"broods left {surplus}."
    ]


def describe_broods(broods: pd.DataFrame) -> list[str]:
    if len(broods) < 2:
        return []
    replaced = int((broods["returned"] >= broods["needed"]).sum())
    which = {0: "none replaced itself", 1: "only one replaced itself", len(broods): "all replaced themselves"}
    each = broods["returned"].sum() / broods["spawners"].sum()
    return [
        f"Of the last {len(broods)} broods ({format_years(broods.index)}), "
        f"{which.get(replaced, f'{replaced} replaced themselves')}; together they returned {each:,.2f} "
        "adults for each spawner."
    ]
