"""Every future under every rule, and the figures that sum them up."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayes_sr.analysis.projection.populations import Fishery, Prospects
from bayes_sr.analysis.projection.rules import FishingPlan
from bayes_sr.core.arrays import Floats, Ints
from bayes_sr.core.progress import step
from bayes_sr.core.stock import Stock
from bayes_sr.decisions.recent import counted_spawners, geometric_mean
from bayes_sr.decisions.status import Benchmark

FISH = ("run", "catch", "spawners")
LOWER, UPPER = Benchmark(1.0, "S_gen"), Benchmark(0.8, "S_MSY")


@dataclass(frozen=True, eq=False)
class Trajectories:
    """The futures.

    Attributes
    ----------
    fish
        Those of `FISH`, by rule, draw and year.
    points
        The long-term reference points by draw and year. They differ by year only between two lines.
    counted
        The natural-origin spawners of the years before, by year.
    spacing, generation
        The years from one run to the next in a line, and the runs in a generation.
    """

    rules: list[str]
    years: Ints
    fish: Floats
    points: dict[str, Floats]
    counted: pd.Series
    spacing: int
    generation: int

    @classmethod
    def of(
        cls, populations: list[Prospects], plans: list[FishingPlan], fish: list[Floats], counted: pd.Series
    ) -> "Trajectories":
        """From each population's fish, with two lines' years in their calendar order."""
        years, maturity = np.concatenate([one.years for one in populations]), populations[0].maturity
        order = years.argsort()
        owner = np.repeat(np.arange(len(populations)), [len(one.years) for one in populations])[order]
        points = {
            name: np.column_stack([one.points[name] for one in populations])[:, owner]
            for name in populations[0].points
        }
        joined = fish[0] if len(fish) == 1 else np.concatenate(fish, axis=-1)[..., order]
        rules = [plan.name for plan in plans]
        return cls(rules, years[order], joined, points, counted, maturity.line_spacing, maturity.generation)

    def dataset(self, points_by_year: bool) -> Any:
        import xarray as xr

        fish = {
            name: (("rule", "draw", "year"), values) for name, values in zip(FISH, self.fish, strict=True)
        }
        draws = xr.Dataset(
            fish, {"rule": self.rules, "draw": np.arange(self.fish.shape[2]), "year": self.years}
        )
        for name in ("S_gen", "S_MSY"):
            values = self.points[name]
            draws[name] = (("draw", "year"), values) if points_by_year else ("draw", values[:, 0])
        # A copy, so that editing the draws cannot move the other figures.
        return draws.copy(deep=True)

    def chances(self, met: NDArray[Any]) -> pd.DataFrame:
        """By year and rule, from whether each draw met a level."""
        table = pd.DataFrame(
            met.mean(axis=1).T, pd.Index(self.years, name="year"), pd.Index(self.rules, name="rule")
        )
        table.attrs["se"] = 0.5 / float(np.sqrt(met.shape[1]))
        return table

    @property
    def catch(self) -> Floats:
        return np.asarray(self.fish[1])

    @property
    def spawners(self) -> Floats:
        return np.asarray(self.fish[2])

    @property
    def lines(self) -> list[Ints]:
        """The positions of each line's years."""
        lines = self.years % self.spacing
        return [np.flatnonzero(lines == line) for line in np.unique(lines)]

    def only(self, columns: Ints) -> "Trajectories":
        points = {name: values[:, columns] for name, values in self.points.items()}
        return replace(self, years=self.years[columns], fish=self.fish[..., columns], points=points)

    @cached_property
    def generation_means(self) -> Floats:
        """The geometric mean of each year's spawners and of those of the generation before it."""
        if self.generation == 1:
            return self.spawners
        before = self.counted.reindex(self.years[0] - np.arange(self.generation - 1, 0, -1)).to_numpy()
        with np.errstate(divide="ignore"):
            past, logs = np.log(before), np.log(self.spawners)
        total, count = logs.copy(), np.minimum(np.arange(len(self.years)) + 1, self.generation)
        for back in range(1, self.generation):
            total[..., back:] += logs[..., :-back]
            if not np.isnan(past[-back]):
                total[..., : self.generation - back] += past[-back]
                count[: self.generation - back] += 1
        return np.asarray(np.exp(total / count))

    @property
    def final_generation(self) -> Floats:
        """By rule and draw, the last generation's mean, in the line that does worse."""
        return np.asarray(self.generation_means[..., [line[-1] for line in self.lines]].min(axis=2))

    def present(self, line: Ints) -> pd.Series:
        """The counts of that line's latest generation."""
        own = self.counted[(self.counted.index - self.years[line[0]]) % self.spacing == 0]
        return own[own.index > own.index[-1] - self.generation * self.spacing]

    def is_above(self, level: Benchmark) -> Floats:
        """By rule, draw and year, whether the generation's mean is at or above the level."""
        return np.asarray(self.generation_means >= level.draws(self.points))

    def ends_above(self, level: Benchmark, year: int) -> Floats:
        """By rule and draw, whether every line is at the level in its last run up to that year."""
        last = [line[self.years[line] <= year][-1] for line in self.lines]
        return np.asarray(self.is_above(level)[..., last].all(axis=-1))

    def years_to_reach(self, level: Benchmark) -> Floats:
        """By rule and draw, until every line has been at the level: zero if now, and infinite if never."""
        above, waits = self.is_above(level), []
        for line in self.lines:
            present = self.present(line)
            wait = np.where(above[..., line], self.years[line] - self.counted.index[-1], np.inf).min(axis=-1)
            waits.append(np.where(geometric_mean(present) >= level.draws(self.points)[:, line[0]], 0.0, wait))
        return np.asarray(np.max(waits, axis=0))


