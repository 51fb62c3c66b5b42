"""What a fixed harvest rate does to several stocks in their next generations, from where they stand now."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.notes import about_the_start
from bayes_sr.analysis.projection.populations import Fishery, Prospects, prospects_of
from bayes_sr.analysis.projection.rules import plan_for
from bayes_sr.analysis.projection.several import lacks_ages, own_seed, shared_future
from bayes_sr.analysis.projection.trajectories import LOWER, combined, natural_spawners
from bayes_sr.analysis.simulation.ages import ReturnAges, given_shares, usual_age
from bayes_sr.analysis.simulation.conditions import Scenario
from bayes_sr.analysis.simulation.from_fit import about_the_life
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import listed
from bayes_sr.core.intervals import interval, interval_columns
from bayes_sr.core.messages import Remedy, Setting
from bayes_sr.core.notes import Note, gathered
from bayes_sr.decisions.draws import Period
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import Fit, all_fits

_GENERATIONS, _DRAWS, _SEED = 3, 2000, 1


@dataclass(frozen=True, eq=False)
class NextGenerations:
    """The stocks' futures.

    Attributes
    ----------
    futures
        By stock, under the ending of their columns: none, or ``_recent`` for those at recent productivity.
    gone
        The stocks with recent zeros. They count as below S_gen, and give no catch.
    """

    years: range
    futures: dict[str, dict[str, Prospects]]
    gone: list[str]

    def at_rate(self, rate: float, prob: float) -> tuple[dict[str, float], pd.DataFrame]:
        """The figures of all the stocks, and each stock's."""
        row, each = dict[str, float](), dict[str, dict[str, float]]()
        for ending, stocks in self.futures.items():
            catch, below, spawners = (
                np.zeros(_DRAWS),
                dict.fromkeys(self.gone, 1.0),
                dict.fromkeys(self.gone, 0.0),
            )
            for name, one in stocks.items():
                plan, counted = plan_for("rate", rate, one.years), natural_spawners(one.result.stock)
                future = combined([one], [[plan]], Fishery(0.0, 0.0), counted)
                catch += future.catch[0].mean(axis=1)
                below[name] = 1 - float(future.ends_above(LOWER, self.years[-1]).mean())
                spawners[name] = float(np.median(future.final_generation))
            row |= interval_columns(f"next_catch{ending}", interval(catch, prob=prob))
            row[f"next_below_s_gen{ending}"] = sum(below.values())
            each |= {f"next_spawners{ending}": spawners, f"p_next_below_s_gen{ending}": below}
        return row, pd.DataFrame(each)


def next_generations(
    results: Mapping[str, Assessment], gone: list[str], period: Period, ages: ReturnAges
) -> tuple[NextGenerations | None, list[str]]:
    """The futures, if any stock has one, and what must be said of them."""
    lacking = {name: one.stock for name, one in results.items() if lacks_ages(one.stock)}
    if ages is not None and not lacking:
        raise DataError(
            "These stocks' ages at return are known already, so leave out ", Setting("return_ages"), "."
        )
    shares = {
        name: given_shares(stock, usual_age(stock) if ages is None else ages)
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
    futures: dict[str, dict[str, Prospects]] = {"": {}} if period else {"": {}, "_recent": {}}
    notes: list[str] = []
    for name, one in living.items():
        own = Scenario.for_result(one, asked)
        try:
            for ending, scenario in zip(futures, (own, Scenario("recent")), strict=False):
                futures[ending][name] = prospects_of(
                    "", one, span, scenario, shares.get(name), _DRAWS, own_seed(_SEED, name), shocks[name]
                )
        except DataError as reason:
            notes.append(
                Note("stock_left_out", f"{name} is not in the figures for the coming years. ", reason)
            )
    if not (stocks := futures[""]):
        return None, notes
    notes += gathered(
        {name: [*about_the_start(one), *about_the_life(one.result.stock)] for name, one in stocks.items()}
    )
    if ages is None:
        notes += _assumed_ages({name: min(shares[name]) for name in stocks if name in shares}, len(results))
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
