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
# No curve of the package has these shapes.
FOREIGN: Curves = {
    "hockey_stick": lambda s, a: np.minimum(np.exp(a) * s, 1.0),
    "theta_ricker": lambda s, a: s * np.exp(a * (1 - s**1.5)),
    "deriso": lambda s, a: np.exp(a) * s / (1 + np.expm1(a / 2) * s) ** 2,
    "depensatory": lambda s, a: s * np.exp(a * (1 - s)) * 1.03 * s / (s + 0.03),
    "logistic": lambda s, a: np.tanh(np.exp(a) * s) / np.tanh(np.exp(a)),
}


class World:
    """One stock: 30 broods, counted with error. Every other block of six stocks is told its CV."""

    def __init__(self, number: int, seed: int, curves: Curves = FITTED) -> None:
        rng = np.random.default_rng([seed, number])
        self.curve, self.pressure = list(curves)[number % len(curves)], list(PRESSURE)[number % 3]
        self.a, self.sigma, self.phi, self.cv = rng.uniform([0.8, 0.4, 0, 0.1], [2, 0.9, 0.7, 0.5])
        self.median = lambda s: curves[self.curve](s, self.a)
        yields = self.mean_yield(GRID * FISH)
        self.s_msy, self.msy = FISH * GRID[yields.argmax()], yields.max()
        years, error = BURN_IN + BROODS + max(AGES), 0.0
        logit = np.log(self.median(self.s_msy / FISH) / (self.s_msy / FISH) - 1) + PRESSURE[self.pressure]
        rates = 1 / (1 + np.exp(-logit - rng.normal(0, 0.5, years)))
        by_age = np.full((years + max(AGES), len(AGES)), 0.4)
        for t in range(years):
            error = self.phi * error + rng.normal(0, self.sigma * np.sqrt(1 - self.phi**2))
            recruits = self.median(by_age[t].sum() * (1 - rates[t])) * np.exp(error)
            shares = rng.dirichlet(20 * np.array(list(AGES.values())))
            by_age[t + np.array(list(AGES)), np.arange(len(AGES))] = recruits * shares
        run = by_age[:years].sum(1)
        counted = run * (1 - rates) * np.exp(rng.normal(0, np.sqrt(np.log1p(self.cv**2)), years))
        seen = by_age[:years] * ((counted + run * rates) / run)[:, None]
        broods = np.arange(BURN_IN, BURN_IN + BROODS)
        recruits = sum(seen[broods + age, i] for i, age in enumerate(AGES))
        self.table = pd.DataFrame(
            {"year": 1960 + broods, "spawners": FISH * counted[broods], "recruits": FISH * recruits}
        )
        if number // 6 % 2:
            self.table["spawners_cv"] = self.cv

    def mean_yield(self, spawners: Any) -> Any:
        return FISH * self.median(np.asarray(spawners) / FISH) * np.exp(self.sigma**2 / 2) - spawners

    def judge(self, goal: float | None) -> dict[str, float]:
        """With no goal, the manager is taken to aim at the largest escapement seen."""
        aim = goal or self.table["spawners"].max()
        return {"yield": max(self.mean_yield(aim) / self.msy, 0), "under_half": float(aim < self.s_msy / 2)}


def least_squares(table: pd.DataFrame) -> float | None:
    """The agencies' usual goal: Ricker by least squares, adjusted for error, by Hilborn's formula."""
    y = np.log(table["recruits"] / table["spawners"])
    slope, a = np.polyfit(table["spawners"], y, 1)
    a += (y - a - slope * table["spawners"]).var(ddof=2) / 2
    return a / -slope * (0.5 - 0.07 * a) if slope < 0 < a else None
