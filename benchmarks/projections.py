"""Hindcast real stocks' runs six to ten years ahead.

    python benchmarks/projections.py [hindcast] [earlier] [regions] [limits]

Each stock is cut ten years before its last whole run, to what was known then, and advised with no option. It
is projected with the harvest rates that really came. The runs that it is scored on are summed from the file.
"""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd
from public_data import compilation, public_file
from scipy.special import logsumexp
from scipy.stats import gaussian_kde, norm, t

import bayes_sr as sr
from bayes_sr.analysis.projection.populations import Fishery, prospects_of
from bayes_sr.analysis.projection.rules import plan_for
from bayes_sr.analysis.simulation.conditions import (
    MOST_GAIN,
    MOST_LOSS,
    CommonYears,
    Scenario,
    SharedShocks,
    change_correlation,
    residual_correlation,
)
from bayes_sr.analysis.simulation.from_fit import MOST_TIMES_RECORD

AHEAD, SCORED, LAST = 10, 5, 10
FEWEST_YEARS = 15


def tables_and_runs() -> Iterator[tuple[str, pd.DataFrame, dict[str, int], pd.Series]]:
    """Each stock's name, its brood table, the age of each column, and its whole runs."""
    for name, rows in pd.read_csv(public_file("forecasts/broods_by_age.csv")).groupby("stock"):
        table = rows.drop(columns="stock").set_index("broodyear").dropna(axis=1, how="all")
        ages = {c: sum(map(int, c[1:].split("."))) + ("." in c) for c in table.columns.drop("spawners")}
        if min(ages.values()) < 2:
            # Puget Sound Chinook have adults at age 1, so their ages may be winters at sea.
            continue
        fish = pd.DataFrame({c: table[c].set_axis(table.index + age) for c, age in ages.items()})
        yield name, table, ages, fish.sum(axis=1, skipna=False).loc[lambda total: total > 0]


def cut_stocks(early: int, ends: dict | None = None) -> Iterator[tuple[sr.Stock, pd.Series, pd.Series, int]]:
    """Each stock as it was known ``early`` years before its last whole run; its runs and rates; that year.

    ``ends`` names the stocks to take, each with the year that stands for its last.
    """
    for name, table, ages, runs in tables_and_runs():
        if ends and name not in ends:
            continue
        last = (ends[name] if ends else runs.index[-1]) - early
        known = table.loc[:last].copy()
        for column, age in ages.items():
            known.loc[known.index + age > last, column] = np.nan
        if len(known) < FEWEST_YEARS:
            continue
        # Hatchery strays and errors can leave more spawners than the run. Such a year had no harvest.
        rates = (1 - table["spawners"] / runs).clip(0, 0.99).reindex(range(last + 1, last + AHEAD + 1))
        stock = sr.read_stock(known.reset_index().assign(stock=name))
        yield stock, runs, rates.fillna(rates.mean()), last


def scored(advice: sr.Advice, runs: pd.Series, rates: pd.Series, last: int) -> list[dict[str, object]]:
    """A row for each of the last five runs. The rates are those that came, so the fishery has no error."""
    future = sr.project(advice, {"real": rates}, AHEAD, implementation_cv=0, progress=False)
    logs = np.log(runs.loc[:last])
    plain = {"loc": logs.tail(LAST).mean(), "scale": logs.std()}
    rows = []
    for year in runs.index.intersection(future.years[-SCORED:]):
        draws, run = (
            np.log(future.draws["run"].sel(rule="real", year=year).to_numpy().clip(1e-9)),
            np.log(runs[year]),
        )
        rows.append(
            {
                "stock": advice.stock.name,
                "inside 90%": 0.05 <= np.mean(draws < run) <= 0.95,
                "inside 50%": 0.25 <= np.mean(draws < run) <= 0.75,
                "under": np.mean(draws < run) < 0.05,
                "over": np.mean(draws < run) > 0.95,
                "log score": gaussian_kde(draws).logpdf(run)[0],
                "error of the log": abs(np.median(draws) - run),
                "median less run": np.median(draws) - run,
                "plain inside 90%": 0.05 <= norm.cdf(run, **plain) <= 0.95,
                "plain log score": norm.logpdf(run, **plain),
                "plain log score, Student-t": t.logpdf(run, LAST - 1, **plain),
                "plain error of the log": abs(plain["loc"] - run),
                "plain mean less run": plain["loc"] - run,
            }
        )
    return rows


def show(title: str, rows: list[dict[str, object]]) -> None:
    table = pd.DataFrame(rows).set_index("stock").astype(float)
    by_stock = table.groupby("stock").mean()
    print(f"{title}: {len(table)} runs of {len(by_stock)} stocks\n{table.mean().round(3).to_string()}")
    # A stock's five runs are not independent, so errors are among stocks.
    print(f"standard error of the share inside 90%: {by_stock['inside 90%'].sem():.3f}")
    for rival in ("plain log score", "plain log score, Student-t"):
        gain = by_stock["log score"] - by_stock[rival]
        print(f"gain on {rival}: {gain.mean():.3f} ± {gain.sem():.3f}, better in {(gain > 0).sum()} stocks")
    print()


