"""The rules that are compared when none is given: no fishing, the recent harvest rate, and the goal."""

from dataclasses import replace

import pandas as pd

from bayes_sr.analysis.projection.populations import Prospects
from bayes_sr.analysis.projection.rules import FishingPlan, plan_for
from bayes_sr.analysis.simulation.ages import counted_runs
from bayes_sr.analysis.simulation.managers import FixedEscapement
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import Stock
from bayes_sr.models.fitting.assessment import Assessment

NO_FISHING, RECENT_RATE, GOAL = "No fishing", "Recent harvest rate", "Advised goal"
# The recent rate is the mean of this many runs, of those in twice as many of the latest.
_RUNS = 5


def counted_catch(stock: Stock) -> pd.Series:
    """The table's catch, or else the run less the spawners. It is NaN where they exceed the run."""
    catch = (counted_runs(stock) - stock.first_returns).dropna()
    return catch.where(catch >= 0)


def usual_plans(populations: list[Prospects]) -> tuple[list[list[FishingPlan]], list[Note]]:
    """For each population, its plans, which have the same names in all; and why any is left out."""
    found = [
        {NO_FISHING: plan_for(NO_FISHING, 0.0, one.years), RECENT_RATE: _recent_rate(one), GOAL: _goal(one)}
        for one in populations
    ]
    reasons = {
        RECENT_RATE: "The recent harvest rate is not among the rules, since the table does not give it.",
        GOAL: "No goal is among the rules, since the data do not give one.",
    }
    lacking = [name for name in reasons if not all(plans[name] for plans in found)]
    kept = [[plan for name, plan in plans.items() if plan and name not in lacking] for plans in found]
    return kept, [Note("not_advised", reasons[name]) for name in lacking]


def _recent_rate(population: Prospects) -> FishingPlan | None:
    stock, years = population.result.stock, population.years
    rates = (1 - stock.first_returns / counted_runs(stock)).dropna()
    spacing = population.maturity.spacing
    rates = rates[(rates.index >= years[0] - 2 * _RUNS * spacing) & ((rates.index - years[0]) % spacing == 0)]
    if (rates := rates.tail(_RUNS)).empty:
        return None
    # More spawners than the run is an error of counting, in a year with little or no harvest.
    plan = plan_for(RECENT_RATE, round(float(rates.clip(lower=0).mean()), 3), years)
    first, last = rates.index[[0, -1]]
    source = "" if "catch" in stock.table else " if every fish that was not counted as a spawner was caught"
    years_used = f"{first}-{last}" if last > first else first
    return replace(plan, description=f"{plan.description}, the average of {years_used}{source}")


def _goal(population: Prospects) -> FishingPlan | None:
    result: Assessment = population.result
    if result.goal:
        return plan_for(GOAL, FixedEscapement(result.goal), population.years)
    if not (usual := getattr(result, "long_term", result).goal):
        return None
    plan = plan_for(GOAL, FixedEscapement(usual), population.years)
    return replace(plan, description=f"{plan.description} (the long-term goal, as there is no present one)")
