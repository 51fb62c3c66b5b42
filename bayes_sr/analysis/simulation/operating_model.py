"""The simulator's engine: every replicate of a stock, advanced one year at a time.

All chance is drawn before the first year, so different managers meet the same simulated years.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayes_sr.analysis.simulation.population import Population, true_points
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.curves import History
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.stock import NOT_RECRUITS, Stock, cv_to_sigma
from bayes_sr.models.observation.choosing import OBSERVATIONS
from bayes_sr.models.process.base import SHOCKS, Timeline

_STREAMS = (
    *("draw", "process", "tails", "drift", "ages", "spawners", "other", "sample", "fishing", "manager"),
    *("step", "step size"),
)
# The name in a `RandomDraws` of each parameter's values by brood, where it has any.
PATHS = {"log_alpha": "productivity", "beta": "beta_by_year"}
# Stands for a brood that has died out, so that its log exists.
EXTINCT = 1e-100


@dataclass(frozen=True)
class RandomDraws:
    """Everything random about each replicate, a row each.

    Attributes
    ----------
    parameters
        The replicate's draw, and its ``draw number``.
    broods
        What each brood will meet, starting with the broods that return in the first years.
    years
        Standard normal or uniform noise for each year's counts and fishing. Under the name of a column of
        `NOT_RECRUITS`, any such spawners whose number is set beforehand.
    start
        The ``spawners``, NaN if unknown, and the ``recruits`` of the broods that return in the first years.
        For a curve with delays, ``earlier`` has the spawners of the years before the first, oldest first.
    ceiling
        The most recruits that a brood can have.
    """

    parameters: dict[str, Floats]
    broods: dict[str, Floats]
    years: dict[str, Floats]
    start: dict[str, Floats]
    ceiling: float = np.inf

    @property
    def picks(self) -> Ints:
        """The draw that each replicate has as its truth."""
        return self.parameters["draw number"].astype(int)

    def rows(self, chosen: slice) -> "RandomDraws":
        parameters, broods, years, start = (
            {name: values[chosen] for name, values in part.items()}
            for part in (self.parameters, self.broods, self.years, self.start)
        )
        return RandomDraws(parameters, broods, years, start, self.ceiling)


def _streams(seed: int) -> dict[str, np.random.Generator]:
    """One for each kind of chance: adding replicates, or changing one part, leaves the rest alone."""
    streams = np.random.default_rng(check_integer("seed", seed)).spawn(len(_STREAMS))
    return dict(zip(_STREAMS, streams, strict=True))


def seeded_shocks(seed: int, shape: tuple[int, ...]) -> dict[str, Floats]:
    return {kind: _streams(seed)[kind].standard_normal(shape) for kind in SHOCKS}


def draw_noise(population: Population, replicates: int, years: int, seed: int) -> tuple[RandomDraws, Floats]:
    """All but the process and the start; and each brood's innovation, of scale 1."""
    check_integer("replicates", replicates, 1)
    rng = _streams(seed)
    picks = (rng["draw"].random(replicates) * len(population.parameters)).astype(int)
    parameters = {str(name): values.to_numpy()[picks] for name, values in population.parameters.items()}
    shape, shares = (replicates, population._lead + years), np.array(list(population.ages.values()))
    broods = {"shares": rng["ages"].dirichlet(population._concentration * shares, shape)}
    noise = {
        name: rng[name].standard_normal((replicates, years)) for name in ("spawners", "other", "fishing")
    }
    noise["manager"] = rng["manager"].random((replicates, years))
    noise["sample"] = 1 - rng["sample"].random((replicates, years, len(shares)))
    law = population._process.law(parameters).map(lambda values: values[:, None])
    innovations = law.from_normal(rng["process"].standard_normal(shape), rng["tails"])
    return RandomDraws({**parameters, "draw number": picks}, broods, noise, {}), innovations


def new_stock(population: Population, replicates: int, years: int, seed: int) -> RandomDraws:
    """A stock with no past, whose process starts from its parameters."""
    draws, innovations = draw_noise(population, replicates, years, seed)
    shocks = seeded_shocks(seed, innovations.shape)
    process, start = population._process, new_start(population, draws)
    values = {**draws.parameters, "initial_run": start["recruits"][:, 0]}
    broods = population._spacing * np.arange(-population._lead, years)
    timeline = Timeline(population.curve, broods, population._step, values, shocks, origin=0)
    paths = {"process_error": process.errors(timeline, innovations), **process.carry_on(timeline)}
    return replace(draws, broods=draws.broods | paths, start=start)


