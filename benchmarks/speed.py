"""Every feature's time, through every interface.

python benchmarks/speed.py [notebook] [plain] [command] [app] [tenfold] [stocks]

Run it on an idle machine. `plain` and `command` need GNU time, and `app` needs Playwright and chromium.
"""

import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from app_process import chromium, started_app
from peers import PINKS, PLAIN, peer_data, timed
from public_data import compilation, public_file

import bayes_sr as sr

# A brood table of 28 broods, and a run table of 38 whose ages are fitted.
FILES = {"small": "agency/Cowichan_chinook_broodtable.csv", "large": "agency/Sample_Run_data.csv"}
# So many stocks make a region.
STOCKS = {"small": 4, "large": 40}
Task = Callable[[], Any]


def show(title: str, columns: dict[Any, dict[str, float]]) -> None:
    print(f"{title}\n{pd.DataFrame(columns).round(2).to_string()}\n", flush=True)


def features(file: Path, folder: Path) -> Iterator[tuple[str, Task]]:
    """As a user meets them: each result is shown, and the advice has not met the question before."""
    yield "read", lambda: repr(sr.read_stock(file))
    stock, made, saved = sr.read_stock(file), [], folder / "advice.nc"
    yield "fit", lambda: repr(sr.fit(stock, progress=False))
    yield "compare", lambda: repr(sr.compare(stock, progress=False))
    yield "advise", lambda: made.append(sr.advise(stock, progress=False)) or repr(made[0])
    yield "save", lambda: made[0].save(saved)
    yield "load", lambda: repr(sr.load(saved))
    yield "predict", lambda: repr(made[0].predict(stock.broods["spawners"].quantile([0.25, 0.75])))
    yield "forecast", lambda: repr(sr.forecast_run(stock, progress=False))
    yield "project", lambda: repr(sr.project(made[0], progress=False))
    yield "report", lambda: sr.write_report(made[0], folder / "report.html", progress=False)


def region_file(count: int, folder: Path) -> Path:
    table = pd.read_csv(public_file("forecasts/broods_by_age.csv"))
    table[table["stock"].isin(table["stock"].unique()[:count])].to_csv(folder / "region.csv", index=False)
    return folder / "region.csv"


def notebook(folder: Path) -> None:
    columns = {}
    for size, file in FILES.items():
        # The first round compiles and imports.
        rounds = [
            {name: timed(task)[1] for name, task in features(public_file(file), folder)} for _ in range(4)
        ]
        columns[size] = pd.DataFrame(rounds[1:]).median().to_dict()
        stocks = sr.read_stocks(region_file(STOCKS[size], folder))
        columns[size]["region"] = timed(
            lambda stocks=stocks: repr(sr.mixed_stock(sr.fit_many(stocks, advise=True, progress=False)))
        )[1]
        columns[size]["saved advice, MB"] = (folder / "advice.nc").stat().st_size / 1e6
    show("In a notebook, seconds", columns)


def run(command: list[Any], cache: Path) -> tuple[float, float]:
    """A whole process's seconds, and the peak megabytes of its largest part."""
    # An install compiles the bytecode, so that is never cold.
    env = {
        "PYTHONDONTWRITEBYTECODE": "",
        "BAYES_SR_CACHE": cache,
        "PYTENSOR_FLAGS": f"base_compiledir={cache}",
    }
    # GNU time, since a child's own peak would start from this process's size.
    done = subprocess.run(
        ["time", "-f", "%e %M", *command], env=os.environ | env, capture_output=True, check=True
    )
    seconds, kilobytes = map(float, done.stderr.split()[-2:])
    return seconds, kilobytes / 1024


def command_lines(file: Path, folder: Path) -> dict[str, list[Any]]:
    ours = [sys.executable, "-m", "bayes_sr"]
    lines = {
        name: [*ours, name, file] for name in ("check", "fit", "compare", "advise", "forecast", "project")
    }
    return lines | {"report": [*ours, "report", file, "--out", folder / "report.html"]}


def plain(folder: Path) -> None:
    """The commands on the Fraser pinks, beside the plain script that fits one Ricker model to them."""
    stock = sr.read_stock(public_file(PINKS))
    np.savez(folder / "data", **peer_data(stock, "catch", stock.broods["spawners"].max()))
    lines = {"plain script": [*PLAIN, "catch", folder / "data.npz", folder / "result.npz"]}
    lines |= {name: command_lines(public_file(PINKS), folder)[name] for name in ("fit", "advise", "report")}
    # Each has an empty cache of its own. They take turns, so that a slow spell of the machine falls on all.
    rounds = np.array(
        [[run(line, folder / f"cache{i}") for i, line in enumerate(lines.values())] for _ in range(4)]
    )
    (first, _), (warm, peak) = rounds[0].T, np.median(rounds[1:], axis=0).T
    figures = {
        "first, s": first,
        "ratio": first / first[0],
        "warm, s": warm,
        "warm ratio": warm / warm[0],
        "MB": peak,
    }
    show(
        "Beside the plain script", {name: dict(zip(lines, own, strict=True)) for name, own in figures.items()}
    )


