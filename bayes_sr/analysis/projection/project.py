"""What will happen to a stock under each of several fishing plans."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_sr.analysis.projection.populations import (
    Fishery,
    Prospects,
    populations_in,
    prospects_of,
)
from bayes_sr.analysis.projection.result import Projection, Setup
from bayes_sr.analysis.projection.rules import FishingPlan, Rule, check_rules, named_rules, plan_for
from bayes_sr.analysis.projection.several import JointProjection, several_prospects
from bayes_sr.analysis.projection.trajectories import combined, natural_spawners
from bayes_sr.analysis.simulation.ages import ReturnAges, counted_runs
from bayes_sr.analysis.simulation.conditions import Productivity, Scenario
from bayes_sr.analysis.simulation.from_fit import last_counted
from bayes_sr.analysis.simulation.managers import FixedEscapement
from bayes_sr.core.errors import (
    SEEDS,
    DataError,
    check_integer,
    check_number,
    check_probability,
)
from bayes_sr.core.fish import check_size, read_fish
from bayes_sr.core.notes import Note
from bayes_sr.core.options import PROJECTION, documented
from bayes_sr.core.progress import step
from bayes_sr.core.stock import UNIT_NOTES, Stock
from bayes_sr.decisions.status import Benchmark, read_benchmark
from bayes_sr.models.covariates import check_stated
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import check_fitted, named_results

MOST_YEARS, FEWEST_DRAWS, MOST_DRAWS = 500, 100, 100_000
# Limits on draws times years, and on that times the rules, which keep the memory under about 2 GB.
_MOST_CELLS, _MOST_IN_ALL = 5_000_000, 25_000_000
_USUAL_RULES = 3
# The usual quasi-extinction level for salmon, in fish.
_QUASI_EXTINCTION = 50.0
NO_FISHING, RECENT_RATE, GOAL = "No fishing", "Recent harvest rate", "Advised goal"
# The recent rate is the mean of this many runs, of those in twice as many of the latest.
_RUNS = 5


@documented()
def project(
    result: Any,
    rules: "Mapping[str, Rule] | Rule | None" = None,
    years: int = 20,
    *,
    with_usual: bool = False,
    forecast_cv: float = 0.3,
    implementation_cv: float = 0.1,
    productivity: Productivity = "fitted",
    covariates: Mapping[str, Any] | None = None,
    target: float | str = "80% S_MSY",
    quasi_extinction: float | str | None = None,
    return_ages: ReturnAges = None,
    draws: int = 4000,
    prob: float = 0.9,
    seed: int = 1,
    progress: bool = True,
) -> Any:
    """Project a stock from its last counts under each harvest rule, on the same simulated years for all.

    Each future takes one posterior draw as its truth. The first runs come from the fish that are already at
    sea, given their parents and any siblings that have returned.

    Parameters
    ----------
    result
        From `advise`, `fit` or `compare`. A dict of those, or a hierarchical fit, puts several stocks under
        each rule, which then applies to their total run.
    rules
        By name. Each is a harvest rate, a Series of rates by calendar year, a `HarvestRule`, or a manager of
        ``sr.simulation``, such as ``FixedEscapement(goal, min_rate=0.05, max_rate=0.6)``. By default they are
        no fishing, the recent harvest rate and the advised goal.
    with_usual
        Compare those default rules too, ahead of your own.
    covariates
        The values that future broods meet, by name and in the table's units. Each is a number, or a Series by
        brood year. A stock of smolts takes ``marine_survival``. Broods at sea keep the table's values.
    draws
        The number of futures, from 100 to 100,000. Times ``years`` it may be up to 5 million, and times the
        rules as well up to 25 million.
    prob
        The probability inside each interval.

    Returns
    -------
    A result with a row of ``table`` for each rule, every trajectory in ``draws``, and the methods
    ``chance_above``, ``chance_reached``, ``highest_rate``, ``rebuilding_table`` and ``plot``. For several
    stocks, ``table`` is for their total, ``by_stock`` has each one, and ``escapement_for_all`` gives the
    total that keeps all above S_gen. By default, ``recent`` is the same projection at recent productivity.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> truth = sr.simulation.Population({"log_alpha": 1.5, "beta": 0.001, "sigma_process": 0.4})
    >>> fit = sr.fit(sr.simulation.simulate(truth).stocks[0], progress=False)
    >>> future = sr.project(fit, {"closed": 0.0, "heavy": 0.85}, years=10)
    >>> (future.table["p_target"] > 0.5).to_dict()
    {'closed': True, 'heavy': False}
    """
    asked: dict[str, Any] = dict(locals())
    is_several = not isinstance(result, Assessment) and (
        isinstance(result, Mapping | list) or hasattr(result, "fits")
    )
    if not is_several:
        check_fitted(result)
    every = named_results(result) if is_several else {"": result}
    given, with_usual = {} if rules is None else named_rules(rules), with_usual or rules is None
    levels = check_request({name: one.stock for name, one in every.items()}, given, asked)
    asked["covariates"] = stated = check_stated(covariates, _models_in(every.values()), by_year=True)
    scenario = Scenario.of(productivity) if is_several else Scenario.for_result(result, productivity)
    scenario = replace(scenario, covariates=stated, first_year=max(map(last_counted, every.values())) + 1)
    fishery, again = Fishery(forecast_cv, implementation_cv), partial(project, **asked)
    with step("Projecting", progress):
        if is_several:
            stocks, correlations = several_prospects(every, years, scenario, return_ages, draws, seed)
            joint, notes = _plans_for_all(list(stocks.values()), given, with_usual)
            return JointProjection(stocks, correlations, joint, fishery, scenario, levels, prob, notes, again)
        results, notes = populations_in(result, scenario)
        last = max(map(last_counted, results.values()))
        span = range(last + 1, last + years + 1)
        populations = [
            prospects_of(line, one, span, scenario, return_ages, draws, seed) for line, one in results.items()
        ]
        plans, left_out = _usual_plans(populations) if with_usual else ([[] for _ in populations], [])
        runs = np.sort(np.concatenate([one.years for one in populations]))
        own = [plan_for(name, rule, runs) for name, rule in given.items()]
        plans = [list({plan.name: plan for plan in (*usual, *own)}.values()) for usual in plans]
        setup = Setup(
            result.stock, populations, plans, fishery, scenario, *levels[""], prob, notes + left_out
        )
        counted = natural_spawners(result.stock).loc[:last]
        return Projection(setup, combined(populations, plans, fishery, counted), again)


def check_request(
    stocks: Mapping[str, Stock], rules: Mapping[str, Rule], options: Mapping[str, Any]
) -> dict[str, tuple[Benchmark, float | None]]:
    """Each stock's target and quasi-extinction level. It refuses the bad options that need no fit to tell."""
    asked = {option.name: option.default for option in PROJECTION} | dict(options)
    years = check_integer("years", asked["years"], 1, MOST_YEARS)
    draws = check_integer("draws", asked["draws"], FEWEST_DRAWS, MOST_DRAWS)
    count = len(stocks) * (len(rules) + (_USUAL_RULES if asked.get("with_usual") or not rules else 0))
    if years * draws > _MOST_CELLS or count * years * draws > _MOST_IN_ALL:
        raise DataError(
            f"{count:,} rule(s) with {draws:,} draws of {years} years would need too much memory. Draws "
            f"times years may be up to {_MOST_CELLS:,}, and that times the rules up to {_MOST_IN_ALL:,}."
        )
    check_number("forecast_cv", asked["forecast_cv"], 0, 2)
    check_number("implementation_cv", asked["implementation_cv"], 0, 2)
    check_probability("prob", asked["prob"])
    check_integer("seed", asked["seed"], 0, SEEDS - 1)
    check_rules(rules, list(stocks.values()))
    Scenario.of(asked["productivity"])
    return {
        name: (read_benchmark("target", asked["target"], stock), _floor(stock, asked["quasi_extinction"]))
        for name, stock in stocks.items()
    }


