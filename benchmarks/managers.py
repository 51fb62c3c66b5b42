"""Four managers side by side on Walters and Ludwig's six cases. Prints a Markdown table.

python benchmarks/managers.py [--replicates N] [--target-replicates N] [--workers N]
"""

import argparse

import numpy as np
import pandas as pd

from bayes_sr import simulation as sim

PROCESS_VARIANCE = 0.25**2
CASES = [
    (history, variance) for history in ("overexploited", "unharvested") for variance in (0, 0.0625, 0.25)
]
TARGET = ("overexploited", 0.25)
# Run in the target case only, to show what the default priors do there.
FLAT = "state-space with the reference prior"


def catches(history: str, variance: float, replicates: int, workers: int | None) -> pd.DataFrame:
    managers = {
        "naive": sim.NaiveManager(),
        "Ludwig-Walters": sim.LudwigWaltersManager(variance / PROCESS_VARIANCE),
        "state-space": sim.StateSpaceManager(),
        "perfect knowledge": sim.PerfectKnowledge(),
    }
    if (history, variance) == TARGET:
        managers[FLAT] = sim.StateSpaceManager({"priors": "reference"})
    return sim.walters_ludwig_trial(
        managers, history=history, error_variance=variance, replicates=replicates, workers=workers
    ).catches


def with_error(values: pd.Series, sign: str = "") -> str:
    return f"{values.mean():{sign}.2f} ± {values.sem():.2f}"


def won_back(target: pd.DataFrame) -> None:
    """Each manager's gain as a share of what counting error costs the naive one, on the same luck."""
    exact = sim.walters_ludwig_trial(
        {"naive": sim.NaiveManager()}, history=TARGET[0], error_variance=0, replicates=len(target)
    )
    lost = exact.catches["naive"] - target["naive"]
    print(f"\nCounting error costs the naive manager {with_error(lost)} in the case {TARGET}.")
    for name in target.columns[1:]:
        gain = target[name] - target["naive"]
        share = gain.mean() / lost.mean()
        # The delta method for a ratio of paired means.
        error = (gain - share * lost).sem() / np.abs(lost.mean())
        print(f"{name} gains {with_error(gain)}, and wins back {share:.0%} ± {error:.0%}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=24)
    parser.add_argument("--target-replicates", type=int, default=80, help=f"for the case {TARGET}")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    for case in CASES:
        replicates = options.target_replicates if case == TARGET else options.replicates
        table = catches(*case, replicates, options.workers)
        if case == CASES[0]:
            print("| history | σ_v² | replicates | naive's catch |", " | ".join(table.columns[1:]), "|")
            print("| --- " * 7 + "|")
        if case == TARGET:
            target = table
        gains = [with_error(table[name] - table["naive"], "+") for name in table.columns[1:4]]
        print(
            "|",
            " | ".join(map(str, [*case, replicates, with_error(table["naive"]), *gains])),
            "|",
            flush=True,
        )
    won_back(target)


if __name__ == "__main__":
    main()
