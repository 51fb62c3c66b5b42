"""How often advice says that left-out broods disagree, or that two lines differ: when they do, and when not.

python benchmarks/signs.py

advice.py counts the other warnings.
"""

import numpy as np
import pandas as pd
from worlds import RoughWorld, World

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

SEED, STOCKS = 3001, 20


def two_lines(number: int, ratio: float) -> sr.Stock:
    """Twenty broods of each line, half of each run caught. The even line has ``ratio`` of the capacity."""
    rng, rows, spawners = np.random.default_rng([SEED, number]), [], [6000.0, 6000.0 * ratio]
    for year in range(1971, 2021):
        line = 1 - year % 2
        crowding = spawners[line] / (1e4 * ratio**line)
        recruits = 5 * spawners[line] * np.exp(rng.normal(-crowding, 0.6))
        rows.append((year, spawners[line] * rng.lognormal(0, 0.2), recruits))
        spawners[line] = recruits * rng.uniform(0.3, 0.7)
    return sr.read_stock(pd.DataFrame(rows[10:], columns=["year", "spawners", "recruits"]), lag=2)


def without(world: World, broods: slice) -> sr.Stock:
    return sr.read_stock(world.table, exclude=world.table["year"].iloc[broods].tolist())


CASES = {
    "a steady stock less its first 10 broods": lambda n: without(World(n, SEED), slice(10)),
    "a fallen stock less its last 6 broods": lambda n: without(RoughWorld(4 * n + 1, SEED), slice(-6, None)),
    "equal lines": lambda n: two_lines(n, 1.0),
    "one line with a third of the capacity": lambda n: two_lines(n, 1 / 3),
}


def warned(case: tuple[str, int]) -> tuple[str, bool]:
    advice = sr.advise(CASES[case[0]](case[1]), progress=False, cores=1)
    return case[0], any(note.kind in ("left_out_disagrees", "lines_apart") for note in advice.notes)


if __name__ == "__main__":
    cases = [(name, number) for name in CASES for number in range(STOCKS)]
    rows = pd.DataFrame(
        (row for _, row in run_tasks(warned, cases, progress=False)), columns=["case", "warned"]
    )
    print(f"Of {STOCKS} stocks each\n{rows.groupby('case').sum()}")
