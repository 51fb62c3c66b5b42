"""How often the 90% interval for S_MSY at a stated marine survival holds the truth.

    python benchmarks/covariates.py [STOCKS] [fit] [advise]

The stocks are simulated here, apart from the package. Their recruits follow Ricker's curve times a power of
survival, which has runs of good and bad years. Spawners are counted with a CV of 0.15.
"""

import sys

import numpy as np
import pandas as pd
from scipy.optimize import brentq

import bayes_sr as sr

YEARS, AGE, CV, USUAL = 40, 4, 0.15, 0.02
SURVIVALS = (0.01, 0.02, 0.04)


def simulate(seed: int) -> tuple[sr.Stock, dict[float, float]]:
    """A stock, and the S_MSY of its mean curve at each survival."""
    rng = np.random.default_rng([39, seed])
    log_alpha, capacity = rng.uniform(1.1, 2.0), rng.lognormal(10, 1)
    power, sigma = rng.uniform(0.4, 1.0), rng.uniform(0.3, 0.6)
    anomaly, runs, rows = rng.normal(0, 0.7), list(capacity * rng.lognormal(0.3, 0.4, AGE)), []
    for year in range(YEARS):
        anomaly = 0.5 * anomaly + rng.normal(0, 0.7 * np.sqrt(0.75))
        spawners = runs[year] * rng.uniform(0.3, 0.8)
        runs.append(
            spawners * np.exp(log_alpha + power * anomaly - spawners / capacity + rng.normal(0, sigma))
        )
        counted = spawners * rng.lognormal(0, np.sqrt(np.log1p(CV**2)))
        # A return is its catch and its counted spawners, so the two tables share each error.
        rows.append((1980 + year, counted, runs[year] - spawners + counted, USUAL * np.exp(anomaly)))
    table = pd.DataFrame(rows, columns=["year", "spawners", "recruits", "survival"])
    table["recruits"] = table["recruits"].shift(-AGE)

    def s_msy(survival: float) -> float:
        height = log_alpha + power * np.log(survival / USUAL) + sigma**2 / 2
        return capacity * brentq(lambda share: (1 - share) * np.exp(height - share) - 1, 0, 1)

    return sr.read_stock(table, lag=AGE), {survival: s_msy(survival) for survival in SURVIVALS}


def main(stocks: int, methods: list[str]) -> None:
    rows = []
    for seed in range(stocks):
        stock, truths = simulate(seed)
        for method in methods:
            result = getattr(sr, method)(stock, covariates=["log(survival)"], cv=CV, cores=1, progress=False)
            for survival, truth in truths.items():
                for asked, stated in (("at that survival", {"survival": survival}), ("as fitted", None)):
                    points = result.reference_points(covariates=stated).table
                    lower, median, upper = points.loc["S_MSY_mean"]
                    rows.append((method, asked, survival, lower <= truth <= upper, median / truth))
    found = pd.DataFrame(rows, columns=["method", "asked", "survival", "covered", "estimate over truth"])
    groups = found.groupby(["method", "asked", "survival"])
    print(f"{stocks} simulated stocks")
    print(groups.agg({"covered": "mean", "estimate over truth": "median"}).round(3))


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or ["fit", "advise"])
