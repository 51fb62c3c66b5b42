"""The verdict on a current goal, against least squares, on simulated stocks whose best escapement is known.

python benchmarks/current_goal.py [--stocks N] [--seed N] [--workers N]

Each stock is given three goals: 0.8 to 1.6 times its true S_MSY, as agencies often set them, and that range
scaled down and up. Least squares calls for a change when its own S_MSY lies outside the goal.
"""

import argparse
from functools import partial

import pandas as pd
from worlds import RoughWorld, World, least_squares

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

GOALS = {"too low": 0.35, "right": 1.0, "too high": 2.5}
WORLDS = {"steady": World, "rough": RoughWorld}


def verdicts(seed: int, case: tuple[str, int]) -> list[dict[str, str]]:
    world = WORLDS[case[0]](case[1], seed)
    advice = sr.advise(sr.read_stock(world.table), progress=False, cores=1)
    plain, rows = least_squares(world.table), []
    for name, factor in GOALS.items():
        lower, upper = (share * factor * world.s_msy for share in (0.8, 1.6))
        theirs = (
            "unknown" if not plain else "lower" if plain < lower else "raise" if plain > upper else "keep"
        )
        try:
            ours = advice.evaluate_goal((lower, upper)).verdict
        except sr.DataError:
            # A goal far above every count of a collapsed stock is taken for one in another unit.
            ours = "refused"
        rows += [
            {"stocks": case[0], "goal": name, "method": method, "verdict": verdict}
            for method, verdict in (("evaluate_goal", ours), ("least squares", theirs))
        ]
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=72, help="Of each kind.")
    parser.add_argument("--seed", type=int, default=5001)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    cases = [(kind, number) for kind in WORLDS for number in range(options.stocks)]
    found = run_tasks(partial(verdicts, options.seed), cases, workers=options.workers, progress=False)
    rows = pd.DataFrame(row for _, own in found for row in own)
    print(pd.crosstab([rows["stocks"], rows["goal"], rows["method"]], rows["verdict"]).to_string())


if __name__ == "__main__":
    main()
