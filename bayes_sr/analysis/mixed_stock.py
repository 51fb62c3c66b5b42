"""The trade-off in a fishery that catches several stocks together, from any of their results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.analysis.projection.notes import about_the_start
from bayes_sr.analysis.projection.populations import Fishery, Prospects, prospects_of
from bayes_sr.analysis.projection.rules import percent, plan_for
from bayes_sr.analysis.projection.several import lacks_ages, own_seed, shared_future
from bayes_sr.analysis.projection.trajectories import LOWER, combined, natural_spawners
from bayes_sr.analysis.projection.wording import IF_RECENT, differ
from bayes_sr.analysis.simulation.ages import ReturnAges, given_shares, recipe_ages, usual_age
from bayes_sr.analysis.simulation.conditions import Scenario
from bayes_sr.analysis.simulation.from_fit import about_the_life
from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_number
from bayes_sr.core.formatting import format_chance, format_number, listed
from bayes_sr.core.intervals import interval, interval_columns
from bayes_sr.core.labels import PROJECTED, SETTLED, glossary
from bayes_sr.core.messages import Remedy, Setting, sentences
from bayes_sr.core.notes import Note, gathered, of_kind, ranked
from bayes_sr.decisions.draws import Period
from bayes_sr.decisions.mixed_stock import TradeOff, trade_off
from bayes_sr.decisions.recent import counted_spawners, geometric_mean, latest_years, recent_broods
from bayes_sr.decisions.status import POLICY
from bayes_sr.models.fitting.assessment import Assessment, shown_status
from bayes_sr.models.fitting.result import Fit, all_fits, named_results

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Whole cycles of two, three or four years, so that no dominant line counts twice.
_BROODS = 12
_MOST_NAMED, _MOST_RATES = 6, 5
_GENERATIONS, _DRAWS, _SEED = 3, 2000, 1


@dataclass(frozen=True, eq=False)
class NextGenerations:
    """The stocks' futures.

    Attributes
    ----------
    futures
        By stock, under the ending of their columns: none, or ``_recent`` for those at recent productivity.
        Each is drawn when it is needed, since a region's would take more memory than its advice.
    gone
        The stocks with recent zeros. They count as below S_gen, and give no catch.
    """

    years: range
    futures: dict[str, dict[str, Callable[[], Prospects]]]
    gone: list[str]

    def at_rates(self, rates: Sequence[float], prob: float) -> list[tuple[dict[str, float], pd.DataFrame]]:
        """For each rate, the figures of all the stocks, and each stock's."""
        found = [(dict[str, float](), dict[str, dict[str, float]]()) for _ in rates]
        for ending, stocks in self.futures.items():
            catch = np.zeros((len(rates), _DRAWS))
            below, spawners = ([dict.fromkeys(self.gone, value) for _ in rates] for value in (1.0, 0.0))
            for name, draw in stocks.items():
                one = draw()
                counted = natural_spawners(one.result.stock)
                for i, rate in enumerate(rates):
                    future = combined(
                        [one], [[plan_for("rate", rate, one.years)]], Fishery(0.0, 0.0), counted
                    )
                    catch[i] += future.catch[0].mean(axis=1)
                    below[i][name] = 1 - float(future.ends_above(LOWER, self.years[-1]).mean())
                    spawners[i][name] = float(np.median(future.final_generation))
            for i, (row, each) in enumerate(found):
                row |= interval_columns(f"next_catch{ending}", interval(catch[i], prob=prob))
                row[f"next_below_s_gen{ending}"] = sum(below[i].values())
                each |= {f"next_spawners{ending}": spawners[i], f"p_next_below_s_gen{ending}": below[i]}
        return [(row, pd.DataFrame(each)) for row, each in found]


