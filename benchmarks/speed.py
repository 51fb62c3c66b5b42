"""Our fit beside JAGS, Stan and a plain PyMC script, on the same posteriors, checked to agree.

python benchmarks/speed.py [peers] [process] [report] [scaling] [compare]

`report` is the warm report of `process` alone, with the usual caches, and needs only GNU time.

Needs an idle machine, and Debian's time, jags, r-cran-rstan, r-cran-jsonlite and libboost-dev.
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import peer_jags
import peer_stan
from public_data import public_file

import bayes_sr as sr
from bayes_sr.core.stock import cv_to_sigma
from bayes_sr.engine.convergence import diagnose
from bayes_sr.models.observation.age import pooled_ages

PLAIN = [sys.executable, str(Path(__file__).with_name("peer_pymc.py"))]
PINKS = "examples/fr_pk_spw_har.csv"
UNIFORM = ("--harvest-rates", "uniform")
CASES = {
    "independent": "agency/Kasilof_Sockeye_BroodTable.xlsx",
    "shared": PINKS,
    "catch": PINKS,
    "age": "agency/Sample_Run_data.csv",
}


def timed(function: Callable[[], Any], repeats: int = 1) -> tuple[Any, float, float]:
    """The result, and the median wall and CPU seconds, children included."""

    def cpu() -> float:
        return time.process_time() + sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

    times = []
    for _ in range(repeats):
        start = time.perf_counter(), cpu()
        result = function()
        times.append((time.perf_counter() - start[0], cpu() - start[1]))
    return result, *np.median(times, axis=0)


def peer_data(stock: sr.Stock, errors: str, scale: float) -> dict[str, Any]:
    table = stock.broods if errors == "independent" else stock.table.dropna(subset="spawners")
    data = {"log_S": np.log(table["spawners"].to_numpy() / scale)}
    if errors in ("independent", "shared"):
        data["log_R"] = np.log(stock.broods["recruits"].to_numpy() / scale)
    if errors != "independent":
        data["sd_S"] = cv_to_sigma(table["spawners_cv"])
    if errors in ("catch", "age"):
        data |= {"log_C": np.log(table["catch"].to_numpy() / scale), "sd_C": cv_to_sigma(table["catch_cv"])}
    if errors == "age":
        shares = pooled_ages(stock.ages).reindex(table.index, fill_value=0.0)
        data["aged"] = shares.mul(table["age_sample_size"], axis=0).to_numpy()
        data |= {"A": shares.shape[1], "oldest": int(shares.columns[-1])}
    return data


def read_all(fit: sr.Fit) -> None:
    """Two groups of ``idata`` are worked out when they are first read. The age model lacks one."""
    for group in {"log_likelihood", "posterior_predictive"} & set(fit.idata):
        for values in fit.idata[group].data_vars.values():
            values.to_numpy()


def peers(folder: Path) -> None:
    for errors, file in CASES.items():
        stock = sr.read_stock(public_file(file))
        # The peers' harvest rates are uniform.
        fit = partial(sr.fit, stock, errors=errors, harvest_rates="uniform", progress=False)
        scale = fit().sampled.design.scale
        ours, *seconds = timed(fit, 9)
        draws = {
            name: ours.idata.posterior[name].to_numpy() * scale ** (name == "beta")
            for name in peer_jags.WATCHED
        }
        data = peer_data(stock, errors, scale)
        np.savez(folder / "data", **data)
        subprocess.run([*PLAIN, errors, folder / "data.npz", folder / "result.npz"], check=True)
        plain = dict(np.load(folder / "result.npz"))
        runs = {
            "bayes_sr": (draws, *seconds),
            "bayes_sr with idata": (draws, *timed(lambda fit=fit: fit().idata, 9)[1:]),
            "bayes_sr with all idata read": (draws, *timed(lambda fit=fit: read_all(fit()), 5)[1:]),
            "JAGS": timed(partial(peer_jags.sample, errors, data)),
            f"PyMC, sampling only ({plain['divergences']} divergences)": (plain, plain["wall"], plain["cpu"]),
        }
        if (peer_stan.MODELS / f"{errors}.stan").exists():
            stan, cpu, divergences, compiling = peer_stan.sample(errors, data, folder)
            # Its chains run in turn, and it is credited with a perfect use of two cores.
            name = f"Stan, sampling only ({divergences} divergences, compiled in {compiling:.0f} s)"
            runs[name] = (stan, cpu / 2, cpu)
        rows = {}
        for name, (theirs, wall, cpu) in runs.items():
            ess = min(diagnose(theirs[key])[1] for key in draws)
            apart = max(abs(theirs[key].mean() - ref.mean()) / ref.std() for key, ref in draws.items())
            rows[name] = [float(wall), ess, ess / wall, ess / cpu, apart, apart < 0.2]
        columns = ["seconds", "ESS", "ESS/s", "ESS/CPU s", "means apart (sd)", "agree"]
        table = pd.DataFrame(rows.values(), list(rows), columns)
        print(f"{errors}\n{table.round(2).to_string()}\n", flush=True)


def command_lines(folder: Path) -> dict[str, list[Any]]:
    stock = sr.read_stock(public_file(PINKS))
    np.savez(folder / "data", **peer_data(stock, "catch", stock.broods["spawners"].max()))
    ours, pinks = [sys.executable, "-m", "bayes_sr"], public_file(PINKS)
    return {
        "plain script": [*PLAIN, "catch", folder / "data.npz", folder / "result.npz"],
        "fit": [*ours, "fit", pinks, *UNIFORM],
        "advise": [*ours, "advise", pinks],
        "forecast": [*ours, "forecast", pinks],
        "report": [*ours, "report", pinks, "--out", folder / "report.html"],
    }


def run(command: list[Any], cache: Path | None = None) -> tuple[float, float, float]:
    """A whole process's wall seconds, peak megabytes and CPU seconds."""
    # An install compiles the bytecode, so that is never cold.
    env = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    if cache:
        env |= {"BAYES_SR_CACHE": str(cache), "PYTENSOR_FLAGS": f"base_compiledir={cache}"}
    # GNU time, since a child's own peak would start from this process's size.
    done = subprocess.run(["time", "-f", "%e %M %U %S", *command], env=env, capture_output=True, check=True)
    seconds, kilobytes, user, system = map(float, done.stderr.split()[-4:])
    return seconds, kilobytes / 1024, user + system


