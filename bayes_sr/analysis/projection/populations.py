"""The populations in a result, each with the futures of its models: one, or a two-year fish's two lines."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayes_sr.analysis.projection.ages import Maturity, ReturnAges, largest_return, maturity_of
from bayes_sr.analysis.projection.common_luck import CommonLuck
from bayes_sr.analysis.projection.future import Fishery, Future, future_of
from bayes_sr.analysis.projection.productivity import Scenario
from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_years
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note
from bayes_sr.core.zeros import hides_the_present, recent_empty_years, recent_failures
from bayes_sr.decisions.profiles import Outcomes
from bayes_sr.decisions.questions import benchmark_outcomes
from bayes_sr.decisions.recent import counted_spawners
from bayes_sr.decisions.reference_points import interval
from bayes_sr.models.fitting.members import members
from bayes_sr.models.fitting.prediction import Predictor

# Lognormal errors would give one brood in 100,000 a hundred times the record. A brood is held to this many
# times the largest on record, or the unfished stock if that is larger. benchmarks/projections.py has how
# often real broods have gone further.
MOST_TIMES_RECORD = 5.0
# A curve that has no ceiling is taken to have its unfished stock at this many times the record.
_MOST_UNFISHED = 20.0
_POINTS = ("S_gen", "S_MSY", "S_max", "S_eq")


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
    result: Predictor
    maturity: Maturity
    futures: list[Future]
    order: Ints
    points: dict[str, Floats]

    @property
    def years(self) -> Ints:
        return self.futures[0].years

    def under(self, plan: FishingPlan, fishery: Fishery) -> Floats:
        return np.concatenate([future.under(plan, fishery) for future in self.futures], axis=1)[:, self.order]


def check_projectable(result: Any) -> Predictor:
    if not isinstance(result, Predictor):
        raise DataError(f"Expected the result of advise, fit or compare, not {type(result).__name__}.")
    return result


def populations_in(result: Predictor, scenario: Scenario) -> tuple[dict[str, Predictor], list[Note]]:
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


def _require_a_future(result: Predictor, scenario: Scenario) -> None:
    stock = result.stock
    if obstacle := result.decision_draws().yield_obstacle:
        raise DataError(
            f"{stock.name}'s recruits cannot be followed back to the spawning grounds. ", obstacle
        )
    if hides_the_present(stock) and scenario.kind in ("fitted", "recent"):
        facts = [
            f"no spawners were counted in {format_years(years)}"
            for years in [recent_empty_years(stock)]
            if years
        ]
        facts += [
            f"no fish returned from the spawning of {format_years(years)}"
            for years in [recent_failures(stock)]
            if years
        ]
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


def last_counted(result: Predictor) -> int:
    """The last year with a count of spawners, or with one that an age model has estimated."""
    years = [int(counted_spawners(result.stock).index[-1])]
    designs = [fit.sampled.design for fit in getattr(result, "fits", {"": result}).values()]
    return max(years + [int(one.coords["year"][-1]) for one in designs if one.spec.observation.by_age])


def prospects_of(
    line: str,
    result: Predictor,
    span: range,
    scenario: Scenario,
    ages: ReturnAges,
    draws: int,
    seed: int,
    common: CommonLuck | None = None,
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
    sizes = np.diff(np.round(np.cumsum([0.0, *(weight for weight, _ in models)]) * draws)).astype(int)
    usual, record = Outcomes(result.decision_draws(None, "long_term")), largest_return(result.stock)
    unfished = np.clip(interval(usual.points["S_eq"], usual.weights, 0.5)[1], record, _MOST_UNFISHED * record)
    ceiling = MOST_TIMES_RECORD * float(unfished) * max(scenario.factor, 1.0)
    order = np.random.default_rng([*stream, len(models)]).permutation(draws)
    places = np.split(order.argsort(), sizes.cumsum()[:-1])
    futures, rows, first = [], [], 0
    for number, ((_, fit), size) in enumerate(zip(models, sizes.tolist(), strict=True)):
        if size:
            futures.append(
                future_of(
                    fit,
                    maturity,
                    years,
                    scenario,
                    ceiling,
                    size,
                    [*stream, number],
                    common and common.of(places[number]),
                )
            )
            rows.append(first + futures[-1].picks)
        first += len(fit.sampled.samples["log_alpha"])
    picked = np.concatenate(rows)[order]
    every = benchmark_outcomes(result).points
    # With no surplus, no escapement is enough.
    points = {name: np.where(every["MSY"] == 0, np.inf, every[name])[picked] for name in _POINTS}
    return Prospects(line, result, maturity, futures, order, points)
