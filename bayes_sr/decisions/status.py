"""Where the stock stands against its reference points, and the benchmarks of Canada's Wild Salmon Policy."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import ndtr

from bayes_sr.core.arrays import Floats
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_integer, check_number, subject
from bayes_sr.core.fish import check_size, read_fish, typed_ends
from bayes_sr.core.formatting import format_chance, format_number, format_share, format_years, listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.labels import LONG_TERM_BENCHMARKS
from bayes_sr.core.notes import Note, gathered
from bayes_sr.core.splicing import log_shift
from bayes_sr.core.stock import USUAL_GENERATION, Stock, cv_to_sigma, generation_length
from bayes_sr.decisions.cycles import has_four_year_cycle
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.recent import (
    counted_spawners,
    cycle_lines,
    describe_escapement,
    geometric_mean,
    harvest_rates,
    has_failed,
    latest_years,
    moved_rates,
)

Benchmarks: TypeAlias = tuple[str | float, str | float]
POLICY: Benchmarks = ("S_gen", "80% S_MSY")

_POINTS = ("S_gen", "S_MSY", "S_max", "S_eq")
_SHARE = re.compile(r"(?:(\d+\.?\d*|\.\d+)\s*(%?)\s*(?:of|\*)?\s*)?(S_\w+)", re.IGNORECASE)
# In each pair the first is the larger, on any curve.
_REVERSED = {("S_MSY", "S_gen"), *((big, small) for big in ("S_max", "S_eq") for small in ("S_gen", "S_MSY"))}
_LARGEST_SHARE = 5.0


@dataclass(frozen=True)
class Benchmark:
    """``size`` times a reference point or, without one, that many spawners."""

    size: float
    point: str | None

    def draws(self, points: Mapping[str, Floats]) -> Floats:
        return self.size * (points[self.point] if self.point else np.ones_like(points["S_MSY"]))

    def __str__(self) -> str:
        if self.point is None:
            return f"{format_number(self.size)} spawners"
        return self.point if self.size == 1 else f"{100 * self.size:g}% of {self.point}"


def check_benchmarks(given: object, stock: Stock | None = None) -> tuple[Benchmark, Benchmark]:
    """With a stock, a number of spawners must be in the unit of its counts."""
    if not isinstance(given, tuple | list) or len(given) != 2:
        raise DataError(f"benchmarks must be (lower, upper), such as {POLICY!r}, not {given!r}.")
    lower, upper = (read_benchmark("A benchmark", one, stock) for one in given)
    is_reversed = (lower.point, upper.point) in _REVERSED and lower.size >= upper.size
    if is_reversed or (lower.point == upper.point and lower.size > upper.size):
        raise DataError(f"The lower benchmark, {lower}, is above the upper one, {upper}.")
    return lower, upper


def read_benchmark(what: str, given: object, stock: Stock | None) -> Benchmark:
    if isinstance(given, Real) or (isinstance(given, str) and typed_ends(given)):
        fish = read_fish(what, given)
        try:
            if stock is not None:
                check_size(what, [fish], stock.table["spawners"])
        except DataError as error:
            raise DataError(error, f" For a share, write '{fish:g} S_MSY'." if fish <= 1 else "") from None
        return Benchmark(fish, None)
    match = _SHARE.fullmatch(given.strip()) if isinstance(given, str) else None
    point = next((name for name in _POINTS if match and name.casefold() == match[3].casefold()), None)
    share = float(match[1] or 1) / (100 if match[2] else 1) if match else 0.0
    if point is None or not 0 < share <= _LARGEST_SHARE:
        raise DataError(
            subject(what),
            f" must be a number of spawners, or a share of {', '.join(_POINTS)}, such as '80% S_MSY'; "
            f"not {given!r}.",
        )
    return Benchmark(share, point)


# A smaller chance of no surplus is left to the notes.
_WORTH_SAYING = 0.005


@dataclass(frozen=True, repr=False, eq=False)
class StockStatus(Result):
    """Recent spawners and harvest rate against the reference points.

    Attributes
    ----------
    years
        The years that stand for the present.
    spawners, harvest_rate
        Their geometric mean escapement and mean harvest rate; None where the table gives no rate.
    p_below_s_gen, p_below_s_msy, p_above_u_msy
        The probability of each; the last is None without a harvest rate or a U_MSY. The first two include
        ``p_no_surplus``.
    history
        By year: ``spawners``, ``harvest_rate``, and their ratios to the posterior medians of S_MSY and
        U_MSY, ``spawner_ratio`` and ``harvest_ratio``.
    basis
        The curve of the reference points: ``mean`` or ``median``.
    p_red, p_amber, p_green
        The chances, under Canada's Wild Salmon Policy, that spawners are below the lower benchmark, between
        the two, and above both.
    benchmarks
        Those two, in words, with the posterior median of each in spawners.
    p_no_surplus
        The chance that no escapement replaces itself at present. It counts as red, whatever the escapement.
    long_term
        Whether the benchmarks for spawners are long-term ones, which differ from the present ones.
    lines
        For a two-year fish with both lines, the status of ``odd`` and of ``even``. The other figures are then
        those of the line that is worse off.
    cycle_lines
        For a stock with a four-year cycle, a row for the latest count of each line: ``spawners``,
        ``line_median``, ``p_below_s_gen`` and ``p_below_s_msy``. The benchmarks are the same for every line.
    """

    years: tuple[int, ...]
    spawners: float
    harvest_rate: float | None
    p_below_s_gen: float
    p_below_s_msy: float
    p_above_u_msy: float | None
    history: pd.DataFrame
    basis: str
    notes: list[str]
    p_red: float
    p_amber: float
    p_green: float
    benchmarks: dict[str, tuple[str, float]]
    p_no_surplus: float = 0.0
    long_term: bool = False
    lines: "dict[str, StockStatus] | None" = None
    cycle_lines: pd.DataFrame | None = None

    def _title(self) -> str:
        years = [year for line in (self.lines or {"": self}).values() for year in line.years]
        return f"Status in {format_years(years)}, against the {self.basis} curve"

    def _sections(self) -> list[Shown]:
        return [*describe_status(self)]


def describe_status(status: StockStatus, zones: bool = True) -> list[str]:
    if status.lines:
        lines = status.lines.items()
        return [f"{name.title()} years. {' '.join(describe_status(line, zones))}" for name, line in lines]
    return [_describe_counts(status), *_describe_cycle(status), *([_describe_zones(status)] if zones else [])]


def _describe_cycle(status: StockStatus) -> list[str]:
    if (lines := status.cycle_lines) is None:
        return []
    each = (
        f"{format_chance(s_msy)} and {format_chance(s_gen)} in {year} ({format_number(fish)} spawners)"
        for year, fish, _, s_gen, s_msy in lines.itertuples()
    )
    return [
        f"By cycle line, the chances of being below S_MSY and S_gen are {listed(each)}. The "
        "benchmarks are for a constant escapement, so a weak line can lie below them in a healthy cycle."
    ]


def _describe_counts(status: StockStatus) -> str:
    text = f"{describe_escapement(status.history['spawners'][list(status.years)])}."
    # A draw with no surplus is a bad outcome, but the escapement is not below anything there.
    if status.p_no_surplus > 1 - _WORTH_SAYING:
        text += " The stock shows no surplus now."
    elif status.p_no_surplus >= _WORTH_SAYING:
        text += f" The chance that the stock has no surplus now is {format_chance(status.p_no_surplus)}."
    if status.p_no_surplus <= 1 - _WORTH_SAYING:
        either = "either it has none or " if status.p_no_surplus >= _WORTH_SAYING else ""
        s_msy = "the long-term S_MSY" if status.long_term else "S_MSY"
        text += (
            f" The chance that {either}this escapement is below {s_msy} "
            f"is {format_chance(status.p_below_s_msy)}, and below S_gen "
            f"{format_chance(status.p_below_s_gen)} (both on the {status.basis} curve)."
        )
        if status.long_term:
            text += f" {LONG_TERM_BENCHMARKS}"
    if status.harvest_rate is not None:
        text += (
            f" The harvest rate {'averaged' if len(status.years) > 1 else 'was'} {status.harvest_rate:.0%}."
        )
    if status.p_above_u_msy is not None:
        text += (
            f" The chance that this rate is above {'the present ' if status.long_term else ''}U_MSY is "
            f"{format_chance(status.p_above_u_msy)}."
        )
    return text


def _describe_zones(status: StockStatus) -> str:
    lower, upper = (
        name
        if name.endswith("spawners")
        else f"{name} ({format_number(size) if size < np.inf else 'no limit'})"
        for name, size in status.benchmarks.values()
    )
    both = "both that and " if status.benchmarks["lower"][1] > status.benchmarks["upper"][1] else ""
    red, amber, green = map(format_chance, (status.p_red, status.p_amber, status.p_green))
    is_estimated = not status.benchmarks["lower"][0].endswith("spawners")
    is_fixed = all(name.endswith("spawners") for name, _ in status.benchmarks.values())
    curve = "" if is_fixed else f", on the {status.basis} curve"
    barren = " A stock with no surplus is red at any escapement."
    return (
        f"In the zones of Canada's Wild Salmon Policy, the chances are: red {red}, amber {amber} and green "
        f"{green}. Red is below {lower}, "
        f"and green is above {both}{upper}{curve}."
        + barren
        * (is_estimated and status.p_no_surplus >= _WORTH_SAYING)
    )


def of_both_lines(lines: dict[str, StockStatus]) -> StockStatus:
    """The status of the line that is worse off, with both beside it. An average would hide a weak line."""
    worse = max(lines.values(), key=lambda line: line.p_red - line.p_green)
    history = pd.concat([line.history for line in lines.values()]).sort_index()
    notes = gathered({f"{name.title()} years": line.notes for name, line in lines.items()})
    return replace(worse, history=history, notes=notes, lines=lines)


def stock_status(
    present: Outcomes,
    zones: Outcomes,
    said: list[str],
    stock: Stock,
    recent: int | None = None,
    cv: float | None = None,
    fitted_cvs: pd.Series | None = None,
    benchmarks: Benchmarks = POLICY,
) -> StockStatus:
    """Status over the last ``recent`` years that end with a count of spawners.

    ``present`` and ``zones`` are the same draws: the first give U_MSY, and the second the benchmarks for
    spawners. The counting error is ``cv``, or else that of the fit by year, or else the table's.
    """
    points, weights, notes = zones.points, zones.weights, list(said)
    ends = check_benchmarks(benchmarks)
    best_rates = present.points["U_MSY"]
    history = _history(stock, notes)
    for ratio, column, best in (
        ("spawner", "spawners", points["S_MSY"]),
        ("harvest", "harvest_rate", best_rates),
    ):
        middle = interval(best, weights, 0.5)[1]
        history[f"{ratio}_ratio"] = history[column] / (middle if 0 < middle < np.inf else np.nan)

    years = latest_years(stock, None if recent is None else check_integer("recent", recent, 1))
    if recent is None and generation_length(stock) is None:
        text = f"Status assumes a {USUAL_GENERATION}-year generation: the table gives no age at return."
        notes.append(Note("model", text))
    spawners = geometric_mean(history["spawners"][years])
    known = stock.table.reindex(columns=["spawners_cv"])["spawners_cv"] if fitted_cvs is None else fitted_cvs
    barren = (points["MSY"] == 0) | (present.points["MSY"] == 0) | has_failed(stock)

    def chance_below(level: Floats, is_fixed: bool = False, when: pd.Index = years) -> float:
        fish = geometric_mean(history["spawners"][when])
        error = _counting_error(known, when, cv, notes if when is years else []) if fish else 0.0
        with np.errstate(divide="ignore", invalid="ignore"):
            margin = np.log(level / fish) - _shift(zones, stock, when)
        below = ndtr(margin / error) if error else (margin > 0) | (fish == 0)
        return min(float(weights @ np.where(barren & (not is_fixed), 1.0, below)), 1.0)

    lower, upper = (end.draws(points) for end in ends)
    red = chance_below(lower, ends[0].point is None)
    # In an unproductive stock S_gen can pass 80% of S_MSY, and there is then no amber.
    green = max(1 - chance_below(np.maximum(lower, upper), not any(end.point for end in ends)), 0.0)
    named = {
        side: (str(end), float(interval(end.draws(points), weights, 0.5)[1]))
        for side, end in zip(("lower", "upper"), ends, strict=True)
    }
    if limitless := [name for name, size in named.values() if size == np.inf]:
        text = f"Most draws put no limit on {limitless[0]}, so every escapement counts as below it."
        notes.append(Note("beyond_data", text))
    rates = history["harvest_rate"][years].dropna()
    if 0 < len(rates) < len(years):
        notes.append(Note("left_out", f"The harvest rate is that of {format_years(rates.index)} only."))
    defined, too_high = ~np.isnan(best_rates), None
    if len(rates) and weights @ defined >= 0.5 and not has_failed(stock):
        above = _rate_draws(zones, stock, rates) > best_rates
        too_high = float(np.average(above[defined], weights=weights[defined]))
    notes += _draw_notes(zones, barren)
    below = chance_below(points["S_gen"]), chance_below(points["S_MSY"])
    by_line = None
    if has_four_year_cycle(stock):
        by_line = cycle_lines(history["spawners"])
        for point in ("S_gen", "S_MSY"):
            chances = [chance_below(points[point], when=pd.Index([year])) for year in by_line.index]
            by_line[f"p_below_{point.lower()}"] = chances
    return StockStatus(
        tuple(years.tolist()),
        spawners,
        float(rates.mean()) if len(rates) else None,
        *below,
        too_high,
        history,
        zones.basis,
        list(dict.fromkeys(notes)),
        *(red, max(1 - red - green, 0.0), green),
        named,
        min(float(weights @ barren), 1.0),
        not np.array_equal(points["S_MSY"], present.points["S_MSY"]),
        cycle_lines=by_line,
    )


def _history(stock: Stock, notes: list[str]) -> pd.DataFrame:
    history = counted_spawners(stock).to_frame().assign(harvest_rate=harvest_rates(stock))
    if "hatchery_share" in stock.table:
        history["spawners"] *= 1 - stock.table["hatchery_share"].reindex(history.index).fillna(0.0)
        notes.append(Note("model", "Status is that of the natural-origin spawners, without hatchery fish."))
    if (impossible := history["harvest_rate"] < 0).any():
        text = f"Spawners exceed the run in {format_years(history.index[impossible])}: no harvest rate."
        notes.append(Note("left_out", text))
        history.loc[impossible, "harvest_rate"] = np.nan
    return history


def _shift(outcomes: Outcomes, stock: Stock, years: pd.Index) -> Floats:
    """How far each draw moves these years' mean log spawners: the splice takes catchability as known."""
    return np.concatenate(
        [
            np.zeros(len(draws))
            if draws.catchability is None
            else log_shift(stock, years, draws.catchability)
            for _, draws in outcomes.posterior.weighted()
        ]
    )


