"""Time ``bayes-sr check`` against importing pandas, and see how reading grows with a file's size.

Run ``python benchmarks/check_time.py [FILE ...]`` on an idle machine. Its own tables are simulated.
The targets are a ratio of at most 2, and a cost per row that does not rise with the number of rows.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd

import bayes_sr as sr

REPEATS = 7


def simulated_table(stocks: int, years: int) -> pd.DataFrame:
    counts = np.random.default_rng(1).lognormal(10, 1, (stocks * years, 2)).round()
    index = pd.MultiIndex.from_product(
        [[f"simulated {number}" for number in range(stocks)], range(1980, 1980 + years)],
        names=["stock", "year"],
    )
    return pd.DataFrame(counts, index=index, columns=["spawners", "recruits"]).reset_index()


def long_table(stocks: int, years: int) -> pd.DataFrame:
    """A row for each stock, brood year and age."""
    table = simulated_table(stocks, years).rename(columns={"year": "brood_year"})
    return pd.concat(table.assign(age=age, recruits=age * table["recruits"]) for age in (3, 4, 5))


def process_seconds(arguments: list[str], folder: Path) -> float:
    # Both sides get bytecode, as after an ordinary install.
    environment = os.environ | {
        "PYTHONDONTWRITEBYTECODE": "",
        "PYTHONPYCACHEPREFIX": str(folder / "bytecode"),
    }
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def against_pandas(inputs: list[list[Path]], folder: Path) -> None:
    print(f"{'file':45} {'check, s':>9} {'pandas, s':>10} {'ratio':>6}   (medians of {REPEATS}, alternating)")
    for files in inputs:
        commands = (["-m", "bayes_sr", "check", *map(str, files)], ["-c", "import pandas"])
        # The first round fills the caches.
        rounds = [[process_seconds(command, folder) for command in commands] for _ in range(REPEATS + 1)][1:]
        check, pandas = (statistics.median(times) for times in zip(*rounds, strict=True))
        name = " ".join(file.name for file in files)
        print(f"{name:45} {check:9.2f} {pandas:10.2f} {check / pandas:6.2f}")


def growth(folder: Path) -> None:
    print(f"\n{'stocks':>7} {'years':>6} {'seconds':>8} {'µs a row':>9} {'peak bytes a row':>17}")
    for stocks, years in ((1, 500), (1, 5000), (40, 50), (400, 50), (3900, 50)):
        simulated_table(stocks, years).to_csv(path := folder / "growth.csv", index=False)
        start = time.perf_counter()
        sr.read_stocks(path)
        seconds = time.perf_counter() - start
        tracemalloc.start()
        sr.read_stocks(path)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows = stocks * years
        print(f"{stocks:7} {years:6} {seconds:8.2f} {1e6 * seconds / rows:9.0f} {peak / rows:17,.0f}")


def simulated_inputs(folder: Path) -> list[list[Path]]:
    one = simulated_table(1, 50)
    tables = {
        "one_stock.csv": one,
        "179_stocks.csv": simulated_table(179, 34),
        "20_stocks_long.csv": long_table(20, 50),
        "spawners.csv": one.drop(columns="recruits"),
        "recruits.csv": one.drop(columns="spawners"),
    }
    for name, table in tables.items():
        table.to_csv(folder / name, index=False)
    one.to_excel(folder / "one_stock.xlsx", index=False)
    *alone, spawners, recruits = (folder / name for name in ("one_stock.xlsx", *tables))
    return [*([path] for path in alone), [spawners, recruits]]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        against_pandas([[Path(argument)] for argument in sys.argv[1:]] or simulated_inputs(folder), folder)
        sr.read_stock(simulated_table(1, 5))
        growth(folder)


if __name__ == "__main__":
    main()
