"""``bayes-sr check``: what was read, and how."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

from bayes_sr.core.display import Display
from bayes_sr.core.errors import DataError
from bayes_sr.core.formatting import format_count
from bayes_sr.core.messages import Message, Remedy, Setting
from bayes_sr.core.notes import about
from bayes_sr.core.recipe import Recipe
from bayes_sr.core.stock import BROOD_COLUMNS, Stock, check_counted, escapement_summary
from bayes_sr.present.cli.common import BAD_INPUT, Data, Json
from bayes_sr.present.cli.output import print_error, print_json, print_notes, print_table, print_text


def check(
    data: Data,
    save_recipe: Annotated[
        Path | None,
        typer.Option(
            metavar="<file>", help="Write every choice that was made as TOML, to edit and give as --recipe."
        ),
    ] = None,
    as_json: Json = False,
) -> None:
    """Show what was read, which column played which role, and what was left out.

    A file of several stocks is listed; --stock shows one in full.
    """
    stocks = data.load_each()
    if save_recipe:
        _shared_recipe(stocks).save(save_recipe)
        print_notes([f"The recipe is in {save_recipe}."])
    if len(stocks) > 1:
        _check_many(stocks, as_json)
        return
    (stock,) = stocks.values()
    if isinstance(stock, DataError):
        raise stock
    check_counted(stock)
    if as_json:
        tables = {"years": stock.table, "ages": stock.ages, "counts": stock.counts, "returns": stock.returns}
        print_json(_describe(stock) | tables)
    else:
        _show(stock)
    print_notes(stock.notes)


def _shared_recipe(stocks: dict[str, Stock | DataError]) -> Recipe:
    """The one recipe that reads each of these stocks."""
    recipes = []
    for stock in stocks.values():
        if isinstance(stock, DataError):
            raise stock
        assert stock.recipe is not None
        recipes.append(replace(stock.recipe, stock=None) if len(stocks) > 1 else stock.recipe)
    if any(recipe != recipes[0] for recipe in recipes):
        raise DataError(
            f"These {len(stocks)} stocks are not all read in the same way, so each needs a recipe of "
            "its own.",
            Remedy("Choose one with ", Setting("stock"), "."),
        )
    return recipes[0]


def _broods(stock: Stock) -> list[dict[str, Any]]:
    """The rows of `Stock.broods`, without the cost of a DataFrame for each of many stocks."""
    names = stock.table.columns.tolist()
    rows = (dict(zip(names, row, strict=True)) for row in stock.table.to_numpy().tolist())
    return [
        {"brood_year": year} | {name: row[name] for name in BROOD_COLUMNS if name in row}
        for year, row in zip(stock.table.index.tolist(), rows, strict=True)
        if row["spawners"] > 0 and row["recruits"] > 0
    ]


def _describe(stock: Stock) -> dict[str, Any]:
    return {
        "stock": stock.name,
        "lag": stock.lag,
        "columns": stock.columns,
        "covariates": stock.covariates.columns.tolist(),
        "excluded": stock.excluded,
        "notes": stock.notes,
        "yield_obstacle": stock.yield_obstacle,
        "broods": (broods := _broods(stock)),
        "escapements": _summary(stock) if not broods and _is_unfitted(stock) else None,
    }


def _is_unfitted(stock: Stock) -> bool:
    return stock.has_only_escapements and not stock.escapements.empty


def _summary(stock: Stock) -> dict[str, Any]:
    years = stock.escapements.index
    return {"first_year": years[0], "last_year": years[-1], **escapement_summary(stock).to_dict("records")[0]}


def _show(stock: Stock) -> None:
    print_text(Display(stock).title)
    print()
    roles = pd.Series(stock.columns, name="column").rename_axis("role")
    print_table(roles.to_frame())
    print()
    if stock.counts is not None:
        print_table(stock.counts.map(format_count))
        print()
    if stock.has_only_returns and stock.returns is not None:
        print_table(stock.returns.map(format_count))
        print()
        return
    table = stock.table.map(format_count)
    if _is_unfitted(stock):
        summary = escapement_summary(stock)
        print_table(summary.map(format_count).assign(contrast=summary["contrast"]))
        print()
        left_out = {"excluded": ["yes" if year in stock.excluded else "" for year in table.index]}
        print_table(table.drop(columns="recruits").assign(**(left_out if stock.excluded else {})))
        print()
        return
    if stock.ages is not None:
        shares = stock.ages.map(lambda share: "-" if pd.isna(share) else f"{share:.0%}")
        table = table.join(shares.add_prefix("age "))
    table["brood"] = [
        "used" if year in stock.broods.index else "excluded" if year in stock.excluded else "not used"
        for year in table.index
    ]
    print_table(table)
    print()


def _check_many(stocks: dict[str, Stock | DataError], as_json: bool) -> None:
    failed = {name: stock for name, stock in stocks.items() if isinstance(stock, DataError)}
    read = [_describe(stock) for stock in stocks.values() if isinstance(stock, Stock)]
    if as_json:
        print_json({"stocks": read, "errors": {name: Message(error) for name, error in failed.items()}})
    elif read:
        print_text(f"{len(read)} of {len(stocks)} stocks were read. Give --stock to see one in full.")
        print()
        table = pd.DataFrame([_row(one) for one in stocks.values() if isinstance(one, Stock)]).set_index(
            "stock"
        )
        print_table(table.dropna(axis=1, how="all").fillna(0).convert_dtypes())
        print()
        if all(stock["columns"] == read[0]["columns"] for stock in read):
            print_table(pd.Series(read[0]["columns"], name="column").rename_axis("role").to_frame())
            print()
    shared = [note for stock in read[:1] for note in stock["notes"] if all(note in s["notes"] for s in read)]
    print_notes(shared)
    print_notes(
        about(stock["stock"], note) for stock in read for note in stock["notes"] if note not in shared
    )
    for name, error in failed.items():
        print_error(DataError(f"{name}: ", error))
    if failed:
        raise typer.Exit(BAD_INPUT)


def _row(stock: Stock) -> dict[str, Any]:
    kind = (
        "returns alone"
        if stock.has_only_returns
        else "escapements alone"
        if _is_unfitted(stock)
        else "broods"
    )
    years = stock.usable_years
    counts = dict.fromkeys(("broods", "escapements alone", "returns alone")) | {kind: len(years)}
    return {"stock": stock.name, **counts, "years": f"{years.min()}-{years.max()}" if len(years) else "-"}
