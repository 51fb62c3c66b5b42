"""Stocks from clean tables."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayes_sr.errors import DataError
from bayes_sr.stock import Stock

_NAMES = {
    "broodyear": "year", "brood_year": "year", "spawn": "spawners", "escapement": "spawners",
    "harvest": "catch", "return": "recruits", "spawn_cv": "spawners_cv", "harvest_cv": "catch_cv",
}  # fmt: skip
_KEPT = ["spawners", "recruits", "spawners_cv", "recruits_cv", "weight", "catch", "catch_cv"]


def read_stocks(source: Any, columns: Any = None, lag: int | None = None) -> dict[str, Stock]:
    """Every stock of a table, by name."""
    is_frame = isinstance(source, pd.DataFrame)
    frame = source if is_frame else pd.read_csv(source)
    frame = frame if frame.index.name is None else frame.reset_index()
    frame = frame.rename(columns={**_NAMES, **{v: k for k, v in (columns or {}).items()}})
    groups = frame.groupby("stock") if "stock" in frame else [("stock" if is_frame else Path(source).stem, frame)]
    return {name: _build(name, rows.set_index("year").sort_index(), lag) for name, rows in groups}


def _build(name: str, rows: pd.DataFrame, lag: int | None) -> Stock:
    notes = []
    if "run" in rows and "catch" not in rows:
        rows["catch"] = rows["run"] - rows["spawners"]
    if "catch" in rows and lag is None:
        if "recruits" not in rows and not (np.diff(rows.index) % 2 == 0).all():
            raise DataError("A run table needs lag.")
        lag = 2
        notes.append("Lag 2 was assumed.")
    if "recruits" not in rows:
        rows["recruits"] = (rows["catch"] + rows["spawners"]).reindex(rows.index + lag).to_numpy()
    table = rows[[column for column in _KEPT if column in rows]].astype(float)
    others = rows.drop(columns=list(table)).select_dtypes("number")
    return Stock(name, table, lag=lag, covariates=others, notes=notes)


def read_stock(
    source: Any, stock: str | None = None, columns: Any = None, lag: int | None = None, **select: Any
) -> Stock:
    """One stock of a table."""
    stocks = read_stocks(source, columns, lag)
    return (stocks[stock] if stock else next(iter(stocks.values()))).select(**select)
