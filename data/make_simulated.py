"""Make the simulated stocks and the record of their true values: ``python data/make_simulated.py [FOLDER]``.

Only NumPy and pandas are used, so that the truth owes nothing to the package that is tested against it.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.random import RandomState

Truth = dict[str, Any]


def count(rng: RandomState, true: np.ndarray, cv: np.ndarray | float) -> np.ndarray:
    """A count in whole fish, with a lognormal error whose median is 1."""
    error = np.sqrt(np.log1p(np.square(cv))) * rng.standard_normal(len(true))
    return np.rint(true * np.exp(error)).astype(int)


def populate(
    rng: RandomState, truth: Truth, harvest_rate: np.ndarray, first_run: float, maturity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The run by step and age, and the spawners and recruits by step, of a Ricker stock.

    ``maturity[t, a]`` is the share of brood ``t`` that returns ``a`` steps later.
    """
    steps, ages = maturity.shape
    run = np.zeros((steps + ages, ages))
    for age in range(ages):
        run[:age, age] = first_run * maturity[:, age].mean()
    spawners, recruits = np.zeros(steps), np.zeros(steps)
    for step in range(steps):
        spawners[step] = run[step].sum() * (1 - harvest_rate[step])
        shock = truth["sigma_process"] * rng.standard_normal()
        recruits[step] = spawners[step] * np.exp(truth["log_alpha"] - truth["beta"] * spawners[step] + shock)
        run[step + np.arange(ages), np.arange(ages)] += recruits[step] * maturity[step]
    return run[:steps], spawners, recruits


def record(truth: Truth, years: np.ndarray, spawners: np.ndarray, recruits: np.ndarray) -> Truth:
    series = {"year": years, "true_spawners": spawners, "true_recruits": recruits}
    return truth | {name: np.rint(values).astype(int).tolist() for name, values in series.items()}


def sockeye(rng: RandomState) -> tuple[pd.DataFrame, Truth]:
    truth = {"curve": "ricker", "log_alpha": 1.6, "beta": 4e-6, "sigma_process": 0.4}
    years = np.arange(1978, 2018)
    maturity = np.tile([0, 0, 0, 0, 0.55, 0.45], (len(years), 1))
    _, spawners, recruits = populate(rng, truth, rng.uniform(0.05, 0.85, len(years)), 400_000, maturity)
    # Aerial surveys give way to a sonar.
    cv = np.where(years < 1998, 0.25, 0.1)
    table = {
        "brood_year": years,
        "spawners": count(rng, spawners, cv),
        "recruits": count(rng, recruits, 0),
        "spawners_cv": cv,
    }
    return pd.DataFrame(table), record(truth, years, spawners, recruits)


def pink(rng: RandomState) -> tuple[pd.DataFrame, Truth]:
    truth = {"curve": "ricker", "log_alpha": 1.5, "beta": 5e-7, "sigma_process": 0.45, "lag": 2}
    years = np.arange(1955, 2025, 2)
    rate = rng.uniform(0.1, 0.8, len(years))
    run, spawners, recruits = populate(rng, truth, rate, 3e6, np.tile([0.0, 1.0], (len(years), 1)))
    cv = np.where(years < 1990, 0.3, 0.15)
    table = {
        "year": years,
        "spawners": count(rng, spawners, cv),
        "catch": count(rng, run.sum(axis=1) * rate, 0.05),
        "spawners_cv": cv,
        "catch_cv": 0.05,
    }
    return pd.DataFrame(table), record(truth, years, spawners, recruits)


def chinook(rng: RandomState) -> tuple[pd.DataFrame, Truth]:
    shares, concentration, sample = np.array([0.2, 0.42, 0.33, 0.05]), 50, 100
    truth: Truth = {"curve": "ricker", "log_alpha": 1.5, "beta": 3e-5, "sigma_process": 0.4}
    truth |= {"ages": [4, 5, 6, 7], "maturity": shares.tolist(), "maturity_concentration": concentration}
    # The first ten years are dropped, so that every recorded fish comes from a simulated brood.
    years, kept = np.arange(1978, 2024), slice(10, None)
    maturity = np.pad(rng.dirichlet(concentration * shares, len(years)), ((0, 0), (4, 0)))
    rate = rng.uniform(0.1, 0.8, len(years))
    run, spawners, recruits = populate(rng, truth, rate, 50_000, maturity)
    escapement, catch = count(rng, spawners, 0.15), count(rng, run.sum(axis=1) * rate, 0.05)
    aged = np.array([rng.multinomial(sample, row / row.sum()) for row in run[:, 4:]])
    table = {
        "year": years,
        "Esc": escapement,
        "Run": escapement + catch,
        **{f"a1.{ocean}": 100 * aged[:, ocean - 2] / sample for ocean in range(2, 6)},
        "cv_E": 0.15,
        "cv_H": 0.05,
        "efn": sample,
    }
    return pd.DataFrame(table)[kept], record(truth, years[kept], spawners[kept], recruits[kept])


def overfished(rng: RandomState) -> tuple[pd.DataFrame, Truth]:
    """Walters and Ludwig's (1981) warning: counting errors make a proportional stock look compensatory."""
    truth = {"curve": "proportional", "log_alpha": 1.0, "beta": 0.0, "sigma_process": 0.2, "lag": 1}
    years = np.arange(1990, 2021)
    # The fishery takes the whole surplus, so the stock stays far below any limit of its habitat.
    rate = np.full(len(years), 1 - np.exp(-1.0))
    run, spawners, recruits = populate(rng, truth, rate, 50_000, np.tile([0.0, 1.0], (len(years), 1)))
    counted = count(rng, spawners, 0.5)
    # The harvest rate is known, so one error multiplies a year's run and its spawners.
    counted_run = np.rint(counted * run.sum(axis=1) / spawners).astype(int)
    table = {
        "year": years,
        "spawners": counted,
        "catch": counted_run - counted,
        "recruits": pd.Series(counted_run, dtype="Int64").shift(-1),
        "spawners_cv": 0.5,
    }
    return pd.DataFrame(table), record(truth | {"errors": "shared"}, years, spawners, recruits)


def main(folder: Path) -> None:
    lines = []
    for seed, make in enumerate((sockeye, pink, chinook, overfished), start=1):
        name = f"simulated_{make.__name__}"
        # RandomState, since NumPy promises that its streams will never change.
        table, truth = make(RandomState(seed))
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%g", lineterminator="\n")
        lines.append(f"{json.dumps(name)}: {json.dumps(truth)}")
    (folder / "simulated_truth.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
