"""The share of real stocks that converge with the defaults, and the share of high Pareto k before any refit.

python benchmarks/convergence.py [MODEL ...] [--every N] [--workers N]
"""

import argparse
import sys
import time
from functools import partial

import pandas as pd
from public_data import compilation

import bayes_sr as sr
from bayes_sr.analysis.comparing.scoring import psis_loo
from bayes_sr.engine.reweighting import HIGH_PARETO_K
from bayes_sr.engine.workers import run_tasks

MODELS = ["ricker", "power", "general", "beverton_holt", "ricker+ar1", "ricker+random_walk"]
MODELS += ["ricker+random_walk_capacity"]


def trial(model: str, stock: sr.Stock) -> dict[str, float]:
    curve, _, process = model.partition("+")
    start = time.process_time()
    fit = sr.fit(stock, curve, process=process or "iid", progress=False, cores=1)
    row = {
        "converged": fit.converged,
        "first_try": not any("safer settings" in note for note in fit.notes),
        "cpu_seconds": time.process_time() - start,
    }
    if not fit.converged:
        print(model, stock.name, fit.notes[0], file=sys.stderr)
    if model in ("ricker", "power", "general"):
        pareto_k = psis_loo(fit)[1]
        row |= {"points": len(pareto_k), "high_k": (pareto_k > HIGH_PARETO_K).sum()}
    return row


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=MODELS)
    parser.add_argument("--every", type=int, default=1, help="take every Nth stock")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    stocks = list(compilation().values())[:: options.every]
    for model in options.models:
        tasks = run_tasks(partial(trial, model), stocks, workers=options.workers, progress=False)
        rows = pd.DataFrame(row for _, row in tasks)
        high = (
            f", k > 0.7 at {rows.high_k.sum() / rows.points.sum():.2%} of points" if "points" in rows else ""
        )
        print(
            f"{model}: {rows.converged.sum()} of {len(rows)} converged, {rows.first_try.sum()} at the "
            f"first try, median {rows.cpu_seconds.median():.2f} CPU s, "
            f"longest {rows.cpu_seconds.max():.0f}{high}",
            flush=True,
        )
