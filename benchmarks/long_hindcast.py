"""Predict the last 18 broods of every stock with 36 or more, by advice from the broods before them.

python benchmarks/long_hindcast.py
"""

import numpy as np
import pandas as pd
from public_data import compilation
from scipy.stats import gaussian_kde

import bayes_sr as sr
from bayes_sr.analysis.comparing.scoring import before
from bayes_sr.engine.workers import run_tasks

AHEAD = 18
STEADY_MODELS = {"curves": ("ricker", "beverton_holt"), "processes": ("iid", "ar1")}


def hindcast(stock: sr.Stock) -> list[dict[str, object]]:
    rows, later = [], stock.broods.tail(AHEAD)
    for name, models in (("default", {}), ("steady", STEADY_MODELS)):
        advice = sr.advise(before(stock, int(later.index[0])), progress=False, cores=1, **models)
        for year, spawners, recruits in later[["spawners", "recruits"]].itertuples():
            for dated in (True, False):
                errors = np.log(advice.sample_recruits(spawners, year if dated else None, True) / recruits)
                rows.append(
                    {
                        "models": name,
                        "with its year": dated,
                        "inside 90%": 0.05 <= np.mean(errors < 0) <= 0.95,
                        # The floor is for a return so far out that no draw is near it.
                        "log score": max(gaussian_kde(errors).logpdf(0)[0], -10),
                        "log of too high": np.median(errors),
                    }
                )
    return rows


if __name__ == "__main__":
    stocks = [stock for stock in compilation().values() if len(stock.broods) >= 2 * AHEAD]
    table = pd.DataFrame(row for _, rows in run_tasks(hindcast, stocks, progress=False) for row in rows)
    print(f"{len(stocks)} stocks\n{table.groupby(['models', 'with its year']).mean().round(3)}")