def _models_in(results: Iterable[Assessment]) -> Iterator[tuple[Stock, tuple[str, ...]]]:
    """The stock and the covariates of every model, those of odd and even lines included."""
    for result in results:
        yield from ((one.design.stock, one.spec.covariates) for one in result.average.models.values())
        yield from _models_in((getattr(result, "lines", None) or {}).values())


def _floor(stock: Stock, given: float | str | None) -> float | None:
    if given is not None:
        floor = read_fish("quasi_extinction", given)
        check_size("quasi_extinction", [floor], stock.table["spawners"], is_floor=True)
        return floor
    unit = next((size for size, text in UNIT_NOTES.items() if text in stock.notes), 1.0)
    floor = _QUASI_EXTINCTION / unit
    return floor if stock.table["spawners"].median() > floor and not stock.unscaled else None


def _usual_plans(populations: list[Prospects]) -> tuple[list[list[FishingPlan]], list[Note]]:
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
    result = population.result
    if result.goal:
        return plan_for(GOAL, FixedEscapement(result.goal), population.years)
    if not (usual := getattr(result, "long_term", result).goal):
        return None
    plan = plan_for(GOAL, FixedEscapement(usual), population.years)
    return replace(plan, description=f"{plan.description} (the long-term goal, as there is no present one)")


def _plans_for_all(
    stocks: list[Prospects], rules: dict[str, Rule], with_usual: bool
) -> tuple[list[FishingPlan], list[Note]]:
    """The usual rules are no fishing, the stocks' mean recent harvest rate, and the sum of their goals."""
    each, notes = _usual_plans(stocks) if with_usual else ([], [])
    usual: dict[str, Rule] = {
        plans[0].name: FixedEscapement(sum(plan.goal or 0.0 for plan in plans))
        if plans[0].goal
        else round(float(np.mean([plan.rate_at(np.ones(1)) for plan in plans])), 3)
        for plans in zip(*each, strict=True)
    }
    plans = [plan_for(name, rule, stocks[0].years) for name, rule in (usual | rules).items()]
    if managed := [plan.name for plan in plans if plan.manager]:
        raise DataError(
            f"The rule {managed[0]!r} reads one stock's record, so it cannot manage several. Give a harvest "
            "rate, a HarvestRule or an escapement for their total run."
        )
    return plans, notes
