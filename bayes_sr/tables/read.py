"""Stocks from files and DataFrames."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from bayes_sr.core.errors import DataError, NotInTableError, check_integer
from bayes_sr.core.formatting import format_years, listed
from bayes_sr.core.messages import Remedy, Setting, named
from bayes_sr.core.notes import Note
from bayes_sr.core.options import READING, documented
from bayes_sr.core.recipe import Recipe
from bayes_sr.core.recipe_settings import HABITAT
from bayes_sr.core.stock import Stock, check_counted, check_period
from bayes_sr.tables.apply.build import build_stock, stock_rows
from bayes_sr.tables.apply.join import recipe_table
from bayes_sr.tables.guess.checks import check_result
from bayes_sr.tables.guess.draft import Draft
from bayes_sr.tables.guess.propose import propose
from bayes_sr.tables.guess.tables import find_tables
from bayes_sr.tables.options import Columns, Options
from bayes_sr.tables.parse.grid import cell_text, listing, quote, to_cell
from bayes_sr.tables.parse.groups import group_rows
from bayes_sr.tables.parse.source import Source
from bayes_sr.tables.recipe_file import given_recipe


@documented(READING)
def read_stock(
    source: Source,
    stock: str | None = None,
    columns: Columns | None = None,
    lag: int | None = None,
    **options: Any,
) -> Stock:
    """Read one stock from a brood table or a run table.

    Parameters
    ----------
    source
        The path of a CSV, TSV, text or .xlsx file, or a DataFrame. A list of them is joined by year.

    Returns
    -------
    Stock
        Its ``notes`` say what was assumed or left out. Escapements alone give a stock with no broods,
        and so do returns by age with ``columns={"spawners": None}``, which are enough for `forecast_run`.

    Raises
    ------
    DataError
        If the table has an unreadable value or no usable brood. If the reader is unsure of a column that it
        needs, the error's ``columns``, ``draft`` and ``answers`` show what it saw, and what would settle it.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"year": [2001, 2002], "Weir": [1200, 2600], "recruits": [4100, 3500]})
    >>> sr.read_stock(made_up, columns={"spawners": "Weir"}).broods["spawners"].tolist()
    [1200.0, 2600.0]
    """
    reading, selection = _parted("read_stock", options | {"columns": columns, "lag": lag})
    builders = builders_of(source, reading, stock)
    return check_counted(builders[choose_name(builders, stock)]().select(**selection))


@documented(option for option in READING if option.name != "stock")
def read_stocks(
    source: Source, columns: Columns | None = None, lag: int | None = None, **options: Any
) -> dict[str, Stock]:
    """Read every stock of a table or workbook. A year in ``exclude`` is left out of each stock that has it.

    Parameters
    ----------
    source
        The path of a CSV, TSV, text or .xlsx file, or a DataFrame. A list of them is joined by year.

    Returns
    -------
    dict
        Each `Stock` by name. One with no usable brood is kept, with a note.

    Examples
    --------
    >>> import bayes_sr as sr
    >>> import pandas as pd
    >>> made_up = pd.DataFrame({"stock": ["A", "B"], "year": 2001, "S": [12, 26], "R": [41, 35]})
    >>> list(sr.read_stocks(made_up))
    ['A', 'B']
    """
    reading, selection = _parted("read_stocks", options | {"columns": columns, "lag": lag})
    stocks = {}
    for name, stock in read_each(source, reading, **selection).items():
        if isinstance(stock, DataError):
            raise stock
        stocks[name] = stock
    return stocks


def _parted(function: str, given: dict[str, Any]) -> tuple[Options, dict[str, Any]]:
    """The options that read the table, and those that select its broods."""
    selection: dict[str, Any] = {name: given.pop(name) for name in ("exclude", "period") if name in given}
    if unknown := given.keys() - Options.__dataclass_fields__.keys():
        raise TypeError(f"{function}() got an unexpected keyword argument {min(unknown)!r}")
    return Options(**given), selection


def read_each(
    source: Source, options: Options, exclude: Iterable[int] = (), period: tuple[int, int] | None = None
) -> dict[str, Stock | DataError]:
    """As `read_stocks`, but a stock that cannot be read gives its error in its place."""
    if isinstance(exclude, str) or not isinstance(exclude, Iterable):
        raise DataError(named("exclude"), f" must be a list of brood years, not {exclude!r}.")
    dropped = {check_integer("A year to exclude", year) for year in exclude}
    if period is not None:
        check_period(period)
    stocks: dict[str, Stock | DataError] = {}
    unmatched = set(dropped)
    for name, build in builders_of(source, options).items():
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
            f"There are {len(known)} stocks: {listing(known, 30)}.",
            Remedy("Choose one with ", Setting("stock"), "."),
        )
    wanted = " ".join(cell_text(to_cell(stock)).split())
    found = [wanted] if wanted in known else [name for name in known if name.casefold() == wanted.casefold()]
    if len(found) != 1:
        near = [name for name in known if wanted.casefold() in name.casefold()]
        choices = f"Did you mean {listing(near)}?" if near else f"The stocks are {listing(known, 30)}."
        raise NotInTableError(f"There is no stock named {stock!r}. {choices}")
    return found[0]


def builders_of(source: Source, options: Options, stock: object = None) -> dict[str, Callable[[], Stock]]:
    """A function to build each stock, so that one stock's faults do not stop another from being read.

    A recipe that names a stock gives that one alone, unless ``stock`` asks for another.
    """
    if options.recipe is not None:
        try:
            return _from_recipe(source, given_recipe(options), stock)
        except NotInTableError as lack:
            remedy = Remedy("Read this one without ", named("recipe"), ".")
            raise DataError("The recipe was made for another file. ", lack, remedy) from None
    found: list[tuple[str, str, tuple[Draft, Recipe] | DataError]] = []
    tables = find_tables(source, options)
    for table in tables:
        if isinstance(table, tuple):
            found.append((table[0], *table))
            continue
        try:
            draft, recipe = propose(table, options)
        except DataError as error:
            if len(tables) == 1:
                raise
            found.append((table.grid.name, table.grid.name, error))
        else:
            found += [(table.grid.name, name, (draft, recipe)) for name in draft.groups]
    uses = Counter(name for _, name, _ in found)
    builders: dict[str, Callable[[], Stock]] = {}
    for sheet, name, maker in found:
        label = name if uses[name] == 1 else f"{name} ({sheet})"
        builders[label] = partial(_guess_and_apply, maker, name, label)
    return builders


def _from_recipe(source: Source, recipe: Recipe, stock: object) -> dict[str, Callable[[], Stock]]:
    table = recipe_table(source, recipe)
    wanted = [(role, header) for role, headers in recipe.columns.items() for header in headers if header]
    wanted += [("ages", header) for header in recipe.ages]
    if gone := [f"{quote(header)} ({role})" for role, header in wanted if not table.find(header)]:
        known = {*recipe.unused, *(header for _, header in wanted)}
        new = [header for header in table.headers if header and header not in known]
        text = f"{table.grid.source} has no {listed(gone)}, which the recipe names."
        raise NotInTableError(f"{text} It has {listing(new)}." if new else text)
    names = (
        table.rebuilt.names
        if table.rebuilt
        else [table.locate("stock", h) for h in recipe.columns.get("stock", [])]
    )
    groups = group_rows(table, names)

    def build(name: str) -> Stock:
        rows = stock_rows(table, name, groups[name], table.locate("year", recipe.columns["year"][0]))
        own = replace(recipe, stock=name if recipe.stock or len(groups) > 1 else None)
        is_elsewhere = "watershed_km2" in own.settings and len(groups) > 1 and recipe.stock != name
        if is_elsewhere:
            own = replace(
                own, settings={key: value for key, value in own.settings.items() if key not in HABITAT}
            )
        built = build_stock(name, rows, own)
        if is_elsewhere:
            built.notes.append(
                Note("left_out", "The recipe's watershed is not this stock's, so it gives no prior.")
            )
        return built.select(
            period=(own.period[0], own.period[1]) if own.period else None, exclude=own.exclude
        )

    chosen = groups if stock is not None or recipe.stock is None else [choose_name(groups, recipe.stock)]
    return {name: partial(build, name) for name in chosen}


def _guess_and_apply(reading: tuple[Draft, Recipe] | DataError, name: str, label: str) -> Stock:
    if isinstance(reading, DataError):
        raise reading
    draft, recipe = reading
    rows = stock_rows(draft.table, name, draft.groups[name], draft.columns["year"][0])
    own = replace(recipe, stock=name) if len(draft.groups) > 1 else recipe
    return check_result(draft, rows, build_stock(label, rows, own))
