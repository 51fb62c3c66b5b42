"""Forecast the last five broods of every stock with 20 or more, one step ahead, from earlier broods only.

python benchmarks/hindcast.py

The recommended forecast is `compare(stock, ["ricker"], ["ar1", "random_walk"]).predict(S, year,
observed=True)`. Calling that 690 times would repeat the same leave-future-out refits five times over, so each
refit is done once here and serves both as a forecast and as a score for the weights of later forecasts.
"""

import numpy as np
import pandas as pd
from public_data import compilation
from scipy import stats

import bayes_sr as sr
from bayes_sr.analysis.comparing.scoring import (
    LFO_SETTINGS,
    before,
    next_brood_density,
    scored_years,
    stacking_weights,
)
from bayes_sr.engine.workers import run_tasks
from bayes_sr.models.design import design_model
from bayes_sr.models.fitting.predictive import draw_recruits
from bayes_sr.models.fitting.sampling import quick_samples
from bayes_sr.models.spec import specify

AVERAGED = ("ar1", "random_walk")


def one_step(stock: sr.Stock, process: str, year: int) -> tuple[float, float]:
    """The log density of ln R, and the forecast's probability of a smaller return."""
    spec = specify(stock, process=process)[0]
    past = design_model(before(stock, year), spec)
    samples = quick_samples(past, 1 + year, LFO_SETTINGS)[0]
    spawners, recruits = stock.broods.loc[year, ["spawners", "recruits"]]
    draws = draw_recruits(past, samples, np.array([spawners]), year, True, None, year)
    return next_brood_density(design_model(stock, spec), past, samples, year, 1), float(
        np.mean(draws < recruits)
    )


def regressions(stock: sr.Stock, year: int) -> dict[str, tuple[float, float]]:
    past, (spawners, recruits) = (
        stock.broods.loc[: year - 1],
        stock.broods.loc[year, ["spawners", "recruits"]],
    )
    x, y = (
        np.column_stack([np.ones(len(past)), past["spawners"]]),
        np.log(past["recruits"] / past["spawners"]),
    )
    coefficients, new = np.linalg.lstsq(x, y)[0], np.array([1, spawners])
    errors, centre = (y - x @ coefficients).to_numpy(), new @ coefficients
    sd, phi = errors.std(ddof=2), errors[1:] @ errors[:-1] / (errors @ errors)
    forecasts = {
        "least squares, plug-in": stats.norm(centre, sd),
        "Wood's Student-t": stats.t(
            len(y) - 2, centre, sd * np.sqrt(1 + new @ np.linalg.solve(x.T @ x, new))
        ),
        "plug-in AR(1)": stats.norm(centre + phi * errors[-1], sd * np.sqrt(1 - phi**2)),
    }
    seen = np.log(recruits / spawners)
    return {name: (forecast.logpdf(seen), forecast.cdf(seen)) for name, forecast in forecasts.items()}


def hindcast(stock: sr.Stock) -> list[tuple[str, float, float]]:
    rows, done = [], {}

    def step(process: str, year: int) -> tuple[float, float]:
        if (process, year) not in done:
            done[process, year] = one_step(stock, process, year)
        return done[process, year]

    for year in stock.broods.index[-5:].tolist():
        past = before(stock, year)
        scored = scored_years([design_model(past, specify(past)[0])]).tolist()
        weights = stacking_weights({name: np.array([step(name, t)[0] for t in scored]) for name in AVERAGED})
        forecasts = regressions(stock, year) | {
            f"fit, {name}": step(name, year) for name in ("iid", *AVERAGED)
        }
        density = sum(weights[name] * np.exp(step(name, year)[0]) for name in AVERAGED)
        forecasts["recommended"] = (
            np.log(density),
            sum(weights[name] * step(name, year)[1] for name in AVERAGED),
        )
        rows += [(name, *values) for name, values in forecasts.items()]
    return rows


if __name__ == "__main__":
    stocks = [stock for stock in compilation().values() if len(stock.broods) >= 20]
    results = [row for _, rows in run_tasks(hindcast, stocks, progress=False) for row in rows]
    table = pd.DataFrame(results, columns=["forecast", "log_density", "rank"])
    table["inside_90"] = table.pop("rank").between(0.05, 0.95)
    print(f"{len(stocks)} stocks\n{table.groupby('forecast', sort=False).mean().round(3)}")
