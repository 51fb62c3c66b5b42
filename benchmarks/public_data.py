"""Where the benchmarks and the tests find the public data, which is not ours to redistribute."""

import os
from pathlib import Path

import bayes_sr as sr

VARIABLE = "BAYES_SR_PUBLIC_DATA"
_BESIDE_THE_CLONE = Path(__file__).resolve().parents[2] / "shared" / "data"
FOLDER = Path(os.environ.get(VARIABLE) or _BESIDE_THE_CLONE).expanduser().resolve()


def how_to_get(name: str) -> str:
    return (
        f"{name} is not in {FOLDER}. Set {VARIABLE} to a folder that has it: docs/public-data.md says where "
        "each file comes from."
    )


def public_file(name: str) -> Path:
    if not (FOLDER / name).is_file():
        raise SystemExit(f"Skipped: {how_to_get(name)}")
    return FOLDER / name


def compilation() -> "dict[str, sr.Stock]":
    """179 stocks of Pacific salmon."""
    return sr.read_stocks(public_file("pacific_salmon.csv"))
