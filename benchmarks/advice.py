"""`advise` against least squares: on simulated stocks whose best escapement is known, and on real ones.

python benchmarks/advice.py [fitted] [foreign] [real] [--seed N] [--workers N]

The priors and the rule were chosen on seeds 101, 2026 and 2027, so use any other.
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from public_data import compilation
from worlds import FITTED, FOREIGN, World, least_squares

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

SETS = {"fitted": (FITTED, 360), "foreign": (FOREIGN, 150)}


def simulated(name: str, seed: int, number: int) -> dict[str, object]:
    world = World(number, seed, SETS[name][0])
    advice = sr.advise(sr.read_stock(world.table), progress=False, cores=1)
    lower, _, upper = advice.s_msy
    row = world.judge(advice.goal) | {
        "covers": float(lower <= world.s_msy <= upper),
        "width": upper / max(lower, 1e-9),
    }
    row |= {f"{key}_least_squares": value for key, value in world.judge(least_squares(world.table)).items()}
    row |= {"yield_bayes_equivalent": world.judge(advice.bayes_equivalent)["yield"]}
    if advice.goal and advice.range:
        row |= {
            "confidence": advice.confidence,
            "achieved": float(row["yield"] >= 0.8),
            "range_confidence": advice.range_confidence,
            "range_achieved": np.mean(world.mean_yield(np.array(advice.range)) >= 0.8 * world.msy),
        }
    return row | {"curve": world.curve, "status": advice.status}


def real(stock: sr.Stock) -> dict[str, object]:
    advice = sr.advise(stock, progress=False, cores=1)
    goal, plain = advice.goal or np.nan, least_squares(stock.broods) or np.nan
    return {
        "status": advice.status,
        "every_model_converged": advice.models.converged,
        "outside_range": bool(advice.range and not advice.range[0] <= goal <= advice.range[1]),
        "confident_and_below_half": (advice.confidence or 0) >= 0.8 and goal < plain / 2,
        "no_upper_limit": advice.s_msy[2] == np.inf,
        "over_least_squares": goal / plain,
    }


def summarise(rows: pd.DataFrame) -> pd.Series:
    figures = rows.drop(columns=["curve", "status"]).mean()
    gain = rows["yield"] - rows["yield_least_squares"]
    extra = {"width": rows["width"].median(), "gain": gain.mean(), "gain_se": gain.sem(), "stocks": len(rows)}
    return pd.Series(figures.to_dict() | extra)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*SETS, "real"])
    parser.add_argument("--seed", type=int, default=3001)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    run = partial(run_tasks, workers=options.workers, progress=False)
    for name in options.parts:
        if name == "real":
            rows = pd.DataFrame(row for _, row in run(real, compilation().values()))
            print(
                f"{len(rows)} real stocks",
                rows["status"].value_counts(),
                rows.select_dtypes(bool).sum(),
                sep="\n",
            )
            print("Median goal over that of least squares:", round(rows["over_least_squares"].median(), 2))
            continue
        rows = pd.DataFrame(
            row for _, row in run(partial(simulated, name, options.seed), range(SETS[name][1]))
        )
        groups = [("all", rows), *rows.groupby("curve"), *rows.groupby("status")]
        print(
            name,
            pd.DataFrame({key: summarise(part) for key, part in groups}).round(3).to_string(),
            flush=True,
        )


if __name__ == "__main__":
    main()
