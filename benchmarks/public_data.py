"""Where the benchmarks find the public data, which is not ours to redistribute."""

from pathlib import Path

import bayes_sr as sr

FOLDER = Path(__file__).resolve().parents[2] / "shared" / "data"


def public_file(name: str) -> Path:
    if not (FOLDER / name).is_file():
        raise SystemExit(f"Skipped: this benchmark needs ../shared/data/{name}.")
    return FOLDER / name


def compilation() -> dict[str, sr.Stock]:
    """179 stocks of Pacific salmon."""
    return sr.read_stocks(public_file("pacific_salmon.csv"))
