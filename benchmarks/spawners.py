"""Larkin's curve, and females and eggs, against known truths and on real sockeye.

python benchmarks/spawners.py [larkin] [ricker] [advice] [females] [sockeye] [--stocks 200] [--seed 2027]

The simulator here shares no code with the package. Most fish return at age four and the rest at five, the
harvest rate varies by year, spawners are counted with a CV of 0.2, and one count in twenty is missing.
"""

import argparse
import time
from dataclasses import dataclass

import numpy as np
import pandas as pd
from public_data import compilation
from scipy.optimize import minimize_scalar

import bayes_sr as sr
from bayes_sr.analysis.comparing.compare import weigh
from bayes_sr.analysis.comparing.comparison import Comparison
from bayes_sr.analysis.comparing.scoring import Scoring
from bayes_sr.decisions.cycles import has_four_year_cycle

BROODS, BURN_IN, CV, AGE_FOUR = 50, 12, 0.2, 0.95
# DFO's posterior medians for Quesnel: ln alpha, and the betas for each million spawners of both sexes.
QUESNEL = {"log_alpha": 2.02, "beta_0": 0.37, "beta_1": 0.31, "beta_2": 0.35, "beta_3": 0.55}


@dataclass
class Truth:
    """``output`` is the females or eggs of a recent spawner, in the unit that the curve is written in."""

    log_alpha: float
    betas: np.ndarray
    sigma: float
    output: float = 1.0

    def sustained_yield(self, spawners: float, mean: bool) -> float:
        eggs = self.output * spawners
        return eggs * np.exp(self.log_alpha + mean * self.sigma**2 / 2 - self.betas.sum() * eggs) - spawners

    def s_msy(self, mean: bool = False) -> float:
        ends = (0, 1 / self.betas.sum() / self.output)
        return minimize_scalar(lambda s: -self.sustained_yield(s, mean), bounds=ends, method="bounded").x


def simulate(
    truth: Truth, rng: np.random.Generator, cyclic: bool, output: np.ndarray | float = 1.0
) -> pd.DataFrame:
    """A brood table. A cyclic stock starts with unequal lines, and is fished too hard to even them out."""
    years = BURN_IN + BROODS
    usual = truth.log_alpha / truth.betas.sum()
    runs, output = np.zeros(years + 5), np.broadcast_to(output, years)
    runs[:4] = usual * (np.array([3, 0.3, 0.01, 0.003]) if cyclic else 1)
    rate = 1 - np.exp(-truth.log_alpha * rng.uniform(*((0.6, 0.85) if cyclic else (0.3, 0.6))))
    rates = 1 / (1 + (1 - rate) / rate * np.exp(rng.normal(0, 0.5, years)))
    spawners, recruits = np.zeros((2, years))
    for year in range(years):
        spawners[year] = runs[year] * (1 - rates[year])
        eggs = (spawners * output)[year::-1][: len(truth.betas)]
        crowding = truth.betas[: len(eggs)] @ eggs
        recruits[year] = eggs[0] * np.exp(truth.log_alpha - crowding + rng.normal(0, truth.sigma))
        runs[year + 4 : year + 6] += recruits[year] * np.array([AGE_FOUR, 1 - AGE_FOUR])
    counts = spawners * rng.lognormal(0, np.sqrt(np.log1p(CV**2)), years)
    counts[rng.random(years) < 0.05] = np.nan
    table = pd.DataFrame({"year": 1950 + np.arange(years), "spawners": counts, "recruits": recruits})
    return table[BURN_IN:]


def draw_truth(rng: np.random.Generator, delayed: bool) -> Truth:
    betas = np.append(1.0, rng.uniform(0.1, 1.3, 3) if delayed else []) / 1e6
    return Truth(rng.uniform(1.4, 2.5), betas, rng.uniform(0.4, 0.8))


def held(fit: "sr.Fit", true: float) -> dict[str, float]:
    lower, median, upper = fit.summary().loc["S_MSY", ["lower", "median", "upper"]]
    return {"90% interval holds S_MSY": lower <= true <= upper, "over S_MSY": median / true}


def show(title: str, rows: list[dict[str, float]]) -> None:
    table = pd.DataFrame(rows).astype(float)
    print(f"\n{title} ({len(table)} stocks)\n{table.agg(['mean', 'median']).T.round(3)}", flush=True)


def larkin(rng: np.random.Generator, stocks: int) -> None:
    """Half are cyclic."""
    rows = []
    for number in range(stocks):
        truth = draw_truth(rng, delayed=True)
        stock = sr.read_stock(simulate(truth, rng, cyclic=number % 2 == 0))
        fits = [sr.fit(stock, curve, cv=CV, progress=False) for curve in ("larkin", "ricker")]
        row = {"converged": fits[0].converged, "Larkin's probability": probability(*fits)}
        for name, fit in zip(("Larkin", "Ricker"), fits, strict=True):
            row |= {f"{name}: {key}": value for key, value in held(fit, truth.s_msy()).items()}
        rows.append(row)
    show("Larkin stocks", rows)


def probability(fit: "sr.Fit", rival: "sr.Fit") -> float:
    return 1 / (1 + np.exp(rival.sampled.log_evidence[0] - fit.sampled.log_evidence[0]))


