"""The tables of estimates by year and by brood that a reviewer asks for."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from bayes_sr.analysis.estimates import PROB, age_estimates, brood_estimates, yearly_estimates
from bayes_sr.core.blocks import Block, Section, Table, Text
from bayes_sr.core.formatting import are_whole, format_fish, format_number, format_years
from bayes_sr.core.stock import Stock
from bayes_sr.models.fitting.assessment import Assessment

_INTERVALS = f"posterior medians, with {PROB:.0%} intervals"
_Format = Callable[[float], str]
_percent: _Format = "{:.0%}".format


def _fish(stock: Stock) -> _Format:
    return partial(format_fish, is_whole=are_whole(stock.escapements))


def _cells(values: pd.DataFrame, columns: Mapping[str, tuple[str, _Format]]) -> pd.DataFrame:
    """Each quantity as "median (lower–upper)", under its label. An exact count has no interval."""
    cells = {}
    for name, (label, written) in columns.items():
        if name in values:
            text = values[[name, f"{name}_lower", f"{name}_upper"]].dropna().map(written)
            cells[label] = pd.Series(
                [f"{mid} ({low}–{high})" if low != high else mid for mid, low, high in text.to_numpy()],
                text.index,
            )
    return pd.DataFrame(cells, values.index)


def _age_labels(values: pd.DataFrame, stock: Stock) -> dict[str, str]:
    """An end age says so if rare ages were pooled with it."""
    ages = [int(name[4:]) for name in values if name.startswith("age_") and name[4:].isdigit()]
    seen = [] if stock.ages is None else [age for age in stock.ages if stock.ages[age].sum() > 0]
    return {
        f"age_{age}": f"Age {age}"
        + " or younger" * (age == ages[0] and age > min(seen))
        + " or older" * (age == ages[-1] and age < max(seen))
        for age in ages
    }


def estimates_section(result: Assessment) -> Section:
    stock, years, ages = result.stock, yearly_estimates(result), age_estimates(result)
    columns = {
        "escapement": ("Escapement", _fish(stock)),
        "run": ("Run", _fish(stock)),
        "harvest_rate": ("Harvest rate", _percent),
    }
    what = "Escapement, run and harvest rate" if "run" in years else "Escapement"
    blocks: list[Block] = [
        Text(
            "These are the model's estimates of the true numbers, which allow for counting error. They "
            "differ from the counts, which are in the section on the data."
        ),
        Table("estimates", f"{what} by year: {_INTERVALS}", years, _cells(years, columns)),
    ]
    if "run" not in years:
        blocks.append(
            Text("The data give no catch by year in the spawners' unit, so no run or harvest rate.")
        )
    elif "catch" not in stock.table:
        text = (
            "The data have no catch, so the catch is taken as the year's counted return less its counted "
            "spawners. A dash marks a year whose return is not wholly counted, or is under its spawners."
        )
        blocks.append(Text(text))
    if ages.empty:
        blocks += [Text("The data give no ages by year of return.")] * (not stock.lag)
    elif ages.filter(like="_lower").empty:
        caption = "Each age's share of the run, as counted. The model has no ages, so it gives no intervals"
        shown = ages.map(_percent).rename(columns=lambda name: f"Age {name[4:]}")
        blocks.append(Table("ages", caption, ages, shown))
    else:
        shown = _cells(ages, {name: (label, _percent) for name, label in _age_labels(ages, stock).items()})
        blocks.append(Table("ages", f"Each age's share of the run: {_INTERVALS}", ages, shown))
    return Section("Estimates by year and by brood", [*blocks, *_brood_table(result)])


def _brood_table(result: Assessment) -> list[Block]:
    broods = brood_estimates(result)
    columns = {
        "spawners": ("Spawners", _fish(result.stock)),
        "recruits": ("Recruits", _fish(result.stock)),
        "recruits_per_spawner": ("Recruits per spawner", format_number),
    }
    labels = _age_labels(broods, result.stock)
    shown = _cells(broods, columns).join(broods[list(labels)].map(_fish(result.stock)).rename(columns=labels))
    said = []
    if len(begun := broods["recruits"].dropna().index.difference(result.stock.broods.index)):
        said.append(
            f"The recruits of {format_years(begun)} were only partly counted, and the model has estimated "
            "the rest."
        )
    if broods["recruits"].isna().any():
        said.append("A dash marks a brood that was not fitted, such as one that has yet to return.")
    table = Table("brood_table", f"The estimated brood table: {_INTERVALS}", broods, shown)
    return [table, *[Text(" ".join(said))] * bool(said)]
