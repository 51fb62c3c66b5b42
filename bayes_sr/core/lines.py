"""The odd and even years of a two-year fish, which are two populations."""

from dataclasses import replace

import pandas as pd

from bayes_sr.core.stock import Stock, generation_length, line_name, without_broods

_TABLES = ("table", "ages", "covariates", "counts", "count_cvs", "returns")


def is_two_year_fish(stock: Stock) -> bool:
    has_one_age = stock.lag or (stock.ages is not None and stock.ages.shape[1] == 1)
    return bool(has_one_age) and generation_length(stock) == 2


def split_lines(stock: Stock) -> dict[str, Stock] | None:
    """Each line as a stock of its own, if the table has counts of both."""
    if not is_two_year_fish(stock) or len(set(stock.table["spawners"].dropna().index % 2)) < 2:
        return None
    # A line that was left out altogether is not asked about.
    kept = sorted(set(stock.escapements.index % 2), reverse=True)
    return {line_name(parity): _line(stock, parity) for parity in kept} or None


def _line(stock: Stock, parity: int) -> Stock:
    tables = {name: getattr(stock, name) for name in _TABLES}
    zeros = {kind: [year for year in years if year % 2 == parity] for kind, years in stock.zeros.items()}
    return replace(
        stock,
        name=f"{stock.name}, {line_name(parity)} years",
        excluded=tuple(year for year in stock.excluded if year % 2 == parity),
        left_out={year: fish for year, fish in stock.left_out.items() if year % 2 == parity},
        zeros={kind: years for kind, years in zeros.items() if years},
        notes=without_broods(stock.notes, stock.table.index[stock.table.index % 2 != parity]),
        **{
            name: table[table.index % 2 == parity]
            for name, table in tables.items()
            if isinstance(table, pd.DataFrame) and len(table)
        },
    )
