"""Several stocks under one rule on their total run."""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.populations import Prospects, populations_in, prospects_of
from bayes_sr.analysis.projection.rules import FishingPlan, Rule, plan_for
from bayes_sr.analysis.projection.usual_rules import usual_plans
from bayes_sr.analysis.simulation.ages import OLDEST_AGE, ReturnAges, fish_by_brood
from bayes_sr.analysis.simulation.common_luck import (
    CommonLuck,
    change_correlation,
    common_luck,
    residual_correlation,
)
from bayes_sr.analysis.simulation.from_fit import last_counted
from bayes_sr.analysis.simulation.managers import FixedEscapement
from bayes_sr.analysis.simulation.productivity import Scenario
from bayes_sr.core.errors import DataError
from bayes_sr.core.messages import Remedy, code
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock, share_a_unit
from bayes_sr.models.fitting.prediction import Predictor


def several_prospects(
    results: Mapping[str, Predictor], years: int, scenario: Scenario, ages: ReturnAges, draws: int, seed: int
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
    span, luck, correlations = shared_future(results, years, draws, seed)
    found = {
        name: prospects_of(
            "", one, span, scenario, own_ages.get(name), draws, own_seed(seed, name), luck[name]
        )
        for name, one in results.items()
    }
    if len({tuple(one.years) for one in found.values()}) > 1:
        raise DataError(
            "These stocks do not all have a run in the same years, so one rule cannot serve them."
        )
    return found, correlations


def shared_future(
    results: Mapping[str, Predictor], years: int, draws: int, seed: int
) -> tuple[range, dict[str, CommonLuck], pd.DataFrame]:
    """The years after the latest count of any stock, each stock's shocks, and their errors' correlations."""
    last, correlations = max(map(last_counted, results.values())), residual_correlation(results)
    span = range(last + 1, last + years + 1)
    broods = range(span[0] - OLDEST_AGE, span[-1] + 1)
    return span, common_luck(correlations, change_correlation(results), broods, draws, seed), correlations


def own_seed(seed: int, name: str) -> int:
    return seed + zlib.crc32(name.encode("utf-8", "replace"))


def lacks_ages(stock: Stock) -> bool:
    return not stock.lag and fish_by_brood(stock).empty


def plans_for_all(
    stocks: Mapping[str, Prospects], rules: Mapping[str, Rule] | None
) -> tuple[list[FishingPlan], list[Note]]:
    """By default: no fishing, the mean of the stocks' recent harvest rates, and the sum of their goals."""
    notes: list[Note] = []
    if rules is None:
        each, notes = usual_plans(list(stocks.values()))
        usual = list(zip(*each, strict=True))
        rules = {
            plans[0].name: FixedEscapement(sum(plan.goal or 0.0 for plan in plans))
            if plans[0].goal
            else round(float(np.mean([plan.rate_at(np.ones(1)) for plan in plans])), 3)
            for plans in usual
        }
    plans = [plan_for(name, rule, next(iter(stocks.values())).years) for name, rule in rules.items()]
    if managed := [plan.name for plan in plans if plan.manager]:
        raise DataError(
            f"The rule {managed[0]!r} reads one stock's record, so it cannot manage several. Give a harvest "
            "rate, a HarvestRule or an escapement for their total run."
        )
    return plans, notes
