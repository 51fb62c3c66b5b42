"""Four of ADF&G's published fits, with their own priors and with our defaults. Prints Markdown tables.

python benchmarks/assessments.py

docs/public-data.md says where each file and its published figures come from.
"""

import sys
from dataclasses import dataclass
from typing import Any

from public_data import public_file

import bayes_sr as sr
from bayes_sr import Prior


def flat(lower: float, upper: float) -> Prior:
    return Prior("Uniform", lower=lower, upper=upper)


# Gamma(0.001, 0.001) on a precision is nearly flat in the log of the sd.
FLAT_IN_LOG = Prior("LogNormal", mu=0, sigma=10)
AGE_PRIORS = {
    "beta": flat(0, 0.01),
    "sigma_process": FLAT_IN_LOG,
    "maturity": Prior("Beta", alpha=1, beta=1),
    "maturity_concentration": Prior("Pareto", alpha=0.5, m=1),
    "log_early_recruits_mean": Prior("Normal", mu=0, sigma=100),
    # Gamma(0.1, 0.1) on the precision leaves next to no weight on an sd under 0.15.
    "log_early_recruits_sd": Prior("LogNormal", mu=0, sigma=1.5, lower=0.15),
}
REGRESSION_PRIORS = {"log_alpha": flat(0, 10), "sigma_process": flat(0, 10)}


@dataclass(frozen=True)
class Assessment:
    """``s_msy`` is the published median and 95% interval, for the mean curve."""

    file: str
    columns: dict[str, Any]
    options: dict[str, Any]
    s_msy: tuple[float, float, float]

    def stock(self) -> sr.Stock:
        return sr.read_stock(public_file(f"assessments/{self.file}"), columns=self.columns)


ASSESSMENTS = {
    "Chilkat": Assessment(
        "chilkat_sockeye.csv",
        {"spawners": "DS", "indices": ["mr", "weir"], "catch": "hbelow"},
        {
            "process": "ar1",
            "harvest_rates": "uniform",
            "pool_ages": False,
            "priors": AGE_PRIORS | {"log_alpha": flat(0, 3), "phi": flat(-0.98, 0.98)},
        },
        (96_257, 65_566, 260_869),
    ),
    "Speel": Assessment(
        "Speel_sockeye.csv",
        {"spawners": "w", "catch": "h.b"},
        {
            "process": "ar1",
            "harvest_rates": "beta",
            "pool_ages": False,
            "priors": AGE_PRIORS | {"log_alpha": flat(0, 10), "phi": flat(-1, 1)},
        },
        (5_946, 3_916, 12_824),
    ),
    "Coghill": Assessment(
        "Coghill_Sock.csv",
        {},
        {"errors": "none", "priors": REGRESSION_PRIORS | {"beta": flat(1e-6, 10)}},
        (55_863, 40_292, 100_453),
    ),
    "Chilkoot": Assessment(
        "Chilkoot_Sock.csv",
        {},
        {
            "errors": "none",
            "process": "ar1",
            "priors": REGRESSION_PRIORS | {"beta": flat(0, 10), "phi": flat(-0.98, 0.98)},
        },
        (52_419, 35_389, 123_855),
    ),
}


def s_msy(result: Any) -> tuple[float, float, float]:
    return tuple(result.reference_points(prob=0.95).table.loc["S_MSY_mean", ["median", "lower", "upper"]])


def cell(figures: tuple[float, float, float], published: float | None = None) -> str:
    off = f", {figures[0] / published - 1:+.1%}" if published else ""
    return "{:,.0f} ({:,.0f} to {:,.0f})".format(*figures) + off


def published() -> None:
    print("| stock | published | their model | `fit` | `advise` | advised goal |\n" + "| --- " * 6 + "|")
    for name, case in ASSESSMENTS.items():
        stock = case.stock()
        theirs = sr.fit(stock, progress=False, **case.options)
        results = [theirs, sr.fit(stock, progress=False), advice := sr.advise(stock, progress=False)]
        cells = [cell(s_msy(r), case.s_msy[0]) + " NOT CONVERGED" * (not r.converged) for r in results]
        print(f"| {name} | {cell(case.s_msy)} | {' | '.join(cells)} | {advice.goal:,.0f} |", flush=True)
        print(theirs.summary(0.95)[["median", "lower", "upper"]], advice.models.goal_weights, file=sys.stderr)


if __name__ == "__main__":
    published()
