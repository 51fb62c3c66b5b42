"""The simulator's engine: every replicate of a stock, advanced one year at a time.

All chance is drawn before the first year, so different managers can meet the same luck.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_sr.analysis.simulation.population import Population, true_points
from bayes_sr.core.arrays import Floats
from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.models.observation.choosing import OBSERVATIONS
from bayes_sr.models.process.base import Simulated

_STREAMS = ("draw", "process", "tails", "walk", "ages", "spawners", "other", "sample", "fishing", "manager")
# The name in a `Luck` of each parameter's values by brood, where it has any.
PATHS = {"log_alpha": "productivity", "beta": "beta_by_year"}
# Stands for a brood that has died out, so that its log exists.
EXTINCT = 1e-100


@dataclass(frozen=True)
class Luck:
    """Everything random about each replicate, a row each.

    Attributes
    ----------
    parameters
        The replicate's draw, its ``draw number``, and ``initial_run`` unless it starts from known spawners.
    broods
        What each brood will meet, starting with the broods that return in the first years.
    years
        Standard normal or uniform noise for each year's counts and fishing.
    """

    parameters: dict[str, Floats]
    broods: dict[str, Floats]
    years: dict[str, Floats]

    def rows(self, chosen: slice) -> "Luck":
        parts = (self.parameters, self.broods, self.years)
        return Luck(*({name: values[chosen] for name, values in part.items()} for part in parts))


def draw_luck(population: Population, replicates: int, years: int, seed: int, *, under_way: bool) -> Luck:
    """A stream for each kind of chance: adding replicates, or changing one part, leaves the rest alone."""
    check_integer("replicates", replicates, 1)
    streams = np.random.default_rng(check_integer("seed", seed)).spawn(len(_STREAMS))
    rng = dict(zip(_STREAMS, streams, strict=True))
    picks = (rng["draw"].random(replicates) * len(population.parameters)).astype(int)
    parameters = {str(name): values.to_numpy()[picks] for name, values in population.parameters.items()}
    lead, shares = int(population._delays.max()), np.array(list(population.ages.values()))
    shape = (replicates, lead + years)
    # A new stock's walk starts at its parameters. One under way has moved on since its last known brood.
    broods = _process(population, parameters, rng, shape, 0 if under_way else lead + population._memory)
    broods["shares"] = rng["ages"].dirichlet(population._concentration * shares, shape)
    noise = {
        name: rng[name].standard_normal((replicates, years)) for name in ("spawners", "other", "fishing")
    }
    noise["manager"] = rng["manager"].random((replicates, years))
    noise["sample"] = 1 - rng["sample"].random((replicates, years, len(shares)))
    start = {} if under_way else {"initial_run": _initial_run(population, parameters)}
    return Luck({**parameters, **start, "draw number": picks}, broods, noise)


def _process(
    population: Population,
    parameters: Mapping[str, Floats],
    rng: Mapping[str, np.random.Generator],
    shape: tuple[int, int],
    first_step: int,
) -> dict[str, Floats]:
    law = population._process.law(parameters).map(lambda values: values[:, None])
    errors = law.from_normal(
        parameters["sigma_process"][:, None] * rng["process"].standard_normal(shape), rng["tails"]
    )
    broods = Simulated(parameters, {"process_error": errors}, population._memory)
    for part in population._process.parts:
        part.simulate(broods, first_step, rng["walk"])
    return broods.paths


def _initial_run(population: Population, parameters: Mapping[str, Floats]) -> Floats:
    if population._initial_run is not None:
        return np.full_like(parameters["log_alpha"], population._initial_run)
    equilibrium = true_points(population, parameters)["S_eq"]
    if not np.all(np.isfinite(equilibrium) & (equilibrium > 0)):
        raise DataError(
            "With these parameters there is no unfished equilibrium to start at: give initial_run."
        )
    return equilibrium


class World:
    """The truth and the counts so far. Call `run` and then `spawn` for each year in turn.

    Parameters
    ----------
    errors
        The observation model, or None if nobody will read the counts.
    recent
        For a stock under way, the spawners of the broods that return in the first years, oldest first. They
        may have a row for each replicate.
    at_sea
        Those broods' recruits, if more is known of them than their spawners tell.
    ceiling
        The most recruits that a brood can have.
    """

    def __init__(
        self,
        population: Population,
        errors: str | None,
        settings: Mapping[str, Floats],
        luck: Luck,
        recent: Floats | None = None,
        at_sea: Floats | None = None,
        ceiling: float = np.inf,
    ) -> None:
        self.population, self.errors, self.settings, self.luck = population, errors, settings, luck
        self.lead, self.ceiling = int(population._delays.max()), ceiling
        shape = luck.years["spawners"].shape
        # These two start `lead` years early, with the broods that return in the first years.
        self.spawners, self.recruits = np.full((2, shape[0], self.lead + shape[1]), np.nan)
        self.runs = np.full(shape, np.nan)
        self.counts: dict[str, Floats] = {}
        if errors is not None:
            names = ["spawners", "recruits", *(["catch"] if OBSERVATIONS[errors].splits_run else [])]
            self.counts = {name: np.full(shape, np.nan) for name in names}
            if OBSERVATIONS[errors].by_age:
                self.counts["ages"] = np.full((*shape, len(population.ages)), np.nan)
        for year in range(-self.lead, 0):
            if recent is None:
                self.recruits[:, self.lead + year] = luck.parameters["initial_run"]
            else:
                self._reproduce(year, np.full(shape[0], recent[..., year]))
        if at_sea is not None:
            self.recruits[:, : self.lead] = np.clip(at_sea, EXTINCT, ceiling)

    def curve_in(self, year: int) -> dict[str, Floats]:
        """The parameters that hold for this year's brood."""
        broods = self.luck.broods
        return self.luck.parameters | {
            name: broods[path][:, self.lead + year] for name, path in PATHS.items() if path in broods
        }

    def run(self, year: int) -> Floats:
        return np.asarray(self._run_by_age(year).sum(axis=1))

    def repeat_spawners(self, year: int) -> Floats | float:
        """Those of the year before's spawners who spawn again. They are no part of the run."""
        if "repeat_survival" not in self.luck.parameters:
            return 0.0
        return np.asarray(self.luck.parameters["repeat_survival"] * self.spawners[:, self.lead + year - 1])

    def spawn(self, year: int, escaped: Floats) -> None:
        """Let these fish of the run spawn, catch the rest of it, and count both."""
        self.runs[:, year] = self.run(year)
        self._reproduce(year, escaped + self.repeat_spawners(year))
        if self.counts:
            self._count(year, escaped)

    def truth(self) -> dict[str, Floats]:
        spawners, broods = self.spawners[:, self.lead :], self.luck.broods
        return {
            "true_spawners": spawners,
            "true_recruits": self.recruits[:, self.lead :],
            "run": self.runs,
            "catch": self.runs - spawners,
            "observation_error": np.log(self.counts["spawners"] / spawners),
            **{name: values[:, self.lead :] for name, values in broods.items() if name != "shares"},
            **({} if self.population.lag else {"age_shares": broods["shares"][:, self.lead :]}),
        }

    def _run_by_age(self, year: int) -> Floats:
        parents = self.lead + year - self.population._delays
        shares = self.luck.broods["shares"][:, parents, np.arange(len(parents))]
        return np.asarray(self.recruits[:, parents] * shares)

    def _reproduce(self, year: int, spawners: Floats) -> None:
        index = self.lead + year
        with np.errstate(all="ignore"):
            median = self.population.curve.log_recruits(spawners, self.curve_in(year))
            recruits = np.minimum(np.exp(median + self.luck.broods["process_error"][:, index]), self.ceiling)
        if not np.all(recruits < 1 / EXTINCT):
            raise DataError("The simulated stock grew without limit. Check the parameters and their units.")
        self.spawners[:, index], self.recruits[:, index] = spawners, np.maximum(recruits, EXTINCT)

    def _factor(self, setting: str, stream: str, year: int) -> Floats:
        cv = self.settings[setting][year] if setting in self.settings else 0.0
        return np.asarray(np.exp(cv_to_sigma(cv) * self.luck.years[stream][:, year]))

    def _count(self, year: int, escaped: Floats) -> None:
        counts, delays, brood = self.counts, self.population._delays, year - self.lead
        error = self._factor("spawners_cv", "spawners", year)
        counts["spawners"][:, year] = self.spawners[:, self.lead + year] * error
        if "catch" in counts:
            catch_error = self._factor("catch_cv", "other", year) if "catch_cv" in self.settings else error
            counts["catch"][:, year] = (self.runs[:, year] - escaped) * catch_error
        if "ages" in counts:
            counts["ages"][:, year] = self._sample_ages(year)
        # This year's run completes the brood of `lead` years ago.
        if brood < 0:
            return
        if "catch" in counts:
            runs = counts["spawners"][:, brood + delays] + counts["catch"][:, brood + delays]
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
            noise = self.luck.years["sample"][:, year, age]
            sample[:, age] = stats.binom.ppf(noise, size - sample.sum(axis=1), fish[:, age] / older[:, age])
        return np.asarray(sample / size)
