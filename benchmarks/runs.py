"""Hindcast next year's run, beside the plain methods and Bristol Bay's published forecasts.

    python benchmarks/runs.py [held_out] [earlier] [one_age] [simulated]

Each forecast is one call of forecast_run. The runs that it is scored on are summed from the files here.
"""

import sys

import numpy as np
import pandas as pd
from public_data import public_file
from scipy.stats import gaussian_kde, t

import bayes_sr as sr

LAST = 5


def returns(file: str) -> dict[str, pd.DataFrame]:
    """Each stock's fish by return year and age, in the years that have every age."""
    found = {}
    for name, rows in pd.read_csv(public_file(f"forecasts/{file}")).groupby("stock"):
        broods = rows.set_index("broodyear").filter(regex=r"^r\d").dropna(axis=1, how="all")
        ages = {c: sum(map(int, c[1:].split("."))) + ("." in c) for c in broods}
        fish = pd.DataFrame({c[1:]: broods[c].set_axis(broods.index + age) for c, age in ages.items()})
        found[name] = fish[fish.sum(axis=1, skipna=False) > 0]
    return found


def score(forecast: object, fish: pd.DataFrame) -> dict[str, float]:
    runs, table = fish.sum(axis=1), forecast.table
    run, recent = runs[forecast.year], np.log(runs.loc[: forecast.year - 1].tail(LAST))
    actual = pd.concat([fish.loc[forecast.year], pd.Series({"total": run})]).reindex(table.index)
    inside = actual.between(table["lower"], table["upper"])
    main = fish.columns[fish.sum() > 0.1 * runs.sum()]
    spread = recent.std() * np.sqrt(1 + 1 / LAST)
    return {
        "ours": abs(np.log(table.loc["total", "median"] / run)),
        "five-year mean": abs(recent.mean() - np.log(run)),
        "sibling regression": abs(np.log(forecast.baselines["sibling"] / run)),
        "log density": gaussian_kde(np.log(forecast.draws)).logpdf(np.log(run))[0],
        "five-year mean's": t.logpdf(np.log(run), LAST - 1, recent.mean(), spread),
        "inside": inside["total"],
        "main ages inside": inside.reindex(main).mean(),
        "warned": any(note.level == "warning" for note in forecast.notes),
    }


def show(title: str, rows: list[dict[str, float]]) -> None:
    table = pd.DataFrame(rows).astype(float)
    print(f"{title} ({len(table)} runs)\n{table.mean().dropna().round(3).to_string()}")
    for rival in table.columns.intersection(["five-year mean", "sibling regression", "published"]):
        if len(gain := (table[rival] - table["ours"]).dropna()):
            print(f"gain on {rival}: {gain.mean():.3f} ± {gain.sem():.3f}")
    print()


def bristol_bay(years: range) -> None:
    stocks, fish = sr.read_stocks(public_file("forecasts/bristol_bay.csv")), returns("bristol_bay.csv")
    published = pd.read_csv(public_file("forecasts/bristol_bay_published.csv")).set_index(["stock", "year"])[
        "forecast"
    ]
    rows, sums = [], []
    for year in years:
        forecasts = sr.forecast_run(stocks, year, progress=False)
        runs = {name: fish[name].loc[year].sum() for name in stocks}
        for name, forecast in forecasts.items():
            theirs = abs(np.log(published.get((name, year), np.nan) / runs[name]))
            rows.append(score(forecast, fish[name]) | {"published": theirs})
        sums.append(
            forecasts.table.loc["total", "lower"] < sum(runs.values()) < forecasts.table.loc["total", "upper"]
        )
    show(f"Bristol Bay, {years[0]}-{years[-1]}; its sum inside in {sum(sums)} of {len(sums)} years", rows)


def other_stocks(title: str, which: slice) -> None:
    stocks, rows = sr.read_stocks(public_file("forecasts/broods_by_age.csv")), []
    for name, fish in returns("broods_by_age.csv").items():
        rows += [score(sr.forecast_run(stocks[name], year), fish) for year in fish.index[which]]
    show(title, rows)


def held_out() -> None:
    bristol_bay(range(1993, 2010))
    other_stocks("Other stocks, last five runs", slice(-LAST, None))


def earlier() -> None:
    """The years that the method was tuned on."""
    bristol_bay(range(1981, 1993))
    other_stocks("Other stocks, earlier runs", slice(12, -LAST))


def one_age() -> None:
    """Pink salmon, which had no part in the tuning."""
    table, rows = pd.read_csv(public_file("pacific_salmon.csv")), []
    for _, broods in table[table["species"].str.startswith("Pink")].groupby("stock"):
        stock = sr.read_stock(broods[["broodyear", "spawners", "recruits"]], lag=2)
        fish = broods.set_index(broods["broodyear"] + 2)[["recruits"]].set_axis(["2"], axis=1).dropna()
        years = [year for year in fish.index[10:] if year - 2 in fish.index]
        rows += [score(sr.forecast_run(stock, year), fish) for year in years[-LAST:]]
    show("Pink salmon, last five runs", rows)


def simulated() -> None:
    """Healthy controls: steady stocks of three ages, with 35 broods."""
    rng, rows = np.random.default_rng(1), []
    for _ in range(300):
        spawners = rng.lognormal(np.log(1e4), 0.5, 35)
        recruits = spawners * np.exp(1.5 - 6e-5 * spawners + rng.normal(0, 0.5, 35))
        by_age = recruits[:, None] * rng.dirichlet([4, 15, 8], 35)
        broods = pd.DataFrame(by_age, pd.RangeIndex(1985, 2020, name="brood_year"), ["r3", "r4", "r5"])
        fish = pd.DataFrame({age[1]: broods[age].set_axis(broods.index + int(age[1])) for age in broods})
        stock = sr.read_stock(broods.assign(spawners=spawners).reset_index())
        rows.append(score(sr.forecast_run(stock, 2020), fish.dropna()))
    show("Simulated stocks", rows)


if __name__ == "__main__":
    jobs = {
        "held_out": held_out,
        "earlier": earlier,
        "one_age": one_age,
        "simulated": simulated,
    }
    for job in sys.argv[1:] or ["held_out"]:
        jobs[job]()
