"""What will happen to a stock under each of several fishing plans."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bayes_sr.analysis.projection.populations import (
    Fishery,
    check_projectable,
    populations_in,
    prospects_of,
)
from bayes_sr.analysis.projection.result import Projection, Setup
from bayes_sr.analysis.projection.rules import FishingPlan, Rule, check_rules, named_rules, plan_for
from bayes_sr.analysis.projection.several import joint_projection, plans_for_all, several_prospects
from bayes_sr.analysis.projection.trajectories import combined, natural_spawners
from bayes_sr.analysis.projection.usual_rules import BesideTheUsual, usual_plans
from bayes_sr.analysis.simulation.ages import ReturnAges, given_shares
from bayes_sr.analysis.simulation.conditions import Productivity, Scenario
from bayes_sr.analysis.simulation.from_fit import last_counted
from bayes_sr.core.errors import (
    SEEDS,
    DataError,
    check_integer,
    check_number,
    check_probability,
)
from bayes_sr.core.fish import check_size, read_fish
from bayes_sr.core.options import PROJECTION, documented
from bayes_sr.core.progress import step
from bayes_sr.core.stock import UNIT_NOTES, Stock
from bayes_sr.decisions.status import read_benchmark
from bayes_sr.models.covariates import check_stated
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import all_fits, named_results

MOST_YEARS, FEWEST_DRAWS, MOST_DRAWS = 500, 100, 100_000
# Limits on draws times years, and on that times the rules, which keep the memory under about 2 GB.
_MOST_CELLS, _MOST_IN_ALL = 5_000_000, 25_000_000
# The usual quasi-extinction level for salmon, in fish.
_QUASI_EXTINCTION = 50.0


@documented()
def project(
    result: Any,
    rules: "Mapping[str, Rule] | Rule | None" = None,
    years: int = 20,
    *,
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
    asked = dict(locals())
    is_several = not isinstance(result, Assessment) and (
        isinstance(result, Mapping | list) or hasattr(result, "fits")
    )
    every = named_results(result) if is_several else {"": check_projectable(result)}
    given = None if rules is None else named_rules(rules)
    _check_numbers(given, years, forecast_cv, implementation_cv, draws, prob, seed, len(every))
    check_rules(given, [one.stock for one in every.values()])
    fishery = Fishery(forecast_cv, implementation_cv)
    scenario = Scenario.of(productivity) if is_several else Scenario.for_result(result, productivity)
    fits = [fit for one in every.values() for fit in all_fits(one).values()]
    stated = check_stated(
        covariates, [(fit.stock, fit.sampled.spec.covariates) for fit in fits], by_year=True
    )
    scenario = replace(scenario, covariates=stated, first_year=max(map(last_counted, every.values())) + 1)
    again = partial(project, **asked | {"covariates": stated})
    levels = {
        name: (read_benchmark("target", target, one.stock), _floor(one.stock, quasi_extinction))
        for name, one in every.items()
    }
    with step("Projecting", progress):
        if is_several:
            stocks, correlations = several_prospects(every, years, scenario, return_ages, draws, seed)
            plans_of_all, said = plans_for_all(stocks, given)
            return joint_projection(
                stocks, correlations, plans_of_all, fishery, scenario, levels, prob, said, again
            )
        results, notes = populations_in(result, scenario)
        last = max(map(last_counted, results.values()))
        span = range(last + 1, last + years + 1)
        populations = [
            prospects_of(line, one, span, scenario, return_ages, draws, seed) for line, one in results.items()
        ]
        plans: list[list[FishingPlan]] = [[] for _ in populations]
        if given is None or isinstance(rules, BesideTheUsual):
            plans, left_out = usual_plans(populations)
            notes += left_out
        runs = np.sort(np.concatenate([one.years for one in populations]))
        own = [plan_for(name, rule, runs) for name, rule in (given or {}).items()]
        plans = [[*usual, *own] for usual in plans]
        counted = natural_spawners(result.stock)
        setup = Setup(result.stock, populations, plans, fishery, scenario, *levels[""], prob, notes)
        return Projection(setup, combined(populations, plans, fishery, counted.loc[:last]), again)


def check_request(
    stock: Stock, rules: dict[str, Rule] | None, draws: int, prob: float, seed: int, **options: Any
) -> None:
    """Refuse, before a stock is fitted, the options that `project` would refuse after it."""
    asked = {option.name: option.default for option in PROJECTION} | options
    _check_numbers(rules, asked["years"], asked["forecast_cv"], asked["implementation_cv"], draws, prob, seed)
    check_rules(rules, [stock])
    Scenario.of(asked["productivity"])
    read_benchmark("target", asked["target"], stock)
    _floor(stock, asked["quasi_extinction"])
    if stock.returns is None and stock.ages is None and not stock.has_only_escapements:
        given_shares(stock, asked["return_ages"])


def _check_numbers(
    rules: dict[str, Rule] | None,
    years: int,
    forecast_cv: float,
    implementation_cv: float,
    draws: int,
    prob: float,
    seed: int,
    stocks: int = 1,
) -> None:
    check_integer("years", years, 1, MOST_YEARS)
    check_integer("draws", draws, FEWEST_DRAWS, MOST_DRAWS)
    cells, count = years * draws, stocks * (len(rules) if rules else 3)
    if cells > _MOST_CELLS or count * cells > _MOST_IN_ALL:
        raise DataError(
            f"{count:,} rule(s) with {draws:,} draws of {years} years would need too much memory. Draws "
            f"times years may be up to {_MOST_CELLS:,}, and that times the rules up to {_MOST_IN_ALL:,}."
        )
    check_number("forecast_cv", forecast_cv, 0, 2)
    check_number("implementation_cv", implementation_cv, 0, 2)
    check_probability("prob", prob)
    check_integer("seed", seed, 0, SEEDS - 1)


def _floor(stock: Stock, given: float | str | None) -> float | None:
    if given is not None:
        floor = read_fish("quasi_extinction", given)
        check_size("quasi_extinction", [floor], stock.table["spawners"], is_floor=True)
        return floor
    unit = next((size for size, text in UNIT_NOTES.items() if text in stock.notes), 1.0)
    floor = _QUASI_EXTINCTION / unit
    return floor if stock.table["spawners"].median() > floor and not stock.unscaled else None
