"""The same posteriors as a plain PyMC script with nutpie, as an analyst would write them.

python benchmarks/peer_pymc.py ERRORS DATA.npz RESULT.npz
"""

import sys
import time

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

errors, data = sys.argv[1], dict(np.load(sys.argv[2]))
log_S, n = data["log_S"], len(data["log_S"])

with pm.Model() as model:
    log_alpha, beta = pm.Normal("log_alpha", 1, 2), pm.HalfNormal("beta", 4)
    sigma = pm.LogNormal("sigma_process", -0.5, 0.75)

    def curve(x: pt.TensorVariable) -> pt.TensorVariable:
        return log_alpha + x - beta * pt.exp(x)

    if errors == "independent":
        cv = pm.LogNormal("cv", np.log(0.2), 0.35)
        x = pm.Normal(
            "x", pm.Normal("centre", -1, 2.5), pm.LogNormal("spread", -0.5, 1), shape=n, initval=log_S
        )
        pm.Normal("S", x, pt.sqrt(pt.log1p(cv**2)), observed=log_S)
        pm.Normal("R", curve(x), sigma, observed=data["log_R"])
    elif errors == "shared":
        v = pm.Normal("v", 0, data["sd_S"])
        pm.Normal("R", curve(log_S - v)[:-1] + v[1:], sigma, observed=data["log_R"])
    else:
        rate = pm.Uniform("U", 0, 1, shape=n)
        if errors == "catch":
            run = pm.Flat("y", shape=n)
            x, first = run + pt.log1p(-rate), 1
            pm.Potential("process", pm.logp(pm.Normal.dist(curve(x[:-1]), sigma), run[1:]))
        else:
            ages, oldest = int(data["A"]), int(data["oldest"])
            y = pm.Flat("y", shape=n + ages - 1)
            alpha = pm.LogNormal("concentration", 3, 1) * pm.Dirichlet("maturity", np.ones(ages))
            fish = pt.exp(y)[:, None] * pm.Dirichlet("p", alpha, shape=(n + ages - 1, ages))
            by_age = pt.stack([fish[ages - 1 - a :][:n, a] for a in range(ages)], axis=1)
            run = pt.log(by_age.sum(axis=1))
            x, first = run + pt.log1p(-rate), 0
            early = pm.Normal.dist(pm.Normal("early_mean", 0, 2.5), pm.LogNormal("early_sd", -0.5, 0.5))
            pm.Potential("early", pm.logp(early, y[:oldest]))
            pm.Potential(
                "process", pm.logp(pm.Normal.dist(curve(x[: n + ages - 1 - oldest]), sigma), y[oldest:])
            )
            pm.Potential("ages", data["aged"] * (pt.log(by_age) - run[:, None]))
        pm.Normal("S", x, data["sd_S"], observed=log_S)
        pm.Normal("C", (run + pt.log(rate))[first:], data["sd_C"][first:], observed=data["log_C"][first:])

compiled = nutpie.compile_pymc_model(model)
start, cpu = time.perf_counter(), time.process_time()
trace = nutpie.sample(compiled, draws=1000, tune=500, chains=4, seed=1, target_accept=0.9, progress_bar=False)
seconds = {"wall": time.perf_counter() - start, "cpu": time.process_time() - cpu}
draws = {name: trace.posterior[name].to_numpy() for name in ("log_alpha", "beta", "sigma_process")}
np.savez(sys.argv[3], **draws, **seconds, divergences=int(trace.sample_stats["diverging"].sum()))
