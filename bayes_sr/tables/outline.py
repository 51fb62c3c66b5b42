"""What a source offers to choose from, as far as that can be told of one that may not read."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from bayes_sr.core.errors import DataError
from bayes_sr.tables.guess.header import header_of, open_source
from bayes_sr.tables.guess.tables import find_tables
from bayes_sr.tables.options import Options
from bayes_sr.tables.parse.source import Source
from bayes_sr.tables.parse.table import HeadedTable
from bayes_sr.tables.read import builders_of


@dataclass(frozen=True)
class Outline:
    """The names that ``sheet``, ``columns`` and ``stock`` could take."""

    sheets: tuple[str, ...] = ()
    headers: tuple[str, ...] = ()
    stocks: tuple[str, ...] = ()


def outline(source: Source, **reading: Any) -> Outline:
    """``reading`` has the fields of `Options`. Faults are left for `read_stock` to report."""
    sheets: list[str] = []
    headers: list[str] = []
    stocks: list[str] = []
    plain = Options(encoding=reading.get("encoding"))
    with suppress(DataError):
        for _, grids in open_source(source, plain):
            if len(grids) > 1:
                sheets += [grid.name for grid in grids]
            chosen = [grid for grid in grids if grid.name in reading.get("sheet", ())]
            for grid in chosen or grids:
                headers += header.labels if (header := header_of(grid, plain)) else []
    with suppress(DataError):
        # Joining tables, widening a long one and numbering a repeated label each make new headers.
        for table in find_tables(source, Options(**reading)):
            headers += table.headers if isinstance(table, HeadedTable) else []
    with suppress(DataError):
        # Asking for a stock gives them all, even where a recipe names one.
        stocks += builders_of(source, Options(**reading), stock="")
    return Outline(*(tuple(dict.fromkeys(filter(None, names))) for names in (sheets, headers, stocks)))
