"""Where several stocks settle under one harvest rate, and the warnings that their sum must not hide."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError, check_choice, check_number, check_probability
from bayes_sr.core.formatting import listed
from bayes_sr.core.intervals import interval
from bayes_sr.core.notes import Note, about, at_level, of_kind, ranked
from bayes_sr.core.stock import share_a_unit
from bayes_sr.core.zeros import hides_the_present
from bayes_sr.decisions.draws import Period, Posterior
from bayes_sr.decisions.goal_rules import goal_of
from bayes_sr.decisions.profiles import BASES, Outcomes
from bayes_sr.decisions.questions import Decisions, benchmark_outcomes
from bayes_sr.decisions.recent import is_failing
from bayes_sr.decisions.reference_points import pooled_points

# Shares of the largest escapement. Between them, log recruits per spawner are taken as straight, as Ricker's
# are.
_GRID = np.concatenate([[1e-9], np.geomspace(1e-3, 30, 150), np.geomspace(40, 1e6, 10)])


@dataclass(frozen=True, eq=False)
class Equilibria:
    """Equally likely draws of one stock.

    A stock settles at the spawners where ``(1 - U) r(s) = s``. At a fixed rate it grows by its mean log
    return, so r is the median curve unless the other is asked for.

    Attributes
    ----------
    rows
        Which draws, among those of all the models.
    dying
        The share of spawners who do not spawn again.
    u_msy, s_gen
        The first is for the conditions asked about, and the second for the long term.
    is_gone
        Whether it has no equilibrium at any rate.
    """

    posterior: Posterior
    basis: str
    rows: Ints
    dying: Floats
    u_msy: Floats
    s_gen: Floats
    is_gone: bool

    @classmethod
    def of(
        cls, present: Posterior, basis: str, long_term: Outcomes, rows: Ints, is_gone: bool
    ) -> "Equilibria":
        s_gen, models = long_term.points["S_gen"][rows], [draws for _, draws in present.weighted()]
        dying = [np.ones(len(one)) if one.survival is None else 1 - one.survival.repeat for one in models]
        # Not through `Outcomes`, which would leave the stock holding reference points that only this needs.
        u_msy = (
            np.zeros(len(rows)) if is_gone else pooled_points(present, mean=basis == "mean")["U_MSY"][rows]
        )
        return cls(present, basis, rows, np.concatenate(dying)[rows], u_msy, s_gen, is_gone)

    def spawners(self, rates: Sequence[float]) -> Floats:
        """Rates by draws: zero where the stock is lost, and infinite where nothing limits it."""
        found, grid = np.zeros((len(rates), len(self.rows))), _GRID * self.posterior.spawners.max()
        if self.is_gone:
            return found
        models = [draws.in_spawners() for _, draws in self.posterior.weighted()]
        logs = [one.log_mean(grid) if self.basis == "mean" else one.log_median(grid) for one in models]
        per_spawner, draws = np.concatenate(logs)[self.rows] - np.log(grid), np.arange(len(self.rows))
        # Under depensation there are two equilibria, and the upper one is the stable one.
        falling = np.maximum.accumulate(per_spawner[:, ::-1], axis=1)[:, ::-1]
        for row, needed in enumerate(-np.log1p(-np.array(rates))):
            count = (falling > needed).sum(axis=1)
            right = np.clip(count, 1, len(grid) - 1)
            above, below = falling[draws, right - 1], falling[draws, right]
            with np.errstate(all="ignore"):
                between = grid[right - 1] + np.diff(grid)[right - 1] * (above - needed) / (above - below)
            found[row] = np.where(count == 0, 0.0, np.where(count == len(grid), np.inf, between))
        return found


_DRAWS = 2000
# A record that ends this many years before another has missed a generation.
_BEHIND = 4
# Present productivity within this share of the long term has moved in no known direction.
_LEVEL = 0.05
# What a kind of warning says of the stocks that have it. Any other kind keeps each stock's own sentences.
_IN_BRIEF = {
    "not_converged": "The fits of {} did not converge, so do not rely on these figures.",
    "zero_counts": "The counts of {} include zeros, which no curve can fit.",
    "changing": "Productivity has {}.",
    "cycle": "The spawners of {} follow a strong cycle. Their figures are for the same escapement every "
    "year, which they have not had.",
    "not_replacing": "The latest broods of {} have not replaced themselves. While that lasts, any harvest "
    "shrinks the stock.",
    "overfishing": "{} may have been overfished all along, which leaves capacity poorly known.",
    "weak_evidence": "The counts say little about the curve of {}.",
    "prior_led": "The record of {} is too short or too narrow to fix a curve, so the figures lean on "
    "the priors.",
}


@dataclass(frozen=True, eq=False)
class TradeOff:
    """The long-run part of a `MixedStock`. ``gone`` are the stocks whose recent zeros count them as lost."""

    table: pd.DataFrame
    by_stock: pd.DataFrame
    basis: str
    stocks: Mapping[str, Equilibria]
    gone: list[str]
    notes: list[str]

    def highest_rate(self, share: float, prob: float) -> dict[str, float]:
        limits = np.sort(np.nan_to_num([stock.u_msy for stock in self.stocks.values()], nan=1.0), axis=None)
        rate = min(np.floor(1000 * limits[min(int(share * len(limits)), len(limits) - 1)]) / 1000, 0.999)
        return {"harvest_rate": rate, **_at_rates(self.stocks, [rate], prob)[0][0]}


def trade_off(
    results: Mapping[str, Decisions],
    harvest_rates: ArrayLike | None,
    basis: str | None,
    period: Period,
    prob: float,
    are_joint: bool,
) -> TradeOff:
    """``are_joint`` says that row i of every stock is one draw. Otherwise their draws are independent."""
    check_probability("prob", prob)
    settles_on = "median" if basis is None else check_choice("basis", basis, BASES)
    rates = check_rates(np.arange(0, 0.96, 0.05).round(2) if harvest_rates is None else harvest_rates)
    if not share_a_unit(result.stock for result in results.values()):
        raise DataError("These stocks are not all in one unit, so their fish cannot be added.")
    stocks = {}
    for name, result in results.items():
        try:
            posterior, usual = result.decision_draws(None, period), benchmark_outcomes(result, basis)
            if posterior.withheld and posterior.withheld[0] == "two_lines":
                posterior.require_present()
            rows = _rows(posterior.draw_weights(), None if are_joint else name)
            is_gone = period is None and hides_the_present(result.stock)
            stocks[name] = Equilibria.of(posterior, settles_on, usual, rows, is_gone)
        except DataError as error:
            raise DataError(f"{name} cannot be part of a mixed-stock analysis. ", error) from None
    gone = [name for name, stock in stocks.items() if stock.is_gone]
    totals, singles = zip(*_at_rates(stocks, rates, prob), strict=True)
    table = pd.DataFrame(list(totals), pd.Index(rates, name="harvest_rate"))
    by_stock = pd.concat(singles, keys=rates, names=["harvest_rate", "stock"])
    notes: list[str] = [
        *of_kind(next(iter(results.values())).stock.notes, "unit"),
        *stock_warnings(results, period),
        *_warnings(results, gone, period),
    ]
    return TradeOff(table, by_stock, settles_on, stocks, gone, notes)


def check_rates(given: ArrayLike) -> list[float]:
    rates = [check_number("A harvest rate", rate, 0, 1) for rate in np.atleast_1d(given).tolist()]
    if not rates or max(rates) == 1:
        raise DataError("Give one or more harvest rates, each below 1.")
    return list(dict.fromkeys(rates))


def _rows(weights: Floats, name: str | None) -> Ints:
    if name is None:
        return np.arange(len(weights))
    rows = np.searchsorted(weights.cumsum(), (np.arange(_DRAWS) + 0.5) / _DRAWS)
    # Stocks that were fitted with one seed would otherwise have their high and low draws together.
    return np.random.default_rng(zlib.crc32(name.encode("utf-8", "replace"))).permutation(rows)


def _at_rates(
    stocks: Mapping[str, Equilibria], rates: Sequence[float], prob: float
) -> list[tuple[dict[str, float], pd.DataFrame]]:
    settled = np.stack([stock.spawners(rates) for stock in stocks.values()], axis=1)
    return [_at_rate(stocks, rate, spawners, prob) for rate, spawners in zip(rates, settled, strict=True)]


def _at_rate(
    stocks: Mapping[str, Equilibria], rate: float, spawners: Floats, prob: float
) -> tuple[dict[str, float], pd.DataFrame]:
    """A row of the table, and each stock's."""
    dying, u_msy, s_gen = np.stack([(one.dying, one.u_msy, one.s_gen) for one in stocks.values()], axis=1)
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
        ends = interval(total := values.sum(axis=0), prob=prob)
        row |= {f"total_{name}": ends[1]} if name in fish else {name: total.mean()}
        row |= {f"{name}_lower": ends[0], f"{name}_upper": ends[2]}
    row |= {f"share_{name}": events[name].mean() for name in ("overfished", "lost")}
    own = {name: np.quantile(values, 0.5, axis=1, method="inverted_cdf") for name, values in fish.items()}
    return row, pd.DataFrame(
        own | {f"p_{name}": values.mean(axis=1) for name, values in events.items()}, list(stocks)
    )


