"""Several stocks under one rule on their total run."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.notes import fishery_note, notes_on
from bayes_sr.analysis.projection.populations import (
    Fishery,
    Prospects,
    fished_together,
    populations_in,
    prospects_of,
)
from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.analysis.projection.trajectories import Trajectories, natural_spawners, scores
from bayes_sr.analysis.projection.wording import IF_RECENT, BesideRecent, by_rule
from bayes_sr.analysis.simulation.ages import ReturnAges, fish_by_brood
from bayes_sr.analysis.simulation.conditions import (
    CommonYears,
    Scenario,
    SharedShocks,
    change_correlation,
    residual_correlation,
)
from bayes_sr.analysis.simulation.from_fit import last_counted
from bayes_sr.core.blocks import Table
from bayes_sr.core.display import Shown
from bayes_sr.core.errors import DataError, check_number, check_probability
from bayes_sr.core.formatting import format_chance, format_number, format_share
from bayes_sr.core.intervals import interval, interval_columns
from bayes_sr.core.labels import PROJECTED
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note, gathered, of_kind, ranked
from bayes_sr.core.stock import Stock, share_a_unit
from bayes_sr.decisions.status import Benchmark
from bayes_sr.models.fitting.assessment import Assessment

_CHANCE = 0.75


def several_prospects(
    results: Mapping[str, Assessment], years: int, scenario: Scenario, ages: ReturnAges, draws: int, seed: int
) -> tuple[dict[str, Prospects], pd.DataFrame]:
    """Each stock's futures over the same years, and the correlations of their errors."""
    if not share_a_unit(result.stock for result in results.values()):
        raise DataError("These stocks are not all in one unit, so their fish cannot be added.")
    for name, result in results.items():
        try:
            if list(populations_in(result, scenario)[0]) != [""]:
                raise DataError(
                    "Its odd and even years differ.",
                    Remedy("Give one line, such as ", code('advice.lines["odd"]'), "."),
                )
        except DataError as error:
            raise DataError(f"{name} cannot be projected with the others. ", error) from None
    lacking = [name for name, result in results.items() if lacks_ages(result.stock)]
    # The ages that were given are for the stocks that have none. If all have some, they are refused.
    own_ages = dict.fromkeys(lacking or results, ages)
    span, shocks, correlations = shared_future(results, years, draws, seed)
    found = {
        name: prospects_of(
            "", one, span, scenario, own_ages.get(name), draws, own_seed(seed, name), shocks[name]
        )
        for name, one in results.items()
    }
    if len({tuple(one.years) for one in found.values()}) > 1:
        raise DataError(
            "These stocks do not all have a run in the same years, so one rule cannot serve them."
        )
    return found, correlations


def shared_future(
    results: Mapping[str, Assessment], years: int, draws: int, seed: int
) -> tuple[range, dict[str, SharedShocks], pd.DataFrame]:
    """The years after the latest count of any stock, each stock's shocks, and their errors' correlations."""
    last, correlations = max(map(last_counted, results.values())), residual_correlation(results)
    common = CommonYears(correlations, change_correlation(results), draws, seed)
    shocks = {name: SharedShocks(common, number) for number, name in enumerate(correlations)}
    return range(last + 1, last + years + 1), shocks, correlations


def own_seed(seed: int, name: str) -> int:
    return seed + zlib.crc32(name.encode("utf-8", "replace"))


def lacks_ages(stock: Stock) -> bool:
    return not stock.lag and fish_by_brood(stock).empty


