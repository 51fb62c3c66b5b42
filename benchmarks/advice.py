"""`advise` against least squares: on simulated stocks whose best escapement is known, and on real ones.

python benchmarks/advice.py [rough] [fitted] [foreign] [real] [--steady-models] [--seed N] [--workers N]

The priors and the rule were chosen on seeds 5, 11, 101, 2026, 2027 and 3001, so use any other.
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
from public_data import compilation
from worlds import FITTED, FOREIGN, ROUGH, RoughWorld, World, least_squares

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

SETS = {"rough": (RoughWorld, ROUGH, 300), "fitted": (World, FITTED, 144), "foreign": (World, FOREIGN, 75)}
STEADY_MODELS = {"curves": ("ricker", "beverton_holt"), "processes": ("iid", "ar1")}
SIGNS = ("changing", "not_replacing", "cycle", "prior_led")


def signs(advice: sr.Advice) -> dict[str, float]:
    return {kind: float(any(note.kind == kind for note in advice.notes)) for kind in SIGNS}


def simulated(name: str, seed: int, models: dict[str, object], number: int) -> dict[str, object]:
    kind, curves, _ = SETS[name]
    world = kind(number, seed, curves)
    advice = sr.advise(sr.read_stock(world.table), progress=False, cores=1, **models)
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
    return row | signs(advice) | {"curve": world.curve, "change": world.change, "status": advice.status}


def real(stock: sr.Stock) -> dict[str, object]:
    start = time.process_time()
    advice = sr.advise(stock, progress=False, cores=1)
    goal, plain = advice.goal or np.nan, least_squares(stock.broods) or np.nan
    return {
        **{kind: bool(found) for kind, found in signs(advice).items()},
        "stock": stock.name,
        "seconds": time.process_time() - start,
        "status": advice.status,
        "every_model_converged": advice.models.converged,
        "outside_range": bool(advice.range and not advice.range[0] <= goal <= advice.range[1]),
        "confident_and_below_half": (advice.confidence or 0) >= 0.8 and goal < plain / 2,
        "no_upper_limit": advice.s_msy[2] == np.inf,
        "over_least_squares": goal / plain,
    }


def summarise(rows: pd.DataFrame) -> pd.Series:
    figures = rows.drop(columns=["curve", "change", "status"]).mean()
    gain = rows["yield"] - rows["yield_least_squares"]
    extra = {"width": rows["width"].median(), "gain": gain.mean(), "gain_se": gain.sem(), "stocks": len(rows)}
    return pd.Series(figures.to_dict() | extra)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*SETS, "real"])
    parser.add_argument("--seed", type=int, default=4001)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--steady-models", action="store_true", help="Use models that allow for no change.")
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
            print("Median CPU seconds:", round(rows["seconds"].median(), 1))
            print(rows.nlargest(5, "seconds")[["stock", "seconds", "status"]].round(), flush=True)
            continue
        models = STEADY_MODELS if options.steady_models else {}
        rows = pd.DataFrame(
            row for _, row in run(partial(simulated, name, options.seed, models), range(SETS[name][2]))
        )
        groups = [("all", rows), *rows.groupby("curve"), *rows.groupby("change"), *rows.groupby("status")]
        print(
            name,
            pd.DataFrame({key: summarise(part) for key, part in groups}).round(3).to_string(),
            flush=True,
        )


if __name__ == "__main__":
    main()
