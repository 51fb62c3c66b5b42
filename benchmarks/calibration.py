"""Simulation-based calibration: draw parameters from the priors, simulate counts, fit, and rank the truth.

python benchmarks/calibration.py [REPLICATES]

The simulations are written out here, apart from the package, so that they check its densities.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.sampling import quick_samples
from bayes_sr.models.spec import specify

ERRORS = ("none", "independent", "shared", "catch", "age")
YEARS, CV, CATCH_CV, AGES, AGED = 25, 0.3, 0.1, (3, 4, 5), 80
PRIORS = {
    "log_alpha": sr.Prior("Normal", mu=2, sigma=0.3),
    "beta": sr.Prior("HalfNormal", sigma=1e-3, lower=3e-4),
    "sigma_process": sr.Prior("LogNormal", mu=-0.9, sigma=0.3),
}
OWN_PRIORS = {
    "independent": {
        "log_spawners_mean": sr.Prior("Normal", mu=7, sigma=0.3),
        "log_spawners_sd": sr.Prior("LogNormal", mu=-0.5, sigma=0.2),
    },
    "age": {"log_early_recruits_mean": sr.Prior("Normal", mu=7.5, sigma=0.3)},
}


def miscount(values: np.ndarray, cv: float, rng: np.random.Generator) -> np.ndarray:
    return values * rng.lognormal(0, np.sqrt(np.log1p(cv**2)), len(values))


def simulate(errors: str, rng: np.random.Generator) -> tuple[sr.Stock, dict[str, float]]:
    log_alpha, sigma = rng.normal(2, 0.3), rng.lognormal(-0.9, 0.3)
    beta = stats.truncnorm.rvs(0.3, np.inf, scale=1e-3, random_state=rng)
    truth = {"log_alpha": log_alpha, "beta": beta, "sigma_process": sigma}

    def recruits(spawners: np.ndarray) -> np.ndarray:
        return spawners * np.exp(log_alpha - beta * spawners + rng.normal(0, sigma, np.shape(spawners)))

    table = pd.DataFrame({"year": 1990 + np.arange(YEARS)})
    if errors in ("none", "independent"):
        spawners = rng.lognormal(rng.normal(7, 0.3), rng.lognormal(-0.5, 0.2), YEARS)
        counted = miscount(spawners, CV * (errors != "none"), rng)
        return sr.read_stock(table.assign(spawners=counted, recruits=recruits(spawners))), truth

    ages = np.array(AGES if errors == "age" else [1])
    maturity = rng.dirichlet(np.ones(len(ages))) * rng.lognormal(3, 1)
    early = rng.lognormal(rng.normal(7.5, 0.3), rng.lognormal(-0.5, 0.5), ages[-1])
    run, rates = np.zeros((YEARS + 2 * ages[-1], len(ages))), rng.uniform(size=YEARS)
    for brood in range(ages[-1] + YEARS):
        year = brood - ages[-1]
        total = early[brood] if year < 0 else recruits(run[brood].sum() * (1 - rates[year]))
        run[brood + ages, np.arange(len(ages))] = total * rng.dirichlet(maturity)
    run = run[ages[-1] :][:YEARS]
    total = run.sum(axis=1)
    if errors == "shared":
        counted = miscount(total, CV, rng)
        table = table.assign(spawners=counted * (1 - rates), catch=counted * rates)
    else:
        table = table.assign(spawners=miscount(total * (1 - rates), CV, rng), catch_cv=CATCH_CV)
        table["catch"] = miscount(total * rates, CATCH_CV, rng)
    if errors != "age":
        return sr.read_stock(table, lag=1), truth
    samples = rng.multinomial(AGED, run / total[:, None])
    if samples.mean(axis=0).min() < 0.06 * AGED:
        # The model would pool that age. Choosing replicates by their data leaves calibration intact.
        return simulate(errors, rng)
    table[[f"age{age}" for age in ages]] = samples / AGED
    return sr.read_stock(table.assign(efn=AGED)), truth


def with_s_msy(values: dict) -> dict:
    named = {name: values[name] for name in PRIORS}
    return named | {"S_MSY": (1 - special.lambertw(np.exp(1 - named["log_alpha"])).real) / named["beta"]}


def replicate(errors: str, seed: int) -> dict[str, float]:
    """The share of posterior draws below the truth, for each quantity."""
    stock, truth = simulate(errors, np.random.default_rng([ERRORS.index(errors), seed]))
    priors = PRIORS | OWN_PRIORS.get(errors, {})
    cv = None if errors == "none" else CV
    # Estimated rates are tested on long series, in tests/models/test_harvest.py.
    spec, _ = specify(stock, errors=errors, cv=cv, priors=priors, harvest_rates="uniform")
    draws = with_s_msy(quick_samples(design_model(stock, spec), seed)[0])
    return {name: float(np.mean(draws[name] < value)) for name, value in with_s_msy(truth).items()}


def uniformity(ranks: pd.DataFrame) -> pd.Series:
    """Kolmogorov-Smirnov p-values."""
    return ranks.apply(lambda column: stats.kstest(column, "uniform").pvalue)


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 300
    for name in ERRORS:
        ranks = pd.DataFrame(
            row for _, row in run_tasks(partial(replicate, name), range(count), progress=False)
        )
        covered = ranks["S_MSY"].between(0.05, 0.95).mean()
        print(
            f"{name}: S_MSY covered {covered:.1%} of {count}; uniformity p "
            f"{uniformity(ranks).round(3).to_dict()}"
        )