def command(folder: Path) -> None:
    columns: dict[Any, dict[str, float]] = {}
    for size, file in FILES.items():
        lines = command_lines(public_file(file), folder)
        found = {name: [run(line, folder / "cache") for _ in range(2)][1] for name, line in lines.items()}
        region = [sys.executable, "-m", "bayes_sr", "region", region_file(STOCKS[size], folder)]
        found["region"] = run([*region, "--out", folder / f"{size} region"], folder / "cache")
        for i, unit in enumerate(("s", "MB")):
            columns[size, unit] = {name: figures[i] for name, figures in found.items()}
    show("The command, with warm caches", columns)


def app_steps(page: Any, file: Path) -> Iterator[str]:
    """Each step's name, once its answer is on the page."""
    page.set_input_files("#files", file)
    page.locator("#read img").wait_for()
    yield "read"
    page.click("[data-action=go]")
    page.locator("#advice .result").wait_for()
    yield "advise"
    for name, tab, slot, button in (
        ("compare", "Curves", "#curves table", "Compare"),
        ("forecast", "Forecast", "#forecast img", None),
        ("project", "Projection", "#projection img", None),
        ("report", "Downloads", "#report a", "Write the report"),
        ("save", "Downloads", "#saved a", "Save the result"),
    ):
        page.get_by_role("tab", name=tab, exact=True).click()
        if button:
            page.get_by_role("button", name=button).click()
        page.locator(slot).first.wait_for()
        yield name


def app(_: Path) -> None:
    columns: dict[str, dict[str, float]] = {}
    with chromium() as browser:
        # Each round starts the app afresh. The first of each pair fills the caches.
        for size, file in [pair for pair in FILES.items() for _ in range(2)]:
            with started_app("--no-browser") as (address, _process), browser.new_page() as page:
                page.set_default_timeout(120_000)
                page.goto(address)
                page.locator("#files").wait_for(state="attached")
                ends = {"": time.perf_counter()}
                ends |= {name: time.perf_counter() for name in app_steps(page, public_file(file))}
                columns[size] = pd.Series(ends).diff().dropna().to_dict()
    show("The app, seconds", columns)


def cost(task: Task) -> tuple[float, float]:
    """Seconds, or the peak megabytes that Python and NumPy add. Tracing is slow, so it has its own round."""
    if not tracemalloc.is_tracing():
        return timed(task)[1], np.nan
    tracemalloc.reset_peak()
    before = tracemalloc.get_traced_memory()[0]
    task()
    return np.nan, (tracemalloc.get_traced_memory()[1] - before) / 1e6


def tenfold(folder: Path) -> None:
    """A simulated stock of 40 and of 400 broods, and its projection for 30 and for 300 years."""
    rng, found = np.random.default_rng(1), {}
    for broods in (40, 400):
        spawners = rng.lognormal(np.log(8000), 0.6, broods)
        recruits = spawners * np.exp(1.5 - 1e-4 * spawners + rng.normal(0, 0.5, broods))
        by_age = recruits[:, None] * rng.dirichlet([9, 15, 6], broods)
        table = pd.DataFrame(
            by_age, pd.RangeIndex(2020 - broods, 2020, name="brood_year"), ["r4", "r5", "r6"]
        )
        table.assign(spawners=spawners * rng.lognormal(0, 0.2, broods)).round().to_csv(
            file := folder / "simulated.csv"
        )
        advice, rounds = sr.advise(sr.read_stock(file).select(period=(1980, 2019)), progress=False), []
        ahead = {
            "project ten times as far": lambda a=advice, n=broods: repr(
                sr.project(a, years=n * 3 // 4, progress=False)
            )
        }
        for is_traced in (False, False, True) if broods == 40 else (False, True):
            if is_traced:
                tracemalloc.start()
            rounds.append({name: cost(task) for name, task in features(file, folder)})
            rounds[-1] |= {name: cost(task) for name, task in ahead.items()}
            tracemalloc.stop()
        found[broods] = pd.DataFrame({name: (rounds[-2][name][0], rounds[-1][name][1]) for name in rounds[0]})
    short, long = found[40], found[400]
    figures = {"40, s": short.loc[0], "400, s": long.loc[0], "time ratio": (long / short).loc[0]}
    show("Ten times the broods", figures | {"400, MB": long.loc[1], "memory ratio": (long / short).loc[1]})


def stocks(_: Path) -> None:
    """CPU seconds on each of the real stocks, with the result shown."""
    every = compilation()
    tasks = {"fit": sr.fit, "advise": sr.advise}
    for task in tasks.values():
        task(next(iter(every.values())), progress=False)
    table = pd.DataFrame(
        {
            name: {
                kind: timed(lambda t=task, s=stock: repr(t(s, progress=False)))[2]
                for kind, task in tasks.items()
            }
            for name, stock in every.items()
        }
    ).T
    table["advise over fit"] = table["advise"] / table["fit"]
    table["advise over its median"] = table["advise"] / table["advise"].median()
    print(table.describe(percentiles=[0.5, 0.9]).round(2).to_string(), end="\n\n")
    print(table.nlargest(10, "advise").round(2).to_string())


if __name__ == "__main__":
    parts = {part.__name__: part for part in (notebook, plain, command, app, tenfold, stocks)}
    with tempfile.TemporaryDirectory() as scratch:
        for chosen in sys.argv[1:] or parts:
            parts[chosen](Path(scratch))
