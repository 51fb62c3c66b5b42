"""Whether regimes are found where there are some, and only there, in simulated stocks of 40 broods.

python benchmarks/regimes.py [WORD ...] [--stocks N] [--seed N] [--workers N]
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

YEARS = 40
# The process fitted, and the truth: phi, the gap in log productivity, and the ratio of capacities.
CASES = {
    "none, independent errors": ("regime", 0.0, 0.0, 1.0),
    "none, AR(1) errors": ("regime", 0.6, 0.0, 1.0),
    "none, fitted in capacity": ("regime_capacity", 0.0, 0.0, 1.0),
    "none, fitted in both": ("regime_both", 0.0, 0.0, 1.0),
    "productivity, threefold": ("regime", 0.0, np.log(3), 1.0),
    "productivity, fivefold": ("regime", 0.0, np.log(5), 1.0),
    "capacity, threefold": ("regime_capacity", 0.0, 0.0, 3.0),
}


def trial(case: str, seed: int, number: int) -> dict[str, float]:
    process, phi, gap, capacity = CASES[case]
    rng = np.random.default_rng([seed, number])
    sigma, log_alpha = rng.uniform(0.3, 0.7), rng.uniform(1.2, 2.0)
    high = np.cumsum(np.arange(YEARS)[:, None] == rng.choice(np.arange(8, 33, 8), 2, replace=False)[None], 0)
    high = (high.sum(axis=1) + rng.integers(2)) % 2
    spawners, errors = rng.lognormal(6.7, 0.6, YEARS), rng.normal(0, sigma, YEARS)
    for year in range(1, YEARS):
        errors[year] = phi * errors[year - 1] + np.sqrt(1 - phi**2) * errors[year]
    recruits = spawners * np.exp(
        log_alpha + gap * (high - 0.5) - 1e-3 * capacity ** (0.5 - high) * spawners + errors
    )
    table = {
        "year": 1980 + np.arange(YEARS),
        "spawners": spawners * rng.lognormal(0, 0.2, YEARS),
        "recruits": recruits,
    }
    stock = sr.read_stock(pd.DataFrame(table))
    fit = sr.fit(stock, process=process, progress=False, cores=1)
    found = fit.regimes()
    row = {"converged": fit.converged, "found": found.found, "chance": found.chance}
    if gap or capacity != 1:
        return row | {"years_right": np.mean((found.probability > 0.5) == high)}
    plain = sr.fit(stock, progress=False, cores=1).escapement().bayes_equivalent
    return row | {"goal_moves": abs(found.goals["goal"]["present"] / (plain or np.nan) - 1)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", default=[""], help="run only the cases that hold one of these")
    parser.add_argument("--stocks", type=int, default=40)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for name in (case for case in CASES if any(word in case for word in options.words)):
        tasks = run_tasks(
            partial(trial, name, options.seed), range(options.stocks), workers=options.workers, progress=False
        )
        rows = pd.DataFrame(row for _, row in tasks).astype(float)
        print(f"{name}, {len(rows)} stocks:", rows.mean().round(3).to_dict())
        print(
            "  chances over:",
            {p: int((rows["chance"] > p).sum()) for p in (0.5, 0.75, 0.9, 0.95)},
            flush=True,
        )
