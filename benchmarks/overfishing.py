"""Whether a firm goal tells healthy simulated stocks from overfished ones.

python benchmarks/overfishing.py [overfished] [healthy] [--stocks N] [--seed N] [--workers N]

The threshold was chosen on seeds 500 to 539 and 777, so use others.
"""

import argparse

import numpy as np
import pandas as pd

import bayes_sr as sr
from bayes_sr import simulation as sim
from bayes_sr.engine.workers import run_tasks


def verdicts(stock: sr.Stock) -> dict[str, bool]:
    advice = sr.advise(stock, progress=False, cores=1)
    firm = {"advise": advice.status == "goal"}
    for errors in ("catch", "none"):
        goal = sr.fit(stock, errors=errors, progress=False, cores=1).escapement()
        firm[f"fit, {errors}"] = goal.status == "interior" and not goal.provisional
    return firm | {"advice converged": advice.converged}


def stocks(count: int, seed: int) -> dict[str, list[sr.Stock]]:
    """Walters and Ludwig's overexploited stocks, and Ricker stocks with the same errors and length."""
    # The stocks of one fishery are not independent, so each gives only two.
    fisheries = [sim.overexploited_stocks(seed=seed + number) for number in range(count // 2)]
    population = sim.Population({"log_alpha": 1.0, "beta": 1.0, "sigma_process": 0.1**0.5})
    counting = sim.Counting("catch", cv=np.sqrt(np.expm1(0.25)))
    healthy = sim.simulate(population, counting, years=21, replicates=count, seed=seed)
    return {
        "overfished": [stock for fishery in fisheries for stock in fishery.stocks[:2]],
        "healthy": list(healthy.stocks),
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=["overfished", "healthy"])
    parser.add_argument("--stocks", type=int, default=60)
    parser.add_argument("--seed", type=int, default=3001)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    groups = stocks(options.stocks, options.seed)
    for name in options.groups:
        rows = pd.DataFrame(
            row for _, row in run_tasks(verdicts, groups[name], workers=options.workers, progress=False)
        )
        print(f"Firm goals among {len(rows)} {name} stocks:", rows.sum().to_dict(), flush=True)