def _hindcast(early: int) -> None:
    rows = []
    for stock, runs, rates, last in cut_stocks(early):
        try:
            rows += scored(sr.advise(stock, progress=False), runs, rates, last)
        except sr.DataError as reason:
            print(f"Not projected: {reason}")
    show(f"Cut {early} years early", rows)


def hindcast() -> None:
    _hindcast(AHEAD)


def earlier() -> None:
    """The ten years before those."""
    _hindcast(2 * AHEAD)


def cut_regions() -> Iterator[tuple[str, list[tuple[sr.Advice, pd.Series, pd.Series, int]]]]:
    """Three or more stocks of one species and region, all cut in one year."""
    ends = pd.Series({name: runs.index[-1] for name, *_, runs in tables_and_runs()})
    where = pd.read_csv(public_file("pacific_salmon.csv")).groupby("stock").first().reindex(ends.index)
    for region, own in ends.groupby(where["region"] + " " + where["species"]):
        if len(cut := list(cut_stocks(AHEAD, dict.fromkeys(own.index, int(own.median()))))) >= 3:
            yield region, [(sr.advise(stock, progress=False), *rest) for stock, *rest in cut]


def regions() -> None:
    """Whether the intervals of a region's stocks hold together, with and without their shared changes."""
    rows = []
    for region, cut in cut_regions():
        results, (*_, last) = {advice.stock.name: advice for advice, *_ in cut}, cut[0]
        span, errors = range(last + 1, last + AHEAD + 1), residual_correlation(results)
        real = np.log(
            pd.DataFrame([runs for _, runs, *_ in cut]).reindex(columns=span[-SCORED:]).dropna(axis=1)
        )
        shared, apart = change_correlation(results), pd.DataFrame(np.eye(len(cut)))
        for case, changes, kind in (
            ("own", apart, "fitted"),
            ("shared", shared, "fitted"),
            ("recent", apart, "recent"),
        ):
            common, logs = CommonYears(errors, changes, 4000, 1), []
            for number, (advice, _, rates, _) in enumerate(cut):
                one = prospects_of(
                    "", advice, span, Scenario(kind), None, 4000, number, SharedShocks(common, number)
                )
                runs = one.under(plan_for("real", rates, one.years), Fishery(0, 0))[0]
                logs.append(np.log(runs[:, real.columns - span[0]].clip(1e-9)))
            draws, seen = np.array(logs), real.to_numpy()[:, None]
            total = (logsumexp(draws, axis=0) < logsumexp(seen, axis=0)).mean(axis=0)
            typical = (draws.mean(axis=0) < seen.mean(axis=0)).mean(axis=0)
            rows += [
                {
                    "case": case,
                    "region": region,
                    "total run inside 90%": 0.05 <= total[year] <= 0.95,
                    "mean log run inside 90%": 0.05 <= typical[year] <= 0.95,
                    "its log score": gaussian_kde(draws[..., year].mean(axis=0)).logpdf(
                        seen[..., year].mean()
                    )[0],
                    "median less run": (np.median(draws[..., year], axis=1) - seen[:, 0, year]).mean(),
                }
                for year in range(len(total))
            ]
    table = pd.DataFrame(rows).set_index(["case", "region"]).astype(float)
    by_region = table["its log score"].groupby(["region", "case"]).mean().unstack()
    gain = by_region["shared"] - by_region["own"]
    print(
        f"{len(table) // 3} years of {len(gain)} regions\n{table.groupby('case').mean().round(3).to_string()}"
    )
    print(f"gain in log score from sharing: {gain.mean():.3f} ± {gain.sem():.3f}\n")


def limits() -> None:
    """How often real stocks' productivity has passed the limits that a projection holds it within."""
    rows = []
    for stock in compilation().values():
        if len(broods := stock.broods) < 2 * FEWEST_YEARS:
            continue
        logs = np.log(broods["recruits"] / broods["spawners"])
        crowding = min(np.polyfit(broods["spawners"], logs, 1)[0], 0)
        levels = (logs - crowding * broods["spawners"]).rolling(LAST).mean()
        recruits, half = broods["recruits"], len(broods) // 2
        first, later = levels.iloc[:half], levels.iloc[half + LAST - 1 :]
        rows.append(
            [
                (recruits.iloc[half:] > MOST_TIMES_RECORD * recruits.iloc[:half].max()).mean(),
                (later > first.max() + np.log(MOST_GAIN)).mean(),
                (later < first.min() - np.log(MOST_LOSS)).mean(),
            ]
        )
    huge, above, below = np.mean(rows, axis=0)
    print(f"The later halves of {len(rows)} stocks, beside the earlier halves.")
    print(
        f"{huge:.1%} of broods are over {MOST_TIMES_RECORD:g} times the largest. Of ten-brood mean "
        "productivities:"
    )
    print(
        f"{above:.1%} are over {MOST_GAIN:g} times the best, and {below:.1%} under 1/{MOST_LOSS:g} of the "
        "worst\n"
    )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (hindcast, earlier, regions, limits)}
    for name in sys.argv[1:] or parts:
        parts[name]()
