"""`advise` against least squares: on simulated stocks whose best escapement is known, and on real ones.

python benchmarks/advice.py [steady] [poor] [rough] [foreign] [real] [published] [cv] [--seed N]

The priors and the rule were chosen on seeds 5, 11, 77, 101, 2026, 2027 and 3001, so use any other.
"""

import argparse
import time
from functools import partial

import numpy as np
import pandas as pd
from public_data import compilation, public_file
from worlds import FITTED, FOREIGN, ROUGH, PoorWorld, RoughWorld, World, least_squares

import bayes_sr as sr
from bayes_sr.engine.workers import run_tasks

SETS = {
    "steady": (World, FITTED, 240),
    "poor": (PoorWorld, FITTED, 240),
    "rough": (RoughWorld, ROUGH, 300),
    "foreign": (World, FOREIGN, 75),
}
SIGNS = ("changing", "not_replacing", "cycle", "prior_led")


def signs(advice: sr.Advice) -> dict[str, float]:
    return {kind: float(any(note.kind == kind for note in advice.notes)) for kind in SIGNS}


def simulated(name: str, seed: int, number: int) -> dict[str, object]:
    kind, curves, _ = SETS[name]
    world = kind(number, seed, curves)
    advice = sr.advise(sr.read_stock(world.table), progress=False, cores=1)
    lower, _, upper = advice.s_msy
    row = world.judge(advice.goal) | {
        "covers": float(lower <= world.s_msy <= upper),
        "width": upper / max(lower, 1e-9),
    }
    row |= {f"{key}_least_squares": value for key, value in world.judge(least_squares(world.table)).items()}
    if advice.goal and advice.range:
        row |= {
            "confidence": advice.confidence,
            "achieved": float(row["yield"] >= 0.8),
            "range_confidence": advice.range_confidence,
            "range_achieved": np.mean(world.mean_yield(np.array(advice.range)) >= 0.8 * world.msy),
        }
    return row | signs(advice) | {"curve": world.curve, "change": world.change, "status": advice.status}


def recent_shift(broods: pd.DataFrame) -> float:
    """Productivity in the last eight broods over that before, about Ricker's regression. It needs twenty."""
    logs = np.log(broods["recruits"] / broods["spawners"])
    errors = logs - np.polyval(np.polyfit(broods["spawners"], logs, 1), broods["spawners"])
    return float(np.exp(errors.iloc[-8:].mean() - errors.iloc[:-8].mean())) if len(broods) >= 20 else np.nan


def real(stock: sr.Stock) -> dict[str, object]:
    start = time.process_time()
    advice = sr.advise(stock, progress=False, cores=1)
    seconds, goals = time.process_time() - start, advice.by_model["goal"]
    goal, low = goals["advised"], stock.broods["spawners"].quantile(0.1)
    return {
        **{kind: bool(found) for kind, found in signs(advice).items()},
        "stock": stock.name,
        "seconds": seconds,
        "status": advice.status,
        "outside_range": bool(advice.range and not advice.range[0] < goal < advice.range[1]),
        "below_tenth_percentile": goal < low,
        "and_a_tenth_below_rickers": goal < low and goal < 0.9 * goals.get("ricker", np.inf),
        "over_classic": (advice.long_term.goal or np.nan) / goals["classic"],
        "shift": recent_shift(stock.broods),
        "words": len(repr(advice).split()),
    }


def print_real(rows: pd.DataFrame) -> None:
    print(f"{len(rows)} real stocks", rows["status"].value_counts(), rows.select_dtypes(bool).sum(), sep="\n")
    for name, (low, high) in {"halved": (0, 0.5), "level": (0.8, 1.25)}.items():
        warned = rows.loc[rows["shift"].between(low, high), "changing"]
        print(f"Of {len(warned)} whose productivity is {name}, {warned.sum()} are warned as changing.")
    print(rows[["over_classic", "seconds", "words"]].quantile([0.1, 0.5, 0.9]).round(2))
    print("Not converged:", rows.loc[rows["status"] == "not_converged", "stock"].tolist())
    print(rows.nlargest(5, "seconds")[["stock", "seconds", "status"]].round(), flush=True)


def published(stock: sr.Stock) -> pd.Series:
    """Each long-term goal. The published models are all for the whole record."""
    return sr.advise(stock, progress=False, cores=1).by_model["long_term_goal"].rename(stock.name)


def print_published(goals: pd.DataFrame) -> None:
    theirs = pd.read_csv(public_file("published/s_msy.csv"), index_col="stock")["S_MSY"]
    ratios = goals.div(theirs, axis=0)
    ratios = pd.concat([ratios, ratios.agg(["median"]), (ratios < 0.6).mean().to_frame("share under 0.6").T])
    print("The long-term goal over the published S_MSY", ratios.round(2).to_string(), sep="\n", flush=True)


def assumed_cv(seed: int, case: tuple[str, int]) -> list[dict[str, object]]:
    """A plain `fit` of a Ricker stock with no CV, under the default prior on it and under a narrow one."""
    world, rows = SETS[case[0]][0](case[1], seed, {"ricker": FITTED["ricker"]}), []
    stock = sr.read_stock(world.table[["year", "spawners", "recruits"]])
    for name, cv in {"default": None, "narrow": sr.Prior("LogNormal", mu=np.log(0.2), sigma=0.35)}.items():
        fit = sr.fit(stock, cv=cv, progress=False, cores=1)
        figures = {"covers": fit.s_msy[0] <= world.s_msy <= fit.s_msy[2], "converged": fit.converged}
        rows.append({"stocks": case[0], "prior": name} | figures | world.judge(fit.goal))
    return rows


def summarise(rows: pd.DataFrame) -> pd.Series:
    figures = rows.drop(columns=["curve", "change", "status"]).mean()
    gain = rows["yield"] - rows["yield_least_squares"]
    extra = {"width": rows["width"].median(), "gain": gain.mean(), "gain_se": gain.sem(), "stocks": len(rows)}
    return pd.Series(figures.to_dict() | extra)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=[*SETS, "real", "published", "cv"])
    parser.add_argument("--seed", type=int, default=5001)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    run = partial(run_tasks, workers=options.workers, progress=False)
    for name in options.parts:
        if name == "real":
            print_real(pd.DataFrame(row for _, row in run(real, compilation().values())))
        elif name == "cv":
            cases = [(kind, number) for kind in ("steady", "poor") for number in range(150)]
            rows = pd.DataFrame(
                row for _, own in run(partial(assumed_cv, options.seed), cases) for row in own
            )
            print(rows.groupby(["stocks", "prior"]).mean().round(3), flush=True)
        elif name == "published":
            stocks = sr.read_stocks(public_file("published/broods.csv")).values()
            print_published(pd.DataFrame(row for _, row in run(published, stocks)))
        else:
            found = run(partial(simulated, name, options.seed), range(SETS[name][2]))
            rows = pd.DataFrame(row for _, row in found)
            groups = [("all", rows), *rows.groupby("curve"), *rows.groupby("change"), *rows.groupby("status")]
            table = pd.DataFrame({key: summarise(part) for key, part in groups})
            print(name, table.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main()
