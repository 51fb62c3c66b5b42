"""Stocks from files and DataFrames."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

from bayes_sr.core.errors import DataError, check_integer
from bayes_sr.core.formatting import format_years
from bayes_sr.core.stock import Stock, check_counted, check_period
from bayes_sr.tables.build import TableReader
from bayes_sr.tables.grid import cell_text, listing, to_cell
from bayes_sr.tables.options import Columns, Options, Sheets
from bayes_sr.tables.source import Source
from bayes_sr.tables.tables import find_tables


def read_stock(
    source: Source,
    stock: str | None = None,
    columns: Columns | None = None,
    lag: int | None = None,
    *,
    exclude: Iterable[int] = (),
    period: tuple[int, int] | None = None,
    keep_incomplete: bool = False,
    sheet: Sheets = None,
    encoding: str | None = None,
    decimal: str | None = None,
    cv_unit: str | None = None,
    recruits_by: str | None = None,
    adult_recruits: bool | None = None,
    marine_survival: float | None = None,
    repeat_survival: float | None = None,
) -> Stock:
    """Read one stock from a brood table or a run table. Its ``notes`` say what was assumed or left out.

    Parameters
    ----------
    source
        The path of a CSV, TSV, text or .xlsx file, or a DataFrame. A list of them is joined by year.
    stock
        The stock's name, if the source has several.
    columns
        Headers by role, where the usual names do not settle it: ``{"spawners": "Esc"}``. None in place of a
        header leaves the role empty, and ``ages``, ``catch``, ``stock`` and ``age`` take a list.
        ``indices`` lists the counts that measure spawners times an unknown catchability.
    lag
        The age at return, where every fish has the same. In a marine assessment, the age at recruitment.
    exclude
        Brood years to leave out.
    period
        The first and last brood years to use.
    keep_incomplete
        Keep broods whose missing ages usually make up over 5% of the return. Their recruits are too low.
    sheet
        A workbook's sheet, by name or by number from 1. A list of them is joined by year.
    encoding
        A text file's encoding, if the guess is wrong.
    decimal
        ``"."`` or ``","``, if the numbers do not show which is the decimal mark.
    cv_unit
        ``"fraction"`` or ``"percent"``, if the values of a CV column do not show which.
    recruits_by
        ``"brood"`` if recruits are in the row of their parents, or ``"arrival"`` if they are ``lag`` rows
        later. By default, arrival is taken only for a marine assessment's table.
    adult_recruits
        Whether recruits are adults in the spawners' unit, as a yield needs. By default the headers decide.
    marine_survival
        Where recruits are smolts, the share that return as adults, on average and before any catch.
    repeat_survival
        The share of a year's spawners who live to spawn again the next year.

    Raises
    ------
    DataError
        If the table is ambiguous, has an unreadable value, or has no usable brood. Escapements alone are
        read, as a stock with no broods.
    """
    reading = (sheet, encoding, decimal, cv_unit, keep_incomplete, recruits_by, adult_recruits)
    builders = _builders(source, Options(columns, lag, *reading, marine_survival, repeat_survival))
    return check_counted(builders[choose_name(builders, stock)]().select(period=period, exclude=exclude))


def read_stocks(
    source: Source,
    columns: Columns | None = None,
    lag: int | None = None,
    *,
    exclude: Iterable[int] = (),
    period: tuple[int, int] | None = None,
    keep_incomplete: bool = False,
    sheet: Sheets = None,
    encoding: str | None = None,
    decimal: str | None = None,
    cv_unit: str | None = None,
    recruits_by: str | None = None,
    adult_recruits: bool | None = None,
    marine_survival: float | None = None,
    repeat_survival: float | None = None,
) -> dict[str, Stock]:
    """Read every stock of a table or workbook, by name. The arguments are those of `read_stock`.

    A year in ``exclude`` is left out of each stock that has it. A stock with no usable brood is kept, with a
    note.
    """
    reading = (sheet, encoding, decimal, cv_unit, keep_incomplete, recruits_by, adult_recruits)
    options = Options(columns, lag, *reading, marine_survival, repeat_survival)
    stocks = {}
    for name, stock in read_each(source, options, exclude, period).items():
        if isinstance(stock, DataError):
            raise stock
        stocks[name] = stock
    return stocks


def read_each(
    source: Source, options: Options, exclude: Iterable[int] = (), period: tuple[int, int] | None = None
) -> dict[str, Stock | DataError]:
    """As `read_stocks`, but a stock that cannot be read gives its error in its place."""
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        raise DataError(f"exclude must be a list of brood years, not {exclude!r}.")
    dropped = {check_integer("A year to exclude", year) for year in exclude}
    if period is not None:
        check_period(period)
    stocks: dict[str, Stock | DataError] = {}
    unmatched = set(dropped)
    for name, build in _builders(source, options).items():
        try:
            stock = build()
            own = dropped.intersection([*stock.table.index, *stock.zeros.get("spawners", [])])
            unmatched -= own
            stocks[name] = stock.select(period=period, exclude=own) if own or period else stock
        except DataError as error:
            stocks[name] = error
    if unmatched and all(isinstance(stock, Stock) for stock in stocks.values()):
        raise DataError(f"Cannot exclude {format_years(unmatched)}: no stock has such a brood year.")
    return stocks


def choose_name(names: Iterable[str], stock: object) -> str:
    known = list(names)
    if stock is None:
        if len(known) == 1:
            return known[0]
        raise DataError(
            f"There are {len(known)} stocks: {listing(known, 30)}. Choose one with stock= (--stock)."
        )
    wanted = " ".join(cell_text(to_cell(stock)).split())
    found = [wanted] if wanted in known else [name for name in known if name.casefold() == wanted.casefold()]
    if len(found) != 1:
        near = [name for name in known if wanted.casefold() in name.casefold()]
        choices = f"Did you mean {listing(near)}?" if near else f"The stocks are {listing(known, 30)}."
        raise DataError(f"There is no stock named {stock!r}. {choices}")
    return found[0]


def _builders(source: Source, options: Options) -> dict[str, Callable[[], Stock]]:
    """A function to build each stock, so that one stock's faults do not stop another from being read."""
    found: list[tuple[str, str, TableReader | DataError]] = []
    tables = find_tables(source, options)
    for table in tables:
        if isinstance(table, tuple):
            found.append((table[0], *table))
            continue
        try:
            reader = TableReader(table, options)
        except DataError as error:
            if len(tables) == 1:
                raise
            found.append((table.grid.name, table.grid.name, error))
        else:
            found += [(table.grid.name, name, reader) for name in reader.groups]
    uses = Counter(name for _, name, _ in found)
    builders: dict[str, Callable[[], Stock]] = {}
    for sheet, name, maker in found:
        label = name if uses[name] == 1 else f"{name} ({sheet})"
        builders[label] = partial(_build, maker, name, label)
    return builders


def _build(reader: TableReader | DataError, name: str, label: str) -> Stock:
    if isinstance(reader, DataError):
        raise reader
    return replace(reader.stock(name), name=label)