def new_start(population: Population, draws: RandomDraws) -> dict[str, Floats]:
    recruits = np.repeat(_initial_run(population, draws.parameters)[:, None], population._lead, axis=1)
    earlier = np.repeat(recruits[:, :1], len(population.curve.delays), axis=1)
    return {"spawners": np.full_like(recruits, np.nan), "recruits": recruits, "earlier": earlier}


def _initial_run(population: Population, parameters: Mapping[str, Floats]) -> Floats:
    if population._initial_run is not None:
        return np.full_like(parameters["log_alpha"], population._initial_run)
    equilibrium = true_points(population, parameters)["S_eq"]
    if not np.all(np.isfinite(equilibrium) & (equilibrium > 0)):
        raise DataError(
            "With these parameters there is no unfished equilibrium to start at: give initial_run."
        )
    return equilibrium


class OperatingModel:
    """The truth and the counts so far. Call `play`, or `run` and then `spawn` for each year in turn.

    Parameters
    ----------
    errors
        The observation model, or None if nobody will read the counts.
    settings
        That model's settings, by year.
    """

    def __init__(
        self, population: Population, errors: str | None, settings: Mapping[str, Floats], draws: RandomDraws
    ) -> None:
        self.population, self.settings, self.draws, self.lead = population, settings, draws, population._lead
        shape = draws.years["spawners"].shape
        self.runs, self.catch, self.counted_runs = np.full((3, *shape), np.nan)
        # These two start `lead` years early, with the broods that return in the first years.
        self.spawners = np.hstack([draws.start["spawners"], self.runs])
        self.recruits = np.hstack([np.clip(draws.start["recruits"], EXTINCT, draws.ceiling), self.runs])
        self.counts: dict[str, Floats] = {}
        if errors is not None:
            names = ["spawners", "recruits", *(["catch"] if OBSERVATIONS[errors].splits_run else [])]
            self.counts = {name: np.full(shape, np.nan) for name in [*names, *self._others(0)]}
            if OBSERVATIONS[errors].by_age:
                self.counts["ages"] = np.full((*shape, len(population.ages)), np.nan)

    def play(self, escaping: Callable[[int, Floats], Floats]) -> None:
        """Run every year. ``escaping`` gives the fish that are not caught, from the year's number and run."""
        for year in range(self.runs.shape[1]):
            self.spawn(year, escaping(year, self.run(year)))

    def curve_in(self, year: int) -> dict[str, Floats]:
        """The parameters that hold for this year's brood."""
        broods = self.draws.broods
        return self.draws.parameters | {
            name: broods[path][:, self.lead + year] for name, path in PATHS.items() if path in broods
        }

    def log_median(self, year: int, spawners: Floats) -> Floats:
        """The log of the median recruits of this year's brood, after the years that have been played."""
        curve = self.population.curve
        earlier = [self._effective_spawners(year - 1 - j) for j in range(len(curve.delays))]
        history = History(self._output(year), earlier)
        return np.asarray(curve.log_recruits(spawners, self.curve_in(year), np, history))

    def _output(self, year: int) -> Floats | float:
        return self.draws.broods["output"][:, self.lead + year] if "output" in self.draws.broods else 1.0

    def _effective_spawners(self, year: int) -> Floats:
        if year < 0:
            earlier = self.draws.start["earlier"]
            return earlier[:, max(year, -earlier.shape[1])]
        return self.spawners[:, self.lead + year] * self._output(year)

    def run(self, year: int) -> Floats:
        return np.asarray(self._run_by_age(year).sum(axis=1))

    def other_spawners(self, year: int) -> Floats:
        """Repeat spawners and hatchery fish, who are no part of the run."""
        return sum(self._others(year).values(), np.zeros(len(self.runs)))

    def _others(self, year: int) -> dict[str, Floats]:
        """By the column of a stock's table that holds their share."""
        others = {name: self.draws.years[name][:, year] for name in NOT_RECRUITS if name in self.draws.years}
        if "repeat_survival" in self.draws.parameters:
            before = np.nan_to_num(self.spawners[:, self.lead + year - 1])
            others["repeat_share"] = self.draws.parameters["repeat_survival"] * before
        return others

    def spawn(self, year: int, escaped: Floats) -> None:
        """Let these fish of the run spawn, catch the rest of it, and count both."""
        self.runs[:, year] = self.run(year)
        self.catch[:, year] = self.runs[:, year] - escaped
        self._reproduce(year, np.maximum(escaped, EXTINCT) + self.other_spawners(year))
        if self.counts:
            self._count(year)

    def truth(self) -> dict[str, Floats]:
        spawners, broods = self.spawners[:, self.lead :], self.draws.broods
        return {
            "true_spawners": spawners,
            "true_recruits": self.recruits[:, self.lead :],
            "run": self.runs,
            "catch": self.catch,
            "observation_error": np.log(self.counts["spawners"] / spawners),
            **{name: values[:, self.lead :] for name, values in broods.items() if name != "shares"},
            **({} if self.population.lag else {"age_shares": broods["shares"][:, self.lead :]}),
        }

    def _run_by_age(self, year: int) -> Floats:
        parents = self.lead + year - self.population._delays
        shares = self.draws.broods["shares"][:, parents, np.arange(len(parents))]
        return np.asarray(self.recruits[:, parents] * shares)

    def _reproduce(self, year: int, spawners: Floats) -> None:
        index = self.lead + year
        with np.errstate(all="ignore"):
            recruits = np.exp(self.log_median(year, spawners) + self.draws.broods["process_error"][:, index])
        recruits = np.minimum(recruits, self.draws.ceiling)
        if not np.all(recruits < 1 / EXTINCT):
            raise DataError("The simulated stock grew without limit. Check the parameters and their units.")
        self.spawners[:, index], self.recruits[:, index] = spawners, np.maximum(recruits, EXTINCT)

    def _factor(self, setting: str, stream: str, year: int) -> Floats:
        cv = self.settings[setting][year] if setting in self.settings else 0.0
        return np.asarray(np.exp(cv_to_sigma(cv) * self.draws.years[stream][:, year]))

    def _count(self, year: int) -> None:
        counts, delays, brood = self.counts, self.population._delays, year - self.lead
        error = self._factor("spawners_cv", "spawners", year)
        spawners = self.spawners[:, self.lead + year]
        counts["spawners"][:, year] = spawners * error
        for name, fish in self._others(year).items():
            counts[name][:, year] = fish / spawners
        if "catch" in counts:
            catch_error = self._factor("catch_cv", "other", year) if "catch_cv" in self.settings else error
            counts["catch"][:, year] = self.catch[:, year] * catch_error
            escaped = spawners - self.other_spawners(year)
            self.counted_runs[:, year] = escaped * error + counts["catch"][:, year]
        if "ages" in counts:
            counts["ages"][:, year] = self._sample_ages(year)
        # This year's run completes the brood of `lead` years ago.
        if brood < 0:
            return
        if "catch" in counts:
            runs = self.counted_runs[:, brood + delays]
            shares = counts["ages"][:, brood + delays, np.arange(len(delays))] if "ages" in counts else 1.0
            recruits = (runs * shares).sum(axis=1)
        else:
            recruits = self.recruits[:, year] * self._factor("recruits_cv", "other", brood)
        # A stock's table has no zeros: a brood that no age sample caught is missing.
        counts["recruits"][:, brood] = np.where(recruits > 0, recruits, np.nan)

    def _sample_ages(self, year: int) -> Floats:
        """A multinomial sample as a chain of binomials, each by inversion of noise drawn beforehand."""
        # Slow to import, and a report's projection never samples ages.
        from scipy import stats

        fish, size = self._run_by_age(year), round(self.settings["age_sample_size"][year])
        older = np.maximum(np.cumsum(fish[:, ::-1], axis=1)[:, ::-1], np.finfo(float).tiny)
        sample = np.zeros_like(fish)
        for age in range(fish.shape[1]):
            noise = self.draws.years["sample"][:, year, age]
            sample[:, age] = stats.binom.ppf(noise, size - sample.sum(axis=1), fish[:, age] / older[:, age])
        return np.asarray(sample / size)


@dataclass(frozen=True)
class StockMaker:
    """Joins a replicate's counts to the settings that they were counted with."""

    population: Population
    settings: Mapping[str, Floats]

    def __call__(self, name: str, years: Ints, counts: Mapping[str, Floats]) -> Stock:
        index = pd.Index(years, name="year")
        columns = {key: values for key, values in counts.items() if key != "ages"}
        for key, values in self.settings.items():
            # A CV of zero throughout is left out, as a file would leave it.
            if "_cv" not in key or values[: len(years)].any():
                columns[key] = values[: len(years)]
        ages = pd.DataFrame(counts["ages"], index, list(self.population.ages)) if "ages" in counts else None
        notes = ["These data are simulated."]
        return Stock(name, pd.DataFrame(columns, index), lag=self.population.lag, ages=ages, notes=notes)
