"""Simulated stocks whose best escapement is known, made without the package, and advice's score."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

Curves = Mapping[str, Callable[[Any, float], Any]]

AGES, BROODS, BURN_IN, FISH = {4: 0.5, 5: 0.5}, 30, 25, 1e4
# The mean logit harvest rate, less that of U_MSY
PRESSURE = {"light": -1.2, "near": 0.0, "heavy": 0.5}
GRID = np.geomspace(1e-3, 3, 3000)
# Median recruits, each crossing the replacement line at 1
FITTED: Curves = {
    "ricker": lambda s, a: s * np.exp(a * (1 - s)),
    "beverton_holt": lambda s, a: np.exp(a) * s / (1 + np.expm1(a) * s),
}
# No curve of the package has just these shapes: its own hockey stick is rounded.
FOREIGN: Curves = {
    "hockey_stick": lambda s, a: np.minimum(np.exp(a) * s, 1.0),
    "theta_ricker": lambda s, a: s * np.exp(a * (1 - s**1.5)),
    "deriso": lambda s, a: np.exp(a) * s / (1 + np.expm1(a / 2) * s) ** 2,
    "depensatory": lambda s, a: s * np.exp(a * (1 - s)) * 1.03 * s / (s + 0.03),
    "logistic": lambda s, a: np.tanh(np.exp(a) * s) / np.tanh(np.exp(a)),
}
ROUGH: Curves = {**FITTED, "hockey_stick": FOREIGN["hockey_stick"]}
CHANGES = ("steady", "fall", "drift", "capacity")
# The years that a fishery takes to follow a change
DELAY = 6


class World:
    """One stock: 30 broods, counted with error. Every other block of six stocks is told its CV."""

    change = "steady"
    # The range of the spawners' CV
    counting = (0.1, 0.5)

    def __init__(self, number: int, seed: int, curves: Curves = FITTED) -> None:
        rng = np.random.default_rng([seed, number])
        self.curve, self.pressure = list(curves)[number % len(curves)], list(PRESSURE)[number % 3]
        self.a, self.sigma, self.phi, self.cv = rng.uniform(
            [0.8, 0.4, 0, self.counting[0]], [2, 0.9, 0.7, self.counting[1]]
        )
        self.median = lambda s: curves[self.curve](s, self.a)
        yields = self.mean_yield(GRID * FISH)
        self.s_msy, self.msy = FISH * GRID[yields.argmax()], yields.max()
        years = BURN_IN + BROODS + max(AGES)
        logit = np.log(self.median(self.s_msy / FISH) / (self.s_msy / FISH) - 1) + PRESSURE[self.pressure]
        rates = 1 / (1 + np.exp(-logit - rng.normal(0, 0.5, years)))
        self.table = self.counted(lambda s, _: self.median(s), rates, BROODS, 1960, rng)
        if number // 6 % 2:
            self.table["spawners_cv"] = self.cv

    def counted(
        self, median: Callable[[Any, int], Any], rates: Any, size: int, first: int, rng: np.random.Generator
    ) -> pd.DataFrame:
        """The brood table of a stock that has this curve in each year, and is fished at these rates."""
        years, error = len(rates), 0.0
        by_age = np.full((years + max(AGES), len(AGES)), 0.4)
        for t in range(years):
            error = self.phi * error + rng.normal(0, self.sigma * np.sqrt(1 - self.phi**2))
            recruits = median(by_age[t].sum() * (1 - rates[t]), t) * np.exp(error)
            shares = rng.dirichlet(20 * np.array(list(AGES.values())))
            by_age[t + np.array(list(AGES)), np.arange(len(AGES))] = recruits * shares
        run = by_age[:years].sum(1)
        counted = run * (1 - rates) * np.exp(rng.normal(0, np.sqrt(np.log1p(self.cv**2)), years))
        seen = by_age[:years] * ((counted + run * rates) / run)[:, None]
        broods = np.arange(BURN_IN, BURN_IN + size)
        recruits = sum(seen[broods + age, i] for i, age in enumerate(AGES))
        return pd.DataFrame(
            {"year": first + broods, "spawners": FISH * counted[broods], "recruits": FISH * recruits}
        )

    def mean_yield(self, spawners: Any) -> Any:
        return FISH * self.median(np.asarray(spawners) / FISH) * np.exp(self.sigma**2 / 2) - spawners

    def judge(self, goal: float | None) -> dict[str, float]:
        """With no goal, the manager is taken to aim at the largest escapement seen."""
        aim = goal or self.table["spawners"].max()
        return {"yield": max(self.mean_yield(aim) / self.msy, 0), "under_half": float(aim < self.s_msy / 2)}


class PoorWorld(World):
    """The same stock, counted from the air or on foot, in a table that gives no CV."""

    counting = (0.45, 0.85)

    def __init__(self, number: int, seed: int, curves: Curves = FITTED) -> None:
        super().__init__(number, seed, curves)
        self.table = self.table[["year", "spawners", "recruits"]]


class RoughWorld(World):
    """One stock of 15 to 45 broods that may have changed. A goal is judged on its last curve."""

    def __init__(self, number: int, seed: int, curves: Curves = ROUGH) -> None:
        rng = np.random.default_rng([seed, number, 2])
        self.curve, self.change = (
            list(curves)[number // len(CHANGES) % len(curves)],
            CHANGES[number % len(CHANGES)],
        )
        self.pressure, size = rng.choice(list(PRESSURE)), int(rng.integers(15, 46))
        self.a, self.sigma, self.phi, self.cv = rng.uniform([1.2, 0.35, 0, 0.1], [2.2, 0.8, 0.5, 0.4])
        years, last = BURN_IN + size + max(AGES), BURN_IN + size - 1
        since = np.arange(years) > last - rng.integers(6, max(7, size // 2))
        shift, scale = np.zeros(years), np.ones(years)
        if self.change == "fall":
            shift -= since * min(rng.uniform(0.7, 1.3), self.a - 0.4)
        elif self.change == "drift":
            shift[BURN_IN:] = np.maximum(rng.normal(0, 0.13, years - BURN_IN).cumsum(), 0.4 - self.a)
        elif self.change == "capacity":
            scale[since] = rng.choice([0.45, 2.2])

        def median(s: Any, t: int) -> Any:
            return np.exp(shift[t]) * scale[t] * curves[self.curve](s / scale[t], self.a)

        def best_logit(t: int) -> float:
            s = GRID[(median(GRID, t) * np.exp(self.sigma**2 / 2) - GRID).argmax()]
            return np.log(max(median(s, t) / s - 1, 0.1))

        self.median = lambda s: median(s, last)
        yields = self.mean_yield(GRID * FISH)
        self.s_msy, self.msy = FISH * GRID[yields.argmax()], yields.max()
        logits = np.array([best_logit(max(t - DELAY, 0)) for t in range(years)]) + PRESSURE[self.pressure]
        rates = 1 / (1 + np.exp(-logits - rng.normal(0, 0.5, years)))
        self.table = self.counted(median, rates, size, 1950, rng)
        if rng.random() < 0.5:
            self.table["spawners_cv"] = self.cv


def least_squares(table: pd.DataFrame) -> float | None:
    """The agencies' usual goal: Ricker by least squares, adjusted for error, by Hilborn's formula."""
    y = np.log(table["recruits"] / table["spawners"])
    slope, a = np.polyfit(table["spawners"], y, 1)
    a += (y - a - slope * table["spawners"]).var(ddof=2) / 2
    return a / -slope * (0.5 - 0.07 * a) if slope < 0 < a else None
