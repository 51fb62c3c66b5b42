"""What one harvest rate does to several stocks that are caught together."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.blocks import Picture, Table
from bayes_sr.core.display import Result, Shown
from bayes_sr.core.errors import DataError, check_choice, check_number, check_probability
from bayes_sr.core.formatting import format_chance, format_number, listed
from bayes_sr.core.notes import Note, of_kind
from bayes_sr.core.stock import share_a_unit
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.draws import Period
from bayes_sr.decisions.equilibria import Equilibria
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import BASES, Outcomes
from bayes_sr.decisions.questions import Decisions
from bayes_sr.decisions.recent import is_failing, recent_broods

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DRAWS = 2000
# A record that ends this many years before another has missed a generation.
_BEHIND = 4
_COUNTS = {"overfished": "overfished", "below_s_gen": "below S_gen", "lost": "lost"}
# The warnings of a single stock that the whole must not hide, each with what it says of the stocks named.
_TROUBLES = {
    "not_converged": "The fits of {} did not converge, so do not rely on these figures.",
    "zero_counts": "The counts of {} include zeros, which no curve can fit, so their yields are overstated.",
    "changing": "Productivity has changed for {}. These figures are for present conditions, and "
    "S_gen for the long term.",
    "cycle": "The spawners of {} follow a strong cycle, which their curves ignore.",
    "overfishing": "These stocks may have been overfished all along, so their capacity is poorly known: {}.",
}


@dataclass(frozen=True, repr=False, eq=False)
class MixedStock(Result):
    """The long-run outcome of fishing several stocks at one harvest rate.

    Attributes
    ----------
    table
        By harvest rate: the medians ``total_yield`` and ``total_spawners``, and the expected numbers of
        stocks ``overfished`` (fished above their own U_MSY), ``below_s_gen`` and ``lost``. Each has an
        interval, in the columns that end in ``_lower`` and ``_upper``. ``share_overfished`` and
        ``share_lost`` are those numbers over the number of stocks.
    by_stock
        By harvest rate and stock: the medians ``spawners`` and ``yield``, and the chances ``p_overfished``,
        ``p_below_s_gen`` and ``p_lost``.
    basis, prob
        The curve that the figures are for, and the probability inside each interval.
    """

    table: pd.DataFrame
    by_stock: pd.DataFrame
    basis: str
    prob: float
    notes: list[str]
    _stocks: Mapping[str, Equilibria]

    def highest_rate(self, share_overfished: float = 0.1) -> pd.Series:
        """The highest harvest rate at which at most this share of the stocks is expected to be overfished.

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
        share = check_number("share_overfished", share_overfished, 0, 1)
        limits = np.sort(np.nan_to_num([stock.u_msy for stock in self._stocks.values()], nan=1.0), axis=None)
        rate = min(np.floor(1000 * limits[min(int(share * len(limits)), len(limits) - 1)]) / 1000, 0.999)
        return pd.Series({"harvest_rate": rate, **_at_rate(self._stocks, rate, self.prob)[0]})

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Total yield, above the numbers of stocks that are overfished, below S_gen and lost."""
        from bayes_sr.present.plots.mixed_stock import trade_off

        return trade_off(self, ax=ax)

    def _title(self) -> str:
        count, best = len(self._stocks), self.table.loc[self.table["total_yield"].idxmax()]
        if best["total_yield"] == 0:
            return f"These {count} stocks give no sustained yield at any of these harvest rates."
        return (
            f"Of these harvest rates, {best.name:.0%} gives the most yield from the {count} stocks "
            f"({format_number(best['total_yield'])}). It is expected to overfish {best['overfished']:.1f} "
            f"of them, and to lose {best['lost']:.1f}."
        )

    def _sections(self) -> list[Shown]:
        safe = self.highest_rate()
        rate, fish = (
            safe["harvest_rate"],
            [format_number(safe[name]) for name in ("total_spawners", "total_yield")],
        )
        text = (
            f"To overfish at most one stock in ten, the harvest rate must be {rate:.1%} or less. The stocks "
            f"then settle at {fish[0]} spawners in all, and yield {fish[1]}."
        )
        if rate == 0:
            text = (
                "Any fishing is expected to overfish more than one stock in ten. With none, the stocks "
                f"settle at {fish[0]} spawners in all."
            )
        shown = {
            f"Total {name}": self._with_interval(f"total_{name}", name, format_number)
            for name in ("yield", "spawners")
        } | {
            f"Stocks {words}": self._with_interval(name, name, "{:.1f}".format)
            for name, words in _COUNTS.items()
        }
        cells = pd.DataFrame(shown).rename(lambda rate: f"{100 * rate:g}%").rename_axis("Harvest rate")
        caption = (
            f"Where the stocks settle, on their {self.basis} curves, with {100 * self.prob:g}% intervals"
        )
        return [
            *of_kind(self.notes, "unit"),
            text,
            Table("trade_off", caption, self.table, cells.iloc[:: 1 + len(cells) // 16]),
            "A stock is overfished above its own U_MSY, and lost where it cannot replace itself. The "
            "weakest stocks go first.",
        ]

    def _with_interval(self, middle: str, name: str, write: Callable[[float], str]) -> pd.Series:
        ends = format_number if middle != name else "{:.0f}".format
        table = self.table
        return (
            table[middle].map(write)
            + " ("
            + table[f"{name}_lower"].map(ends)
            + " to "
            + table[f"{name}_upper"].map(ends)
            + ")"
        )

    def _more(self) -> list[Shown]:
        chances = self.by_stock["p_overfished"].unstack("harvest_rate")
        shown = chances.iloc[:, 1 :: 1 + chances.shape[1] // 8] if chances.shape[1] > 8 else chances
        shown = shown.loc[chances.mean(axis=1).sort_values(ascending=False).index].map(format_chance)
        caption = "Each stock's chance of being fished above its U_MSY, by harvest rate"
        return [
            Table(
                "by_stock",
                caption,
                self.by_stock,
                shown.rename(columns=lambda rate: f"{100 * rate:g}%").rename_axis(columns=None),
            )
        ]

    def _picture(self) -> Picture:
        def draw() -> str:
            from bayes_sr.present.plots.mixed_stock import embedded

            return embedded(self)

        return Picture(
            "Total yield against the common harvest rate, and what that rate does to the single stocks.", draw
        )


def trade_off(
    results: Mapping[str, Decisions],
    harvest_rates: ArrayLike | None,
    basis: str,
    period: Period,
    prob: float,
    are_joint: bool,
) -> MixedStock:
    """``are_joint`` says that row i of every stock is one draw. Otherwise their draws are independent."""
    check_probability("prob", prob)
    check_choice("basis", basis, BASES)
    given = np.arange(0, 0.96, 0.05).round(2) if harvest_rates is None else np.atleast_1d(harvest_rates)
    rates = list(dict.fromkeys(check_number("A harvest rate", rate, 0, 1) for rate in given.tolist()))
    if not rates or max(rates) == 1:
        raise DataError("Give one or more harvest rates, each below 1.")
    if not share_a_unit(result.stock for result in results.values()):
        raise DataError("These stocks are not all in one unit, so their fish cannot be added.")
    stocks, troubles, gone = {}, {}, []
    for name, result in results.items():
        try:
            posterior = result.decision_draws(None, period)
            present, usual = (
                Outcomes(posterior, basis),
                Outcomes(result.decision_draws(None, "long_term"), basis),
            )
            if posterior.withheld and posterior.withheld[0] == "two_lines":
                posterior.require_present()
            stocks[name] = Equilibria.of(present, usual, _rows(present.weights, None if are_joint else name))
        except DataError as error:
            raise DataError(f"{name} cannot be part of a mixed-stock analysis. ", error) from None
        troubles[name] = goal_of(posterior).notes
        if period is None and hides_the_present(result.stock):
            stocks[name] = stocks[name].lost()
            gone.append(name)
    totals, singles = zip(*(_at_rate(stocks, rate, prob) for rate in rates), strict=True)
    table = pd.DataFrame(list(totals), pd.Index(rates, name="harvest_rate"))
    by_stock = pd.concat(singles, keys=rates, names=["harvest_rate", "stock"])
    notes: list[str] = [
        *of_kind(next(iter(results.values())).stock.notes, "unit"),
        *_warnings(results, troubles, gone, period),
    ]
    return MixedStock(table, by_stock, basis, prob, notes, stocks)


def _rows(weights: Floats, name: str | None) -> Ints:
    if name is None:
        return np.arange(len(weights))
    rows = np.searchsorted(weights.cumsum(), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    # Stocks that were fitted with one seed would otherwise have their high and low draws together.
    return np.random.default_rng(zlib.crc32(name.encode("utf-8", "replace"))).permutation(rows)


def _at_rate(
    stocks: Mapping[str, Equilibria], rate: float, prob: float
) -> tuple[dict[str, float], pd.DataFrame]:
    """A row of the table, and each stock's."""
    spawners, dying, u_msy, s_gen = (
        np.array(
            [
                stock.spawners(rate) if name == "spawners" else getattr(stock, name)
                for stock in stocks.values()
            ]
        )
        for name in ("spawners", "dying", "u_msy", "s_gen")
    )
    fish = {
        "yield": spawners * dying * rate / (1 - rate) if rate else np.zeros_like(spawners),
        "spawners": spawners,
    }
    events = {
        "overfished": rate > u_msy,
        "below_s_gen": (spawners < s_gen) | (spawners == 0),
        "lost": spawners == 0,
    }
    row: dict[str, Any] = {}
    for name, values in (fish | events).items():
        # Quantiles, since an equilibrium is a ratio with no mean.
        ends = np.quantile(
            total := values.sum(axis=0), [(1 - prob) / 2, 0.5, (1 + prob) / 2], method="inverted_cdf"
        )
        row |= {f"total_{name}": ends[1]} if name in fish else {name: total.mean()}
        row |= {f"{name}_lower": ends[0], f"{name}_upper": ends[2]}
    row |= {f"share_{name}": events[name].mean() for name in ("overfished", "lost")}
    own = {name: np.quantile(values, 0.5, axis=1, method="inverted_cdf") for name, values in fish.items()}
    return row, pd.DataFrame(
        own | {f"p_{name}": values.mean(axis=1) for name, values in events.items()}, list(stocks)
    )