def _rate_draws(outcomes: Outcomes, stock: Stock, rates: pd.Series) -> Floats:
    """The mean of these harvest rates at each draw's catchability, which moves U_MSY too."""
    moved = np.exp([_shift(outcomes, stock, pd.Index([year])) for year in rates.index]).T
    return np.asarray(moved_rates(stock, rates, moved).mean(axis=1))


def _draw_notes(zones: Outcomes, barren: Floats) -> list[str]:
    points, weights, seen = zones.points, zones.weights, zones.posterior.spawners
    notes: list[str] = [
        Note("draws", f"In {format_share(float(weights @ found))} of draws {text}.")
        for found, text in (
            (barren, "there is no surplus: they count as below every estimated benchmark"),
            (
                np.isnan(points["U_MSY"]),
                "yield has no maximum: they count as below S_MSY and S_gen, and have no U_MSY",
            ),
        )
        if found.any()
    ]
    if (beyond := float(weights @ (points["S_MSY"] > seen.max()))) > 0.05:
        text = (
            f"In {format_share(beyond)} of draws the S_MSY behind the status is past the largest observed "
            "escapement, so these chances rest partly on the curve's form."
        )
        notes.append(Note("draws", text))
    if 0 < (s_gen := interval(points["S_gen"], weights, 0.5)[1]) < seen.min() / 10:
        text = (
            f"S_gen ({format_number(s_gen)}) is far below any observed escapement, so it rests on the "
            "curve's form alone. Being above it is no reassurance."
        )
        notes.append(Note("beyond_data", text))
    return notes


def _counting_error(known: pd.Series, years: pd.Index, cv: float | None, notes: list[str]) -> float:
    """The standard error of mean log spawners."""
    cvs = known.reindex(years) if cv is None else pd.Series(check_number("cv", cv, 0), index=years)
    if cvs.isna().any():
        text = f"Status takes the counts of {format_years(years[cvs.isna()])} as exact: they have no CV."
        notes.append(Note("model", text))
    return float(np.linalg.norm(cv_to_sigma(cvs.fillna(0))) / len(years))