class JointProjection(BesideRecent):
    """Several stocks that are fished under one rule on their total run. Make one with `project`.

    Attributes
    ----------
    table
        A row for each rule, for all the stocks together: the median yearly ``catch`` with its interval, the
        share of years ``closed``, the median ``final_spawners``, the mean number of ``stocks_below_S_gen`` in
        a year, and the share of years with ``all_above_S_gen``.
    by_stock
        By rule and stock, the columns of one stock's projection.
    correlations
        Those of the stocks' process errors.
    years, rules
        The years that were projected, and each rule in words.
    """

    _chance = "all_above_S_gen"

    def __init__(
        self,
        stocks: Mapping[str, Prospects],
        correlations: pd.DataFrame,
        plans: list[FishingPlan],
        fishery: Fishery,
        scenario: Scenario,
        levels: Mapping[str, tuple[Benchmark, float | None]],
        prob: float,
        notes: list[Note],
        again: Callable[..., Any],
    ) -> None:
        """``levels`` has each stock's target and quasi-extinction level."""
        self._again, self._scenario, self.correlations, self.prob = again, scenario, correlations, prob
        self.rules = {plan.name: plan.description for plan in plans}
        self.years = next(iter(stocks.values())).years
        own = gathered({name: notes_on(one, scenario) for name, one in stocks.items()})
        self.notes = list(ranked([*notes, *own, _about_sharing(correlations), fishery_note(fishery, plans)]))
        fish = np.stack([fished_together(list(stocks.values()), plan, fishery) for plan in plans], axis=2)
        self._futures = futures = {
            name: Trajectories.of([one], plans, [fish[:, number]], natural_spawners(one.result.stock))
            for number, (name, one) in enumerate(stocks.items())
        }
        each = {name: scores(futures[name], *levels[name], prob) for name in stocks}
        self.by_stock = pd.concat(each, names=["stock"]).swaplevel().loc[list(self.rules)]
        catch, spawners = sum(one.fish[1:] for one in futures.values())  # type: ignore[misc]
        below = np.sum([one.spawners < one.points["S_gen"] for one in futures.values()], axis=0)
        columns = interval_columns("catch", interval(catch.mean(axis=2), prob=prob, axis=1)) | {
            "closed": (catch == 0).mean(axis=(1, 2)),
            "final_spawners": np.median(spawners[..., -1], axis=1),
            "stocks_below_S_gen": below.mean(axis=(1, 2)),
            "all_above_S_gen": (below == 0).mean(axis=(1, 2)),
        }
        self.table = pd.DataFrame(columns, pd.Index(list(self.rules), name="rule"))

    @cached_property
    def draws(self) -> Any:
        """An xarray Dataset: ``run``, ``catch`` and ``spawners`` by rule, draw, year and stock."""
        import xarray as xr

        each = [one.dataset(points_by_year=False) for one in self._futures.values()]
        return xr.concat(each, pd.Index(list(self._futures), object, name="stock")).transpose(..., "stock")

    def chance_above(self, spawners: float) -> pd.DataFrame:
        """By year and rule, the chance that total spawners reach this, as a generation's geometric mean."""
        each = list(self._futures.values())
        counted = pd.concat([one.counted for one in each], axis=1).sum(axis=1, skipna=False)
        generation = round(float(np.mean([one.generation for one in each])))
        total = replace(
            each[0], fish=np.sum([one.fish for one in each], axis=0), counted=counted, generation=generation
        )
        return total.chances(total.generation_means >= check_number("The total spawners", spawners, 0))

    def escapement_for_all(self, chance: float = _CHANCE) -> pd.Series:
        """By rule, the total escapement at which every stock is above its S_gen with this chance.

        A total is shared among the stocks as the projected spawners are, over all the years and futures. It
        is infinite where no total would do, as when a stock has no surplus or has been lost.
        """
        total = sum(one.spawners for one in self._futures.values())
        with np.errstate(divide="ignore", invalid="ignore"):
            needed = np.max(
                [one.points["S_gen"] * total / one.spawners for one in self._futures.values()], axis=0
            )
        needed = np.where(np.isnan(needed), np.inf, needed)
        found = np.quantile(needed, check_probability("chance", chance), axis=(1, 2), method="inverted_cdf")
        return pd.Series(found, self.table.index, name="total_spawners")

    def _subject(self) -> str:
        span = f"{self.years[0]}-{self.years[-1]}"
        return f"{len(self._futures)} stocks in one fishery, projected for {span}{self._scenario.brief}."

    def _title(self) -> str:
        shares = by_rule(self.table["all_above_S_gen"])
        text = f"The share of years in which every stock is above its long-term S_gen is {shares}."
        if (recent := self._differing) is None:
            return text
        return f"{text} {IF_RECENT}, it is {by_rule(recent['all_above_S_gen'])}."

    def _sections(self) -> list[Shown]:
        table, fish = self.table, self.table.map(format_number)
        needed = self.escapement_for_all().replace(np.inf, "none is enough").map(format_number)
        shown = pd.DataFrame(
            {
                "Total catch in a year (median)": fish["catch"],
                f"Its {100 * self.prob:g}% interval": fish["catch_lower"] + " to " + fish["catch_upper"],
                "Years closed": table["closed"].map(format_share),
                f"Total spawners in {self.years[-1]} (median)": fish["final_spawners"],
                "Stocks below S_gen in a year": table["stocks_below_S_gen"].map("{:.1f}".format),
                f"Total escapement for a {_CHANCE:.0%} chance that none is": needed,
            }
        )
        if (recent := self._differing) is not None:
            shown.insert(2, PROJECTED["recent_catch"], recent["catch"].map(format_number))
        below = self.by_stock["below_S_gen"].unstack("rule").loc[list(self._futures), list(self.rules)]
        return [
            *of_kind(self.notes, "unit"),
            Table("projection", "", table, shown.T.rename_axis(columns=None)),
            Table(
                "projection_by_stock",
                "The share of years that each stock spends below its long-term S_gen",
                self.by_stock,
                below.map(format_chance).rename_axis(columns=None),
            ),
            " ".join(f"“{name}”: {text}." for name, text in self.rules.items()),
        ]


def _about_sharing(correlations: pd.DataFrame) -> Note:
    pairs = correlations.to_numpy()[np.triu_indices(len(correlations), 1)]
    shared = "The stocks meet their year effects together."
    if pairs.any():
        shared = (
            f"The stocks' errors are correlated as their fitted ones are, at {pairs.mean():.2f} on average."
        )
    text = (
        f"Each rule applies to the total run, and takes the same share of every stock. {shared} They share "
        "lasting changes in productivity as far as they have risen and fallen together."
    )
    return Note("model", text)
