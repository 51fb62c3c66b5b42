"""The populations in a result, each with the futures of its models: one, or a two-year fish's two lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.analysis.simulation.ages import Maturity, ReturnAges, maturity_of
from bayes_sr.analysis.simulation.closed_loop import Trial, share_escaping
from bayes_sr.analysis.simulation.conditions import Scenario, SharedShocks
from bayes_sr.analysis.simulation.from_fit import Future, ceiling_of, future_of, latest_counting
from bayes_sr.analysis.simulation.operating_model import EXTINCT, OperatingModel
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.core.zeros import hides_the_present, recent_empty_years, recent_failures
from bayes_sr.decisions.questions import benchmark_outcomes
from bayes_sr.models.fitting.assessment import Assessment
from bayes_sr.models.fitting.result import members

# However far the run is overestimated, the fishery aims at no more than this share of the true one.
MOST_CAUGHT = 0.95
_POINTS = ("S_gen", "S_MSY", "S_max", "S_eq")


@dataclass(frozen=True)
class Fishery:
    """The CVs of the run as it is assessed, and of the fishing mortality that is achieved."""

    forecast_cv: float
    implementation_cv: float


@dataclass(frozen=True, eq=False)
class Prospects:
    """All the futures of one population.

    Attributes
    ----------
    line
        ``odd`` or ``even`` if the line has a fit of its own, and otherwise empty.
    order
        A shuffle of the models' replicates, so that any stretch of them stands for all.
    points
        Each replicate's benchmarks, as for status. They are infinite where it has never had a surplus.
    """

    line: str
    result: Assessment
    maturity: Maturity
    futures: list[Future]
    order: Ints
    points: dict[str, Floats]

    @property
    def years(self) -> Ints:
        return self.futures[0].years

    def under(self, plan: FishingPlan, fishery: Fishery) -> Floats:
        """The run, the catch and the spawners, each as replicates by years."""
        return fished_together([self], plan, fishery)[:, 0]

    def joined(self, by_model: list[Floats]) -> Floats:
        """The models' replicates as one shuffled array."""
        return np.concatenate(by_model)[self.order]

    def split(self, values: Floats) -> list[Floats]:
        """The inverse of `joined`."""
        by_model = np.empty_like(values)
        by_model[self.order] = values
        return np.split(by_model, np.cumsum([len(one.draws.picks) for one in self.futures])[:-1])


def fished_together(stocks: Sequence[Prospects], plan: FishingPlan, fishery: Fishery) -> Floats:
    """The run, the catch and the spawners, each by stock, replicate and year. All lose the same share.

    A manager reads one stock's record, so with one there must be only one stock.
    """
    first, sigma = stocks[0], cv_to_sigma(fishery.forecast_cv)
    if plan.manager:
        trials = [Trial.of(one, latest_counting(one.fit)) for one in first.futures]
        models = [[trial.model() for trial in trials]]
    else:
        models = [
            [OperatingModel(one.population, None, {}, one.draws) for one in stock.futures] for stock in stocks
        ]
    pairs = list(zip(stocks, models, strict=True))
    forecast, uniform, fishing = (
        first.joined([one.draws.years[name] for one in first.futures])
        for name in ("forecast", "manager", "fishing")
    )
    for step, year in enumerate(first.years):
        runs = [stock.joined([model.run(step) for model in own]) for stock, own in pairs]
        overestimate = np.exp(sigma * forecast[:, step]) if plan.sees_run else np.ones(len(forecast))
        assessed = sum(runs) * overestimate
        if plan.by_run:
            others = sum(stock.joined([model.other_spawners(step) for model in own]) for stock, own in pairs)
            rates = plan.by_run(assessed, uniform[:, step], others)
        elif plan.manager:
            each = zip(trials, models[0], first.split(assessed), strict=True)
            rates = first.joined(
                [trial.rates(plan.name, plan.manager, model, step, run) for trial, model, run in each]
            )
        else:
            assert plan.by_year is not None
            rates = plan.by_year[year]
        if plan.sees_run:
            rates = np.minimum(rates * overestimate, MOST_CAUGHT)
        share = share_escaping(rates, fishery.implementation_cv, fishing[:, step])
        for (stock, own), run in zip(pairs, runs, strict=True):
            for model, escaped in zip(own, stock.split(run * share), strict=True):
                model.spawn(step, escaped)
    fish = np.stack([stock.joined([_fish(model) for model in own]) for stock, own in pairs])
    return np.moveaxis(np.where(fish > EXTINCT**0.5, fish, 0.0), -1, 0)


