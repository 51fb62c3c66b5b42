"""Convergence and coverage with indices, missing catch and life histories, on simulated stocks of 35 years.

python benchmarks/parts.py [CASE ...] [--stocks N] [--workers N]
"""

import argparse
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from rivers import BETA, LAG, LOG_ALPHA, SIGMA, SURVEYS, counted, river, surveyed
from scipy.special import wrightomega

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

YEARS, REPEAT, SURVIVAL = 35, 0.3, 0.05
CASES = ("plain", "indices", "indices_age", "index_alone", "missing_catch", "hatchery", "repeat", "smolts")


def stock_and_options(case: str, seed: int) -> tuple[sr.Stock, dict[str, Any]]:
    rng = np.random.default_rng([seed, 7])
    maturity = {3: 0.3, 4: 0.5, 5: 0.2} if case == "indices_age" else None
    true = river(YEARS, seed, 250.0 * (case == "hatchery"), REPEAT * (case == "repeat"), maturity)
    runs = true[["year", "catch"]].assign(spawners=counted(true["spawners"], 0.2, seed))
    if case == "plain":
        return sr.read_stock(runs, lag=LAG), {}
    if case == "indices":
        return sr.read_stock(surveyed(true, seed).drop(columns="catch"), columns=SURVEYS), {}
    if case == "indices_age":
        return sr.read_stock(surveyed(true, seed).drop(columns="recruits"), columns=SURVEYS), {}
    if case == "index_alone":
        table = runs.assign(aerial=runs.pop("spawners") * 0.4 * rng.lognormal(0, 0.2))
        prior = {"catchability": sr.Prior("LogNormal", mu=np.log(0.4), sigma=0.2)}
        table = table[["year", "catch", "aerial"]]
        return sr.read_stock(table, columns={"indices": ["aerial"]}, lag=LAG), {"priors": prior}
    if case == "missing_catch":
        return sr.read_stock(runs.assign(catch=runs["catch"].mask(rng.random(YEARS) < 0.2)), lag=LAG), {}
    if case == "smolts":
        survival = SURVIVAL * rng.lognormal(-0.125, 0.5, YEARS)
        table = runs[["year", "spawners"]].assign(smolts=true["recruits"] / SURVIVAL, sar=survival)
        return sr.read_stock(table, columns={"smolts": "smolts", "marine_survival": "sar"}), {}
    share = true["strays" if case == "hatchery" else "kelts"] / true["spawners"]
    return sr.read_stock(runs.assign(p=share), columns={f"{case}_share": "p"}, lag=LAG), {}


def trial(case: str, seed: int) -> dict[str, float]:
    stock, options = stock_and_options(case, seed)
    fit = sr.fit(stock, progress=False, cores=1, **options)
    lower, median, upper = fit.reference_points().table.loc["S_MSY_mean"]
    log_alpha = LOG_ALPHA + SIGMA**2 / 2 - np.log1p(-REPEAT * (case == "repeat"))
    true = (1 - wrightomega(1 - log_alpha)) / BETA
    return {"converged": fit.converged, "covers": lower < true < upper, "log_error": np.log(median / true)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=CASES)
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for name in options.cases:
        tasks = run_tasks(
            partial(trial, name), range(1000, 1000 + options.stocks), workers=options.workers, progress=False
        )
        rows = pd.DataFrame(row for _, row in tasks)
        print(
            f"{name}: of {len(rows)}, {rows.converged.sum()} converged and {rows.covers.sum()} 90% intervals "
            f"held S_MSY; its median was {np.expm1(rows.log_error.median()):+.1%} off",
            flush=True,
        )
