"""Cut the benchmarks' 179 stocks from the Pacific-salmon-assess compilation, as pacific_salmon.csv.

python benchmarks/real_stocks.py COMPILATION.csv

real_stocks.csv lists them, each with a checksum of the broods that our figures were measured on.
"""

import argparse
import hashlib
from pathlib import Path

import pandas as pd
from public_data import FOLDER

LISTED = Path(__file__).with_suffix(".csv")
COUNTS = ["broodyear", "spawners", "recruits"]


def checksum(broods: pd.DataFrame) -> str:
    """Of whole fish, so that the number of decimals in a file does not matter."""
    text = (
        broods[COUNTS].sort_values("broodyear").to_csv(index=False, float_format="%.0f", lineterminator=";")
    )
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def cut(source: pd.DataFrame, listed: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The listed stocks' broods, and the names of those that are missing or differ from ours."""
    whole = source.loc[(source[COUNTS] > 0).all(axis=1), ["stock", "species", *COUNTS]]
    table = listed.merge(whole.sort_values("broodyear"), on="stock")[["stock", "species", "region", *COUNTS]]
    found = {name: checksum(broods) for name, broods in table.groupby("stock")}
    return table, [row.stock for row in listed.itertuples() if found.get(row.stock) != row.checksum]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("compilation", type=Path)
    source, out = pd.read_csv(parser.parse_args().compilation), FOLDER / "pacific_salmon.csv"
    if lacking := [name for name in ("stock", "species", *COUNTS) if name not in source]:
        parser.error(f"that is not the compilation: it has no column {', '.join(lacking)}")
    if out.exists():
        parser.error(f"{out} is there already")
    table, differing = cut(source, pd.read_csv(LISTED, dtype=str))
    FOLDER.mkdir(parents=True, exist_ok=True)
    table.to_csv(out, index=False)
    print(f"Wrote {table['stock'].nunique()} stocks and {len(table):,} broods to {out}.")
    if differing:
        raise SystemExit(
            f"These are missing or differ from ours, so figures may too: {', '.join(differing)}."
        )
    print("Every stock has the broods that our figures were measured on.")


if __name__ == "__main__":
    main()