def stock_warnings(results: Mapping[str, Decisions], period: Period = None) -> list[Note]:
    """Every warning of every stock, under its own kind, with the stocks named."""
    said = {name: _own_warnings(result, period) for name, result in results.items()}
    notes = []
    for kind in dict.fromkeys(note.kind for note in ranked(n for own in said.values() for n in own)):
        names = [name for name, own in said.items() if of_kind(own, kind)]
        if kind == "changing":
            ways = {name: _direction(results[name]) for name in names}
            names = [
                f"{way} for {listed(n for n in ways if ways[n] == way)}" for way in sorted({*ways.values()})
            ]
        if kind in _IN_BRIEF:
            notes.append(Note(kind, _IN_BRIEF[kind].format(listed(names))))
        else:
            for note in dict.fromkeys(note for name in names for note in of_kind(said[name], kind)):
                notes.append(about(listed(name for name in names if note in said[name]), note))
    return notes


def _own_warnings(result: Decisions, period: Period) -> list[Note]:
    notes = [*getattr(result, "notes", [])]
    if getattr(result, "fits", True):
        notes += goal_of(result.decision_draws(None, period)).notes
    # A stock's own advice excuses broods that failed from crowding. A sum of yields cannot.
    if is_failing(result.stock) and not of_kind(notes, "not_replacing"):
        notes.append(Note("not_replacing", "The latest broods have not replaced themselves."))
    return at_level(notes, "warning")