def natural_spawners(stock: Stock) -> pd.Series:
    counted = counted_spawners(stock)
    if "hatchery_share" in stock.table:
        return counted * (1 - stock.table["hatchery_share"].reindex(counted.index).fillna(0.0))
    return counted


def combined(
    populations: list[Prospects], plans: list[list[FishingPlan]], fishery: Fishery, counted: pd.Series
) -> Trajectories:
    """Each population under its own plans."""
    fish = [np.empty((len(FISH), len(plans[0]), len(one.order), len(one.years))) for one in populations]
    with step("Projecting", total=sum(map(len, plans))) as advance:
        for population, own, values in zip(populations, plans, fish, strict=True):
            for number, plan in enumerate(own):
                values[:, number] = population.under(plan, fishery)
                advance()
    return Trajectories.of(populations, plans[0], fish, counted)


def scores(futures: Trajectories, target: Benchmark, floor: float | None, prob: float) -> pd.DataFrame:
    """A row for each rule. Draws are independent, so the Monte Carlo errors are those of a plain sample."""
    run, catch, spawners = futures.fish
    mean_catch, tail = catch.mean(axis=2), (1 - prob) / 2
    lost = np.nan * mean_catch if floor is None else (futures.generation_means < floor).any(axis=2)
    last = [line[-1] for line in futures.lines]
    with np.errstate(invalid="ignore"):
        rates = np.nan_to_num(catch / run).mean(axis=2)
        swings = sum(np.abs(np.diff(catch[..., line], axis=2)).sum(axis=2) for line in futures.lines)
        changes = len(futures.years) - len(futures.lines)
        variation = swings / changes / mean_catch
    columns = {
        **_median("catch", mean_catch),
        "catch_lower": np.quantile(mean_catch, tail, axis=1),
        "catch_upper": np.quantile(mean_catch, 1 - tail, axis=1),
        "catch_typical_year": np.median(catch, axis=(1, 2)),
        **_median("catch_variation", variation),
        **_mean("harvest_rate", rates),
        **_mean("closed", (catch == 0).mean(axis=2)),
        **_median("final_spawners", spawners[..., last].min(axis=2)),
        **_median("final_generation", futures.final_generation),
        **_mean("below_S_gen", (spawners < LOWER.draws(futures.points)).mean(axis=2)),
        **_mean("above_80_S_MSY", (spawners >= UPPER.draws(futures.points)).mean(axis=2)),
        **_mean("p_target", futures.ends_above(target, futures.years[-1])),
        **_median("years_to_target", futures.years_to_reach(target)),
        **_mean("p_quasi_extinction", np.asarray(lost)),
    }
    return pd.DataFrame(columns, pd.Index(futures.rules, name="rule"))


def _mean(name: str, values: NDArray[Any]) -> dict[str, Floats]:
    return {name: values.mean(axis=1), f"{name}_se": values.std(axis=1, ddof=1) / np.sqrt(values.shape[1])}


def _median(name: str, values: Floats) -> dict[str, Floats]:
    """Of the draws that have a value. The error is half the gap between the ranks one error either side."""
    found = np.full((len(values), 3), np.nan)
    for row, own in enumerate(values):
        if (known := own[~np.isnan(own)]).size:
            levels = 0.5 + np.array([-0.5, 0, 0.5]) / np.sqrt(known.size)
            found[row] = np.quantile(known, levels, method="inverted_cdf")
    with np.errstate(invalid="ignore"):
        return {name: found[:, 1], f"{name}_se": (found[:, 2] - found[:, 0]) / 2}