def _warnings(
    results: Mapping[str, Decisions], said: Mapping[str, list[str]], gone: list[str], period: Period
) -> list[Note]:
    texts = _TROUBLES | (
        {
            "changing": "Productivity has changed for {}, so the time that you asked about "
            "may not describe the present."
        }
        if period
        else {}
    )
    notes = []
    if gone:
        notes.append(
            Note(
                "zero_counts",
                f"The latest counts of {listed(gone)} include zeros, so they count as lost at every harvest "
                "rate.",
            )
        )
    for kind, text in texts.items():
        if names := [name for name, own in said.items() if of_kind(own, kind) and name not in gone]:
            if kind == "changing":
                ways = {
                    way: [
                        name for name in names if any(way in note[:80] for note in of_kind(said[name], kind))
                    ]
                    for way in ("fallen", "risen")
                }
                if sum(map(len, ways.values())) == len(names):
                    text = text.replace("changed for {}", "{}")
                    names = [f"{way} for {listed(own)}" for way, own in ways.items() if own]
            notes.append(Note(kind, text.format(listed(names))))
    ends = {name: int(result.stock.broods.index[-1]) for name, result in results.items()}
    if not period and (
        early := [f"{name} ({end})" for name, end in ends.items() if end <= max(ends.values()) - _BEHIND]
    ):
        text = (
            f"The last broods of {listed(early)} are well before the latest ({max(ends.values())}), so "
            "those stocks are shown as they were then. They may have shared any later change."
        )
        notes.append(Note("model_dependence", text))
    broods = {name: recent_broods(result.stock) for name, result in results.items()}
    if failing := [name for name, result in results.items() if is_failing(result.stock)]:
        every = pd.concat(broods.values())
        text = (
            f"Of these stocks' latest {len(every)} broods, {(every['returned'] < every['needed']).sum()} "
            f"did not replace themselves. While that lasts, any harvest shrinks {listed(failing)}."
        )
        notes.append(Note("not_replacing", text))
    return notes