def _fish(model: OperatingModel) -> Floats:
    return np.stack([model.runs, model.catch, model.spawners[:, model.lead :]], axis=-1)


def populations_in(result: Assessment, scenario: Scenario) -> tuple[dict[str, Assessment], list[Note]]:
    """What to project, by line, and a warning of any line that cannot be."""
    lines = getattr(result, "lines", None)
    if not lines or result.status not in ("two_lines", "no_curve"):
        _require_a_future(result, scenario)
        return {"": result}, []
    found, errors = {}, {}
    for name, line in lines.items():
        try:
            _require_a_future(line, scenario)
            found[name] = line
        except DataError as error:
            errors[name] = error
    if not found:
        raise next(iter(errors.values()))
    return found, [
        Note("lines_apart", f"The {name} years are left out, and nothing here holds for them. ", error)
        for name, error in errors.items()
    ]


def _require_a_future(result: Assessment, scenario: Scenario) -> None:
    stock = result.stock
    if obstacle := result.decision_draws().yield_obstacle:
        raise DataError(
            f"{stock.name}'s recruits cannot be followed back to the spawning grounds. ", obstacle
        )
    if hides_the_present(stock) and scenario.kind in ("fitted", "recent"):
        zeros = {
            "no spawners were counted in": recent_empty_years(stock),
            "no fish returned from the spawning of": recent_failures(stock),
        }
        facts = [f"{fact} {format_years(years)}" for fact, years in zeros.items() if years]
        raise DataError(
            f"{stock.name} cannot be projected in its present conditions, since {' and '.join(facts)}. The "
            "curve is fitted only to the years that had fish, so it would promise a recovery that nothing "
            "supports. If a zero means that the fish were not counted, leave its cell blank.",
            Remedy(
                "To see what would happen if the earlier conditions came back, give ",
                Setting("productivity", "long_term"),
                ".",
            ),
        )


def prospects_of(
    line: str,
    result: Assessment,
    span: range,
    scenario: Scenario,
    ages: ReturnAges,
    draws: int,
    seed: int,
    shared: SharedShocks | None = None,
) -> Prospects:
    models, stream = list(members(result).values()), [seed, int(line == "even")]
    maturity, fitted = maturity_of(models[0][1], ages), models[0][1].sampled.years
    years = np.array([year for year in span if (year - fitted[-1]) % maturity.spacing == 0], dtype=int)
    if not years.size:
        raise DataError(
            f"{result.stock.name} has a run only every {maturity.spacing} years, so ",
            named("years"),
            f" must be at least {maturity.spacing}.",
        )
    returning = years[years + min(maturity.shares) <= years[-1]]
    for name, values in scenario.covariates.items():
        if isinstance(values, pd.Series) and (missing := set(returning) - set(values.index)):
            raise DataError(
                f"{name} has no value for the broods of {format_years(missing)}. The projection needs one "
                f"for every brood from {returning[0]} to {returning[-1]}."
            )
    sizes = np.diff(np.round(np.cumsum([0.0, *(weight for weight, _ in models)]) * draws)).astype(int)
    ceiling = ceiling_of(result, scenario)
    order = np.random.default_rng([*stream, len(models)]).permutation(draws)
    places = np.split(order.argsort(), sizes.cumsum()[:-1])
    futures, rows, first = [], [], 0
    for number, ((_, fit), size) in enumerate(zip(models, sizes.tolist(), strict=True)):
        if size:
            shocks = shared and replace(shared, replicates=places[number])
            futures.append(
                future_of(fit, maturity, years, scenario, ceiling, size, [*stream, number], shocks)
            )
            rows.append(first + futures[-1].draws.picks)
        first += len(fit.sampled.samples["log_alpha"])
    picked = np.concatenate(rows)[order]
    every = benchmark_outcomes(result).points
    # With no surplus, no escapement is enough.
    points = {name: np.where(every["MSY"] == 0, np.inf, every[name])[picked] for name in _POINTS}
    return Prospects(line, result, maturity, futures, order, points)
