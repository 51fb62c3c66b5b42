"""Our fit beside JAGS, Stan and a plain PyMC script, on the same posteriors, checked to agree.

Needs an idle machine, and Debian's jags, r-cran-rstan, r-cran-jsonlite and libboost-dev.
"""

import resource
import subprocess
import sys
import tempfile
import time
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


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        peers(Path(scratch))
