"""What a fixed harvest rate does to several stocks in their next generations, from where they stand now."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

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
