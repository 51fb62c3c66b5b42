"""How often a simulated stock with no density dependence gets a firm goal.

python benchmarks/overfishing.py
"""

import pandas as pd

import bayes_sr as sr
from bayes_sr.decisions.escapement import Escapement
from bayes_sr.inference.workers import run_tasks

FISHERIES = 20


def verdicts(stock: sr.Stock) -> dict[str, str]:
    fits = {errors: sr.fit(stock, errors=errors, progress=False, cores=1) for errors in ("none", "catch")}
    return {errors: _verdict(fit.escapement()) for errors, fit in fits.items()}


def _verdict(goal: Escapement) -> str:
    if goal.status != "interior":
        return "no goal, or extrapolated"
    return "provisional" if goal.provisional else "firm"


if __name__ == "__main__":
    fisheries = [sr.simulation.overexploited_stocks(seed=seed) for seed in range(FISHERIES)]
    stocks = [stock for fishery in fisheries for stock in fishery.stocks[:2]]
    rows = pd.DataFrame(row for _, row in run_tasks(verdicts, stocks, progress=False))
    print(rows.apply(pd.Series.value_counts).fillna(0).astype(int).T)