@dataclass(frozen=True, repr=False, eq=False)
class MixedStock(Result):
    """What fishing several stocks at one harvest rate does to them, in the coming years and in the long run.

    Attributes
    ----------
    standing
        By stock: the last generation's ``spawners`` (a geometric mean), its likeliest ``zone`` with the
        chance ``p_zone``, the chance ``p_depleted`` of the red zone, and the means ``recent_returns`` and
        ``recent_surplus`` of its last 12 broods, from ``first_brood`` to ``last_brood``. ``recent_loss`` is
        the share of its last 12 runs that did not spawn, taking each brood to return at its usual age.
    years
        The next three generations, which the columns with ``next_`` are for. Empty if no stock is projected.
    table
        By harvest rate. For the coming years: the median ``next_catch`` of an average year, and the expected
        number of stocks ``next_below_s_gen`` in the last generation. Those that end in ``_recent`` are at
        recent productivity. For the long run: the medians ``total_yield`` and ``total_spawners``, and the
        expected numbers of stocks ``overfished`` (fished above their own U_MSY), ``below_s_gen`` and
        ``lost``. Intervals end in ``_lower`` and ``_upper``. ``share_overfished`` and ``share_lost`` are
        those numbers over the number of stocks.
    by_stock
        By harvest rate and stock. For the last of the coming generations: the median ``next_spawners`` and
        the chance ``p_next_below_s_gen``. For the long run: the medians ``spawners`` and ``yield``, and the
        chances ``p_overfished``, ``p_below_s_gen`` and ``p_lost``.
    basis, prob
        The curve that the long run is for, and the probability inside each interval.
    """

    standing: pd.DataFrame
    years: range
    table: pd.DataFrame
    by_stock: pd.DataFrame
    basis: str
    prob: float
    notes: list[str]
    _long_run: TradeOff
    _next: NextGenerations | None
    _period: Period
    _at_recent_loss: dict[float, dict[str, float]]

    def highest_rate(self, share_overfished: float = 0.1) -> pd.Series:
        """The highest harvest rate that is expected to exceed the U_MSY of at most this share of the stocks.

        It is a limit for stocks that have rebuilt. Its ``next_below_s_gen`` shows what it does to them now.

        Parameters
        ----------
        share_overfished
            From 0 to 1.

        Returns
        -------
        pandas.Series
            ``harvest_rate``, to 0.1%, and what ``table`` would have for it, such as ``total_spawners``. The
            rate is zero if any fishing at all would overfish more than that share.
        """
        row = self._long_run.highest_rate(check_number("share_overfished", share_overfished, 0, 1), self.prob)
        row |= self._next.at_rates([row["harvest_rate"]], self.prob)[0][0] if self._next else {}
        return pd.Series(row)

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Total yield and catch, above the numbers of stocks that are overfished, below S_gen and lost."""
        from bayes_sr.present.plots.mixed_stock import trade_off

        return trade_off(self, ax=ax)

    @property
    def _conditions(self) -> str:
        if isinstance(self._period, tuple | list):
            return "the conditions of {}-{}".format(*self._period)
        return "long-term conditions" if self._period else "present conditions"

    @property
    def _endings(self) -> list[str]:
        """Those of the columns to show: the figures at recent productivity too, if they differ."""
        if "next_catch_recent" not in self.table:
            return [""]
        chances = 1 - self.by_stock["p_next_below_s_gen"], 1 - self.by_stock["p_next_below_s_gen_recent"]
        catches = self.table["next_catch"], self.table["next_catch_recent"]
        return ["", "_recent"] if differ(chances, catches) else [""]

    def _title(self) -> str:
        return sentences(describe_depleted(self.standing), self.outlook)

    @cached_property
    def outlook(self) -> str:
        """The coming years at the lowest rate, at that of the most long-run yield, and at the recent loss."""
        if not self._next:
            return ""
        rows = {
            f"at a harvest rate of {percent(rate)}" if rate else "with no fishing": dict(self.table.loc[rate])
            for rate in (self.table.index.min(), self.table["total_yield"].idxmax())
        }
        for loss, row in self._at_recent_loss.items():
            rows[f"at the stocks' mean recent loss of {loss:.0%}"] = row
        counts = [[f"{row[f'next_below_s_gen{end}']:.1f}" for row in rows.values()] for end in self._endings]
        each = listed(f"{count} {rate}" for count, rate in zip(counts[0], rows, strict=True))
        when = f" and in {self._conditions}" if self._period else ""
        text = f"In {self.years[-1]}, three generations on{when}, the expected number below S_gen is {each}."
        return f"{text} {IF_RECENT}, it is {listed(counts[1])}." if counts[1:] else text

    def _sections(self) -> list[Shown]:
        return [*of_kind(self.notes, "unit"), *self._coming_years(), self._beside_recent_broods()]

    def _coming_years(self) -> list[Shown]:
        if not self.years:
            return []
        last, table = self.years[-1], self.table
        cells = self.by_stock["p_next_below_s_gen"].dropna().map(format_chance)
        below = table["next_below_s_gen"].map("{:.1f}".format)
        shown, brackets = {"Yearly catch": self._with_interval("next_catch", "next_catch")}, ""
        if "_recent" in self._endings:
            cells += " (" + self.by_stock["p_next_below_s_gen_recent"].dropna().map(format_chance) + ")"
            below += table["next_below_s_gen_recent"].map(" ({:.1f})".format)
            shown[PROJECTED["recent_catch"]] = table["next_catch_recent"].map(format_number)
            brackets = " (in brackets, at recent productivity)"
        worst = self.standing["p_depleted"].sort_values(ascending=False, kind="stable")
        chances = cells.unstack("harvest_rate").rename(columns=percent).rename_axis(columns=None)
        chances = chances.iloc[:, :: -(-len(table) // _MOST_RATES)].reindex(worst.index).dropna()
        chances.insert(0, "Depleted now", worst.map(format_chance, na_action="ignore").fillna("-"))
        losses = self.standing["recent_loss"].map("{:.0%}".format, na_action="ignore")
        chances.insert(1, "Recent loss", losses.fillna("-"))
        each = f"Each stock's chance of being below its long-term S_gen in {last}, by harvest rate{brackets}"
        totals = (
            f"The expected number of stocks below S_gen in {last}{brackets}, and the average catch of "
            f"{self.years[0]}-{last} (median and {100 * self.prob:g}% interval)"
        )
        return [
            Table("by_stock", each, self.by_stock, chances),
            f"Recent loss is the share of the last {_BROODS} runs that is missing from the spawners, "
            "whether caught or dead on the way. A harvest rate here stands for all such losses.",
            Table("trade_off", totals, table, _by_row({"Stocks below S_gen": below, **shown})),
        ]

    def _beside_recent_broods(self) -> str:
        standing, best = self.standing, self.table.loc[self.table["total_yield"].idxmax()]
        returns, surplus = standing["recent_returns"].sum(), standing["recent_surplus"].sum()
        first, last = standing["first_brood"].min(), standing["last_brood"].max()
        text = (
            f"The stocks' latest broods ({first:.0f}-{last:.0f}) really returned {format_number(returns)} "
            f"fish a year in all, {format_number(abs(surplus))} {'more' if surplus > 0 else 'fewer'} than "
            "it took to replace their parents."
        )
        if best["total_yield"] == 0:
            return f"{text} In {self._conditions}, none of these harvest rates gives a lasting yield."
        text += (
            f" If {self._conditions} lasted until the stocks had settled, {percent(best.name)} would give "
            f"the most yield of these rates, {format_number(best['total_yield'])} a year on the {self.basis} "
            f"curves. It would be above the U_MSY of {best['overfished']:.1f} stocks, and would lose "
            f"{best['lost']:.1f}."
        )
        if best["total_yield"] > returns:
            text += " Do not plan on that yield, which is more than those broods' whole return."
        return text

    def _with_interval(self, middle: str, name: str) -> pd.Series:
        values, lower, upper = (self.table[column] for column in (middle, f"{name}_lower", f"{name}_upper"))
        if name in SETTLED:
            return (
                values.map("{:.1f}".format) + lower.map(" ({:.0f}".format) + upper.map(" to {:.0f})".format)
            )
        cells = (
            values.map(format_number) + " (" + lower.map(format_number) + " to " + upper.map(format_number)
        )
        return (cells + ")").where(upper > 0, "0")

    def _more(self) -> list[Shown]:
        shown = {
            "Total yield": self._with_interval("total_yield", "yield"),
            "Total spawners": self.table["total_spawners"].map(format_number),
        }
        shown |= {words: self._with_interval(name, name) for name, words in SETTLED.items()}
        caption = (
            f"Where the stocks would settle if {self._conditions} lasted, on their {self.basis} curves, with "
            f"{100 * self.prob:g}% intervals"
        )
        return [
            Table("trade_off", caption, self.table, _by_row(shown)),
            "A stock is depleted if it is below its long-term S_gen or has no surplus, and lost where it "
            "cannot replace itself. " + glossary("S_MSY", "U_MSY", "S_gen"),
        ]

    def _picture(self) -> Picture:
        from bayes_sr.present.plots.mixed_stock import embedded

        caption = (
            "What a common harvest rate brings in all (above), and what it does to single stocks (below). "
            f"The long run is where they would settle if {self._conditions} lasted."
        )
        return Picture(caption, lambda: embedded(self))


def _by_row(columns: Mapping[str, pd.Series]) -> pd.DataFrame:
    cells = pd.DataFrame(columns).rename(percent).rename_axis("Harvest rate")
    return cells.iloc[:: 1 + len(cells) // 16]


def standing_of(result: Assessment) -> dict[str, Any]:
    """Where a stock is now, and what its latest broods really returned."""
    stock, status = result.stock, shown_status(result, POLICY)
    broods, runs = recent_broods(stock, _BROODS), recent_broods(stock, len(stock.table))["returned"]
    runs = runs.set_axis(runs.index + usual_age(stock))
    fish = pd.DataFrame({"run": runs, "escaped": stock.first_returns}).dropna().tail(_BROODS).sum()
    chances = {zone: getattr(status, f"p_{zone}") for zone in ("red", "amber", "green")} if status else {}
    zone = max(chances, key=chances.__getitem__, default=None)
    return {
        "spawners": geometric_mean(counted_spawners(stock)[latest_years(stock)]),
        "zone": zone,
        "p_zone": chances.get(zone or ""),
        "p_depleted": chances.get("red", np.nan),
        "recent_surplus": (broods["returned"] - broods["needed"]).mean(),
        "recent_returns": broods["returned"].mean(),
        "recent_loss": max(1 - fish["escaped"] / fish["run"], 0.0) if fish["run"] else np.nan,
        "first_brood": broods.index.min(),
        "last_brood": broods.index.max(),
    }


def describe_depleted(standing: pd.DataFrame) -> str:
    """The stocks that are most likely in the red zone, worst first."""
    low = standing[standing["zone"] == "red"].sort_values("p_depleted", ascending=False, kind="stable")
    judged = standing["zone"].notna().sum()
    which = f"the {judged} stocks" + ("" if judged == len(standing) else " whose status is known")
    if low.empty:
        return f"None of {which} is likely to be depleted now." if judged else "No stock's status is known."
    names = [f"{name} ({format_number(fish)} spawners)" for name, fish in low["spawners"].items()]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} more"]
    return (
        f"Of {which}, {len(low)} {'are' if len(low) > 1 else 'is'} most likely depleted now: {listed(names)}."
    )


def mixed_stock(
    results: Any,
    harvest_rates: ArrayLike | None = None,
    basis: str | None = None,
    *,
    period: Period = None,
    prob: float = 0.9,
    return_ages: ReturnAges = None,
) -> MixedStock:
    """Which stocks are depleted, and what one harvest rate on them all does in the coming years and at last.

    Parameters
    ----------
    results
        Advice, fits or comparisons, by name or as a list; or the result of `fit_hierarchical` or `fit_many`.
    harvest_rates
        The rates to try. By default, every 5%.
    basis
        The curves for the long run: ``median`` or ``mean``. By default the stocks settle on their median
        curves, as they do at a fixed rate, and each is judged by the S_gen of its own status.
    period
        By default, present conditions. ``"long_term"`` takes each whole record, and (first, last) those
        broods.
    prob
        The probability inside each interval.
    return_ages
        For the stocks whose tables have no ages: an age at return, or each age's share. By default 4.

    Returns
    -------
    MixedStock
        Its ``standing`` has each stock as it is now, ``table`` the totals by harvest rate, and ``by_stock``
        each stock's part. ``plot()`` draws the trade-off.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> names = ("simulated_sockeye", "simulated_pink")
    >>> fits = [sr.fit(sr.load_dataset(name), errors="none", progress=False) for name in names]
    >>> sr.mixed_stock(fits, [0.2, 0.95]).table["lost"].round().tolist()
    [0.0, 2.0]
    """
    named = named_results(results)
    settled = trade_off(named, harvest_rates, basis, period, prob, are_joint=are_joint(named))
    standing = pd.DataFrame([standing_of(one) for one in named.values()], pd.Index(list(named), name="stock"))
    ahead, said = _next_generations(named, settled.gone, period, return_ages)
    table, by_stock, at_loss = settled.table, settled.by_stock, {}
    if ahead:
        # In one pass, since the futures take longer to draw than to fish.
        loss = round(standing["recent_loss"].mean(), 2)
        found = ahead.at_rates([*table.index, loss] if 0 < loss < 1 else list(table.index), prob)
        totals, singles = zip(*found[: len(table)], strict=True)
        at_loss = {loss: found[-1][0]} if len(found) > len(table) else {}
        table = table.join(pd.DataFrame(list(totals), table.index))
        by_stock = by_stock.join(pd.concat(singles, keys=table.index, names=by_stock.index.names))
    years, notes = ahead.years if ahead else range(0), list[str](ranked([*settled.notes, *said]))
    return MixedStock(
        standing, years, table, by_stock, settled.basis, prob, notes, settled, ahead, period, at_loss
    )


def are_joint(results: Mapping[str, Assessment]) -> bool:
    """Whether they are stocks of one hierarchical fit, whose draws belong together row by row."""
    pooled = [
        one.sampled for one in results.values() if isinstance(one, Fit) and one.sampled.record.pooled_with
    ]
    return len(pooled) == len(results) and all(
        np.array_equal(one.samples["log_alpha_mean"], pooled[0].samples["log_alpha_mean"]) for one in pooled
    )


def _next_generations(
    results: Mapping[str, Assessment], gone: list[str], period: Period, ages: ReturnAges
) -> tuple[NextGenerations | None, list[str]]:
    """The futures, if any stock has one, and what must be said of them."""
    lacking = {name: one.stock for name, one in results.items() if lacks_ages(one.stock)}
    if ages is not None and not lacking:
        raise DataError(
            "These stocks' ages at return are known already, so leave out ", Setting("return_ages"), "."
        )
    shares = {
        name: given_shares(stock, (recipe_ages(stock) or usual_age(stock)) if ages is None else ages)
        for name, stock in lacking.items()
    }
    generation = max(
        round(sum(age * share for age, share in shares[name].items()))
        if name in shares
        else usual_age(one.stock)
        for name, one in results.items()
    )
    # Draws that come from no fit have no broods at sea, and no process to carry on.
    living = {
        name: one
        for name, one in results.items()
        if name not in gone and all(isinstance(fit, Fit) for fit in all_fits(one).values())
    }
    if not living:
        return None, []
    span, shocks, _ = shared_future(living, _GENERATIONS * generation, _DRAWS, _SEED)
    asked = "long_term" if isinstance(period, str) else period or "fitted"
    futures: dict[str, dict[str, Callable[[], Prospects]]] = {"": {}} if period else {"": {}, "_recent": {}}
    starts: dict[str, list[Note]] = {}
    notes: list[str] = []
    for name, one in living.items():
        own = Scenario.for_result(one, asked)
        try:
            for ending, scenario in zip(futures, (own, Scenario("recent")), strict=False):
                how = (shares.get(name), _DRAWS, own_seed(_SEED, name), shocks[name])
                draw = partial(prospects_of, "", one, span, scenario, *how)
                said = [*about_the_start(draw()), *about_the_life(one.stock)]
                futures[ending][name] = draw
                starts.setdefault(name, said)
        except DataError as reason:
            notes.append(
                Note("stock_left_out", f"{name} is not in the figures for the coming years. ", reason)
            )
    if not (stocks := futures[""]):
        return None, notes
    notes += gathered(starts)
    if ages is None:
        guessed = [name for name in stocks if name in lacking and not recipe_ages(lacking[name])]
        notes += _assumed_ages({name: min(shares[name]) for name in guessed}, len(results))
    return NextGenerations(span, futures, gone), notes


def _assumed_ages(ages: Mapping[str, int], count: int) -> list[Note]:
    notes = []
    for age in sorted(set(ages.values())):
        names = [name for name, own in ages.items() if own == age]
        text = (
            f"No ages are given for {'these stocks' if len(names) == count else listed(names)}, so the "
            f"coming years are projected as if every fish returned at age {age}."
        )
        notes.append(
            Note("model", text, Remedy("For another age, read the stock with ", Setting("lag"), "."))
        )
    return notes