def ricker(rng: np.random.Generator, stocks: int) -> None:
    for cyclic in (False, True):
        rows = []
        for _ in range(stocks // 2):
            stock = sr.read_stock(simulate(draw_truth(rng, delayed=False), rng, cyclic))
            options = {"cv": CV, "default_priors": "salmon", "progress": False}
            chance = probability(*(sr.fit(stock, curve, **options) for curve in ("larkin", "ricker")))
            rows.append({"Larkin's probability": chance, "over a half": chance > 0.5})
        show(f"Ricker stocks that start {'with unequal lines' if cyclic else 'level'}", rows)


def advice(rng: np.random.Generator, stocks: int) -> None:
    """The default advice for stocks whose cycle it detects, beside the same fits without Larkin's curve."""
    for delayed in (True, False):
        rows: list[dict[str, float]] = []
        while len(rows) < stocks // 5:
            truth = draw_truth(rng, delayed)
            stock = sr.read_stock(simulate(truth, rng, cyclic=True))
            if not has_four_year_cycle(stock):
                continue
            found, best = sr.advise(stock, progress=False), truth.s_msy(mean=True)
            others = [fit for name, fit in found.fits.items() if "larkin" not in name]
            row = {"Larkin's weight": found.by_model["weight"].get("larkin", 0.0)}
            for name, own in (("with", found), ("without", without_larkin(stock, others))):
                share = (
                    truth.sustained_yield(own.goal, True) / truth.sustained_yield(best, True)
                    if own.goal
                    else np.nan
                )
                row |= {
                    f"{name}: has a goal": own.goal is not None,
                    f"{name}: share of MSY": np.maximum(share, 0),
                    f"{name}: goal under half of S_MSY": bool(own.goal and own.goal < best / 2),
                    f"{name}: 90% interval holds S_MSY": own.s_msy[0] <= best <= own.s_msy[2],
                }
            rows.append(row)
        show(f"Advice for cyclic {'Larkin' if delayed else 'Ricker'} stocks", rows)


def without_larkin(stock: "sr.Stock", fits: list["sr.Fit"]) -> "sr.Advice":
    named = {fit.options["curve"]: fit for fit in fits}
    models = Comparison(
        named, weigh(named, None, 1), Scoring(named, "auto", 1, False), "posterior_probability"
    )
    return sr.Advice(stock, models)


def females(rng: np.random.Generator, stocks: int) -> None:
    """Ricker stocks whose female share and fecundity fall. One year in ten has no sample."""
    rows = []
    for _ in range(stocks):
        truth, years = draw_truth(rng, delayed=False), BURN_IN + BROODS
        share = np.linspace(0.5, rng.uniform(0.25, 0.45), years) * rng.lognormal(0, 0.12, years)
        eggs = np.linspace(8000, rng.uniform(5500, 7500), years) * rng.lognormal(0, 0.05, years)
        output = share * eggs / 4000
        table = simulate(truth, rng, False, output)
        truth.output = output[table.dropna().index[-5:]].mean()
        sampled = np.where(rng.random(BROODS) < 0.1, np.nan, 1.0)
        named = table.assign(share=share[BURN_IN:] * sampled, eggs=eggs[BURN_IN:] * sampled)
        columns = {"female_share": "share", "fecundity": "eggs"}
        row = {}
        for name, stock in (("eggs", sr.read_stock(named, columns=columns)), ("fish", sr.read_stock(table))):
            fit = sr.fit(stock, cv=CV, progress=False)
            row |= {f"{name}: {key}": value for key, value in held(fit, truth.s_msy()).items()}
        rows.append(row)
    show("Falling females and eggs", rows)


def timed(stock: "sr.Stock", curve: str) -> tuple["sr.Fit", float]:
    start = time.process_time()
    return sr.fit(stock, curve, progress=False), time.process_time() - start


def sockeye(rng: np.random.Generator, stocks: int) -> None:
    real = {name: stock for name, stock in compilation().items() if name.endswith("Sockeye")}
    quesnel, rows = real["Quesnel-Sockeye"], []
    # These also load the compiled models, which is not timed.
    for curve in ("ricker", "larkin"):
        print(f"Quesnel's S_MSY, {curve}: {timed(quesnel, curve)[0].summary().loc['S_MSY', 'median']:,.0f}")
    # Its spawners are effective females, so half of all the spawners that DFO's figures are for.
    table = quesnel.broods.reset_index().rename(columns={"spawners": "females"})
    both = sr.read_stock(table, columns={"female_spawners": "females", "female_share": 0.5})
    medians = sr.fit(both, "larkin", errors="none", progress=False).summary()["median"][list(QUESNEL)]
    print(pd.DataFrame({"ours": medians * [1, 1e6, 1e6, 1e6, 1e6], "DFO": QUESNEL}).round(2).T)
    for name, stock in real.items():
        try:
            fit, seconds = timed(stock, "larkin")
        except sr.DataError as error:
            print(f"Refused: {error}")
            continue
        ratio = seconds / timed(stock, "ricker")[1]
        rows.append({"converged": fit.converged, "over Ricker's CPU time": ratio, "within twice": ratio <= 2})
        if ratio > 2 or not fit.converged:
            print(f"{name}: {seconds:.2f} s, {ratio:.1f} times Ricker's; converged: {fit.converged}")
    show("Real sockeye", rows)


def main() -> None:
    parts = {part.__name__: part for part in (larkin, ricker, advice, females, sockeye)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--seed", type=int, default=2027)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](np.random.default_rng([arguments.seed, list(parts).index(name)]), arguments.stocks)


if __name__ == "__main__":
    main()
