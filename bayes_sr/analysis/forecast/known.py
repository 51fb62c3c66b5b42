"""What was known of a stock before the year of a run."""

from dataclasses import replace

import pandas as pd

from bayes_sr.core.formatting import format_number
from bayes_sr.core.notes import Note
from bayes_sr.core.origins import counted_shares, filled_shares, repeat_survivals
from bayes_sr.core.splicing import spliced_before
from bayes_sr.core.stock import NOT_RECRUITS, Stock, by_brood


def as_known_before(stock: Stock, year: int) -> Stock:
    """The stock with its splice and its filled-in shares worked out again, from the earlier years alone."""
    known = stock if stock.counts is None else spliced_before(stock, year)
    for column in (column for column in NOT_RECRUITS if column in stock.worked_out):
        counted = counted_shares(known, column)
        if 0 < len(earlier := counted.loc[: year - 1]) < len(counted):
            known = _with_shares(known, column, filled_shares(column, earlier, known.table["spawners"]))
    if known is stock or stock.returns is None or "catch" not in stock.table or "recruits" in stock.columns:
        return known
    old, new = (one.first_returns + one.table["catch"] for one in (stock, known))
    return replace(
        known, returns=stock.returns.mul((new / old).reindex(stock.returns.index).fillna(1.0), axis=0)
    )


def _with_shares(stock: Stock, column: str, shares: pd.Series) -> Stock:
    table = stock.table.assign(**{column: shares})
    gained = replace(stock, table=table).first_returns - stock.first_returns
    if "catch" in table and "recruits" not in stock.columns:
        if "harvest_rate" in stock.columns:
            caught = table["catch"] * gained / stock.first_returns
            gained, table["catch"] = gained + caught, table["catch"] + caught
        table["recruits"] += by_brood(stock, gained).fillna(0.0)
    return replace(stock, table=table)


def repeat_spawners(stock: Stock, year: int) -> tuple[float, list[str]]:
    """How many of the year before's spawners are expected to spawn again, and a note that says so."""
    spawners = stock.table["spawners"].dropna().loc[: year - 1]
    if not stock.has_repeat_spawners or spawners.empty:
        return 0.0, []
    if (survival := stock.life.get("repeat_survival")) is None:
        shares = counted_shares(stock, "repeat_share").loc[: year - 1]
        survivals = repeat_survivals(shares, spawners)
        survival = (survivals if len(survivals) else shares).mean()
    if pd.isna(survival):
        text = f"No repeat spawners were counted before {year}, so none are counted towards the goal."
        return 0.0, [Note("model_dependence", text)]
    fish = float(survival * spawners.iloc[-1])
    text = (
        f"About {format_number(fish)} repeat spawners count towards the goal: {survival:.0%} of the "
        f"spawners of {spawners.index[-1]}. That number is taken as known."
    )
    return fish, [Note("model", text)]
