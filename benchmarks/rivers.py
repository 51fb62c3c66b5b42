"""Simulated run tables with known truth, made fish by fish without the package's simulator or priors."""

from typing import Any

import numpy as np
import pandas as pd

LOG_ALPHA, BETA, SIGMA, LAG = 1.5, 1e-3, 0.3, 3
TRUTH = {"log_alpha": LOG_ALPHA, "beta": BETA, "sigma_process": SIGMA}


def river(
    years: int,
    seed: int = 0,
    hatchery: float = 0.0,
    repeat: float = 0.0,
    maturity: dict[int, float] | None = None,
) -> pd.DataFrame:
    """True counts by year. ``hatchery`` is the mean number of strays, and ``repeat`` kelts' survival."""
    rng, maturity = np.random.default_rng(seed), maturity or {LAG: 1.0}
    ages, lead = np.array(list(maturity)), 20
    runs, rows, spawners = np.zeros((lead + years + ages.max(), len(ages))), [], 800.0
    runs[: ages.max()] = 1500 * np.array(list(maturity.values()))
    for year in range(lead + years):
        run = runs[year].sum()
        catch = run * rng.beta(5, 5)
        strays, kelts = hatchery * rng.gamma(3, 1 / 3), spawners * repeat * rng.uniform(0.7, 1.3)
        spawners = run - catch + strays + kelts
        recruits = spawners * np.exp(LOG_ALPHA - BETA * spawners + rng.normal(0, SIGMA))
        runs[year + ages, np.arange(len(ages))] += recruits * rng.dirichlet(
            40 * np.array([*maturity.values()])
        )
        row = {"year": 1700 + year - lead, "spawners": spawners, "catch": catch, "recruits": recruits}
        shares = {
            f"age{age}": rng.binomial(100, fish / run) for age, fish in zip(ages, runs[year], strict=True)
        }
        rows.append(row | {"strays": strays, "kelts": kelts} | (shares if len(ages) > 1 else {}))
    return pd.DataFrame(rows[lead:])


def counted(
    values: pd.Series, cv: float, seed: int, catchability: float = 1.0, rows: slice = slice(None)
) -> pd.Series:
    """A lognormal count of ``values`` in these rows, and a blank in the others."""
    noise = np.random.default_rng([seed, 99]).lognormal(0, np.sqrt(np.log1p(cv**2)), len(values))
    return (catchability * values * noise)[rows].reindex(values.index)


def surveyed(true: pd.DataFrame, seed: int = 0) -> pd.DataFrame:
    """Aerial surveys early, mark-recapture in the middle and sonar late: only the second overlaps both."""
    n, spawners = len(true), true["spawners"]
    return true.drop(columns=["spawners", "strays", "kelts"]).assign(
        sonar=counted(spawners, 0.05, seed, 1, slice(2 * n // 3, None)),
        sonar_cv=0.05,
        mr=counted(spawners, 0.15, seed + 1, 1.6, slice(n // 3, 5 * n // 6)),
        mr_cv=0.15,
        aerial=counted(spawners, 0.25, seed + 2, 0.3, slice(None, n // 2)),
    )


SURVEYS = {"spawners": "sonar", "indices": ["mr", "aerial"]}


def shifting(
    n: int = 50,
    seed: int = 0,
    gap: float = 0.0,
    capacity: float = 1.0,
    phi: float = 0.0,
    sigma: float = SIGMA,
    spell: int = 12,
) -> tuple[pd.DataFrame, Any]:
    """A brood table whose regime flips every ``spell`` years, ending high, and whether each brood is high."""
    rng = np.random.default_rng(seed)
    high = (np.arange(n)[::-1] // spell) % 2 == 0
    spawners, errors = rng.lognormal(6.7, 0.6, n), rng.normal(0, sigma, n)
    errors[0] /= np.sqrt(1 - phi**2)
    for year in range(1, n):
        errors[year] += phi * errors[year - 1]
    log_alpha, beta = LOG_ALPHA + gap * (high - 0.5), BETA * capacity ** (0.5 - high)
    recruits = spawners * np.exp(log_alpha - beta * spawners + errors)
    return pd.DataFrame({"year": 1700 + np.arange(n), "spawners": spawners, "recruits": recruits}), high
