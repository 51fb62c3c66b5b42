"""The counts as they were read, for the user to check against the file."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

import bayes_sr as sr
from bayes_sr.core.formatting import are_whole, format_count
from bayes_sr.core.labels import role_label
from bayes_sr.core.messages import Message
from bayes_sr.core.notes import of_kind
from bayes_sr.core.stock import with_every_brood
from bayes_sr.present.app.source import Source

_FLAGS = ("use", "omit", "weight")


def counts_table(stock: sr.Stock, source: Source) -> pd.DataFrame:
    """Each year's counts as text, whether they are used or not, and why any is not."""
    zeros = {name: stock.zeros.get(name, []) for name in ("spawners", "recruits")}
    table = stock.table.assign(
        recruits=stock.table["recruits"].fillna(pd.Series(stock.left_out, dtype=float))
    )
    every = _unused_recruits(stock, source)
    table = table.reindex(table.index.union(every.index).union(zeros["spawners"]))
    is_incomplete = table["recruits"].isna() & every.reindex(table.index).notna()
    table["recruits"] = table["recruits"].fillna(every)
    for name, years in zeros.items():
        table.loc[table.index.isin(years) & table[name].isna(), name] = 0.0
    if not of_kind(stock.notes, "unit") and are_whole(table["spawners"]):
        fish = [
            name
            for name in ("spawners", "catch", *["recruits"] * (not stock.recruits_mismatch))
            if name in table
        ]
        table[fish] = table[fish].round()
    used = (stock.escapements if stock.has_only_escapements else stock.broods).index
    cells = table.map(format_count).rename(columns=role_label).rename_axis("Year")
    cells["Used"] = [
        "yes" if year in used else "left out" if year in stock.excluded else "incomplete" if partial else "no"
        for year, partial in is_incomplete.items()
    ]
    return cells.drop(columns="Recruits") if stock.has_only_escapements else cells


def _unused_recruits(stock: sr.Stock, source: Source) -> "pd.Series[float]":
    """A stock lacks the recruits of incomplete or flagged broods, so the table is read again for them."""
    named = {setting.option for note in stock.notes for setting in Message(note).settings}
    if stock.recipe and ("keep_incomplete" in named or with_every_brood(stock).excluded):
        columns = {role: headers for role, headers in stock.recipe.columns.items() if role not in _FLAGS}
        recipe = replace(stock.recipe, keep_incomplete=True, exclude=[], period=[], columns=columns)
        with suppress(sr.DataError):
            return source.read(recipe=recipe).table["recruits"].dropna()
    return stock.table["recruits"].dropna()