def report(folder: Path) -> None:
    commands = {name: command_lines(folder)[name] for name in ("plain script", "report")}
    # The first round fills the caches.
    rounds = np.array([[run(command) for command in commands.values()] for _ in range(4)])[1:]
    table = pd.DataFrame(np.median(rounds, axis=0), list(commands), ["warm, s", "warm, MB", "CPU, s"])
    table.insert(1, "warm ratio", table["warm, s"] / table["warm, s"].iloc[0])
    print(table.round(2).to_string())


def process(folder: Path) -> None:
    commands = command_lines(folder)
    caches = {name: folder / f"cache of {name}".replace(" ", "_") for name in commands}
    # The commands take turns, so that a slow spell of the machine falls on them all.
    rounds = np.array([[run(commands[name], caches[name]) for name in commands] for _ in range(6)])
    cold, warm = rounds[0], np.median(rounds[1:], axis=0)
    figures = {"cold, s": cold[:, 0], "ratio": cold[:, 0] / cold[0, 0], "cold, MB": cold[:, 1]}
    figures |= {"warm, s": warm[:, 0], "warm ratio": warm[:, 0] / warm[0, 0], "warm, MB": warm[:, 1]}
    print(pd.DataFrame(figures, list(commands)).round(2).to_string())


def scaling(_: Path) -> None:
    truth, rows = {"log_alpha": 1.5, "beta": 1e-4, "sigma_process": 0.5}, {}
    models = [(errors, "iid") for errors in CASES] + [("independent", "ar1"), ("independent", "random_walk")]
    for errors, kind in models:
        returns = {"ages": {4: 0.3, 5: 0.5, 6: 0.2}} if errors == "age" else {"lag": 1}
        population, figures = sr.simulation.Population(truth, **returns), []
        for years in (40, 400):
            stock = sr.simulation.simulate(population, sr.simulation.Counting(errors), years=years).stocks[0]
            fit = partial(sr.fit, stock, errors=errors, process=kind, progress=False)
            converged = fit().converged
            seconds = timed(fit, 3 if years < 100 else 1)[1]
            tracemalloc.start()
            read_all(fit())
            figures.append((seconds, tracemalloc.get_traced_memory()[1] / 2**20, converged))
            tracemalloc.stop()
        short, long = np.array(figures)
        rows[errors, kind] = [short[0], long[0], *(long / short)[:2], bool(short[2] and long[2])]
    columns = ["40 years, s", "400 years, s", "time ratio", "array memory ratio", "converged"]
    print(pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), columns).round(2).to_string())


def compare(_: Path) -> None:
    stock = sr.read_stock(public_file(PINKS))
    sr.compare(stock, progress=False), sr.advise(stock, progress=False)

    def three() -> list[sr.Fit]:
        return [sr.fit(stock, curve, progress=False) for curve in ("ricker", "power", "general")]

    print(f"three fits: {timed(three, 5)[1]:.2f} s")
    print(f"compare: {timed(lambda: sr.compare(stock, progress=False), 5)[1]:.2f} s")
    print(f"advise: {timed(lambda: sr.advise(stock, progress=False), 5)[1]:.2f} s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, process, report, scaling, compare)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