def _direction(result: Decisions) -> str:
    """From the recruits of a usual escapement, at present and in the long term."""
    now, usual = result.decision_draws(), result.decision_draws(None, "long_term")
    if now.withheld:
        return "changed"
    spawners = np.median(now.spawners, keepdims=True)
    logs = [
        np.concatenate([draws.in_spawners().log_median(spawners)[:, 0] for _, draws in one.weighted()])
        for one in (now, usual)
    ]
    shift = interval(logs[0] - logs[1], now.draw_weights(), 0.5)[1]
    return "changed" if abs(shift) < _LEVEL else "fallen" if shift < 0 else "risen"


def _warnings(results: Mapping[str, Decisions], gone: list[str], period: Period) -> list[Note]:
    notes = []
    if gone:
        text = (
            f"The latest counts of {listed(gone)} include zeros, so they count as lost at every harvest rate."
        )
        notes.append(Note("zero_counts", text))
    ends = {name: int(result.stock.broods.index[-1]) for name, result in results.items()}
    if not period and (
        early := [f"{name} ({end})" for name, end in ends.items() if end <= max(ends.values()) - _BEHIND]
    ):
        text = (
            f"The last broods of {listed(early)} are well before the latest ({max(ends.values())}), so "
            "those stocks are shown as they were then. They may have shared any later change."
        )
        notes.append(Note("model_dependence", text))
    return notes
